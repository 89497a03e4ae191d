"""The sharp augmented Lagrangian with a barrier, and what its linear model expects of a step."""

import math
from dataclasses import dataclass

from alm_bench.arrays import Vector, dot
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.newton_system import Step, fraction_to_boundary
from alm_bench.methods.accelerated.slack_form import Point, SlackForm

_MIN_SMOOTHING = 1e-24
"""The smoothing is not lowered beyond this."""


@dataclass(slots=True)
class Merit:
    """The merit function f − μ·Σ log gap + λᵀr + ρ·(√(‖r‖² + ε²) − ε), with ε = smoothing·ρ.

    Without the barrier and ε it is the sharp augmented Lagrangian, which has a kink at r = 0.
    """

    lam: Vector
    """The estimate λ of the multipliers, which follows y only after progress."""
    rho: float
    """The penalty."""
    mu: float
    """The barrier parameter."""
    smoothing: float = 1e-12
    """The least σ, which keeps the Newton system regular where constraints are dependent."""

    def sigma(self, point: Point) -> float:
        """Return the σ for which the quadratic penalty ‖r‖²/2σ has the gradient of the sharp one at this point.

        It is σ = ‖r‖/ρ, as in Chen and Goldfarb's ℓ₂ penalty method, but with the smoothed norm.
        """
        return math.hypot(point.theta / self.rho, self.smoothing)

    def lower_smoothing(self) -> None:
        self.smoothing = max(self.smoothing / 100, _MIN_SMOOTHING)

    def raise_sigma(self, point: Point, sigma: float) -> None:
        """Raise the smoothing so far that this is the σ at the point."""
        self.smoothing = math.sqrt(sigma * sigma - (point.theta / self.rho) ** 2)

    def value(self, point: Point) -> float:
        """Return the merit function at a point."""
        # This is ρ·(√(‖r‖² + ε²) − ε), in a form that does not cancel.
        penalty = point.theta * point.theta / (self.sigma(point) + self.smoothing)
        return point.barrier(self.mu) + dot(self.lam, point.r) + penalty


@dataclass(slots=True)
class Direction:
    """A step, with what the linear model predicts along it."""

    step: Step
    z_shares: Vector
    """The change of each z, as a share of that z."""
    primal_limit: float
    """The α at which the step would close a gap, but at most 1."""
    dual_limit: float
    """The same for z."""
    r: Vector
    """The linearised residual after the whole step."""
    barrier_slope: float
    """The derivative of f − μ·Σ log gap along the step."""
    merit_slope: float
    """The derivative of the merit function along the step."""

    @classmethod
    def of(cls, step: Step, iterate: Iterate, merit: Merit, form: SlackForm, targets: Vector | float) -> "Direction":
        """Compute the predictions for a step from `iterate`, which aims at z·gap = targets."""
        point = iterate.point
        barrier_slope = dot(iterate.g, step.w[: form.n])
        z_shares = step.shares
        if point.gaps.size:
            z_shares = (targets - iterate.products) / iterate.products - step.shares
            slope_of_logs = dot(form.ones, step.shares) - dot(form.damping, step.w)
            barrier_slope -= merit.mu * slope_of_logs

        # The lower rows of the Newton system give r + AΔw without a product with A.
        sigma = merit.sigma(point)
        r = sigma * (iterate.y + step.y - merit.lam)
        change = r - point.r
        merit_slope = barrier_slope + dot(merit.lam, change) + dot(point.r, change) / sigma
        primal_limit = fraction_to_boundary(step.shares)
        dual_limit = fraction_to_boundary(z_shares)
        return cls(step, z_shares, primal_limit, dual_limit, r, barrier_slope, merit_slope)
