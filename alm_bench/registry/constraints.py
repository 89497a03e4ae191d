"""Reads the constraints under `subject_to` in a YAML problem file."""

import math
from typing import Any, NamedTuple

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.errors import InputError, shorten
from alm_bench.registry.document import Document
from alm_bench.registry.formulas.expansion import Expansion, constant, why_empty
from alm_bench.registry.formulas.ranges import TOP, Frame
from alm_bench.registry.formulas.syntax import parse_constraint
from alm_bench.registry.formulas.variables import named_items

MAX_CONSTRAINTS = 2_000_000
"""The most rows that a file's constraints may have, with their loops written out."""

_LIMITS_OF_DIFFERENCE = {
    "<=": (-math.inf, 0.0),
    ">=": (0.0, math.inf),
    "==": (0.0, 0.0),
}
"""The lower and the upper limit of left − right, by the sign between the two."""


class Constraint(NamedTuple):
    """One constraint of the file, lower ≤ value ≤ upper, with a row for each combination of its indices."""

    value: Any
    frame: Frame
    lower: Vector
    upper: Vector
    names: list[str]
    left: Any
    """The left side as it was written. It is NaN for `a <= expression <= b`."""
    right: Any
    """The right side as it was written. It is NaN for `a <= expression <= b`."""

    @property
    def has_loops(self) -> bool:
        return self.frame is not TOP


def read_constraints(document: Document, subject_to: Any, formulas: Expansion) -> list[Constraint]:
    """Read a list or a mapping of constraints. One without a name is called c1, c2 and so on, by its place."""
    constraints: dict[str, Constraint] = {}
    m = 0
    for number, (location, written_name, text) in enumerate(named_items("subject_to", subject_to), 1):
        name = written_name or f"c{number}"
        with document.at(*location):
            if not isinstance(text, str):
                raise InputError("a constraint is a formula with <=, >= or ==, or `name: formula`")
            if name in constraints:
                raise InputError(f"two constraints are called {shorten(name)}")
            constraints[name] = _read_constraint(text, name, formulas, rows_left=MAX_CONSTRAINTS - m)
        m += constraints[name].frame.count
    return list(constraints.values())


def first_crossed(lower: Vector, upper: Vector) -> int | None:
    """Return the first place at which no number lies between the two limits, or None if there is no such place."""
    is_crossed = ~(lower <= upper) | (lower == math.inf) | (upper == -math.inf)
    places = np.flatnonzero(is_crossed)
    return int(places[0]) if places.size else None


def _read_constraint(text: str, name: str, formulas: Expansion, rows_left: int) -> Constraint:
    """Read `left <= right`, `left >= right`, `left == right` or `a <= expression <= b`, perhaps with loops."""
    relation = parse_constraint(text)
    frame = TOP
    if relation.loops:
        frame, _ = formulas.enter(relation.loops, TOP, *relation.sides)
    if frame.count > rows_left:
        raise InputError(f"with these {frame.count:,} the constraints pass the limit of {MAX_CONSTRAINTS:,}")
    if not frame.count:
        formulas.notify(f"the constraint {name} is left out, since {why_empty(relation.loops)}")

    sides = [formulas.value(side, frame) for side in relation.sides]
    if len(sides) == 2:
        left, right = sides
        value = formulas.apply("minus", left, right)
        low, high = _LIMITS_OF_DIFFERENCE[relation.signs[0]]
    else:
        left = math.nan
        right = math.nan
        value = sides[1]
        low, high = _outer_limits(sides, relation.signs, text)

    lower = np.broadcast_to(low, frame.count)
    upper = np.broadcast_to(high, frame.count)
    k = first_crossed(lower, upper)
    if k is not None:
        cause = f"no number lies between {lower[k]:g} and {upper[k]:g}"
        raise InputError(f"crossed limits in {shorten(text)}{frame.where(k)}: {cause}")

    names = _row_names(name, frame) if relation.loops else [name]
    return Constraint(value=value, frame=frame, lower=lower, upper=upper, names=names, left=left, right=right)


def _outer_limits(sides: list[Any], signs: tuple[str, ...], text: str) -> tuple[Any, Any]:
    """Return the lower and the upper limit of `a <= expression <= b` or of `b >= expression >= a`."""
    first = constant(sides[0])
    last = constant(sides[-1])
    if first is not None and last is not None:
        if signs == ("<=", "<="):
            return first, last
        if signs == (">=", ">="):
            return last, first
    raise InputError(f"write a two-sided constraint as number <= expression <= number, not {shorten(text)}")


def _row_names(name: str, frame: Frame) -> list[str]:
    """Return a name such as flow[2,5] for each combination of the indices."""
    labels_of_each_index = [map(str, index.astype(int).tolist()) for index in frame.indices.values()]
    return [f"{name}[{','.join(labels)}]" for labels in zip(*labels_of_each_index, strict=True)]
