"""Romero, Fernández and Torres (arXiv:2410.03050), Algorithm 3: t is a variable of each subproblem.

It differs from Algorithm 2 in Step 2 alone, which minimises L(x, t) = f + λᵀh + (r/2t)(‖h‖² + s²) + rt/2 over both.
"""

from collections.abc import Callable

import numpy as np
from pydantic import Field
from scipy import sparse

from alm_bench.arrays import Indices, Matrix, Vector
from alm_bench.inner.interface import Curvature
from alm_bench.methods.loop.method_of_multipliers import Iterate
from alm_bench.methods.loop.rows import Rows
from alm_bench.methods.loop.state import State
from alm_bench.methods.loop.step import Step
from alm_bench.methods.loop.subproblem import Lagrangian
from alm_bench.methods.loop.workspace import Workspace
from alm_bench.methods.published.sharp_fixed import SharpFixed


class SharpVarying(SharpFixed):
    """The smoothed sharp Lagrangian of Romero, Fernández and Torres, minimised over x and t together."""

    t0: float = Field(1.0, gt=0, description="The first t.")

    def first_penalty(self, step: Step) -> float:
        """Carry out the rest of Step 0: set t₀, and return r₀."""
        self._t = self.t0
        return self.r0

    def _minimizer(self, state: Iterate, step: Step, tolerance: float, work: Workspace) -> Vector:
        """Carry out Step 2. This takes the place of `solve_subproblem`, since no hook can add a variable."""
        s = self._s(step)
        lagrangian = self._joint(state, s, work.rows)
        start = np.append(state.x, self._t)
        # The best t for any x is √(‖h‖² + s²) ≥ s, so the bound t ≥ s/2 keeps t > 0 and is never active.
        z = work.minimize(lagrangian, start, tolerance, extra_lower=np.array([s / 2]))
        self._t = float(z[-1])
        return z[:-1]

    def _joint(self, state: State, s: float, rows: Rows) -> "JointLagrangian":
        """Return L(x, t) for the multipliers and the r of `state`."""

        def for_fixed_t(t: float) -> Lagrangian:
            method = self.model_copy()
            method._t = t
            return method._subproblem(state, rows)

        return JointLagrangian(for_fixed_t, r=state.penalty, s=s, rows=rows)


class JointLagrangian:
    """L as an `Objective` of z = (x, t).

    `for_fixed_t(t)` is the subproblem of Algorithm 2, which is L(·, t) without its terms in t alone.
    """

    def __init__(self, for_fixed_t: Callable[[float], Lagrangian], r: float, s: float, rows: Rows) -> None:
        self.for_fixed_t = for_fixed_t
        self.r = r
        self.s = s
        self.rows = rows

    def value(self, z: Vector) -> float:
        """Return L(x, t)."""
        x = z[:-1]
        t = z[-1]
        return self.for_fixed_t(t).value(x) + self.r * (self.s**2 / t + t) / 2

    def gradient(self, z: Vector) -> Vector:
        """Return ∇ₓL, followed by ∂L/∂t."""
        x = z[:-1]
        t = z[-1]
        h = self._h(x)
        by_t = self.r * (1 - (h @ h + self.s**2) / t**2) / 2
        return np.append(self.for_fixed_t(t).gradient(x), by_t)

    def curvature(self, z: Vector) -> Curvature:
        """Return the curvature in x, extended by t: its Jacobian gains the column −h/t, and its diagonal rs²/t³."""
        x = z[:-1]
        t = z[-1]
        rows = self.rows
        hessian, diagonal, jacobian, weights = self.for_fixed_t(t).curvature(x)
        m, n = jacobian.shape

        # The column has an entry for each constraint and then for each variable, in the problem's own units.
        equalities = rows.index[rows.h]
        column = np.zeros(m + n)
        column[equalities] = -self._h(x) / (t * rows.factor[rows.h])

        # A fixed variable whose bounds are penalised is an equality too. To meet its entry of the column, it moves
        # from the diagonal to a row of its own in the Jacobian.
        fixed = equalities[equalities >= m] - m
        weights = np.append(weights, diagonal[fixed])
        diagonal = np.append(diagonal, self.r * self.s**2 / t**3)
        diagonal[fixed] = 0.0
        column = np.append(column[:m], column[m + fixed])

        return Curvature(_with_zeros_for_t(hessian), diagonal, _extended_jacobian(jacobian, fixed, column), weights)

    def _h(self, x: Vector) -> Vector:
        _, values = self.rows.values(x)
        return values[self.rows.h]


def _with_zeros_for_t(hessian: Matrix) -> Matrix:
    """Return the Hessian with a last row and column of zeros."""
    if isinstance(hessian, np.ndarray):
        return np.pad(hessian, (0, 1))
    size = hessian.shape[0] + 1
    column_starts = np.append(hessian.indptr, hessian.nnz)
    return sparse.csc_array((hessian.data, hessian.indices, column_starts), shape=(size, size))


def _extended_jacobian(jacobian: Matrix, fixed: Indices, column: Vector) -> Matrix:
    """Return the Jacobian with a row of the identity for each fixed variable, and with `column` as its last."""
    n = jacobian.shape[1]
    if isinstance(jacobian, np.ndarray):
        with_rows = np.vstack([jacobian, np.eye(n)[fixed]])
        return np.column_stack([with_rows, column])
    with_rows = sparse.vstack([jacobian, sparse.eye_array(n, format="csr")[fixed]], format="csc")
    last_column = sparse.csc_array((column, np.arange(column.size), [0, column.size]), shape=(column.size, 1))
    return sparse.hstack([with_rows, last_column], format="csc")
