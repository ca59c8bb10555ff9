"""A variable's name in the labels of coefficients: R's, and ours, which is formulaic's."""

from __future__ import annotations

import json

from addinf_py.stats._formula import python
from addinf_py.stats._formula.syntax import Call, Name, Node, Number, Operation, String
from addinf_py.stats._formula.tokens import tokens_of
from addinf_py.stats._formula.values import r_number

_WITHOUT_SPACES = ("^", "/", ":", "%%", "%/%")


def r_label(node: Node) -> str:
    """As R's `deparse` writes it, so two variables are the same if these are."""
    match node:
        case Name(name=name):
            return name if _is_syntactic(name) else f"`{name}`"
        case Number(value=value):
            return r_number(value)
        case String(value=value):
            return json.dumps(value, ensure_ascii=False)
        case Call(function=function, arguments=arguments):
            parts = (f"{key} = {r_label(x)}" if key else r_label(x) for key, x in arguments)
            return f"{function}({', '.join(parts)})"
        case Operation(operator="(", operands=(inner,)):
            return f"({r_label(inner)})"
        case Operation(operator="{", operands=(inner,)):
            return f"{{{r_label(inner)}}}"
        case Operation(operator="["):
            return node.source
        case Operation(operator=operator, operands=(only,)):
            return operator + r_label(only)
        case Operation(operator=operator, operands=operands):
            joint = operator if operator in _WITHOUT_SPACES else f" {operator} "
            return joint.join(map(r_label, operands))
    return python.normalised(node.source) or node.source


def label(node: Node) -> str:
    """As Python would write it, or else as R would."""
    if isinstance(node, Operation) and node.operator == "{":
        return label(node.operands[0])
    if isinstance(node, Name):
        return node.name
    return python.normalised(node.source) or r_label(node)


def _is_syntactic(name: str) -> bool:
    if not (name[:1].isalpha() or name[:1] == ".") or any(quote in name for quote in "'\"`"):
        return False
    first = next(tokens_of(name))
    return first.kind == "name" and first.text == name
