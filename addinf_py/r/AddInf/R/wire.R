# Messages to and from the port, in the format that _link/wire.py describes.

holds_numbers <- function(x) is.double(x) || is.logical(x) || (is.integer(x) && !is.factor(x))

send <- function(link, message) {
  integers <- doubles <- texts <- list()
  add <- function(x) {
    if (is.object(x) && (isS4(x) || is.data.frame(x))) x <- as.matrix(x)
    integers[[length(integers) + 1L]] <<- if (is.null(x)) {
      c(0L, 0L)
    } else if (is.list(x)) {
      c(1L, length(x))
    } else if (holds_numbers(x)) {
      shape <- if (is.null(dim(x))) length(x) else dim(x)
      are_integers <- is.integer(x) && !is.object(x)
      if (!are_integers) doubles[[length(doubles) + 1L]] <<- as.double(unclass(x))
      c(if (are_integers) 3L else 4L, length(shape), shape, if (are_integers) x, use.names = FALSE)
    } else {
      bytes <- lapply(enc2utf8(if (is.character(x)) x else class(x)[1]), charToRaw)
      texts[[length(texts) + 1L]] <<- bytes
      c(2L, length(bytes), lengths(bytes, FALSE))
    }
    if (is.list(x)) for (part in c(list(names(x)), lapply(x, identity))) add(part)
  }
  add(message)
  parts <- list(
    as.double(unlist(doubles)), unlist(integers), as.raw(unlist(texts, use.names = FALSE))
  )
  writeBin(unlist(lapply(c(list(as.double(lengths(parts))), parts), writeBin, raw())), link)
}

receive <- function(link) {
  read <- function(what, n) {
    values <- readBin(link, what, n)
    if (length(values) < n) stop("AddInf has lost its connection to Python.", call. = FALSE)
    values
  }
  sizes <- read("double", 3)
  doubles <- in_turn(read("double", sizes[1]))
  integers <- in_turn(read("integer", sizes[2]))
  bytes <- in_turn(read("raw", sizes[3]))
  next_value <- function() {
    head <- integers(2)
    if (head[1] == 0) return(NULL)
    if (head[1] == 1) {
      names <- next_value()
      return(`names<-`(lapply(seq_len(head[2]), function(i) next_value()), names))
    }
    sizes <- integers(head[2])
    if (head[1] == 2) return(`Encoding<-`(vapply(sizes, function(n) rawToChar(bytes(n)), ""), "UTF-8"))
    values <- if (head[1] == 3) integers(prod(sizes)) else doubles(prod(sizes))
    if (length(sizes) > 1) dim(values) <- sizes
    values
  }
  next_value()
}

# A function that gives the next `count` of the values.
in_turn <- function(values) {
  force(values)
  taken <- 0
  function(count) {
    taken <<- taken + count
    values[seq.int(to = taken, length.out = count)]
  }
}
