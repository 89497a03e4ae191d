"""The algorithm from top to bottom: primal-dual Newton steps on a sharp augmented Lagrangian with a barrier.

1. Scale the problem (`scaling`), give its rows slacks (`slack_form`), and move inside the bounds (`starting_point`).
2. The optimality phase. Repeat `iteration`, which
   a. factorises the Newton system with the right inertia (`newton_system`),
   b. raises ρ until the step reduces the violation enough,
   c. chooses the barrier parameter μ (`barrier`),
   d. searches along the step with a merit function and a filter (`merit`, `line_search`), and
   e. updates the multipliers.
3. If the steps stop making progress, go back to 2 with a new scaling (`rescaling`), or after the restoration
   phase (`restoration`).
4. At a solution, leave a saddle point and land on weakly active bounds (`final_steps`).
5. If that attempt failed, make another with cautious options.

A warm start makes an attempt before these, which begins with steps on the active set (`warm_start`).

`termination` holds every test by which a phase, an attempt or the run ends.
"""

from dataclasses import replace

import numpy as np

from alm_bench.arrays import Vector, clip, max_norm
from alm_bench.methods.accelerated import final_steps, termination
from alm_bench.methods.accelerated.barrier import centred_z, first_z
from alm_bench.methods.accelerated.degeneracy import handle_degeneracy
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.optimality_error import ACCEPTABLE, Candidate
from alm_bench.methods.accelerated.options import Options
from alm_bench.methods.accelerated.rescaling import Rescaling
from alm_bench.methods.accelerated.restoration import Restoration
from alm_bench.methods.accelerated.scaling import Scaling, first_units, warm_units
from alm_bench.methods.accelerated.slack_form import FEASIBLE, InfiniteObjective, Point, SlackForm
from alm_bench.methods.accelerated.starting_point import interior_start, perturbed
from alm_bench.methods.accelerated.termination import Exit, Outcome, Progress
from alm_bench.methods.accelerated.warm_start import LEAST_GAP, ActiveSetNewton
from alm_bench.methods.accelerated.workspace import Workspace
from alm_bench.model.result import Result
from alm_bench.model.task import Task

_SECOND_RADIUS = 0.01
"""The second attempt's start is moved a little: a symmetric one can hold every iterate on a saddle of the violation."""
_SADDLE_RADIUS, _SADDLE_STALLED_STEPS = 0.1, 30
_RESTART_PUSH, _RESTART_MU = 0.01, 0.1
"""For each optimality phase of an attempt but its first."""
_WARM_STALLED_STEPS = 15
"""A warm start that is this slow has lost what it could gain on a cold one."""
_WARM_START_FAILED = "the warm start failed, so it began again from the problem's own start"


def solve(task: Task, options: Options, second: Options | None) -> Result:
    """Attempts from the warm start if there is one, with `options`, and with `second`, until one is final."""
    x0, cold, note = clip(task.x0, task.xl, task.xu), task.cold_start, ""
    task.record(x0, np.zeros(task.m) if task.y0 is None else task.y0, penalty=options.rho)
    work, outcome = Workspace(task, cold), None
    try:
        if task.y0 is not None:
            impatient = options._replace(max_stalled_steps=_WARM_STALLED_STEPS)
            outcome = _warm_attempt(work, x0, impatient if second else options)
        needed = task.y0 is None or (second and not (outcome and termination.is_final(work, outcome)))
        if needed and (again := _cold_attempts(work, cold, options, second)):
            note = _WARM_START_FAILED * (task.y0 is not None)
            outcome = outcome.or_better(again) if outcome else again
    except InfiniteObjective:
        outcome = termination.at_a_pole(work)
    result = termination.result(work, outcome) if outcome else termination.undefined_start(task, x0)
    return replace(result, message="; ".join(filter(None, [result.message, note]))) if note else result


def _cold_attempts(work: Workspace, x0: Vector, options: Options, second: Options | None) -> Outcome | None:
    """None if the functions are undefined at x0.

    The second attempt keeps the problem's own units. If it too ends at a local minimum of the violation, a third
    begins with each variable cut down to 1.
    """
    task, ones = work.task, np.ones(work.task.n)
    units = first_units(task, x0) if options.scale else ones
    if (x := interior_start(task, x0, options.push, units)) is None:
        return None
    work.first = x
    outcome = _outcome(Attempt(work, x, units, options))
    for cut in False, True:
        if not second or termination.is_final(work, outcome):
            break
        start = clip(clip(x0, -1.0, 1.0), task.xl, task.xu) if cut else x0
        if cut and (outcome.certificate is None or max_norm(x0 - start) < 1):
            break
        near = interior_start(task, perturbed(task, start, _SECOND_RADIUS, 1.0 * (start == 0)), second.push, ones)
        if near is not None:
            outcome = outcome.or_better(_outcome(Attempt(work, near, ones, second)))
    return outcome


def _warm_attempt(work: Workspace, x0: Vector, options: Options) -> Outcome | None:
    """None if the functions are undefined at x0."""
    task = work.task
    units = warm_units(task, task.cold_start, x0) if options.scale else np.ones(task.n)
    if (x := interior_start(task, x0, LEAST_GAP, units)) is None:
        return None
    return _outcome(Attempt(work, x, units, options, warm=True))


def _outcome(attempt: "Attempt") -> Outcome:
    work, ending = attempt.work, attempt.run()
    if ending == "converged":
        attempt = _off_a_saddle(attempt)
        return Outcome(final_steps.onto_weakly_active_bounds(work, attempt.newton, attempt.best))
    if ending == "stalled":
        final_steps.probe_for_a_pole(attempt.newton)
    return termination.after_failure(work, ending, attempt.best)


class Attempt:
    """Steps 2 and 3, from an x that lies inside its bounds, with the variables in `units`."""

    def __init__(self, work: Workspace, x: Vector, units: Vector, options: Options, warm: bool = False) -> None:
        self.work, self.options = work, options
        self._rescaling, self._restoration = Rescaling(work, x, units, options), Restoration(work)
        self.best = Candidate.unmeasured(x, work.task.m)
        scaling = self._rescaling.first
        if warm and (newton := ActiveSetNewton.at(SlackForm(work.task, scaling), work.augmented, x, options)):
            self.newton: PrimalDual = newton
        else:
            inside = interior_start(work.task, x, options.push, units) if warm else x
            self._start(x if inside is None else inside, scaling, options.push, options.mu)

    def run(self) -> Exit:
        while True:
            if ending := self._optimality_phase() or self._recover():
                return ending

    def _optimality_phase(self) -> Exit | None:
        """None if it was broken off for lack of progress."""
        work, newton, restoration = self.work, self.newton, self._restoration
        work.x = newton.now.p.x
        progress = Progress(work, newton, self.options.max_stalled_steps)
        restoration.forget_steps()
        while not (ending := progress.ending()):
            if self._rescaling.is_due(newton, progress) or restoration.is_due(newton.now) or progress.has_stalled():
                break
            before = newton.now
            if not work.step(newton):
                break
            restoration.observe(before.p.theta, newton.last)
            if newton.now.p.theta < FEASIBLE:
                handle_degeneracy(newton, before, progress.objective_size)
        if ending == "converged" or progress.best.error <= self.best.error:
            self.best = progress.best
        return ending or ("acceptable" if self.best.error < ACCEPTABLE * work.task.tolerance else None)

    def _recover(self) -> Exit | None:
        """Prepare another optimality phase, or say why there is none."""
        newton = self.newton
        if scaling := self._rescaling.better_than(newton.form.scaling):
            return self._restart(self.work.x, scaling)
        if max_norm(newton.now.p.r) <= FEASIBLE:
            return "stalled"
        ending, p = self._restoration.run(newton.form, newton.now.p)
        if not ending:
            p = newton.form.point(p.w, p.gaps)
            self._start_at(newton.form, p, centred_z(p, _RESTART_MU), _RESTART_MU)
        return ending

    def _restart(self, x: Vector, scaling: Scaling) -> Exit | None:
        if (inside := interior_start(self.work.task, x, _RESTART_PUSH, scaling.variables)) is None:
            return "stalled"
        self._start(inside, scaling, _RESTART_PUSH, _RESTART_MU)
        return None

    def _start(self, x: Vector, scaling: Scaling, push: float, mu: float) -> None:
        form = SlackForm(self.work.task, scaling)
        p = form.start(x, push)
        self._start_at(form, p, first_z(p), mu)

    def _start_at(self, form: SlackForm, p: Point, z: Vector, mu: float) -> None:
        self.newton = PrimalDual.for_optimality(form, self.work.augmented, p, z, self.options._replace(mu=mu))


def _off_a_saddle(attempt: Attempt) -> Attempt:
    """The lower of a converged attempt and, if it ended at a saddle point, one from a point nearby."""
    work, task, options = attempt.work, attempt.work.task, attempt.options
    if not (options.second_order and task.exact_hessian and attempt.newton.has_negative_curvature()):
        return attempt
    objective, units = task.values(attempt.best.x)[0], attempt.newton.form.scaling.variables
    x = interior_start(task, perturbed(task, attempt.best.x, _SADDLE_RADIUS, units), options.push, units)
    if x is None:
        return attempt
    again = Attempt(work, x, units, options._replace(max_stalled_steps=_SADDLE_STALLED_STEPS))
    return again if again.run() == "converged" and task.values(again.best.x)[0] < objective else attempt
