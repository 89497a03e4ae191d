"""The optimality error of an iterate: estimated cheaply from the scaled problem, or measured as the verdict will."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Vector, dot, max_norm, norm
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.slack_form import SlackForm
from alm_bench.model.task import Task
from alm_bench.verdict.kkt import Linearization
from alm_bench.verdict.multipliers import fit_multipliers
from alm_bench.verdict.newton_step import along_a_valley
from alm_bench.verdict.rounding import optimality_beyond_rounding, violation_beyond_rounding
from alm_bench.verdict.sizes import Relative

ACCEPTABLE = 100.0
"""As in IPOPT, a point within this factor of the tolerance is accepted once progress has ended."""
SETTLED = 1e-3
"""After a Newton step this short, no valley leads on."""


class Candidate(NamedTuple):
    """A point with the problem's own multipliers."""

    error: float
    """The least `accept` at which the verdict would call it solved."""
    x: Vector
    y: Vector
    penalty: float | None = None
    relative_error: float = math.inf
    """The larger of its relative measures, if they were taken. Once they pass, it is relative to f itself."""
    objective_size: float = 0.0
    """What a change of f is relative to: |f|, within what the verdict allows."""
    sizes: Vector | None = None
    """The verdict's sizes of the variables, if only a relative test fails."""

    @classmethod
    def unmeasured(cls, x: Vector, m: int) -> "Candidate":
        return cls(math.inf, x, np.zeros(m))


def estimated_error(form: SlackForm, now: Iterate, gradient_size: float, objective_size: float) -> tuple[float, float]:
    """A `Candidate`'s error and relative error, from the residuals that the iteration has anyway."""
    p, complementarity = now.p, max_norm(now.products)
    dual = max(form.unscaled_norm(now.residual[: form.n]), complementarity) / gradient_size
    relative = max(max(now.dual, complementarity) / objective_size, p.theta / max(1.0, form.m) ** 0.5)
    if not norm(now.g):  # only feasibility is asked for
        dual, relative = 0.0, p.theta
    return max(dual, relative * relative, form.unscaled_violation(p)), relative


def relative_error_bound(form: SlackForm, now: Iterate) -> float:
    """A cheap stand-in for the relative measures. It is far too large if f is flat or a row's terms tend to zero."""
    p, sizes, n = now.p, np.abs(now.p.w), form.n
    complementarity = dot(now.z, p.gaps) / min(p.gaps.size or 1, 100)
    gap = max(max_norm(now.residual * sizes), max_norm(now.y * p.r), complementarity)
    whole = min(max_norm(now.g * sizes[:n]), abs(p.f))
    return max(gap / whole, max_norm(p.r / (abs(now.J) @ sizes[:n] + 1e-300))) if whole else math.inf


class OptimalityError:
    """The verdict's measures, for a run from x0."""

    def __init__(self, task: Task, x0: Vector) -> None:
        self._task, self._x0 = task, x0

    def measured(
        self, found: Candidate, step: float = math.inf, thorough: bool = False, fit: bool = False
    ) -> Candidate:
        """`step` is the length of the Newton step that led to the point.

        A `thorough` measure allows for rounding, and looks at an acceptable point. With `fit`, a feasible point may
        be better than its multipliers.
        """
        task, tolerance, (_, x, y, penalty, *_) = self._task, self._task.tolerance, found
        point = Linearization.at(task, x)
        y = y if point.gradient.any() else np.zeros(y.size)  # with no slope to balance, any y is an error
        multipliers = point.with_bound_multipliers(y)
        optimality, violation = point.optimality(multipliers), point.violation()
        if not math.isfinite(point.objective + optimality + violation):
            return Candidate(math.inf, x, y, penalty)
        if fit and violation < math.sqrt(tolerance) and optimality > tolerance:
            fitted = point.with_bound_multipliers(fit_multipliers(point)[: point.m])
            if (least := point.optimality(fitted)) < optimality:
                y, multipliers, optimality = fitted[: point.m], fitted, least
        if not thorough and (error := max(optimality, violation)) > tolerance:
            return Candidate(error, x, y, penalty)
        relative = Relative.of(task, point)
        if violation > tolerance:
            violation = violation_beyond_rounding(point, self._x0, lambda: self._start)
        if optimality > tolerance:
            optimality = optimality_beyond_rounding(point, multipliers, relative.hessian(y))
        if (error := max(optimality, violation)) >= ACCEPTABLE * tolerance:
            return Candidate(error, x, y, penalty)
        return self._with_relative_measures(Candidate(error, x, y, penalty), relative, step)

    def _with_relative_measures(self, found: Candidate, relative: Relative, step: float) -> Candidate:
        task, most = self._task, math.sqrt(self._task.tolerance)
        clear = most / ACCEPTABLE  # below this, the stricter sizes that cost no evaluation will do
        if not (
            max_norm(relative.violations) <= clear
            and found.x[task.xl < task.xu].all()
            and (gap := relative.gap(multipliers := relative.with_bound_multipliers(found.y))).total <= clear
        ):
            relative = relative.with_progress(task, self._x0)
            gap = relative.gap(multipliers := relative.with_bound_multipliers(found.y))
        error = max(max_norm(relative.violations), gap.total)
        f = abs(relative.point.objective)
        size = min(max(f, gap.whole / ACCEPTABLE), gap.whole)
        found = found._replace(error=max(found.error, error * error), relative_error=error, objective_size=size)
        if error > most:
            return found._replace(sizes=gap.moves) if found.error == error * error else found
        unsettled = step > SETTLED and task.exact_hessian
        if unsettled and along_a_valley(task, relative, multipliers, gap, math.sqrt(ACCEPTABLE) * most):
            return found._replace(error=1.0)
        # Relative to f itself. If f vanishes, what is left to gain shows in the length of the next step.
        gain, next_step = gap.total * gap.whole, min(step, 1.0) ** 2 / SETTLED
        return found._replace(relative_error=max(error, min(gain / f, max(gain / size, next_step)) if f else 0.0))

    @cached_property
    def _start(self) -> Linearization:
        return Linearization.at(self._task, self._x0)
