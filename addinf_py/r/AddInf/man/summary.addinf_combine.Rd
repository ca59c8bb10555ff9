\name{summary.addinf_combine}
\alias{summary.addinf_combine}
\alias{print.addinf_combine}
\alias{print.summary.addinf_combine}
\alias{coef.addinf_combine}
\alias{confint.addinf_combine}
\alias{plot.addinf_combine}
\alias{tidy.addinf_combine}
\title{Report the Result of addinf_combine}
\description{
  \code{summary} shows the estimate with and without the sources, and how far each source is from
  your data. \code{plot} draws both confidence intervals. \code{tidy}, from the package broom or
  generics, returns each part as a plain data frame.
}
\usage{
\method{summary}{addinf_combine}(object, ...)
\method{coef}{addinf_combine}(object, ...)
\method{confint}{addinf_combine}(object, parm, level = attr(object, "details")$level, ...)
\method{plot}{addinf_combine}(x, xlab = NULL, ...)
\method{tidy}{addinf_combine}(x, conf.level = attr(x, "details")$level,
     component = c("combined", "alone", "sources"), ...)
}
\arguments{
  \item{object, x}{A result of \code{\link{addinf_combine}}, with its rows and columns unchanged.}
  \item{parm}{Which of the numbers that \code{theta.f} returns, by name or position. By default all.}
  \item{level, conf.level}{The confidence level. It can be the level that \code{addinf_combine} was
    given, or 0.5, 0.8, 0.9, 0.95, 0.975, 0.99 or 0.999.}
  \item{xlab}{The label of the horizontal axis.}
  \item{component}{Which table to return: the estimate with the sources, the estimate from the data
    alone, or the sources.}
  \item{...}{For \code{plot}, further graphical arguments, such as \code{main} and \code{xlim}.}
}
\value{
  \code{coef} returns the estimates as a named vector, and \code{confint} their confidence limits as
  a matrix. \code{tidy} returns a data frame. \code{summary} returns a list with these main entries.
  \item{combined, alone}{The five columns of the result, with the sources and without them.}
  \item{sources}{A row for each number that a source reports. \code{gap.se} is your data's value
    minus the source's, in standard errors of that difference. \code{pull} is how far the source
    moved the estimate, on the scale of \code{theta.f}.}
  \item{variance.saved}{The proportion by which the sources lowered the variance.}
  \item{method}{The name of the method that gave each interval.}
}
\examples{
info <- data.frame(Means = 16, Vars = 0.2^2, row.names = "other study")
info$Functions <- list(function(d) mean(d$speed))
set.seed(1)
res <- addinf_combine(cars, function(d) mean(d$dist), info, null = 40)
summary(res)
confint(res, level = 0.9)
plot(res)
if (requireNamespace("generics", quietly = TRUE)) generics::tidy(res, component = "sources")
}
