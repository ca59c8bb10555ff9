"""Estimation with outside information and with censored demand."""

from addinf_py import datasets, stats
from addinf_py._errors import AddInfWarning, InputError, NotIdentifiedError
from addinf_py._rcompat.estimators import MMSE, MMSE2, MVAR
from addinf_py._rcompat.result import RResult
from addinf_py._resampling.rstream import RStream, set_seed

__all__ = [
    "MMSE",
    "MMSE2",
    "MVAR",
    "AddInfWarning",
    "InputError",
    "NotIdentifiedError",
    "RResult",
    "RStream",
    "datasets",
    "set_seed",
    "stats",
]
