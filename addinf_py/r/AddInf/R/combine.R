# The port's `combine`, on the original's arguments.

addinf_combine <- function(dd, theta.f, Add.Inf, nboots = 2000, level = 0.95, null = 0, ...) {
  settings <- function() list(nboots = nboots, level = level, null = null)
  answer("addinf_combine", resampled(dd, function(dd) theta.f(dd, ...), Add.Inf, settings), NULL)
}

# What `combine` uses and the original does not: names, and the data's numbers, to look for outliers.
for_combine <- function(dd, observed, table) {
  columns <- if (is.data.frame(dd)) .subset(dd, TRUE) else if (is.matrix(dd)) split(dd, col(dd))
  are_numbers <- vapply(columns, function(x) !is.object(x) && holds_numbers(x) && is.null(dim(x)), NA)
  of_vectors <- function(entries, size) {
    lapply(unname(as.list(entries)), function(x) if (size(x) > 1) distinct_names(x, size(x)))
  }
  list(
    columns = lapply(unname(columns[are_numbers]), as.double), values = of_vectors(observed, length),
    Means = of_vectors(table$Means, length), Vars = of_vectors(table$Vars, NROW)
  )
}

distinct_names <- function(value, size = length(value)) {
  labels <- if (length(dim(value)) == 2) rownames(value) else names(value)
  if (length(labels) == size && !anyNA(labels) && !anyDuplicated(labels)) labels
}

as_combine_gives <- function(entries, theta) data.frame(entries, row.names = distinct_names(theta))
