\name{AddInf-package}
\alias{AddInf-package}
\alias{AddInf}
\alias{addinf.plain}
\alias{addinf.jobs}
\docType{package}
\title{Estimation with Outside Information, Computed by addinf-py}
\description{
  AddInf makes an estimate more precise by using figures from outside your data, such as the result
  of an earlier study. This package replaces Sergey Tarima's original. The Python package addinf-py
  does its computing, and messages call that \dQuote{the port}.

  \code{\link{MVAR}}, \code{\link{MMSE}} and \code{\link{MMSE2}} take the original's arguments, and
  give the same numbers for the same seed. Two functions are new: \code{\link{addinf_combine}} gives
  a confidence interval and a p-value, and \code{\link{addinf_power}} plans a study.
}
\details{
  The first call starts Python in the background. That process answers only this R session, and
  ends with it. After you upgrade addinf-py or move its Python, run \command{addinf install} in a
  terminal again, and restart R.

  To compare this package with the original on your own script, run
  \command{addinf check script.R} in a terminal.
}
\section{Warnings}{
  In a few cases, such as data with one column, this package differs from the original on purpose.
  It then prints a line that begins with \samp{addinf: warning:}, once in a session. The line is not
  an R warning, because a new warning could change the result of a script that catches warnings.

  To handle the line as a warning, name its class:
  \code{tryCatch(MVAR(...), addinf_warning = handler)}. To silence it, use
  \code{suppressWarnings(MVAR(...), classes = "addinf_warning")}.
}
\section{Speed}{
  The package reads the code of each function that you pass. If it recognises all of the code, it
  computes the function on all resamples at once, which is much faster. It recognises the usual
  summaries, summaries by group, correlations, survival curves, and the coefficients and predictions
  of regressions. R evaluates any other function, and any resample that would give a warning or an
  error.

  To have R evaluate everything, set \code{options(addinf.plain = TRUE)}. If that option is not set,
  the environment variable \env{ADDINF_PY_PLAIN=1} does the same.

  To spread the functions that R evaluates over four cores, set \code{options(addinf.jobs = 4)}. The
  results stay the same. This option has no effect on Windows.
}
\references{
  See \code{citation("AddInf")}.
}
