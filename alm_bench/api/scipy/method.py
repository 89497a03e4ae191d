"""scipy_method: solve, judge, and answer as SciPy would."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from alm_bench.api.scipy.options import Options, read_options
from alm_bench.api.scipy.problem import Statement
from alm_bench.api.scipy.progress import Halted, Watched
from alm_bench.api.solving import Method, configured
from alm_bench.arrays import Vector
from alm_bench.errors import joined
from alm_bench.experiment.environment import one_blas_thread
from alm_bench.experiment.planning.solvers import DEFAULT_METHOD
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.problem import Problem
from alm_bench.model.result import Result
from alm_bench.verdict.inexact_derivatives import judge_with_derivative_check
from alm_bench.verdict.judge import Judgement
from alm_bench.verdict.kkt import Linearization

_EXIT_MODES = {"converged": 0, "unsupported": 2, "infeasible": 4, "iteration_limit": 9, "halted": 99}
"""SLSQP's exit modes, and the status that `minimize` gives a run that its callback stopped."""
_OTHER_EXIT_MODE = 8
"""SLSQP's exit mode for a failed line search, which stands for every other ending."""
_HESSIAN_BUDGET = 100
"""The verdict may spend this many calls of supplied gradients on a Hessian, to look for a saddle."""


def scipy_method(name: Method = DEFAULT_METHOD, **params: Any) -> Callable[..., OptimizeResult]:
    """Return one of our methods in the form that ``scipy.optimize.minimize`` takes as its `method`.

    It stands in for ``"SLSQP"`` or ``"trust-constr"``, and takes their forms of bounds, constraints and callbacks.

    Parameters
    ----------
    name : str, class, object or function, default "accelerated"
        The method, as for `solve`.
    **params
        The method's parameters. They may also go in the `options` of ``minimize``.

    Returns
    -------
    callable
        The `method` for ``minimize``, whose result then has the fields of both of SciPy's methods. Its `success` is
        our independent verdict. Its `multipliers` has one entry for each constraint value, in the order given, for
        the Lagrangian f + yᵀc.

    Raises
    ------
    InputError
        If the method or one of its parameters is unknown.

    Examples
    --------
    >>> import alm_bench
    >>> from scipy.optimize import NonlinearConstraint, minimize, rosen
    >>> disc = NonlinearConstraint(lambda x: x @ x, 0, 1)
    >>> answer = minimize(rosen, [0, 0], constraints=disc, method=alm_bench.scipy_method())
    >>> answer.success, answer.x.round(3)
    (True, array([0.786, 0.618]))
    """
    configured(name, params)  # so that a fault is reported here, and not in the call of `minimize`
    return _Minimizer(name, params)


class _Minimizer:
    """The callable that `minimize` is given. It is a class, so that it can be sent to another process."""

    def __init__(self, method: Method, params: dict[str, Any]) -> None:
        self.method = method
        self.params = params

    def lower(self) -> str:
        """Return the name for `shgo`, which takes its method for a string.

        Under this name it passes on derivatives, bounds and constraints.
        """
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
        **scipy_options: Any,
    ) -> OptimizeResult:
        with np.errstate(all="ignore"), one_blas_thread():
            statement = Statement(fun, x0, args, jac, hess, hessp, bounds, constraints)
            differenced = bool(statement.functions.differenced.any())
            options = read_options(self.method, self.params, scipy_options, statement.n, differenced)
            statement.functions.least_steps = options.least_steps

            task = Watched(statement, options, callback)
            halted = False
            try:
                solve = options.solver.prepare(task)
                result = solve()
            except Halted:
                result = Result(task.last, "iteration_limit", outer_iterations=task.iterations)
                halted = True
            answer = _answer(statement.problem, task, result, options, halted)

        if options.verbosity:
            print(answer.message)
            for key in ("fun", "constr_violation", "optimality", "nit", "nfev", "njev"):
                print(f"{key:>20}: {answer[key]:.10g}")
        return answer


def _answer(problem: Problem, task: Watched, result: Result, options: Options, halted: bool) -> OptimizeResult:
    """Judge the solver's result, and put it into SciPy's form."""
    x = _vector(result.x)
    y = _vector(result.multipliers)
    z = _vector(result.bound_multipliers)

    evaluator = Evaluator(problem)
    source = evaluator.callable_source
    if source:  # the user pays for the verdict's calls, and `success` needs no test for a saddle
        source.hessian_budget = 0 if source.differenced.any() else _HESSIAN_BUDGET
    judgement = judge_with_derivative_check(evaluator, x, y, z, options.accept, problem.x0)

    multipliers = np.zeros(problem.m + problem.n)
    if judgement.multipliers is not None and judgement.bound_multipliers is not None:
        multipliers = np.append(judgement.multipliers, judgement.bound_multipliers)
    if x is None or judgement.verdict == "none":
        x = problem.x0
    iterations = result.outer_iterations or task.iterations
    answer = task.described(Linearization.at(evaluator, x), multipliers, iterations)

    if halted:
        ending = "halted"
        message = "`callback` raised `StopIteration`."
    else:
        ending, message = _ending(result, judgement)
    answer.update(
        success=ending == "converged",
        status=_EXIT_MODES.get(ending, _OTHER_EXIT_MODE),
        message=message,
        method=options.label,
        verdict=judgement.verdict,
        multipliers=judgement.multipliers,
        bound_multipliers=judgement.bound_multipliers,
        optimality=judgement.optimality,
    )
    return answer


def _ending(result: Result, judgement: Judgement) -> tuple[str, str]:
    """Return how the run ended and its message. The verdict, and not the solver, decides whether it converged."""
    if judgement.solved:
        ending = "converged"
        remarks = [judgement.objection]
    else:
        ending = "stalled" if result.status == "converged" else result.status
        remarks = [result.message, judgement.objection]
    details = joined(*remarks)
    if not details:
        return ending, ending
    return ending, f"{ending}: {details}"


def _vector(values: ArrayLike | None) -> Vector | None:
    return None if values is None else np.array(values, dtype=float).ravel()
