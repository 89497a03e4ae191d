"""Finds the terms of a formula that have a kink: abs, min, max, and a norm that can reach zero."""

import re
from collections.abc import Iterator

from alm_bench.errors import InputError, shorten
from alm_bench.registry.formulas.syntax import parse_expression
from alm_bench.registry.formulas.tree import Fold, Node, Operation

_CALL = re.compile(r"\b(abs|min|max|hypot|sqrt)\s*\(", re.IGNORECASE)
"""The beginning of a call of a function that may have a kink."""
_NAME = re.compile(r"[^\W\d]\w*")
"""A name within a formula."""
_MOST_TERMS = 3
"""No more terms than this are named for one formula."""


class KinkFinder:
    """Reads the formulas of one file, in their order. `variables` are the names of its variables."""

    def __init__(self, variables: list[str]) -> None:
        self._terms_behind: dict[str, list[str]] = {name.casefold(): [] for name in variables}
        """For each name whose value depends on the variables, the terms with a kink in its definition."""

    def define(self, name: str, formula: str) -> None:
        """Take note of an entry of `define`."""
        if self._names_that_vary(formula):
            self._terms_behind[name.casefold()] = self.terms_in(formula)

    def terms_in(self, formula: str) -> list[str]:
        """Return the first few terms with a kink, as they are written in a formula or in the definitions it uses."""
        terms: dict[str, None] = {}
        for term in self._own_terms(formula):
            terms[shorten(term)] = None
            if len(terms) == _MOST_TERMS:
                break
        if any(self._terms_behind.values()):
            for name in self._names_that_vary(formula):
                terms |= dict.fromkeys(self._terms_behind[name])
        return list(terms)[:_MOST_TERMS]

    def _own_terms(self, formula: str) -> Iterator[str]:
        for call in _CALL.finditer(formula):
            term = formula[call.start() : _closing_parenthesis(formula, call.end()) + 1]
            if not self._names_that_vary(term):
                continue
            if call[1].casefold() not in ("sqrt", "hypot") or _is_norm(term):
                yield term

    def _names_that_vary(self, text: str) -> list[str]:
        names = dict.fromkeys(_NAME.findall(text.casefold()))
        return [name for name in names if name in self._terms_behind]


def _closing_parenthesis(text: str, start: int) -> int:
    """Return the place of the parenthesis that closes the one before `start`."""
    depth = 1
    for place in range(start, len(text)):
        if text[place] == "(":
            depth += 1
        elif text[place] == ")":
            depth -= 1
        if depth == 0:
            return place
    return len(text) - 1


def _is_norm(term: str) -> bool:
    """Return whether a call of sqrt or hypot is a norm, and has no constant that keeps it from zero."""
    try:
        call = parse_expression(term)
    except InputError:
        return False
    if not isinstance(call, Operation):
        return False
    if call.name == "hypot":
        return not any(isinstance(operand, float) for operand in call.operands)
    return _is_sum_of_squares(call.operands[0])


def _is_sum_of_squares(node: Node) -> bool:
    """Return whether a tree is a square, or a sum of squares that may have weights."""
    if isinstance(node, Fold):
        return node.name == "sum" and _is_sum_of_squares(node.body)
    if not isinstance(node, Operation):
        return False
    if node.name == "^":
        base, exponent = node.operands
        return exponent == 2 and not isinstance(base, float)
    if node.name == "+":
        return all(_is_sum_of_squares(operand) for operand in node.operands)
    is_product = set(node.name) <= {"*", "/"}
    return is_product and any(_is_sum_of_squares(operand) for operand in node.operands)
