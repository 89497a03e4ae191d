"""Measures the iterates that a solver recorded, with evaluations that are not counted."""

from contextlib import suppress
from typing import Any

import numpy as np

from alm_bench.arrays import Vector, clip
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.run import plain
from alm_bench.verdict.judge import least_optimality
from alm_bench.verdict.kkt import Linearization

LONGEST_VECTOR = 1000
_LARGEST_MULTIPLIERS = 3
_GRID = 41
_MAX_DRAWN_CONSTRAINTS = 10


@np.errstate(all="ignore")
def measured_trace(
    own: Evaluator, x0: Vector, x: Vector | None, recorded: list[dict[str, Any]], iterations: int | None
) -> list[dict[str, Any]]:
    """Rows from the start, k = 0, to the returned point. A solver that records nothing gets those two."""
    rows, inside = list(recorded), clip(x0, own.xl, own.xu)
    if not rows or not any(np.array_equal(rows[0]["x"], start) for start in (x0, inside)):
        rows.insert(0, {"x": x0, "multipliers": np.zeros(own.m)})
    if x is not None and not np.array_equal(rows[-1]["x"], x, equal_nan=True):
        rows.append({"x": x, "k": len(rows) if recorded else iterations or 1})
    trace = [_measured(own, k, row) for k, row in enumerate(rows)]
    if x is not None and rows[-1].get("multipliers") is not None:
        trace[-1]["fitted_optimality"] = plain(least_optimality(Linearization.at(own, x)))
    return trace


def _row_name(own: Evaluator, i: int) -> str:
    """Of a constraint, or past the constraints of a variable."""
    problem = own.problem
    return problem.constraint_names[i] if i < own.m else problem.variable_names[i - own.m]


def _named_rows(own: Evaluator, point: Linearization, y: Vector | None, z: Vector | None) -> dict[str, Any]:
    """The most violated row and the largest multipliers, which are kept however long the vectors are."""
    named: dict[str, Any] = {"most_violated": None, "largest_multipliers": []}
    if point.violation() > 0:
        worst = int(np.abs(point.excess).argmax())
        named["most_violated"] = ("the constraint " if worst < own.m else "the bound on ") + _row_name(own, worst)
    if y is not None:
        both = np.append(y, [] if z is None else z)
        order = np.argsort(-np.nan_to_num(np.abs(both), nan=np.inf), kind="stable")[:_LARGEST_MULTIPLIERS]
        named["largest_multipliers"] = [[_row_name(own, i), plain(both[i])] for i in order if both[i]]
    return named


def _measured(own: Evaluator, k: int, row: dict[str, Any]) -> dict[str, Any]:
    x, y, z = np.asarray(row["x"], dtype=float), row.get("multipliers"), row.get("bound_multipliers")
    point = Linearization.at(own, x)
    if y is None:
        optimality = least_optimality(point)
    else:
        optimality = point.optimality(point.with_bound_multipliers(np.asarray(y)) if z is None else np.append(y, z))
    measures = {
        "objective": -point.objective if own.problem.maximize else point.objective,
        "violation": point.violation(),
        "optimality": optimality,
    }
    given: dict[str, Any] = {"x": x, **measures, "multipliers": None, "penalty": None} | row | measures
    kept = {key: plain(v) if np.size(v) <= LONGEST_VECTOR else None for key, v in given.items()}
    return {"k": k} | kept | _named_rows(own, point, y, z)


@np.errstate(all="ignore")
def landscape(own: Evaluator, trace: list[dict[str, Any]]) -> dict[str, Any] | None:
    """The objective and the constraints on a grid around a path in two variables, for the report to draw."""
    path = np.array([row["x"] for row in trace], dtype=float)
    path = path[(np.abs(path) < 1e100).all(axis=1)]
    if not len(path):
        return None
    low, high = path.min(axis=0), path.max(axis=0)
    margin = np.maximum(0.25 * (high - low).max(), 0.5 + 1e-3 * np.abs(high))
    axes = [np.linspace(a, b, _GRID) for a, b in zip(low - margin, high + margin, strict=True)]
    drawn = _nearest_constraints(own, path[-1])
    undrawn = own.cl < own.cu
    undrawn[drawn] = False
    grid = np.full((2 + len(drawn), _GRID, _GRID), np.nan)
    for i, j in np.ndindex(_GRID, _GRID):
        with suppress(Exception):  # the grid may reach where the user's functions are not defined
            f, c = own.values(np.array([axes[0][j], axes[1][i]]))
            worst = np.maximum(own.cl - c, c - own.cu)[undrawn].max(initial=-1e300)
            grid[:, i, j] = -f if own.problem.maximize else f, worst, *c[drawn]

    def short(values: Vector) -> Any:
        return plain(np.array([float(f"{value:.6g}") for value in values.ravel()]).reshape(values.shape))

    def curve(i: int, values: Vector) -> dict[str, Any]:
        """Each of its `sides` is zero on the curve, and for an inequality positive where that is violated."""
        equality = bool(own.cl[i] == own.cu[i])
        sides = [values - own.cu[i]] if equality else [own.cl[i] - values, values - own.cu[i]]
        kept = [short(side) for side in sides if np.isfinite(side).any()]
        return {"name": _row_name(own, i), "equality": equality, "sides": kept}

    return {
        "x1": plain(axes[0]),
        "x2": plain(axes[1]),
        "variables": list(own.problem.variable_names),
        "objective": short(grid[0]),
        "constraints": [curve(i, values) for i, values in zip(drawn, grid[2:], strict=True)],
        "without_curve": own.m - len(drawn),
        "inequality_excess": short(grid[1]) if undrawn.any() else None,
        "equalities": [],
        "lower": plain(own.xl),
        "upper": plain(own.xu),
    }


def _nearest_constraints(own: Evaluator, x: Vector) -> list[int]:
    """Those that get a curve: the violated at x, and then those with the least slack."""
    c = own.values(x)[1]
    nearest = np.argsort(np.minimum(c - own.cl, own.cu - c), kind="stable")
    return sorted(nearest[:_MAX_DRAWN_CONSTRAINTS].tolist())
