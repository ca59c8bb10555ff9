# Reaching the port.

session <- new.env()

.onLoad <- function(libname, pkgname) {
  session$count <- session$depth <- 0
  session$checks <- nzchar(Sys.getenv("ADDINF_PY_CHECK"))
  if (session$checks) watch_set_seed()
}

connect <- function() {
  # Without no-delay, which R has had since 4.1, the end of a long message waits 40 ms.
  link <- do.call(socketConnection, c(
    list("127.0.0.1", as.integer(Sys.getenv("ADDINF_PY_PORT")), open = "r+b", blocking = TRUE),
    timeout = 30L * 24L * 3600L, options = if (getRversion() >= "4.1.0") "no-delay"
  ))
  writeBin(charToRaw(Sys.getenv("ADDINF_PY_TOKEN")), link)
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
