# What a name means where the code would look it up, and whether that is R's own function.

look_up <- function(name, scope, mode = "any") {
  while (!is.environment(scope)) {
    variable <- scope$variables[[name]]
    if (!is.null(variable)) {
      meaning <- variable()
      if (mode == "any" || meaning$kind %in% c("function", "ecdf")) return(meaning)
    }
    scope <- scope$outer
  }
  watch(name, scope, mode)
  while (!identical(scope, emptyenv())) {
    if (exists(name, scope, inherits = FALSE)) {
      if (bindingIsActive(name, scope)) leave(name, " is an active binding")
      value <- get(name, scope, inherits = FALSE)
      if (mode == "any" || is.function(value)) return(from_outside(value, name))
    }
    scope <- parent.env(scope)
  }
  leave("it uses ", name, ", which the reader cannot find")
}

dots_of <- function(scope) {
  while (!is.environment(scope)) {
    if (!is.null(scope$variables[["..."]])) return(scope$variables[["..."]])
    scope <- scope$outer
  }
  in_scope <- function(f, ...) eval(as.call(list(f, ...)), scope)
  given <- as.list(in_scope(substitute, quote(list(...))))[-1]
  if (length(given) != in_scope(...length)) leave("it uses the dots of an outer function")
  structure(names = names(given), lapply(seq_along(given), function(place) {
    lazy(from_outside(in_scope(...elt, place), "an argument"))
  }))
}

from_outside <- function(value, label) {
  if (is.function(value)) return(as_function(value, label))
  if (identical(oldClass(value), "formula")) {
    code <- as.call(as.list(unclass(value)))
    return(list(kind = "formula", code = code, outer = environment(value)))
  }
  if (identical(oldClass(value), "family")) return(given_family(value))
  if (is.list(value) && !is.object(value)) {
    entries <- lapply(value, function(entry) lazy(from_outside(entry, label)))
    return(list(kind = "list", entries = entries))
  }
  constant(value)
}

from_package <- function(package, name) {
  if (!name %in% GRAMMAR || !isNamespaceLoaded(package)) leave("it calls ", package, "::", name)
  from_outside(getExportedValue(package, name), name)
}

as_function <- function(f, label) {
  home <- environment(f)
  is_packaged <- is.null(home) || isNamespace(home)
  for (name in if (label %in% GRAMMAR) label else if (is_packaged) GRAMMAR) {
    if (is_own(f, name)) return(list(kind = "function", own = name))
  }
  if (is_packaged && label == "it") label <- "a function of a package"
  if (is.primitive(f) || is.object(f) || isdebugged(f)) leave("it calls ", label)
  list(kind = "function", definition = f, outer = home, label = label, is_packaged = is_packaged)
}

require_own <- function(name, scope) {
  if (!identical(look_up(name, scope, "function")$own, name)) leave(name, " is not R's own")
}

own_function <- function(name) {
  package <- if (name %in% c("coxph", "Surv", "strata")) "survival" else "stats"
  if (!isNamespaceLoaded(package)) return(NULL)
  asNamespace(package)[[name]] %else% baseenv()[[name]]
}

`%else%` <- function(value, otherwise) if (is.null(value)) otherwise else value

is_own <- function(f, name) {
  own <- own_function(name)
  if (isS4(f)) return(is_transparent_generic(f, own))
  identical(f, own) && (is.primitive(f) || is_untouched(f))
}

# trace() and assignInNamespace() put other functions in the place of a package's.
is_untouched <- function(f) !isS4(f) && isNamespace(environment(f)) && !isdebugged(f)

# Matrix, and so lme4, masks mean and summary by S4 generics that leave our classes to R's own.
is_transparent_generic <- function(f, own) {
  if (!inherits(f, "standardGeneric") || !identical(f@default@.Data, own)) return(FALSE)
  methods <- as.list(methods::getMethodsForDispatch(f))
  added <- Filter(function(method) !inherits(method, "derivedDefaultMethod"), methods)
  definitions <- Filter(Negate(is.null), lapply(CLASSES, methods::getClassDef))
  ours <- c("ANY", CLASSES, unlist(lapply(definitions, function(class) names(class@contains))))
  !any(vapply(added, function(method) method@defined[[1]] %in% ours, NA))
}

# The classes that the values in the grammar have, and the generics that its functions use inside.
CLASSES <- c(
  "default", "numeric", "double", "integer", "logical", "character", "factor", "ordered", "AsIs",
  "matrix", "array", "list", "data.frame", "tbl_df", "tbl", "data.table", "formula", "terms", "lm",
  "glm", "summary.lm", "summary.glm", "coxph", "summary.coxph", "Surv", "family", "omit", "ecdf"
)
GENERICS <- c(
  OPERATORS, TRANSFORMS, SUMMARIES, "Ops", "Math", "Summary", "[", "[[", "$", "[<-", "[[<-", "$<-",
  "c", "dim", "names", "dimnames", "row.names", "levels", "levels<-", "anyNA", "is.numeric",
  "as.double", "as.vector", "as.list", "as.matrix", "as.data.frame", "unlist", "unique", "sort",
  "xtfrm", "rep", "seq", "diff", "cut", "relevel", "with", "subset", "transform", "na.omit",
  "na.exclude", "na.fail", "formula", "terms", "model.frame", "model.matrix", "makepredictcall",
  "summary", "coef", "residuals", "naresid", "weights", "weighted.mean", "aperm"
)
# An environment, since `%in%` would hash the thousands of names anew each time.
IS_METHOD <- list2env(sapply(outer(GENERICS, CLASSES, paste, sep = "."), function(name) list(TRUE)))
PACKAGES_OF_METHODS <- c("base", "stats", "utils", "survival", "tibble", "data.table")

# A method such as mean.numeric or summary.lm changes what R's own function does.
check_methods <- function(environment) {
  while (!identical(environment, baseenv()) && !identical(environment, emptyenv())) {
    if (is_checked(environment)) break
    check_methods_in(environment)
    environment <- parent.env(environment)
  }
}

is_checked <- function(environment) {
  for (each in notes$checked) if (identical(each, environment)) return(TRUE)
  FALSE
}

# Packages and registries are large and seldom change, so what they hold is remembered under a `key`.
check_methods_in <- function(environment, key = package_key(environment)) {
  known <- if (!is.null(key)) notes$own_methods[[key]]
  found <- list(locked = if (environmentIsLocked(environment)) environment, names = known$names)
  found$all_names <- if (identical(known$locked, environment)) known$all_names else names(environment)
  if (!identical(found$all_names, known$all_names)) {
    found$names <- found$all_names[as.logical(mget(found$all_names, IS_METHOD, ifnotfound = FALSE))]
  }
  if (is.null(key) && environmentName(environment) == "") require_no_promise(found$names, environment)
  found$methods <- mget(found$names, environment, mode = "function", ifnotfound = list(NULL))
  if (!identical(found$methods, known$methods)) {
    functions <- found$methods[lengths(found$methods) > 0]
    for (name in names(functions)) require_own_method(functions[[name]], name)
  }
  if (!is.null(key)) notes$own_methods[[key]] <- found
  notes$checked <- c(notes$checked, environment)
}

package_key <- function(environment) {
  if (isNamespace(environment)) return(paste0("namespace:", environmentName(environment)))
  attr(environment, "name")
}

# To see whether an argument such as coef.matrix is a method would evaluate it before R does.
require_no_promise <- function(names, frame) {
  for (name in names) {
    if (is.language(do.call(substitute, list(as.name(name), frame)))) {
      leave("the argument ", name, " is named like a method")
    }
  }
}

require_own_method <- function(f, name) {
  is_own <- !is.primitive(f) && is_untouched(f) && identical(f, environment(f)[[name]]) &&
    environmentName(environment(f)) %in% PACKAGES_OF_METHODS
  if (!is_own) leave("the method ", name, " is not R's own")
}

registries <- function() {
  list(base = baseenv()$.__S3MethodsTable__., stats = asNamespace("stats")$.__S3MethodsTable__.)
}

check_session <- function() {
  tables <- registries()
  for (key in names(tables)) if (!is_checked(tables[[key]])) check_methods_in(tables[[key]], key)
  check_methods(globalenv())
}

watch <- function(name, environment, mode) {
  place <- Position(function(each) identical(each$from, environment), notes$watched,
                    nomatch = length(notes$watched) + 1)
  known <- if (place <= length(notes$watched)) notes$watched[[place]]$modes
  notes$watched[[place]] <- list(from = environment, modes = c(known, structure(mode, names = name)))
}

# All that the readings of a call rest on. A statistic that runs in R could change any of it.
surroundings <- function(watched, dd) {
  list(
    lapply(watched, function(each) {
      mget(names(each$modes), each$from, each$modes, list(NULL), inherits = TRUE)
    }),
    options("contrasts", "na.action", "warnPartialMatchArgs", "warnPartialMatchDollar"),
    Sys.getlocale("LC_COLLATE"),
    # A new method would add to one of these.
    lengths(c(globalenv(), registries())), search(),
    # data.table changes columns in place, so only a copy shows it.
    serialize(dd, NULL, xdr = FALSE, version = 2)
  )
}
