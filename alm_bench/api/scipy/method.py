"""scipy_method: solve, judge, and answer as SciPy would."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from alm_bench.api.functions import Method, configured
from alm_bench.api.scipy.options import Options
from alm_bench.api.scipy.problem import Statement
from alm_bench.api.scipy.progress import Halted, Watched
from alm_bench.experiment.environment import one_blas_thread
from alm_bench.experiment.planning.solvers import DEFAULT_METHOD
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.problem import Problem
from alm_bench.model.result import Result
from alm_bench.verdict.inexact_derivatives import judge_with_derivative_check
from alm_bench.verdict.kkt import Linearization

_CODES = {"converged": 0, "unsupported": 2, "infeasible": 4, "iteration_limit": 9, "halted": 99}
_STALLED = 8
"""SLSQP's exit modes, and the status that `minimize` gives a run that its callback stopped."""


def scipy_method(name: Method = DEFAULT_METHOD, **params: Any) -> Callable[..., OptimizeResult]:
    """A `method` for ``scipy.optimize.minimize``. The method's parameters go here or in `options`.

    `success` is the independent verdict. `multipliers` has one entry for each constraint value, in the order
    given, for the Lagrangian f + yᵀc.
    """
    configured(name, params)
    return _Minimizer(name, params)


class _Minimizer:
    """A class, so that it can be sent to another process."""

    def __init__(self, method: Method, params: dict[str, Any]) -> None:
        self.method, self.params = method, params

    def lower(self) -> str:
        """`shgo` takes its method for a string. Under this name it passes on derivatives, bounds and constraints."""
        return "_custom"

    def __call__(
        self,
        fun: Callable[..., Any],
        x0: Any,
        args: tuple[Any, ...] = (),
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        **given: Any,
    ) -> OptimizeResult:
        with np.errstate(all="ignore"), one_blas_thread():
            statement = Statement(fun, x0, args, jac, hess, hessp, bounds, constraints)
            functions = statement.functions
            options = Options.read(self.method, self.params, given, statement.n, bool(functions.differenced.any()))
            functions.least_steps = options.least_steps
            task, halted = Watched(statement, options, callback), False
            try:
                result = options.solver.prepare(task)()
            except Halted:
                result, halted = Result(task.last, "iteration_limit", outer_iterations=task.iterations), True
            answer = _answer(statement.problem, task, result, options, halted)
        if options.verbosity:
            print(answer.message)
            for key in "fun", "constr_violation", "optimality", "nit", "nfev", "njev":
                print(f"{key:>20}: {answer[key]:.10g}")
        return answer


def _answer(problem: Problem, task: Watched, result: Result, options: Options, halted: bool) -> OptimizeResult:
    x, y, z = (
        None if v is None else np.array(v, dtype=float).ravel()
        for v in (result.x, result.multipliers, result.bound_multipliers)
    )
    own = Evaluator(problem)
    if source := own.callable_source:  # the user pays for the verdict's calls, and `success` needs no test for a saddle
        source.hessian_budget = 0 if source.differenced.any() else 100
    found = judge_with_derivative_check(own, x, y, z, options.accept, problem.x0)
    multipliers = np.zeros(problem.m + problem.n)
    if found.multipliers is not None and found.bound_multipliers is not None:
        multipliers = np.append(found.multipliers, found.bound_multipliers)
    point = Linearization.at(own, problem.x0 if x is None or found.verdict == "none" else x)
    answer = task.described(point, multipliers, result.outer_iterations or task.iterations)

    status, message = result.status, result.message
    if halted:
        ending, message = "halted", "`callback` raised `StopIteration`."
    else:
        ending = "converged" if found.solved else "stalled" if status == "converged" else status
        message = "" if found.solved else message
        message = ": ".join(filter(None, [ending, "; ".join(filter(None, [message, found.objection]))]))
    answer.update(
        success=ending == "converged",
        status=_CODES.get(ending, _STALLED),
        message=message,
        method=options.label,
        verdict=found.verdict,
        multipliers=found.multipliers,
        bound_multipliers=found.bound_multipliers,
        optimality=found.optimality,
    )
    return answer
