"""The algorithm from top to bottom: primal-dual Newton steps on a sharp augmented Lagrangian with a barrier.

1. Scale the problem (`scaling`), give its rows slacks (`slack_form`), and move inside the bounds (`starting_point`).
2. The optimality phase. Repeat `iteration`, which
   a. factorises the Newton system with the right inertia (`newton_system`),
   b. raises ρ until the step reduces the violation enough,
   c. chooses the barrier parameter μ (`barrier`) and corrects the step towards it (`correctors`),
   d. searches along the step with a merit function and a filter (`merit`, `line_search`), and
   e. updates the multipliers.
3. If the steps stop making progress, go back to 2 with a new scaling (`rescaling`), or after the restoration
   phase (`restoration`). Stop if the multipliers prove linear rows infeasible (`infeasibility`).
4. At a solution, look again near one that may be no minimum, and land on weakly active bounds (`final_steps`).
5. If that attempt failed, make another with cautious options.

A warm start makes an attempt before these, which begins with steps on the active set (`warm_start`).

`progress` takes note of each iterate and its error (`optimality_error`).
`termination` holds every test by which a phase, an attempt or the run ends.
"""

from dataclasses import replace

import numpy as np

from alm_bench.arrays import Vector, clip, max_norm
from alm_bench.methods.accelerated import final_steps, termination
from alm_bench.methods.accelerated.barrier import centred_z, first_z
from alm_bench.methods.accelerated.infeasibility import proves_infeasible
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.merit import Merit
from alm_bench.methods.accelerated.optimality_error import Candidate
from alm_bench.methods.accelerated.options import Options
from alm_bench.methods.accelerated.progress import Progress
from alm_bench.methods.accelerated.rescaling import Rescaling
from alm_bench.methods.accelerated.restoration import Restoration
from alm_bench.methods.accelerated.scaling import Scaling, warm_units
from alm_bench.methods.accelerated.slack_form import FEASIBLE, InfiniteObjective, Point, SlackForm
from alm_bench.methods.accelerated.starting_point import (
    cold_start,
    first_iterate,
    interior_start,
    perturbed,
)
from alm_bench.methods.accelerated.termination import Exit, Outcome, StoppingTest
from alm_bench.methods.accelerated.warm_start import LEAST_GAP, ActiveSetNewton
from alm_bench.methods.accelerated.workspace import Workspace
from alm_bench.model.result import Result
from alm_bench.model.task import Task

_CAUTIOUS_RADIUS = 0.01
"""A cautious attempt moves its start by up to this share of its size.

A symmetric start can hold every iterate on a saddle of the violation.
"""
_SADDLE_RADIUS = 0.1
"""The attempt to leave a saddle point starts up to this share of each variable's size away from it."""
_SADDLE_STALLED_STEPS = 30
"""The attempt to leave a saddle point is broken off after this many steps without progress."""
_RESTART_PUSH = 0.01
"""After a rescaling, the point moves inside its bounds by this `push`."""
_RESTART_MU = 0.1
"""Each optimality phase of an attempt but its first begins with this μ."""
_WARM_STALLED_STEPS = 15
"""After this many steps without progress, a warm start has lost what it could gain on a cold one."""
_WARM_START_FAILED = "the warm start failed, so it began again from the problem's own start"
"""The note in the message of a run whose warm attempt was followed by cold ones."""


def solve(task: Task, options: Options, cautious: Options | None) -> Result:
    """Make attempts until one is final: from the warm start if there is one, with `options`, and with `cautious`.

    Without `cautious` options, only one attempt is made.
    """
    x0 = clip(task.x0, task.xl, task.xu)
    y0 = np.zeros(task.m) if task.y0 is None else task.y0
    task.record(x0, y0, penalty=options.rho)

    work = Workspace(task, task.cold_start)
    began_again = False
    try:
        if not task.is_warm:
            outcome = _cold_attempts(work, options, cautious)
        elif cautious is None:
            outcome = _warm_attempt(work, x0, options)
        else:
            outcome, began_again = _warm_then_cold_attempts(work, x0, options, cautious)
    except InfiniteObjective:
        outcome = termination.at_a_pole(work)

    if outcome is None:
        return termination.undefined_start(task, x0)
    result = termination.result(work, outcome)
    if not began_again:
        return result
    message = f"{result.message}; {_WARM_START_FAILED}" if result.message else _WARM_START_FAILED
    return replace(result, message=message)


def _cold_attempts(work: Workspace, options: Options, cautious: Options | None) -> Outcome | None:
    """Make up to three attempts from the problem's own start. Return None if the functions are undefined there."""
    task = work.task
    x0 = task.cold_start
    x, units = cold_start(task, options)
    if x is None:
        return None

    work.first_x = x
    outcome = _run_to_outcome(Attempt(work, x, units, options))
    if cautious is None or termination.is_final(work, outcome):
        return outcome

    outcome = _add_cautious_attempt(work, outcome, x0, cautious)
    if termination.is_final(work, outcome):
        return outcome

    # After a local minimum of the violation, a third attempt begins with each variable cut down to 1.
    small_x0 = clip(clip(x0, -1.0, 1.0), task.xl, task.xu)
    if outcome.certificate is None or max_norm(x0 - small_x0) < 1:
        return outcome
    return _add_cautious_attempt(work, outcome, small_x0, cautious)


def _add_cautious_attempt(work: Workspace, outcome: Outcome, x0: Vector, cautious: Options) -> Outcome:
    """Make an attempt from near x0, in the variables' own units, and return the better of its outcome and `outcome`."""
    task = work.task
    units = np.ones(task.n)
    sizes_of_zeros = np.where(x0 == 0, 1.0, 0.0)
    nearby = perturbed(task, x0, _CAUTIOUS_RADIUS, sizes_of_zeros)
    x = interior_start(task, nearby, cautious.push, units)
    if x is None:
        return outcome
    return outcome.or_better(_run_to_outcome(Attempt(work, x, units, cautious)))


def _warm_attempt(work: Workspace, x0: Vector, options: Options) -> Outcome | None:
    """Make an attempt from x0 and the task's multipliers. Return None if the functions are undefined at x0."""
    task = work.task
    units = warm_units(task, task.cold_start, x0) if options.scale else np.ones(task.n)
    x = interior_start(task, x0, LEAST_GAP, units)
    if x is None:
        return None
    return _run_to_outcome(Attempt(work, x, units, options, warm=True))


def _warm_then_cold_attempts(
    work: Workspace,
    x0: Vector,
    options: Options,
    cautious: Options,
) -> tuple[Outcome | None, bool]:
    """Make a short warm attempt, and cold ones if it fails. Return the outcome, and whether cold ones were made."""
    warm = _warm_attempt(work, x0, options._replace(max_stalled_steps=_WARM_STALLED_STEPS))
    if warm is not None and termination.is_final(work, warm):
        return warm, False

    cold = _cold_attempts(work, options, cautious)
    if cold is None:
        return warm, False
    if warm is None:
        return cold, True
    return warm.or_better(cold), True


def _run_to_outcome(attempt: "Attempt") -> Outcome:
    """Run an attempt, and take the final steps that suit its ending (step 4)."""
    work = attempt.work
    ending = attempt.run()
    if ending == "converged":
        attempt = _look_again(attempt)
        return Outcome(final_steps.onto_weakly_active_bounds(work, attempt.newton, attempt.best))
    if ending == "stalled":
        final_steps.probe_for_a_pole(attempt.newton)
    return termination.after_failure(work, ending, attempt.best)


def _look_again(attempt: "Attempt") -> "Attempt":
    """If a converged attempt may not be at a minimum, make another from nearby. Return the one with the lower f.

    That is so at a saddle point, and where the multipliers blow up, since they can then balance any slope.
    """
    work = attempt.work
    task = work.task
    options = attempt.options
    newton = attempt.newton
    if not (options.second_order and task.exact_hessian):
        return attempt
    if not (newton.last_step.multipliers_blow_up or newton.probe_for_negative_curvature()):
        return attempt

    first_f, _ = task.values(attempt.best.x)
    units = newton.form.scaling.variables
    nearby = perturbed(task, attempt.best.x, _SADDLE_RADIUS, units)
    x = interior_start(task, nearby, options.push, units)
    if x is None:
        return attempt

    retry = Attempt(work, x, units, options._replace(max_stalled_steps=_SADDLE_STALLED_STEPS))
    if retry.run() != "converged":
        return attempt
    f, _ = task.values(retry.best.x)
    return retry if f < first_f else attempt


class Attempt:
    """One run of steps 2 and 3, from an x that lies inside its bounds, with the variables in `units`."""

    newton: PrimalDual
    """The iteration of the current optimality phase."""

    def __init__(self, work: Workspace, x: Vector, units: Vector, options: Options, warm: bool = False) -> None:
        self.work = work
        self.options = options
        self.best = Candidate.unmeasured(x, work.task.m)
        """The best point of all its optimality phases."""

        scaling = Scaling.at(work.task, x, units, options.max_gradient) if options.scale else Scaling.none(work.task)
        self._rescaling = Rescaling(work, scaling, options)
        self._restoration = Restoration(work)
        if warm:
            self._start_warm(x, scaling)
        else:
            self._start(x, scaling, push=options.push, mu=options.mu)

    def run(self) -> Exit:
        """Alternate between optimality phases and recoveries, and return the reason why that ends."""
        while True:
            self.work.x = self.newton.iterate.point.x
            progress = Progress(self.work, self.newton)
            ending = self._optimality_phase(progress)
            if ending == "converged" or progress.best.error <= self.best.error:
                self.best = progress.best

            if ending is not None:
                return ending
            if self.best.is_acceptable(self.work.task.tolerance):
                return "acceptable"

            self.work.look_for_kink(self.newton)
            ending = "kink" if self.work.is_caught_at_kink() else self._recover(progress)
            if ending is not None:
                return ending

    def _optimality_phase(self, progress: Progress) -> Exit | None:
        """Take steps until the stopping test gives an ending (step 2). Return None if they stop making progress."""
        newton = self.newton
        restoration = self._restoration
        stopping_test = StoppingTest(self.work, newton, progress, self.options.max_stalled_steps)
        restoration.forget_steps()

        while True:
            progress.observe()
            ending = stopping_test.ending()
            if ending is not None:
                return ending

            before = newton.iterate
            if self._rescaling.is_due(newton, progress) or restoration.is_due(before) or stopping_test.has_stalled():
                return None

            newton.min_mu = progress.min_mu()
            if not self.work.step(newton):
                return None

            restoration.observe(before.point.theta, newton.last_step)
            if newton.smoothing_leaves_residual() and progress.residual_matters():
                newton.merit.lower_smoothing()

    def _recover(self, progress: Progress) -> Exit | None:
        """Prepare another optimality phase (step 3) and return None, or return the reason why there is none."""
        form = self.newton.form
        point = self.newton.iterate.point

        scaling = self._rescaling.proposal(form.scaling, progress)
        if scaling is not None:
            self._rescaling.adopt(scaling, progress)
            x = interior_start(self.work.task, self.work.x, _RESTART_PUSH, scaling.variables)
            if x is None:
                return "stalled"
            self._start(x, scaling, push=_RESTART_PUSH, mu=_RESTART_MU)
            return None

        if max_norm(point.r) <= FEASIBLE:
            return "stalled"
        if proves_infeasible(self.newton):
            return "infeasible"
        ending, restored = self._restoration.run(form, point)
        if ending is None:
            point = form.point(restored.w, restored.gaps)  # the restoration's points lack f
            self._start_at(form, point, centred_z(point, _RESTART_MU), _RESTART_MU)
        return ending

    def _start_warm(self, x: Vector, scaling: Scaling) -> None:
        """Begin with steps on the active set, or as from a cold start at x if the task's multipliers are of no use."""
        task = self.work.task
        options = self.options
        newton = ActiveSetNewton.at(SlackForm(task, scaling), self.work.augmented, x, options)
        if newton is not None:
            self.newton = newton
            return

        inside = interior_start(task, x, options.push, scaling.variables)
        self._start(x if inside is None else inside, scaling, push=options.push, mu=options.mu)

    def _start(self, x: Vector, scaling: Scaling, push: float, mu: float) -> None:
        """Begin an optimality phase at the unscaled x, with a new scaling."""
        form = SlackForm(self.work.task, scaling)
        point = form.start(x, push)
        self._start_at(form, point, first_z(point), mu)

    def _start_at(self, form: SlackForm, point: Point, z: Vector, mu: float) -> None:
        """Begin an optimality phase at a point of `form`, with fresh multipliers and the first penalty."""
        augmented = self.work.augmented
        iterate, hessian = first_iterate(form, augmented, point, z)
        merit = Merit(lam=iterate.y, rho=self.options.rho, mu=mu)
        self.newton = PrimalDual(form, augmented, iterate, merit, cautious=self.options.cautious, hessian=hessian)
