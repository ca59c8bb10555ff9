# Regressions. The reader works out each variable row by row, and R builds the model matrix from
# them, once.

FORMULA_OPERATORS <- c("+", "-", "*", "/", "^", ":", "%in%", "(", "~")
CONTRASTS <- c("contr.treatment", "contr.sum", "contr.helmert", "contr.poly", "contr.SAS")
# With na.fail, R has stopped on the data if anything is missing.
NA_ACTIONS <- c("na.omit", "na.exclude", "na.fail")
CANONICAL_LINKS <- c(gaussian = "identity", binomial = "logit", poisson = "log")

read_formula <- function(name, meanings, scope) {
  if (name != "reformulate" && length(meanings) != 1) leave("it gives ", name, " more than one argument")
  if (name != "reformulate" && meanings[[1]]$kind == "formula") return(meanings[[1]])
  texts <- lapply(meanings, constant_of, "a formula")
  code <- if (name == "reformulate") do.call(stats::reformulate, texts) else str2lang(texts[[1]])
  if (!identical(code[[1]], quote(`~`))) leave("it makes a formula from other code")
  list(kind = "formula", code = as.call(as.list(unclass(code))), outer = scope)
}

read_family <- function(name, arguments) {
  if (length(arguments)) {
    # As R does, which takes binomial(logit) for the name of a link.
    code <- attr(arguments[[1]], "code")
    is_named <- is.symbol(code) && as.character(code) %in% c(
      CANONICAL_LINKS, "probit", "cloglog", "cauchit", "inverse", "sqrt"
    )
    link <- if (is_named) as.character(code) else arguments[[1]]()$value
    if (!identical(link, CANONICAL_LINKS[[name]])) leave("its link is not the canonical one")
  }
  list(kind = "family", name = name)
}

given_family <- function(family) {
  for (name in FAMILIES) {
    if (identical(family, own_function(name)(), ignore.environment = TRUE)) return(read_family(name, NULL))
  }
  leave("its family or link is not one that the port fits")
}

family_of <- function(argument, scope) {
  family <- if (is.null(argument)) read_family("gaussian", NULL) else argument()
  if (family$kind == "constant") family <- look_up(family$value, scope, "function")
  if (family$kind == "function") family <- call_function(family, list(), scope)
  if (family$kind != "family") leave("its family is not one that the port fits")
  family$name
}

check_model_options <- function(na_action) {
  action <- if (is.null(na_action)) from_outside(getOption("na.action"), "na.action") else na_action()
  if (!isTRUE((action$own %else% action$value) %in% NA_ACTIONS)) leave("it has its own na.action")
  contrasts <- getOption("contrasts")
  if (!is.character(contrasts) || !all(contrasts %in% CONTRASTS)) leave("it has its own contrasts")
  for (name in c("lm.fit", "lm.wfit", "glm.fit", "model.frame", "model.matrix", contrasts)) {
    if (!is_untouched(own_function(name))) leave(name, " is not R's own")
  }
}

read_model <- function(name, arguments, scope) {
  known <- c("formula", "data", "subset", "na.action", switch(name,
    lm = c("weights", "offset"), glm = c("family", "weights", "offset"), coxph = c("ties", "method")
  ))
  given <- known_arguments(name, own_function(name), arguments, known)
  check_model_options(given$na.action)
  family <- if (name == "glm") family_of(given$family, scope)
  formula <- given$formula()
  if (formula$kind != "formula") leave("its formula is not a formula object")
  table <- if (!is.null(given$data)) given$data()
  if (!is.null(table) && table$kind != "table") leave("its model is fitted to other than its rows")

  terms <- terms_of(formula, table)
  in_formula <- new_scope(formula$outer, if (!is.null(table)) columns_of(table) else list())
  # model.frame gathers the variables by a call of `list` in the formula's environment.
  require_own("list", in_formula)
  variables <- lapply(as.list(attr(terms, "variables"))[-1], read, in_formula)
  extras <- lapply(given[names(given) %in% c("weights", "offset", "subset")], function(argument) {
    read_among_columns(argument, table, formula$outer)
  })
  response <- variables[[1]]
  if (name == "coxph") variables <- as_cox_columns(variables, terms)
  if (identical(family, "binomial") && response$kind == "pair of counts") variables[[1]]$kind <- "column"
  for (each in c(variables, extras)) require_same_rows(each, response)
  if (!is.logical(extras$subset$value %else% TRUE)) leave("it picks rows by position")

  design <- design_of(name, family, terms, variables, extras)
  notes$models <- c(notes$models, list(c(design, list(
    "function" = name, family = family, names = colnames(design$x),
    ties = if (name == "coxph") ties_of(given),
    formula = formula_text(terms, variables, extras$offset),
    weights = code_text(extras$weights$code),
    where = code_text(if (is.null(extras$subset)) response$where else both(response$where, extras$subset$code))
  ))))
  model <- list(kind = "model", fitter = name, family = family, place = length(notes$models))
  model$labels <- colnames(design$x)
  c(model, list(coefficients = numbers(entries_of(model, "estimate"))))
}

terms_of <- function(formula, table) {
  if (length(formula$code) != 3) leave("its formula has no response")
  object <- structure(formula$code, class = "formula", .Environment = baseenv())
  stats::terms(object, specials = "strata", data = if ("." %in% all.names(object)) table$columns)
}

design_of <- function(name, family, terms, variables, extras) {
  rows <- variables[[1]]$rows
  if (name == "coxph") attr(terms, "intercept") <- 1L
  attr(terms, "predvars") <- as.call(c(list, lapply(variables, `[[`, "value")))
  frame <- do.call(stats::model.frame, c(
    list(terms, na.action = stats::na.omit, drop.unused.levels = name != "coxph", row = rows),
    lapply(extras, `[[`, "value")
  ))
  rows <- frame[["(row)"]]
  for (each in frame) if (is.factor(each) || is.character(each)) need_every(each, rows)
  x <- stats::model.matrix(terms, frame)
  coding <- attr(x, "contrasts")
  weights <- frame[["(weights)"]]
  if (any(weights <= 0)) leave("some of its weights are 0")
  is_stratum <- attr(x, "assign") %in% strata_term(terms) & name == "coxph"
  strata <- if (any(is_stratum)) x[, is_stratum]
  if (name == "coxph") x <- x[, attr(x, "assign") > 0 & !is_stratum, drop = FALSE]
  if (!ncol(x)) leave("its model has no coefficient")
  response <- response_of(frame[[1]], family %else% name)
  list(
    x = x, y = response$y, trials = response$trials, rows = rows, strata = strata,
    offset = stats::model.offset(frame), prior_weights = weights,
    drops_missing = !is.null(attr(frame, "na.action")),
    has_default_contrasts = all(vapply(names(coding), function(variable) {
      identical(coding[[variable]], if (is.ordered(frame[[variable]])) "contr.poly" else "contr.treatment")
    }, NA))
  )
}

# R has warned or stopped on the data if a count is not whole, or a share is not from 0 to 1.
response_of <- function(y, family) {
  if (family == "binomial" && is.factor(y)) y <- y != levels(y)[1]
  if (!is.numeric(y) && !is.logical(y)) leave("its response is not one that the port fits")
  if (family != "binomial" || !is.matrix(y)) return(list(y = unclass(y) + 0))
  trials <- rowSums(y)
  if (any(y < 0) || any(trials == 0)) leave("a row of its response has no trials")
  list(y = y[, 1] / trials, trials = trials)
}

read_successes <- function(meanings) {
  are_counts <- vapply(meanings, function(x) x$kind == "column" && is.numeric(x$value), NA)
  if (length(meanings) != 2 || !all(are_counts)) leave("it calls cbind on other than two columns")
  require_same_rows(meanings[[2]], meanings[[1]])
  value <- cbind(meanings[[1]]$value, meanings[[2]]$value)
  counts <- column(value, call("cbind", meanings[[1]]$code, meanings[[2]]$code), meanings[[1]])
  replace(counts, "kind", "pair of counts")
}

entries_of <- function(model, entry) {
  structure(add_steps(entry, model$place, seq_along(model$labels)), names = model$labels)
}

summary_of_model <- function(model) {
  estimates <- model$coefficients$steps
  model$coefficients <- numbers(if (model$fitter == "lm") {
    cbind(Estimate = estimates, "Std. Error" = entries_of(model, "std_error"),
          "t value" = entries_of(model, "t_value"), "Pr(>|t|)" = entries_of(model, "p_value"))
  } else if (model$fitter == "glm") {
    cbind(Estimate = estimates, "Std. Error" = NA, NA, NA)
  } else {
    cbind(coef = estimates, "exp(coef)" = add_steps("exp", estimates), "se(coef)" = NA, z = NA, NA)
  })
  model
}

# In terms of the data's own columns.
formula_text <- function(terms, variables, offset) {
  written <- as.list(attr(terms, "variables"))[-1]
  is_operation <- function(code, operators) is.call(code) && deparse(code[[1]])[1] %in% operators
  rewritten <- function(code) {
    place <- Position(function(variable) identical(variable, code), written)
    if (is.na(place)) {
      return(if (is.call(code)) as.call(c(code[[1]], lapply(as.list(code)[-1], rewritten))) else code)
    }
    code <- variables[[place]]$code
    if (is_operation(code, c(FORMULA_OPERATORS, OPERATORS))) call("I", code) else code
  }
  formula <- rewritten(as.call(as.list(unclass(terms))))
  if (!is.null(offset)) formula[[3]] <- call("+", formula[[3]], call("offset", offset$code))
  code_text(formula)
}
