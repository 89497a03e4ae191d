"""What lasts through a whole solve: the count of steps, the latest iterate, the factoriser and the measure of error."""

from alm_bench.arrays import Vector
from alm_bench.inner.augmented_system import augmented_for
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.optimality_error import OptimalityError
from alm_bench.model.task import STEP_LIMIT, Task

_SECANT_STEPS = 8
"""For each variable. A quasi-Newton Hessian that needs more has met a valley that is too narrow for it."""


class Workspace:
    def __init__(self, task: Task, x0: Vector) -> None:
        self.task, self.first = task, x0
        """The first iterate: the start, moved inside its bounds."""
        self.error, self.augmented = OptimalityError(task, x0), augmented_for(task)
        self.max_steps = task.iteration_limit(STEP_LIMIT)
        self.k = 0
        self.x = x0
        """The latest iterate, in the problem's own units."""

    def limit_reached(self) -> bool:
        return self.k >= self.max_steps or self.task.out_of_time()

    def step(self, newton: PrimalDual) -> bool:
        """Take, count and record one step. False if no more can be taken."""
        if self.k == _SECANT_STEPS * (self.task.n + 2):
            self.task.give_up_secants()
        if not newton.step():
            return False
        self.k, self.x = self.k + 1, newton.now.p.x
        if self.task.tracing:
            y = newton.form.unscaled_y(newton.now.y)
            self.task.record(self.x, y, penalty=newton.merit.rho, barrier=newton.merit.mu)
        return True
