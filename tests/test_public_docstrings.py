"""The API reference is built from the docstrings, so each must say what the reader gets."""

import inspect
import re

import pytest

import addinf_py as ai

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (ai, ai.stats, ai.datasets, ai.r, ai.testing)
    for name in module.__all__
}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)}
METHODS = {
    f"{name}.{attribute}": member
    for name, kind in PUBLIC.items()
    if inspect.isclass(kind)
    for attribute, member in inspect.getmembers(kind, inspect.isroutine)
    if not attribute.startswith("_") and getattr(member, "__module__", "").startswith("addinf_py")
}


def says_what_it_returns(function):
    return bool(re.search(r"^Returns\n-{7}\n\S", inspect.getdoc(function) or "", re.M))


@pytest.mark.parametrize("callables", [FUNCTIONS, METHODS], ids=["functions", "methods"])
def test_each_says_what_it_returns(callables):
    assert callables
    assert [name for name, each in callables.items() if not says_what_it_returns(each)] == []
