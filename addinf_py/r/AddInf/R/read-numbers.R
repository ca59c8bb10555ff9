# Numbers that differ from resample to resample. Each is the place of a step in `notes$steps`, so R
# itself can index and name an array of them. NA stands for one that the port does not work out.

# Continuous, so that a difference in the last bit stays one. _fast/arithmetic.py has the same.
ARITHMETIC <- c(
  "+", "-", "*", "/", "^", "exp", "expm1", "log", "log2", "log10", "log1p", "sqrt", "abs", "tanh",
  "atanh", "qnorm", "pnorm", "qlogis", "plogis"
)

numbers <- function(steps) list(kind = "numbers", steps = steps)

# `first` and `second` are earlier steps, or a column, or a model and the place of a coefficient.
add_steps <- function(what, first = 0L, second = 0L, number = 0) {
  given <- list(what = what, first = as.integer(first), second = as.integer(second), number = number)
  count <- if (all(lengths(given) > 0)) max(lengths(given)) else leave("it works on an empty vector")
  before <- length(notes$steps$what)
  notes$steps <- Map(function(earlier, new) c(earlier, rep_len(new, count)), notes$steps, given)
  before + seq_len(count)
}

worked_out <- function(steps) {
  if (anyNA(steps)) leave("it uses an entry of a result that the port does not work out")
  steps
}

as_numbers <- function(meaning) {
  if (meaning$kind == "numbers") return(meaning)
  if (meaning$kind != "constant" || !is.numeric(meaning$value)) {
    leave("it uses ", described_kind(meaning), " where the reader expects a number")
  }
  steps <- add_steps("number", number = as.double(meaning$value))
  numbers(structure(steps, names = names(meaning$value)))
}

arithmetic <- function(name, meanings) {
  if (name == "qnorm" && length(meanings) > 1) return(normal_quantile(meanings))
  is_operator <- name %in% OPERATORS
  if (length(meanings) > 1 + is_operator) leave("it gives ", name, " more than one argument")
  operands <- lapply(unname(meanings), function(each) as_numbers(each)$steps)
  # Of these R never warns, so what the port does not work out may pass through, if it is not used.
  if (!is_operator) worked_out(operands[[1]])
  # R's rules give the result its shape and its names.
  steps <- Reduce(`+`, operands)
  is_known <- !is.na(steps)
  if (any(is_known) || !length(steps)) {
    places <- lapply(c(operands, 0L)[1:2], function(each) rep_len(each, length(steps))[is_known])
    steps[is_known] <- add_steps(name, places[[1]], places[[2]])
  }
  numbers(steps)
}

added_up <- function(name, x) {
  terms <- lapply(unname(x$steps), numbers)
  total <- Reduce(function(first, second) arithmetic("+", list(first, second)), terms)
  if (name == "sum") total else arithmetic("/", list(total, constant(length(terms))))
}

normal_quantile <- function(meanings) {
  given <- known_arguments("qnorm", stats::qnorm, lapply(meanings, lazy), c("p", "mean", "sd"))
  spread <- if (is.null(given$sd)) constant(1) else given$sd()
  # R warns of a negative sd, and a root that fails hands the resample to R.
  arithmetic("sqrt", list(spread))
  z <- given$p()
  z <- if (z$kind == "constant") constant(stats::qnorm(z$value)) else arithmetic("qnorm", list(z))
  centre <- if (is.null(given$mean)) constant(0) else given$mean()
  numbers(unname(arithmetic("+", list(centre, arithmetic("*", list(spread, z))))$steps))
}

reshaped <- function(name, meanings) {
  x <- meanings[[1]]
  is_alone <- length(meanings) == 1
  if (is_alone && name == "c" && x$kind == "table" && x$type != "matrix") {
    return(list(kind = "list", entries = columns_of(x)))
  }
  if (is_alone && name == "unlist" && x$kind == "list") return(reshaped("c", read_all(x$entries)))
  if (name == "c" && any(names(meanings) %in% c("recursive", "use.names"))) leave("it gives c an option")
  if (name == "c") return(numbers(do.call(c, lapply(meanings, function(x) as_numbers(x)$steps))))
  steps <- as_numbers(x)$steps
  if (name == "setNames" && is.null(names(meanings))) {
    return(numbers(stats::setNames(steps, constant_of(meanings[[2]], "a name"))))
  }
  if (!is_alone) leave("it gives ", name, " more than one argument")
  if (name != "diff") return(numbers(own_function(name)(steps)))
  if (is.matrix(steps)) leave("it calls diff on a matrix")
  arithmetic("-", list(numbers(steps[-1]), numbers(steps[-length(steps)])))
}

read_summary <- function(name, arguments) {
  definition <- switch(name,
    mean = mean.default, sd = stats::sd, var = stats::var, median = stats::median,
    quantile = asNamespace("stats")$quantile.default, function(..., na.rm) NULL
  )
  is_primitive <- is.primitive(own_function(name))
  known <- c("x", "na.rm", "probs", "names", "type", if (is_primitive) "...")
  given <- known_arguments(name, definition, arguments, known)
  if (length(given$...) > 1) leave("it gives ", name, " more than one vector")
  x <- (given[["x"]] %else% given$...[[1]])()
  if (x$kind != "column") leave("an option of ", name, " depends on the rows")
  drops <- switch_of(given$na.rm, "na.rm")
  switch(name,
    length = count_rows(x),
    min = summarised("quantile", x, drops, 0),
    max = summarised("quantile", x, drops, 1),
    quantile = read_quantile(x, drops, given),
    summarised(name, x, drops)
  )
}

read_quantile <- function(x, drops, given) {
  options <- lapply(read_all(given[names(given) != "x"]), constant_of, "an option of quantile")
  if (!isTRUE((options$type %else% 7) == 7)) leave("it takes a quantile of another type than 7")
  levels <- options$probs %else% seq(0, 1, 0.25)
  if (!isTRUE(all(levels >= 0 & levels <= 1))) leave("a level of quantile is not from 0 to 1")
  labels <- names(do.call(stats::quantile, c(list(0), options)))
  numbers(structure(summarised("quantile", x, drops, levels)$steps, names = labels))
}

summarised <- function(what, x, drops, p = 0) {
  if (!is.numeric(x$value) && !is.logical(x$value)) leave("it takes the ", what, " of text or a factor")
  is_missing <- is.na(x$value)
  if (any(is.infinite(x$value)) || (any(is_missing) && !drops)) {
    leave("it takes the ", what, " of missing or infinite values")
  }
  values <- rep(NA_real_, notes$n_rows)
  values[x$rows] <- x$value
  notes$columns <- c(notes$columns, list(list(
    code = code_text(x$code), name = if (is.symbol(x$code)) as.character(x$code),
    where = code_text(x$where), drops_missing = any(is_missing), values = values
  )))
  numbers(add_steps(what, length(notes$columns), number = as.double(p)))
}

read_weighted_mean <- function(arguments) {
  definition <- asNamespace("stats")$weighted.mean.default
  given <- known_arguments("weighted.mean", definition, arguments, c("x", "w", "na.rm"))
  pair <- unname(read_all(given[c("x", "w")]))
  for (each in pair) require_same_rows(each, pair[[1]])
  if (switch_of(given$na.rm, "na.rm")) pair <- lapply(pair, rows_where, complete_rows(pair[[1]]))
  sums <- lapply(list(row_by_row("*", pair), pair[[2]]), function(x) summarised("sum", x, FALSE))
  arithmetic("/", sums)
}

count_rows <- function(x) summarised("count", column(rep(1, length(x$rows)), 1, x), FALSE)

read_column_means <- function(arguments) {
  given <- known_arguments("colMeans", colMeans, arguments, c("x", "na.rm"))
  table <- given$x()
  if (table$kind != "table") leave("it calls colMeans on ", described_kind(table))
  drops <- switch_of(given$na.rm, "na.rm")
  numbers(vapply(columns_of(table), function(x) summarised("mean", x(), drops)$steps, 0L))
}

read_ecdf <- function(x) {
  # R stops if all are missing, even where the function is never called.
  present <- x$rows[!is.na(x$value)]
  need_every(rep(TRUE, length(present)), present)
  list(kind = "ecdf", column = x)
}

# ecdf(x)(points)
shares_up_to <- function(x, arguments) {
  points <- constant_of(arguments[[1]](), "a point of ecdf")
  if (!is.numeric(x$value) || !is.numeric(points) || !all(is.finite(c(points, x$value[!is.na(x$value)])))) {
    leave("it takes the ecdf of other than finite numbers")
  }
  numbers(vapply(unname(points), function(point) {
    summarised("mean", row_by_row("<=", list(x, constant(point))), TRUE)$steps
  }, 0L))
}
