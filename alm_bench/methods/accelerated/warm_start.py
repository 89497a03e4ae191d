"""The first steps of a warm start: Newton's method on the active set that the given multipliers predict.

Near the boundary a barrier cuts every step that changes the active set. So the bounds that seem active are held, the
others are ignored, and the whole step is taken: the primal-dual active-set method of Hintermüller, Ito and Kunisch.
It converges only locally. When it makes no progress, the usual iteration goes on from its best iterate.
"""

import math

import numpy as np

from alm_bench.arrays import Mask, Vector, clip, max_norm
from alm_bench.inner.augmented_system import Augmented
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.iteration import PrimalDual, StepTaken
from alm_bench.methods.accelerated.merit import Merit
from alm_bench.methods.accelerated.options import Options
from alm_bench.methods.accelerated.slack_form import SlackForm

LEAST_GAP = 1e-12
"""An active bound is kept this far away, since a function may be undefined on it."""
_ACTIVE_CURVATURE, _INACTIVE_CURVATURE = 1e14, 1e-10
"""Σ for a bound that is held, and for one that is ignored."""
_LEAST_Z = 1e-30
_MAX_ERROR = 1.0
"""With a larger residual, in the scaled problem, the given multipliers are no better than the least-squares ones."""
_MAX_STALLED_STEPS, _MAX_GROWTH = 3, 100.0
"""A step that changes the active set often raises the residual, and the next one mends that. So the steps go on until
this many in a row fail to halve the least residual, or one multiplies it by that much."""
_MU_PER_SQUARED_ERROR, _LEAST_MU = 0.01, 1e-12
"""A gap and a z that are both uncertain by a tenth of the residual have this product."""
_SHARE_OF_WIDTH = 0.1
"""The most by which centring moves a variable between two bounds."""


class ActiveSetNewton(PrimalDual):
    """Takes active-set steps while they succeed, and those of `PrimalDual` from then on."""

    def __init__(self, form: SlackForm, augmented: Augmented, now: Iterate, active: Mask, options: Options) -> None:
        super().__init__(form, augmented, now, Merit(now.y, options.rho, _LEAST_MU), options.cautious)
        self._active, self._best, self._steps_left, self._max_mu = active, now, _MAX_STALLED_STEPS, options.mu

    @classmethod
    def at(cls, form: SlackForm, augmented: Augmented, x: Vector, options: Options) -> "ActiveSetNewton | None":
        """From the unscaled x and the task's multipliers. None if they are too far from a solution to be of use."""
        task, (units, rows, weight) = form.task, form.scaling
        y = form.scaled_y(np.zeros(task.m) if task.y0 is None else task.y0)
        signed = np.concatenate([weight * units * (0.0 if task.z0 is None else task.z0), y])
        w = np.concatenate([x / units, rows * task.values(x)[1]])
        now, active = _on_active_set(form, w, y, np.maximum(-form.sign * signed[form.index], 0.0))
        return cls(form, augmented, now, active, options) if now and _error(now) <= _MAX_ERROR else None

    def step(self) -> bool:
        if not self._steps_left:
            return super().step()
        new, least = self._active_set_step(), _error(self._best)
        self.last = StepTaken(1.0)
        if new is None or _error(new) > _MAX_GROWTH * least:
            self._steps_left = 0
        elif _error(new) < least / 2:
            self.now, self._best, self._steps_left = new, new, _MAX_STALLED_STEPS
        else:
            self.now, self._steps_left = new, self._steps_left - 1
        if not self._steps_left:
            self._centre(self._best)
        return True

    def _active_set_step(self) -> Iterate | None:
        """None if the step is longer than the point, which was then not near a solution, or ends outside the domain."""
        form, now, system = self.form, self.now, self.system
        system.augmented.load(form.hessian(now.p.x, now.y), now.J)
        curvature = form.per_variable(np.where(self._active, _ACTIVE_CURVATURE, _INACTIVE_CURVATURE))
        if not system.factor(curvature + form.fixed_curvature, 10 * self.merit.smoothing, 0.0, now.p):
            return None
        step = system.solve(now.lagrangian, now.p.r)
        w, z = now.p.w + step.w, -_ACTIVE_CURVATURE * now.p.gaps * step.shares * self._active
        if not max_norm((clip(w, form.lower, form.upper) - now.p.w)[: form.n]) <= max(1.0, max_norm(now.p.w[: form.n])):
            return None
        new, self._active = _on_active_set(form, w, now.y + step.y, z)
        return new

    def _centre(self, now: Iterate) -> None:
        """Go on from this iterate, with the smaller of each gap and its z raised until their product is μ."""
        form, mu = self.form, min(max(_MU_PER_SQUARED_ERROR * _error(now) ** 2, _LEAST_MU), self._max_mu)
        wanted = np.minimum(
            mu / np.maximum(now.z, math.sqrt(mu)), _SHARE_OF_WIDTH * (form.upper - form.lower)[form.index]
        )
        w = now.p.w + form.per_variable(form.sign * np.maximum(wanted - now.p.gaps, 0.0))
        gaps = np.maximum(form.gaps(w), wanted)
        self.now = _iterate(form, w, gaps, now.y, np.maximum(now.z, mu / np.maximum(gaps, math.sqrt(mu)))) or now
        self.merit.lam, self.merit.mu = now.y, mu


def _error(now: Iterate) -> float:
    """The residual of the KKT conditions, with min(z, gap) for complementarity."""
    return max(now.dual, max_norm(now.p.r), max_norm(np.minimum(now.z, now.p.gaps)))


def _on_active_set(form: SlackForm, w: Vector, y: Vector, z: Vector) -> tuple[Iterate | None, Mask]:
    """A bound is active if its z exceeds its gap, either of which may be negative. w moves onto those bounds."""
    active, w = z > form.gaps(w), clip(w, form.lower, form.upper)
    moves = LEAST_GAP - form.gaps(w)
    w = w + form.per_variable(form.sign * np.where(active, moves, np.maximum(moves, 0.0)))
    gaps = np.maximum(form.gaps(w), LEAST_GAP)
    active &= gaps <= (form.upper - form.lower)[form.index] / 2  # one of a pair of bounds
    return _iterate(form, w, gaps, y, np.maximum(z * active, _LEAST_Z)), active


def _iterate(form: SlackForm, w: Vector, gaps: Vector, y: Vector, z: Vector) -> Iterate | None:
    """None where a function or a derivative is undefined."""
    if math.isnan((p := form.point(w, gaps)).f):
        return None
    now = Iterate.at(form, p, y, z, *form.gradients(p.x))
    return now if now.is_defined else None
