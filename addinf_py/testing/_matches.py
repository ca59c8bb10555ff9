"""`assert_matches`: a ported analysis against the recording of its R script."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from addinf_py._errors import InputError
from addinf_py._inputs import as_integer, as_number, show
from addinf_py._rcompat.algebra import Factors
from addinf_py._rcompat.result import SIMULATIONS, SimulatedResult
from addinf_py._text import aligned, printable
from addinf_py.testing._comparison import TOLERANCE, differences
from addinf_py.testing._factors import root_error
from addinf_py.testing._recording import Recording

# A 3 x 3 matrix is shown whole; of a larger entry, only the worst value.
_VALUES_SHOWN = 9


def assert_matches(
    result: Mapping[str, Any],
    recording: str | os.PathLike[str],
    call: int = 0,
    rtol: float = TOLERANCE,
) -> None:
    """Test that a result from Python equals the result that R gave. It needs no R.

    Parameters
    ----------
    result : RResult
        From `MVAR`, `MMSE` or `MMSE2`. Every entry that R returned is compared.
    recording : path
        R's results, in a file from ``addinf check --record``.
    call : int
        Which of the script's calls to compare with, counting from 0.
    rtol : float
        The largest relative error allowed. ``Theta.Est.sims`` is compared draw for draw. For that
        the simulations are repeated with R's eigenvectors, whose signs may differ from Python's.

    Returns
    -------
    None
        It returns only if every entry agrees.

    Raises
    ------
    AssertionError
        If an entry differs. The message shows R's value and Python's.

    Examples
    --------
    >>> import addinf_py as ai
    >>> def test_the_port_of_my_script(result):
    ...     ai.testing.assert_matches(result, "analysis.json", call=0)
    """
    __tracebackhide__ = True
    if not isinstance(result, Mapping):
        raise InputError(f"result must come from MVAR, MMSE or MMSE2; got {show(result)}.")
    if as_number(rtol, "rtol") < 0:
        raise InputError(f"rtol must be 0 or more; got {rtol}.")
    calls = Recording.load(Path(recording)).calls
    if not calls:
        raise InputError(f"{recording} holds no call. Record a script that makes one.")
    recorded = calls[as_integer(call, "call", 0, len(calls) - 1)]
    heading = f"The result differs from call {call} of {recording}, {printable(recorded.code)}"
    if recorded.outcome.error is not None:
        raise AssertionError(f"{heading}, where R failed: {printable(recorded.outcome.error)}")
    in_r = {key: entry.values for key, entry in recorded.outcome.entries.items()}
    if missing := [key for key in in_r if key not in result]:
        raise AssertionError(f"{heading}: it lacks {missing}. Check the function and its version.")

    in_port = dict(result)
    if isinstance(result, SimulatedResult) and recorded.factors is not None:
        in_port[SIMULATIONS] = _with_r_factors(result, recorded.factors, rtol)
    if wrong := [found for found in differences(in_port, in_r) if found.error > rtol]:
        rows = [(*row[:3], f"{row[3]:.1e}") for found in wrong for row in found.rows(_VALUES_SHOWN)]
        table = "\n".join(aligned([("", "R", "Python", "error"), *rows]))
        raise AssertionError(
            f"{heading}, by more than {rtol:g}:\n{table}\nR ran after {printable(recorded.seed)}."
        )


def _with_r_factors(result: SimulatedResult, factors: Factors, rtol: float) -> Any:
    """The simulations again from R's square roots, if they are roots of the result's matrices."""
    simulation, given = result.simulation, result[SIMULATIONS]
    if root_error(factors, simulation.problem) > rtol:
        return given
    # Values that were changed after the call must be judged as they stand.
    is_untouched = np.array_equal(given, simulation.run(simulation.own_factors()))
    return simulation.run(factors) if is_untouched else given
