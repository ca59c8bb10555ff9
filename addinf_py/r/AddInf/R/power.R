# The port's `power`, on the original's arguments.

addinf_power <- function(dd, theta.f, Add.Inf = NULL, effect, n, drift = 0, ..., strata = NULL,
                         cluster = NULL, alpha = 0.025, alternative = "greater", conditional = FALSE,
                         null = NULL, source = NULL, nboots = 2000) {
  if (!isTRUE(conditional) && !isFALSE(conditional)) stop("conditional must be TRUE or FALSE.", call. = FALSE)
  asked <- list(
    effect = effect, n = n, drift = drift, alpha = alpha, alternative = as_alternative(alternative),
    conditional = conditional, null = null, nboots = nboots, source = place_of_source(source, Add.Inf, drift)
  )
  finish <- function(entries, observed, sources) {
    structure(data.frame(entries), alpha = alpha, class = c("addinf_power", "data.frame"))
  }
  port <- study(dd, function(dd) theta.f(dd, ...), Add.Inf, function() asked, strata, cluster, finish)
  answer("addinf_power", port, NULL)
}

# Among all the numbers that the sources report.
place_of_source <- function(source, table, drift) {
  sizes <- lengths(as.list(if (is.list(table)) table$Means))
  if (is.null(source) && (sum(sizes) < 2 || isTRUE(all(drift == 0)))) return(NULL)
  names <- if (length(sizes)) rep(source_names(table), sizes)
  place <- if (is.character(source)) which(names %in% source) else source
  if (length(place) != 1 || !place %in% seq_along(names)) {
    stop("source must say which outside figure drifts. Give its position among the ", length(names),
         " numbers in Add.Inf$Means, or the name of its row if that row has only one number.", call. = FALSE)
  }
  place
}

plot.addinf_power <- function(x, ...) {
  if (!all(c("n", "drift", "power", "power.alone", "type.I.error") %in% names(x))) return(NextMethod())
  along <- if (length(unique(x$drift)) > 1) "drift" else "n"
  x <- x[order(x[[along]]), ]
  curves <- split(x, if (along == "drift") x$n else x$drift)
  colours <- grDevices::hcl.colors(length(curves), "Dark 3")
  before <- graphics::par(mfrow = c(1, 2))
  on.exit(graphics::par(before))
  panel <- function(column, label, heights) {
    frame <- list(x = range(x[[along]]), y = heights, type = "n", ylab = label,
                  xlab = if (along == "drift") "drift: the source's bias" else "n: rows in the study")
    do.call(graphics::plot, utils::modifyList(frame, list(...)))
    draw(column, type = "o", pch = 20, lwd = 2)
  }
  draw <- function(column, ...) {
    for (k in seq_along(curves)) graphics::lines(curves[[k]][[along]], curves[[k]][[column]], col = colours[k], ...)
  }
  panel("power", "power (dashed: data alone)", 0:1)
  draw("power.alone", lty = 2)
  panel("type.I.error", "type I error (dotted: alpha)", range(0, 1.3 * x$type.I.error, 2 * attr(x, "alpha")))
  graphics::abline(h = attr(x, "alpha"), lty = 3)
  corner <- if (x$type.I.error[1] > x$type.I.error[nrow(x)]) "topright" else "topleft"
  graphics::legend(corner, paste(setdiff(c("n", "drift"), along), "=", names(curves)), col = colours, lwd = 2, bty = "n")
  invisible(x)
}
