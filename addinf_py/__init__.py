"""Estimation with outside information and with censored demand."""

from addinf_py import datasets, r, stats, testing
from addinf_py._auxiliary.combine import combine
from addinf_py._auxiliary.estimate import Estimate
from addinf_py._auxiliary.result import Combined
from addinf_py._auxiliary.source import Source
from addinf_py._censoring.fits import LikelihoodFit, UnconstrainedFit
from addinf_py._censoring.kaplan_meier import KaplanMeierCurve, kaplan_meier
from addinf_py._censoring.unconstrain import unconstrain
from addinf_py._decisions.newsvendor import Order, expected_profit, newsvendor
from addinf_py._decisions.optimize import QuantileOptimum, optimize_quantile
from addinf_py._errors import AddInfWarning, InputError, NotIdentifiedError
from addinf_py._planning.plan import plan_orders
from addinf_py._planning.result import OrderPlan
from addinf_py._rcompat.estimators import MMSE, MMSE2, MVAR
from addinf_py._rcompat.result import RResult
from addinf_py._resampling.rstream import RStream, set_seed
from addinf_py._version import __version__ as __version__

__all__ = [
    "MMSE",
    "MMSE2",
    "MVAR",
    "AddInfWarning",
    "Combined",
    "Estimate",
    "InputError",
    "KaplanMeierCurve",
    "LikelihoodFit",
    "NotIdentifiedError",
    "Order",
    "OrderPlan",
    "QuantileOptimum",
    "RResult",
    "RStream",
    "Source",
    "UnconstrainedFit",
    "combine",
    "datasets",
    "expected_profit",
    "kaplan_meier",
    "newsvendor",
    "optimize_quantile",
    "plan_orders",
    "r",
    "set_seed",
    "stats",
    "testing",
    "unconstrain",
]
