\name{addinf_combine}
\alias{addinf_combine}
\title{An Estimate with Outside Information, its Confidence Interval and its P-Value}
\description{
  Estimates a statistic from your data and outside figures together, and gives a confidence interval
  and a p-value to report. It takes the same data, function and table as \code{\link{MVAR}}. Its
  result does not depend on units, and its interval allows for skewness and for sources that may be
  biased.

  This is the function \code{combine} of addinf-py. The original AddInf has nothing like it.
}
\usage{
addinf_combine(dd, theta.f, Add.Inf = NULL, nboots = 2000, level = 0.95,
               null = if (ratio) 1 else 0, ..., strata = NULL, cluster = NULL,
               alternative = "two.sided", ratio = FALSE)
}
\arguments{
  \item{dd, theta.f, nboots, ...}{As for \code{\link{MVAR}}.}
  \item{Add.Inf}{The sources, as for \code{\link{MVAR}}, or \code{NULL} to use the data alone. See
    \sQuote{Sources}.}
  \item{level}{The confidence level.}
  \item{null}{The value under the null hypothesis. Give one number, or one for each number that
    \code{theta.f} returns.}
  \item{strata}{Groups within which to resample, such as the arms of a trial. Give a column's name,
    a formula such as \code{~arm}, or a label for each row.}
  \item{cluster}{Groups to resample whole, such as schools or clinics. Give them like
    \code{strata}. You can use both arguments together.}
  \item{alternative}{\code{"greater"} or \code{"less"} gives a one-sided test and interval.}
  \item{ratio}{\code{TRUE} if \code{theta.f} returns the logarithm of a ratio, such as a coefficient
    of a logistic or Cox model. The estimate, the confidence limits and \code{null} are then ratios.
    The standard error stays on the log scale. So do \code{Means} and \code{Vars} of a source whose
    function returns a logarithm.}
}
\section{Sources}{
  A source is trusted unless the table says otherwise. Put 1 in the column \code{Biases} for a source
  that may be biased by any amount. If you know the largest possible bias, put that in a column
  \code{Max.Bias} instead, with 0 for the other sources.

  The table's row names become the sources' names. If a source's \code{Means} have names, they are
  matched by name with the numbers that its function returns.
}
\section{Writing the statistic}{
  The best interval depends on what you estimate, so \code{addinf_combine} reads the code of
  \code{theta.f}. It recognises these statistics, and gives each an interval that suits it even when
  events are few:
  \itemize{
    \item means, proportions, quantiles and points of a survival curve;
    \item the difference in one of those between two groups, or the logarithm of their ratio;
    \item the coefficients of \code{lm}, \code{glm} and \code{coxph}.
  }
  \code{options(addinf.plain = TRUE)} does not change that.

  Any other function is evaluated on every resample. That can go wrong for a model, which returns a
  huge coefficient when one group of a resample has no events. You get a warning if such values
  inflate the standard error. To avoid them, return a logistic model's coefficient itself and give
  \code{ratio = TRUE}, instead of returning \code{exp()} of the coefficient.
}
\note{
  Warnings have the class \code{"addinf_warning"}.

  If \code{theta.f} has its own argument named \code{strata}, \code{cluster}, \code{alternative} or
  \code{ratio}, the value that you give under that name goes to \code{theta.f}.
}
\value{
  A data frame with a row for each number that \code{theta.f} returns. Its columns are
  \code{estimate}, \code{std.error}, \code{conf.low}, \code{conf.high} and \code{p.value}. It also has
  the class \code{"addinf_combine"}, whose \link[=summary.addinf_combine]{methods} show the estimate
  from the data alone and the effect of each source.
}
\seealso{\code{\link{addinf_power}} to plan such a study.}
\examples{
# Another study found a mean speed of 16, with a standard error of 0.2.
info <- data.frame(Means = 16, Vars = 0.2^2, row.names = "other study")
info$Functions <- list(function(d) mean(d$speed))
set.seed(1)
addinf_combine(cars, function(d) mean(d$dist), info, null = 40)

# An odds ratio from matched sets, which are resampled whole, with a one-sided test.
log.odds <- function(d) coef(glm(case ~ spontaneous, binomial, d))["spontaneous"]
addinf_combine(infert, log.odds, cluster = ~stratum, ratio = TRUE, alternative = "greater")
}
