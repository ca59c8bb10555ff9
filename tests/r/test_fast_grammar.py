"""Statistics that Hypothesis draws from the grammar, on the fast path and in R."""

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.r.fast_support import assert_prints_the_same, outcomes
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
statistics = st.recursive(
    summaries
    | written("coef({})[2]", models)
    | written("summary({})$coef[2, {}]", linear, one_of("1;2;3;4")),
    lambda inner: (
        written("({} {} {})", inner, one_of("+;-;*;/"), inner)
        | written("{}({})", one_of("plogis;abs;-;sqrt"), inner)
    ),
    max_leaves=2,
)


def drawn(count):
    """One R process takes them all, since it is slow to start."""
    found = {}

    @settings(max_examples=count, database=None)
    @given(statistics)
    def collect(code):
        found[code] = None

    collect()
    return list(found)


def compare_both_paths(count):
    codes = [f"mvar(function(d) {code}, function(d) mean(d$p))" for code in drawn(count)]
    fast, plain = outcomes(codes), outcomes(codes, plain=True)
    for code, ours, theirs in zip(codes, fast, plain, strict=True):
        assert_prints_the_same(ours.printed, theirs.printed, code)
    return dict(zip(codes, fast, strict=True))


@needs_r
def test_both_paths_print_the_same():
    fast = compare_both_paths(50)
    taken_over = [
        each for each in fast.values() if each.statistics and not each.statistics[0].reason
    ]
    # Others fail, warn or are constant on the data.
    assert len(taken_over) > len(fast) / 2
