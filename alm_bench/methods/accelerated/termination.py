"""The stopping tests: when a phase, an attempt and the run end, and which point and status are returned."""

import math
from typing import Literal, NamedTuple

from alm_bench.arrays import Vector, entries, max_norm
from alm_bench.inner.interface import FAR_AWAY, FAR_BELOW
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.optimality_error import (
    ACCEPTABLE,
    SETTLED,
    Candidate,
    estimated_error,
    relative_error_bound,
)
from alm_bench.methods.accelerated.slack_form import violation_of
from alm_bench.methods.accelerated.workspace import Workspace
from alm_bench.methods.loop import termination as outer
from alm_bench.model.result import OUT_OF_TIME, Result, Stop
from alm_bench.model.task import Task
from alm_bench.verdict.sizes import ROUNDING

Exit = Literal["converged", "acceptable", "diverging", "limit", "locally infeasible", "infeasible", "stalled"]
"""How an attempt ends. `infeasible` is for rows that are linear there, so that no other start would fare better."""

_EXTRA_STEPS = 3
"""The verdict asks for relative measures of √tolerance, which leaves f unsure in its fourth digit. So up to this many
more steps aim for ACCEPTABLE·tolerance."""
_MEASURE_AFTER = 10
"""After this many steps without progress the estimate of the error is not trusted, and an acceptable point will do."""
_NEARLY_FEASIBLE, _SUFFICIENT_DECREASE = 1e-2, 1e-4
"""Progress is a halved error, or at a residual below the one a fall of f by the other share."""
_MAX_RHO = 1e16
_STATIONARY, _STATIONARY_TWICE = 1e-4, 1e-2
"""The share of ‖r‖ that could still be removed at a point of local infeasibility. The second counts if two restoration
phases failed within that share of one ‖r‖."""


class Progress:
    """Follows one optimality phase, and keeps its best point."""

    def __init__(self, work: Workspace, newton: PrimalDual, max_stalled_steps: int) -> None:
        self._work, self._newton, self._max_stalled_steps = work, newton, max_stalled_steps
        self._first_k, self._first_f, self._tolerance = work.k, newton.now.p.f, work.task.tolerance
        self._relative_tolerance = min(ACCEPTABLE * self._tolerance, math.sqrt(self._tolerance))
        self._max_x, self._min_f = FAR_AWAY * max(1.0, max_norm(work.first)), min(FAR_BELOW, 1e3 * newton.now.p.f)
        self._error_to_beat = self._f_to_beat = self._measured_size = math.inf
        self.best = Candidate.unmeasured(work.x, work.task.m)
        self.stalled_steps = self._converged_steps = self._unmet_steps = 0
        self.objective_size = 1.0
        """What a change of the scaled f is relative to. A constant in f adds nothing to its progress."""
        self.unmet_sizes: Vector | None = None
        """The verdict's sizes of the variables, once several iterates have failed only its relative tests."""

    @property
    def steps(self) -> int:
        return self._work.k - self._first_k

    def ending(self) -> Exit | None:
        """To be asked once at each iterate."""
        (found, error), tolerance, p = self._error(), self._tolerance, self._newton.now.p
        if found.error <= self.best.error or found.error <= tolerance:
            self.best = found
        acceptable = self.best.error < ACCEPTABLE * tolerance
        self.stalled_steps += 1
        if error < self._error_to_beat:
            self._error_to_beat, self.stalled_steps = error / 2, 0
        size = self.objective_size
        decreased = p.f + _SUFFICIENT_DECREASE * min(abs(p.f), size) < self._f_to_beat and p.theta < _NEARLY_FEASIBLE
        if decreased and not (acceptable and abs(p.f) < ROUNDING * size):
            self._f_to_beat, self.stalled_steps = p.f, min(self.stalled_steps, _MEASURE_AFTER)
            self._converged_steps *= self._work.task.exact_hessian  # without one, only going on shows a valley
        self._unmet_steps += found.sizes is not None
        self.unmet_sizes = found.sizes if self._unmet_steps > _EXTRA_STEPS else None
        self._converged_steps += found.error <= tolerance
        if self._converged_steps:
            if self.best.relative_error <= self._relative_tolerance or self._converged_steps > _EXTRA_STEPS:
                return "converged"
            shortfall = max(self._relative_tolerance / self.best.relative_error, 1e-3)
            self._newton.min_mu *= shortfall**self._converged_steps
        if acceptable and self.stalled_steps > _MEASURE_AFTER + _EXTRA_STEPS:
            return "acceptable"
        if p.f < self._min_f or max_norm(p.x) > self._max_x:
            return "diverging"
        return "limit" if self._work.limit_reached() else None

    def has_stalled(self) -> bool:
        return self.stalled_steps > self._max_stalled_steps or self._newton.merit.rho > _MAX_RHO

    def _error(self) -> tuple[Candidate, float]:
        """The iterate, and the error that shows its progress: estimated while it is large, and then measured.

        This also sets how far μ must fall.
        """
        work, newton, form, tolerance = self._work, self._newton, self._newton.form, self._tolerance
        now, f, length = newton.now, newton.now.p.f, newton.last.newton_length
        size = min(max(abs(f), min(form.weight, 1.0)), max(1.0, abs(f - self._first_f)), self._measured_size)
        self.objective_size = size
        slope = max(form.weight, form.unscaled_norm(now.g))
        newton.min_mu = min(tolerance * slope, self._relative_tolerance * size / max(1.0, now.z.size / 100)) / 100
        error, relative = estimated_error(form, now, slope, size)
        found = Candidate(error, work.x, form.unscaled_y(now.y), newton.merit.rho)
        stalling = (self.stalled_steps >= _MEASURE_AFTER and not self.steps % 5) or relative < tolerance / ACCEPTABLE**2
        settled = error <= tolerance and length < SETTLED and not newton.limits_moved
        if settled and (bound := relative_error_bound(form, now)) <= self._relative_tolerance:
            return found._replace(relative_error=bound), error
        near = error <= tolerance * (1 if work.task.sparse else 10)  # measuring early pays only where it is cheap
        if near or stalling or not (self.steps or now.p.theta or max_norm(now.g) > tolerance):
            fit = stalling and now.p.theta < _NEARLY_FEASIBLE and not (work.task.sparse or self.steps % _MEASURE_AFTER)
            if fit and self.steps:
                found = found._replace(x=newton.projected().x)
            found = work.error.measured(found, length, thorough=stalling, fit=fit)
            self._measured_size = form.weight * found.objective_size or self._measured_size
            newton.confirm_gradients()
        unverified = found.relative_error == math.inf and found.error < ACCEPTABLE * tolerance
        return found._replace(error=ACCEPTABLE * tolerance) if unverified else found, found.error


def after_failed_restoration(
    work: Workspace, newton: PrimalDual, stationarity: float, theta_before: float
) -> Exit | None:
    """`theta_before` is the ‖r‖ at which the last one failed. None lets the optimality phase try again."""
    if work.limit_reached():
        return "limit"
    if not stationarity > _STATIONARY:
        curved = not work.task.exact_hessian or entries(newton.form.hessian(newton.now.p.x, newton.now.y)).any()
        return "locally infeasible" if curved else "infeasible"
    if newton.now.p.theta > (1 - _STATIONARY_TWICE) * theta_before:
        return "locally infeasible" if stationarity < _STATIONARY_TWICE else "stalled"
    return None


class Certificate(NamedTuple):
    """A point that shows the problem to be unbounded or infeasible."""

    kind: Exit
    x: Vector


class Outcome(NamedTuple):
    """Of the attempts so far."""

    best: Candidate
    certificate: Certificate | None = None

    def or_better(self, later: "Outcome") -> "Outcome":
        best = later.best if later.best.error < self.best.error else self.best
        return Outcome(best, later.certificate or self.certificate)


def after_failure(work: Workspace, ending: Exit, best: Candidate) -> Outcome:
    """The outcome of an attempt that did not converge."""
    shown = ending in ("locally infeasible", "infeasible") or (
        ending == "diverging" and outer.shows_unbounded(work.task, work.x, work.first)
    )
    return Outcome(work.error.measured(best, thorough=True, fit=True), Certificate(ending, work.x) if shown else None)


def at_a_pole(work: Workspace) -> Outcome:
    return Outcome(Candidate.unmeasured(work.x, work.task.m), Certificate("diverging", work.x))


def is_final(work: Workspace, outcome: Outcome) -> bool:
    """Whether a second attempt would be of no use."""
    proven = outcome.certificate is not None and outcome.certificate.kind in ("diverging", "infeasible")
    return outcome.best.error < ACCEPTABLE * work.task.tolerance or proven or work.limit_reached()


def undefined_start(task: Task, x0: Vector) -> Result:
    inside = Result(None, "error", message="a function is undefined just inside the bounds at the start")
    return outer.undefined_start(task, x0) or inside


def result(work: Workspace, outcome: Outcome) -> Result:
    (best, certificate), task, k = outcome, work.task, work.k
    x = best.x
    y: Vector | None = best.y
    stop: Stop = "stalled", "no attempt reached the tolerance"
    if best.error <= task.tolerance:
        stop = "converged", ""
    elif certificate and certificate.kind == "diverging":
        stop, x = outer.UNBOUNDED, certificate.x
    elif certificate and not _is_feasible(task, x):
        stop, x = outer.INFEASIBLE, certificate.x
    elif task.out_of_time():
        stop = OUT_OF_TIME
    elif k >= work.max_steps:
        stop = outer.OUT_OF_ITERATIONS
    if x is best.x and best.error > math.sqrt(task.tolerance) and _rank(task, work.x) < _rank(task, x):
        x, y = work.x, None  # so far from a solution, a small error says little, and the start may have the least
    status, message = stop
    return Result(
        x, status, message=message, multipliers=y, outer_iterations=k, inner_iterations=k, penalty=best.penalty
    )


def _rank(task: Task, x: Vector) -> tuple[float, float]:
    """By violation, and among nearly feasible points by objective."""
    f, c = task.values(x)
    return max(violation_of(task, c), math.sqrt(task.tolerance)), f


def _is_feasible(task: Task, x: Vector) -> bool:
    c = task.values(x)[1]
    return violation_of(task, c) < ACCEPTABLE * task.tolerance * min(1.0, max_norm(c))
