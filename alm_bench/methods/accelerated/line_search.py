"""The line search: a merit function and a filter, with a second-order correction and a watchdog.

The filter is Fletcher and Leyffer's, with the barrier function and the margins of Wächter and Biegler. In their methods
it alone decides. Here it is a second chance for a point that the merit function refuses.
"""

from collections import deque

import numpy as np

from alm_bench.arrays import along, dot, max_norm, norm
from alm_bench.methods.accelerated.merit import Direction, Merit
from alm_bench.methods.accelerated.newton_system import NewtonSystem, Step
from alm_bench.methods.accelerated.slack_form import Point

_ARMIJO = 1e-4
"""Armijo's condition asks for this share of the decrease that the slope predicts."""
_MARGIN = 1e-5
"""The least improvement on an entry of the filter, as a share of its ‖r‖."""
_MAX_EXCHANGE = 1e5
"""No unit of ‖r‖ is worth more than this multiple of the barrier function, or rounding in ‖r‖ would buy any step."""
_MAX_GROWTH = 3.0
"""‖r‖ may not exceed this multiple of its first value, or of 1."""
_FILTER_SIZE = 30
"""The filter keeps this many of the latest entries."""
_MAX_TRIALS = 30
"""A search fails after this many trial points."""
_NOISE = 1e-13
"""The share of the merit function that rounding may hide."""
_TINY_STEP = 1e-14
"""A step that moves no variable by this share of its size is not shortened any further."""
_WATCHDOG_TRIGGER = 3
"""When this many steps in a row were cut, the next is taken whole if it starts nearly feasible: a watchdog step.

Near a degenerate solution no test accepts Newton's steps, though they converge.
"""
_MAX_WATCHDOG_STEPS = 10
"""An optimality phase takes at most this many watchdog steps."""
_NEARLY_FEASIBLE = 1e-4
"""A watchdog step starts below this ‖r‖."""
_WATCHDOG_INCREASE = 0.1
"""A watchdog step may raise ‖r‖ to this, and f by this share."""


class LineSearch:
    """The line searches of one phase, which begins at `start`."""

    def __init__(self, system: NewtonSystem, merit: Merit, start: Point, use_filter: bool) -> None:
        self._form = system.form
        self._system = system
        self._merit = merit
        self._use_filter = use_filter
        self._max_theta = _MAX_GROWTH * max(1.0, start.theta)
        self._filter: deque[tuple[float, float, float]] = deque(maxlen=_FILTER_SIZE)
        """The ‖r‖, f and Σ log gap of earlier points. The last two are kept apart, so that they hold for any μ."""
        self._shortened_steps = 0
        """The number of steps in a row that the search has cut."""
        self._watchdog_steps = 0

    def reset_filter(self) -> None:
        self._filter.clear()

    def search(self, point: Point, direction: Direction, longest: float, keep: float) -> tuple[Point, float] | None:
        """Return an acceptable point on the arc w + α·step + α²·correction, and its α. Return None if there is none.

        α starts at `longest`, which leaves the share `keep` of each gap. The first refused point gives the correction.
        """
        is_watchdog_step = self._watchdog_is_due(point)
        if is_watchdog_step:
            self._begin_watchdog_step()

        merit = self._merit
        step = direction.step
        value = merit.value(point)
        slope = min(direction.merit_slope, 0.0)
        noise = _NOISE * max(abs(point.barrier(merit.mu)), min(self._form.objective_weight, 1.0))

        alpha = longest
        correction: Step | None = None
        for refusals in range(_MAX_TRIALS):
            w = along(point.w, alpha, step.w)
            gaps = along(point.gaps, alpha, point.gaps * step.shares)
            if correction is not None:
                corrected_gaps = along(gaps, alpha * alpha, point.gaps * correction.shares)
                if (corrected_gaps >= keep / 2 * point.gaps).all():
                    w = along(w, alpha * alpha, correction.w)
                    gaps = corrected_gaps
                elif refusals == 1:  # without the correction, this is the point that was just refused
                    alpha /= 2
                    continue
            trial = self._form.point(w, gaps)
            change = merit.value(trial) - value

            if trial.theta < self._max_theta:
                meets_armijo = change <= _ARMIJO * alpha * slope + noise
                is_accepted = meets_armijo or (is_watchdog_step and _watchdog_accepts(point, trial))
                if not is_accepted and self._filter_accepts(point, trial, direction, alpha, noise):
                    self._filter.append((point.theta, point.f, point.logs))
                    is_accepted = True
                if is_accepted:
                    self._shortened_steps = self._shortened_steps + 1 if alpha < longest else 0
                    return trial, alpha

            if trial.is_defined and _is_tiny(point, step, alpha):
                # A whole step that is this short only moves the multipliers.
                return (trial, alpha) if refusals == 0 else None
            if trial.is_defined and correction is None and trial.theta > point.theta / 2:
                correction = self._second_order_correction(point, trial, direction, alpha)
                if correction is not None:
                    continue
            alpha *= _backtracking_factor(alpha, slope, change)
        return None

    def _watchdog_is_due(self, point: Point) -> bool:
        """Return whether the step from this point is to be a watchdog step."""
        keeps_cutting = self._shortened_steps >= _WATCHDOG_TRIGGER
        if not keeps_cutting or not self._use_filter:
            return False
        is_nearly_feasible = 0 < point.theta < _NEARLY_FEASIBLE
        return is_nearly_feasible and self._watchdog_steps < _MAX_WATCHDOG_STEPS

    def _begin_watchdog_step(self) -> None:
        """Count a watchdog step, and forget the cut steps and the filter that led to it."""
        self._watchdog_steps += 1
        self._shortened_steps = 0
        self.reset_filter()

    def _filter_accepts(self, point: Point, trial: Point, direction: Direction, alpha: float, noise: float) -> bool:
        """Return whether `trial` improves the residual or the barrier function on `point` and on each filter entry."""
        if not self._use_filter:
            return False
        mu = self._merit.mu
        before = point.barrier(mu)
        after = trial.barrier(mu) - noise

        highest_price = _MAX_EXCHANGE * point.theta * max(1.0, abs(before))
        is_nearer = trial.theta < (1 - _MARGIN) * point.theta and after < before + highest_price
        predicted = alpha * min(direction.barrier_slope, 0.0)
        is_lower = after <= before - _MARGIN * point.theta + _ARMIJO * predicted
        if is_lower and trial.theta > point.theta:  # a fall that only the new violation has bought is no gain
            y = self._merit.lam + direction.r / self._merit.sigma(point)
            is_lower = after + dot(y, trial.r) <= before + dot(y, point.r)
        if not (is_nearer or is_lower):
            return False

        for theta, f, logs in self._filter:
            improves_entry = trial.theta < (1 - _MARGIN) * theta or after < f - mu * logs - _MARGIN * theta
            if not improves_entry:
                return False
        return True

    def _second_order_correction(self, point: Point, trial: Point, direction: Direction, alpha: float) -> Step | None:
        """Return the correction for the part of the trial's residual that the linear model did not predict.

        Return None unless it is small beside the step.
        """
        unpredicted = trial.r - (1 - alpha) * point.r - alpha * direction.r
        correction = self._system.solve(np.zeros(point.w.size), unpredicted / alpha**2)
        n = self._form.n
        is_small = 2 * alpha * norm(correction.w[:n]) < norm(direction.step.w[:n])
        return correction if is_small else None


def _watchdog_accepts(point: Point, trial: Point) -> bool:
    """Return whether a watchdog step may end at `trial`."""
    rise_of_f = (trial.f - point.f) / max(1.0, abs(point.f))
    return trial.is_defined and max(trial.theta, rise_of_f) < _WATCHDOG_INCREASE


def _is_tiny(point: Point, step: Step, alpha: float) -> bool:
    """Return whether α times the step moves w by no more than rounding does."""
    return alpha * max_norm(step.w / (1 + np.abs(point.w))) < _TINY_STEP


def _backtracking_factor(alpha: float, slope: float, change: float) -> float:
    """Return the factor that takes α to the minimiser of a parabola through what is known, kept within [0.2, 0.5].

    `slope` is that of the merit function at 0, and `change` is its change at α, which is NaN outside the domain.
    """
    excess = change - alpha * slope
    if not excess > 0:
        return 0.25
    return min(0.5, max(0.2, -alpha * slope / (2 * excess)))
