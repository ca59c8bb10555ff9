\name{MMSE2}
\alias{MMSE2}
\title{Improve an Estimate with Outside Figures whose Bias Is Known}
\description{
  Like \code{\link{MMSE}}, this combines an estimate with outside figures that may be biased. Here
  you give the biases, the estimates and their covariance matrix, so no data and no bootstrap are
  needed. Only version 2019 of the original has this function.
}
\usage{
MMSE2(K, c, Add.Inf, thetahat, betahat, eig.cutoff = 1)
}
\arguments{
  \item{K}{The covariance matrix of \code{c(thetahat, betahat)}.}
  \item{c}{The bias of each outside figure. It counts as 0 where \code{Biases} is 0.}
  \item{Add.Inf}{The sources, as for \code{\link{MMSE}}. The column \code{Functions} is not used.}
  \item{thetahat}{The estimate from your data alone.}
  \item{betahat}{Your data's values of the quantities that the sources report.}
  \item{eig.cutoff}{As for \code{\link{MMSE}}.}
}
\value{
  A list with these entries.
  \item{Theta.Est}{The estimate with the sources.}
  \item{Theta.Est.MSE}{Its mean squared error.}
  \item{Theta.Hat, Theta.Hat.Var}{\code{thetahat} and its variance, as you gave them.}
}
\examples{
info <- data.frame(Means = 8.5, Vars = 0.04, Biases = 1)
MMSE2(matrix(c(4, 1.5, 1.5, 2), 2), c = 0.4, info, thetahat = 10, betahat = 9)
}
