# The original's functions, with its arguments. The dots travel inside closures, because a helper's
# own arguments could match them by an abbreviation.

MVAR <- function(dd, theta.f, Add.Inf, nboots = 500, eig.cutoff = 0.9, ...) {
  settings <- list(nboots = nboots, eig.cutoff = eig.cutoff)
  answer("MVAR", resampled(dd, function(dd) theta.f(dd, ...), Add.Inf, settings), function(f) {
    f(dd = dd, theta.f = theta.f, Add.Inf = Add.Inf, nboots = nboots, eig.cutoff = eig.cutoff, ...)
  })
}

MMSE <- if (Sys.getenv("ADDINF_PY_VERSION") == "2019") {
  function(dd, theta.f, Add.Inf, nboots = 500, eig.cutoff = 0.9, ...) {
    settings <- list(nboots = nboots, eig.cutoff = eig.cutoff)
    answer("MMSE", resampled(dd, function(dd) theta.f(dd, ...), Add.Inf, settings), function(f) {
      f(dd = dd, theta.f = theta.f, Add.Inf = Add.Inf, nboots = nboots, eig.cutoff = eig.cutoff,
        ...)
    })
  }
} else {
  function(dd, theta.f, Add.Inf, nboots = 500, eig.cutoff = 0.9, nsims = 1000, ...) {
    settings <- list(nboots = nboots, eig.cutoff = eig.cutoff, nsims = nsims)
    answer("MMSE", resampled(dd, function(dd) theta.f(dd, ...), Add.Inf, settings), function(f) {
      f(dd = dd, theta.f = theta.f, Add.Inf = Add.Inf, nboots = nboots, eig.cutoff = eig.cutoff,
        nsims = nsims, ...)
    })
  }
}

MMSE2 <- function(K, c, Add.Inf, thetahat, betahat, eig.cutoff = 1) {
  given <- list(K = K, c = c, thetahat = thetahat, betahat = betahat, eig.cutoff = eig.cutoff)
  answer("MMSE2", known(given, Add.Inf), function(f) f(K, c, Add.Inf, thetahat, betahat, eig.cutoff))
}

session <- new.env()

.onLoad <- function(libname, pkgname) {
  session$count <- 0
  session$checks <- nzchar(Sys.getenv("ADDINF_PY_CHECK"))
  if (session$checks) watch_set_seed()
}

# `port` is a function of the call, and `call_with` calls the original with the same arguments.
answer <- function(name, port, call_with) {
  session$count <- session$count + 1
  call <- list(name = name, id = paste(Sys.getpid(), session$count), code = sys.call(-1))
  force(port)
  if (session$checks) on_both_sides(call, port, call_with, parent.frame()) else port(call)
}

random_seed <- function() {
  if (is.null(globalenv()$.Random.seed)) set.seed(NULL)
  globalenv()$.Random.seed
}

set_random_seed <- function(seed) assign(".Random.seed", seed, envir = globalenv())
