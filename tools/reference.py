"""Write docs/reference.md from the docstrings of the public names."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import addinf_py as ai

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
MODULES = {"ai": ai, **{f"ai.{n}": getattr(ai, n) for n in ("stats", "r", "testing", "datasets")}}
_OPENING = """# Reference

Every public name, after `import addinf_py as ai`. `help(ai.combine)` shows the same text, and
`make reference` writes this page from it. For a first task, start at the [README](../README.md)."""
_LISTS = ("Parameters", "Attributes", "Returns", "Raises", "Warns")


def _signature(thing: Any) -> str:
    signature = inspect.signature(thing)
    shown = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    # ruff formats code in Markdown too, and would rewrite the single quotes of repr.
    return str(inspect.Signature(shown)).replace("'", '"')


def _prose(text: str) -> str:
    """Runs of doctest lines become blocks of code."""
    text = textwrap.dedent(text).strip().replace("``", "`")
    blocks = [f"```pycon\n{b}\n```" if b.startswith(">>>") else b for b in text.split("\n\n")]
    return "\n\n".join(blocks)


def _entries(text: str) -> str:
    lines = []
    for entry in re.split(r"\n(?=\S)", text.strip().replace("``", "`")):
        head, _, body = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        title = f"- `{name}`" + f" ({kind})" * bool(kind)
        lines.append(title + f": {' '.join(body.split())}" * bool(body.strip()))
    return "\n".join(lines)


def _described(thing: Any) -> Iterator[str]:
    opening, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.M)
    yield _prose(opening)
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        if title == "Examples":
            yield f"```pycon\n{body.strip()}\n```"
        else:
            yield f"**{title}**"
            yield _entries(body) if title in _LISTS else _prose(body)


def _members(kind: type) -> Iterator[str]:
    """Those of a private base class too, since they are documented nowhere else."""
    public = {getattr(module, name) for module in MODULES.values() for name in module.__all__}
    for base in kind.__mro__:
        if base is not kind and (base in public or not base.__module__.startswith("addinf_py")):
            break
        for name, member in vars(base).items():
            is_property = isinstance(member, property | cached_property)
            is_method = inspect.isroutine(member) and not is_property
            if not name.startswith("_") and (is_method or is_property) and member.__doc__:
                call = _signature(getattr(kind, name)) if is_method else ""
                yield f"#### `.{name}{call}`"
                yield from _described(getattr(kind, name))


def text() -> str:
    contents, parts = [], []
    for prefix, module in MODULES.items():
        things = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
        things = {name: thing for name, thing in things.items() if not inspect.ismodule(thing)}
        anchors = {}
        parts.append(f"## {prefix}")
        for name, thing in things.items():
            # Source and r.source, for one, must not share a link.
            title = name if prefix == "ai" else f"{prefix[3:]}.{name}"
            anchor = title.lower().replace(".", "")
            anchors[name] = anchor + "-1" * (anchor in anchors.values())
            parts.append(f"### {title}")
            is_built = inspect.isclass(thing) and (
                prefix == "ai.stats" or name in ("Source", "RStream")
            )
            if is_built or inspect.isfunction(thing):
                call = f"{prefix}.{name}{_signature(thing)}"
                parts.append(f"```python\n{textwrap.fill(call, 96, subsequent_indent='    ')}\n```")
            parts += _described(thing)
            parts += _members(thing) if inspect.isclass(thing) else []
        contents.append(f"- `{prefix}`: " + ", ".join(f"[{n}](#{a})" for n, a in anchors.items()))
    return "\n\n".join([_OPENING, "\n".join(contents), *parts]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), "utf-8")
