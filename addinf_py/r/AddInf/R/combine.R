# The port's `combine`, on the original's arguments.

addinf_combine <- function(dd, theta.f, Add.Inf, nboots = 2000, level = 0.95, null = 0, ...) {
  settings <- function() list(nboots = nboots, level = level, null = null)
  answer("addinf_combine", resampled(dd, function(dd) theta.f(dd, ...), Add.Inf, settings), NULL)
}

as_combine_gives <- function(entries, theta) {
  labels <- names_of(theta)
  are_usable <- length(labels) == length(theta) && !anyNA(labels) && !anyDuplicated(labels)
  data.frame(entries, row.names = if (are_usable) labels)
}
