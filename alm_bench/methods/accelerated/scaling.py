"""Chooses the units in which the method works: those of each variable, each row and the objective."""

from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Vector, max_norm, row_norms, scale_columns
from alm_bench.model.task import Task
from alm_bench.verdict.sizes import without_margins

_SMALL, _LARGE = 0.03, 30.0
"""A variable whose size lies between these keeps its unit: a modeller's choice is better than one start."""
_ROUNDING = 1e-9
"""A start this far below the largest one is a zero with a rounding error, such as sin 3.1415926535."""
_SHARE_OF_WIDTH = 0.01
"""A start far smaller than the room between its bounds stands for "just above zero", and is no size."""
_FLAT = 0.01
"""A row or an objective is scaled up only if it is flatter than this, since a start may be a flat place by chance.
A row counts as having at least this share of the distance to its limit as its slope."""
MAX_RATIO = 1e3
"""Units that are off by more than this factor are worth a restart."""


class Scaling(NamedTuple):
    """The method sees x / variables, rows·c and objective·f. A row without limits has the factor 0."""

    variables: Vector
    rows: Vector
    objective: float

    @classmethod
    def none(cls, task: Task) -> "Scaling":
        return cls(np.ones(task.n), 1.0 * (np.isfinite(task.cl) | np.isfinite(task.cu)), 1.0)

    @classmethod
    def at(cls, task: Task, x: Vector, units: Vector, max_gradient: float, first: "Scaling | None" = None) -> "Scaling":
        """The factors that suit the derivatives at x, with the variables in `units`.

        A later scaling goes no higher than the `first`, or 1: a slope that has vanished on the way is no size.
        """
        sizes = units * (task.xl < task.xu)
        (f, c), (gradient, jacobian) = task.values(x), task.gradients(x)
        distance = np.minimum(np.abs(c - task.cl), np.abs(c - task.cu))
        slopes = np.maximum(row_norms(scale_columns(jacobian, sizes)), _FLAT * distance)
        terms = np.abs(gradient) * sizes
        if first:
            rows, objective = np.maximum(first.rows, 1.0), max(first.objective, 1.0)
        else:
            reach = np.maximum(slopes, distance)
            rows, objective = np.where((reach < _FLAT) & (reach > 0), 1 / reach, 1.0), 1.0
            if (total := float(terms.sum())) < _FLAT:  # summed, since each of many variables has only a small share
                curvature = np.abs(task.hessian(x, np.zeros(task.m)).diagonal()) * sizes * sizes
                total = max(total, float(curvature[np.isfinite(curvature)].sum())) or abs(f)
                objective = 1 / total if 0 < total < _FLAT else 1.0
        steepness = max_norm(terms) / max_gradient
        return cls(units, np.minimum(rows, max_gradient / slopes), 1 / max(1 / objective, steepness))

    def renewed(self, task: Task, x: Vector, max_gradient: float, first: "Scaling") -> "Scaling":
        """The scaling for a later point, with larger units for the variables that have grown."""
        growth = np.abs(x) / self.variables
        units = np.where(growth > _LARGE, units_of(np.abs(x)), self.variables)
        if (growth[self.variables < 1] > MAX_RATIO).any():  # the start was small by chance
            units, first = np.maximum(units, 1.0), Scaling.none(task)
        return Scaling.at(task, x, units, max_gradient, first)

    def is_far_from(self, other: "Scaling") -> bool:
        used = self.rows > 0
        ratios = (
            self.variables / other.variables,
            self.rows[used] / other.rows[used],
            [self.objective / other.objective],
        )
        return max_norm(np.log(np.concatenate(ratios))) > np.log(MAX_RATIO)


def first_units(task: Task, x0: Vector) -> Vector:
    """The unit of each variable: from its start, and where that tells nothing from bounds that lie close together."""
    sizes, width = np.abs(without_margins(x0, task.xl)), task.xu - task.xl
    unknown = sizes <= _ROUNDING * max_norm(x0)
    least = np.minimum(np.where(unknown, width, _SHARE_OF_WIDTH * width * (width < np.inf)), 1.0)
    return units_of(np.fmax(sizes, least))


def warm_units(task: Task, cold: Vector, x: Vector) -> Vector:
    """Those of a cold start, but for the variables that have outgrown them at x. A small x may be a zero."""
    units = first_units(task, cold)
    return np.where(np.abs(x) > _LARGE * units, units_of(np.abs(x)), units)


def units_of(sizes: Vector) -> Vector:
    """Powers of two, by which scaling is exact, so that a bound stays the same number."""
    unusual = (sizes > _LARGE) | ((sizes < _SMALL) & (sizes > 0))
    return np.where(unusual, np.exp2(np.rint(np.log2(sizes))), 1.0)
