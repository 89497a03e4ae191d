"""One iteration: the affine-scaling step with the steering of ρ, the choice of μ, the line search and the updates."""

import math
from dataclasses import dataclass, replace

import numpy as np

from alm_bench.arrays import Matrix, Vector, along, entries, max_norm, norm
from alm_bench.inner.augmented_system import Augmented
from alm_bench.methods.accelerated import barrier
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.line_search import LineSearch
from alm_bench.methods.accelerated.merit import Direction, Merit
from alm_bench.methods.accelerated.newton_system import SHORT, NewtonSystem, Regularization, Step, fraction_to_boundary
from alm_bench.methods.accelerated.options import Options
from alm_bench.methods.accelerated.slack_form import Point, SlackForm

_MAX_FAILED_SEARCHES = 5
_SUFFICIENT, _MAX_RISES = 0.01, 2
"""ρ rises tenfold while a step would leave more than this share of the residual. Each rise costs a factorisation."""
_DECREASE = 0.9
"""λ follows y once ‖r‖ has fallen to this share of what it was at the last update."""
_MODEL_UPDATES = 2
"""Of λ on the linear model, each for one back-solve, so that one step solves a quadratic program."""
_FORCING_TERM = 0.01
"""Later steps need them only if q is above this share of ‖r‖, and would so spoil the quadratic convergence."""
_TRUSTED_RESIDUAL = 30.0
"""While δ > 0, a y that leaves a dual residual of more than this multiple of ‖∇f‖ is scaled down in the Hessian.
Otherwise a poor y calls for a large δ, and the large δ gives a poorer y."""
_MAX_FIRST_Y = 1e3
"""Least-squares multipliers beyond this come from nearly dependent rows, and zero is the better guess."""
_FIT_REGULARISATION = 1e-8
_SADDLE_CURVATURE = 1e-4
_RESTORATION_DELTA = 1e-4
"""Without f the first Hessian may vanish, and δ then selects the shortest step."""


@dataclass(slots=True)
class StepTaken:
    """Of one step: its length α, and the share of the residual that the linear model left for α = 1."""

    alpha: float = 0.0
    residual_ratio: float = 0.0
    newton_length: float = math.inf
    """‖Δx‖∞, if it was Newton's own step: with the exact Hessian and no δ, and not cut short."""


class PrimalDual:
    """Minimises a `Merit`. In a form without f, its λ and ρ stay as they are, and no filter is used."""

    def __init__(self, form: SlackForm, augmented: Augmented, now: Iterate, merit: Merit, cautious: bool) -> None:
        self.form, self.now, self.merit, self.system = form, now, merit, NewtonSystem(form, augmented)
        self.min_mu, self.limits_moved = 0.0, False
        self.last = StepTaken()
        self._optimizing, self._cautious, self._theta_at_update = form.weight > 0, cautious, now.p.theta
        self.search = LineSearch(form, now.p, use_filter=self._optimizing)
        self._regularization = Regularization(0.0 if self._optimizing else _RESTORATION_DELTA)
        self._failed_searches = 0
        self._first_hessian: Matrix | None = None

    @classmethod
    def for_optimality(
        cls, form: SlackForm, augmented: Augmented, p: Point, z: Vector, options: Options
    ) -> "PrimalDual":
        """From p, with the least-squares multipliers, and a z that balances the slope towards its bound.

        On a sparse problem the fit repays its factorisation only if the first Hessian would be zero without it.
        """
        (g, J), y, system = form.gradients(p.x), np.zeros(form.m), NewtonSystem(form, augmented)
        hessian = form.hessian(p.x, y) if form.task.sparse else np.zeros((form.n, form.n))
        if (flat := not entries(hessian).any()) and form.m:
            augmented.load(hessian, J)
            if system.factor(form.fixed_curvature + 1.0, _FIT_REGULARISATION, 0.0, p):
                fitted = system.solve(np.concatenate([g, y]) - form.per_variable(form.sign * z), y).y
                y = fitted if max_norm(fitted) < _MAX_FIRST_Y else y
        z = np.maximum(z, form.sign * form.lagrangian_gradient(g, J, y)[form.index])
        merit = Merit(y, options.rho, options.mu)
        newton = cls(form, augmented, Iterate.at(form, p, y, z, g, J), merit, options.cautious)
        newton._first_hessian = None if flat else hessian
        return newton

    def step(self) -> bool:
        """Try one step. False if no more can be taken."""
        now, form = self.now, self.form
        trust = _TRUSTED_RESIDUAL * max(1.0, max_norm(now.g)) if self.system.delta and self._optimizing else math.inf
        y = now.y * (trust / now.dual) if now.dual > trust else now.y
        hessian, self._first_hessian = self._first_hessian, None
        self.system.augmented.load(form.hessian(now.p.x, y) if hessian is None else hessian, now.J)
        if (steered := self._steer()) is None:
            return False
        affine, primal = steered
        direction, targets = self._centred(affine, primal) if now.z.size else (self._direction(affine), 0.0)

        step, keep = direction.step, barrier.kept_share(self.merit.mu)
        longest = fraction_to_boundary(step.shares, keep)
        found = self.search.search(now.p, direction, longest, keep, self.merit, self.system)
        alpha = found[1] if found and self._move(*found, step, targets) else 0.0

        unmodified = alpha > 0.5 and not self.system.delta and form.task.exact_hessian
        length = max_norm(step.w[: form.n]) if unmodified else math.inf
        self.last = StepTaken(alpha, norm(direction.r) / (now.p.theta or 1.0), length)
        self._regularization.after_step(self.system.delta, alpha, longest)
        if not alpha:
            self._failed_searches += 1
            self.confirm_gradients()
            return self._failed_searches <= _MAX_FAILED_SEARCHES
        if self._optimizing and self.now.p.theta <= max(_DECREASE * self._theta_at_update, self.merit.mu):
            self.merit.lam, self._theta_at_update = self.now.y, self.now.p.theta
        return True

    def confirm_gradients(self) -> None:
        """Replace estimated gradients by the real ones."""
        if not self.form.task.exact_hessian:
            now = self.now
            self.now = Iterate.at(self.form, now.p, now.y, now.z, *self.form.gradients(now.p.x))

    def move_limits(self) -> None:
        """From now on, count the present violation as none."""
        self.now = replace(self.now, p=self.form.move_limits(self.now.p, self.now.y))
        self.search.reset_filter()
        self.limits_moved = True

    def affine_step(self) -> Step | None:
        """Newton's step for μ = 0."""
        self.system.augmented.load(self.form.hessian(self.now.p.x, self.now.y), self.now.J)
        steered = self._steer()
        return steered and steered[0]

    def projected(self) -> Point:
        """The point after second-order corrections. Long steps along a curved valley leave no iterate feasible."""
        p = self.now.p
        while p.theta > self.form.task.tolerance:
            q = self.form.point(p.w + self.system.solve(np.zeros(p.w.size), p.r).w, p.gaps)
            if math.isnan(q.f) or q.theta > p.theta / 2:
                break
            p = q
        return p

    def has_negative_curvature(self) -> bool:
        """Whether the point is a saddle. This is tested only if the last step needed a δ, or there was none."""
        if self.last.alpha and not self.system.delta:
            return False
        self.system.augmented.load(self.form.hessian(self.now.p.x, self.now.y), self.now.J)
        regular = self.system.factor(self._barrier_hessian(), _FIT_REGULARISATION / 100, _SADDLE_CURVATURE, self.now.p)
        return regular and self.system.delta > _SADDLE_CURVATURE

    def _barrier_hessian(self) -> Vector:
        """Σ."""
        now, form = self.now, self.form
        return form.per_variable(now.z / now.p.gaps) + form.fixed_curvature if now.z.size else form.fixed_curvature

    def _steer(self) -> tuple[Step, Vector] | None:
        """Factorise, and take the step for μ = 0. ρ rises while that step would leave much of the residual.

        It leaves the share q = ‖y + Δy − λ‖/ρ. Returns the step, and the lower part of its right-hand side.
        """
        now, merit, system = self.now, self.merit, self.system
        barrier_hessian, delta = self._barrier_hessian(), self._regularization.first_try(system.delta)
        for rises in range(_MAX_RISES + 1):
            sigma = merit.sigma(now.p)
            if not system.factor(barrier_hessian, sigma, delta, now.p):
                return None
            difference = merit.lam - now.y
            primal = along(now.p.r, sigma, difference)
            affine = system.solve(now.lagrangian, primal, rough=now.z.size > 0)
            q = norm(affine.y - difference) / merit.rho
            if (
                q <= _SUFFICIENT
                or not self._optimizing
                or rises == _MAX_RISES
                or fraction_to_boundary(affine.shares) <= SHORT
            ):
                break
            merit.rho, delta = 10 * merit.rho, system.delta
        if self._optimizing and now.y.size and not now.z.size and q <= _SUFFICIENT:
            for _ in range(_MODEL_UPDATES if q > _FORCING_TERM * min(1.0, now.p.theta) or not self.last.alpha else 0):
                merit.lam, primal = now.y + affine.y, along(now.p.r, sigma, affine.y)
                affine = system.solve(now.lagrangian, primal)
        return affine, primal

    def _centred(self, affine: Step, primal: Vector) -> tuple[Direction, Vector | float]:
        """Choose μ, and return the direction and the products z·gap that it aims at."""
        now, form, merit, cautious = self.now, self.form, self.merit, self._cautious
        convex = self._regularization.is_fading(self.system.delta)
        wanted, correction = barrier.mehrotra(now, affine)
        least = barrier.least_mu(now, merit.mu, cautious, convex, self._optimizing)
        merit.mu = mu = max(wanted, least, self.min_mu)

        def aiming_at(targets: Vector | float) -> tuple[Direction, Vector | float]:
            gradient = along(now.lagrangian - form.per_variable(targets * self.system.log_slopes), mu, form.damping)
            return self._direction(self.system.solve(gradient, primal)), targets

        if not cautious and (corrected := aiming_at(mu - correction))[0].merit_slope < 0:
            return corrected
        return aiming_at(mu)

    def _direction(self, step: Step) -> Direction:
        return Direction.of(step, self.now, self.merit, self.form)

    def _move(self, p: Point, alpha: float, step: Step, targets: Vector | float) -> bool:
        """Go to p, unless the derivatives are undefined there."""
        now = self.now
        z = barrier.next_z(now, step, targets, self.merit.mu) if now.z.size else now.z
        new = Iterate.at(self.form, p, along(now.y, alpha, step.y), z, *self.form.gradients(p.x))
        self.now = new if new.is_defined else now
        return new.is_defined
