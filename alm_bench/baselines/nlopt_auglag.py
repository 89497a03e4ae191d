"""The augmented Lagrangian method of NLopt (Johnson), after Birgin and Martínez."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from pydantic import Field

from alm_bench.arrays import Vector, clip
from alm_bench.baselines.baseline import Baseline, ErrorRelay, OneSided, record_start
from alm_bench.errors import require_extra
from alm_bench.model.result import OUT_OF_TIME, Result, Stop
from alm_bench.model.task import Task

_NO_TIME_LIMIT = 0.0
"""The `maxtime` that stands for no limit."""


class NloptAuglag(Baseline):
    """NLopt's AUGLAG, with a gradient method of NLopt's for the subproblems."""

    local: Literal["lbfgs", "tnewton-precond-restart", "var2", "mma", "slsqp"] = Field(
        "tnewton-precond-restart", description="The algorithm for the subproblems."
    )
    xtol_rel: float | None = Field(None, ge=0, description="Stop at this relative step; by default tolerance/100.")
    ftol_rel: float = Field(1e-15, ge=0, description="Stop at this relative change in f; 0 is off.")
    maxeval: int = Field(100_000, gt=0, description="The most function evaluations.")

    packages = ("nlopt",)

    def check(self) -> None:
        require_extra("nlopt", "nlopt", "nlopt-auglag")
        self._check_names([])

    def prepare(self, task: Task) -> Callable[[], Result]:
        optimizer = self._optimizer(task)
        relay = ErrorRelay()
        start = clip(task.x0, task.xl, task.xu)
        iterations = 0

        def objective(x: Vector, gradient: Vector) -> float:
            """Return f, and fill in the gradient unless it is empty.

            NLopt has no callback, but asks for f alone at the end of each subproblem (its SLSQP, oftener).
            """
            nonlocal iterations
            if gradient.size:
                gradient[:] = task.gradients(x)[0]
            elif task.gradient_evaluations > 0:
                iterations += 1
                task.record(x)
            return task.values(x)[0]

        optimizer.set_min_objective(_guarded(objective, relay, optimizer))
        h = OneSided.equalities(task)
        if h.count:
            equalities = _guarded(_in_place(h), relay, optimizer)
            optimizer.add_equality_mconstraint(equalities, np.full(h.count, task.tolerance))
        g = OneSided.inequalities(task)
        if g.count:
            inequalities = _guarded(_in_place(g), relay, optimizer)
            optimizer.add_inequality_mconstraint(inequalities, np.full(g.count, task.tolerance))

        def run() -> Result:
            record_start(task)
            x = optimizer.optimize(start)
            relay.raise_error()
            status, message = _ending(optimizer.last_optimize_result())
            return Result(x, status, message=message, outer_iterations=None if self.local == "slsqp" else iterations)

        return run

    def _optimizer(self, task: Task) -> Any:
        """Return AUGLAG with its inner solver, its tolerances, its limits and the bounds, but no functions yet."""
        import nlopt

        xtol_rel = task.tolerance / 100 if self.xtol_rel is None else self.xtol_rel
        algorithm = getattr(nlopt, "LD_" + self.local.upper().replace("-", "_"))
        inner = nlopt.opt(algorithm, task.n)
        inner.set_xtol_rel(xtol_rel)
        inner.set_ftol_rel(self.ftol_rel)

        outer = nlopt.opt(nlopt.AUGLAG, task.n)
        outer.set_xtol_rel(xtol_rel)
        outer.set_ftol_rel(self.ftol_rel)
        outer.set_local_optimizer(inner)
        outer.set_lower_bounds(task.xl)
        outer.set_upper_bounds(task.xu)
        outer.set_maxeval(self.maxeval)
        outer.set_maxtime(task.seconds if math.isfinite(task.seconds) else _NO_TIME_LIMIT)
        outer.set_exceptions_enabled(False)  # so that a failure still returns its point
        return outer


def _guarded(function: Callable[..., float], relay: ErrorRelay, optimizer: Any) -> Callable[..., float]:
    """Wrap a function for NLopt, so that an exception goes to the relay and stops the optimizer."""

    def call(*arguments: Vector) -> float:
        value = relay.call(function, *arguments)
        if value is None:
            optimizer.force_stop()
            return math.nan
        return value

    return call


def _in_place(rows: OneSided) -> Callable[..., float]:
    """Return NLopt's function for the rows, which fills in their values, and their Jacobian unless it is empty."""

    def evaluate(values: Vector, x: Vector, jacobian: Vector) -> float:
        values[:] = rows.values(x)
        if jacobian.size:
            jacobian[:] = rows.jacobian(x)
        return 0.0  # NLopt does not read it, but None would stand for an error

    return evaluate


def _ending(code: int) -> Stop:
    """Return our status and message for NLopt's result code."""
    import nlopt

    endings: dict[int, Stop] = {
        nlopt.MAXEVAL_REACHED: ("iteration_limit", "maxeval was reached"),
        nlopt.MAXTIME_REACHED: OUT_OF_TIME,
        nlopt.ROUNDOFF_LIMITED: ("stalled", "rounding errors limited the progress"),
        nlopt.OUT_OF_MEMORY: ("memory_limit", "NLopt ran out of memory"),
    }
    if code in endings:
        return endings[code]
    if code > 0:
        return "converged", ""
    return "stalled", f"NLopt failed with code {code}"
