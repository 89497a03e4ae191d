"""The feasibility restoration phase: when it is needed, and the same iteration on ρ‖r‖ and the barrier alone.

The phase follows Wächter and Biegler. They minimise the ℓ₁ norm of the residual with further variables, while the
merit function without f already is a norm of it.
"""

import math
from collections import deque

import numpy as np

from alm_bench.arrays import dot, max_norm
from alm_bench.methods.accelerated.barrier import centred_z
from alm_bench.methods.accelerated.infeasibility import proves_infeasible, rows_are_linear
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.iteration import PrimalDual, StepTaken
from alm_bench.methods.accelerated.merit import Merit
from alm_bench.methods.accelerated.slack_form import FEASIBLE, Point, SlackForm
from alm_bench.methods.accelerated.termination import Exit, after_failed_restoration
from alm_bench.methods.accelerated.workspace import Workspace

_WINDOW = 8
"""The optimality phase is judged over this many of its latest steps."""
_WINDOW_GROWTH = 4
"""The window grows by this factor when a restoration fails, since the optimality phase may be the better way."""
_MIN_REDUCTION = 0.2
"""A restoration is due if the steps of a whole window predict less than this relative reduction of ‖r‖ in all."""
_NO_REDUCTION = 0.9
"""To leave more than this share of ‖r‖ counts as not reducing it."""

_MAX_PHASES = 10
"""An attempt that needs more restoration phases than this has stalled."""
_REQUIRED_REDUCTION = 0.1
"""A restoration ends at this share of the least ‖r‖ at which any began, so that the two phases cannot cycle."""
_FIRST_VALUE = 10.0
"""ρ is chosen so that ρ‖r‖ starts at this, which makes the phase the same whatever the size of the residual."""
_FIRST_MU = 0.1
"""The first μ of a restoration, if there are few bounds."""
_FIRST_BARRIER = 3.0
"""The first μ times the number of bounds is at most this."""
_MIN_MU = 1e-12
"""μ does not fall below this in a restoration."""
_TOLERANCE = 1e-5
"""A restoration fails at a point whose `_stationarity` is below this."""
_PROGRESS = 0.99
"""A step makes progress if it brings ‖r‖ below this share of what it was after the last step that did."""
_MAX_STALLED_STEPS = 30
"""A restoration fails after more steps in a row than this without progress."""


class Restoration:
    """The restoration phases of one attempt."""

    def __init__(self, work: Workspace) -> None:
        self._work = work
        self._phases = 0
        self._least_theta = math.inf
        """The least ‖r‖ at which a restoration began."""
        self._theta_at_failure = math.inf
        """The ‖r‖ at which the latest failed restoration ended."""

        self._window = _WINDOW
        self._steps: deque[tuple[float, float]] = deque(maxlen=_WINDOW)
        """For each of the latest steps, ‖r‖ before it and the relative reduction that its linear model predicted."""

    def forget_steps(self) -> None:
        """Begin to judge a new optimality phase."""
        self._steps = deque(maxlen=self._window)

    def observe(self, theta: float, step: StepTaken) -> None:
        """Take note of a step of the optimality phase that began at this ‖r‖."""
        predicted_reduction = step.alpha * max(0.0, 1 - step.residual_ratio)
        self._steps.append((theta, predicted_reduction))

    def is_due(self, iterate: Iterate) -> bool:
        """Return whether the optimality phase has stopped reducing a residual that matters."""
        return self._steps_are_slow(iterate.point.theta) and max_norm(iterate.point.r) > FEASIBLE

    def run(self, form: SlackForm, point: Point) -> tuple[Exit | None, Point]:
        """Reduce ‖r‖ from a point of `form`, and return the attempt's ending and the point that was reached.

        If the ending is None, an optimality phase goes on from that point.
        """
        self._phases += 1
        self._least_theta = min(self._least_theta, point.theta)
        if self._phases > _MAX_PHASES:
            return "stalled", point

        work = self._work
        newton = self._iteration_from(form, point)
        theta_to_beat = math.inf
        stalled_steps = 0
        while newton.iterate.point.theta > _REQUIRED_REDUCTION * self._least_theta:
            point = newton.iterate.point
            if point.theta < theta_to_beat:
                theta_to_beat = _PROGRESS * point.theta
                stalled_steps = 0
            else:
                stalled_steps += 1

            stationarity = _stationarity(newton)
            is_stationary = stationarity < _TOLERANCE
            if is_stationary and rows_are_linear(newton):
                if proves_infeasible(newton):
                    return "infeasible", point
                is_stationary = False  # further steps make the multipliers more accurate

            must_stop = work.limit_reached() or is_stationary or stalled_steps > _MAX_STALLED_STEPS
            if must_stop or not work.step(newton):
                ending = after_failed_restoration(work, newton, stationarity, self._theta_at_failure)
                self._theta_at_failure = point.theta
                self._window *= _WINDOW_GROWTH
                return ending, point
        return None, newton.iterate.point

    def _steps_are_slow(self, theta: float) -> bool:
        """Return whether a whole window of steps, which led to this ‖r‖, neither reduced it nor expected to."""
        if len(self._steps) < self._window:
            return False
        first_theta, _ = self._steps[0]
        if not theta > _NO_REDUCTION * first_theta:
            return False
        return sum(reduction for _, reduction in self._steps) < _MIN_REDUCTION

    def _iteration_from(self, optimality_form: SlackForm, start: Point) -> PrimalDual:
        """Return the iteration that minimises ρ‖r‖ and the barrier, from a point of the optimality phase."""
        form = optimality_form.without_objective(start)
        point = form.point(start.w, start.gaps)
        mu = min(_FIRST_MU, _FIRST_BARRIER / max(point.gaps.size, 1))
        merit = Merit(lam=np.zeros(form.m), rho=_FIRST_VALUE / point.theta, mu=mu)

        y = point.r / merit.sigma(point)
        iterate = Iterate.at(form, point, y, centred_z(point, mu), form.gradients(point.x))
        newton = PrimalDual(form, self._work.augmented, iterate, merit, cautious=True)
        newton.min_mu = _MIN_MU
        return newton


def _stationarity(newton: PrimalDual) -> float:
    """Return the share of ‖r‖ that a move of the variables by their own size could still remove."""
    iterate = newton.iterate
    point = iterate.point
    merit = newton.merit

    sizes = np.maximum(1.0, np.abs(point.w))
    gain = max(max_norm(iterate.dual_residual * sizes), dot(iterate.z, point.gaps))
    # The dual residual is the gradient of ρ‖r‖ only as far as y is r/σ.
    multiplier_error = max_norm(iterate.y - point.r / merit.sigma(point)) / merit.rho
    return max(gain / (merit.rho * point.theta), multiplier_error * multiplier_error)
