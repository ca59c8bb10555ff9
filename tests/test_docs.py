"""The code in the README and the manual runs, and prints what the page says."""

import doctest
import inspect
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import addinf_py as ai
from addinf_py._cli.main import main
from addinf_py.r._link.rscript import find_program
from parity import bridge
from parity.references import ADDINF, BASE_R
from tests.support import need

ROOT = Path(__file__).parents[1]
ALL_PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The examples of the other pages run as docstrings and vignettes.
PAGES = [page for page in ALL_PAGES if page.parent.name != "vignettes"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def for_each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda p: p.relative_to(ROOT).as_posix())


@pytest.fixture(autouse=True)
def _beside_the_examples(tmp_path, monkeypatch):
    """Some examples write files, which must not land in the project."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@for_each([page for page in PAGES if blocks(page, "pycon")])
def test_examples(page):
    every = blocks(page, "pycon")
    runnable = [b for b in every if "ai.r." not in b or not bridge.why_not_live(BASE_R)]
    # The pages show blank output lines as they are printed.
    text = "\n".join(block.replace("\n\n", "\n<BLANKLINE>\n") for block in runnable)
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    results = doctest.DocTestRunner(optionflags=flags).run(test)
    assert results.attempted
    assert not results.failed
    if runnable != every:
        pytest.skip("the examples that need R did not run")


COMMANDS = [block for page in PAGES for block in blocks(page, "console")]


@pytest.mark.parametrize("block", COMMANDS, ids=[block[2:50] for block in COMMANDS])
def test_commands(block, capfd, tmp_path, monkeypatch):
    # `addinf install` writes to the first of R's libraries, which must not be the user's.
    (library := tmp_path / "library").mkdir()
    monkeypatch.setenv("R_LIBS", f"{library}{os.pathsep}{os.environ.get('R_LIBS', '')}")
    for step in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.M)[1:]:
        command, expected = step.split("\n", 1)
        assert run_command(*shlex.split(command)) == 0
        printed, flags = capfd.readouterr().out, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(expected, printed, flags), printed


def run_command(program, *arguments):
    if program == "Rscript":
        return subprocess.run([find_program(program), *arguments]).returncode
    if program == "cat":
        print(Path(*arguments).read_text("utf-8"), end="")
        return 0
    assert program == "addinf"
    if arguments[0] not in ("order", "backtest"):
        need(ADDINF["2022"] if arguments[0] == "check" and "--against" not in arguments else BASE_R)
    return main(arguments)


def run_script(name):
    variables = {"__name__": "__main__"}
    exec("\n".join(blocks(ROOT / "docs" / name, "python")), variables)
    return variables


def test_the_page_for_r_users_shows_the_script_that_it_runs():
    assert blocks(ROOT / "docs/start/r.md", "r") == [(ROOT / "examples/trial.R").read_text()]


@pytest.mark.parametrize("is_port", [True, False], ids=["the port", "the original"])
def test_the_readmes_r_code_prints_what_it_shows(is_port, capfd, monkeypatch):
    need(BASE_R if is_port else ADDINF["2022"])
    (code,) = blocks(ROOT / "README.md", "r")
    Path("readme.R").write_text(code)
    if not is_port:
        monkeypatch.setenv("R_LIBS", os.environ["ADDINF_2022_LIB"])
    assert run_command(*(["addinf", "run"] if is_port else ["Rscript"]), "readme.R") == 0
    assert capfd.readouterr().out.split() == code.partition("#>")[2].split()


def test_the_example_of_a_parity_case():
    (case,) = run_script("reference/parity.md")["CASES"]
    assert case.python()["Theta.Hat"] == pytest.approx([4095.694444])


@pytest.mark.long
def test_the_dask_example():
    found = run_script("how-to/study/speed.md")
    assert found["res"].std_error == ai.combine(found["sales"], found["slope"], rng=1).std_error


def documented(page):
    return re.findall(r"^\.\. auto\w+:: ([\w.]+)", page.read_text("utf-8"), re.M)


def test_the_reference_has_every_public_name_once():
    public = [
        f"{module.__name__}.{name}"
        for module in (ai, ai.stats, ai.r, ai.testing, ai.datasets)
        for name in module.__all__
        if not inspect.ismodule(getattr(module, name))
    ]
    assert sorted(name for page in ALL_PAGES for name in documented(page)) == sorted(public)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return set(slugs)


@for_each(ALL_PAGES)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
