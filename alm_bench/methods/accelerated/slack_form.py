"""The scaled problem with slacks: minimise f(x) subject to r = c(x) − s = 0 and bounds on w = (x, s)."""

import math
from typing import NamedTuple

import numpy as np

from alm_bench.model.arrays import Matrix, Vector, clip, max_norm, norm, row_norms, scale_rows
from alm_bench.model.task import Task

_LEAST_SCALE = 1e-8
_HELD = 1e60
"""The curvature that keeps a fixed variable, or the slack of an equality, in place."""


class Point(NamedTuple):
    """`gaps` are the distances to the finite bounds, carried along because w − bound would cancel."""

    w: Vector
    gaps: Vector
    f: float
    r: Vector
    theta: float
    """‖r‖₂."""
    logs: float
    """Σ (log gap − damping·gap)."""

    def barrier(self, mu: float) -> float:
        return self.f - mu * self.logs


class SlackForm:
    """f and each constraint are scaled down if their gradient at the start exceeds `steepest`, or `steepest_row`."""

    def __init__(self, task: Task, x0: Vector, push: float, steepest: float, steepest_row: float) -> None:
        self.task, self.n, self.m, self.push = task, task.n, task.m, push
        self.x0 = _pushed_inside(x0, task.xl, task.xu, push)
        gradient, jacobian = task.gradients(self.x0)
        self.objective_scale = max(_LEAST_SCALE, 1 / max(1.0, max_norm(gradient) / steepest))
        self.row_scales = np.fmax(1 / np.maximum(1.0, row_norms(jacobian) / steepest_row), _LEAST_SCALE)
        self.row_scales[(task.cl == -np.inf) & (task.cu == np.inf)] = 0.0
        self._rows_scaled = bool((self.row_scales != 1).any())

        # A little room in the inequalities gives an interior to problems that have none.
        room = 0.1 * task.tolerance * (task.cl < task.cu)
        used = self.row_scales > 0
        self.lower = np.concatenate([task.xl, np.where(used, self.row_scales * (task.cl - room), 0.0)])
        self.upper = np.concatenate([task.xu, np.where(used, self.row_scales * (task.cu + room), 0.0)])
        movable = self.lower < self.upper
        self.movable, self.held = 1.0 * movable, _HELD * ~movable
        below, above = ((movable & (self.lower > -np.inf)).nonzero()[0], (movable & (self.upper < np.inf)).nonzero()[0])
        self.index = np.concatenate([below, above])
        """For each finite bound, its variable in w."""
        self.sign = np.concatenate([np.ones(below.size), -np.ones(above.size)])
        self.damping = 1e-5 * np.isinf(self.upper - self.lower)[self.index]
        """Without it, the barrier of a lone bound would push a variable that nothing holds to infinity."""
        self._limits = np.concatenate([self.lower[below], self.upper[above]])

    def start(self) -> Point:
        c = self.row_scales * self.task.values(self.x0)[1]
        w = np.concatenate([self.x0, _pushed_inside(c, self.lower[self.n :], self.upper[self.n :], self.push)])
        return self.point(w, np.maximum(self.sign * (w[self.index] - self._limits), 1e-300))

    def point(self, w: Vector, gaps: Vector) -> Point:
        """Evaluate the functions. Outside their domain, f is NaN."""
        w = clip(w, self.lower, self.upper)
        f, c = self.task.values(w[: self.n])
        r = self.row_scales * c - w[self.n :]
        theta, f = norm(r), self.objective_scale * f
        return Point(
            w,
            gaps,
            f if math.isfinite(f + theta) else math.nan,
            r,
            theta,
            float(np.log(gaps).sum() - self.damping @ gaps),
        )

    def gradients(self, w: Vector) -> tuple[Vector, Matrix]:
        gradient, jacobian = self.task.gradients(w[: self.n])
        return self.objective_scale * gradient, scale_rows(jacobian, self.row_scales) if self._rows_scaled else jacobian

    def hessian(self, w: Vector, y: Vector) -> Matrix:
        return self.task.hessian(w[: self.n], self.row_scales * y, self.objective_scale)

    def per_variable(self, per_bound: Vector) -> Vector:
        return np.bincount(self.index, per_bound, self.n + self.m)

    def violation(self, point: Point) -> float:
        """‖r‖∞ in the problem's own units."""
        return max_norm(point.r / np.maximum(self.row_scales, _LEAST_SCALE))

    def multipliers(self, y: Vector) -> Vector:
        """The problem's own y."""
        return self.row_scales * y / self.objective_scale


def _pushed_inside(v: Vector, lower: Vector, upper: Vector, push: float) -> Vector:
    width = push * (upper - lower)
    low = lower + np.minimum(push * np.maximum(1.0, np.abs(lower)), width)
    high = upper - np.minimum(push * np.maximum(1.0, np.abs(upper)), width)
    return np.fmin(np.fmax(v, low), high)  # an infinite limit has given NaN, which these ignore
