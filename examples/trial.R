library(AddInf)

# A simulated trial of 200 patients.
set.seed(2024)
trial <- data.frame(arm = rep(0:1, 100), age = rnorm(200, 60, 10))
trial$score <- 3 * trial$arm + 0.2 * trial$age + rnorm(200, 0, 5)

# An earlier trial reported an effect of 2.8, with a standard error of 0.4, without adjusting.
Add.Inf <- data.frame(Means = 2.8, Vars = 0.4^2)
Add.Inf$Functions <- list(function(d) coef(lm(score ~ arm, d))[["arm"]])

theta.f <- function(d) coef(lm(score ~ arm + age, d))[["arm"]]
res <- MVAR(trial, theta.f, Add.Inf, nboots = 500)
cat("alone:", res$Theta.Hat, " with the earlier trial:", res$Theta.Est, "\n")
