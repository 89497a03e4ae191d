"""The problem as a method sees it: an objective, rows to penalise, and a box to stay in."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from alm_bench.arrays import Indices, Matrix, Vector, clip, dense, max_norm, row_norms
from alm_bench.inner.interface import Curvature
from alm_bench.model.start import of_limits
from alm_bench.model.task import Task


class Sides:
    """Limits lower ≤ v ≤ upper as h = 0 and g ≤ 0: the equalities, then the lower limits, then the upper limits."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        equal = lower == upper
        groups = [np.flatnonzero(kind) for kind in (equal, ~equal & (lower > -np.inf), ~equal & (upper < np.inf))]
        self.index, self.sign = np.concatenate(groups), np.repeat([1.0, -1.0, 1.0], [group.size for group in groups])
        self.limit = np.concatenate([lower[groups[0]], lower[groups[1]], upper[groups[2]]])
        self.equalities, self._size = groups[0].size, lower.size
        self._paired = np.bincount(self.index)[self.index] == 2

    def filled(self, equality: float, inequality: float) -> Vector:
        """One number for each side, by its kind."""
        return np.repeat([equality, inequality], [self.equalities, self.index.size - self.equalities])

    def values(self, v: Vector) -> tuple[Vector, Vector]:
        """h and g."""
        values = self.sign * (v[self.index] - self.limit)
        return values[: self.equalities], values[self.equalities :]

    def multipliers(self, y: Vector) -> Vector:
        """Those of the sides for those of v. Of two sides, the one to which the sign of y points gets it."""
        signed = self.sign * y[self.index] + 0.0
        return np.where(self._paired, np.maximum(signed, 0.0), signed)

    def merged(self, multipliers: Vector) -> Vector:
        """The inverse of `multipliers`."""
        return np.bincount(self.index, self.sign * multipliers, self._size).astype(float, copy=False)

    def penalties(self, rho: Any) -> Any:
        """One number as it is. Of a vector with one for each side, the larger for each entry of v."""
        if not isinstance(rho, np.ndarray):
            return rho
        merged = np.zeros(self._size)
        np.maximum.at(merged, self.index, rho)
        return merged


class Rows:
    """Row i is r = factor·(v[index] − offset), with lower ≤ r ≤ upper, where v lists c(x) and then x.

    With `split`, each row is h = 0 or g ≤ 0, in the order of `Sides`.
    Without it a constraint is one row with its own limits. With `scale`, the objective and each constraint
    are divided by the size of their gradient at the start, if that is above 1.
    """

    def __init__(
        self, task: Task, x0: Vector, *, split: bool, penalize_bounds: bool, keep_bounds: bool, scale: bool
    ) -> None:
        self.task = task
        n, m = task.n, task.m
        self.xl, self.xu = (task.xl, task.xu) if keep_bounds else (np.full(n, -np.inf), np.full(n, np.inf))
        self.x0 = clip(x0, self.xl, self.xu)
        self.has_bound_rows = penalize_bounds
        size = m + n if penalize_bounds else m
        low, high = np.concatenate([task.cl, task.xl])[:size], np.concatenate([task.cu, task.xu])[:size]

        self.objective_scale, scales = 1.0, np.ones(m + n)
        if scale:
            gradient, jacobian = task.gradients(self.x0)
            self.objective_scale = 1 / min(max(1.0, max_norm(gradient)), 1e8)
            scales[:m] = 1 / clip(np.nan_to_num(row_norms(jacobian)), 1.0, 1e8)

        self.index: Indices
        if split:
            sides = Sides(low, high)
            self.index, self.factor, self.offset = sides.index, sides.sign * scales[sides.index], sides.limit
            self.lower, self.upper = sides.filled(0.0, -np.inf), np.zeros(self.index.size)
        else:
            self.index = np.flatnonzero((low > -np.inf) | (high < np.inf))
            self.factor, self.offset = scales[self.index], np.zeros(self.index.size)
            self.lower, self.upper = self.factor * low[self.index], self.factor * high[self.index]
        self.count = self.index.size
        self.equalities = int(np.count_nonzero(self.lower == self.upper))
        self.inequalities = self.count - self.equalities
        self.h, self.g = slice(self.equalities), slice(self.equalities, self.count)
        """Where the equalities and the inequalities are, if the rows are split."""
        self.sides = Sides(self.lower, self.upper)
        """The rows as hooks see them, split or not."""

    @cached_property
    def start_excess(self) -> Vector:
        """By how much each row is violated at the start, with sign. Kept, because evaluations are counted."""
        r = self.values(self.x0)[1]
        return r - clip(r, self.lower, self.upper)

    def values(self, x: Vector) -> tuple[float, Vector]:
        """f(x) and r(x)."""
        f, c = self.task.values(x)
        v = np.concatenate([c, x]) if self.has_bound_rows else c
        return self.objective_scale * f, self.factor * (v[self.index] - self.offset)

    def gradient(self, x: Vector, slopes: Vector) -> Vector:
        """∇f + Σ slopeᵢ∇rᵢ."""
        gradient, jacobian = self.task.gradients(x)
        summed, m = self._summed(self.factor * slopes), self.task.m
        return self.objective_scale * gradient + jacobian.T @ summed[:m] + summed[m:]

    def hessian(self, x: Vector, slopes: Vector, objective: float = 1.0) -> Matrix:
        """objective·∇²f + Σ slopeᵢ∇²rᵢ."""
        return self.task.hessian(x, self._summed(self.factor * slopes)[: self.task.m], objective * self.objective_scale)

    def curvature(self, x: Vector, slopes: Vector, weights: Vector, objective: float = 1.0) -> Curvature:
        """objective·∇²f + Σ slopeᵢ∇²rᵢ + Σ weightᵢ∇rᵢ∇rᵢᵀ."""
        m, squares = self.task.m, self._summed(self.factor * self.factor * weights)
        return Curvature(self.hessian(x, slopes, objective), squares[m:], self.task.gradients(x)[1], squares[:m])

    def penalty_diagonal(self, x: Vector, weights: Vector) -> Vector:
        """The diagonal of Σ weightᵢ∇rᵢ∇rᵢᵀ."""
        m, squares = self.task.m, self._summed(self.factor * self.factor * weights)
        return squares[m:] + squares[:m] @ self.task.gradients(x)[1] ** 2

    def dense_jacobian(self, x: Vector) -> Vector:
        """The Jacobian of r, for methods that are dense by nature."""
        return self.factor[:, None] * np.vstack([dense(self.task.gradients(x)[1]), np.eye(x.size)])[self.index]

    def jacobian_of_sides(self, x: Vector) -> Matrix:
        """That of h and then g, sparse if the problem's is."""
        jacobian, at = self.task.gradients(x)[1], self.sides.index
        if isinstance(jacobian, np.ndarray):
            return self.sides.sign[:, None] * self.dense_jacobian(x)[at]
        whole = sparse.vstack([jacobian, sparse.eye_array(x.size)], format="csr")
        return sparse.diags_array(self.sides.sign * self.factor[at], format="csr") @ whole[self.index[at]]

    def warm_multipliers(self) -> Vector | None:
        """Those of the rows for the task's y0 and z0, if it has them."""
        y, z = self.task.y0, self.task.z0
        if y is None:
            return None
        found = np.append(y, np.zeros(self.task.n) if z is None else z)[self.index] * self.objective_scale / self.factor
        return of_limits(found, self.lower, self.upper)

    def multipliers(self, of_rows: Vector) -> Vector:
        """The problem's (y, z) for multipliers of the rows. z is zero where bounds are not rows."""
        return self._summed(self.factor * of_rows) / self.objective_scale

    def _summed(self, per_row: Vector) -> Vector:
        return np.bincount(self.index, per_row, self.task.m + self.task.n).astype(float, copy=False)
