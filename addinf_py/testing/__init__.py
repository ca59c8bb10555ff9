"""Comparing results with R's recorded answers. This needs no R."""

from addinf_py.testing._draws import recorded_draws
from addinf_py.testing._matches import assert_matches

__all__ = ["assert_matches", "recorded_draws"]
