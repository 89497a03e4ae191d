"""The sharp augmented Lagrangian with a barrier, and what its linear model expects of a step."""

import math
from dataclasses import dataclass

from alm_bench.arrays import Vector, dot
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.newton_system import Step
from alm_bench.methods.accelerated.slack_form import Point, SlackForm


@dataclass(slots=True)
class Merit:
    """f − μ·Σ log gap + λᵀr + ρ·(√(‖r‖² + s²) − s), with s = smoothing·ρ."""

    lam: Vector
    rho: float
    mu: float
    smoothing: float = 1e-12
    """It is the least σ, and keeps the Newton system regular where constraints are dependent."""

    def sigma(self, p: Point) -> float:
        """At p, the merit function has the gradient of the quadratic penalty ‖r‖²/2σ."""
        return math.hypot(p.theta / self.rho, self.smoothing)

    def value(self, p: Point) -> float:
        return p.barrier(self.mu) + dot(self.lam, p.r) + p.theta * p.theta / (self.sigma(p) + self.smoothing)


@dataclass(slots=True)
class Direction:
    step: Step
    r: Vector
    """The linearised residual after the whole step."""
    barrier_slope: float
    merit_slope: float

    @classmethod
    def of(cls, step: Step, now: Iterate, merit: Merit, form: SlackForm) -> "Direction":
        p = now.p
        sigma = merit.sigma(p)
        r = sigma * (now.y + step.y - merit.lam)
        slope, change = dot(now.g, step.w[: form.n]), r - p.r
        if p.gaps.size:
            slope -= merit.mu * (dot(form.ones, step.shares) - dot(form.damping, step.w))
        return cls(step, r, slope, slope + dot(merit.lam, change) + dot(p.r, change) / sigma)
