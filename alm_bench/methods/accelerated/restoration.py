"""The feasibility restoration phase: when it is needed, and the same iteration on ρ‖r‖ and the barrier alone."""

import math
from collections import deque

import numpy as np

from alm_bench.arrays import dot, max_norm
from alm_bench.methods.accelerated.barrier import centred_z
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.iteration import PrimalDual, StepTaken
from alm_bench.methods.accelerated.merit import Merit
from alm_bench.methods.accelerated.slack_form import FEASIBLE, Point, SlackForm
from alm_bench.methods.accelerated.termination import Exit, after_failed_restoration
from alm_bench.methods.accelerated.workspace import Workspace

_WINDOW, _WINDOW_GROWTH = 8, 4
"""The steps over which the optimality phase is judged. If a restoration fails, that phase may be the better way after
all, and its window grows by the factor."""
_MIN_REDUCTION = 0.2
"""A restoration is due if the steps of a whole window predict less than this relative reduction of ‖r‖ in all."""
_NO_REDUCTION, _NO_REDUCTION_STEPS = 0.9, 4
"""Or if several full steps in a row would leave this share of ‖r‖, whatever ρ is."""

_MAX_PHASES = 10
_REQUIRED_REDUCTION = 0.1
"""A restoration ends at this share of the least ‖r‖ at which any began, so that the two phases cannot cycle."""
_FIRST_VALUE = 10.0
"""Of ρ‖r‖, so that the phase is the same whatever the size of the residual."""
_FIRST_MU, _FIRST_BARRIER = 0.1, 3.0
"""μ starts at the one, or at the other divided by the number of bounds if that is less."""
_MIN_MU = 1e-12
_TOLERANCE = 1e-5
"""Of `_stationarity`."""
_MAX_STALLED_STEPS, _PROGRESS = 30, 0.99


class Restoration:
    """The restoration phases of one attempt."""

    def __init__(self, work: Workspace) -> None:
        self._work, self._window, self._phases = work, _WINDOW, 0
        self._least_theta = self._theta_at_failure = math.inf
        self.forget_steps()

    def forget_steps(self) -> None:
        self._steps: deque[tuple[float, float]] = deque(maxlen=self._window)
        """For each of the latest steps, ‖r‖ before it and the relative reduction that its linear model predicted."""
        self._steps_without_reduction = 0

    def observe(self, theta: float, step: StepTaken) -> None:
        """Note a step of the optimality phase that began at this ‖r‖."""
        self._steps.append((theta, step.alpha * max(0.0, 1 - step.residual_ratio)))
        self._steps_without_reduction = self._steps_without_reduction + 1 if step.residual_ratio > _NO_REDUCTION else 0

    def is_due(self, now: Iterate) -> bool:
        steps = self._steps
        slow = len(steps) == self._window and now.p.theta > _NO_REDUCTION * steps[0][0]
        slow = slow and sum(each for _, each in steps) < _MIN_REDUCTION
        return (slow or self._steps_without_reduction >= _NO_REDUCTION_STEPS) and max_norm(now.p.r) > FEASIBLE

    def run(self, main: SlackForm, p: Point) -> tuple[Exit | None, Point]:
        """Reduce ‖r‖ from p. Without an `Exit`, the optimality phase goes on from the point that is returned."""
        self._phases, self._least_theta = self._phases + 1, min(self._least_theta, p.theta)
        if self._phases > _MAX_PHASES:
            return "stalled", p
        work, newton = self._work, self._iteration(main, p)
        theta_to_beat, stalled = math.inf, 0
        while (p := newton.now.p).theta > _REQUIRED_REDUCTION * self._least_theta:
            stationarity = _stationarity(newton)
            theta_to_beat, stalled = (
                (_PROGRESS * p.theta, 0) if p.theta < theta_to_beat else (theta_to_beat, stalled + 1)
            )
            if (
                work.limit_reached()
                or stationarity < _TOLERANCE
                or stalled > _MAX_STALLED_STEPS
                or not work.step(newton)
            ):
                ending = after_failed_restoration(work, newton, stationarity, self._theta_at_failure)
                self._window, self._theta_at_failure = _WINDOW_GROWTH * self._window, p.theta
                return ending, p
        return None, p

    def _iteration(self, main: SlackForm, p: Point) -> PrimalDual:
        form = main.without_objective(p)
        p = form.point(p.w, p.gaps)
        merit = Merit(np.zeros(form.m), _FIRST_VALUE / p.theta, min(_FIRST_MU, _FIRST_BARRIER / max(p.gaps.size, 1)))
        start = Iterate.at(form, p, p.r / merit.sigma(p), centred_z(p, merit.mu), *form.gradients(p.x))
        newton = PrimalDual(form, self._work.augmented, start, merit, cautious=True)
        newton.min_mu = _MIN_MU
        return newton


def _stationarity(newton: PrimalDual) -> float:
    """The share of ‖r‖ that a move of the variables by their own size could still remove."""
    now, merit, p = newton.now, newton.merit, newton.now.p
    multiplier_error = max_norm(now.y - p.r / merit.sigma(p)) / merit.rho
    residual = max(max_norm(now.residual * np.maximum(1.0, np.abs(p.w))), dot(now.z, p.gaps))
    return max(residual / (merit.rho * p.theta), multiplier_error * multiplier_error)
