# Simulations with four sources, which need R's own eigenvectors.
library(AddInf)
options(digits = 12)
set.seed(6)
z <- matrix(rnorm(240), 60) + rnorm(60)
d <- data.frame(y = rowMeans(z) + rnorm(60), z)

info <- data.frame(Means = c(0.1, -0.2, 0.6, 1.4), Biases = c(1, 0, NA, 0.5))
info$Vars <- list(0.01, 0.02, 0.01, 0.005)
info$Functions <- list(function(d) mean(d$X1), function(d) median(d$X2),
                       function(d) mean(d$X3 > 0), function(d) sd(d$X4))
MMSE(d, function(d) quantile(d$y, c(0.3, 0.7)), info, nboots = 100, eig.cutoff = 1.5, nsims = 8)
# The call has attached MASS.
fractions(round(rnorm(1), 1))
