"""SLSQP and trust-constr, from SciPy."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeResult, minimize
from scipy.sparse import csr_array

from alm_bench.arrays import Matrix, Vector, clip
from alm_bench.baselines.baseline import Baseline, ErrorRelay, OneSided, SecondOrderBaseline, record_start
from alm_bench.errors import shorten
from alm_bench.model.result import OUT_OF_TIME, Result, Status
from alm_bench.model.settings import SettingError
from alm_bench.model.task import STEP_LIMIT, Task

SLSQP_UP_TO = 5000
"""The largest n + m that SLSQP is given, since its matrices are dense."""

_SLSQP_STATUSES: dict[int, Status] = {0: "converged", 2: "unsupported", 9: "iteration_limit"}
"""Our status for SLSQP's exit modes. Mode 2 is for more equalities than variables. With any other it has stalled."""

_TRUST_CONSTR_STATUSES: dict[int, Status] = {0: "iteration_limit", 1: "converged", 2: "converged"}
"""Our status for those of trust-constr, which are for `maxiter`, `gtol` and `xtol`. With any other it has stalled."""

_TRUST_CONSTR_OPTIONS = [
    "gtol",
    "xtol",
    "barrier_tol",
    "maxiter",
    "factorization_method",
    "initial_tr_radius",
    "initial_constr_penalty",
    "initial_barrier_parameter",
    "initial_barrier_tolerance",
]
"""The options of trust-constr that a user may set."""

_WARM_BARRIER = {"initial_barrier_parameter": 1e-6, "initial_barrier_tolerance": 1e-6}
"""The options of trust-constr for a warm run. A large barrier would drive the start away from its bounds."""


class Slsqp(Baseline):
    """Kraft's sequential least-squares quadratic programming, from SciPy."""

    ftol: float | None = Field(None, gt=0, description="Bounds the change in f; by default tolerance^1.5.")
    maxiter: int | None = Field(None, gt=0, description="By default `limits.outer_iterations`, or 3000.")

    def check(self) -> None:
        self._check_names([])

    def solve(self, task: Task) -> Result:
        if task.n + task.m > SLSQP_UP_TO:
            return Result(None, "unsupported", message=f"SLSQP is dense, and is given n + m up to {SLSQP_UP_TO}")

        h = OneSided.equalities(task)
        g = OneSided.inequalities(task)
        constraints: list[dict[str, Any]] = []
        if h.count:
            constraints.append({"type": "eq", "fun": h.values, "jac": h.jacobian})
        if g.count:  # SciPy's inequalities are ≥ 0
            constraints.append({"type": "ineq", "fun": lambda x: -g.values(x), "jac": lambda x: -g.jacobian(x)})

        options = {
            "ftol": self.ftol or task.tolerance**1.5,
            "maxiter": self.maxiter or task.iteration_limit(STEP_LIMIT),
        }
        start = clip(task.x0, task.xl, task.xu)
        answer = _minimize(task, start, method="SLSQP", constraints=constraints, options=options)

        if "status" in answer:
            status = _SLSQP_STATUSES.get(answer.status, "stalled")
        else:
            status = "converged" if answer.success else "stalled"

        y = None
        multipliers = answer.get("multipliers")
        if multipliers is not None:  # they are for the Lagrangian f − yᵀc, in which c is h and then −g
            y = h.multipliers(-multipliers[: h.count]) + g.multipliers(multipliers[h.count :])
        return _result(task, answer, status, y)


class TrustConstr(SecondOrderBaseline):
    """The trust-region interior-point method of Byrd, Hribar and Nocedal, from SciPy. Takes SciPy's options."""

    def check(self) -> None:
        self._check_names(_TRUST_CONSTR_OPTIONS)
        for key, value in self.options.items():
            takes_number = key != "factorization_method"
            is_nonnegative = isinstance(value, int | float) and value >= 0
            if takes_number and not is_nonnegative:
                raise SettingError(f"{key}: must be a number that is not negative, not {shorten(value)}", (key,))

    def solve(self, task: Task) -> Result:
        task.choose_hessian(self.hessian)
        is_constrained = np.isfinite([task.cl, task.cu]).any()

        # SciPy adds a Hessian of f to one of the constraints. The second is the whole, so that it is one evaluation.
        zero = csr_array((task.n, task.n))
        constraint = NonlinearConstraint(
            lambda x: task.values(x)[1],
            task.cl,
            task.cu,
            jac=lambda x: task.gradients(x)[1],
            hess=lambda x, y: task.hessian(x, y, 1.0),
        )

        def objective_hessian(x: Vector) -> Matrix:
            return zero if is_constrained else task.hessian(x, np.zeros(task.m), 1.0)

        def has_converged(state: Any) -> bool:
            """Test the errors and the barrier parameter. SciPy's test, on `gtol`, passes while that is still large."""
            errors = [state.optimality, state.constr_violation, state.get("barrier_parameter", 0.0)]
            return bool(np.max(errors) <= task.tolerance)

        answer = _minimize(
            task,
            task.x0,
            stop_when=has_converged,
            method="trust-constr",
            hess=objective_hessian,
            constraints=[constraint] if is_constrained else [],
            options=self._default_options(task) | self.options,
        )
        status = "converged" if has_converged(answer) else _TRUST_CONSTR_STATUSES.get(answer.status, "stalled")
        y = answer.v[0] if is_constrained else np.zeros(task.m)
        return _result(task, answer, status, y)

    def _default_options(self, task: Task) -> dict[str, Any]:
        """Return our settings, which the user's options override."""
        options = {
            "gtol": 0.0,
            "xtol": task.tolerance**1.5,
            "barrier_tol": task.tolerance,
            "maxiter": task.iteration_limit(STEP_LIMIT),
        }
        if task.is_warm:
            options |= _WARM_BARRIER
        return options


class _Halt(StopIteration):
    """Ends a solve from the callback. SciPy catches it, except in SLSQP before version 1.17."""


def _minimize(task: Task, start: Vector, stop_when: Callable[[Any], bool] | None = None, **arguments: Any) -> Any:
    """Call SciPy's `minimize` on the task's objective and bounds, with these further `arguments`.

    Each iterate goes to the trace. The solve also ends when the time is up, or `stop_when` holds for SciPy's state.
    """
    relay = ErrorRelay()
    last_point = start
    iterations = 0

    def after_iteration(intermediate_result: Any) -> None:
        nonlocal last_point, iterations
        last_point = getattr(intermediate_result, "x", intermediate_result)  # before SciPy 1.17, SLSQP passes x itself
        iterations += 1
        relay.call(task.record, last_point)
        if relay.error is not None or task.out_of_time():
            raise _Halt
        if stop_when is not None and stop_when(intermediate_result):
            raise _Halt

    record_start(task)
    has_bounds = np.isfinite(task.xl).any() or np.isfinite(task.xu).any()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            answer = minimize(
                lambda x: task.values(x)[0],
                start,
                jac=lambda x: task.gradients(x)[0],
                bounds=Bounds(task.xl, task.xu) if has_bounds else None,
                callback=after_iteration,
                **arguments,
            )
        except _Halt:
            answer = OptimizeResult(x=last_point, nit=iterations, success=False, message="")
    relay.raise_error()
    return answer


def _result(task: Task, answer: Any, status: Status, multipliers: Vector | None) -> Result:
    """Return SciPy's answer as a `Result`. A solve that has not converged when the time is up ran out of time."""
    if status == "converged":
        message = ""
    elif task.out_of_time():
        status, message = OUT_OF_TIME
    else:
        message = str(answer.message)

    iterations = answer.get("nit", 0)
    return Result(
        answer.x,
        status,
        message=message,
        multipliers=multipliers,
        outer_iterations=iterations,
        inner_iterations=iterations,
    )
