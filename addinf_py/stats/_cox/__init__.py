"""Cox's model on a model matrix. It knows nothing of formulas."""

from addinf_py.stats._cox.regression import TIES, CoxRegression

__all__ = ["TIES", "CoxRegression"]
