"""Run each vignette, and write it with its output and figures as a page in docs/vignettes."""

from __future__ import annotations

import contextlib
import io
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jupytext
import matplotlib
import matplotlib.pyplot as plt
from PIL import Image

ROOT = Path(__file__).parents[1]
SCRIPTS, PAGES = sorted((ROOT / "vignettes").glob("*.py")), ROOT / "docs" / "vignettes"


@dataclass
class Rendered:
    text: str = ""
    figures: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, Any] = field(default_factory=dict)


def render(script: Path) -> Rendered:
    """In this process and not in a kernel, so that one run also serves the tests of its numbers."""
    page = Rendered(variables={"__name__": "__main__", "__file__": str(script)})
    parts = []
    for cell in jupytext.read(script, fmt="py:percent").cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source)
            continue
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(compile(cell.source, str(script), "exec"), page.variables)
        parts.append(f"```python\n{cell.source.strip()}\n```")
        if printed := "\n".join(map(str.rstrip, output.getvalue().splitlines())).strip("\n"):
            parts.append(f"```text\n{printed}\n```")
        for number in plt.get_fignums():
            name = f"{script.stem}_{len(page.figures) + 1}.png"
            page.figures[name] = plt.figure(number)
            parts.append(f"![What the code above draws]({name})")
        plt.close("all")
    source = f"[vignettes/{script.name}](../../vignettes/{script.name})"
    page.text = "\n\n".join([*parts, f"---\n\n`make vignettes` writes this page from {source}.\n"])
    return page


def main(names: list[str]) -> None:
    matplotlib.use("Agg")
    for script in (script for script in SCRIPTS if script.stem in names or not names):
        page = render(script)
        for old in PAGES.glob(f"{script.stem}_[0-9].png"):
            old.unlink()
        for name, figure in page.figures.items():
            figure.savefig(picture := io.BytesIO(), dpi=85)
            Image.open(picture).convert("RGB").quantize(128).save(PAGES / name, optimize=True)
        (PAGES / f"{script.stem}.md").write_text(page.text, "utf-8")
        print(f"docs/vignettes/{script.stem}.md")


if __name__ == "__main__":
    main(sys.argv[1:])
