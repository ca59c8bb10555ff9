"""Python's messages are put into R's words by their exact text, so the two must stay in step."""

import ast
from pathlib import Path

import addinf_py as ai
from addinf_py.r._answering import terms


def test_each_phrase_is_still_in_a_message():
    paths = set(Path(ai.__file__).parent.rglob("*.py")) - {Path(terms.__file__)}
    texts = "\n".join(
        node.value
        for path in paths
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    assert [phrase for phrase in terms._ADVICE if phrase not in texts] == []
