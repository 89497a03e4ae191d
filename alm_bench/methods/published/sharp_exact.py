"""Romero, Fernández and Torres (arXiv:2410.03050), Algorithm 1, which minimises f + λᵀh + r‖h‖ without smoothing.

The paper asks for a global minimiser in each iteration. Ours is a heuristic: a random search, and then a local polish.
The paper has no inequalities, and we give them the term of PHR with ρ = r. Below, y holds the multipliers of all rows.
"""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field
from scipy.optimize import differential_evolution

from alm_bench.arrays import Vector, clip, dense, norm
from alm_bench.inner.interface import Curvature
from alm_bench.methods.loop.outer import OuterMethod
from alm_bench.methods.loop.rows import Kind, Rows
from alm_bench.methods.loop.state import State
from alm_bench.methods.loop.subproblem import Lagrangian, Terms, phr_terms
from alm_bench.methods.loop.workspace import Workspace

SEARCH_UP_TO = 200
"""The most variables that the global search takes."""
_CLEARLY_LOWER = 1e-6
"""The search's point is taken only if it is lower by this share of the value, so a tie keeps the nearer point."""
_MAX_SEARCH_VALUE = 1e150
"""The search sees this in place of any larger value, and outside the domain."""
_MAX_POLISH_ROUNDS = 30
"""The most smooth subproblems in one polish."""
_POLISH_PROGRESS = 0.25
"""The polish keeps its ρ if the change of u falls to this share of the last."""
_MIN_NORM = 1e-300
"""The least norm to divide by."""


class _Polished(NamedTuple):
    """A local minimiser of the sharp Lagrangian, and the multipliers that show it to be one."""

    x: Vector
    multipliers: Vector


class SharpExact(OuterMethod):
    """The sharp Lagrangian of Romero, Fernández and Torres without smoothing, by a heuristic global search."""

    r0: float = Field(10.0, gt=0, description="The first penalty.")
    lambda0: float = Field(0.0, description="The first multiplier of each equality.")
    box: float = Field(10.0, gt=0, description="The search covers x0ᵢ ± box·max(1, |x0ᵢ|), within the bounds.")
    population: int = Field(30, ge=5, description="The number of points in the differential evolution.")
    generations: int = Field(30, ge=1, description="The number of its generations for each subproblem.")
    seed: int = Field(0, ge=0, description="The seed of the search.")

    def _own_kinds(self) -> list[Kind]:
        """Return the equalities. Their term ‖h‖ is no sum over rows, which is why the method does without the hooks."""
        return ["equalities"]

    def _too_large(self, rows: Rows) -> str | None:
        if rows.task.n > SEARCH_UP_TO:
            return f"the global search takes at most {SEARCH_UP_TO} variables"
        return None

    def _start(self, work: Workspace) -> State:
        """Carry out Step 0."""
        rows = work.rows
        y = rows.warm_multipliers()
        if y is None:
            y = rows.sides.filled(equality=self.lambda0, inequality=0.0)
        return State(rows.x0, y, self.r0)

    def _iterate(self, state: State, work: Workspace) -> State:
        """Carry out Steps 1 and 2."""
        rows = work.rows
        y = state.multipliers
        r = state.penalty

        # Step 1: take the lower of the local minimisers near the current x and near the best point of the search.
        searched_x = self._search(state, rows)
        near = _polish(state.x, y, r, work)
        far = _polish(searched_x, y, r, work)
        near_value = sharp_lagrangian(near.x, y, r, rows)
        far_value = sharp_lagrangian(far.x, y, r, rows)
        far_is_lower = far_value < near_value - _CLEARLY_LOWER * max(1.0, abs(near_value))
        best = far if far_is_lower else near
        best_value = far_value if far_is_lower else near_value

        # Step 2: the multipliers of the polish are λ + r·h/t with t = ‖h‖. At t = 0, where the paper stops, they hold
        # a subgradient in place of h/t. There we keep r, unless there are inequalities, whose ρ it is.
        _, values = rows.values(best.x)
        is_feasible = norm(values[rows.h]) <= work.tolerance
        keeps_r = is_feasible and rows.inequalities == 0
        return state.but(x=best.x, multipliers=best.multipliers, penalty=r if keeps_r else 2 * r, lagrangian=best_value)

    def _search(self, state: State, rows: Rows) -> Vector:
        """Return the lowest point that differential evolution finds in a box around the start."""
        reach = self.box * np.maximum(1.0, np.abs(rows.x0))
        lower = np.maximum(rows.x0 - reach, rows.xl)
        upper = np.minimum(rows.x0 + reach, rows.xu)

        def finite_value(x: Vector) -> float:
            value = sharp_lagrangian(clip(x, lower, upper), state.multipliers, state.penalty, rows)
            return min(value, _MAX_SEARCH_VALUE)

        random = np.random.default_rng([self.seed, state.k])
        result = differential_evolution(
            finite_value,
            list(zip(lower, upper, strict=True)),
            init=random.uniform(lower, upper, (self.population, lower.size)),
            maxiter=self.generations,
            rng=random,
            polish=False,
            updating="deferred",
            callback=lambda intermediate_result: rows.task.out_of_time(),
        )
        return clip(result.x, lower, upper)


def sharp_lagrangian(x: Vector, y: Vector, r: float, rows: Rows) -> float:
    """Return f + λᵀh + r‖h‖ with the terms of any inequalities, or infinity outside the domain."""
    f, values = rows.values(x)
    h = values[rows.h]
    inequality_terms = phr_terms(values[rows.g], y[rows.g], r, -np.inf, 0.0)
    value = f + y[rows.h] @ h + r * norm(h) + inequality_terms.value.sum()
    return value if math.isfinite(value) else math.inf


def _polish(x: Vector, y: Vector, r: float, work: Workspace) -> _Polished:
    """Minimise the sharp Lagrangian locally, from x.

    r‖h‖ is the largest uᵀh over ‖u‖ ≤ r. The method of multipliers on u, with a ρ of its own, deals with the kink at
    h = 0.
    """
    rows = work.rows
    tolerance = work.tolerance / 10
    u = np.zeros(rows.equalities)
    rho = r
    previous_change = math.inf
    for _ in range(_MAX_POLISH_ROUNDS):
        envelope = SharpEnvelope(y, u, r, rho, rows)
        x = work.minimize(envelope, x, tolerance)
        slopes = envelope.slopes(x)

        next_u = slopes[rows.h] - y[rows.h]
        change = norm(next_u - u) / rho
        is_moving = change > tolerance
        if not is_moving or rows.task.out_of_time():
            break
        if change > _POLISH_PROGRESS * previous_change:
            rho = 10 * rho
        u = next_u
        previous_change = change
    return _Polished(x, slopes)


class SharpEnvelope(Lagrangian):
    """The sharp Lagrangian with r‖h‖ replaced by the largest wᵀh − ‖w − u‖²/2ρ over ‖w‖ ≤ r, which is smooth.

    The w that attains it is u + ρh, shrunk onto the sphere ‖w‖ = r if it lies outside.
    """

    def __init__(self, y: Vector, u: Vector, r: float, rho: float, rows: Rows) -> None:
        self.u = u
        self.r = r
        self.rho = rho
        lam = y[rows.h]
        mu = y[rows.g]

        def row_terms(values: Vector) -> Terms:
            h = values[rows.h]
            unshrunk = u + rho * h
            shrink = min(1.0, r / max(norm(unshrunk), _MIN_NORM))
            w = shrink * unshrunk
            inequality_terms = phr_terms(values[rows.g], mu, r, -np.inf, 0.0)
            return Terms(
                value=np.concatenate([(lam + w) * h - (w - u) ** 2 / (2 * rho), inequality_terms.value]),
                slope=np.concatenate([lam + w, inequality_terms.slope]),
                curvature=np.concatenate([np.full(u.size, shrink * rho), inequality_terms.curvature]),
            )

        super().__init__(rows, row_terms)

    def curvature(self, x: Vector) -> Curvature:
        """Return the curvature of the rows' terms, less the part of rank one that couples the equalities."""
        rows = self.rows
        hessian, diagonal, jacobian, weights = super().curvature(x)
        hessian = dense(hessian)

        _, values = rows.values(x)
        unshrunk = self.u + self.rho * values[rows.h]
        length = norm(unshrunk)
        if length > self.r:  # on the sphere, w does not change along its own direction
            along = unshrunk @ rows.dense_jacobian(x)[rows.h] / length
            hessian = hessian - self.rho * self.r / length * np.outer(along, along)
        return Curvature(hessian, diagonal, dense(jacobian), weights)
