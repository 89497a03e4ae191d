"""Measures the iterates that a solver recorded, with evaluations that are not counted."""

from typing import Any

import numpy as np

from alm_bench.arrays import Vector, clip
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.run import plain
from alm_bench.verdict.judge import least_optimality
from alm_bench.verdict.kkt import Linearization, describe_row, row_name

LONGEST_VECTOR = 1000
"""A trace leaves out vectors with more entries than this."""
_NAMED_MULTIPLIERS = 3
"""How many of the largest multipliers each row of a trace names."""


@np.errstate(all="ignore")
def measured_trace(
    evaluator: Evaluator, x0: Vector, x: Vector | None, recorded: list[dict[str, Any]], iterations: int | None
) -> list[dict[str, Any]]:
    """Return the rows of a trace, from the start x0 at k = 0 to the returned point x.

    A solver that records no iterates gets those two rows, and its count of `iterations` numbers the second.
    """
    iterates = list(recorded)
    if not _begins_at(evaluator, iterates, x0):
        iterates.insert(0, {"x": x0, "multipliers": np.zeros(evaluator.m)})
    if x is not None and not np.array_equal(iterates[-1]["x"], x, equal_nan=True):
        last_k = len(iterates) if recorded else (iterations or 1)
        iterates.append({"x": x, "k": last_k})

    trace = [_measured_row(evaluator, k, iterate) for k, iterate in enumerate(iterates)]
    if x is not None and iterates[-1].get("multipliers") is not None:
        trace[-1]["fitted_optimality"] = plain(least_optimality(Linearization.at(evaluator, x)))
    return trace


def _begins_at(evaluator: Evaluator, iterates: list[dict[str, Any]], x0: Vector) -> bool:
    """Return whether the first iterate is x0, or x0 moved inside the bounds."""
    if not iterates:
        return False
    first = iterates[0]["x"]
    return np.array_equal(first, x0) or np.array_equal(first, clip(x0, evaluator.xl, evaluator.xu))


def _measured_row(evaluator: Evaluator, k: int, iterate: dict[str, Any]) -> dict[str, Any]:
    """Return the row of a trace for one iterate: what the solver recorded, and our own measures of the point."""
    x = np.asarray(iterate["x"], dtype=float)
    y = iterate.get("multipliers")
    z = iterate.get("bound_multipliers")
    point = Linearization.at(evaluator, x)
    measures = {
        "objective": -point.objective if evaluator.problem.maximize else point.objective,
        "violation": point.violation(),
        "optimality": _optimality(point, y, z),
    }

    values: dict[str, Any] = {"k": k, "x": x, **measures, "multipliers": None, "penalty": None}
    values.update(iterate)
    values.update(measures)  # a solver cannot record its own in their place
    row = {name: plain(value) if np.size(value) <= LONGEST_VECTOR else None for name, value in values.items()}

    # These two are kept however long the vectors are.
    row["most_violated"] = _most_violated(evaluator, point)
    row["largest_multipliers"] = _largest_multipliers(evaluator, y, z)
    return row


def _optimality(point: Linearization, y: Vector | None, z: Vector | None) -> float:
    """Return the optimality of a point with the solver's multipliers, and with fitted ones for those that it lacks."""
    if y is None:
        return least_optimality(point)
    if z is None:
        return point.optimality(point.with_bound_multipliers(np.asarray(y)))
    return point.optimality(np.append(y, z))


def _most_violated(evaluator: Evaluator, point: Linearization) -> str | None:
    """Return the words for the constraint or bound that the point violates most, or None if it violates none."""
    if not point.violation() > 0:
        return None
    return describe_row(evaluator, int(np.abs(point.excess).argmax()))


def _largest_multipliers(evaluator: Evaluator, y: Vector | None, z: Vector | None) -> list[list[Any]]:
    """Return the name and the value of the largest multipliers that are not zero. NaN counts as the largest."""
    if y is None:
        return []
    multipliers = np.append(y, [] if z is None else z)
    sizes = np.nan_to_num(np.abs(multipliers), nan=np.inf)
    largest = np.argsort(-sizes, kind="stable")[:_NAMED_MULTIPLIERS]
    return [[row_name(evaluator, i), plain(multipliers[i])] for i in largest if multipliers[i] != 0]
