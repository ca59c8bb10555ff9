"""Mistakes in the command line itself."""

import pytest

from addinf_py._cli.main import main


@pytest.mark.parametrize(
    ("line", "stray"),
    [("order x.csv --sales sold store", "store"), ("run x.R --job=2 -- data.csv", "--job=2")],
)
def test_a_stray_argument_points_to_its_commands_help(line, stray, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    name = line.split()[0]
    assert capsys.readouterr().err.endswith(f"arguments: {stray}. See addinf {name} --help.\n")
