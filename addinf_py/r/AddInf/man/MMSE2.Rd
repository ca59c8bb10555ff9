\name{MMSE2}
\alias{MMSE2}
\title{Sharpen an Estimate when the Sources' Biases Are Known}
\description{
  As \code{\link{MMSE}}, but from estimates and their covariance, with no data and no bootstrap.
  Only version 2019 of the original has it.
}
\usage{
MMSE2(K, c, Add.Inf, thetahat, betahat, eig.cutoff = 1)
}
\arguments{
  \item{K}{The covariance matrix of \code{c(thetahat, betahat)}.}
  \item{c}{The bias of each outside figure.}
  \item{Add.Inf}{As for \code{\link{MMSE}}; \code{Functions} is not used.}
  \item{thetahat}{The estimate from your data alone.}
  \item{betahat}{Your data's values of the outside figures.}
  \item{eig.cutoff}{As for \code{\link{MMSE}}.}
}
\value{
  A list of the estimate \code{Theta.Est}, its mean squared error \code{Theta.Est.MSE}, and
  \code{Theta.Hat} and \code{Theta.Hat.Var} as they were given.
}
\examples{
info <- data.frame(Means = 8.5, Vars = 0.04, Biases = 1)
MMSE2(matrix(c(4, 1.5, 1.5, 2), 2), c = 0.4, info, thetahat = 10, betahat = 9)
}
