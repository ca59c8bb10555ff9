\name{MVAR}
\alias{MVAR}
\alias{MMSE}
\title{Sharpen an Estimate with Outside Figures}
\description{
  Moves an estimate by the gap between outside figures and the same statistics on your own data,
  with weights from a bootstrap. \code{MVAR} trusts every source, and minimises the variance.
  \code{MMSE} discounts a source that is flagged as possibly biased, the more the larger its gap.
}
\usage{
MVAR(dd, theta.f, Add.Inf, nboots = 500, eig.cutoff = 0.9, ...)
MMSE(dd, theta.f, Add.Inf, nboots = 500, eig.cutoff = 0.9, nsims = 1000, ...)
}
\arguments{
  \item{dd}{A data frame or a matrix. Its rows are resampled.}
  \item{theta.f}{A function of the data that gives the number, or the numbers, to estimate.}
  \item{Add.Inf}{A data frame with a row per source: its figure in \code{Means}, that figure's
    variance in \code{Vars}, and in \code{Functions} the function that gives the same figure on your
    data. In \code{Biases}, 0 tells \code{MMSE} to trust the source. A source of several figures
    has a vector and a covariance matrix, in list columns.}
  \item{nboots}{The number of resamples.}
  \item{eig.cutoff}{The share of the gaps' total variance to keep when their covariance is
    inverted. It depends on units; 1 keeps every source.}
  \item{nsims}{The number of simulated estimates. Version 2019 has no such argument.}
  \item{...}{Further arguments of \code{theta.f}.}
}
\value{
  A list.
  \item{Theta.Est}{The estimate, as a matrix of one column.}
  \item{Theta.Est.Var}{Its covariance matrix. \code{MMSE} of version 2022 lacks it.}
  \item{Theta.Hat, Theta.Hat.Var}{The estimate from your data alone, and its covariance.}
  \item{Theta.Est.sims}{From \code{MMSE} of version 2022: a simulated estimate in each row.}
}
\note{
  \command{addinf install} gives version 2022 of the original, and \command{--addinf 2019} that of
  the paper, whose variances are too small by a factor of \code{nrow(dd)}.
}
\seealso{\code{\link{addinf_combine}} for an interval; \link{AddInf} for speed and options.}
\examples{
# Another study found a mean speed of 16, with a standard error of 0.2.
info <- data.frame(Means = 16, Vars = 0.2^2)
info$Functions <- list(function(d) mean(d$speed))
set.seed(1)
MVAR(cars, function(d) mean(d$dist), info)
}
