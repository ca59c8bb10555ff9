# A Cox model on data with missing values, in the paper's version.
library(AddInf)
library(survival)
options(digits = 12)
hazard <- function(d) coef(coxph(Surv(time, status) ~ sex + ph.ecog, d))

info <- data.frame(Means = -0.5, Vars = 0.0002, Biases = 1)
info$Functions <- list(function(d) coef(coxph(Surv(time, status) ~ sex, d)))
suppressWarnings(set.seed(3, sample.kind = "Rounding"))
MVAR(lung, hazard, info, 25)
MMSE(lung, hazard, info, 25)
runif(1)
