"""R scripts on the port, checks against the original, and R functions as statistics."""

from addinf_py.r._check import check
from addinf_py.r._function import function
from addinf_py.r._install import install
from addinf_py.r._scripts import run, source
from addinf_py.r._verdicts import Check

__all__ = ["Check", "check", "function", "install", "run", "source"]
