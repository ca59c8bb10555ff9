# lapply, sapply and apply over columns or constants: loops whose length the rows cannot change.

read_loop <- function(name, arguments, scope) {
  given <- known_arguments(name, own_function(name), arguments, c("X", "MARGIN", "FUN", "..."))
  f <- given$FUN()
  if (f$kind == "constant") f <- look_up(f$value, scope, "function")
  # R's other functions may look into the frame that calls them.
  is_known <- f$kind == "function" && (is.null(f$own) || f$own %in% SUMMARIES)
  if (!is_known) leave("it gives ", name, " other than a helper or a summary")
  x <- given$X()
  entries <- if (name == "apply") matrix_columns(x, given$MARGIN()) else entries_in(x, name)
  others <- lapply(given[["..."]], `attr<-`, "is_passed_on", TRUE)
  results <- lapply(entries, function(entry) call_function(f, c(list(entry), others), scope))
  if (name == "lapply") return(list(kind = "list", entries = lapply(results, lazy)))

  # R's own functions give the result its shape and its names.
  steps <- lapply(results, function(result) as_numbers(result)$steps)
  if (length(unique(lengths(steps))) != 1) leave("the results of ", name, " differ in length")
  if (name == "sapply") return(numbers(simplify2array(steps, higher = FALSE)))
  places <- matrix(seq_along(steps), 1, dimnames = list(NULL, names(steps)))
  numbers(apply(places, 2, function(place) steps[[place]]))
}

entries_in <- function(x, name) {
  if (x$kind == "list") return(x$entries)
  if (x$kind == "table" && x$type != "matrix") return(columns_of(x))
  if (x$kind != "constant") leave("it calls ", name, " on ", described_kind(x))
  values <- x$value
  if (name == "sapply" && is.character(values) && is.null(names(values))) names(values) <- values
  lapply(values, function(value) lazy(constant(value)))
}

matrix_columns <- function(x, margin) {
  if (x$kind != "table" || !identical(as.double(constant_of(margin, "a margin")), 2)) {
    leave("it calls apply on other than the columns")
  }
  # Any other column would turn them all into text.
  if (!all(vapply(x$columns, is.numeric, NA))) leave("it calls apply on columns that are not numbers")
  columns_of(x)
}
