"""The optimality error of an iterate: estimated cheaply from the scaled problem, or measured as the verdict will.

The error of a point is the least tolerance at which the verdict's measures pass. They come from `Measures`, which is
open to any solver, and their evaluations count as this method's own.
"""

import math
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Vector, dot, max_norm, norm
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.slack_form import TINY, SlackForm
from alm_bench.model.task import Task
from alm_bench.verdict.measures import Measures, RelativeMeasures

ACCEPTABLE = 100.0
"""As in IPOPT, a point within this factor of the tolerance is accepted once progress has ended."""
SETTLED = 1e-3
"""After a Newton step this short, no valley leads on."""
_SEARCH_STEPS = 3
"""The Newton steps with which a point of a small problem is tested, if it has not settled."""


class Candidate(NamedTuple):
    """A point that the run might return, in the problem's own units."""

    error: float
    """The least `accept` at which the verdict would call it solved."""
    x: Vector
    y: Vector
    penalty: float | None = None
    """The ρ of the iteration that reached it."""
    relative_error: float = math.inf
    """The larger of its relative violation and its relative gap, if they were taken."""
    objective_size: float = 0.0
    """What the verdict takes a change of f to be relative to. It is 0 without relative measures."""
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

    # The gaps that the iteration carries along keep the rounding errors of a w that was once huge.
    duality_gap = dot(iterate.z, form.gaps(point.w)) + dot(np.abs(iterate.y), np.abs(point.r))
    gain = max(max_norm(iterate.dual_residual * sizes), duality_gap)
    return max(gain / objective_size, relative_residual(form, iterate))


def relative_residual(form: SlackForm, iterate: Iterate) -> float:
    """Return the largest residual of a row as a share of its terms."""
    point = iterate.point
    row_sizes = abs(iterate.J) @ np.abs(point.w[: form.n]) + TINY
    return max_norm(point.r / row_sizes)


class OptimalityError:
    """The verdict's measures. They are taken from the cheapest up, and only as far as they pass."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def measure(
        self,
        candidate: Candidate,
        *,
        is_settled: bool = False,
        thorough: bool = False,
        fit: bool = False,
        allow_noise: bool = False,
    ) -> Candidate:
        """Evaluate the problem at a candidate, and return it with its measured errors.

        If it `is_settled`, the method's own last step has shown that no better point is near. A `thorough` measure
        allows for rounding, and takes the relative measures of a point that is only acceptable. With `fit`, a nearly
        feasible point gets least-squares multipliers if those are better than its own. With `allow_noise`, the
        noise of Python functions may excuse a slope.
        """
        task = self._task
        tolerance = task.tolerance
        x = candidate.x
        f, _ = task.values(x)
        gradient, _ = task.gradients(x)
        y = candidate.y if gradient.any() else np.zeros(task.m)  # with no slope to balance, any y is an error
        measures = Measures(task, x, y)
        if not math.isfinite(f + measures.optimality + measures.violation):
            return Candidate(math.inf, x, y, candidate.penalty)

        only_multipliers_fail = measures.violation < math.sqrt(tolerance) and measures.optimality > tolerance
        if fit and only_multipliers_fail:
            fitted = Measures(task, x, Measures(task, x).multipliers)
            if fitted.optimality < measures.optimality:
                measures = fitted

        violation = measures.violation
        optimality = measures.optimality
        if thorough and optimality > tolerance:
            optimality = measures.optimality_beyond_rounding()
        if allow_noise and optimality > tolerance and violation < math.sqrt(tolerance):
            optimality = measures.optimality_beyond_noise()
        if thorough and violation > tolerance:
            violation = measures.violation_beyond_rounding()
        measured = Candidate(max(optimality, violation), x, measures.multipliers, candidate.penalty)

        is_near = measured.is_acceptable(tolerance) if thorough else measured.error <= tolerance
        if not is_near:
            return measured

        # A search from an approximate Hessian costs too many gradients, unless the run is stalling anyway.
        is_in_doubt = not is_settled if task.exact_hessian else thorough
        searches = is_in_doubt and not task.sparse
        return self._with_relative_measures(measured, measures.relative(_SEARCH_STEPS if searches else 0))

    def _with_relative_measures(self, candidate: Candidate, relative: RelativeMeasures) -> Candidate:
        """Return a candidate whose standard measures are acceptable, with its relative measures counted too."""
        relative_error = max(relative.violation, relative.gap)
        error = max(relative_error * relative_error, min(relative.distance, 1.0) ** 3)
        only_relative_test_fails = error > max(candidate.error, self._task.tolerance)
        return candidate._replace(
            error=max(candidate.error, error),
            relative_error=relative_error,
            objective_size=relative.objective_size,
            sizes=relative.variable_sizes if only_relative_test_fails else None,
        )
