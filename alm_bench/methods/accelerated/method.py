"""The method's parameters, and the options of the two attempts that follow from them."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from alm_bench.methods.accelerated import algorithm
from alm_bench.methods.accelerated.options import Options
from alm_bench.model.approximations import HessianKind
from alm_bench.model.result import Result
from alm_bench.model.solver import Solver
from alm_bench.model.task import Task

_MAX_RHO0 = 1e12


class Accelerated(Solver):
    """Our own method: primal-dual Newton steps on a sharp augmented Lagrangian with a barrier."""

    rho0: float = Field(
        1e4, gt=0, le=_MAX_RHO0, description="The first penalty is this times the number of constraints."
    )
    mu0: float = Field(0.1, gt=0, le=1e6, description="The first barrier parameter.")
    push: float = Field(0.1, gt=0, lt=0.5, description="How far the start moves inside its bounds, relative.")
    scale: bool = Field(True, description="Choose units for f, the constraints and the variables.")
    second_order: bool = Field(True, description="Start again near a saddle point, and keep the lower result.")
    restarts: bool = Field(True, description="Follow a failed attempt with up to two cautious ones.")
    hessian: HessianKind = Field("exact", description="With quasi-newton, do without the problem's second derivatives.")

    def prepare(self, task: Task) -> Callable[[], Result]:
        task.choose_matrices_by_cost()  # laying out the derivatives is set-up, as it is for every other solver
        return super().prepare(task)

    @np.errstate(all="ignore")
    def solve(self, task: Task) -> Result:
        task.choose_hessian(self.hessian)
        rho = min(self.rho0 * max(1, task.m), _MAX_RHO0)  # it must exceed ‖y‖₂, which grows with the number of rows
        first = Options(rho, self.mu0, self.push, self.scale, self.second_order)
        # So large a μ leads to the middle of the feasible set first, whatever f is.
        cautious = first._replace(rho=10.0, mu=1e3, push=0.01, max_gradient=100.0, cautious=True)
        return algorithm.solve(task, first, cautious if self.restarts else None)
