# Another RNGkind, under which R draws the rows itself.
library(AddInf)
options(digits = 12)
RNGkind("L'Ecuyer-CMRG")
set.seed(9)
info <- data.frame(Means = 15, Vars = 0.2, Biases = 1)
info$Functions <- list(function(d) mean(d$speed))
MMSE(cars, function(d) mean(d$dist), info, nboots = 50, nsims = 3)
.Random.seed
