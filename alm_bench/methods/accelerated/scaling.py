"""The units in which the method works: those of each variable, each row and the objective."""

from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Mask, Vector, max_norm, row_norms, scale_columns
from alm_bench.model.task import Task

_SMALL = 0.03
"""A variable keeps its unit unless its size is below this or above `_LARGE`.

A modeller's choice is better than one start.
"""
_LARGE = 30.0
"""A variable that is more than this many of its units gets a larger unit."""
_ROUNDING = 1e-9
"""A start this far below the largest one is a zero with a rounding error, such as sin 3.1415926535."""
_MARGIN = 1e-5
"""A lower bound below this may only stand for "above zero", as keeps a logarithm defined."""
_SHARE_OF_WIDTH = 0.01
"""A start below this share of the room between its bounds stands for "just above zero", and is no size."""
_WIDE_GAP = 5.0
"""Neighbouring values of a smooth function differ by less than this factor, even beside a double zero."""
_SIZE_BY_CHANCE = 2.0**-5.1
"""The size of a variable whose start is small by chance. It gives the largest of the small units."""
_FLAT = 0.01
"""A row or an objective is scaled up only if it is flatter than this, since a start may be a flat place by chance."""
_SHARE_OF_DISTANCE = 0.01
"""A row counts as having at least this share of the distance to its limit as its slope."""
MAX_RATIO = 1e3
"""Units that are off by more than this factor are worth a restart."""


class Scaling(NamedTuple):
    """The units of a problem. The method sees x / variables, rows·c and objective·f."""

    variables: Vector
    """The unit of each variable."""
    rows: Vector
    """The factor of each row, which is 0 for a row without limits."""
    objective: float
    """The factor of f."""

    @classmethod
    def none(cls, task: Task) -> "Scaling":
        """Return the problem's own units."""
        has_limits = np.isfinite(task.cl) | np.isfinite(task.cu)
        return cls(np.ones(task.n), has_limits.astype(float), 1.0)

    @classmethod
    def at(cls, task: Task, x: Vector, units: Vector, max_gradient: float, first: "Scaling | None" = None) -> "Scaling":
        """Return the scaling that suits the derivatives at x, with the variables in `units`.

        What is steeper than `max_gradient` is scaled down, and at first what is flat is scaled up. A later scaling goes
        no higher than the `first`, or 1: a slope that has vanished on the way is no size.
        """
        f, c = task.values(x)
        gradient, jacobian = task.gradients(x)
        sizes = units * (task.xl < task.xu)  # a fixed variable adds to no slope
        distances = np.minimum(np.abs(c - task.cl), np.abs(c - task.cu))
        slopes = row_norms(scale_columns(jacobian, sizes))
        row_slopes = np.maximum(slopes, _SHARE_OF_DISTANCE * distances)
        objective_slopes = np.abs(gradient) * sizes

        if first is None:
            highest_rows = _factors_of_flat_rows(slopes, distances)
            highest_objective = _factor_of_flat_objective(task, x, f, objective_slopes, sizes)
        else:
            highest_rows = np.maximum(first.rows, 1.0)
            highest_objective = max(first.objective, 1.0)

        rows = np.minimum(highest_rows, max_gradient / row_slopes)
        steepness = max_norm(objective_slopes) / max_gradient
        objective = 1 / max(1 / highest_objective, steepness)
        return cls(units, rows, objective)

    def renewed(self, task: Task, x: Vector, max_gradient: float, first: "Scaling") -> "Scaling":
        """Return the scaling for a later point, with new units for the variables that have grown or shrunk far.

        No unit shrinks below the problem's own, since a small x may be a zero.
        """
        growth = np.abs(x) / self.variables
        units = np.where(growth > _LARGE, units_of(np.abs(x)), self.variables)
        needed = np.maximum(np.abs(x), 1.0)
        units = np.where(units > MAX_RATIO * needed, units_of(needed), units)
        start_was_small_by_chance = (growth[self.variables < 1] > MAX_RATIO).any()
        if start_was_small_by_chance:
            units = np.maximum(units, 1.0)
            first = Scaling.none(task)
        return Scaling.at(task, x, units, max_gradient, first)

    def is_far_from(self, other: "Scaling") -> bool:
        """Return whether any unit or factor differs from the other's by enough to be worth a restart."""
        has_limits = self.rows > 0
        variable_ratios = self.variables / other.variables
        row_ratios = self.rows[has_limits] / other.rows[has_limits]
        objective_ratio = self.objective / other.objective
        ratios = np.concatenate([variable_ratios, row_ratios, [objective_ratio]])
        return max_norm(np.log(ratios)) > np.log(MAX_RATIO)


def first_units(task: Task, x0: Vector, allow_for_chance: bool = True) -> Vector:
    """Return the unit of each variable: from its start, or where that tells nothing from bounds that lie close.

    Without `allow_for_chance`, every small start is taken at its word.
    """
    is_on_margin = (x0 == task.xl) & (np.abs(x0) <= _MARGIN)
    sizes = np.where(is_on_margin, 0.0, np.abs(x0))
    is_zero = sizes <= _ROUNDING * max_norm(x0)
    width = task.xu - task.xl
    share_of_width = _SHARE_OF_WIDTH * width * (width < np.inf)  # an infinite width gives NaN, which `fmax` ignores
    least_sizes = np.minimum(np.where(is_zero, width, share_of_width), 1.0)
    if allow_for_chance:
        least_sizes = np.fmax(least_sizes, np.minimum(width, _SIZE_BY_CHANCE) * _is_small_by_chance(sizes))
    return units_of(np.fmax(sizes, least_sizes))


def _is_small_by_chance(sizes: Vector) -> Mask:
    """Return which sizes are joined to the ordinary ones by a chain of others, without a wide gap.

    So are the values of a smooth function that passes through zero, which are no sizes.
    """
    is_small = (sizes > 0) & (sizes < _SMALL)
    if not is_small.any():
        return is_small
    chain = np.sort(np.append(sizes[is_small], sizes[sizes >= _SMALL].min(initial=1.0)))
    above_gaps = chain[1:][chain[1:] > _WIDE_GAP * chain[:-1]]
    return sizes >= above_gaps.max(initial=chain[0])


def warm_units(task: Task, cold_start: Vector, x: Vector) -> Vector:
    """Return the units of the cold start, with larger ones for the variables that have outgrown them at x.

    No unit shrinks, since a small x may be a zero.
    """
    units = first_units(task, cold_start)
    return np.where(np.abs(x) > _LARGE * units, units_of(np.abs(x)), units)


def units_of(sizes: Vector) -> Vector:
    """Return the nearest power of two for each size that is unusually large or small, and 1 for the others.

    Scaling by a power of two is exact, so that a bound stays the same number.
    """
    is_large = sizes > _LARGE
    is_small = (sizes < _SMALL) & (sizes > 0)
    return np.where(is_large | is_small, np.exp2(np.rint(np.log2(sizes))), 1.0)


def _factors_of_flat_rows(slopes: Vector, distances: Vector) -> Vector:
    """Return the factor that scales up each row whose slope and distance to its limit are both small, or else 1.

    A row without any slope may be a constant, whose distance is only rounding.
    """
    reach = np.maximum(slopes, distances)
    is_flat = (reach < _FLAT) & (slopes > 0)
    return np.where(is_flat, 1 / reach, 1.0)


def _factor_of_flat_objective(task: Task, x: Vector, f: float, slopes: Vector, sizes: Vector) -> float:
    """Return the factor that scales up an objective whose slopes and curvatures at x are all small, or else 1."""
    variation = float(slopes.sum())  # summed, since each of many variables has only a small share
    if not variation < _FLAT:
        return 1.0

    hessian = task.hessian(x, np.zeros(task.m))
    curvatures = np.abs(hessian.diagonal()) * sizes * sizes
    variation = max(variation, float(curvatures[np.isfinite(curvatures)].sum()))
    if variation == 0:
        variation = abs(f)
    return 1 / variation if 0 < variation < _FLAT else 1.0
