"""The line search: a merit function and a filter, with a second-order correction and a watchdog."""

import math
from collections import deque

import numpy as np

from alm_bench.arrays import along, max_norm, norm
from alm_bench.methods.accelerated.merit import Direction, Merit
from alm_bench.methods.accelerated.newton_system import NewtonSystem, Step
from alm_bench.methods.accelerated.slack_form import Point, SlackForm

_ARMIJO = 1e-4
_MARGIN = 1e-5
"""The least improvement on an entry of the filter, as a share of its ‖r‖."""
_MAX_EXCHANGE = 1e5
"""No unit of ‖r‖ is worth more than this multiple of the barrier function, or rounding in ‖r‖ would buy any step."""
_MAX_GROWTH = 3.0
"""‖r‖ may not exceed this multiple of its first value, or of 1."""
_FILTER_SIZE = 30
_MAX_TRIALS = 30
_NOISE = 1e-13
"""The share of the merit function that rounding may hide."""
_TINY_STEP = 1e-14
_WATCHDOG_TRIGGER, _MAX_WATCHDOG_STEPS = 3, 10
"""Near a degenerate solution no test accepts Newton's steps, though they converge. So when several in a row were cut
at nearly feasible points, the next is taken whole: a watchdog step."""
_NEARLY_FEASIBLE, _WATCHDOG_INCREASE = 1e-4, 0.1
"""Such a step starts below this ‖r‖, and may raise it to that, and f by that share."""


class LineSearch:
    def __init__(self, form: SlackForm, start: Point, use_filter: bool) -> None:
        self.form, self._use_filter = form, use_filter
        self._most_theta = _MAX_GROWTH * max(1.0, start.theta)
        self._filter: deque[tuple[float, float, float]] = deque(maxlen=_FILTER_SIZE)
        """(‖r‖, f, Σ log gap) of earlier points, so that the entries hold for any μ."""
        self._shortened_steps = self._watchdog_steps = 0

    def reset_filter(self) -> None:
        self._filter.clear()

    def search(
        self, p: Point, direction: Direction, longest: float, keep: float, merit: Merit, system: NewtonSystem
    ) -> tuple[Point, float] | None:
        """A point on the arc w + α·step + α²·correction, and its α. The first refused point gives the correction."""
        due = self._shortened_steps >= _WATCHDOG_TRIGGER and self._watchdog_steps < _MAX_WATCHDOG_STEPS
        if watchdog := due and self._use_filter and 0 < p.theta < _NEARLY_FEASIBLE:
            self._shortened_steps, self._watchdog_steps = 0, self._watchdog_steps + 1
            self.reset_filter()
        step, slope, value = direction.step, min(direction.merit_slope, 0.0), merit.value(p)
        noise = _NOISE * max(abs(p.barrier(merit.mu)), min(self.form.weight, 1.0))
        alpha = longest
        correction: Step | None = None
        for trial in range(_MAX_TRIALS):
            w, gaps = along(p.w, alpha, step.w), along(p.gaps, alpha, p.gaps * step.shares)
            if correction is not None:
                corrected = along(gaps, alpha * alpha, p.gaps * correction.shares)
                if (corrected >= keep / 2 * p.gaps).all():
                    w, gaps = along(w, alpha * alpha, correction.w), corrected
                elif trial == 1:  # the same point again would be of no use
                    alpha /= 2
                    continue
            q = self.form.point(w, gaps)
            change, defined = merit.value(q) - value, not math.isnan(q.f)
            if q.theta < self._most_theta and (
                change <= _ARMIJO * alpha * slope + noise
                or (watchdog and max(q.theta, (q.f - p.f) / max(1.0, abs(p.f))) < _WATCHDOG_INCREASE and defined)
                or self._filter_accepts(p, q, merit.mu, alpha * min(direction.barrier_slope, 0.0), noise)
            ):
                self._shortened_steps = self._shortened_steps + 1 if alpha < longest else 0
                return q, alpha
            if defined and alpha * max_norm(step.w / (1 + np.abs(p.w))) < _TINY_STEP:
                return None if trial else (q, alpha)  # a whole step this short only moves the multipliers
            if (
                defined
                and correction is None
                and q.theta > p.theta / 2
                and (correction := self._second_order_correction(p, q, direction, alpha, system))
            ):
                continue
            excess = change - alpha * slope  # the minimiser of a parabola, within reason
            alpha *= min(0.5, max(0.2, -alpha * slope / (2 * excess))) if excess > 0 else 0.25
        return None

    def _second_order_correction(
        self, p: Point, q: Point, direction: Direction, alpha: float, system: NewtonSystem
    ) -> Step | None:
        """The second-order correction, if it is small beside the step."""
        unexpected, n = q.r - (1 - alpha) * p.r - alpha * direction.r, self.form.n
        correction = system.solve(np.zeros(p.w.size), unexpected / alpha**2)
        return correction if 2 * alpha * norm(correction.w[:n]) < norm(direction.step.w[:n]) else None

    def _filter_accepts(self, p: Point, q: Point, mu: float, predicted: float, noise: float) -> bool:
        """Whether q improves the residual or the barrier function on p and on each entry of the filter."""
        before, after = p.barrier(mu), q.barrier(mu) - noise
        nearer = q.theta < (1 - _MARGIN) * p.theta and after < before + _MAX_EXCHANGE * p.theta * max(1.0, abs(before))
        lower = after <= before - _MARGIN * p.theta + _ARMIJO * predicted
        if not self._use_filter or not (nearer or lower):
            return False
        for theta, f, logs in self._filter:
            if not (q.theta < (1 - _MARGIN) * theta or after < f - mu * logs - _MARGIN * theta):
                return False
        self._filter.append((p.theta, p.f, p.logs))
        return True
