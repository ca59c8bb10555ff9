# R's half of a call to the port. The data and the statistics stay here, and run on the script's
# own stack, so its errors, warnings and handlers behave as they do with the original.

resampled <- function(dd, target, table, settings) {
  columns <- outside_columns(table)
  force(dd)
  statistics <- c(list(target), as.list(table$Functions))
  labels <- c("theta.f", sprintf("Add.Inf$Functions[[%d]]", seq_along(statistics[-1])))

  function(call) {
    refuse <- function(...) stop(simpleError(paste0(...), call$code))
    if (length(dim(dd)) != 2) refuse("dd must be a data frame or a matrix.")
    for (k in which(!vapply(statistics, is.function, NA))) refuse(labels[k], " must be a function.")

    # Where a statistic is running, for the note that follows an error.
    running <- NULL
    on.exit(if (!is.null(running)) tell(list(
      request = "left", label = labels[running[1]], resample = running[2]
    )))
    evaluate <- function(data, resample) {
      values <- vector("list", length(statistics))
      for (k in seq_along(statistics)) {
        running <<- c(k, resample)
        statistic <- statistics[[k]]
        value <- statistic(data)
        if (!holds_numbers(value) || !length(value)) {
          refuse(labels[k], " must give a number or a vector of numbers; got ", class(value)[1], ".")
        }
        values[[k]] <- value
      }
      running <<- NULL
      values
    }

    observed <- evaluate(dd, 0)
    sizes <- lengths(observed)
    evaluate_each <- function(order) {
      values <- matrix(0, sum(sizes), order$count)
      for (j in seq_len(order$count)) {
        # R draws too, so that a statistic finds the stream where the original would leave it.
        rows <- sample.int(nrow(dd), replace = TRUE)
        if (!is.null(order$rows)) rows <- order$rows[, j]
        seed <- random_seed()
        found <- evaluate(dd[rows, , drop = FALSE], order$done + j)
        for (k in which(lengths(found) != sizes)) {
          if (!all(is.na(found[[k]]))) {
            refuse(labels[k], " gave ", length(found[[k]]), " value(s) on resample ",
                   order$done + j, " but ", sizes[k], " on the data.")
          }
          found[[k]] <- rep(NA, sizes[k])
        }
        values[, j] <- unlist(found, use.names = FALSE)
        # The later rows were drawn from numbers that a statistic has now used.
        if (!is.null(order$rows) && !identical(random_seed(), seed)) {
          return(list(values = values[, seq_len(j), drop = FALSE], seed = random_seed()))
        }
      }
      list(values = values)
    }

    entries <- converse(call, evaluate_each, c(columns, settings(), list(
      n_rows = nrow(dd), labels = labels, names = names_of(observed[[1]]),
      observed = c(observed[1], lapply(observed[-1], flattened)),
      drops = is.null(dim(dd[c(1, 1), ])), seed = random_seed(),
      is_shaped = length(dim(observed[[1]])) == 1 || NCOL(observed[[1]]) > 1 ||
        inherits(observed[[1]], c("Date", "POSIXct"))
    )))
    as_the_original_gives(entries, observed[[1]])
  }
}

known <- function(given) {
  columns <- outside_columns(given$table)
  given$table <- NULL
  function(call) {
    entries <- converse(call, NULL, c(columns, given, list(names = names_of(given$thetahat))))
    target <- seq_along(given$thetahat)
    entries$Theta.Hat.Var <- given$K[target, target]
    dimnames(entries$Theta.Est.MSE) <- dimnames(entries$Theta.Hat.Var)
    as_the_original_gives(entries, given$thetahat)
  }
}

outside_columns <- function(table) {
  if (!is.list(table)) stop("Add.Inf must be a data frame with a row per source.", call. = FALSE)
  columns <- list(Means = table$Means, Vars = table$Vars, Biases = table$Biases)
  # As the original reads them: whatever does not equal 0 flags a source, NA included.
  if (!is.null(columns$Biases)) columns$Biases <- lapply(columns$Biases, function(x) !(x == 0) %in% TRUE)
  if (!is.null(columns$Means)) columns$Means <- lapply(columns$Means, flattened)
  list(
    table = lapply(Filter(Negate(is.null), columns), function(x) unname(as.list(x))),
    is_frame = is.data.frame(table), vars_are_listed = is.list(table$Vars)
  )
}

flattened <- function(x) if (is.matrix(x)) c(x) else x

names_of <- function(value) if (is.matrix(value)) rownames(value) else names(value)

as_the_original_gives <- function(entries, theta) {
  # The estimate is the target less a column, and has whatever attributes that leaves.
  column <- matrix(0, length(theta))
  attributes(entries$Theta.Est) <- attributes(tryCatch(theta - column, error = function(e) column))
  entries$Theta.Hat <- theta
  if (length(theta) == 1) entries$Theta.Hat.Var <- c(entries$Theta.Hat.Var)
  entries
}

# Send the call, and do what the port asks until it has the result.
converse <- function(call, evaluate_each, arguments) {
  link <- connect()
  on.exit(close(link))
  reply <- c(list(request = "call", name = call$name, id = call$id, depth = session$depth), arguments)
  repeat {
    send(link, reply)
    order <- receive(link)
    if (!is.null(order$end_seed)) set_random_seed(order$end_seed)
    reply <- switch(order$task,
      evaluate = evaluate_each(order),
      normals = stats::rnorm(order$count),
      eigen = lapply(list(stats::var(order$replicates), order$variance), function(x) {
        unclass(eigen(x, symmetric = TRUE))
      }),
      refuse = stop(simpleError(order$message, call$code)),
      finish = return(order$entries)
    )
  }
}
