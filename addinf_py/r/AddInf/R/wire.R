# Messages to and from the port, in the format that _wire.py describes.

send <- function(link, message) writeBin(encode(message), link)

holds_numbers <- function(x) typeof(x) %in% c("double", "integer", "logical") && !is.factor(x)

encode <- function(x) {
  integers <- function(...) writeBin(as.integer(c(...)), raw())
  if (isS4(x) || is.data.frame(x)) x <- as.matrix(x)
  if (is.null(x)) return(integers(0, 0))
  if (is.list(x)) {
    return(c(integers(1, length(x)), encode(names(x)), unlist(lapply(x, encode), use.names = FALSE)))
  }
  if (holds_numbers(x)) {
    shape <- if (is.null(dim(x))) length(x) else dim(x)
    if (is.integer(x) && !is.object(x)) return(c(integers(3, length(shape), shape), integers(x)))
    return(c(integers(4, length(shape), shape), writeBin(as.double(unclass(x)), raw())))
  }
  texts <- lapply(enc2utf8(if (is.character(x)) x else class(x)[1]), charToRaw)
  c(integers(2, length(texts), lengths(texts)), unlist(texts, use.names = FALSE))
}

receive <- function(link) {
  read <- function(what, n) {
    values <- readBin(link, what, n)
    if (length(values) < n) stop("The link to the port has closed.", call. = FALSE)
    values
  }
  head <- read("integer", 2)
  if (head[1] == 0) return(NULL)
  if (head[1] == 1) {
    names <- receive(link)
    return(structure(lapply(seq_len(head[2]), function(i) receive(link)), names = names))
  }
  sizes <- read("integer", head[2])
  if (head[1] == 2) {
    return(`Encoding<-`(vapply(sizes, function(n) rawToChar(read("raw", n)), ""), "UTF-8"))
  }
  values <- read(if (head[1] == 3) "integer" else "double", prod(sizes))
  if (length(sizes) > 1) dim(values) <- sizes
  values
}
