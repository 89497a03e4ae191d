"""The optimality error of an iterate: estimated cheaply from the scaled problem, or measured as the verdict will.

The verdict has absolute measures, which must be below its tolerance, and relative ones, which must be below the root
of it. So the error of a point is the largest of the absolute measures and of the squares of the relative ones.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Vector, dot, max_norm, norm
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.slack_form import TINY, SlackForm
from alm_bench.model.task import Task
from alm_bench.verdict.kkt import Linearization
from alm_bench.verdict.multipliers import fit_multipliers
from alm_bench.verdict.newton_step import along_a_valley
from alm_bench.verdict.rounding import optimality_beyond_rounding, violation_beyond_rounding
from alm_bench.verdict.sizes import Gap, Relative

ACCEPTABLE = 100.0
"""As in IPOPT, a point within this factor of the tolerance is accepted once progress has ended."""
SETTLED = 1e-3
"""After a Newton step this short, no valley leads on."""
MANY_BOUNDS = 100
"""From this many bounds on, the verdict counts the sum of their products z·gap, divided by this."""


class Candidate(NamedTuple):
    """A point that the run might return, in the problem's own units."""

    error: float
    """The least `accept` at which the verdict would call it solved."""
    x: Vector
    y: Vector
    penalty: float | None = None
    """The ρ of the iteration that reached it."""
    relative_error: float = math.inf
    """The larger of its relative measures, if they were taken. Once they pass, it is relative to f itself."""
    objective_size: float = 0.0
    """What a change of f is relative to: |f|, within what the verdict allows. It is 0 without relative measures."""
    sizes: Vector | None = None
    """The verdict's sizes of the variables, if only a relative test fails."""

    @classmethod
    def unmeasured(cls, x: Vector, m: int) -> "Candidate":
        """Return a candidate of which nothing is known, so that any other is better."""
        return cls(math.inf, x, np.zeros(m))

    def is_acceptable(self, tolerance: float) -> bool:
        """Return whether the point will do once progress has ended."""
        return self.error < ACCEPTABLE * tolerance


def estimated_error(
    form: SlackForm,
    iterate: Iterate,
    gradient_size: float,
    objective_size: float,
) -> tuple[float, float]:
    """Return estimates of an iterate's error and relative error, from the residuals that the iteration has anyway."""
    point = iterate.point
    has_slope = norm(iterate.g) != 0
    if has_slope:
        complementarity = max_norm(iterate.products)
        stationarity = form.unscaled_norm(iterate.dual_residual[: form.n])
        optimality = max(stationarity, complementarity) / gradient_size
        relative_gap = max(iterate.dual_error, complementarity) / objective_size
        relative_violation = point.theta / max(1.0, form.m) ** 0.5
        relative_error = max(relative_gap, relative_violation)
    else:  # only feasibility is asked for
        optimality = 0.0
        relative_error = point.theta

    error = max(optimality, relative_error * relative_error, form.unscaled_violation(point))
    return error, relative_error


def relative_error_bound(form: SlackForm, iterate: Iterate) -> float:
    """Return a cheap stand-in for the relative measures.

    It is far too large if f is flat or a row's terms tend to zero.
    """
    point = iterate.point
    sizes = np.abs(point.w)
    variable_sizes = sizes[: form.n]
    objective_size = min(max_norm(iterate.g * variable_sizes), abs(point.f))
    if objective_size == 0:
        return math.inf

    bounds = max(point.gaps.size, 1)
    complementarity = dot(iterate.z, point.gaps) / min(bounds, MANY_BOUNDS)
    gain = max(max_norm(iterate.dual_residual * sizes), max_norm(iterate.y * point.r), complementarity)
    row_sizes = abs(iterate.J) @ variable_sizes + TINY
    return max(gain / objective_size, max_norm(point.r / row_sizes))


class _RelativeMeasures(NamedTuple):
    """A point with one choice of sizes, and what f may still gain there."""

    relative: Relative
    multipliers: Vector
    """The multipliers (y, z) of the rows and of the bounds."""
    gap: Gap

    @classmethod
    def of(cls, relative: Relative, y: Vector) -> "_RelativeMeasures":
        multipliers = relative.with_bound_multipliers(y)
        return cls(relative, multipliers, relative.gap(multipliers))


class OptimalityError:
    """The verdict's measures, for a run from x0. They are taken from the cheapest up, and only as far as they pass."""

    def __init__(self, task: Task, x0: Vector) -> None:
        self._task = task
        self._x0 = x0

    def measure(
        self,
        candidate: Candidate,
        *,
        step_length: float = math.inf,
        thorough: bool = False,
        fit: bool = False,
    ) -> Candidate:
        """Evaluate the problem at a candidate, and return it with its measured errors.

        `step_length` is that of the Newton step that led to the point. A `thorough` measure allows for rounding, and
        takes the relative measures of a point that is only acceptable. With `fit`, a nearly feasible point gets
        least-squares multipliers if those are better than its own.
        """
        tolerance = self._task.tolerance
        x = candidate.x
        point = Linearization.at(self._task, x)
        # With no slope to balance, any y is an error.
        y = candidate.y if point.gradient.any() else np.zeros(candidate.y.size)
        multipliers = point.with_bound_multipliers(y)
        optimality = point.optimality(multipliers)
        violation = point.violation()
        if not math.isfinite(point.objective + optimality + violation):
            return Candidate(math.inf, x, y, candidate.penalty)

        only_multipliers_fail = violation < math.sqrt(tolerance) and optimality > tolerance
        if fit and only_multipliers_fail:
            fitted = point.with_bound_multipliers(fit_multipliers(point)[: point.m])
            fitted_optimality = point.optimality(fitted)
            if fitted_optimality < optimality:
                y = fitted[: point.m]
                multipliers = fitted
                optimality = fitted_optimality

        error = max(optimality, violation)
        if error > tolerance and not thorough:
            return Candidate(error, x, y, candidate.penalty)

        relative = Relative.of(self._task, point)
        if violation > tolerance:
            violation = violation_beyond_rounding(point, self._x0, lambda: self._start)
        if optimality > tolerance:
            optimality = optimality_beyond_rounding(point, multipliers, relative.hessian(y))
        measured = Candidate(max(optimality, violation), x, y, candidate.penalty)
        if measured.error >= ACCEPTABLE * tolerance:
            return measured
        return self._with_relative_measures(measured, relative, step_length)

    def _with_relative_measures(self, candidate: Candidate, strict: Relative, step_length: float) -> Candidate:
        """Return a candidate whose absolute measures are acceptable, with its relative measures counted too."""
        task = self._task
        relative_tolerance = math.sqrt(task.tolerance)
        relative, multipliers, gap = self._relative_measures(candidate, strict)
        relative_error = max(max_norm(relative.violations), gap.total)
        squared = relative_error * relative_error
        f = abs(relative.point.objective)
        candidate = candidate._replace(
            error=max(candidate.error, squared),
            relative_error=relative_error,
            objective_size=min(max(f, gap.whole / ACCEPTABLE), gap.whole),
        )

        if relative_error > relative_tolerance:
            relative_test_decides = candidate.error == squared
            return candidate._replace(sizes=gap.moves) if relative_test_decides else candidate

        may_lead_on = step_length > SETTLED and task.exact_hessian
        acceptable_gain = math.sqrt(ACCEPTABLE) * relative_tolerance
        if may_lead_on and along_a_valley(task, relative, multipliers, gap, acceptable_gain):
            return candidate._replace(error=1.0)

        if f == 0:
            return candidate
        gain = _gain_relative_to_f(gap, f, candidate.objective_size, step_length)
        return candidate._replace(relative_error=max(relative_error, gain))

    def _relative_measures(self, candidate: Candidate, strict: Relative) -> _RelativeMeasures:
        """Take the relative measures with the `strict` sizes if they clearly pass, and otherwise with the verdict's.

        The strict sizes are |x|, and cost no evaluation.
        """
        task = self._task
        clear = math.sqrt(task.tolerance) / ACCEPTABLE
        is_feasible = max_norm(strict.violations) <= clear
        has_sizes = candidate.x[task.xl < task.xu].all()
        if is_feasible and has_sizes:
            measures = _RelativeMeasures.of(strict, candidate.y)
            if measures.gap.total <= clear:
                return measures
        return _RelativeMeasures.of(strict.with_progress(task, self._x0), candidate.y)

    @cached_property
    def _start(self) -> Linearization:
        """The linearisation at x0, which few runs need."""
        return Linearization.at(self._task, self._x0)


def _gain_relative_to_f(gap: Gap, f: float, objective_size: float, step_length: float) -> float:
    """Return what f may still gain, as a share of f itself.

    If f vanishes, that share never gets small. What is left to gain then shows in the length of the next step.
    """
    gain = gap.total * gap.whole
    next_step_length = min(step_length, 1.0) ** 2 / SETTLED
    return min(gain / f, max(gain / objective_size, next_step_length))
