# Statistics that draw: one on every resample, and one on only some.
library(AddInf)
options(digits = 12)
imputed_slope <- function(d) {
  gaps <- is.na(d$Ozone)
  d$Ozone[gaps] <- sample(d$Ozone[!gaps], sum(gaps), replace = TRUE)
  coef(lm(Ozone ~ Temp, d))[2]
}
info <- data.frame(Means = 10, Vars = 0.01, Biases = 1)
info$Functions <- list(function(d) mean(d$Wind) + if (d$Day[1] > 25) rexp(1, 100) else 0)
set.seed(7)
MMSE(airquality, imputed_slope, info, nboots = 40, nsims = 3)
MVAR(airquality, function(d) mean(d$Temp), info, nboots = 60)
runif(1)
