"""An outer iterate, and how far it is from a solution."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from alm_bench.arrays import Vector, max_norm
from alm_bench.methods.loop.rows import Rows
from alm_bench.verdict.kkt import Linearization


@dataclass(frozen=True)
class State:
    """What every method carries from one outer iteration to the next."""

    x: Vector
    multipliers: Vector
    """One multiplier for each row."""
    penalty: Any
    """One number, or a vector with one for each of the rows' sides."""
    k: int = 0
    """The number of outer iterations so far."""
    lagrangian: float = np.nan
    """The value of the subproblem that gave x."""

    def but(self, **changes: Any) -> Self:
        """Return a copy with these fields changed."""
        return replace(self, **changes)


def largest(penalty: float | Vector) -> float:
    """Return the one number that stands for a penalty: the penalty itself, or the largest entry of a vector."""
    if not isinstance(penalty, np.ndarray):
        return penalty
    if penalty.size == 0:
        return 1.0
    return float(penalty.max())


class Measured:
    """An iterate in the problem's own units, with its distance from a KKT point."""

    def __init__(self, x: Vector, row_multipliers: Vector, rows: Rows) -> None:
        self.point = Linearization.at(rows.task, x)
        self.multipliers = rows.problem_multipliers(row_multipliers)
        """The multipliers y of the constraints, and then z of the bounds."""
        if not rows.has_bound_rows:
            y = self.multipliers[: rows.task.m]
            self.multipliers = self.point.with_bound_multipliers(y)

        self.violation = self.point.violation()
        optimality = self.point.optimality(self.multipliers)
        self.error = max_norm(np.array([self.violation, optimality]))
        """The larger of the violation and the optimality. It is NaN if either is."""
