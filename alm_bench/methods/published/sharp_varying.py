"""Romero, Fernández and Torres (arXiv:2410.03050), Algorithm 3: t is a variable of each subproblem."""

from collections.abc import Callable

import numpy as np
from pydantic import Field
from scipy import sparse

from alm_bench.arrays import Vector
from alm_bench.inner.interface import Curvature
from alm_bench.methods.loop.method_of_multipliers import Iterate
from alm_bench.methods.loop.rows import Rows
from alm_bench.methods.loop.state import State
from alm_bench.methods.loop.step import Step
from alm_bench.methods.loop.subproblem import Lagrangian
from alm_bench.methods.loop.workspace import Workspace
from alm_bench.methods.published.sharp_fixed import SharpFixed


class JointLagrangian:
    """L as an `Objective` of z = (x, t)."""

    def __init__(self, at: Callable[[float], Lagrangian], r: float, s: float, rows: Rows) -> None:
        """`at(t)` is L(·, t) without its terms in t alone."""
        self.at, self.r, self.s, self.rows = at, r, s, rows

    def value(self, z: Vector) -> float:
        x, t = z[:-1], z[-1]
        return self.at(t).value(x) + self.r * (self.s**2 / t + t) / 2

    def gradient(self, z: Vector) -> Vector:
        x, t = z[:-1], z[-1]
        h = self.rows.values(x)[1][self.rows.h]
        by_t = self.r * (1 - (h @ h + self.s**2) / t**2) / 2
        return np.append(self.at(t).gradient(x), by_t)

    def curvature(self, z: Vector) -> Curvature:
        """The Jacobian gains the column −h/t, and the diagonal the entry rs²/t³."""
        x, t, rows = z[:-1], z[-1], self.rows
        hessian, diagonal, jacobian, weights = self.at(t).curvature(x)
        m, n = jacobian.shape
        column = np.zeros(m + n)
        column[rows.index[rows.h]] = -rows.values(x)[1][rows.h] / (t * rows.factor[rows.h])
        # A fixed variable whose bounds are penalised is an equality too, and needs a row of its own.
        fixed = rows.index[rows.h][rows.index[rows.h] >= m] - m
        weights, diagonal = (np.append(weights, diagonal[fixed]), np.append(diagonal, self.r * self.s**2 / t**3))
        diagonal[fixed] = 0.0
        column = np.append(column[:m], column[m + fixed])
        if isinstance(hessian, np.ndarray):
            wide = np.column_stack([np.vstack([jacobian, np.eye(n)[fixed]]), column])
            return Curvature(np.pad(hessian, (0, 1)), diagonal, wide, weights)
        tall = sparse.vstack([jacobian, sparse.eye_array(n, format="csr")[fixed]], format="csc")
        last = sparse.csc_array((column, np.arange(column.size), [0, column.size]), shape=(column.size, 1))
        padded = sparse.csc_array((hessian.data, hessian.indices, np.append(hessian.indptr, hessian.nnz)), (n + 1,) * 2)
        return Curvature(padded, diagonal, sparse.hstack([tall, last], format="csc"), weights)


class SharpVarying(SharpFixed):
    """The smoothed sharp Lagrangian of Romero, Fernández and Torres, minimised over x and t together."""

    t0: float = Field(1.0, gt=0, description="The first t.")

    def first_penalty(self, step: Step) -> float:
        self._t = self.t0
        return self.r0

    def _joint(self, state: State, s: float, rows: Rows) -> JointLagrangian:
        def at(t: float) -> Lagrangian:
            trial = self.model_copy()
            trial._t = t
            return trial._subproblem(state, rows)

        return JointLagrangian(at, state.penalty, s, rows)

    def _minimizer(self, state: Iterate, step: Step, tolerance: float, work: Workspace) -> Vector:
        """No hook adds a variable to the subproblem."""
        # The best t for any x is √(‖h‖² + s²) ≥ s, so the bound t ≥ s/2 keeps t > 0 and is never active.
        s, start = self._s(step), np.append(state.x, self._t)
        z = work.minimize(self._joint(state, s, work.rows), start, tolerance, extra_lower=np.array([s / 2]))
        self._t = float(z[-1])
        return z[:-1]
