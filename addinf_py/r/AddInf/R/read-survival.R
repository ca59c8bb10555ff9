# What coxph has beyond the other regressions.

read_survival_times <- function(arguments) {
  known <- c("time", "time2", "event")
  given <- read_all(known_arguments("Surv", own_function("Surv"), arguments, known))
  if (length(given) != 2) leave("its times are not censored on the right alone")
  for (each in given) require_same_rows(each, given[[1]])
  status <- given[[2]]$value
  if (is.factor(status)) leave("its status is a factor")
  # Surv takes 1 for an event unless there is a 2.
  need_every(status[!is.na(status)], given[[2]]$rows[!is.na(status)])
  value <- own_function("Surv")(given[[1]]$value, status)
  times <- column(value, call("Surv", given[[1]]$code, given[[2]]$code), given[[1]])
  replace(times, "kind", "survival time")
}

# As numbers, so that the model matrix has them in one column.
read_strata <- function(meanings) {
  x <- meanings[[1]]
  if (length(meanings) != 1 || x$kind != "column") leave("it gives strata other than one column")
  codes <- as.integer(factor(x$value))
  need_every(codes[!is.na(codes)], x$rows[!is.na(codes)])
  replace(column(codes, call("strata", x$code), x), "kind", "stratum")
}

strata_term <- function(terms) {
  variable <- attr(terms, "specials")$strata
  if (length(variable)) which(attr(terms, "factors")[variable[1], ] > 0)
}

as_cox_columns <- function(variables, terms) {
  special <- c(1, attr(terms, "specials")$strata)
  expected <- c("survival time", "stratum")[seq_along(special)]
  if (!identical(kinds_of(variables[special]), expected) || !is.null(attr(terms, "offset")) ||
        sum(attr(terms, "order")[strata_term(terms)]) != length(special) - 1) {
    leave("its Cox model has more than times, covariates and one term of strata")
  }
  variables[special] <- lapply(variables[special], replace, "kind", "column")
  variables
}

ties_of <- function(given) {
  chosen <- read_all(given[names(given) %in% c("ties", "method")])
  ties <- if (length(chosen)) constant_of(chosen[[1]], "ties") else "efron"
  if (length(chosen) > 1 || !isTRUE(ties %in% c("efron", "breslow"))) {
    leave("its rule for ties is not Efron's or Breslow's")
  }
  ties
}
