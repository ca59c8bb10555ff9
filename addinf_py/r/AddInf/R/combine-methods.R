# What can be done with the result of addinf_combine.

# Rows that were picked, bound together or changed are no longer what the details describe.
has_details <- function(x) identical(c(x), c(attr(x, "details")$combined))

details_of <- function(x) {
  if (!has_details(x)) {
    stop("This needs the whole result of addinf_combine, but its rows or columns have been changed. ",
         "Use the result as addinf_combine returned it.", call. = FALSE)
  }
  attr(x, "details")
}

term_names <- function(table) if (is.character(attr(table, "row.names"))) rownames(table) else {
  if (nrow(table) == 1) "theta" else paste0("theta", seq_len(nrow(table)))
}

print.addinf_combine <- function(x, ...) {
  NextMethod()
  if (has_details(x)) {
    details <- details_of(x)
    cat(what_is_shown(details), "\n", sep = "")
    if (nrow(details$sources)) cat("summary() shows the data alone, and each source.\n")
  }
  invisible(x)
}

what_is_shown <- function(details) {
  sides <- if (details$alternative == "two.sided") "" else "one-sided "
  relation <- c(two.sided = "differs from", greater = "is above", less = "is below")[[details$alternative]]
  paste0(
    100 * details$level, "% ", sides, "confidence interval; the p-value tests whether the ",
    if (details$ratio) "ratio " else "value ", relation, " ", toString(details$null), ".",
    if (details$ratio) "\nThe standard error is that of the ratio's logarithm."
  )
}

summary.addinf_combine <- function(object, ...) {
  if (!has_details(object)) return(NextMethod())
  details <- details_of(object)
  structure(details[setdiff(names(details), c("limits", "levels"))], class = "summary.addinf_combine")
}

print.summary.addinf_combine <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  show <- function(heading, table, ...) {
    cat(heading, "\n", sep = "")
    print(table, digits = digits, ...)
    cat("\n")
  }
  show("From the data alone:", x$alone, row.names = is.character(attr(x$alone, "row.names")) || nrow(x$alone) > 1)
  if (nrow(x$sources)) {
    show("With the sources:", x$combined, row.names = is.character(attr(x$alone, "row.names")) || nrow(x$alone) > 1)
    show("Sources (gap.se is data.value minus outside.value, in standard errors):", x$sources, row.names = FALSE)
    cat("Variance saved: ", toString(sprintf("%.1f%%", 100 * x$variance.saved)), "\n", sep = "")
  }
  cat(what_is_shown(x), "\n", sep = "")
  invisible(x)
}

coef.addinf_combine <- function(object, ...) structure(object$estimate, names = term_names(object))

confint.addinf_combine <- function(object, parm, level = attr(object, "details")$level, ...) {
  details <- details_of(object)
  limits <- limits_at(details, "combined", level)
  tails <- switch(details$alternative,
    two.sided = c(1 - level, 1 + level) / 2, greater = c(1 - level, 1), less = c(0, level)
  )
  dimnames(limits) <- list(term_names(object), paste(format(100 * tails, trim = TRUE, digits = 4), "%"))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

limits_at <- function(details, part, level) {
  place <- if (is.numeric(level) && length(level) == 1) which(abs(details$levels - level) < 1e-12)
  if (!length(place)) {
    stop("The result holds limits for the levels ", toString(sort(details$levels)),
         ". For another level, call addinf_combine again with that level.", call. = FALSE)
  }
  cbind(details$limits[[part]]$low[, place[1]], details$limits[[part]]$high[, place[1]])
}

tidy.addinf_combine <- function(x, conf.level = attr(x, "details")$level,
                                component = c("combined", "alone", "sources"), ...) {
  component <- match.arg(component)
  details <- details_of(x)
  if (component == "sources") return(details$sources)
  table <- details[[component]]
  table[c("conf.low", "conf.high")] <- limits_at(details, component, conf.level)
  data.frame(term = term_names(table), table, row.names = NULL, stringsAsFactors = FALSE)
}

plot.addinf_combine <- function(x, xlab = NULL, ...) {
  if (!has_details(x)) return(NextMethod())
  details <- details_of(x)
  parts <- c(alone = "data alone", combined = "with the sources")[c(TRUE, nrow(details$sources) > 0)]
  rows <- do.call(rbind, unname(details[names(parts)]))
  part <- rep(names(parts), each = nrow(x))
  term <- rep(seq_len(nrow(x)), length(parts))
  heights <- -(term * (length(parts) + 0.6) + match(part, names(parts)))
  labels <- if (nrow(x) > 1) paste0(term_names(x)[term], ": ", parts[part]) else parts[part]
  can_be_drawn <- function(values) values[is.finite(values) & (!details$ratio | values > 0)]
  scale <- if (details$ratio) log else identity
  # An open end gets as much room as the other.
  mirrored <- function(limits) if (details$ratio) rows$estimate^2 / limits else 2 * rows$estimate - limits
  is_open <- function(limits) !is.finite(scale(limits))
  span <- range(can_be_drawn(c(
    rows$estimate, rows$conf.low, rows$conf.high,
    mirrored(rows$conf.low)[is_open(rows$conf.high)], mirrored(rows$conf.high)[is_open(rows$conf.low)]
  )))
  # A null far outside would squeeze the intervals into a corner.
  is_near <- abs(scale(details$null) - mean(scale(span))) < 2 * diff(scale(span))

  margins <- graphics::par("mai")
  before <- graphics::par(mai = replace(margins, 2, max(graphics::strwidth(labels, "inches")) + 0.4))
  on.exit(graphics::par(before))
  frame <- list(
    x = range(span, details$null[is_near]), y = range(heights) + c(-0.6, 0.6), type = "n", yaxt = "n", ylab = "",
    log = if (details$ratio) "x" else "",
    xlab = xlab %else% paste0(if (details$ratio) "ratio" else "estimate", " and ", 100 * details$level, "% interval")
  )
  do.call(graphics::plot, utils::modifyList(frame, list(...)))
  graphics::axis(2, heights, labels, las = 1, tick = FALSE)
  graphics::abline(v = details$null, lty = 3)
  # An open end runs to the edge.
  edges <- graphics::grconvertX(0:1, "npc")
  colours <- ifelse(part == "alone", "grey45", "#1f63b4")
  graphics::segments(pmax(rows$conf.low, edges[1]), heights, pmin(rows$conf.high, edges[2]), col = colours, lwd = 2)
  graphics::points(rows$estimate, heights, pch = 19, col = colours)
  invisible(x)
}
