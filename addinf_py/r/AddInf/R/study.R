# What addinf_combine and addinf_power share: a call to the port, which draws the resamples itself.

# `finish` makes the result from the port's entries, the statistics' values on the data, and the
# sources' names.
study <- function(dd, target, table, settings, strata, cluster, finish) {
  if (is.null(table)) table <- list()
  if (inherits(dd, "survey.design") && is.null(strata) && is.null(cluster)) {
    relay_warnings(paste(
      "dd is a survey design, but its strata and clusters are not used unless you give them.",
      "If it has any, add: strata = dd$strata[[1]], cluster = dd$cluster[[1]]."
    ), list())
  }
  warn_of_misspelt_columns(table)
  stream <- NULL
  describe <- function(observed) {
    stream <<- split_stream()
    of_vectors <- function(entries, size) {
      lapply(unname(as.list(entries)), function(x) if (size(x) > 1) distinct_names(x, size(x)))
    }
    list(
      table = keep_table(dd)["columns"], stream = stream$of_port,
      strata = labels_of_rows(strata, dd, "strata"), cluster = labels_of_rows(cluster, dd, "cluster"),
      source_names = source_names(table), values = of_vectors(observed, length),
      max_bias = if (!is.null(table[["Max.Bias"]])) unname(as.list(table[["Max.Bias"]])),
      Means = of_vectors(table$Means, length), Vars = of_vectors(table$Vars, NROW)
    )
  }
  port <- resampled(dd, target, table, settings, describe = describe, finish = function(entries, observed) {
    finish(entries, observed, source_names(table))
  })
  function(call) {
    on.exit(if (!is.null(stream$after)) set_random_seed(stream$after))
    port(call)
  }
}

# A table may have columns of the user's own. But a misspelt flag would leave its source trusted.
warn_of_misspelt_columns <- function(table) {
  near <- grep("bias", names(table), ignore.case = TRUE, value = TRUE)
  # `table$Biases` completes the name, as it does in the original.
  for (name in near[near != "Max.Bias" & !startsWith(near, "Biases")]) {
    relay_warnings(paste0(
      "The column ", name, " of Add.Inf is ignored. To flag a source as possibly biased, name the ",
      "column Biases. To give the largest possible bias, name it Max.Bias."
    ), list())
  }
}

# The port draws the resamples from R's own stream if that is of the default kind, and else from
# one that it seeds. Statistics that draw meanwhile get a stream apart, so that no number serves twice.
split_stream <- function() {
  is_default <- identical(RNGkind()[1:2], c("Mersenne-Twister", "Inversion"))
  of_port <- random_seed()
  seeds <- sample.int(.Machine$integer.max, 2)
  after <- if (!is_default) random_seed()
  if (!is_default) {
    set.seed(seeds[1], "Mersenne-Twister", "Inversion")
    of_port <- random_seed()
    set_random_seed(after)
  }
  set.seed(seeds[2])
  list(of_port = of_port, after = after)
}

# From a column's name, a formula such as ~school, or a label for each row.
labels_of_rows <- function(given, dd, name) {
  if (is.null(given)) return(NULL)
  refuse <- function(...) stop(name, ..., call. = FALSE)
  if (inherits(given, "formula")) {
    if (length(given) != 2 || !is.symbol(given[[2]])) {
      refuse(" must name one column, as ~school does. For several, give interaction(dd$a, dd$b).")
    }
    given <- as.character(given[[2]])
  }
  if (is.character(given) && length(given) == 1) {
    if (!given %in% colnames(dd)) refuse(' names "', given, '", which is not a column of dd.')
    given <- if (is.matrix(dd)) dd[, given] else (if (is.data.frame(dd)) dd else dd$variables)[[given]]
  }
  if (!is.atomic(given) || length(given) != nrow(dd)) {
    refuse(" must be a column's name, or a label for each of the ", nrow(dd), " rows.")
  }
  if (anyNA(given)) refuse(" is missing in row ", which(is.na(given))[1], ". Label every row.")
  # Long numbers can differ beyond the 15 digits that they are printed with.
  distinct <- unique(given)
  make.unique(as.character(distinct))[match(given, distinct)]
}

source_names <- function(table) {
  functions <- as.list(table$Functions)
  given <- if (is.character(attr(table, "row.names"))) rownames(table) else names(functions)
  if (length(functions) && length(given) == length(functions) && all(nzchar(given)) && !anyDuplicated(given)) {
    return(given)
  }
  sprintf("Add.Inf$Functions[[%d]]", seq_along(functions))
}

distinct_names <- function(value, size = length(value)) {
  labels <- if (length(dim(value)) == 2) rownames(value) else names(value)
  if (length(labels) == size && !anyNA(labels) && !anyDuplicated(labels)) labels
}

evaluate_on_rows <- function(run, order) {
  order <- c(order, list(count = ncol(order$rows), done = sum(run$evaluated), seed = random_seed()))
  run$evaluated <- order$done + order$count
  evaluate_in_turn(run, order)$values[places_of_statistics(run)[[order$statistic]], , drop = FALSE]
}
