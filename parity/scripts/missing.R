# NA in numbers, text, factors and logicals; dates; and a matrix as the data.
library(AddInf)
options(digits = 12)
air <- transform(airquality, hot = Ozone > 60, month = factor(month.abb[Month], month.abb[6:9]),
                 note = ifelse(is.na(Solar.R), NA, "read"), day = as.Date("1973-05-01") + 0:152)
theta.f <- function(d) {
  c(hot = mean(d$hot, na.rm = TRUE), no.month = mean(is.na(d$month)),
    late = mean(d$Wind[!is.na(d$note) & d$day > "1973-07-01"]))
}
info <- data.frame(Means = 78, Vars = 0.1)
info$Functions <- list(function(d) mean(d[, "Temp"]))
set.seed(4)
MVAR(air, theta.f, info, nboots = 100)
MVAR(as.matrix(airquality), function(d) median(d[, 1], na.rm = TRUE), info, nboots = 100)
