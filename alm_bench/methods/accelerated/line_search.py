"""Accepts a step by the sharp augmented Lagrangian or by a filter, along an arc that follows the constraints."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from alm_bench.methods.accelerated.newton_system import NewtonSystem, Step
from alm_bench.methods.accelerated.slack_form import Point, SlackForm
from alm_bench.model.arrays import Vector, max_norm, norm

_ARMIJO, _MARGIN = 1e-4, 1e-5
_SMOOTHING = 1e-12


class Merit(NamedTuple):
    """f − μ·Σ log gap + λᵀr + ρ·(√(‖r‖² + s²) − s), with s = 1e-12·ρ."""

    lam: Vector
    rho: float
    mu: float

    def sigma(self, p: Point) -> float:
        """At p, the merit function has the gradient of the quadratic penalty ‖r‖²/2σ."""
        return math.hypot(p.theta / self.rho, _SMOOTHING)

    def value(self, p: Point) -> float:
        return p.barrier(self.mu) + float(self.lam @ p.r) + p.theta * p.theta / (self.sigma(p) + _SMOOTHING)


class Direction(NamedTuple):
    """A step, and what the linear model expects of it."""

    step: Step
    r: Vector
    """The linearised residual after the whole step."""
    barrier_slope: float
    merit_slope: float

    @classmethod
    def of(cls, step: Step, p: Point, gradient: Vector, y: Vector, merit: Merit, form: SlackForm) -> "Direction":
        sigma = merit.sigma(p)
        r = sigma * (y + step.y - merit.lam)
        slope = gradient @ step.w[: gradient.size] - merit.mu * (step.gaps @ (1 / p.gaps - form.damping))
        return cls(step, r, slope, slope + (merit.lam + p.r / sigma) @ (r - p.r))


class LineSearch:
    def __init__(self, form: SlackForm, start: Point, use_filter: bool) -> None:
        self.form, self.use_filter = form, use_filter
        self.most_theta = 100 * max(1.0, start.theta)
        self.filter: deque[tuple[float, float, float]] = deque(maxlen=30)
        """(‖r‖, f, Σ log gap) of earlier points, so that the entries hold for any μ."""

    def search(
        self, p: Point, direction: Direction, alpha: float, keep: float, merit: Merit, system: NewtonSystem
    ) -> tuple[Point, float] | None:
        """A point on the arc w + α·step + α²·bend, and its α. The bend is found from the first refused point."""
        step, slope, value = direction.step, min(direction.merit_slope, 0.0), merit.value(p)
        noise = 1e-13 * max(abs(p.barrier(merit.mu)), self.form.objective_scale)
        bend: Step | None = None
        for trial in range(30):
            w, gaps = p.w + alpha * step.w, p.gaps + alpha * step.gaps
            if bend is not None:
                bent = gaps + alpha * alpha * bend.gaps
                if (bent >= keep / 2 * p.gaps).all():
                    w, gaps = w + alpha * alpha * bend.w, bent
                elif trial == 1:  # the same point again would be of no use
                    alpha /= 2
                    continue
            q = self.form.point(w, gaps)
            change, defined = merit.value(q) - value, not math.isnan(q.f)
            if q.theta < self.most_theta and (
                change <= _ARMIJO * alpha * slope + noise
                or self._filter_takes(p, q, merit.mu, alpha * min(direction.barrier_slope, 0.0), noise)
            ):
                return q, alpha
            if defined and alpha * max_norm(step.w / (1 + np.abs(p.w))) < 1e-14:
                return None if trial else (q, alpha)  # a whole step this short only moves the multipliers
            if defined and bend is None and q.theta > p.theta / 2:
                unexpected = q.r - (1 - alpha) * p.r - alpha * direction.r
                correction = system.solve(np.zeros(w.size), unexpected / alpha**2)
                if alpha * norm(correction.w[: self.form.n]) < 0.5 * norm(step.w[: self.form.n]):
                    bend = correction
                    continue
            excess = change - alpha * slope
            alpha *= min(0.5, max(0.2, -alpha * slope / (2 * excess))) if excess > 0 else 0.25
        return None

    def _filter_takes(self, p: Point, q: Point, mu: float, predicted: float, noise: float) -> bool:
        """Whether q improves the residual or the barrier function on p and on each remembered point."""
        before, after = p.barrier(mu), q.barrier(mu) - noise
        nearer = q.theta < (1 - _MARGIN) * p.theta and after < before + 1e5 * max(1.0, abs(before))
        if not self.use_filter or not (nearer or after <= before - _MARGIN * p.theta + _ARMIJO * predicted):
            return False
        for theta, f, logs in self.filter:
            if not (q.theta < (1 - _MARGIN) * theta or after < f - mu * logs - _MARGIN * theta):
                return False
        self.filter.append((p.theta, p.f, p.logs))
        return True
