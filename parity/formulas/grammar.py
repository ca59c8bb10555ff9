"""Hypothesis strategies for formulas as R's users type them, and for tables to try them on."""

from __future__ import annotations

from hypothesis import strategies as st

from parity.formulas.example import Example

Texts = st.SearchStrategy[str]


def _words(text: str) -> Texts:
    return st.sampled_from(text.split())


def _any_of(*patterns: str, **parts: Texts) -> Texts:
    """A pattern, with each of its fields drawn anew from the part of that name."""

    @st.composite
    def filled(draw: st.DrawFn) -> str:
        first, *pieces = draw(st.sampled_from(patterns)).split("{")
        fields = (piece.split("}") for piece in pieces)
        return first + "".join(draw(parts[name]) + rest for name, rest in fields)

    return filled()


_NUMERIC_COLUMNS = st.sampled_from(["x", "z", "k", "people", "p", "`dose mg`", "wt.kg"])
_CONSTANTS = _words("1 2 3 0 0.5 2L 1e2 -1")
_FACTOR_COLUMNS = _words("arm site stage grade")


def _expressions(depth: int) -> tuple[Texts, Texts, Texts]:
    """Numbers, logicals and factors. They join without brackets, so that precedence decides."""
    if not depth:
        return _NUMERIC_COLUMNS, _words("b smoker"), _FACTOR_COLUMNS
    numbers, logicals, factors = _expressions(depth - 1)
    parts = {
        "n": numbers,
        "l": logicals,
        "f": factors,
        "c": _CONSTANTS,
        "any": numbers | logicals,
        "op": _words("+ - * / + - * %% %/%"),
        "cmp": _words("== != < <= > >="),
        "and": _words("& |"),
        "fun": _words("abs sqrt log log1p exp floor round sign tanh pnorm plogis as.numeric"),
        "summary": _words("mean median sd min max"),
    }
    new_numbers = _any_of(
        *("{any} {op} {any}", "{n} {op} {c}", "{c} {op} {n}", "({any} {op} {any})", "-{any}"),
        *("{n}^2", "{n}**3", "people^4", "2^-z", "{fun}({any})", "log({n}, 2)", "round({n}, 1)"),
        *("qnorm(p)", "qlogis(p)", "qnorm(p, 1, sd = 2)", "pnorm({n}, lower.tail = FALSE)"),
        *("ifelse({l}, {n}, {c})", "ifelse({any}, {any}, NA)", "ifelse(is.na({n}), 0, {n})"),
        *("pmin({n}, {c})", "pmax({any}, {any}, na.rm = TRUE)", "as.numeric(factor({f}))"),
        *("{n} - {summary}({n}, na.rm = TRUE)", "as.integer(stage)", "as.numeric(site)"),
        **parts,
    )
    new_logicals = _any_of(
        *("{n} {cmp} {c}", "{n} {cmp} {n}", "{l} {and} {l}", "{any} {and} {any}", "!{any}"),
        *("({l} {and} {l})", "z == 1 {and} {l}", "is.na({any})", "is.na({f})", "{l} == TRUE"),
        *('{f} == "b"', "site != 'north'", 'stage {cmp} "ii"', "grade == 10", "k %in% c(1, 2, NA)"),
        *('{f} %in% c("a", "east", "iii")', "{n} %in% 0:2", "{n} > median({n}, na.rm = TRUE)"),
        **parts,
    )
    new_factors = _any_of(
        *(
            "factor({f})",
            "as.factor({f})",
            "factor(k)",
            "factor({l})",
            "ordered({f})",
            "ordered(k)",
        ),
        *(
            "factor({f}, ordered = FALSE)",
            "droplevels(site)",
            "factor(k / 2)",
            "factor(people > 5e4)",
        ),
        *('relevel(site, ref = "north")', "relevel(factor({f}), 2)", 'relevel(factor(k), "2")'),
        *("factor(k, levels = c(2, 0, 1))", 'factor(z, 0:1, c("no", "yes"))', "as.character({f})"),
        *('factor(arm, levels = c("c", "a", "b", "d"))', 'ifelse({l}, "yes", "no")', "cut({n}, 3)"),
        *("cut({n}, c(-Inf, 0, 1, Inf))", "cut(k, 0:3, right = FALSE, include.lowest = TRUE)"),
        "cut(x, quantile(x, na.rm = TRUE), include.lowest = TRUE)",
        "interaction({f}, {l})",
        **parts,
    )
    return numbers | new_numbers, logicals | new_logicals, factors | new_factors


_NUMBERS, _LOGICALS, _FACTORS = _expressions(2)
_COLUMNS = _NUMERIC_COLUMNS | _words("b smoker") | _FACTOR_COLUMNS
_VARIABLES = _any_of(
    *(
        "I({n})",
        "I({n})",
        "I({l})",
        "I({l})",
        "{f}",
        "{f}",
        "{f}",
        "(x > 0)",
        "log(p)",
        "scale({n})",
    ),
    *("poly({column}, 2)", "poly({n}, degree = 2, raw = TRUE)", "ns(x, 3)", "bs(wt.kg, df = 4)"),
    *("splines::ns(p, knots = 0.5)", "cbind(x, z)", "C(factor({f}), {contrasts})"),
    n=_NUMBERS,
    l=_LOGICALS,
    f=_FACTORS,
    column=_words("x p wt.kg"),
    contrasts=_words("sum contr.sum contr.helmert treatment contr.treatment contr.SAS poly"),
)


def _terms(depth: int) -> Texts:
    if not depth:
        return _any_of("{column}", "{variable}", column=_COLUMNS, variable=_VARIABLES)
    return _any_of(
        *("{t}", "{t}", "{t} + {t}", "{t} + {t}", "{t} * {t}", "{t}:{t}", "{t} / {t}", "{t} - {t}"),
        *("{t} %in% {t}", "({t} + {t})", "({t} + {t} + {t})^2", "{t} + {t}:{t}"),
        t=_terms(depth - 1),
    )


_FORMULAS = _any_of(
    *["{response} ~ {start}{terms}{end}"] * 6,
    "{response} ~ {start}.{end}",
    "{response} ~ . - {column} + {terms}",
    "{response} ~ {column} * (. - people){end}",
    response=st.sampled_from(["y", "y", "y", "log(abs(y))", "y - x", "y > 0", "cbind(k, 5 - k)"]),
    start=st.sampled_from(["", "", "", "", "0 + ", "-1 + ", "1 + "]),
    terms=_terms(1) | _terms(2),
    column=_COLUMNS,
    end=st.sampled_from(
        ["", "", "", "", " - 1", " + 0", " - 0", " + offset(log(p))", " - (z - 1)"]
    ),
)
_SOMETIMES = st.sampled_from([False, False, True])


@st.composite
def examples(draw: st.DrawFn) -> Example:
    return Example(
        formula=draw(_FORMULAS),
        seed=draw(st.integers(0, 2**20)),
        share_missing=draw(st.sampled_from([0, 0.05, 0.15])),
        has_r_integers=draw(st.booleans()),
        subset=draw(_expressions(1)[1]) if draw(_SOMETIMES) else None,
        weights=draw(_words("p k 1/p^2")) if draw(_SOMETIMES) else None,
    )
