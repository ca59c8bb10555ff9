# The port's `combine`, on the original's arguments.

addinf_combine <- function(dd, theta.f, Add.Inf = NULL, nboots = 2000, level = 0.95,
                           null = if (ratio) 1 else 0, ..., strata = NULL, cluster = NULL,
                           alternative = "two.sided", ratio = FALSE) {
  target <- function(dd) theta.f(dd, ...)
  # If theta.f has an argument of one of these names, it gets the value, as through the dots.
  given <- c("strata", "cluster", "alternative", "ratio")[
    !c(missing(strata), missing(cluster), missing(alternative), missing(ratio))
  ]
  for_target <- mget(intersect(given, if (is.function(theta.f)) names(formals(theta.f))), environment())
  if (length(for_target)) {
    target <- function(dd) do.call(theta.f, c(list(dd, ...), for_target), quote = TRUE)
    list2env(as.list(formals(addinf_combine))[names(for_target)], environment())
    relay_advice(paste0(
      "theta.f has an argument named ", names(for_target), ", so the value that you gave goes to ",
      "theta.f. If you meant it for addinf_combine, rename that argument of theta.f."
    ), list(code = sys.call()))
  }
  alternative <- as_alternative(alternative)
  if (!isTRUE(ratio) && !isFALSE(ratio)) stop("ratio must be TRUE or FALSE.", call. = FALSE)
  if (ratio && !(is.numeric(null) && isTRUE(all(null > 0)))) {
    stop("With ratio = TRUE, null is a ratio, and must be above 0.", call. = FALSE)
  }
  settings <- function() {
    list(nboots = nboots, level = level, null = if (ratio) log(null) else null, alternative = alternative,
         ratio = ratio)
  }
  finish <- function(entries, observed, sources) {
    asked <- list(level = level, null = null, alternative = alternative, ratio = ratio)
    as_combined(entries, observed, sources, asked)
  }
  answer("addinf_combine", study(dd, target, Add.Inf, settings, strata, cluster, finish), NULL)
}

as_alternative <- function(alternative) {
  choices <- c("two.sided", "greater", "less")
  place <- if (is.character(alternative) && length(alternative) == 1) pmatch(chartr("-", ".", alternative), choices)
  if (!length(place) || is.na(place)) {
    stop('alternative must be "two.sided", "greater" or "less".', call. = FALSE)
  }
  choices[place]
}

as_combined <- function(entries, observed, sources, asked) {
  terms <- distinct_names(observed[[1]])
  shown <- if (asked$ratio) exp else identity
  as_table <- function(part) {
    data.frame(
      estimate = shown(part$estimate), std.error = part$std.error, conf.low = shown(part$low[, 1]),
      conf.high = shown(part$high[, 1]), p.value = part$p.value, row.names = terms
    )
  }
  limits_of <- function(part) list(low = shown(part$low), high = shown(part$high))
  combined <- as_table(entries$combined)
  details <- c(asked, list(
    combined = combined, alone = as_table(entries$alone), levels = entries$levels,
    limits = lapply(entries[c("combined", "alone")], limits_of), method = entries$combined$method,
    variance.saved = entries$variance.saved, sources = as_sources(entries$sources, observed[-1], sources, terms)
  ))
  structure(combined, details = details, class = c("addinf_combine", "data.frame"))
}

as_sources <- function(columns, observed, sources, terms) {
  of_components <- function(source, value) {
    if (length(value) == 1) source else paste0(source, "[", distinct_names(value) %else% seq_along(value), "]")
  }
  labels <- as.character(unlist(Map(of_components, sources, observed), use.names = FALSE))
  pull <- as.data.frame(columns$pull)
  names(pull) <- if (ncol(pull) == 1) "pull" else paste0("pull.", terms %else% seq_along(pull))
  columns$biased <- columns$biased > 0
  data.frame(source = labels, columns[names(columns) != "pull"], pull, check.names = FALSE, stringsAsFactors = FALSE)
}
