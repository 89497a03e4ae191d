"""Finds constraints and bounds that cannot all hold, by Farkas' lemma on their linearisation."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from alm_bench.arrays import Mask, Vector, entries
from alm_bench.derivatives.differences.stencil import typical_sizes
from alm_bench.model.evaluator import Evaluator
from alm_bench.verdict.kkt import Linearization
from alm_bench.verdict.sizes import row_sizes

_RADIUS = 100.0
"""A solver stops only near the least violation, where a curved row still has a tiny slope. That slope counts for
steps of up to this many times a variable's size."""
_NEGLIGIBLE = 1e-9
"""A limit with less than this share of the largest weight is no part of a conflict."""
_MAX_CONFLICTS = 3
"""The search ends after this many, since each costs a linear program and a sentence."""
_SECONDS_EACH = 10.0
"""The time limit of one linear program."""


class Conflict(NamedTuple):
    """A set of limits that cannot all hold, and of which none can be left out."""

    constraints: Mask
    lower_bounds: Mask
    upper_bounds: Mask
    is_nonlinear: bool
    """Whether the conflict is curved, and so is only known to hold near the point."""


def find_conflicts(evaluator: Evaluator, point: Linearization, x0: Vector) -> list[Conflict]:
    """Return conflicts near an infeasible point, no two of which share a constraint."""
    is_defined = np.isfinite(point.values).all() and np.isfinite(entries(point.jacobian)).all()
    if not is_defined:
        return []

    # A variable that is small by chance must not shorten the steps that are tried.
    least_sizes = np.minimum(1.0, evaluator.xu - evaluator.xl)
    sizes = np.maximum(typical_sizes(point.x, x0), least_sizes)

    m = evaluator.m
    usable = np.ones(point.values.size, bool)
    conflicts: list[Conflict] = []
    while len(conflicts) < _MAX_CONFLICTS:
        weights = _conflict_weights(evaluator, point, sizes, usable)
        if not weights.any():
            break
        curvature = evaluator.hessian(point.x, weights[:m], 0.0)
        conflict = Conflict(
            constraints=weights[:m] != 0,
            lower_bounds=weights[m:] < 0,
            upper_bounds=weights[m:] > 0,
            is_nonlinear=bool(entries(curvature).any()),
        )
        conflicts.append(conflict)
        usable[:m] &= ~conflict.constraints
    return conflicts


def _conflict_weights(evaluator: Evaluator, point: Linearization, sizes: Vector, usable: Mask) -> Vector:
    """Return the weights of one conflict among the usable rows, or zeros if there is none.

    A variable in which the conflict is linear may move any distance. If its slopes do not cancel, the search is
    repeated without a limit on the step.
    """
    weights = _farkas_weights(point, sizes, usable, _RADIUS)
    y = weights[: point.m]
    z = weights[point.m :]

    slope = point.jacobian.T @ y + z
    size_of_terms = abs(point.jacobian).T @ np.abs(y)
    uncancelled = np.abs(slope) > math.sqrt(_NEGLIGIBLE) * size_of_terms
    curvature = evaluator.hessian(point.x, y, 0.0)
    linear = abs(curvature) @ np.ones(slope.size) == 0
    if (uncancelled & linear).any():
        return _farkas_weights(point, sizes, usable, None)
    return weights


def _farkas_weights(point: Linearization, sizes: Vector, usable: Mask, radius: float | None) -> Vector:
    """Return weights with which some linearised limits add up to a contradiction, or zeros if there are none.

    Each limit is written aᵢᵀd ≤ bᵢ for the step d, in units of the sizes. By Farkas' lemma no step with ‖d‖∞ ≤ radius
    meets them all if there are u ≥ 0 with bᵀu + radius·‖Aᵀu‖₁ < 0. Without a radius, Aᵀu must vanish. The simplex
    method gives a vertex, so that no limit can be left out of the set. Upper limits get positive weights.
    """
    n = sizes.size
    no_conflict = np.zeros(point.values.size)

    sizes_of_rows = row_sizes(point, sizes)
    row_scales = 1 / np.where(sizes_of_rows > 0, sizes_of_rows, 1.0)
    slopes = sparse.vstack([sparse.csr_array(point.jacobian), sparse.identity(n)])
    slopes = sparse.csr_array(sparse.diags(row_scales) @ slopes @ sparse.diags(sizes))

    upper = np.flatnonzero(usable & np.isfinite(point.upper))
    lower = np.flatnonzero(usable & np.isfinite(point.lower))
    rows = np.append(upper, lower)
    signs = np.repeat([1.0, -1.0], [upper.size, lower.size])
    limits = np.append(point.upper[upper], point.lower[lower])
    b = signs * row_scales[rows] * (limits - point.values[rows])
    worst_violation = -b.min(initial=0.0)
    if not worst_violation > 0:
        return no_conflict

    # The unknowns are u, and then the negative and the positive part of Aᵀu.
    balance = sparse.hstack([slopes[upper].T, -slopes[lower].T, sparse.identity(n), -sparse.identity(n)])
    contradiction = np.append(b, np.full(2 * n, radius or 0.0)) / worst_violation
    part_bounds = (0, 0) if radius is None else (0, None)
    answer = linprog(
        np.ones(balance.shape[1]),
        A_eq=sparse.vstack([balance, sparse.csr_array([contradiction])]),
        b_eq=np.append(np.zeros(n), -1.0),
        bounds=[(0, None)] * rows.size + [part_bounds] * (2 * n),
        method="highs-ds",
        options={"time_limit": _SECONDS_EACH},
    )
    if not answer.success:
        return no_conflict

    u = answer.x[: rows.size]
    weights = np.bincount(rows, signs * u, point.values.size)
    matters = np.abs(weights) > _NEGLIGIBLE * np.abs(weights).max()
    return row_scales * weights * matters
