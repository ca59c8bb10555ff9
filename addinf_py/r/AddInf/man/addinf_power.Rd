\name{addinf_power}
\alias{addinf_power}
\alias{plot.addinf_power}
\title{The Power of a Study that Will Use Outside Information}
\description{
  Helps to plan a study that \code{\link{addinf_combine}} will analyse. It shows how much power the
  study gains from its sources, and what happens to the type I error if a source is biased.

  This is the function \code{power} of addinf-py. The original AddInf has nothing like it.
}
\usage{
addinf_power(dd, theta.f, Add.Inf = NULL, effect, n, drift = 0, ..., strata = NULL,
             cluster = NULL, alpha = 0.025, alternative = "greater", conditional = FALSE,
             null = NULL, source = NULL, nboots = 2000)

\method{plot}{addinf_power}(x, ...)
}
\arguments{
  \item{dd}{A pilot: real or simulated data that look like the planned study's. The variances, the
    correlations and the proportion of rows in each arm are taken from it, so a large pilot is best.
    For an odds or hazard ratio, the pilot should have about the planned effect.}
  \item{theta.f, Add.Inf, strata, cluster, nboots}{As for \code{\link{addinf_combine}}.
    \code{theta.f} must return one number.}
  \item{effect}{The effect to detect: the true value minus the null value, on the scale of
    \code{theta.f}. For a log odds ratio and an odds ratio of 2, give \code{log(2)}.}
  \item{n}{One or more study sizes, each the number of rows in all arms together. Clusters keep the
    size that they have in the pilot.}
  \item{drift}{One or more biases that a source might have, in the source's own units. A positive
    drift means that the source tends to report too high a figure.}
  \item{...}{Further arguments for \code{theta.f}. For \code{plot}, graphical arguments.}
  \item{alpha}{The significance level. For a two-sided test, it is the total of both sides.}
  \item{alternative}{\code{"greater"}, \code{"less"} or \code{"two.sided"}.}
  \item{conditional}{\code{FALSE} averages over the figures that the sources might have reported.
    \code{TRUE} keeps each source at the figure that it did report. \code{drift} is then the whole
    error of that figure, both bias and chance.}
  \item{null}{The value under the null hypothesis. It is needed only for a single proportion, whose
    variance depends on it.}
  \item{source}{Which outside figure drifts, if there are several. Give its row name in
    \code{Add.Inf}, or its position in \code{unlist(Add.Inf$Means)}.}
  \item{x}{A result of \code{addinf_power}.}
}
\value{
  A data frame with a row for each combination of \code{n} and \code{drift}, and these further columns.
  \item{power}{The chance of a significant result if the effect is as given.}
  \item{type.I.error}{The chance of a significant result if there is no effect.}
  \item{power.alone}{The power without the sources.}
  \item{bias}{The bias of the estimate.}
  \item{mse.ratio}{The estimate's mean squared error with the sources, divided by that without them.}
}
\examples{
# A quarter of 500 past controls were cured. What would a new trial gain from them?
pilot <- data.frame(arm = rep(0:1, each = 100), cured = c(1, 0, 0, 0))
past <- data.frame(Means = 0.25, Vars = 0.25 * 0.75 / 500, Biases = 1)
past$Functions <- list(function(d) mean(d$cured[d$arm == 0]))
difference <- function(d) mean(d$cured[d$arm == 1]) - mean(d$cured[d$arm == 0])
set.seed(1)
plan <- addinf_power(pilot, difference, past, effect = 0.2, n = c(100, 160), drift = c(-0.1, 0, 0.1))
plan
plot(plan)
}
