"""Finds the terms of a long written-out sum that have one form, so that it can be repeated as if it had an index.

The terms 2*x1^2 and 3*x2^2 both have the form float*Variable^float. Their leaves are (2, x1, 2) and (3, x2, 2).
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.registry.formulas.scope import Scope, Variable
from alm_bench.registry.formulas.tree import Entry, Node, Operation

LIKE_TERMS_FROM = 100
"""Fewer terms of one form are left as they are."""


class LikeTerms(NamedTuple):
    """The sum of `times` terms of one form. Where they differ, `body` has a `Varying`."""

    body: Node
    times: int


class Varying(NamedTuple):
    """A leaf that differs among like terms. For each term it holds a number, or the place of a variable in x."""

    values: Vector
    are_places: bool


def group_like_terms(terms: tuple[Node, ...], scope: Scope) -> tuple[Node, ...]:
    """Return the terms of rare forms, and after them one `LikeTerms` for each common form."""
    if len(terms) < LIKE_TERMS_FROM:
        return terms

    groups: dict[Node, list[list[float]]] = defaultdict(list)  # for each form, the leaves of each term that has it
    group_of_term = []
    for term in terms:
        leaves: list[float] = []
        group = groups[_take_out_leaves(term, scope, leaves)]
        group.append(leaves)
        group_of_term.append(group)

    grouped = [term for term, group in zip(terms, group_of_term, strict=True) if len(group) < LIKE_TERMS_FROM]
    for form, group in groups.items():
        if len(group) >= LIKE_TERMS_FROM:
            columns = np.array(group, dtype=float).T
            grouped.append(LikeTerms(_put_in_leaves(form, iter(columns)), times=len(group)))
    return tuple(grouped)


def _take_out_leaves(node: Node, scope: Scope, leaves: list[float]) -> Node:
    """Return the tree's form, which has `float` for each number and `Variable` for each single variable.

    The numbers, and the places of the variables, are appended to `leaves`.
    """
    if isinstance(node, float):
        leaves.append(node)
        return float
    if isinstance(node, str):
        meaning = scope.get(node)
        if isinstance(meaning, Variable) and not meaning.shape:
            leaves.append(meaning.first)
            return Variable
    if isinstance(node, Operation):
        operands = [_take_out_leaves(operand, scope, leaves) for operand in node.operands]
        return Operation(node.name, tuple(operands))
    if isinstance(node, Entry):
        indices = [_take_out_leaves(index, scope, leaves) for index in node.indices]
        return Entry(node.name, node.column, tuple(indices))
    return node


def _put_in_leaves(form: Node, columns: Iterator[Vector]) -> Node:
    """Return the form with the next column for each leaf. A number that all terms share stays a number."""
    if form is Variable:
        return Varying(next(columns), are_places=True)
    if form is float:
        column = next(columns)
        is_shared = (column == column[0]).all()
        return float(column[0]) if is_shared else Varying(column, are_places=False)
    if isinstance(form, Operation):
        operands = [_put_in_leaves(operand, columns) for operand in form.operands]
        return Operation(form.name, tuple(operands))
    if isinstance(form, Entry):
        indices = [_put_in_leaves(index, columns) for index in form.indices]
        return Entry(form.name, form.column, tuple(indices))
    return form
