# A logistic glm with a factor and a logical, and an earlier trial's unadjusted effect.
require(AddInf)
options(digits = 12)
set.seed(2)
n <- 150
trial <- data.frame(treated = runif(n) < 0.5, site = factor(sample(c("b", "a", "c"), n, TRUE)),
                    age = round(rnorm(n, 60, 9)))
trial$cured <- runif(n) < plogis(0.8 * trial$treated - 0.03 * (trial$age - 60))
effect <- function(d, formula) coef(glm(formula, binomial, d))["treatedTRUE"]

info <- data.frame(Means = 0.7, Vars = 0.03, Biases = 1)
info$Functions <- list(function(d) effect(d, cured ~ treated))
res <- MMSE(trial, effect, info, nboots = 60, nsims = 5, formula = cured ~ treated + site + age)
res
.Random.seed[1:4]
