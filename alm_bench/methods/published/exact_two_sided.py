"""Minimises the exact augmented Lagrangian of Di Pillo, Liuzzi, Lucidi and Palagi (2003) over x and λ."""

import math
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.linalg import lstsq

from alm_bench.arrays import EPSILON, Vector, clip, norm
from alm_bench.methods.loop.outer import Kind, OuterMethod
from alm_bench.methods.loop.rows import Rows
from alm_bench.methods.loop.state import Measured, State
from alm_bench.methods.loop.termination import PENALTY_LIMIT
from alm_bench.methods.loop.workspace import Workspace
from alm_bench.methods.published.exact_function import Constraints, ExactLagrangian, Point, Transform

DENSE_UP_TO = 2000


class ExactTwoSided(OuterMethod):
    """The exact function of Di Pillo, Liuzzi, Lucidi and Palagi, with one multiplier per two-sided row."""

    bounds: Literal["keep", "penalize"] = Field(
        "penalize", description="Bounds are always rows of L_b; with `keep`, x also stays within them."
    )
    epsilon0: float = Field(1.0, gt=0, description="The first ε.")
    multipliers: Literal["zero", "least-squares"] = Field(
        "zero", description="The first λ: zero, or a least-squares estimate."
    )
    transform: Transform = Field("none", description="A transformation that keeps x near the feasible set.")
    alpha: float = Field(10.0, gt=0, description="The α of the transformation, raised if the start needs it.")
    matrix: Literal["completed", "published"] = Field(
        "completed", description="Newton's matrix: ours, or the paper's, which drops more terms."
    )
    split: bool = Field(False, description="Use two one-sided rows, and two multipliers, for a two-sided row.")

    _tolerance: float = np.inf
    """∇L_b is not the KKT residual, so a minimisation that converged in vain is followed by a tighter one."""

    def _own_kinds(self) -> list[Kind]:
        return ["equalities", "inequalities"]

    def _published_for(self) -> list[Kind]:
        return ["inequalities"]

    def _layout(self) -> dict[str, bool]:
        return super()._layout() | {"split": self.split, "penalize_bounds": True}

    def _too_large(self, rows: Rows) -> str | None:
        if rows.task.n + rows.count > DENSE_UP_TO:
            return f"the matrix of L_b is dense, and takes at most {DENSE_UP_TO} variables and multipliers"
        return None

    def _constraints(self, work: Workspace) -> Constraints:
        return Constraints(work.rows, self.transform, self.alpha)

    def _start(self, work: Workspace) -> State:
        x, lam = work.rows.x0, np.zeros(work.rows.count)
        if (warm := work.rows.warm_multipliers()) is not None:
            lam = warm / self._slopes(x, work)
        elif self.multipliers == "least-squares":
            p = Point(self._constraints(work), np.append(x, lam), self.epsilon0)
            matrix, right = np.nan_to_num(p.matrix_m(p.w)), np.nan_to_num(-p.phi)
            lam = lstsq(matrix, right, cond=EPSILON * max(lam.size, 1), lapack_driver="gelsy")[0]  # (13), by QR
        return State(x, lam, self.epsilon0)

    def _iterate(self, state: State, work: Workspace) -> State:
        """Minimise L_b until (24) fails, which shows that ε is too large."""
        lagrangian = ExactLagrangian(self._constraints(work), state.penalty, self.matrix == "completed")
        rows, n = work.rows, state.x.size

        def too_large(z: Vector, gradient: Vector) -> bool:
            projected = np.append(clip(gradient[:n], z[:n] - rows.xu, z[:n] - rows.xl), gradient[n:])
            p = lagrangian.at(z)
            return norm(projected) < norm(p.gamma) and norm(p.gamma / p.g1) > work.tolerance / 10

        tolerance = min(self._tolerance, work.tolerance / 10)
        start, unbounded = np.append(state.x, state.multipliers), np.full(rows.count, -np.inf)
        z = work.minimize(lagrangian, start, tolerance, extra_lower=unbounded, interrupt=too_large)
        self._tolerance = tolerance / 100 if work.ending == "converged" else tolerance
        # Without the gradient having become small, (24) says nothing. An infeasible end then shows the same.
        stuck = work.ending in ("stalled", "limit") and norm(lagrangian.at(z).gamma) > math.sqrt(work.tolerance)
        return state.but(
            x=z[:n],
            multipliers=z[n:],
            penalty=state.penalty / 10 if stuck or too_large(z, lagrangian.gradient(z)) else state.penalty,
            lagrangian=lagrangian.value(z),
        )

    def _slopes(self, x: Vector, work: Workspace) -> Vector:
        """Of the transformed rows, to which λ belongs, by the problem's own."""
        return self._constraints(work).of(work.rows.values(x)[1])[1]

    def _measured(self, state: State, work: Workspace) -> Measured:
        return Measured(state.x, state.multipliers * self._slopes(state.x, work), work.rows)

    def _tighten(self, state: State, work: Workspace) -> State:
        return state.but(penalty=state.penalty / 10)

    def _past_penalty_limit(self, state: State) -> bool:
        return state.penalty < 1 / PENALTY_LIMIT
