"""The scaled problem with slacks: minimise f(x) subject to r = c(x) − s = 0 and bounds on w = (x, s)."""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from alm_bench.arrays import Matrix, Scaler, Vector, clip, dot, entries, max_norm, norm
from alm_bench.methods.accelerated.scaling import Scaling
from alm_bench.model.task import Task

FEASIBLE = 1e-6
"""A scaled residual below this needs no restoration."""

_FIXED_CURVATURE = 1e60
"""The curvature that keeps a fixed variable, or the slack of an equality, in place."""
_DAMPING = 1e-5
"""Without it, the barrier of a lone bound would push a variable that nothing holds to infinity."""
_RESTORATION_GAP = 100.0
"""Without f, nothing holds any variable. The barrier of a lone bound then pushes no further than this."""


@dataclass(slots=True)
class Point:
    """`gaps` are the distances to the finite bounds, carried along because w − bound would cancel."""

    w: Vector
    x: Vector
    """Unscaled."""
    gaps: Vector
    f: float
    r: Vector
    theta: float
    """‖r‖₂."""
    logs: float
    """Σ (log gap − damping·gap)."""

    def barrier(self, mu: float) -> float:
        return self.f - mu * self.logs


class InfiniteObjective(Exception):
    """The objective is −∞ at a feasible point."""


def violation_of(task: Task, c: Vector) -> float:
    """The largest violation by the problem's own c."""
    return max_norm(c - clip(c, task.cl, task.cu))


class SlackForm:
    """All that it takes and returns is in the units of `scaling`, unless it is called unscaled."""

    def __init__(self, task: Task, scaling: Scaling) -> None:
        self.task, self.n, self.m, self.scaling = task, task.n, task.m, scaling
        units, rows, self.weight = scaling
        self._variables_scaled, self._rows_scaled = max_norm(units - 1) > 0, max_norm(rows - 1) > 0
        self._scaled_jacobian, self._scaled_hessian = Scaler(rows, units), Scaler(units, units)
        self._gradient_scales, self._transposed = self.weight * units, None
        self._multiplier_scales = rows / self.weight
        self.with_small_units = (units < 1).nonzero()[0]
        used = rows > 0
        self._inverse_row_scales = used / np.maximum(rows, 1e-300)

        self.lower = np.concatenate([task.xl / units, np.where(used, rows * task.cl, 0.0)])
        self.upper = np.concatenate([task.xu / units, np.where(used, rows * task.cu, 0.0)])
        movable = self.lower < self.upper
        self.movable, self.fixed_curvature = 1.0 * movable, _FIXED_CURVATURE * ~movable
        below, above = (movable & (self.lower > -np.inf)).nonzero()[0], (movable & (self.upper < np.inf)).nonzero()[0]
        self.index = np.concatenate([below, above])
        """For each finite bound, its variable in w."""
        self.ones = np.ones(self.index.size)
        """A product with these is the quickest sum over the bounds."""
        self.sign = self.ones.copy()
        self.sign[below.size :] = -1.0
        self._damp(_DAMPING * np.isinf(self.upper - self.lower)[self.index])

    def _damp(self, per_bound: Vector) -> None:
        """Set the barrier's linear term: its slope by each gap, and its gradient `damping` by w."""
        self._damping, self.damping = per_bound, self.per_variable(self.sign * per_bound)

    def without_objective(self, p: Point) -> "SlackForm":
        """The problem of finding a feasible point, from p."""
        form = copy.copy(self)
        form.weight, form._gradient_scales = 0.0, np.zeros(self.n)
        form._damp((self._damping > 0) / np.maximum(p.gaps, _RESTORATION_GAP))
        return form

    def move_limits(self, p: Point, y: Vector) -> Point:
        """Move the limits by what p violates them. The sign of y tells which limit of an inequality is meant."""
        violation = p.r * ((y * p.r > 0) | (self.movable[self.n :] == 0))
        shift = np.concatenate([np.zeros(self.n), violation])
        self.lower, self.upper = self.lower + shift, self.upper + shift
        return replace(p, w=p.w + shift, r=p.r - violation, theta=norm(p.r - violation))

    def unscaled_x(self, w: Vector) -> Vector:
        return w[: self.n] * self.scaling.variables if self._variables_scaled else w[: self.n]

    def scaled_y(self, y: Vector) -> Vector:
        return self.scaling.objective * y * self._inverse_row_scales

    def unscaled_y(self, y: Vector) -> Vector:
        return self._multiplier_scales * y

    def unscaled_norm(self, gradient: Vector) -> float:
        """The largest entry of a gradient, by the unscaled variables."""
        return max_norm(gradient / self.scaling.variables if self._variables_scaled else gradient)

    def unscaled_violation(self, point: Point) -> float:
        return max_norm(point.r * self._inverse_row_scales if self._rows_scaled else point.r)

    def start(self, x: Vector, push: float) -> Point:
        """The point at the unscaled x, with the slacks pushed inside their limits."""
        c = self.scaling.rows * self.task.values(x)[1]
        lower, upper = self.lower[self.n :], self.upper[self.n :]
        margin = push * np.minimum(1.0, upper - lower)
        slacks = clip(c, lower + margin, upper - margin)
        w = np.concatenate([x / self.scaling.variables, slacks])
        return self.point(w, np.maximum(self.gaps(w), 1e-300))

    def gaps(self, w: Vector) -> Vector:
        """The distance to each finite bound, negative beyond it."""
        return self.sign * (w[self.index] - np.where(self.sign > 0, self.lower[self.index], self.upper[self.index]))

    def point(self, w: Vector, gaps: Vector) -> Point:
        """Evaluate the functions. Outside their domain, f is NaN."""
        logs = 0.0
        if gaps.size:
            w, logs = clip(w, self.lower, self.upper), dot(self.ones, np.log(gaps)) - dot(self._damping, gaps)
        f, c = self.task.values(x := self.unscaled_x(w))
        r = (self.scaling.rows * c if self._rows_scaled else c) - w[self.n :]
        theta = norm(r)
        if f == -math.inf and violation_of(self.task, c) <= self.task.tolerance:
            raise InfiniteObjective
        return Point(w, x, gaps, self.weight * f if math.isfinite(f + theta) else math.nan, r, theta, logs)

    def gradients(self, x: Vector) -> tuple[Vector, Matrix]:
        """Asking twice at one point replaces an estimate by the real ones."""
        gradient, jacobian = self.task.estimated_gradients(x)
        scaled = self._variables_scaled or self._rows_scaled
        return self._gradient_scales * gradient, self._scaled_jacobian(jacobian) if scaled else jacobian

    def lagrangian_gradient(self, gradient: Vector, jacobian: Matrix, y: Vector) -> Vector:
        """Of f + yᵀr, by w. SciPy takes longer to transpose a matrix than to multiply by it, so one is kept."""
        if isinstance(jacobian, np.ndarray):
            return np.concatenate([gradient + y.dot(jacobian), -y])
        if self._transposed is None or self._transposed.data.size != jacobian.data.size:
            self._transposed = jacobian.T
        self._transposed.data = jacobian.data
        return np.concatenate([gradient + self._transposed @ y, -y])

    def hessian(self, x: Vector, y: Vector) -> Matrix:
        """An entry that is infinite or undefined is left out, and the line search makes up for it."""
        hessian = self.task.hessian(x, self.scaling.rows * y if self._rows_scaled else y, self.weight)
        if self._variables_scaled:
            self._scaled_hessian(hessian)
        if not math.isfinite(norm(entries(hessian))):
            np.nan_to_num(hessian if isinstance(hessian, np.ndarray) else hessian.data, False, 0.0, 0.0, 0.0)
        return hessian

    def per_variable(self, per_bound: Vector) -> Vector:
        return np.bincount(self.index, per_bound, self.n + self.m)
