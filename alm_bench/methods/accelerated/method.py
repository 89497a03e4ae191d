"""The method's parameters, and the options of the attempts that follow from them."""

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
"""The first penalty is at most this, however many constraints there are."""


class Accelerated(Solver):
    """Our own method: primal-dual Newton steps on a sharp augmented Lagrangian with a barrier."""

    rho0: float = Field(
        1e4,
        gt=0,
        le=_MAX_RHO0,
        description="The first penalty is this times the number of constraints.",
    )
    mu0: float = Field(0.1, gt=0, le=1e6, description="The first barrier parameter.")
    push: float = Field(0.1, gt=0, lt=0.5, description="How far the start moves inside its bounds, relative.")
    scale: bool = Field(True, description="Choose units for f, the constraints and the variables.")
    second_order: bool = Field(True, description="Start again near a saddle point, and keep the lower result.")
    restarts: bool = Field(True, description="Follow a failed attempt with up to two cautious ones.")
    hessian: HessianKind = Field("exact", description="With quasi-newton, do without the problem's second derivatives.")

    def prepare(self, task: Task) -> Callable[[], Result]:
        """Lay out the derivatives, which counts as set-up for every other solver too, and return the solve."""
        task.choose_matrices_by_cost()
        return super().prepare(task)

    @np.errstate(all="ignore")
    def solve(self, task: Task) -> Result:
        """Turn the parameters into options, and run the algorithm."""
        task.choose_hessian(self.hessian)

        # ρ must exceed ‖y‖₂, which grows with the number of rows.
        rho = min(self.rho0 * max(1, task.m), _MAX_RHO0)
        options = Options(rho=rho, mu=self.mu0, push=self.push, scale=self.scale, second_order=self.second_order)

        cautious = None
        if self.restarts:
            # So large a μ leads to the middle of the feasible set first, whatever f is.
            cautious = options._replace(rho=10.0, mu=1e3, push=0.01, max_gradient=100.0, cautious=True)
        return algorithm.solve(task, options, cautious)
