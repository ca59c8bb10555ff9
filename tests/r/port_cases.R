# Calls that `addinf port` must carry over. Each line of `one` is a call of its own.
library(AddInf)
set.seed(3)
n <- 60
d <- data.frame(x = rgamma(n, 3), y = rnorm(n), k = rpois(n, 3), flag = runif(n) < 0.4,
                dose = factor(rep(c("low", "mid", "high"), 20), c("low", "mid", "high")),
                grade = ordered(sample(rep(c("c", "a", "b"), 20)), c("c", "a", "b")),
                country = sample(rep(c("NA", "007", "de", ""), 15)))
d$gappy <- replace(d$x + d$y, 1:12, NA)
d$maybe <- replace(d$y > 0, 50:60, NA)
d$country[1:3] <- NA
info <- data.frame(Means = 3.1, Vars = 0.01)
info$Functions <- list(function(d) mean(d$x))
one <- function(f, data = d, ...) invisible(MVAR(data, f, info, 12, ...))

# In Python.
one(function(d) coef(lm(y ~ dose + grade + flag, d)))
one(function(d) coef(lm(gappy ~ country + x, d))[2:4])
one(function(d) { d$z <- log(d$x); coef(lm(y ~ z, d, weights = k + 1, subset = dose != "mid"))[["z"]] })
one(function(d) exp(coef(glm(k ~ x, poisson, d))[2]) - 1)
one(function(d) mean(d$y[d$dose == "low"]) - mean(d$y[d$dose %in% c("mid", "high")]))
one(function(d) c(mean(d$gappy > 3 & !d$maybe, na.rm = TRUE), sum(d$flag + (d$x > 2)) / nrow(d)))
one(function(d) -sd(d$x)^2 / (1 - (median(d$y) - 2)) + quantile(d$gappy, 0.2, na.rm = TRUE))
one(function(d) qnorm(0.23, mean(d$x), sd(d$x)))
one(function(d) ecdf(d$x)(c(2, 3)))
one(function(d, column, k) mean(d[[column]]^k), d, column = "x", k = 0.5)
one(function(d) max(d$x) - min(d$y), transform(d, id = factor(paste("patient", 1:n))))
one(function(d) { d$half <- factor(d$half); coef(lm(y ~ half, d))[2] }, transform(d, half = c(0.5, 1)))

# Names and text that look like code.
evil <- d[c("x", "y")]
name <- "x\"); open('pwned', 'w') #\n\"\"\" \\"
level <- "' + str(open('pwned', 'w')) + '\r\u202e{0}\u00e9"
evil[[name]] <- d$k
evil$`open('pwned', 'w')` <- d$gappy
evil$site <- factor(d$flag, labels = c(level, "=1+1"))
one(function(d) mean(d[[name]][d$site == level]), evil)
one(function(d) coef(lm(y ~ `open('pwned', 'w')` + site, d)), evil)

# In R.
one(function(d) mad(d[[name]][d$site == level]), evil)
library(MASS)
robust <- function(formula) { tuning <- 1 / 3 + 1; function(d) coef(rlm(formula, d, k = tuning, maxit = 99))[2] }
lookup <- runif(300)
centre <- function(v, depth = 2) if (depth) centre(v - min(v), depth - 1) else mean(lookup[v + 1])
fits <- list(slope = robust(y ~ x))
one(function(d) fits$slope(d) + centre(d$k))
odd <- d
odd$both <- cbind(d$x, d$y)
one(function(d) cor(d$both)[2], odd)
options(contrasts = c("contr.sum", "contr.poly"))
one(function(d) coef(lm(y ~ dose, d))[2])
