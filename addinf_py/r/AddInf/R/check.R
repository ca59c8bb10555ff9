# One call on both sides, from the same state of the random stream.

on_both_sides <- function(call, port, call_with, frame) {
  # A call from inside a statistic stays on the side that is running.
  if (identical(session$side, "port") || identical(session$side, "plain")) return(port(call))
  if (identical(session$side, "original")) return(call_with(original(call$name)))
  if (RNGkind()[2] == "Box-Muller") {
    stop("This command runs each call twice from the same random state, which the RNGkind Box-Muller ",
         "does not allow. Use another normal.kind, or use `addinf run`.", call. = FALSE)
  }
  # An argument that draws must do so once, before either side starts.
  if (call$name != "MMSE2") {
    force(frame$theta.f)
    eval(quote(for (i in seq_len(...length())) try(...elt(i), silent = TRUE)), frame)
    mget(c("nboots", "eig.cutoff", "nsims"), frame, ifnotfound = list(NULL))
  }
  code <- paste(trimws(deparse(without_data(call$code, call$name), 500L, nlines = 8L)), collapse = " ")
  report <- list(
    request = "compare", name = call$name, id = call$id, r_version = R.version.string,
    kinds = RNGkind(), seed = session$seed, code = code
  )
  on.exit(session$side <- NULL)
  is_porting <- !is.na(session$keeps)
  if (is_porting) {
    session$side <- "port"
    report$place <- keep_place(code)
    if (!keep_another(report$place)) return(port(call))
    tell(list(request = "keep", id = call$id))
    report$kept <- tryCatch(keep_call(call, frame), error = function(e) list(error = conditionMessage(e)))
  }
  state <- function() if (call$name != "MMSE2") random_seed()
  start <- state()
  report["start"] <- list(start)
  report$was_left <- TRUE
  on.exit(tell(report), add = TRUE)
  attempt <- function(side, work) {
    session$side <- side
    if (!is.null(start)) set_random_seed(start)
    outcome <- with_warnings_held(work, state)
    report[[side]] <<- c(described(outcome$value), list(warnings = outcome$texts, end = state()))
    c(outcome, list(end = state()))
  }

  # A statistic can change a data.table in place, and the original must find it as it was.
  untouched <- if (inherits(frame$dd, "data.table")) data.table::copy(frame$dd)
  kept <- attempt("port", port(call))
  if (is_porting && !inherits(kept$value, "error")) report$draws <- keep_draws(start, frame, report)
  report$changes_data <- !is.null(untouched) && !identical(c(untouched), c(frame$dd))
  theirs <- if (!is.null(original(call$name))) {
    if (!is.null(untouched)) frame$dd <- untouched
    attempt("original", call_with(original(call$name)))
  } else if (is_porting && !report$changes_data) {
    attempt("plain", plainly(port, call))
  }
  # The script goes on with the original's answer, so that later calls are R's own too.
  if (!is.null(theirs) && (!inherits(theirs$value, "error") || inherits(kept$value, "error"))) {
    kept <- theirs
  }
  # A handler may leave the call at a warning, and then finds the stream where it stood.
  session$side <- NULL
  for (held in kept$held) {
    if (!is.null(held$state)) set_random_seed(held$state)
    warning(held$warning)
  }
  report$was_left <- FALSE
  if (!is.null(kept$end)) set_random_seed(kept$end)
  if (inherits(kept$value, "error")) stop(kept$value)
  kept$value
}

# The script's handlers must meet the warnings of one side only, and after both sides have run.
with_warnings_held <- function(work, state) {
  texts <- character()
  held <- list()
  hold <- function(w) {
    texts[length(texts) + 1] <<- paste(conditionMessage(w), collapse = " ")
    # Under warn = 2 it must become an error here, where the statistic may catch it.
    if (getOption("warn") < 2 && !is.null(findRestart("muffleWarning"))) {
      held[[length(held) + 1]] <<- list(warning = w, state = state())
      invokeRestart("muffleWarning")
    }
  }
  value <- tryCatch(withCallingHandlers(work, warning = hold), error = identity)
  list(value = value, texts = texts, held = held)
}

# For want of the original: the same call once more, with R evaluating every statistic.
plainly <- function(port, call) {
  before <- options(addinf.plain = TRUE)
  # To the port it is a call within the script's, and so not one more of those.
  session$depth <- session$depth + 1
  on.exit({
    options(before)
    session$depth <- session$depth - 1
  })
  port(replace(call, "id", paste(call$id, "plain")))
}

original <- function(name) {
  file <- Sys.getenv("ADDINF_PY_ORIGINAL")
  if (is.null(session$original) && nzchar(file)) session$original <- readRDS(file)
  session$original[[name]]
}

described <- function(value) {
  if (inherits(value, "error")) return(list(error = conditionMessage(value)))
  list(entries = lapply(value, function(x) {
    list(values = x, names = as.character(c(names(x), unlist(dimnames(x)))))
  }))
}

# The report names the seed, which cannot be read back from the stream's state.
# startup.R puts this in the place of set.seed.
watching <- function(set_seed) {
  force(set_seed)
  function(seed, ...) {
    set_seed(seed, ...)
    if (is.null(session$side)) session$seed <- if (!is.null(seed)) as.character(as.integer(seed[1]))
    invisible()
  }
}

# do.call puts the values themselves into a call, and data must not reach a recording or a report.
without_data <- function(code, name = NULL) {
  if (is.call(code)) {
    if (!is.null(name) && is.function(code[[1]])) code[[1]] <- as.name(name)
    if (identical(code[[1]], quote(`function`))) return(code)
    return(as.call(lapply(code, without_data)))
  }
  is_short <- is.null(code) || is.symbol(code) || (is.atomic(code) && length(code) == 1)
  if (is_short) code else as.name(sprintf("<%s>", class(code)[1]))
}
