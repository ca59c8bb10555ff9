# A simulation study. Its length and its title come from the command line.
library(AddInf)
options(digits = 12)
arguments <- commandArgs(trailingOnly = TRUE)
cat(arguments[2], "\n")
set.seed(5)
for (i in seq_len(as.integer(arguments[1]))) {
  d <- data.frame(x = rgamma(25, 2))
  d$y <- d$x + rt(25, 4)
  info <- data.frame(Means = rnorm(1, 2, 0.1), Vars = 0.01, Biases = factor(i %% 2))
  info$Functions <- list(function(d) mean(d$x))
  # Several arguments draw, so the order in which they are first used matters.
  print(MVAR(d[sample(25, 20), ], function(d) summary(d$y)[2:3], nboots = sample(10:20, 1),
             transform(info, Means = rnorm(1, 2, 0.1)))$Theta.Est)
  # The same statistic as target and source makes K singular.
  same <- MMSE(d, info$Functions[[1]], info, nboots = 50, nsims = 4)
  print(c(MVAR(d, function(d) mean(d$y), info, nboots = 50)$Theta.Est, same$Theta.Est.sims))
}
