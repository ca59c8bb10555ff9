"""The algebra of terms, as R's `terms.formula` has it.

See Chambers and Hastie (1992), Statistical Models in S, chapter 2.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

from addinf_py.stats._formula.spelling import r_label
from addinf_py.stats._formula.syntax import Call, Name, Node, Number, Operation, String, walk
from addinf_py.stats._formula.tokens import FormulaError, check_size

Term = tuple[str, ...]
"""R's labels of the variables that it multiplies, in the order in which they were written."""


@dataclass(frozen=True)
class Terms:
    variables: dict[str, Node]
    """All that the right side names, even to subtract them, by R's label and in R's order."""
    terms: list[Term]
    has_intercept: bool
    offsets: list[str]
    strata: list[str]


def expand(response: Node, right_side: Node, dot: Sequence[str]) -> Terms:
    """`dot` has the columns that a dot stands for."""
    expansion = _Expansion(dot)
    terms = sorted(expansion.of(right_side), key=len)
    check_size(len(terms), "terms")
    for key in expansion.listed_last:
        expansion.variables[key] = expansion.variables.pop(key)
    if any(r_label(response) in term for term in terms):
        raise FormulaError(f"The response {response.source} is among the terms. Leave it out.")
    offsets, strata = (_special(name, expansion.variables, terms) for name in ("offset", "strata"))
    ordinary = [term for term in terms if term[0] not in offsets + strata]
    return Terms(expansion.variables, ordinary, expansion.has_intercept, offsets, strata)


def _special(function: str, variables: dict[str, Node], terms: list[Term]) -> list[str]:
    found = [key for key, x in variables.items() if isinstance(x, Call) and x.function == function]
    for key in found:
        if [term for term in terms if key in term] != [(key,)]:
            raise FormulaError(f"{key} can only be added, as a term of its own.")
    return found


class _Expansion:
    def __init__(self, dot: Sequence[str]) -> None:
        self._dot = dot
        self.variables: dict[str, Node] = {}
        self.has_intercept, self._has_met_dot = True, False
        self.listed_last: list[str] = []
        """R lists a column of the response after all other variables, if it follows a dot."""

    def of(self, node: Node, is_added: bool = True) -> list[Term]:
        match node:
            case Number(value=0 | 1 as value):
                self.has_intercept = is_added == (value == 1)
                return []
            case Number() | String():
                raise FormulaError(f"{node.source} is not a term. Put arithmetic inside I().")
            case Name(source="."):
                self._has_met_dot = True
                return [self._variable(Name(f"`{name}`", name)) for name in self._dot]
            case Name(name=name) if self._has_met_dot and name not in self._dot:
                if r_label(node) not in self.variables:
                    self.listed_last.append(r_label(node))
            case Operation(operator="(" | "+", operands=operands):
                return _distinct(chain(*(self.of(operand, is_added) for operand in operands)))
            case Operation(operator="-", operands=(*first, last)):
                kept = self.of(first[0], is_added) if first else []
                removed = set(map(frozenset, self.of(last, not is_added)))
                return [term for term in kept if frozenset(term) not in removed]
            case Operation(operator="^", operands=(base, exponent)):
                return _power(self.of(base, is_added), exponent)
            case Operation(operator=":" | "*" | "/" | "%in%" as operator, operands=operands):
                left, right = (self.of(operand, is_added) for operand in operands)
                if not (left and right):
                    raise FormulaError(
                        f"One side of {node.source} has no variable. Put arithmetic inside I()."
                    )
                return _joined(operator, left, right)
            case Operation(operator="|"):
                raise FormulaError(
                    f"{node.source} looks like a random effect or an instrument, and these are "
                    "not fitted. For 'or', put it inside I()."
                )
        return [self._variable(node)]

    def _variable(self, node: Node) -> Term:
        if r_label(node) in self.variables and any(part.source == "NA" for part in walk(node)):
            raise FormulaError(
                f"R takes each {node.source} for another variable, since NA equals nothing. "
                "Compute it as a column of the data."
            )
        self.variables.setdefault(r_label(node), node)
        return (r_label(node),)


def _distinct(terms: Iterable[Term]) -> list[Term]:
    first: dict[frozenset[str], Term] = {}
    for term in terms:
        first.setdefault(frozenset(term), term)
        check_size(len(first), "terms")
    return list(first.values())


def _product(terms: Iterable[Term]) -> Term:
    return tuple(dict.fromkeys(chain(*terms)))


def _interactions(left: list[Term], right: list[Term]) -> list[Term]:
    return _distinct(_product([first, second]) for first in left for second in right)


def _joined(operator: str, left: list[Term], right: list[Term]) -> list[Term]:
    if operator == "*":
        return _distinct(left + right + _interactions(left, right))
    if operator == "/":
        return _distinct(left + _interactions([_product(left)], right))
    return _interactions(left, [_product(right)] if operator == "%in%" else right)


def _power(base: list[Term], exponent: Node) -> list[Term]:
    if not (isinstance(exponent, Number) and exponent.value.is_integer() and exponent.value >= 1):
        raise FormulaError(
            f"Terms are crossed to a whole power; got {exponent.source}. Put arithmetic inside I()."
        )
    terms = base
    for _ in range(min(int(exponent.value) - 1, len(base))):
        terms = _interactions(base, terms)
    return terms
