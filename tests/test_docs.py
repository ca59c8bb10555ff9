"""The code in the README and the manual runs, and prints what the page says."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import addinf_py as ai
from addinf_py._cli.main import main
from parity import bridge
from parity.references import ADDINF

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=[page.name for page in pages])


@pages_with("pycon")
def test_examples(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    # The pages show blank output lines as they are printed.
    text = "\n".join(block.replace("\n\n", "\n<BLANKLINE>\n") for block in blocks(page, "pycon"))
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
    results = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert results.attempted
    assert not results.failed


@pages_with("console")
def test_commands(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    for block in blocks(page, "console"):
        command, expected = block.replace("\\\n", "").split("\n", 1)
        assert main(shlex.split(command.removeprefix("$ addinf "))) == 0
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS), printed


def run_script(name):
    variables = {"__name__": "__main__"}
    exec("\n".join(blocks(ROOT / "docs" / name, "python")), variables)
    return variables


def test_the_python_beside_the_r_script():
    assert run_script("r-users.md")["res"].Theta_Hat == pytest.approx([3118.14], abs=0.005)


def test_the_r_script_beside_the_python(monkeypatch):
    if reason := bridge.why_not_live(ADDINF["2022"]):
        pytest.skip(f"AddInf-2022 cannot run live: {reason}")
    monkeypatch.chdir(ROOT)
    (code,) = blocks(ROOT / "docs" / "r-users.md", "r")
    in_python = run_script("r-users.md")["res"]
    for key, value in bridge.run(ADDINF["2022"], code).items():
        assert in_python[key].ravel() == pytest.approx(value, rel=1e-9)


def test_the_example_of_a_parity_case():
    (case,) = run_script("parity.md")["CASES"]
    assert case.python()["Theta.Hat"] == pytest.approx([4095.694444])


def test_the_dask_example():
    found = run_script("performance.md")
    assert found["res"].std_error == ai.combine(found["sales"], found["slope"], rng=1).std_error


@pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
