"""SLSQP and trust-constr, from SciPy."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeResult, minimize
from scipy.sparse import csr_array

from alm_bench.arrays import Vector, clip
from alm_bench.baselines.baseline import Baseline, ErrorRelay, OneSided, SecondOrderBaseline, record_start
from alm_bench.errors import shorten
from alm_bench.model.result import OUT_OF_TIME, Result, Status
from alm_bench.model.settings import SettingError
from alm_bench.model.task import STEP_LIMIT, Task

SLSQP_UP_TO = 5000


class _Halt(StopIteration):
    """Ends a solve from the callback. SciPy catches it, except in SLSQP before version 1.17."""


def _minimize(task: Task, start: Vector, done: Callable[[Any], bool] | None = None, **arguments: Any) -> Any:
    relay, last, iterations = ErrorRelay(), start, 0

    def after_iteration(intermediate_result: Any) -> None:
        nonlocal last, iterations
        last = getattr(intermediate_result, "x", intermediate_result)  # before SciPy 1.17, SLSQP passes x itself
        iterations += 1
        relay.call(task.record, last)
        if relay.error or task.out_of_time() or (done and done(intermediate_result)):
            raise _Halt

    record_start(task)
    bounded = np.isfinite(task.xl).any() or np.isfinite(task.xu).any()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            answer = minimize(
                lambda x: task.values(x)[0],
                start,
                jac=lambda x: task.gradients(x)[0],
                bounds=Bounds(task.xl, task.xu) if bounded else None,
                callback=after_iteration,
                **arguments,
            )
        except _Halt:
            answer = OptimizeResult(x=last, nit=iterations, success=False, message="")
    relay.raise_error()
    return answer


def _result(task: Task, answer: Any, status: Status, **more: Any) -> Result:
    message = "" if status == "converged" else str(answer.message)
    if status != "converged" and task.out_of_time():
        status, message = OUT_OF_TIME
    iterations = answer.get("nit", 0)
    return Result(answer.x, status, message=message, outer_iterations=iterations, inner_iterations=iterations, **more)


class Slsqp(Baseline):
    """Kraft's sequential least-squares quadratic programming, from SciPy."""

    ftol: float | None = Field(None, gt=0, description="Bounds the change in f; by default tolerance^1.5.")
    maxiter: int | None = Field(None, gt=0, description="By default `limits.outer_iterations`, or 3000.")

    def check(self) -> None:
        self._check_names([])

    def solve(self, task: Task) -> Result:
        if task.n + task.m > SLSQP_UP_TO:
            return Result(None, "unsupported", message=f"SLSQP is dense, and is given n + m up to {SLSQP_UP_TO}")
        h, g = OneSided(task, equalities=True), OneSided(task, equalities=False)
        constraints = [{"type": "eq", "fun": h.values, "jac": h.jacobian}] * bool(h.count)
        constraints += [{"type": "ineq", "fun": lambda x: -g.values(x), "jac": lambda x: -g.jacobian(x)}] * bool(
            g.count
        )
        options = {
            "ftol": self.ftol or task.tolerance**1.5,
            "maxiter": self.maxiter or task.iteration_limit(STEP_LIMIT),
        }
        answer = _minimize(
            task, clip(task.x0, task.xl, task.xu), method="SLSQP", constraints=constraints, options=options
        )
        statuses: dict[int, Status] = {0: "converged", 2: "unsupported", 9: "iteration_limit"}
        status = statuses.get(answer.get("status", 0 if answer.success else 4), "stalled")
        y = None
        if (found := answer.get("multipliers")) is not None:  # for the Lagrangian f − yᵀc
            y = h.multipliers(-found[: h.count]) + g.multipliers(found[h.count :])
        return _result(task, answer, status, multipliers=y)


class TrustConstr(SecondOrderBaseline):
    """The trust-region interior-point method of Byrd, Hribar and Nocedal, from SciPy. Takes SciPy's options."""

    def check(self) -> None:
        self._check_names(
            [
                *("gtol", "xtol", "barrier_tol", "maxiter", "factorization_method", "initial_tr_radius"),
                *("initial_constr_penalty", "initial_barrier_parameter", "initial_barrier_tolerance"),
            ]
        )
        for key, value in self.options.items():
            if key != "factorization_method" and not (isinstance(value, int | float) and value >= 0):
                raise SettingError(f"{key}: must be a number that is not negative, not {shorten(value)}", (key,))

    def solve(self, task: Task) -> Result:
        task.choose_hessian(self.hessian)
        # SciPy adds a Hessian of f to one of the constraints. The second is the whole, so that it is one evaluation.
        constrained, zero = np.isfinite([task.cl, task.cu]).any(), csr_array((task.n, task.n))
        constraint = NonlinearConstraint(
            lambda x: task.values(x)[1],
            task.cl,
            task.cu,
            jac=lambda x: task.gradients(x)[1],
            hess=lambda x, y: task.hessian(x, y, 1.0),
        )
        options = {"gtol": 0.0, "xtol": task.tolerance**1.5, "barrier_tol": task.tolerance}
        if task.is_warm:
            options |= {"initial_barrier_parameter": 1e-6, "initial_barrier_tolerance": 1e-6}
        options |= {"maxiter": task.iteration_limit(STEP_LIMIT)} | self.options

        def converged(state: Any) -> bool:
            """SciPy's own test, on `gtol`, passes while the barrier parameter is still large."""
            errors = state.optimality, state.constr_violation, state.get("barrier_parameter", 0.0)
            return bool(np.max(errors) <= task.tolerance)

        answer = _minimize(
            task,
            task.x0,
            converged,
            method="trust-constr",
            hess=lambda x: zero if constrained else task.hessian(x, np.zeros(task.m), 1.0),
            constraints=[constraint] if constrained else [],
            options=options,
        )
        statuses: dict[int, Status] = {0: "iteration_limit", 1: "converged", 2: "converged"}
        status = "converged" if converged(answer) else statuses.get(answer.status, "stalled")
        y = answer.v[0] if constrained else np.zeros(task.m)
        return _result(task, answer, status, multipliers=y)
