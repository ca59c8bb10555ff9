# Reaching the port: that of `addinf run` if the process descends from it, or else one of our own.

session <- new.env()

# Under `addinf run` this happens before R has loaded any package but base.
.onLoad <- function(libname, pkgname) {
  session$count <- session$depth <- 0
  session$owner <- Sys.getpid()
  session$folder <- normalizePath(file.path(libname, pkgname))
  # Without no-delay, which R has had since 4.1, the end of a long message waits 40 ms.
  session$socket_options <- if (getRversion() >= "4.1.0") "no-delay"
  session$checks <- nzchar(Sys.getenv("ADDINF_PY_CHECK"))
  # How many calls of a loop `addinf port` keeps; NA under any other command.
  session$keeps <- as.integer(Sys.getenv("ADDINF_PY_KEEP"))
  if (!is.na(session$keeps)) keep_count_of_statements()
}

.onAttach <- function(libname, pkgname) {
  if (interactive()) packageStartupMessage("This is addinf-py, a port of AddInf to Python. See ?AddInf.")
}

connect <- function() {
  if (nzchar(Sys.getenv("ADDINF_PY_PORT"))) return(connect_to_the_run())
  link <- if (has_own_port()) open_link(session$port)
  if (is.null(link)) {
    session$port <- take_port()
    link <- open_link(session$port)
  }
  if (is.null(link)) {
    stop("AddInf started Python, but cannot connect to it on 127.0.0.1. Check that no firewall ",
         "blocks connections within this machine.", call. = FALSE)
  }
  link
}

connect_to_the_run <- function() {
  link <- open_link(list(number = Sys.getenv("ADDINF_PY_PORT"), token = Sys.getenv("ADDINF_PY_TOKEN")))
  if (is.null(link)) {
    # Not an error, which a simulation would catch, and go on to fill its results with NA.
    cat("addinf: error: the run that this R process belongs to has ended.\n", file = stderr())
    tools::pskill(Sys.getpid())
  }
  link
}

# NULL if nothing listens there.
open_link <- function(port) {
  arguments <- c(
    list("127.0.0.1", as.integer(port$number), open = "r+b", blocking = TRUE),
    timeout = 30L * 24L * 3600L, options = session$socket_options
  )
  # R warns before it fails to connect. A failure with no warning, such as having no connection
  # left, is the script's to see.
  was_refused <- FALSE
  link <- tryCatch(
    withCallingHandlers(do.call(socketConnection, arguments), warning = function(w) {
      was_refused <<- TRUE
      invokeRestart("muffleWarning")
    }),
    error = function(e) if (!was_refused) stop(e)
  )
  if (!is.null(link)) writeBin(charToRaw(port$token), link)
  link
}

tell <- function(message) {
  link <- connect()
  on.exit(close(link))
  send(link, message)
  receive(link)
}

relay_warnings <- function(texts, call) {
  for (text in texts) warning(warningCondition(text, class = "addinf_warning", call = call$code))
}

# What the port has to say on a call that the original answers in silence. Any condition would change
# the course of a script that catches it, so this goes to the console, once. Only a script that
# names our class, and so was written for the port, gets a warning.
relay_advice <- function(texts, call) {
  if (!length(texts)) return()
  if (any(vapply(sys.calls(), names_our_class, NA))) return(relay_warnings(texts, call))
  for (text in setdiff(texts, session$advised)) cat("addinf: warning: ", text, "\n", sep = "", file = stderr())
  session$advised <- union(session$advised, texts)
}

# As tryCatch(addinf_warning = ) and expect_warning(class = "addinf_warning") do.
names_our_class <- function(code) {
  "addinf_warning" %in% names(code) || any(vapply(as.list(code), identical, NA, "addinf_warning"))
}
