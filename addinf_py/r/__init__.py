"""The port in R: installed, behind a script, checked against the original, and moved to Python."""

from addinf_py.r._check import check
from addinf_py.r._function import function
from addinf_py.r._install import install
from addinf_py.r._porting.port import port
from addinf_py.r._porting.result import Ported
from addinf_py.r._scripts import run, source
from addinf_py.r._verdicts import Check

__all__ = ["Check", "Ported", "check", "function", "install", "port", "run", "source"]
