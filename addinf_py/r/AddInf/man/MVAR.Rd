\name{MVAR}
\alias{MVAR}
\alias{MMSE}
\title{Improve an Estimate with Outside Figures}
\description{
  A source, such as an earlier study, reports a figure that you can also compute on your own data.
  The gap between the two shows in which direction your sample is off by chance. These functions use
  that gap to correct an estimate, with weights that come from a bootstrap.

  \code{MVAR} trusts every source, and minimises the variance of the estimate. \code{MMSE} allows
  that a source may be biased, and aims at the smallest mean squared error. The further such a
  source is from your data, the less weight it gets.
}
\usage{
MVAR(dd, theta.f, Add.Inf, nboots = 500, eig.cutoff = 0.9, ...)
MMSE(dd, theta.f, Add.Inf, nboots = 500, eig.cutoff = 0.9, nsims = 1000, ...)
}
\arguments{
  \item{dd}{Your data: a data frame or a matrix, with one row per observation.}
  \item{theta.f}{What to estimate: a function that takes the data and returns a number or a vector.}
  \item{Add.Inf}{The sources: a data frame with one row for each. See \sQuote{Details}.}
  \item{nboots}{The number of bootstrap resamples.}
  \item{eig.cutoff}{With several outside figures, only the principal components that make up this
    share of the gaps' total variance are used. The default can drop a source whose numbers are small
    beside another's. Give 1 to keep every source.}
  \item{nsims}{The number of simulated estimates. Version 2019 has no such argument.}
  \item{...}{Further arguments for \code{theta.f}.}
}
\details{
  \code{Add.Inf} has these columns.
  \describe{
    \item{\code{Means}}{The figure that the source reports. It need not be a mean.}
    \item{\code{Vars}}{The variance of that figure, which is its squared standard error.}
    \item{\code{Functions}}{A list of functions. Each computes its source's figure on your data.}
    \item{\code{Biases}}{For \code{MMSE} only: 1 if the source may be biased, and 0 if you trust it.
      Without this column, every source counts as possibly biased.}
  }
  If a source reports several figures, make \code{Means} and \code{Vars} list columns. The source
  then has a vector in \code{Means}, and a covariance matrix in \code{Vars}.
}
\value{
  A list with these entries.
  \item{Theta.Est}{The estimate with the sources, as a matrix of one column.}
  \item{Theta.Est.Var}{Its covariance matrix. \code{MMSE} of version 2022 does not return it.}
  \item{Theta.Hat, Theta.Hat.Var}{The estimate from your data alone, and its covariance matrix.}
  \item{Theta.Est.sims}{From \code{MMSE} of version 2022 only: one simulated estimate in each row.}
}
\note{
  The original has two versions that give different numbers. \command{addinf install} follows
  version 2022. \command{addinf install --addinf 2019} follows the version that the paper used, whose
  variances are too small by a factor of \code{nrow(dd)}.
}
\seealso{
  \code{\link{addinf_combine}} for a confidence interval, and \link{AddInf} for speed and options.
}
\examples{
# We want the mean stopping distance of cars, which is related to their speed.
# Another study found a mean speed of 16, with a standard error of 0.2.
info <- data.frame(Means = 16, Vars = 0.2^2)
info$Functions <- list(function(d) mean(d$speed))
set.seed(1)
MVAR(cars, function(d) mean(d$dist), info)
}
