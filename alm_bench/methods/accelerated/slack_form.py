"""The scaled problem with slacks: minimise f(x) subject to r = c(x) − s = 0 and bounds on w = (x, s)."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from alm_bench.arrays import Matrix, Scaler, Vector, clip, dot, entries, max_norm, norm
from alm_bench.methods.accelerated.scaling import Scaling
from alm_bench.model.task import Task

FEASIBLE = 1e-6
"""A scaled residual below this needs no restoration."""
TINY = 1e-300
"""A floor that keeps a divisor or a gap above zero."""

_FIXED_CURVATURE = 1e60
"""The curvature that keeps a fixed variable, or the slack of an equality, in place."""
_DAMPING = 1e-5
"""The slope of the linear term in the barrier of a lone bound, as in Wächter and Biegler's section 3.7.

Without it, that barrier would push a variable that nothing holds to infinity.
"""
_RESTORATION_GAP = 100.0
"""In a restoration phase, the barrier of a lone bound pushes no further than this, or than the gap it begins with.

Without f, nothing holds any variable.
"""


@dataclass(slots=True)
class Point:
    """A value of w, with the functions there."""

    w: Vector
    """The scaled variables, followed by the slacks."""
    x: Vector
    """The unscaled variables."""
    gaps: Vector
    """The distances to the finite bounds, which are carried along because w − bound would cancel."""
    f: float
    """The scaled objective. It is NaN if f or c is not finite."""
    r: Vector
    """The residual c(x) − s."""
    theta: float
    """The norm ‖r‖₂."""
    logs: float
    """The sum Σ (log gap − damping·gap)."""
    objective: float
    """The unscaled f."""
    c: Vector
    """The unscaled constraints."""

    @property
    def is_defined(self) -> bool:
        """Whether the point lies in the domain of the functions."""
        return not math.isnan(self.f)

    def barrier(self, mu: float) -> float:
        """Return the barrier function f − μ·Σ log gap, with its damping."""
        return self.f - mu * self.logs


class InfiniteObjective(Exception):
    """The objective is −∞ at a feasible point."""


def violation_of(task: Task, c: Vector) -> float:
    """Return the largest violation of the limits by the problem's own c."""
    return max_norm(c - clip(c, task.cl, task.cu))


class SlackForm:
    """A task as the iteration sees it, with a slack for each row.

    All that it takes and returns is in the units of `scaling`, except x and what is called unscaled.
    """

    def __init__(self, task: Task, scaling: Scaling) -> None:
        self.task = task
        self.n = task.n
        self.m = task.m
        self.scaling = scaling
        self.objective_weight = scaling.objective
        """The factor of f, which is 0 in a restoration phase."""

        units = scaling.variables
        rows = scaling.rows
        has_limits = rows > 0
        self.with_small_units = (units < 1).nonzero()[0]
        """The variables whose unit is below 1."""
        self._variables_are_scaled = max_norm(units - 1) > 0
        self._rows_are_scaled = max_norm(rows - 1) > 0
        self._scale_jacobian = Scaler(rows, units)
        self._scale_hessian = Scaler(units, units)
        self._gradient_scales = scaling.objective * units
        self._multiplier_scales = rows / scaling.objective
        self._inverse_row_scales = has_limits / np.maximum(rows, TINY)
        self._transposed_jacobian: Matrix | None = None

        # A row without limits has the factor 0, and becomes the equality 0 = 0.
        self.lower = np.concatenate([task.xl / units, np.where(has_limits, rows * task.cl, 0.0)])
        self.upper = np.concatenate([task.xu / units, np.where(has_limits, rows * task.cu, 0.0)])
        is_movable = self.lower < self.upper
        self.movable = is_movable.astype(float)
        """For each entry of w, 0 if its bounds fix it, and otherwise 1."""
        self.fixed_curvature = _FIXED_CURVATURE * ~is_movable

        bounded_below = (is_movable & (self.lower > -np.inf)).nonzero()[0]
        bounded_above = (is_movable & (self.upper < np.inf)).nonzero()[0]
        self.bound_index = np.concatenate([bounded_below, bounded_above])
        """For each finite bound, its entry of w."""
        self.ones = np.ones(self.bound_index.size)
        """A 1 for each finite bound. A product with these is the quickest sum over the bounds."""
        self.bound_sign = self.ones.copy()
        """For each finite bound, 1 if it is a lower one and −1 if it is an upper one."""
        self.bound_sign[bounded_below.size :] = -1.0

        is_lone_bound = np.isinf(self.upper - self.lower)[self.bound_index]
        self._set_damping(_DAMPING * is_lone_bound)

    def without_objective(self, point: Point) -> "SlackForm":
        """Return the problem of finding a feasible point, for a restoration phase that begins at `point`."""
        form = copy.copy(self)
        form.objective_weight = 0.0
        form._gradient_scales = np.zeros(self.n)
        is_lone_bound = self._damping_by_gap > 0
        form._set_damping(is_lone_bound / np.maximum(point.gaps, _RESTORATION_GAP))
        return form

    def start(self, x: Vector, push: float) -> Point:
        """Return the point at the unscaled x, with the slacks pushed inside their limits."""
        _, c = self.task.values(x)
        lower = self.lower[self.n :]
        upper = self.upper[self.n :]
        margin = push * np.minimum(1.0, upper - lower)
        slacks = clip(self.scaling.rows * c, lower + margin, upper - margin)
        w = np.concatenate([x / self.scaling.variables, slacks])
        return self.point(w, np.maximum(self.gaps(w), TINY))

    def gaps(self, w: Vector) -> Vector:
        """Return the distance to each finite bound, which is negative beyond it."""
        index = self.bound_index
        bounds = np.where(self.bound_sign > 0, self.lower[index], self.upper[index])
        return self.bound_sign * (w[index] - bounds)

    def point(self, w: Vector, gaps: Vector) -> Point:
        """Evaluate the functions at w, clipped to its bounds. Raise `InfiniteObjective` at a feasible pole of f."""
        logs = 0.0
        if gaps.size:
            w = clip(w, self.lower, self.upper)
            logs = dot(self.ones, np.log(gaps)) - dot(self._damping_by_gap, gaps)

        x = self.unscaled_x(w)
        f, c = self.task.values(x)
        if f == -math.inf and violation_of(self.task, c) <= self.task.tolerance:
            raise InfiniteObjective

        scaled_c = self.scaling.rows * c if self._rows_are_scaled else c
        r = scaled_c - w[self.n :]
        theta = norm(r)
        scaled_f = self.objective_weight * f if math.isfinite(f + theta) else math.nan
        return Point(w, x, gaps, scaled_f, r, theta, logs, f, c)

    def gradients(self, x: Vector) -> tuple[Vector, Matrix]:
        """Evaluate the gradient of f and the Jacobian of c.

        They may be estimates. Asking twice at one point replaces an estimate by the real ones.
        """
        gradient, jacobian = self.task.estimated_gradients(x)
        if self._variables_are_scaled or self._rows_are_scaled:
            self._scale_jacobian(jacobian)
        return self._gradient_scales * gradient, jacobian

    def hessian(self, x: Vector, y: Vector) -> Matrix:
        """Evaluate the Hessian of f + yᵀc.

        An entry that is infinite or undefined is left out, and the line search makes up for it.
        """
        row_weights = self.scaling.rows * y if self._rows_are_scaled else y
        hessian = self.task.hessian(x, row_weights, self.objective_weight)
        if self._variables_are_scaled:
            self._scale_hessian(hessian)
        if not math.isfinite(norm(entries(hessian))):
            stored = hessian if isinstance(hessian, np.ndarray) else hessian.data
            np.nan_to_num(stored, copy=False, nan=0.0, posinf=0.0, neginf=0.0)
        return hessian

    def lagrangian_gradient(self, gradient: Vector, jacobian: Matrix, y: Vector) -> Vector:
        """Return the gradient of f + yᵀr by w."""
        if isinstance(jacobian, np.ndarray):
            return np.concatenate([gradient + y.dot(jacobian), -y])

        # SciPy takes longer to transpose a matrix than to multiply by it, so one transpose gets new entries each time.
        transposed = self._transposed_jacobian
        if transposed is None or transposed.data.size != jacobian.data.size:
            transposed = jacobian.T
            self._transposed_jacobian = transposed
        transposed.data = jacobian.data
        return np.concatenate([gradient + transposed @ y, -y])

    def per_variable(self, per_bound: Vector) -> Vector:
        """Return, for each entry of w, the sum of the values that belong to its bounds."""
        return np.bincount(self.bound_index, per_bound, self.n + self.m)

    def scaled_y(self, y: Vector) -> Vector:
        """Return the multipliers that correspond to the problem's own."""
        return self.scaling.objective * y * self._inverse_row_scales

    def unscaled_y(self, y: Vector) -> Vector:
        """Return the problem's own multipliers."""
        return self._multiplier_scales * y

    def unscaled_x(self, w: Vector) -> Vector:
        """Return the problem's own variables."""
        x = w[: self.n]
        return x * self.scaling.variables if self._variables_are_scaled else x

    def unscaled_norm(self, gradient: Vector) -> float:
        """Return the largest entry of a gradient, taken by the unscaled variables."""
        if self._variables_are_scaled:
            return max_norm(gradient / self.scaling.variables)
        return max_norm(gradient)

    def unscaled_violation(self, point: Point) -> float:
        """Return the largest entry of the residual, in the rows' own units."""
        if self._rows_are_scaled:
            return max_norm(point.r * self._inverse_row_scales)
        return max_norm(point.r)

    def _set_damping(self, slopes: Vector) -> None:
        """Set the barrier's linear term, from its slope by each gap."""
        self._damping_by_gap = slopes
        self.damping = self.per_variable(self.bound_sign * slopes)
        """The gradient by w of the barrier's linear term."""
