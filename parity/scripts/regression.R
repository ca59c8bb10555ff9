# Coefficients of lm on data with row names, and a smaller model that was fitted elsewhere.
library(AddInf)
options(digits = 12)
cars <- transform(mtcars, cyl = factor(cyl))
theta.f <- function(d) coef(lm(mpg ~ wt + hp, d))

Add.Inf <- data.frame(Means = rep(NA, 2))
Add.Inf$Means <- list(c(37, -5.2), 0.2)
Add.Inf$Vars <- list(matrix(c(1.2, -0.3, -0.3, 0.1), 2), 0.001)
Add.Inf$Functions <- list(
  function(d) coef(lm(mpg ~ wt, d)),
  function(d) mean(startsWith(rownames(d), "Merc")) + mean(d$cyl == "6") / 10
)
set.seed(1)
res <- MVAR(cars, theta.f, Add.Inf, nboots = 80, eig.cutoff = 1)
res
str(lapply(res, attributes))
runif(1)
