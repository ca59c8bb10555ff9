\name{addinf_combine}
\alias{addinf_combine}
\title{An Estimate with Outside Information, its Interval and its P-Value}
\description{
  Takes the same data, statistic and table as \code{\link{MVAR}}, and gives what \code{combine} of
  addinf-py does. The original has no such function. The result does not depend on units, and the
  interval allows for skewness and for sources that may be biased.
}
\usage{
addinf_combine(dd, theta.f, Add.Inf, nboots = 2000, level = 0.95, null = 0, ...)
}
\arguments{
  \item{dd, theta.f, nboots, ...}{As for \code{\link{MVAR}}.}
  \item{Add.Inf}{As for \code{\link{MVAR}}. A source is trusted unless \code{Biases} flags it.
    Named \code{Means} are paired with the values of their function by name.}
  \item{level}{The confidence level.}
  \item{null}{The value that the two-sided p-value tests.}
}
\value{
  A data frame with a row for each number that \code{theta.f} gives, and the columns
  \code{estimate}, \code{std.error}, \code{conf.low}, \code{conf.high} and \code{p.value}.
}
\examples{
info <- data.frame(Means = 16, Vars = 0.2^2)
info$Functions <- list(function(d) mean(d$speed))
set.seed(1)
addinf_combine(cars, function(d) mean(d$dist), info, null = 40)
}
