"""An R function as a statistic."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Indices, show, unwrap
from addinf_py._resampling.data import Data
from addinf_py._resampling.rstream import SHARED_STREAM, RStream
from addinf_py._resampling.statistic import ForeignStatistic
from addinf_py.r._link import embedded
from addinf_py.r._link.literals import literal

# The statistic draws from the port's stream, and R's own is put back afterwards.
_BIND = """function(f, data, arguments) {
  force(data)
  statistic <- do.call(function(...) function(d) f(d, ...), arguments)
  function(rows, seed) {
    own <- globalenv()$.Random.seed
    on.exit(if (is.null(own)) rm(".Random.seed", envir = globalenv())
            else assign(".Random.seed", own, envir = globalenv()))
    assign(".Random.seed", seed, envir = globalenv())
    value <- statistic(if (is.null(dim(data))) data[rows] else data[rows, , drop = FALSE])
    if (isS4(value)) value <- as.matrix(value)
    if (!(is.numeric(value) || is.logical(value)) || sum(dim(value) > 1) > 1 || !length(value))
      stop("it must give a number or a vector of numbers; got ", class(value)[1])
    after <- globalenv()$.Random.seed
    list(as.double(value), as.character(names(drop(value))),
         if (identical(after, seed)) integer() else after)
  }
}"""
_IN_FOLDER = """function(code, folder) {
  before <- setwd(folder)
  on.exit(setwd(before))
  eval(parse(text = code, encoding = "UTF-8"), globalenv())
}"""
_SHOWN = 60


class RFunction(ForeignStatistic):
    def __init__(self, closure: Any, text: str) -> None:
        self._closure, self._text = closure, text

    def __repr__(self) -> str:
        return f"R: {self._text if len(self._text) <= _SHOWN else self._text[: _SHOWN - 3] + '...'}"

    def __reduce__(self) -> Any:
        raise InputError(f"{self!r} is an R function, so it cannot go to a worker. Use n_jobs=1.")

    def __call__(self, data: Any, **arguments: Any) -> Any:
        table = Data(data)
        return self.on_rows(table, SHARED_STREAM, arguments)(np.arange(table.n_rows))

    def on_rows(
        self, data: Data, stream: RStream, arguments: Mapping[str, Any]
    ) -> Callable[[Indices], Any]:
        in_r = embedded.evaluate(literal(data.as_pandas_or_array(), "The data"))[0]
        extra = embedded.evaluate(literal(arguments))[0]
        bound = embedded.call(embedded.defined(_BIND), self._closure, in_r, extra)[0]
        warned: set[str] = set()

        def value_on(rows: Indices) -> Any:
            (values, names, seed), warnings = embedded.call(bound, rows + 1, stream.random_seed)
            if len(seed):
                stream.random_seed = embedded.as_array(seed)
            for message in set(warnings) - warned:
                warned.add(message)
                warn(f"R warns in {self._text[:_SHOWN]}: {message}")
            numbers = embedded.as_array(values)
            if numbers.size == 1:
                return unwrap(numbers[0])
            return pd.Series(numbers, list(names)) if len(names) else numbers

        return value_on


def function(code: Any) -> Callable[..., Any]:
    """Use an R function as a statistic in Python's `MVAR`, `MMSE` or `combine`.

    It needs R, and rpy2 from the extra ``parity``. It works only with ``n_jobs=1``.

    The R function gets the data as a data frame. Categoricals become factors, booleans become
    logicals, and missing values become NA. An index of distinct strings becomes the row names. If
    the function draws random numbers, they come from the call's own stream, so a seed repeats them.

    Parameters
    ----------
    code : str, pathlib.Path, or an rpy2 function
        R code whose last value is a function of the data. The code runs once, at R's top level, so
        it may begin with ``library(survival);``. A path names a UTF-8 file of such code, which runs
        with the file's folder as the working folder.

    Returns
    -------
    callable
        A statistic. Called on data, it returns a number, an array, or a Series if R's vector has
        names.

    Examples
    --------
    >>> import addinf_py as ai
    >>> slope = ai.r.function("function(d) coef(lm(A ~ B, d))[2]")  # doctest: +SKIP
    >>> round(slope(ai.datasets.weekly_sales()), 2)  # doctest: +SKIP
    28.65
    """
    try:
        closure, warnings = _value_of(code)
    except embedded.RError as error:
        raise InputError(f"R cannot run {show(code)}: {error}") from None
    if not embedded.is_function(closure):
        raise InputError(
            f'code must give an R function, as "function(d) mean(d$x)" does; got {show(code)}.'
        )
    for message in warnings:
        warn(f"R warns in {show(code)}: {message}")
    if isinstance(code, os.PathLike):
        code = Path(code).name
    elif not isinstance(code, str):
        code = " ".join(embedded.call(embedded.defined("deparse"), closure)[0])
    return RFunction(closure, " ".join(code.split()))


def _value_of(code: Any) -> tuple[Any, list[str]]:
    if isinstance(code, str):
        return embedded.evaluate(code)
    if not isinstance(code, os.PathLike):
        return code, []
    if not (path := Path(code)).is_file():
        raise InputError(f"code names {path}, which is not a file.")
    try:
        text = path.read_text("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"code names {path}, which is not UTF-8. Save it as UTF-8.") from None
    return embedded.call(embedded.defined(_IN_FOLDER), text, str(path.resolve().parent))
