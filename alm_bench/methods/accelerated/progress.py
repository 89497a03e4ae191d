"""The record of one optimality phase: its best point, and how long it has gone without progress.

`Progress.observe` is the only command here. The tests in `termination` and `rescaling` read what it has noted.
"""

import math

import numpy as np

from alm_bench.arrays import Vector, dot, max_norm
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.optimality_error import (
    ACCEPTABLE,
    SETTLED,
    Candidate,
    estimated_error,
    relative_error_bound,
    relative_residual,
)
from alm_bench.methods.accelerated.workspace import Workspace

EXTRA_STEPS = 3
"""After the tolerance is met, up to this many more steps aim for relative measures of ACCEPTABLE·tolerance.

The verdict asks only for √tolerance, which leaves f unsure in its fourth digit.
"""
MEASURE_AFTER = 10
"""After this many steps without progress the estimate of the error is not trusted, and an acceptable point will do."""
_MEASURE_EVERY = 5
"""While the estimate is not trusted, the error is measured at every so many steps."""
_JAMMED = 0.1
"""After a step that was cut to less than this, the iterate is tested for a kink."""
_KINK_AFTER = 5
"""That test waits until the error has failed to halve in more steps than this."""
_FIT_EVERY = 10
"""At every so many steps, a stalling iterate of a dense problem gets least-squares multipliers."""
_DENSE_MEASURE_FROM = 10
"""A dense problem is measured from this multiple of the tolerance. Measuring early pays only where it is cheap."""
_NEARLY_FEASIBLE = 1e-2
"""A fall of f counts as progress, and a stalling iterate gets such multipliers, only below this ‖r‖."""
_SUFFICIENT_DECREASE = 1e-4
"""A fall of f counts as progress if it exceeds this share of the objective's size."""
_ROUNDING = 1e-14
"""An f below this share of the objective's size is only rounding."""
_MU_MARGIN = 100
"""μ may fall this factor below the products z·gap that the tolerances allow."""
_MIN_SHORTFALL = 1e-3
"""Each extra step lowers the floor of μ by no more than this factor."""


class Progress:
    """What is known of the iterates of one optimality phase. Progress is a halved error, or a fall of f."""

    def __init__(self, work: Workspace, newton: PrimalDual) -> None:
        self._work = work
        self._newton = newton
        self._tolerance = work.task.tolerance
        self.relative_tolerance = min(ACCEPTABLE * self._tolerance, math.sqrt(self._tolerance))
        """The relative error that the extra steps aim for."""

        self.best = Candidate.unmeasured(work.x, work.task.m)
        """The latest iterate that met the tolerance, or else the one with the least error."""
        self.stalled_steps = 0
        """The number of steps since the last progress."""
        self.converged_steps = 0
        """The number of iterates from the first that met the tolerance."""
        self.objective_size = 1.0
        """What a change of the scaled f is relative to, at the latest iterate."""
        self.unmet_sizes: Vector | None = None
        """The verdict's sizes of the variables, once several iterates have failed only its relative tests."""

        self._steps_at_halving = 0
        self._first_step = work.steps
        self._first_f = newton.iterate.point.f
        self._error_to_beat = math.inf
        self._f_to_beat = math.inf
        self._gradient_size = 1.0
        """What the dual residual is relative to, at the latest iterate."""
        self._measured_size = math.inf
        """The size of the scaled f, as the verdict last gave it."""
        self._unmet_steps = 0
        """The number of iterates that have failed only the relative tests."""

    @property
    def steps(self) -> int:
        """The number of steps of this phase."""
        return self._work.steps - self._first_step

    def observe(self) -> None:
        """Take note of the current iterate. This is to be called once at each, and may evaluate the problem."""
        form = self._newton.form
        self.objective_size = self._size_of_objective()
        self._gradient_size = max(form.objective_weight, form.unscaled_norm(self._newton.iterate.g))
        candidate = self._assess_iterate()

        self.stalled_steps += 1
        if candidate.error < self._error_to_beat:
            self._error_to_beat = candidate.error / 2
            self.stalled_steps = 0
            self._steps_at_halving = self.steps
        elif self._newton.last_step.alpha < _JAMMED and self.steps - self._steps_at_halving > _KINK_AFTER:
            self._work.look_for_kink(self._newton)

        # No point counts as acceptable before its relative measures are taken.
        if candidate.relative_error == math.inf and candidate.is_acceptable(self._tolerance):
            candidate = candidate._replace(error=ACCEPTABLE * self._tolerance)
        if candidate.error < self.best.error / 2:  # an estimate that was too low may have hidden this progress
            self.stalled_steps = min(self.stalled_steps, MEASURE_AFTER)
        meets_tolerance = candidate.error <= self._tolerance
        if meets_tolerance or candidate.error <= self.best.error:
            self.best = candidate

        if self._objective_has_fallen():
            self._f_to_beat = self._newton.iterate.point.f
            self.stalled_steps = min(self.stalled_steps, MEASURE_AFTER)
            if not form.task.exact_hessian:  # without one, only going on shows a valley
                self.converged_steps = 0
        if meets_tolerance or self.converged_steps:
            self.converged_steps += 1

        if candidate.sizes is not None:
            self._unmet_steps += 1
        self.unmet_sizes = candidate.sizes if self._unmet_steps > EXTRA_STEPS else None

    def min_mu(self) -> float:
        """Return the floor of μ for the step from the latest iterate, which is just low enough for the tolerances."""
        bounds = self._newton.iterate.z.size
        absolute = self._tolerance * self._gradient_size
        relative = self.relative_tolerance * self.objective_size / max(1.0, bounds)
        floor = min(absolute, relative) / _MU_MARGIN
        if self.converged_steps == 0:
            return floor

        # Each extra step lowers it by the factor that the relative error still lacks.
        shortfall = max(self.relative_tolerance / self.best.relative_error, _MIN_SHORTFALL)
        return floor * shortfall**self.converged_steps

    def residual_matters(self) -> bool:
        """Return whether the residual of the current iterate is felt in f, or may be what fails a test."""
        iterate = self._newton.iterate
        change_of_f = dot(np.abs(iterate.y), np.abs(iterate.point.r))
        is_felt = change_of_f > self._tolerance * self.objective_size
        is_violation = self._newton.form.unscaled_violation(iterate.point) > self._tolerance
        return is_felt or is_violation or self.unmet_sizes is not None

    def _size_of_objective(self) -> float:
        """Return what a change of the scaled f is relative to at the current iterate.

        That is |f|, but no more than f has changed in this phase, so that a constant in f adds nothing.
        """
        f = self._newton.iterate.point.f
        magnitude = max(abs(f), min(self._newton.form.objective_weight, 1.0))
        change = max(1.0, abs(f - self._first_f))
        return min(magnitude, change, self._measured_size)

    def _objective_has_fallen(self) -> bool:
        """Return whether the current iterate is nearly feasible, and has an f so much lower that it is progress."""
        point = self._newton.iterate.point
        margin = _SUFFICIENT_DECREASE * min(abs(point.f), self.objective_size)
        is_lower = point.f + margin < self._f_to_beat
        if not (is_lower and point.theta < _NEARLY_FEASIBLE):
            return False
        is_only_rounding = abs(point.f) < _ROUNDING * self.objective_size
        return not (is_only_rounding and self.best.is_acceptable(self._tolerance))

    def _assess_iterate(self) -> Candidate:
        """Find the error of the current iterate: estimate it while it is large, and then measure it."""
        newton = self._newton
        form = newton.form
        iterate = newton.iterate
        tolerance = self._tolerance
        error, relative_error = estimated_error(form, iterate, self._gradient_size, self.objective_size)
        candidate = Candidate(error, self._work.x, form.unscaled_y(iterate.y), newton.merit.rho)

        has_settled = error <= tolerance and newton.last_step.newton_length < SETTLED
        if has_settled:
            bound = relative_error_bound(form, iterate)
            if bound <= self.relative_tolerance:
                return candidate._replace(relative_error=bound)

        # Only a thorough measure allows for rounding, which may be all that keeps the estimate large.
        is_stalling = self.stalled_steps >= MEASURE_AFTER and self.steps % _MEASURE_EVERY == 0
        may_be_noise = newton.last_step.alpha == 0 and self.steps > 0 and form.task.callable_source is not None
        is_at_rounding_level = relative_error < tolerance / ACCEPTABLE**2
        if is_stalling or may_be_noise or is_at_rounding_level:
            return self._measure(candidate, thorough=True, allow_noise=is_stalling or may_be_noise)

        measure_from = tolerance if form.task.sparse else _DENSE_MEASURE_FROM * tolerance
        if error <= measure_from or self._starts_at_flat_feasible_point():
            return self._measure(candidate, thorough=False)
        return candidate

    def _starts_at_flat_feasible_point(self) -> bool:
        """Return whether no step has been taken, and the start has neither a residual nor a slope."""
        iterate = self._newton.iterate
        if iterate.point.theta != 0 or self.steps > 0:
            return False
        return not max_norm(iterate.g) > self._tolerance

    def _measure(self, candidate: Candidate, thorough: bool, allow_noise: bool = False) -> Candidate:
        """Measure the current iterate as the verdict will, and keep the size of f and the gradients that this gives."""
        newton = self._newton
        is_nearly_feasible = newton.iterate.point.theta < _NEARLY_FEASIBLE
        fit_is_due = not self._work.task.sparse and self.steps % _FIT_EVERY == 0
        fit = thorough and is_nearly_feasible and fit_is_due

        step_was_short = newton.last_step.newton_length <= SETTLED
        is_settled = step_was_short and relative_residual(newton.form, newton.iterate) <= self.relative_tolerance
        measured = self._work.optimality_error.measure(
            candidate, is_settled=is_settled, thorough=thorough, fit=fit, allow_noise=allow_noise
        )
        size = newton.form.objective_weight * measured.objective_size
        if size != 0:
            self._measured_size = size
        newton.confirm_gradients()
        return measured
