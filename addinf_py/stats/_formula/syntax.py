"""Syntax trees with R's precedence, as its help page `?Syntax` gives it."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from addinf_py.stats._formula import python
from addinf_py.stats._formula.tokens import FormulaError, Token, number_in, tokens_of

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_PRECEDENCE = {
    **{"|": 2, "||": 2, "&": 3, "&&": 3},
    **dict.fromkeys(COMPARISONS, 5),
    **{"+": 6, "-": 6, "*": 7, "/": 7},
    **dict.fromkeys(("%in%", "%%", "%/%", "%*%", "%o%", "%x%"), 8),
    **{":": 9, "^": 11, "**": 11},
}
_UNARY_PRECEDENCE = {"!": 4, "+": 10, "-": 10}
# R itself reads only 50.
_MAX_NESTING = 100
_CLOSING = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Node:
    source: str
    """As typed."""


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class Number(Node):
    value: float


@dataclass(frozen=True)
class String(Node):
    value: str


@dataclass(frozen=True)
class Python(Node):
    """What R cannot read and Python can, such as ``age // 10``."""


@dataclass(frozen=True)
class Operation(Node):
    """With one operand or two. Brackets count as operators: "(", "{" and "["."""

    operator: str
    operands: tuple[Node, ...]


class Argument(NamedTuple):
    keyword: str | None
    value: Node


@dataclass(frozen=True)
class Call(Node):
    function: str
    arguments: tuple[Argument, ...]


def walk(node: Node) -> Iterator[Node]:
    yield node
    if isinstance(node, Operation):
        for operand in node.operands:
            yield from walk(operand)
    elif isinstance(node, Call):
        for argument in node.arguments:
            yield from walk(argument.value)


def parse_formula(text: str) -> tuple[Node, Node]:
    """The two sides of the tilde."""
    parser = _Parser(text)
    if parser.next.text == "~" or not any(token.text == "~" for token in parser.tokens):
        raise FormulaError('A formula needs one response, as in "y ~ arm + age".')
    response = parser.operand(until=("~",))
    parser.expect("~")
    predictors = parser.expression()
    parser.expect("")
    match response:
        case Operation(operator=":", operands=(Name(), Name()) as columns):
            # Formulaic's product of two columns. R has no such response.
            response = Operation(response.source, "*", columns)
    return response, predictors


def parse_expression(text: str) -> Node:
    return _Parser(text).operand(until=("",))


class _Parser:
    """By precedence climbing."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.place = text, list(tokens_of(text)), 0
        steps = ((x.text in _CLOSING) - (x.text in _CLOSING.values()) for x in self.tokens)
        if max(accumulate(steps)) > _MAX_NESTING:
            raise FormulaError(f"At most {_MAX_NESTING} brackets may stand within each other.")

    @property
    def next(self) -> Token:
        return self.tokens[self.place]

    def take(self) -> Token:
        if self.next.kind == "end":
            raise self._unexpected()
        self.place += 1
        return self.tokens[self.place - 1]

    def expect(self, text: str) -> None:
        if self.next.text != text:
            raise self._unexpected()
        self.place += self.next.kind != "end"

    def _unexpected(self) -> FormulaError:
        if self.next.kind == "end":
            return FormulaError("It ends too soon.")
        message = f"It has an unexpected {self.next.text} after {self.text[: self.next.start]!r}."
        if self.next.kind in ("name", "number"):
            message += " Put a name with spaces in backticks."
        elif self.next.text == "=":
            message += " To compare two values, write ==."
        return FormulaError(message)

    def _since(self, start: int) -> str:
        return self.text[self.tokens[start].start : self.tokens[self.place - 1].stop]

    def operand(self, until: tuple[str, ...]) -> Node:
        """All up to one of `until`: in R's syntax, or else in Python's."""
        start = self.place
        try:
            node = self.expression()
            if self.next.text not in until:
                raise self._unexpected()
        except FormulaError:
            self.place = start
            self._skip_to(until)
            if self.place == start or not python.can_read(self._since(start)):
                raise
            return Python(self._since(start))
        return node

    def _skip_to(self, ends: tuple[str, ...]) -> None:
        while self.next.text not in ends:
            if closing := _CLOSING.get(self.take().text):
                self._skip_to((closing,))
                self.take()

    def expression(self, above: int = 0) -> Node:
        start = self.place
        left = self._unary()
        while (precedence := _PRECEDENCE.get(self.next.text, 0)) > above:
            operator = self.take().text.replace("**", "^")
            # Only the power groups from the right.
            right = self.expression(precedence - 1 if operator == "^" else precedence)
            if operator in COMPARISONS and self.next.text in COMPARISONS:
                raise self._unexpected()
            left = Operation(self._since(start), operator, (left, right))
        return left

    def _unary(self) -> Node:
        start = self.place
        if self.next.text in _UNARY_PRECEDENCE:
            operator = self.take().text
            operand = self.expression(_UNARY_PRECEDENCE[operator])
            return Operation(self._since(start), operator, (operand,))
        node = self._atom()
        while self.next.text == "[" or self._is_at_attribute():
            node = self._suffixed(node, start)
        return node

    def _is_at_attribute(self) -> bool:
        return self.next.kind == "name" and self.next.text[0] == "." and self.next.text != "."

    def _suffixed(self, node: Node, start: int) -> Node:
        if self.take().text != "[":
            if self.next.text == "(":
                self.take()
                self._skip_to((")",))
                self.take()
            return Python(self._since(start))
        index = self.operand(until=("]", ","))
        has_comma = self.next.text == ","
        self._skip_to(("]",))
        self.take()
        if has_comma:
            index = Python(self._since(start))
        return Operation(self._since(start), "[", (node, index))

    def _is_among_terms(self) -> bool:
        before = [token.text for token in self.tokens[: self.place]]
        return "~" in before and all(before.count(a) == before.count(b) for a, b in ("()", "{}"))

    def _atom(self) -> Node:
        start = self.place
        if self.next.text == "[" and self._is_among_terms():
            # Formulaic groups terms in square brackets too. Within code, they are Python's list.
            self.take()
            inner = self.expression()
            self.expect("]")
            return Operation(self._since(start), "(", (inner,))
        if self.next.kind == "operator" and self.next.text not in ("(", "{"):
            raise self._unexpected()
        kind, text, _ = self.take()
        if kind == "number":
            return Number(text, number_in(text))
        if kind == "string":
            return String(text, _unquoted(text))
        if kind == "backticked":
            return Name(text, text[1:-1])
        if kind == "operator":
            inner = self.operand(until=(_CLOSING[text],))
            self.take()
            return Operation(self._since(start), text, (inner,))
        if self.next.text != "(":
            return Name(text, text)
        arguments = tuple(self._arguments())
        return Call(self._since(start), text, arguments)

    def _arguments(self) -> Iterator[Argument]:
        self.take()
        while self.next.text != ")":
            keyword = None
            if self.next.kind != "end" and self.tokens[self.place + 1].text == "=":
                keyword = self.take().text.strip("`'\"")
                self.take()
            yield Argument(keyword, self.operand(until=(",", ")")))
            if self.next.text == ",":
                self.take()
        self.take()


def _unquoted(text: str) -> str:
    try:
        return str(ast.literal_eval(text))
    except (SyntaxError, ValueError):
        raise FormulaError(f"The string {text} cannot be read.") from None
