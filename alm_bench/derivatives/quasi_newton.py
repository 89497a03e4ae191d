"""Quasi-Newton Hessians, from the gradients that a solver has asked for.

The objective and each constraint have a matrix of their own, so what has been learnt survives any change of the
multipliers, and a linear row costs nothing. The update is the symmetric rank-one formula (Nocedal and Wright,
section 6.2), which allows the negative curvature that constraints usually have.

For a step s, over which a gradient changed by y, the residual of the secant equation is y − Bs. Lengths are measured
with each variable in units of its typical size.
"""

from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Mask, Matrix, Vector, dense, norm
from alm_bench.derivatives.differences.stencil import typical_sizes

_MAX_ENTRIES = 4_000_000
"""The most entries in all the matrices together. Past it the constraints share one, for the last multipliers."""
_MIN_COSINE = 1e-5
"""The least cosine between the step and the residual. Below it the rank-one update would be huge."""
_MIN_RESIDUAL = 1e-10
"""A residual below this share of the gradient may be rounding, and leads to no update."""
_ALLOWED_ERROR = 1e-2
"""The share of error that is allowed in an extrapolated gradient."""
_MIN_STEP = 1e-5
"""After a relative step no longer than this, no gradient is extrapolated."""


class GradientSample(NamedTuple):
    """The first derivatives at x. The optional arrays come from differences, and have a row for each of (f, c)."""

    x: Vector
    gradient: Vector
    jacobian: Matrix
    values: Vector | None = None
    errors: Vector | None = None
    """The estimated errors of the first derivatives."""
    curvatures: Vector | None = None
    """The diagonals of the Hessians."""
    revised: bool = False
    """Whether the sample before this one has proved unreliable."""


class QuasiNewton:
    """Approximates the Hessians of the chosen `rows` of (f, c).

    A matrix starts from the curvatures that differences have shown, or else from the mean curvature along the first
    step.
    """

    def __init__(self, x0: Vector, rows: Mask) -> None:
        self.rows = rows
        self._x0 = x0
        is_too_large = rows.sum() * x0.size**2 > _MAX_ENTRIES
        self._constraints_share = is_too_large and rows[1:].sum() > 1
        """Whether there are just two matrices: one for f, and one for the weighted sum of the constraints."""
        self._matrices: Vector | None = None
        """The matrices B, stacked along the first axis."""
        self._last: GradientSample | None = None
        self._sigma = 1.0
        """The weight of the objective that was last asked about."""
        self._y = np.zeros(rows.size - 1)
        """The last multipliers that were asked about and were not all zero."""

    def matrix(self, y: Vector, sigma: float) -> Vector:
        """Return σB₀ + Σ yᵢBᵢ, and remember these weights.

        The first call creates the matrices, so a solver that needs no Hessian pays for none.
        """
        has_multipliers = np.any(y)
        self._sigma = sigma
        if has_multipliers:
            self._y = np.array(y)

        if self._constraints_share:
            in_use = np.array([self.rows[0], has_multipliers])
            weights = np.array([sigma, 1.0]) * in_use
        else:
            weights = np.append(sigma, y)[self.rows]
        if self._matrices is None:
            self._matrices = self._first_matrices(weights.size)

        n = self._x0.size
        weighted_sum = weights @ self._matrices.reshape(weights.size, -1)
        return weighted_sum.reshape(n, n)

    def change(self, move: Vector) -> Vector | None:
        """Return the change in the gradients of (f, c) that a move should bring, or None unless each has a matrix."""
        if self._matrices is None or self._constraints_share:
            return None
        change = np.zeros((self.rows.size, move.size))
        change[self.rows] = self._matrices @ move
        return change

    @np.errstate(all="ignore")
    def extrapolated(self, x: Vector, values: Vector, step: Vector) -> Vector | None:
        """Return the gradients of (f, c) that the quadratic models give at x, or None if they cannot be trusted.

        The models are judged by how they predicted the `values` at x. The error in the gradients that this implies
        must be small against the change that the solver's last `step` made.
        """
        last = self._last
        if last is None or last.values is None:
            return None
        sizes = typical_sizes(x, self._x0)
        step_length = min(norm(step / sizes), 1.0)
        move = x - last.x
        if step_length <= _MIN_STEP or not move.any():
            return None
        change = self.change(move)
        if change is None:
            return None

        gradients = np.vstack([last.gradient, dense(last.jacobian)]) + change
        distance = norm(move / sizes)
        predicted_rise = (gradients - change / 2) @ move
        errors = 2 * np.abs(values - last.values - predicted_rise) / distance

        # Both the Lagrangian's gradient and that of each row must be accurate enough.
        weights = np.append(self._sigma, self._y)
        lengths = np.linalg.norm(gradients * sizes, axis=1)
        rate_of_change = norm((weights @ change) * sizes) / distance + np.abs(weights) @ lengths
        lagrangian_is_accurate = np.abs(weights) @ errors <= _ALLOWED_ERROR * step_length * rate_of_change
        if lagrangian_is_accurate and (errors <= 10 * _ALLOWED_ERROR * lengths).all():
            return gradients
        return None

    @np.errstate(all="ignore")
    def observe(self, new: GradientSample) -> None:
        """Update each matrix for the step from the last sample to this one, unless its residual may be noise."""
        old = self._last
        self._last = new
        if old is None or self._matrices is None or new.revised:
            return

        step = new.x - old.x
        sizes = typical_sizes(new.x, self._x0)
        new_gradients = self._row_for_each_matrix(new.gradient, new.jacobian)
        old_gradients = self._row_for_each_matrix(old.gradient, old.jacobian)
        residuals = new_gradients - old_gradients - self._matrices @ step

        errors = np.zeros(new_gradients.shape)
        if new.errors is not None and old.errors is not None:
            summed_errors = new.errors + old.errors
            errors = np.abs(self._row_for_each_matrix(summed_errors[0], summed_errors[1:]))
        noise = np.linalg.norm((_MIN_RESIDUAL * np.abs(new_gradients) + 2 * errors) * sizes, axis=1)

        lengths = np.linalg.norm(residuals * sizes, axis=1)
        for i in np.flatnonzero((lengths > noise) & np.isfinite(lengths)):
            _update(self._matrices[i], step, residuals[i], sizes, differenced=bool(errors[i].any()))

    def _first_matrices(self, count: int) -> Vector:
        """Return so many diagonal matrices, with the curvatures that differences have shown, or else zero."""
        n = self._x0.size
        matrices = np.zeros((count, n, n))
        if self._last is not None and self._last.curvatures is not None:
            curvatures = self._last.curvatures
            diagonal = np.arange(n)
            matrices[:, diagonal, diagonal] = self._row_for_each_matrix(curvatures[0], curvatures[1:])
        return matrices

    def _row_for_each_matrix(self, of_objective: Vector, of_constraints: Matrix) -> Vector:
        """Select or combine a row for f and a row for each constraint, so that there is one row for each matrix."""
        if self._constraints_share:
            combined = of_constraints.T @ (self._y * self.rows[1:])
            return np.vstack([of_objective, combined])
        objective_rows = of_objective[None][self.rows[:1]]  # this is empty if f has no matrix
        constraint_rows = dense(of_constraints[np.flatnonzero(self.rows[1:])])
        return np.vstack([objective_rows, constraint_rows])


def _update(matrix: Vector, step: Vector, residual: Vector, sizes: Vector, *, differenced: bool) -> None:
    """Change a matrix in place so that it meets the secant equation: matrix·step grows by the residual.

    Only the rows and columns of the variables with a nonzero residual change.
    """
    metric = (residual != 0) / sizes**2
    squared_length = metric @ step**2
    if squared_length == 0:
        return

    if not differenced and not matrix.any():
        # Start from the mean curvature along the step. From zero, it would take n steps to learn even a sphere.
        diagonal = metric * (residual @ step) / squared_length
        matrix += np.diag(diagonal)
        residual = residual - diagonal * step

    denominator = residual @ step
    rank_one_is_safe = abs(denominator) > _MIN_COSINE * norm(residual * sizes) * norm(step / sizes)
    if rank_one_is_safe:
        matrix += np.outer(residual, residual) / denominator
    else:  # Powell's symmetric update, of rank two
        direction = metric * step / squared_length
        half = np.outer(residual - denominator / 2 * direction, direction)
        matrix += half + half.T
