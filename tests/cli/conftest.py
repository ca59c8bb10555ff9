import json
from types import SimpleNamespace

import pytest

from addinf_py._cli.main import main


@pytest.fixture
def command(tmp_path, capsys):
    """Run the command on a file's content, at a price of 5 and a cost of 2."""

    def run(content, *options, info=None):
        path = tmp_path / "sales.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if info is not None:
            (tmp_path / "info.csv").write_text(info, encoding="utf-8")
            options += ("--info", tmp_path / "info.csv")
        prices = [] if "--service-level" in options else ["--price", "5", "--cost", "2"]
        defaults = [*prices, "--format", "json"]
        try:
            code = main(["order", str(path), *defaults, *map(str, options)])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        rows = json.loads(out) if out.startswith("[") else None
        return SimpleNamespace(code=code, out=out, err=err, rows=rows)

    return run


@pytest.fixture
def order(command):
    """The command for a table of item, sold and stock. Later options override earlier ones."""

    def run(content, *options, info=None, flags=("--stock", "stock", "--by", "item")):
        return command(content, "--sales", "sold", *flags, *options, info=info)

    return run


@pytest.fixture
def refusal(order):
    def run(*arguments, **options):
        result = order(*arguments, **options)
        assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
        return result.err

    return run
