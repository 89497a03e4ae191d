"""Romero, Fernández and Torres (arXiv:2410.03050), Algorithm 2: t is set before each subproblem.

It smooths the sharp Lagrangian as L(x, t) = f + λᵀh + (r/2t)(‖h‖² + s²) + rt/2. Inequalities get the PHR term with
ρ = r.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from alm_bench import MethodOfMultipliers, Step, Subproblem
from alm_bench.arrays import Vector, clip, norm

_MIN_S = 1e-100
"""Keeps t above zero at a feasible point when `s_min` is 0."""


def infeasibility(step: Step) -> float:
    """‖h‖, together with any inequalities."""
    return norm(np.append(step.h, np.maximum(step.g, -step.multipliers[step.h.size :] / step.rho)))


class SharpFixed(MethodOfMultipliers):
    """The smoothed sharp Lagrangian of Romero, Fernández and Torres, with t fixed in each subproblem."""

    r0: float = Field(10.0, gt=0, description="The first penalty.")
    lambda0: float = Field(0.0, description="The first multiplier of each equality.")
    tau: float = Field(0.9, gt=0, lt=1, description="r is kept if ‖h‖ falls to this share of the last.")
    gamma: float = Field(10.0, gt=1, description="Otherwise r is multiplied by this.")
    lambda_max: float = Field(1e20, gt=0, description="Multipliers are safeguarded to this size.")
    s_min: float = Field(1e-2, ge=0, description="sₖ is ‖h(xₖ)‖, but at least this.")
    s_max: float = Field(1.0, gt=0, description="sₖ is at most this.")
    epsilon0: float = Field(1e-2, gt=0, description="The tolerance of the first subproblem.")
    epsilon_ratio: float = Field(0.1, gt=0, lt=1, description="εₖ = ε₀·ratioᵏ, or ‖h(xₖ)‖/10 if that is less.")

    _t: float = 1.0

    def first_multipliers(self, step: Step) -> Vector:
        return clip(np.repeat([self.lambda0, 0.0], [step.h.size, step.g.size]), -self.lambda_max, self.lambda_max)

    def first_penalty(self, step: Step) -> float:
        return self.r0

    def inner_tolerance(self, step: Step) -> float:
        epsilon = min(self.epsilon0 * self.epsilon_ratio**step.k, infeasibility(step) / 10)
        return max(epsilon, step.final_tolerance / 10)

    def equality_penalty(self, h: Vector, lam: Vector, r: float) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        """λh + (r/2t)h², whose slope is the update λ + r·h/t."""
        return super().equality_penalty(h, lam, r / self._t)

    def solve_subproblem(self, sub: Subproblem, step: Step) -> Vector:
        self._t = math.hypot(norm(step.h), self._s(step))
        return sub.solve()

    def after_unbounded(self, step: Step) -> tuple[Vector, float] | None:
        return step.multipliers, self.gamma * step.rho

    def update_multipliers(self, step: Step) -> Vector:
        return clip(step.estimate, -self.lambda_max, self.lambda_max)

    def update_penalty(self, step: Step) -> float:
        slow = infeasibility(step) > max(self.tau * infeasibility(step.previous or step), step.final_tolerance / 10)
        return self.gamma * step.rho if slow else step.rho

    def trace_entries(self, step: Step) -> dict[str, float]:
        """L has terms in t alone, which the subproblem in x lacks."""
        s = self._s(step.previous or step)
        return {"lagrangian": step.lagrangian + step.rho * (s**2 / self._t + self._t) / 2}

    def converged(self, step: Step) -> bool:
        """The paper's KKT norm. `kkt_error` adds the complementarity of any inequalities."""
        return max(step.kkt_norm, step.kkt_error) <= step.final_tolerance

    def _s(self, step: Step) -> float:
        return max(min(norm(step.h), self.s_max), self.s_min, _MIN_S)
