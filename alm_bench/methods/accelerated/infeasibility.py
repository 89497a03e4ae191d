"""The proof that linear constraints contradict each other."""

import numpy as np

from alm_bench.arrays import Vector, dot, entries
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.model.task import Task

_RADIUS = 1e6
"""No computed multipliers cancel exactly, so a variable without a bound may move by this multiple of its size."""


def proves_infeasible(newton: PrimalDual) -> bool:
    """Return whether the multipliers of the current iterate show that linear rows cannot all be met."""
    scaling = newton.form.scaling
    iterate = newton.iterate
    y = scaling.rows * iterate.y
    return is_farkas_certificate(newton.form.task, iterate.point.x, y, scaling.variables) and rows_are_linear(newton)


def rows_are_linear(newton: PrimalDual) -> bool:
    """Return whether the rows that have multipliers are known to have no curvature at the current iterate."""
    task = newton.form.task
    if not task.exact_hessian:
        return False
    iterate = newton.iterate
    hessian = task.hessian(iterate.point.x, newton.form.scaling.rows * iterate.y, 0.0)
    return not entries(hessian).any()


def is_farkas_certificate(task: Task, x: Vector, y: Vector, units: Vector) -> bool:
    """Return whether y shows that every point violates a row by more than the tolerance, if the rows are linear.

    That is so if Σ yᵢ(cᵢ − limitᵢ) exceeds tolerance·‖y‖₁ wherever x moves within its bounds.
    """
    limits = np.where(y > 0, task.cu, task.cl)
    has_limit = np.isfinite(limits)
    y = np.where(has_limit, y, 0.0)
    _, c = task.values(x)
    _, jacobian = task.gradients(x)
    excess = dot(y, np.where(has_limit, c - limits, 0.0))

    slopes = jacobian.T @ y
    room = np.where(slopes > 0, x - task.xl, task.xu - x)
    room = np.minimum(room, _RADIUS * np.maximum(units, np.abs(x)))
    return excess - dot(np.abs(slopes), room) > task.tolerance * float(np.abs(y).sum())
