"""The public names, and the shape of the package."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import addinf_py as ai

ROOT = Path(__file__).parents[1]
LAYERS = [
    *("__main__", "__init__", "_cli", "_ordering", "r", "testing", "_rcompat"),
    *("_auxiliary", "stats", "_decisions", "_censoring", "_resampling", "datasets", "_plots"),
    *("_frames", "_files", "_text", "_inputs", "_errors", "_version"),
]


def test_imports_point_down():
    for path in (ROOT / "addinf_py").rglob("*.py"):
        layer = path.relative_to(ROOT / "addinf_py").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("addinf_py"):
                used = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                assert min(map(LAYERS.index, used)) >= LAYERS.index(layer), (path, node.module)


def test_ordering_is_loaded_on_first_use():
    code = (
        "import sys, addinf_py as ai; loaded = lambda: 'addinf_py._ordering' in sys.modules\n"
        "assert not loaded() and 'plan_orders' in dir(ai) and not hasattr(ai, 'plan')\n"
        "from addinf_py import *; assert loaded() and plan_orders is ai.plan_orders"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)


def test_every_public_name_has_an_example():
    public = [
        getattr(m, name)
        for m in (ai, ai.stats, ai.datasets, ai.r, ai.testing)
        for name in m.__all__
    ]
    public = [thing for thing in public if not inspect.ismodule(thing)]
    methods = [
        member
        for kind in filter(inspect.isclass, public)
        for name, member in vars(kind).items()
        if inspect.isfunction(member) and not name.startswith("_")
    ]
    assert [thing for thing in public + methods if ">>>" not in (thing.__doc__ or "")] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {ai.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_oldest_versions_tested_are_those_declared():
    pins = re.findall(r"^(.+)==(\d+\.\d+)\.0$", (ROOT / "tests/oldest.txt").read_text(), re.M)
    declared = re.findall(
        r'"([\w-]+)(?:\[\w+\])?>=(\d+\.\d+)"', (ROOT / "pyproject.toml").read_text()
    )
    assert sorted(pins) == sorted(declared)
