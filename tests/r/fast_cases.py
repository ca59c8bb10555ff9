"""Statistics that the port takes over, and others that only look as if it could.

Each case makes one call. What the original prints for them is in fast_cases.out, which
`python -m tests.r.fast_cases` writes.
"""

from pathlib import Path

from tests.r.fast_support import printed_by_the_original

RECORDED = Path(__file__).with_suffix(".out")
SLOPE = "function(d) coef(lm(y ~ arm + x, d))[2]"
BY_SITE = "function(d) coef(lm(y ~ site, d))[2]"
AS_TABLE = "dd = data.table::as.data.table(trial)"

# No resample of the target needs R.
TAKEN_OVER = {
    "a helper's table": """
        fit <- function(d) summary(lm(qnorm(p) ~ arm + x, data = d))$coef["arm", c(1, 2, 4)]
        mvar(function(d) fit(d)[1])""",
    "a whole row of summary": 'mvar(function(d) coef(summary(lm(late ~ arm * x, d)))["arm", ])',
    "a formula in the dots": "mvar(function(d, f) lm(f, d)$coefficients, f = late ~ site + x)",
    "a formula from text": """term <- "x"
        mvar(function(d) coef(lm(as.formula(paste("y ~ arm +", term)), data = d))[term])""",
    "a new column and a list": """
        ancova <- function(B) {
          B$change <- B[, "late"] - B[, 2]
          S <- summary(lm(change ~ x + arm, data = B))$coef
          return(list(effect = S[3, 1], se = S[3, 2]))
        }
        mvar(function(d) { ancova(d)$eff })""",
    "a factory": "make <- function(f) function(d) coef(lm(f, d))[[2]]; mvar(make(y ~ x))",
    "weights and a subset": """
        mvar(function(d) c(summary(lm(y ~ x + offset(k), d, late > -1,
                                      weights = w))$coef[, 1:2]))""",
    "codings": """mvar(function(d) coef(lm(y ~ town + grade + factor(k > 3) + ok + I(x^2) +
        cut(w, c(0, 1.2, 3)), d)))""",
    "a dot": 'mvar(function(d) coef(lm(y ~ . - late, d[c("y", "x", "site", "late")])))',
    "no data argument": "mvar(function(d) coef(lm(d$y ~ d$x)))",
    "other contrasts": f'options(contrasts = c("contr.sum", "contr.poly")); mvar({BY_SITE})',
    "logistic": "mvar(function(d) exp(coef(glm(ok ~ arm + x, binomial, d))))",
    "Poisson": """mvar(function(d) summary(glm(k ~ x, offset = log(w), data = d,
        family = poisson(link = "log")))$coefficients["x", "Estimate"])""",
    "successes and failures": """
        mvar(function(d) coef(glm(cbind(k, 12 - k) ~ x, "binomial", d, weights = arm + 1)))""",
    "Cox": """mvar(function(d) coef(survival::coxph(survival::Surv(time, dead) ~ arm + x, d)))""",
    "Cox in strata": """strata <- survival::strata; Surv <- survival::Surv
        mvar(function(d) summary(survival::coxph(Surv(time, dead + 1) ~ strata(site) + late, d,
             ties = "breslow"))$coef[, 2])""",
    "summaries": """mvar(function(d) c(a = median(d$late, na.rm = TRUE), sd(d$y), var(d$k),
        quantile(d[["y"]], c(0.2, 0.77)), sum(d$ok) / nrow(d), max(d$y) - min(d$x)))""",
    "a normal quantile": "q <- 0.2326; mvar(function(d) qnorm(q, mean(d$y), sd(d$y)))",
    "a difference of arms": """mvar(function(d) mean(d$late[d$arm == 1], na.rm = T) -
        with(subset(d, arm == 0), mean(na.omit(late))))""",
    "a missing condition": "mvar(function(d) mean(d[d$late > 0, ]$y, na.rm = TRUE))",
    "ecdf": "mvar(function(d, at) ecdf(c(d)[[2]])(at), at = c(-0.5, 0, 1))",
    "a matrix": """
        mvar(colMeans, function(d) median(d[d[, 1] == 1, "x"]), as.matrix(trial[1:4]))""",
    "a constant branch": """mvar(function(d, robust = FALSE) if (robust) median(d$y) else mean(d$y),
        robust = TRUE)""",
    "a function as an argument": "mvar(function(d, f, ...) f(d$late, ...), f = sd, na.rm = TRUE)",
    "a masked function in the grammar": """mean <- function(x) median(x)
        mvar(function(d) mean(d$y))""",
    "a variable named like a function": "mean <- 3; mvar(function(d) mean(d$y) * mean)",
    "an unused argument": 'mvar(function(d, other) mean(d$y), other = cat("forced"))',
    "a promise": """delayedAssign("q", { cat("forced"); runif(1) })
        mvar(function(d) quantile(d$y, q))""",
    "another generator": f"""RNGkind("L'Ecuyer-CMRG"); set.seed(1)
        MMSE(trial, {SLOPE}, sources(mean_x), 30, nsims = 3)""",
    "a source in R": f'mvar({SLOPE}, function(d) {{ cat(d$k[1], ""); mad(d$x) }})',
    "a data.table": f"mvar({SLOPE}, {AS_TABLE})",
    "the same on both sides": f"MMSE(trial, {SLOPE}, sources({SLOPE}), 30, nsims = 3)",
    "simulations of many numbers": f"""
        MMSE(trial, function(d) coef(lm(late ~ site + x, d, weights = w)),
        sources({SLOPE}, mean_x), 30, nsims = 3)""",
    "Matrix's generics": """suppressMessages(library(Matrix))
        res <- mvar(function(d) mean(d$y) + summary(lm(y ~ x, d))$coef[2])
        detach("package:Matrix"); res""",
    "loops over columns": """mvar(function(d) c(apply(d[2:3], 2, quantile, c(0.2, 0.7))["70%", "w"],
        sapply(d[c("y", "late")], "median", na.rm = TRUE)["late"]))""",
    "loops over constants": """mvar(function(d) c(sapply(0:1, function(t) mean(d$y <= t)),
        unlist(lapply(list(y ~ x, late ~ arm), function(f) coef(lm(f, d))[2])),
        sapply(names(d)[2:3], function(name) sd(d[[name]]))["w"]))""",
    "a sum of results": """
        mvar(function(d) { b <- coef(lm(y ~ arm * x, d)); c(sum(b[c(2, 4)]), mean(b * 1:2)) })""",
    "a weighted mean": "mvar(function(d) weighted.mean(d$late, d$w, na.rm = TRUE))",
    "a new table": f"""mvar(function(d) {{ d <- as.data.frame(d); x <- d[, ncol(d)]
        coef(lm(change ~ ., data.frame(change = d$late - d$y, x))) }}, {AS_TABLE})""",
    "limits that are not used": """mvar(function(d) { s <- summary(glm(ok ~ x, binomial, d))$coef
        list(effect = 2 * s[2, 1:2], low = s[2, 1] - 1.96 * s[2, 2])$effect[1] })""",
    "sources in a tibble": """MVAR(trial, function(d) mean(d$y),
        tibble::tibble(Means = 0.1, Vars = list(0.01), Functions = list(mean_x)), 30)""",
    "a missing date": """own <- transform(trial, day = as.Date("2020-01-01") + c(NA, 1:5))
        mvar(function(d) mean(na.omit(d[d$x > -1, ])$y), dd = own)""",
    "a curve's area on both sides": """area <- function(d) sum(1 - ecdf(d$time * 99)(0:364))
        MMSE(trial, area, sources(area), 30, nsims = 3)""",
    "methods that it cannot reach": """summary.formula <- median.numeric <- function(...) 0
        predict.lm <- coef.formula <- function(...) 0
        mvar(function(d) coef(lm(y ~ x, d))[2] + sd(d$y))""",
    "the indices of boot": """for_boot <- function(data, i) c(mean(data$y[i]),
        length(i) * sd(data[i, 2]),
        coef(lm(y ~ x, data, subset = i)))
        mvar(function(d) for_boot(d, 1:dim(d)[1]))""",
    "robust summaries": """mvar(function(d) c(mean(d$late, 0.1, TRUE), IQR(d$y), mad(d$late,
        na.rm = TRUE),
        mean(d$y > median(d$y) + 0.3), mean(d$k >= median(d$k)), range(d$x)))""",
    "rows at a quantile": """own <- trial[1:51, ]; own$k <- pmax(own$k - 2, 0)
        mvar(function(d) mean(d$k >= quantile(d$k, 0.14)) + mean(d$y), dd = own)""",
    "a loop over the sorted values": """
        mvar(function(d) vapply(sort(unique(d$town)), function(t) mean(d$y[d$town == t]), 0))""",
    "a package that is attached": "mvar(function(d) { library(stats); require('utils'); sd(d$y) })",
    "cells": """mvar(function(d) { m <- tapply(d$y, list(d$town, d$arm), mean)
        c(m["Zed", "1"], rowMeans(m), t(m)[2], prop.table(table(d$site, d$k > 3), 2)[,
        "TRUE"]) })""",
    "an empty cell": """own <- transform(trial, site = factor(site, c("a", "none", "b", "c")))
        mvar(function(d) c(tapply(d$y, d$site, sd)[3], table(d$site, d$rare)[3, ]), dd = own)""",
    "rows of aggregate": """mvar(function(d) { m <- aggregate(late ~ town + arm, d, median)
        m[m$town == "abe", "late"] - aggregate(d[2:3], d["arm"], mean)[[3]] })""",
    "t tests": """mvar(function(d) c(t.test(late ~ ok, d, var.equal = TRUE)$stat,
        t.test(d$late, d$x, paired = TRUE, mu = 1)$statistic, t.test(d$late, d$x)$estimate[2]))""",
    "correlations": """mvar(function(d) c(cor(d[c(2, 5, 7)], use = "pair")[1, 2:3],
        cov(d[c(2, 5, 7)], use = "complete")[1, ], cor(d$k, d$late, "complete", "spearman")))""",
    "a standardised effect": """mvar(function(d) { fit <- glm(ok ~ factor(arm) * x + town,
        binomial, d)
        risk <- function(a) { d$arm <- a; mean(predict(fit, d, type = "response")) }
        risk(1) - risk(0) })""",
    "predictions for rows that were not fitted": """mvar(function(d) c(
        mean(predict(lm(late ~ x + site + offset(w), d), d)[d$arm == 1]),
        sd(predict(lm(y ~ late, d), d), na.rm = TRUE),
        predict(glm(k ~ x + site, poisson, d), data.frame(x = 0:1, site = "c"),
        type = "response")))""",
    "inverse weights": """mvar(function(d) { ps <- fitted(glm(arm ~ x, binomial, d))
        d$ipw <- ifelse(d$arm == 1, 1 / ps, 1 / (1 - ps))
        c(summary(lm(late ~ arm, d, weights = ipw))$coef[2, 1:2], weighted.mean(d$y, d$ipw)) })""",
    "the fit of a linear model": """mvar(function(d) { fit <- lm(late ~ x + arm, d);
        s <- summary(fit)
        c(s$r.squared, s$adj.r.sq, s$sigma, deviance(fit), vcov(fit)[2, 2], max(resid(fit))) })""",
    "survival curves": """mvar(function(d) { s <- summary(survival::survfit(
        survival::Surv(time, dead) ~ arm, d), times = c(1, 0.3), rmean = 2)
        c(s$surv, s$table["arm=1", c("rmean", "median")]) })""",
    "a median at a half": """mvar(function(d) summary(survival::survfit(
        survival::Surv(w, k >= 0) ~ 1, d))$table[["median"]])""",
    "parts that are assigned": """mvar(function(d) { d$y[d$late > 1] <- 1; d[, "one"] <- 1;
        d$w <- NULL
        out <- matrix(NA, 2, 2); for (j in 1:2) out[j, ] <- coef(lm(d$y ~ d[[j]]))
        colnames(out) <- c("a", "b"); c(out[, "b"], sum(d$one[d$ok]), mean(d[[3]])) })""",
}

# Some resamples of the target need R.
PARTLY = {
    "a lost baseline": "mvar(function(d) coef(lm(y ~ rare, d))[2])",
    "a lost level that shifts the codes": "mvar(function(d) mean(as.numeric(factor(d$rare))))",
    "a lost level that fails": 'mvar(function(d) summary(lm(y ~ rare, d))$coef["rareb", 1])',
    "lost contrasts": """own <- trial
        contrasts(own$rare, 1) <- c(0, 1, 2)
        mvar(function(d) coef(lm(y ~ rare, d))[2], dd = own)""",
    "a dropped column": """mvar(function(d) summary(lm(y ~ I(rare == "a") + x, d))$coef[2, 1])""",
    "separation": """
        mvar(function(d) coef(glm(I(x > 0.5 | rare == "a") ~ x, binomial, d))[2])""",
    "an infinite hazard": """mvar(function(d) coef(survival::coxph(
        survival::Surv(time, arm == 1 | id %in% c(1, 3)) ~ arm, d)),
        dd = cbind(trial, id = 1:60))""",
    "a perfect fit": """mvar(function(d) summary(lm(I(x + (rare == "a")) ~ x, d))$coef[1, 1])""",
    "a root of a negative": "mvar(function(d) { unused <- sqrt(mean(d$x)); mean(d$y) })",
    "an empty subset": 'mvar(function(d) { unused <- max(d$y[d$rare == "a"]); mean(d$y) })',
    "integers that overflow": """
        mvar(function(d) { unused <- sum(d$k) * (2147483647L %/% 260L); mean(d$y) })""",
    "an ecdf of nothing": "mvar(function(d) { u <- ecdf(d$late[d$k > 7]); mean(d$y) })",
    "a branch": "mvar(function(d) if (mean(d$x) > 0.25) 0 else mean(d$y))",
    "a guard on a count": """mvar(function(d) { if (sum(d$rare == "a") < 1 || anyNA(d$y)) return(0)
        mean(d$y) })""",
    "a guard on the distinct values": """
        mvar(function(d) if (length(unique(d$rare)) < 3) 0 else mean(d$y))""",
    "an assertion that fails": """mvar(function(d) tryCatch({ stopifnot(mean(d$x) > 0); mean(d$y) },
        error = function(e) { cat("failed"); 0 }))""",
    "a warning that is caught": """
        mvar(function(d) tryCatch(log(mean(d$x)), warning = function(w) -5))""",
    "a root of negative rows": """
        mvar(function(d) { unused <- sqrt(d$w - mean(d$w) + 0.73); mean(d$y) })""",
    "a ratio that is only tested": """mvar(function(d) { z <- 0.1 + (d$rare == "a")
        if (all(is.finite(1 / sd(z)))) mean(d$y) else 0 })""",
    "a lost group": "mvar(function(d) aggregate(y ~ rare, d, length)$y[1])",
    "a lost row of a table": "mvar(function(d) table(as.character(d$rare), d$arm)[1, 1])",
    "a constant in a correlation": """
        mvar(function(d) { unused <- cor(d$x, d$rare == "a"); mean(d$y) })""",
    "a level that cannot be predicted": """mvar(function(d) tryCatch(
        predict(lm(y ~ rare, d), data.frame(rare = "a")), error = function(e) 0))""",
    "a curve that ends early": """last <- sort(trial$time)[59]; mvar(function(d) sum(summary(
        survival::survfit(survival::Surv(time, dead) ~ 1, d), times = c(1, last))$surv + 1))""",
    "a warning that stops the call": """
        tryCatch(mvar(function(d) log(mean(d$x))), warning = conditionMessage)""",
}

# The code, and words of the reason why the target is left to R.
LEFT_TO_R = {
    "a masked function": ("lm <- function(...) MASS::rlm(...); " + f"mvar({SLOPE})", "rlm"),
    "a masked operator": (
        '"+" <- function(a, b) base::"+"(a, rev(b)); mvar(function(d) median(d$x + d$y))',
        "rev",
    ),
    "a mask where the formula was made": (
        """f <- local({ log <- function(x) rank(x); y ~ log(w) })
        mvar(function(d) coef(lm(f, d))[2])""",
        "other rows",
    ),
    "a method": (
        "mean.numeric <- function(x, ...) if (x[1] > 1.5) 0 else sum(x) / 60; mvar(mean_x)",
        "mean.numeric",
    ),
    "a local method": (
        """mvar(local({ coef.lm <- function(m) pmin(m[[1]], 0.6)
        function(d) coef(lm(y ~ arm, d))[2] }))""",
        "coef.lm",
    ),
    "a registered method": (
        """registerS3method("median", "numeric", function(x, ...) min(x))
        res <- mvar(function(d) median(d$y))
        rm("median.numeric", envir = asNamespace("stats")$.__S3MethodsTable__.); res""",
        "median.numeric",
    ),
    "a traced function": (
        """count <- 0; quiet <- function(code) capture.output(suppressMessages(code))
        quiet(trace("lm.fit", quote(count <<- count + 1), print = FALSE, where = lm))
        """
        f'res <- mvar({SLOPE}); quiet(untrace("lm.fit", where = lm)); list(res, count)',
        "lm.fit",
    ),
    "a branch on a model": (
        "mvar(function(d) { b <- coef(lm(y ~ x, d))[2]; if (b > 1.2) 0 else b })",
        "a branch",
    ),
    "an outer vector": ("z <- trial$x; mvar(function(d) coef(lm(y ~ z, d))[2])", "not resampled"),
    "the outer data": ("mvar(function(d) mean(d$y) + coef(lm(y ~ x, trial))[2])", "its rows"),
    "a recycled vector": ("mvar(function(d) mean(d$y * c(1, 2)))", "not resampled"),
    "a side effect": (
        "count <- 0; list(mvar(function(d) { count <<- count + 1; mean(d$y) }), count)",
        "<<-",
    ),
    "printing": ('mvar(function(d) { cat("."); mean(d$y) })', "cat"),
    "a draw": ("mvar(function(d) mean(d$y) + 0 * runif(1))", "runif"),
    "an active binding": (
        """count <- 0; makeActiveBinding("k", function() (count <<- count + 1) %/% 20, globalenv())
        list(mvar(function(d) mean(d$y) + k), count)""",
        "active binding",
    ),
    "a source that changes a variable": (
        """k <- count <- 0; mvar(function(d) mean(d$y) + k,
        function(d) { if ((count <<- count + 1) == 20) k <<- 1; mean(d$x) })""",
        "changes",
    ),
    "a source that changes an option": (
        f"""count <- 0; mvar({BY_SITE}, function(d) {{ if ((count <<- count + 1) == 20)
        options(contrasts = c("contr.sum", "contr.poly")); mean(d$x) }})""",
        "changes",
    ),
    "a source that defines a method": (
        """count <- 0; mvar(function(d) median(d$y), function(d) {
        if ((count <<- count + 1) == 20) median.numeric <<- function(x, ...) 0; mean(d$x) })""",
        "changes",
    ),
    "a source that changes the data": (
        """count <- 0; own <- data.table::as.data.table(trial)
        mvar(function(d) mean(d$y), dd = own, function(d) {
        if ((count <<- count + 1) == 20) data.table::set(own, 1:30, "y", 0); mean(d$x) })""",
        "changes",
    ),
    "a source that draws at times": (
        f"mvar({SLOPE}, function(d) mean(d$x) + if (d$k[1] > 6) runif(1) else 0)",
        "draws",
    ),
    "another type of quantile": ("mvar(function(d) quantile(d$y, 0.5, type = 6))", "type"),
    "another link": (
        'mvar(function(d) coef(glm(ok ~ x, binomial("probit"), d))[2])',
        "link",
    ),
    "a looser fit": (
        "mvar(function(d) coef(glm(ok ~ x, binomial, d, epsilon = 1e-3))[2])",
        "epsilon",
    ),
    "a standard error of glm": (
        "mvar(function(d) summary(glm(ok ~ x, binomial, d))$coef[2, 2])",
        "does not work out",
    ),
    "its own na.action": (
        """options(na.action = function(frame) replace(frame, is.na(frame), 0))
        mvar(function(d) coef(lm(late ~ x, d))[2])""",
        "na.action",
    ),
    "its own contrasts": (
        f"""halved <- function(...) contr.treatment(...) / 2
        options(contrasts = c("halved", "contr.poly")); mvar({BY_SITE})""",
        "contrasts",
    ),
    "a warning of abbreviations": (
        "options(warnPartialMatchDollar = TRUE); mvar(function(d) lm(y ~ x, d)$coef[2])",
        "warning",
    ),
    "scale": ("mvar(function(d) coef(lm(y ~ scale(x), d))[2])", "scale"),
    "centring": ("mvar(function(d) coef(lm(y ~ I(x - mean(x)), d))[1])", "combines rows"),
    "breaks from the rows": ("mvar(function(d) mean(as.integer(cut(d$y, 2))))", "breaks"),
    "the first rows": ("mvar(function(d) mean(d$y[1:30]))", "position"),
    "rows that do not pair": (
        "mvar(function(d) mean(d$y[d$arm == 1] - d$y[d$arm == 0]))",
        "different rows",
    ),
    "a classed column": (
        'own <- transform(trial, y = as.difftime(y, units = "days"))\n'
        "mvar(function(d) as.numeric(mean(d$y)), dd = own)",
        "difftime",
    ),
    "classed data": (
        f"""own <- structure(trial, class = c("own", "data.frame"))
        "[.own" <- function(x, i, ...) as.data.frame(x)[unique(i), ]; mvar({SLOPE}, dd = own)""",
        "class own",
    ),
    "data whose rows depend on drop": (
        """own <- structure(trial, class = c("own", "data.frame"))
        "[.own" <- function(x, i, j, drop = TRUE) as.data.frame(x)[if (drop) i else unique(i), ]
        mvar(function(d) mean(d$y), dd = own)""",
        "class own",
    ),
    "an argument named like a method": (
        """simulate <- function(coef.matrix = runif(2)) list(mvar(function(d) sd(d$y)), coef.matrix)
        simulate()""",
        "coef.matrix",
    ),
    "a warning of the null model": (
        "mvar(function(d) coef(glm(k ~ x + offset(9.2 * x), poisson, d))[1])",
        "near a warning",
    ),
    "a column that speaks": (
        """own <- trial; class(own$k) <- "loud"
        "[.loud" <- function(x, i) { cat("."); unclass(x)[i] }; mvar(mean_x, dd = own)""",
        "[.loud",
    ),
    "a column that the others explain": (
        "mvar(function(d) coef(lm(y ~ x + I(2 * x) + arm, d))[4])",
        "dropped column",
    ),
    "a loss of digits": ("mvar(function(d) mean(d$y + 1e9) - 1e9)", "digits"),
    "simulations of many means": (
        "MMSE(trial, function(d) c(mean(d$y), sd(d$y)), sources(mean_x), 30, nsims = 3)",
        "to the last bit",
    ),
    "simulations of two equal variances": (
        "MMSE(trial, function(d) 1 + coef(lm(x ~ 1, d)), sources(mean_x), 30, nsims = 3)",
        "to the last bit",
    ),
    "a change in place, by the target": (
        f"mvar(function(d) {{ d[, x := x - mean(x)]; mean(d$y * d$x) }}, {AS_TABLE})",
        ":=",
    ),
    "a change in place, of a data frame": (
        """mvar(function(d) { data.table::set(d, 1:9, "x", 0); mean(d$y) },
        dd = data.table::copy(trial))""",
        "data.table::set",
    ),
    "a change in place, by a source": (
        """MVAR(data.table::as.data.table(trial), function(d) d$y[1], sources(
        function(d) data.table::setorder(d, x)$y[1], function(d) d$x[1]), 30, 1)""",
        "position",
    ),
    "a change in place, by a source of a data frame": (
        """MVAR(data.table::copy(trial), function(d) d$y[1], sources(
        function(d) data.table::set(d, 1L, "x", 9)$y[2], function(d) d$x[1]), 30, 1)""",
        "position",
    ),
    "all that a resample holds": (
        """own <- trial[c(9, 2, 30, 41), c("x", "site", "town")]
        MVAR(own, function(d) { dput(d); mean(d$x) }, sources(mean_x), 12)""",
        "dput",
    ),
    "counts too large for glm": (
        """own <- data.frame(x = trial$x[1:5], k = 3e7 + c(-4116, 1817, 5392, -731, -2969))
        MVAR(own, function(d) coef(glm(cbind(k, 1e8 - k) ~ 1, binomial, d)), sources(mean_x),
        60)""",
        "near a warning",
    ),
    "a method that is called inside": (
        "mean.numeric <- function(x, ...) x[1]; mvar(function(d) median(d$y))",
        "mean.numeric",
    ),
    "a method of predict": (
        """predict.lm <- function(m, ...) pmin(fitted(m), 2.6)
        mvar(function(d) mean(predict(lm(y ~ x, d))))""",
        "predict.lm",
    ),
    "a handler that counts": (
        """count <- 0; list(mvar(function(d) withCallingHandlers(
        coef(glm(ok ~ x, binomial, d, weights = w)),
        warning = function(w) { count <<- count + 1; invokeRestart("muffleWarning") })), count)""",
        "<<-",
    ),
    "code that runs at the end": (
        'mvar(function(d) tryCatch(mean(d$y), finally = cat(".")))',
        "finally",
    ),
    "row numbers as values": ("mvar(function(d) mean(d$y * seq_len(nrow(d))))", "row numbers"),
    "the order of unique": ("mvar(function(d) unique(d$arm)[1] + mean(d$y))", "a set"),
    "rows picked by a result": ("mvar(function(d) mean(d$y[d$x > mean(d$x)]))", "other rows"),
    "a missing value to the power 0": (
        "mvar(function(d) mean((d$late - mean(d$y))^d$arm, na.rm = TRUE))",
        "missing values",
    ),
    "fitted values with gaps": (
        "mvar(function(d) length(fitted(lm(late ~ x, d, na.action = na.exclude))) * sd(d$y))",
        "fitted",
    ),
    "varying weights in glm": (
        "mvar(function(d) coef(glm(k ~ x, poisson, d, weights = w / mean(w))))",
        "other rows",
    ),
    "a long loop": (
        "mvar(function(d) { m <- mean(d$y); for (i in 1:999) m <- m + 1; m })",
        "quicker",
    ),
    "a long vector": (
        "mvar(function(d) sum(1 - ecdf(d$time)(seq(0, 5, length.out = 1826))))",
        "quicker",
    ),
    "a long chain": (
        "mvar(function(d) { m <- mean(d$y); for (i in 1:40) m <- (m + m) / 2; m })",
        "long chain",
    ),
    "a loop over rows": ("mvar(function(d) mean(apply(d[2:3], 1, max)))", "apply"),
    "a loop over text": (
        "mvar(function(d) apply(d[c(2, 10)], 2, length)[1] * mean(d$y))",
        "numbers",
    ),
    "a root of what is not worked out": (
        """mvar(function(d) { s <- summary(glm(ok ~ x, binomial, d))$coef
        unused <- sqrt(s[2, 2] - 0.3); s[2, 1] })""",
        "does not work out",
    ),
}

CODES = {**TAKEN_OVER, **PARTLY, **{name: code for name, (code, _) in LEFT_TO_R.items()}}


if __name__ == "__main__":
    RECORDED.write_text(printed_by_the_original(CODES.values()))
