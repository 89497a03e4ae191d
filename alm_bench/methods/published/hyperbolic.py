"""Mallma Ramirez, Maculan, Xavier and Xavier: the hyperbolic augmented Lagrangian algorithm (HALA)."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from alm_bench import MethodOfMultipliers, Step, Subproblem
from alm_bench.arrays import Vector, max_norm, norm

_MIN_LAMBDA = 1e-300
"""Against underflow: a multiplier of zero would stay zero."""


class Hyperbolic(MethodOfMultipliers):
    """The hyperbolic penalty of Mallma Ramirez, Maculan, Xavier and Xavier (HALA)."""

    tau: float = Field(1e-3, gt=0, description="τ, the fixed smoothing of the penalty.")
    lambda0: float = Field(10.0, gt=0, description="The first multiplier of each inequality.")
    stop: Literal["kkt", "objective", "residual", "step"] = Field(
        "kkt", description="The stopping test: ours, or one of the paper's three."
    )
    step_tolerance: float = Field(1e-5, gt=0, description="The step below which `stop: step` ends the run.")
    tau_start: float = Field(100.0, ge=0, description="A subproblem is first solved with this larger τ.")

    _smoother: float | None = None
    """The τ of a subproblem on the way to the real one."""

    def first_multipliers(self, step: Step) -> Vector:
        return np.repeat([0.0, self.lambda0], [step.h.size, step.g.size])

    def penalty(self, g: Vector, lam: Vector, rho: float) -> tuple[Vector, Vector, Vector]:
        """s − u, whose slope is the update λ(1 − u/s) of Step 3. Our g is the paper's −g, and ρ plays no part."""
        u, tau = -lam * g, self._smoother or self.tau
        s = np.hypot(u, tau)
        gap = np.where(u > 0, tau * tau / (s + np.abs(u)), s - u)  # s − u, without cancellation
        return gap, lam * gap / s, (lam * tau / s) ** 2 / s

    def solve_subproblem(self, sub: Subproblem, step: Step) -> Vector:
        """Step 2. The term is nearly a kink, so unless x is close already, approach through smoother subproblems."""
        if step.k and self.tau_start > self.tau:
            x = sub.solve(iteration_limit=min(sub.iteration_limit, 8 if self.inner == "newton" else 50))
            if sub.status != "iteration_limit":
                return x
        x, tau = sub.start, self.tau_start
        try:
            while step.g.size and tau > 1.01 * self.tau:
                self._smoother = tau
                nearer = sub.solve(x, 1e-3 * tau * step.objective_scale)
                x, tau = x if sub.status == "unbounded" else nearer, tau / 10  # only the real τ says whether it is
        finally:
            self._smoother = None
        return sub.solve(x)

    def after_unbounded(self, step: Step) -> tuple[Vector, float]:
        of_equalities, lam = np.split(step.multipliers, [step.h.size])
        return np.append(of_equalities, np.maximum(10 * lam, self.lambda0)), 10 * step.rho

    def update_multipliers(self, step: Step) -> Vector:
        of_equalities, lam = np.split(step.estimate, [step.h.size])
        return np.append(of_equalities, np.maximum(lam, _MIN_LAMBDA))

    def update_penalty(self, step: Step) -> float:
        """The ρ of the equalities, which the paper does not have, by the default rule on them alone."""
        before = max_norm(step.previous.h) if step.previous and step.previous.k else np.inf
        return super().update_penalty(replace(step, infeasibility=max_norm(step.h), previous_infeasibility=before))

    def trace_entries(self, step: Step) -> dict[str, float]:
        return {"penalty": self.tau}

    def converged(self, step: Step) -> bool:
        if self.stop == "kkt" or not step.previous:
            return super().converged(step)
        beta, last = step.final_tolerance, step.previous
        violation = max_norm(np.append(step.h, np.maximum(step.g, 0.0)) / step.row_scales)
        if self.stop == "objective":
            change = abs(step.objective - last.objective) / (step.objective_scale + abs(last.objective))
            return violation < beta and change < 1e-2 * beta
        if self.stop == "residual":
            products = float(step.estimate[step.h.size :] @ np.abs(step.g))
            return max(violation, max(products, step.stationarity) / (1 + norm(step.x))) < beta
        return violation <= beta and norm(step.x - last.x) < self.step_tolerance
