# The grammar: R's functions that the reader knows, and what a call of each stands for.

SYNTAX <- c("{", "(", "<-", "=", "return", "if", "function", "~", "$", "::")

# These work on each row by itself. Any argument of the first kind may be a column; of the others,
# only the first.
OPERATORS <- c(
  "+", "-", "*", "/", "^", "%%", "%/%", "==", "!=", "<", "<=", ">", ">=", "&", "|", "!", "xor",
  "pmin", "pmax"
)
TRANSFORMS <- c(
  "exp", "expm1", "log", "log2", "log10", "log1p", "sqrt", "abs", "tanh", "atanh", "sin", "cos",
  "asin", "sign", "floor", "ceiling", "round", "qnorm", "pnorm", "qlogis", "plogis", "is.na",
  "is.finite", "as.numeric", "as.integer", "as.logical", "as.character", "I", "offset"
)
# These take vectors of constants beside the column.
CODINGS <- c("%in%", "cut", "factor", "as.factor", "ordered", "relevel")

SUMMARIES <- c("mean", "sum", "sd", "var", "median", "quantile", "min", "max", "length")
RESHAPINGS <- c("c", "unname", "as.vector", "drop", "unlist", "setNames", "diff")
OF_CONSTANTS <- c(":", "seq", "seq_len", "rep", "paste", "paste0", "is.null", "isTRUE", "qt")
FAMILIES <- c("gaussian", "binomial", "poisson")

GRAMMAR <- c(
  SYNTAX, OPERATORS, TRANSFORMS, CODINGS, SUMMARIES, RESHAPINGS, OF_CONSTANTS, FAMILIES,
  "[", "[[", "$<-", "[[<-", "list", "ifelse", "which", "with", "subset", "transform", "na.omit",
  "na.exclude", "na.fail", "complete.cases", "nrow", "colMeans", "ecdf", "formula", "as.formula",
  "reformulate", "lm", "glm", "coxph", "Surv", "strata", "cbind", "summary", "coef",
  "coefficients", "weighted.mean", "lapply", "sapply", "apply", "ncol", "names", "colnames",
  "data.frame", "as.data.frame"
)

call_own <- function(name, arguments, scope) {
  if (name %in% FAMILIES) return(read_family(name, arguments))
  switch(name,
    "[" = , "[[" = read_index(name, arguments),
    list = list(kind = "list", entries = lapply(read_all(arguments), lazy)),
    ifelse = read_ifelse(arguments),
    with = , subset = , transform = read_within_table(name, arguments, scope),
    lm = , glm = , coxph = read_model(name, arguments, scope),
    formula = , as.formula = , reformulate = read_formula(name, read_all(arguments), scope),
    Surv = read_survival_times(arguments),
    cbind = read_successes(read_all(arguments)),
    strata = read_strata(read_all(arguments)),
    which = , na.omit = , complete.cases = , nrow = , ecdf = , summary = , coef = , coefficients = ,
    ncol = , names = , colnames = , as.data.frame = call_on_one(name, read_all(arguments)),
    data.frame = read_new_table(arguments),
    lapply = , sapply = , apply = read_loop(name, arguments, scope),
    weighted.mean = read_weighted_mean(arguments),
    colMeans = read_column_means(arguments),
    call_on_vectors(name, arguments)
  )
}

call_on_one <- function(name, meanings) {
  if (length(meanings) != 1) leave("it gives ", name, " more than one argument")
  x <- meanings[[1]]
  switch(paste(name, x$kind),
    "which column" = if (is.logical(x$value)) replace(x, "kind", "rows") else leave("it calls which"),
    "na.omit table" = , "na.omit column" = rows_where(x, complete_rows(x)),
    "complete.cases table" = , "complete.cases column" = complete_rows(x),
    "nrow table" = count_rows(x),
    "ncol table" = constant(length(x$columns)),
    "names table" = , "colnames table" = {
      if (x$type == "matrix") leave("it calls ", name, " on a matrix") else constant(names(x$columns))
    },
    "as.data.frame table" = replace(x, "type", "data.frame"),
    "ecdf column" = read_ecdf(x),
    "summary model" = summary_of_model(x),
    "coef model" = , "coefficients model" = x$coefficients,
    leave("it calls ", name, " on ", described_kind(x))
  )
}

call_on_vectors <- function(name, arguments) {
  meanings <- read_all(arguments)
  kinds <- kinds_of(meanings)
  is_row_wise <- name %in% c(OPERATORS, TRANSFORMS, CODINGS)
  if (all(kinds == "constant") && (is_row_wise || name %in% c(SUMMARIES, RESHAPINGS, OF_CONSTANTS))) {
    return(constant(do.call(own_function(name), lapply(meanings, `[[`, "value"))))
  }
  if (name %in% SUMMARIES && "column" %in% kinds) return(read_summary(name, arguments))
  if (name %in% c("sum", "mean") && identical(kinds, "numbers")) return(added_up(name, meanings[[1]]))
  if (is_row_wise && "column" %in% kinds) return(row_by_row(name, meanings))
  if (name %in% RESHAPINGS || name == "as.numeric") return(reshaped(name, meanings))
  if (name %in% ARITHMETIC && "numbers" %in% kinds) return(arithmetic(name, meanings))
  leave("it calls ", name, " on ", described_kind(meanings[[which.max(kinds != "constant")]]))
}

described_kind <- function(meaning) {
  switch(meaning$kind,
    numbers = "a result", rows = "row numbers", table = "the whole table",
    paste("a", meaning$kind)
  )
}

read_index <- function(name, arguments) {
  x <- arguments[[1]]()
  indices <- lapply(arguments[-1], function(index) if (!is.null(index)) index())
  if (x$kind == "table") return(index_table(name, x, indices))
  is_single <- length(indices) == 1 && is.null(names(indices))
  if (x$kind == "column" && name == "[" && is_single) return(rows_where(x, indices[[1]]))
  places <- lapply(indices, function(index) {
    if (is.null(index)) quote(expr = ) else constant_of(index, "an index")
  })
  indexed <- function(value) do.call(name, c(list(value), places))
  is_one_entry <- name == "[[" && is_single && length(places[[1]]) == 1
  switch(x$kind,
    constant = return(constant(indexed(x$value))),
    numbers = return(numbers(indexed(x$steps))),
    list = if (is_one_entry) return(indexed(x$entries)()),
    model = if (is_one_entry && places[[1]] == "coefficients") return(x$coefficients)
  )
  leave("it indexes ", described_kind(x), " in a way that the reader does not know")
}

# x$name, which R lets one abbreviate.
entry_by_name <- function(x, name) {
  if (x$kind == "model" && startsWith(name, "coe") && startsWith("coefficients", name)) {
    return(x$coefficients)
  }
  names <- switch(x$kind, table = names(x$columns), list = names(x$entries))
  place <- if (name %in% names) match(name, names) else pmatch(name, names)
  if (is.na(place)) leave("it uses $", name, " of ", described_kind(x))
  if (x$kind == "table") column_at(x, place) else x$entries[[place]]()
}
