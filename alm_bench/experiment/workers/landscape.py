"""Evaluates a problem in two variables on a grid around a run's path, for the report to draw."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.run import plain

_GRID_POINTS = 41
"""The number of points along each axis of the grid."""
_MAX_CURVES = 10
"""The most constraints that get a curve of their own."""
_FARTHEST_ITERATE = 1e100
"""The grid does not reach out to iterates that are this large, or not finite."""
_NO_EXCESS = -1e300
"""The largest excess of no constraints at all, which is −∞ in a form that JSON can hold."""


class _GridValues(NamedTuple):
    """The functions on the grid, with a row for each x2 and a column for each x1. They are NaN where undefined."""

    objective: Vector
    constraints: Vector
    """One grid for each constraint that gets a curve."""
    inequality_excess: Vector
    """The most by which one of the inequalities without a curve exceeds its limits."""


@np.errstate(all="ignore")
def landscape(evaluator: Evaluator, trace: list[dict[str, Any]]) -> dict[str, Any] | None:
    """Return the objective and the constraints on a grid around the path of a trace, as `Run.landscape` holds them.

    Return None if no iterate can be drawn.
    """
    path = np.array([row["x"] for row in trace], dtype=float)
    path = path[(np.abs(path) < _FARTHEST_ITERATE).all(axis=1)]
    if len(path) == 0:
        return None

    x1, x2 = _axes_around(path)
    with_curve = _nearest_constraints(evaluator, path[-1])
    is_other_inequality = evaluator.cl < evaluator.cu
    is_other_inequality[with_curve] = False
    grid = _values_on_grid(evaluator, x1, x2, with_curve, is_other_inequality)

    curves = [_curve(evaluator, i, values) for i, values in zip(with_curve, grid.constraints, strict=True)]
    return {
        "x1": plain(x1),
        "x2": plain(x2),
        "variables": list(evaluator.problem.variable_names),
        "objective": _rounded(grid.objective),
        "constraints": curves,
        "without_curve": evaluator.m - len(with_curve),
        "inequality_excess": _rounded(grid.inequality_excess) if is_other_inequality.any() else None,
        "equalities": [],  # read by the report, since older stored runs have their curves here
        "lower": plain(evaluator.xl),
        "upper": plain(evaluator.xu),
    }


def _axes_around(path: Vector) -> tuple[Vector, Vector]:
    """Return the grid's values of x1 and of x2, which span the path and a margin.

    The margin is a quarter of the path's extent, but at least 0.5 and a thousandth of the coordinate's size.
    """
    low = path.min(axis=0)
    high = path.max(axis=0)
    margin = np.maximum(0.25 * (high - low).max(), 0.5 + 1e-3 * np.abs(high))
    first = low - margin
    last = high + margin
    return np.linspace(first[0], last[0], _GRID_POINTS), np.linspace(first[1], last[1], _GRID_POINTS)


def _nearest_constraints(evaluator: Evaluator, x: Vector) -> list[int]:
    """Return the constraints that get a curve: those violated at x, and then those with the least slack."""
    _, c = evaluator.values(x)
    slack = np.minimum(c - evaluator.cl, evaluator.cu - c)
    nearest = np.argsort(slack, kind="stable")[:_MAX_CURVES]
    return sorted(nearest.tolist())


def _values_on_grid(
    evaluator: Evaluator, x1: Vector, x2: Vector, with_curve: list[int], is_other_inequality: Vector
) -> _GridValues:
    """Evaluate the problem at each point of the grid."""
    shape = (x2.size, x1.size)
    objective = np.full(shape, np.nan)
    constraints = np.full((len(with_curve), *shape), np.nan)
    inequality_excess = np.full(shape, np.nan)
    for i, j in np.ndindex(shape):
        with suppress(Exception):  # the grid may reach where the user's functions are not defined
            f, c = evaluator.values(np.array([x1[j], x2[i]]))
            excess = np.maximum(evaluator.cl - c, c - evaluator.cu)
            objective[i, j] = -f if evaluator.problem.maximize else f
            constraints[:, i, j] = c[with_curve]
            inequality_excess[i, j] = excess[is_other_inequality].max(initial=_NO_EXCESS)
    return _GridValues(objective, constraints, inequality_excess)


def _curve(evaluator: Evaluator, i: int, values: Vector) -> dict[str, Any]:
    """Describe the curve of constraint i, from its values on the grid.

    Each of its `sides` is zero on the curve, and for an inequality positive where that side is violated.
    """
    lower = evaluator.cl[i]
    upper = evaluator.cu[i]
    is_equality = bool(lower == upper)
    sides = [values - upper] if is_equality else [lower - values, values - upper]
    return {
        "name": evaluator.problem.constraint_names[i],
        "equality": is_equality,
        "sides": [_rounded(side) for side in sides if np.isfinite(side).any()],
    }


def _rounded(values: Vector) -> Any:
    """Return a grid as nested lists, with six significant digits."""
    rounded = np.array([float(f"{value:.6g}") for value in values.ravel()])
    return plain(rounded.reshape(values.shape))
