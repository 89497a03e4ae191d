"""The stopping tests: when a phase, an attempt and the run end, and which point and status are returned."""

import math
from typing import Literal, NamedTuple

from alm_bench.arrays import Vector, max_norm
from alm_bench.inner.interface import FAR_AWAY, FAR_BELOW
from alm_bench.methods.accelerated.infeasibility import rows_are_linear
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.optimality_error import ACCEPTABLE, Candidate
from alm_bench.methods.accelerated.progress import EXTRA_STEPS, MEASURE_AFTER, Progress
from alm_bench.methods.accelerated.slack_form import violation_of
from alm_bench.methods.accelerated.workspace import Workspace
from alm_bench.methods.loop import termination as outer
from alm_bench.model.result import OUT_OF_TIME, Result, Stop
from alm_bench.model.task import Task

Exit = Literal["converged", "acceptable", "diverging", "limit", "locally infeasible", "infeasible", "kink", "stalled"]
"""How an attempt ends. `infeasible` is for linear rows with a certificate, so that no other start would fare better."""

_MAX_RHO = 1e16
"""An optimality phase whose penalty has passed this has stalled."""
_DIVERGING_FALL = 1e3
"""An f that starts far below zero diverges only once it is this multiple of its first value."""
_STATIONARY = 1e-4
"""At a point of local infeasibility, at most this share of ‖r‖ could still be removed."""
_STATIONARY_TWICE = 1e-2
"""This share takes the place of `_STATIONARY` if two restoration phases failed within this share of one ‖r‖."""


class StoppingTest:
    """The tests that end an optimality phase. They read what `progress` has noted, and change nothing."""

    def __init__(self, work: Workspace, newton: PrimalDual, progress: Progress, max_stalled_steps: int) -> None:
        self._work = work
        self._newton = newton
        self._progress = progress
        self._max_stalled_steps = max_stalled_steps
        self._max_x = FAR_AWAY * max(1.0, max_norm(work.first_x))
        self._min_f = min(FAR_BELOW, _DIVERGING_FALL * newton.iterate.point.f)

    def ending(self) -> Exit | None:
        """Return the reason why the attempt ends at the latest iterate, or None if there is none."""
        if self._has_converged():
            return "converged"
        if self._has_stalled_at_acceptable_point():
            return "acceptable"
        if self._work.is_caught_at_kink():
            return "kink"
        if self._is_diverging():
            return "diverging"
        if self._work.limit_reached():
            return "limit"
        return None

    def has_stalled(self) -> bool:
        """Return whether the phase should be broken off, so that the attempt can try to recover."""
        makes_no_progress = self._progress.stalled_steps > self._max_stalled_steps
        return makes_no_progress or self._newton.merit.rho > _MAX_RHO

    def _has_converged(self) -> bool:
        """Return whether the tolerance is met, and either f is accurate too or the extra steps for it are used up."""
        progress = self._progress
        if progress.converged_steps == 0:
            return False
        is_accurate = progress.best.relative_error <= progress.relative_tolerance
        return is_accurate or progress.converged_steps > EXTRA_STEPS

    def _has_stalled_at_acceptable_point(self) -> bool:
        """Return whether progress has ended, and the best point is near enough to the tolerance."""
        progress_has_ended = self._progress.stalled_steps > MEASURE_AFTER + EXTRA_STEPS
        return progress_has_ended and self._progress.best.is_acceptable(self._work.task.tolerance)

    def _is_diverging(self) -> bool:
        """Return whether f has fallen, or x has grown, beyond all reason."""
        point = self._newton.iterate.point
        return point.f < self._min_f or max_norm(point.x) > self._max_x


def after_failed_restoration(
    work: Workspace,
    newton: PrimalDual,
    stationarity: float,
    previous_theta: float,
) -> Exit | None:
    """Return how the attempt ends after a failed restoration, or None to let the optimality phase try again.

    `stationarity` is the share of ‖r‖ that could still be removed. `previous_theta` is the ‖r‖ at which the
    restoration before this one failed.
    """
    if work.limit_reached():
        return "limit"

    failed_here_before = newton.iterate.point.theta > (1 - _STATIONARY_TWICE) * previous_theta
    limit = _STATIONARY_TWICE if failed_here_before else _STATIONARY
    # Linear rows have no local minima of their violation, so only a certificate shows that they cannot be met.
    if not stationarity > limit and not rows_are_linear(newton):
        return "locally infeasible"
    return "stalled" if failed_here_before else None


class Certificate(NamedTuple):
    """A point that shows the problem to be unbounded or infeasible, or at which the run was caught at a kink."""

    kind: Exit
    x: Vector


class Outcome(NamedTuple):
    """What the attempts so far have found."""

    best: Candidate
    certificate: Certificate | None = None

    def or_better(self, later: "Outcome") -> "Outcome":
        """Return the outcome with the better point of this one and a later one, and the latest certificate."""
        best = later.best if later.best.error < self.best.error else self.best
        certificate = self.certificate if later.certificate is None else later.certificate
        return Outcome(best, certificate)


def after_failure(work: Workspace, ending: Exit, best: Candidate) -> Outcome:
    """Return the outcome of an attempt that did not converge, with its best point measured thoroughly."""
    shows_infeasible = ending in ("locally infeasible", "infeasible")
    shows_unbounded = ending == "diverging" and outer.shows_unbounded(work.task, work.x, work.first_x)
    measured = work.optimality_error.measure(best, thorough=True, allow_noise=True, fit=not work.out_of_time())
    if shows_infeasible or shows_unbounded or ending == "kink":
        return Outcome(measured, Certificate(ending, work.x))
    return Outcome(measured)


def at_a_pole(work: Workspace) -> Outcome:
    """Return the outcome of a run that has met a feasible point at which f is −∞."""
    return Outcome(Candidate.unmeasured(work.x, work.task.m), Certificate("diverging", work.x))


def is_final(work: Workspace, outcome: Outcome) -> bool:
    """Return whether another attempt would be of no use."""
    is_solved = outcome.best.is_acceptable(work.task.tolerance)
    certificate = outcome.certificate
    is_hopeless = certificate is not None and certificate.kind in ("diverging", "infeasible", "kink")
    return is_solved or is_hopeless or work.limit_reached()


def undefined_start(task: Task, x0: Vector) -> Result:
    """Return the result of a run that could not begin, with a message that names the cause."""
    undefined_at_x0 = outer.undefined_start(task, x0)
    if undefined_at_x0 is not None:
        return undefined_at_x0
    return Result(None, "error", message="a function is undefined just inside the bounds at the start")


def result(work: Workspace, outcome: Outcome) -> Result:
    """Return the result of a run whose attempts have come to this outcome."""
    task = work.task
    best = outcome.best
    (status, message), x = _stop_and_point(work, outcome)
    y: Vector | None = best.y

    # Far from a solution, a small error says little, and the start may have the least.
    is_far_from_solution = x is best.x and best.error > math.sqrt(task.tolerance)
    if is_far_from_solution and work.rank(*task.values(work.best_ranked)) < work.rank(*task.values(x)):
        x = work.best_ranked
        y = None

    return Result(
        x,
        status,
        message=message,
        multipliers=y,
        outer_iterations=work.steps,
        inner_iterations=work.steps,
        penalty=best.penalty,
    )


def _stop_and_point(work: Workspace, outcome: Outcome) -> tuple[Stop, Vector]:
    """Return the status with its message, and the point that bears it out."""
    task = work.task
    best, certificate = outcome
    if best.error <= task.tolerance:
        return ("converged", ""), best.x
    if certificate is not None and certificate.kind == "diverging":
        return outer.UNBOUNDED, certificate.x
    if certificate is not None and certificate.kind == "kink":
        return ("stalled", work.kink), best.x
    if certificate is not None and not _is_feasible(task, best.x):
        return outer.INFEASIBLE, certificate.x
    if work.out_of_time():
        return OUT_OF_TIME, best.x
    if work.steps >= work.max_steps:
        return outer.OUT_OF_ITERATIONS, best.x
    return ("stalled", "no attempt reached the tolerance"), best.x


def _is_feasible(task: Task, x: Vector) -> bool:
    """Return whether the violation at x is acceptable, also relative to rows whose values are all small."""
    _, c = task.values(x)
    return violation_of(task, c) < ACCEPTABLE * task.tolerance * min(1.0, max_norm(c))
