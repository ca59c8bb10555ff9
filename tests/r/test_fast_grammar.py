"""Statistics that Hypothesis draws from the grammar, on the fast path and in the original."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.r.fast_support import assert_prints_the_same, outcomes, printed_in_r
from tests.support import needs_r


def written(template, *parts):
    return st.tuples(*parts).map(lambda texts: template.format(*texts))


def one_of(words):
    return st.sampled_from(words.split(";"))


def columns(prefix):
    """Numeric, and with missing values at times."""
    plain = one_of("x;y;w;k;late").map(lambda name: prefix + name)
    return st.recursive(
        plain,
        lambda inner: (
            written("({} {} {})", inner, one_of("+;-;*"), inner | one_of("2;0.5"))
            | written("{}({})", one_of("abs;tanh;pnorm;round"), inner)
            | written("log(abs({}) + 1)", inner)
            | written("pmax({}, {})", inner, inner)
            | written(f"ifelse({prefix}ok, {{}}, 0)", inner)
        ),
        max_leaves=3,
    )


def conditions(prefix):
    simple = one_of('arm == 1;x > -0.5;late < 1;ok;site != "a";rare %in% c("a", "b");k >= 7')
    simple = simple.map(lambda text: prefix + text)
    return simple | written("{} {} {}", simple, one_of("&;|"), simple)


vectors = columns("d$") | written("{}[{}]", columns("d$"), conditions("d$"))
summaries = (
    written("{}({}, na.rm = TRUE)", one_of("mean;sum;sd;var;median;max"), vectors)
    | written("quantile({}, {}, na.rm = TRUE)", vectors, one_of("0.1;0.5;0.83"))
    | written("with(d, mean({}, na.rm = TRUE))", conditions(""))
    | written("weighted.mean({}, d$w, na.rm = TRUE)", columns("d$"))
    | written("mean(sapply(1:2, function(m) sd(m + {}, na.rm = TRUE)))", vectors)
)
terms = written("I({})", columns("")) | one_of("arm;site;town;grade;rare;ok;arm:x;site * w")
right_sides = st.lists(terms, min_size=1, max_size=3, unique=True).map(" + ".join)
tables = (
    st.just("d") | written("d[{}, ]", conditions("d$")) | written("subset(d, {})", conditions(""))
)
linear = written(
    "lm(I({}) ~ {}, {}{})", columns(""), right_sides, tables, one_of(";, weights = w;, offset = p")
)
models = (
    linear
    | written("glm({} ~ {}, binomial, {})", one_of("ok;cbind(k, 15 - k)"), right_sides, tables)
    | written("glm(k ~ {}, poisson, {})", right_sides, tables)
    | written("survival::coxph(survival::Surv(time, dead) ~ p + {}, {})", right_sides, tables)
)
keys = one_of("arm;site;town;grade;rare;ok;k > 3;late > 0;k")
key_columns = one_of("arm;site;town;grade;rare;ok")
of_a_group = one_of("mean;median;sd;sum;max;IQR")
places = one_of("1;2;3")
by_group = (
    written(
        "with(d, tapply({}, {}, {}, na.rm = TRUE))[[{}]]", columns(""), keys, of_a_group, places
    )
    | written("with(d, tapply({}, list({}, {}), length))[2, 1]", columns(""), keys, keys)
    | written(
        "aggregate({} ~ {}, {}, {})[{}, 2]",
        one_of("y;late;log(w)"),
        key_columns,
        tables,
        of_a_group,
        places,
    )
    | written("aggregate(d[2:3], list(d${}, d${}), {})$w[{}]", keys, keys, of_a_group, places)
    | written(
        "sapply(split({}, d${}), {}, na.rm = TRUE)[{}]", columns("d$"), keys, of_a_group, places
    )
    | written("sapply(split(d, d${}), function(g) coef(lm(y ~ x, g)))[2, {}]", keys, places)
    | written(
        "with({}, prop.table(table({}, {}), {}))[2, 1]", tables, keys, keys, one_of("NULL;1;2")
    )
    | written("table(d${})[[{}]]", keys, places)
    | written(
        "t.test({} ~ {}, {}, var.equal = {})${}[[1]]",
        one_of("y;late"),
        one_of("arm;ok"),
        tables,
        one_of("T;F"),
        one_of("estimate;statistic;stderr"),
    )
    | written("t.test({}, {}, paired = {})$statistic", columns("d$"), columns("d$"), one_of("T;F"))
)
uses = one_of("complete.obs;pairwise.complete.obs")
correlations = (
    written(
        'with({}, {}({}, {}, use = "complete", method = "{}"))',
        tables,
        one_of("cor;cov"),
        columns(""),
        columns(""),
        one_of("pearson;spearman"),
    )
    | written(
        '{}({}[c("x", "late", "k")], use = "{}")[1, {}]',
        one_of("cor;cov;var"),
        tables,
        uses,
        one_of("2;3"),
    )
    | written("cor.test({}, {})$estimate", columns("d$"), columns("d$"))
)
centred = written("({} - {})", columns("d$"), summaries)
varying = st.recursive(
    centred | written("rank(d${})", one_of("k;x;ok")),
    lambda inner: (
        written("({} {} {})", inner, one_of("+;*;/;>;<="), inner | columns("d$"))
        | written("{}({})", one_of("abs;plogis;sqrt;-"), inner)
        | written("ifelse({}, {}, 1)", conditions("d$"), inner)
    ),
    max_leaves=2,
)
of_varying = written(
    "{}({}{}, na.rm = TRUE)",
    one_of("mean;sd;median;sum;mad;min"),
    varying,
    st.just("") | written("[{}]", conditions("d$")),
) | written("mean({}, trim = 0.15, na.rm = TRUE)", vectors | varying)
fits = (
    written("lm({} ~ arm + {}, {})", one_of("y;late"), right_sides, tables)
    | written("glm(ok ~ arm + {}, {}, {})", terms, one_of("binomial;quasibinomial"), tables)
    | written("glm(k ~ arm + offset(log(w)) + {}, poisson, {})", terms, tables)
)
new_rows = tables | one_of(
    'transform(d, arm = 1);transform(d, site = "c", x = 0);trial[c(9, 30), ]'
)
predictions = (
    written('mean(predict({}, {}, type = "response"), na.rm = TRUE)', fits, new_rows)
    | written("{}({}({}))", of_a_group, one_of("fitted;predict"), fits)
    | written("sd(resid({}))", linear)
    | written(
        "summary(lm(late ~ {}, {}))${}",
        right_sides,
        tables,
        one_of("r.squared;adj.r.squared;sigma"),
    )
    | written(
        "coef(lm({} ~ arm + {}, d, weights = 1 / fitted(glm(ok ~ {}, binomial, d))))[2]",
        one_of("y;late"),
        terms,
        one_of("x;site;w + arm"),
    )
)
curves = written(
    "summary(survfit(Surv({}, {}) ~ {}, {}), times = {}, extend = {}, rmean = 1.5){}",
    one_of("time;w;k + 1"),
    one_of("dead;ok;dead + 1;late > -1"),
    one_of("1;arm;town"),
    tables,
    one_of("0.8;c(1.2, 0.6);3"),
    one_of("T;F"),
    one_of('$surv[1];$table |> first_row("median");$table |> first_row("rmean")'),
)
verbs = st.lists(
    written("filter({})", conditions(""))
    | written("mutate(y = {}, x = y - mean(w))", columns(""))
    | st.just("select(y, all_of(others))")
    | written("mutate(y = if_else({}, y, 0))", conditions("")),
    max_size=2,
    unique=True,
).map(lambda steps: " %>% ".join(["d", *steps]))
pipelines = written(
    '({} %>% {}summarise(p = {}({}, na.rm = TRUE), m = p / n(), .groups = "drop") %>% pull())[{}]',
    verbs,
    st.just("") | written("group_by({}) %>% ", key_columns | one_of("arm, town")),
    of_a_group,
    columns(""),
    one_of("1;1;2"),
)
plain = (
    summaries
    | written("coef({})[2]", models)
    | written("summary({})$coef[2, {}]", linear, one_of("1;2;3;4"))
)
wrapped = (
    written("tryCatch({}, {} = function(e) -1)", plain, one_of("error;warning"))
    | written("suppressWarnings(sqrt({}))", plain)
    | written(
        "{{ fit <- try({}, TRUE); if (inherits(fit, 'try-error')) 0 else coef(fit)[2] }}", models
    )
    | written(
        "if ({} {} {}) 0 + mean(d$x) else mean(d$y)",
        summaries,
        one_of(">;<=;=="),
        one_of("0;0.5;4"),
    )
    | written(
        "{{ b <- {}; names(b) <- 'b'; stopifnot(b > -9); if (is.na(b)) 0 else b['b'] }}", plain
    )
    | written("{{ d$y[{}] <- 0; d <- d[seq_len(nrow(d)), ]; {} }}", conditions("d$"), summaries)
)


def combined(leaves):
    return st.recursive(
        leaves,
        lambda inner: (
            written("({} {} {})", inner, one_of("+;-;*;/"), inner)
            | written("{}({})", one_of("plogis;abs;-;sqrt"), inner)
        ),
        max_leaves=2,
    )


# How many of each form a test draws, and the form.
FORMS = {
    "summaries and models": (40, combined(plain)),
    "groups": (25, by_group),
    "correlations": (10, correlations),
    "columns that depend on other rows": (15, of_varying),
    "predictions": (15, predictions),
    "survival curves": (10, curves),
    "wrappers and branches": (15, wrapped),
    "dplyr": (8, pipelines),
}
SETUP = """library(survival); others <- setdiff(names(trial), "y")
first_row <- function(table, name) rbind(table)[1, name]"""


def drawn(count, statistics):
    """One R process takes them all, since it is slow to start."""
    found = {}

    @settings(max_examples=count, database=None)
    @given(statistics)
    def collect(code):
        found[code] = None

    collect()
    return list(found)


def compare_with_r(form, times=1):
    count, statistics = FORMS[form]
    setup = SETUP + "; suppressMessages(library(dplyr))" * (form == "dplyr")
    codes = [
        f"mvar(function(d) {code}, function(d) mean(d$p))"
        for code in drawn(count * times, statistics)
    ]
    fast = outcomes(codes, setup)
    for code, ours, theirs in zip(codes, fast, printed_in_r(codes, setup), strict=True):
        if not ours.departures:
            assert_prints_the_same(ours.printed, theirs, code)
    return dict(zip(codes, fast, strict=True))


@pytest.mark.long
@needs_r
@pytest.mark.parametrize("form", FORMS)
def test_a_drawn_statistic_prints_what_it_does_in_r(form, need_packages):
    need_packages("dplyr" if form == "dplyr" else "survival")
    fast = compare_with_r(form)
    taken_over = [
        each for each in fast.values() if each.statistics and not each.statistics[0].reason
    ]
    # Others fail, warn or are constant on the data.
    assert len(taken_over) > len(fast) / 2
