# A statistic as R code that stands alone: the function, after the packages, helpers and values
# that it uses.

# Longer values go to a file, which keeps the code readable.
KEEP_INLINE <- 200

keep_statistic <- function(statistic, columns, rows, data, store) {
  # `at_top` has the script's own variables, each after those that it needs.
  found <- list2env(list(
    columns = columns, store = store, packages = character(), at_top = character(), seen = list()
  ))
  code <- keep_value(statistic, found)
  usual <- list(contrasts = c("contr.treatment", "contr.poly"), na.action = "na.omit")
  chosen <- lapply(options()[names(usual)], unname)
  chosen <- chosen[!mapply(identical, chosen, usual)]
  if (rows != "d" || length(chosen)) {
    code <- keep_block("local({", c(
      if (!is.null(data)) paste("data <-", data),
      paste("statistic <-", code),
      keep_block("function(d) {", c(
        if (length(chosen)) {
          c(sprintf("before <- options(%s)", keep_text(chosen)), "on.exit(options(before))")
        },
        sprintf("statistic(%s)", rows)
      ), "}")
    ), "})")
  }
  if (length(found$at_top)) code <- keep_block("local({", c(found$at_top, code), "})")
  in_order <- rev(intersect(.packages(), found$packages))
  paste(c(sprintf("library(%s)", in_order), code), collapse = "\n")
}

# deparse writes a line break in a string as \n, so indenting changes no text.
keep_block <- function(opening, lines, closing) {
  paste(c(opening, paste0("    ", gsub("\n", "\n    ", lines, fixed = TRUE)), closing), collapse = "\n")
}

keep_text <- function(value) {
  exactly <- c("keepInteger", "keepNA", "niceNames", "showAttributes", "digits17")
  text <- paste(deparse(value, 90L, TRUE, exactly), collapse = "\n")
  sub("^function \\(", "function(", gsub(" \n", "\n", gsub("\\) \n *", ") ", text)))
}

keep_value <- function(value, found) {
  if (is.primitive(value)) return(keep_text(value))
  if (is.function(value) && isNamespace(environment(value))) {
    home <- environment(value)
    name <- Find(function(each) identical(home[[each]], value), sort(getNamespaceExports(home)))
    if (!is.null(name)) return(keep_text(call("::", as.name(getNamespaceName(home)), as.name(name))))
  }
  if (is.function(value) && !is.object(value)) {
    return(keep_with_its_variables(value, call("function", formals(value), body(value)), found))
  }
  if (inherits(value, "formula") && !inherits(value, "terms")) {
    return(keep_with_its_variables(value, `attributes<-`(value, NULL), found))
  }
  if (is.list(value) && !is.object(value) && any(vapply(value, is.function, NA))) {
    labels <- if (is.null(names(value))) "" else ifelse(nzchar(names(value)), keep_name(names(value), " = "), "")
    entries <- paste0(labels, vapply(value, keep_value, "", found), collapse = ",\n")
    return(keep_block("list(", entries, ")"))
  }
  is_plain <- is.null(value) || is.atomic(value) ||
    (is.list(value) && !is.object(value) && all(vapply(value, is.atomic, NA)))
  if (is_plain && length(unlist(value)) <= KEEP_INLINE) keep_text(value) else found$store(value)
}

keep_name <- function(names, after) {
  paste0(vapply(names, function(name) deparse(as.name(name), backtick = TRUE), ""), after)
}

keep_with_its_variables <- function(value, code, found) {
  own <- character()
  for (name in keep_free_names(code, found$columns)) {
    home <- environment(value)
    while (is.environment(home) && !identical(home, emptyenv()) && !exists(name, home, inherits = FALSE)) {
      home <- parent.env(home)
    }
    if (!is.environment(home) || identical(home, emptyenv())) next
    place <- environmentName(home)
    if (startsWith(place, "package:")) {
      if (!substring(place, 9) %in% getOption("defaultPackages") && place != "package:methods") {
        found$packages <- c(found$packages, substring(place, 9))
      }
    } else if (!isNamespace(home) && place != "base" && !startsWith(place, "imports:")) {
      own <- c(own, keep_variable(name, home, found))
    }
  }
  text <- keep_text(if (is.function(value)) as.function(c(formals(value), list(body(value)))) else code)
  if (length(own)) keep_block("local({", c(own, text), "})") else text
}

# Its assignment, unless that belongs at the top, or is being written further out.
keep_variable <- function(name, home, found) {
  key <- list(name, home)
  if (any(vapply(found$seen, identical, NA, key))) return(NULL)
  # An argument that was never given has no value.
  value <- tryCatch(list(get(name, home)), error = function(e) NULL)
  if (is.null(value)) return(NULL)
  found$seen <- c(found$seen, list(key))
  line <- paste0(keep_name(name, " <- "), keep_value(value[[1]], found))
  if (identical(home, globalenv())) {
    found$at_top <- c(found$at_top, line)
    return(NULL)
  }
  found$seen <- Filter(function(each) !identical(each, key), found$seen)
  line
}

# The names that code may take from outside. One too many does no harm.
keep_free_names <- function(code, columns) {
  free <- character()
  # Gives the names that are bound once `code` has run.
  walk <- function(code, bound) {
    if (is.symbol(code)) free <<- union(free, setdiff(as.character(code), c(bound, "", "...")))
    if (!is.call(code)) return(bound)
    parts <- as.list(code)
    head <- if (is.symbol(code[[1]])) as.character(code[[1]]) else ""
    if (head %in% c("::", ":::")) return(bound)
    if (head %in% c("$", "@")) return(walk(code[[2]], bound))
    if (head %in% c("<-", "=") && is.symbol(code[[2]])) {
      return(c(walk(code[[3]], bound), as.character(code[[2]])))
    }
    if (head == "{") return(Reduce(function(bound, part) walk(part, bound), parts[-1], bound))
    inner <- switch(head, "function" = names(code[[2]]), "for" = as.character(code[[2]]), "~" = columns)
    if (head == "function") parts <- c(as.list(code[[2]]), list(code[[3]]))
    # As in sapply(d, "mean") and do.call("fit", ...).
    is_name <- function(x) is.character(x) && length(x) == 1 && !is.na(x) && make.names(x) == x
    if (grepl("apply$|^do[.]call$|^get$|^match[.]fun$", head)) {
      for (text in Filter(is_name, parts)) walk(as.name(text), bound)
    }
    for (j in seq_along(parts)) if (!identical(parts[[j]], quote(expr = ))) walk(parts[[j]], c(bound, inner))
    bound
  }
  walk(code, character())
  free
}
