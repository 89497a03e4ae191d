"""What lasts through a whole solve: the count of steps, the latest iterate, the factoriser and the measure of error."""

import time

from alm_bench.arrays import Vector
from alm_bench.factorizations.augmented_system import augmented_for
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.optimality_error import OptimalityError
from alm_bench.model.task import STEP_LIMIT, Task

_SECANT_STEPS = 8
"""A quasi-Newton Hessian gets about this many steps for each variable.

If it needs more, it has met a valley that is too narrow for it.
"""


class Workspace:
    """The state that all attempts and phases of a solve from x0 share."""

    def __init__(self, task: Task, x0: Vector) -> None:
        self.task = task
        self.optimality_error = OptimalityError(task)
        self.augmented = augmented_for(task)
        self.max_steps = task.iteration_limit(STEP_LIMIT)
        self.steps = 0
        self.first_x = x0
        """The start, which the first cold attempt moves inside its bounds."""
        self.x = x0
        """The latest iterate, in the problem's own units."""
        self._longest_step = 0.0
        """The seconds of the slowest step so far."""

    def limit_reached(self) -> bool:
        """Return whether the steps or the time are used up."""
        return self.steps >= self.max_steps or self.out_of_time()

    def out_of_time(self) -> bool:
        """Return whether another step might end after the time limit, for which the run could be killed."""
        return self.task.out_of_time(within=self._longest_step)

    def step(self, newton: PrimalDual) -> bool:
        """Take, count and record one step. Return False if no more can be taken."""
        task = self.task
        if self.steps == _SECANT_STEPS * (task.n + 2):
            task.give_up_secants()
        began = time.perf_counter()
        can_go_on = newton.step()
        self._longest_step = max(self._longest_step, time.perf_counter() - began)
        if not can_go_on:
            return False

        self.steps += 1
        self.x = newton.iterate.point.x
        if task.tracing:
            y = newton.form.unscaled_y(newton.iterate.y)
            task.record(self.x, y, penalty=newton.merit.rho, barrier=newton.merit.mu)
        return True
