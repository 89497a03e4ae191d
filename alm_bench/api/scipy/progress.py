"""What SciPy's callbacks and results tell of a point, and the task that passes it to them."""

import inspect
import time
from collections.abc import Callable
from enum import Enum, auto
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from alm_bench.api.scipy.options import Options
from alm_bench.api.scipy.problem import Statement
from alm_bench.arrays import Vector
from alm_bench.model.task import Task
from alm_bench.verdict.kkt import Linearization


class Halted(Exception):
    """The callback asked to stop."""


class _Signature(Enum):
    """The ways in which SciPy calls a callback."""

    POINT = auto()
    """callback(x), as SLSQP does."""
    POINT_AND_STATE = auto()
    """callback(x, state), as trust-constr does."""
    INTERMEDIATE_RESULT = auto()
    """callback(intermediate_result=state), as both do."""


class Watched(Task):
    """A task that passes each iterate after the start to the user's callback, and prints it if asked to."""

    def __init__(self, statement: Statement, options: Options, callback: Callable[..., Any] | None) -> None:
        self._statement = statement
        self._callback = callback
        self._signature = None if callback is None else _signature_of(callback)
        self._verbose = options.verbosity > 1
        super().__init__(
            statement.problem,
            tolerance=options.tolerance,
            outer_iterations=options.iterations,
            trace=callback is not None or self._verbose,
        )
        self._began = time.perf_counter()
        self.last: Vector | None = None
        """The latest iterate."""
        self.iterations = 0

    def record(self, x: Vector, multipliers: Vector | None = None, **more: Any) -> None:
        """Pass an iterate on, and raise `Halted` if the callback asks to stop."""
        is_start = self.last is None
        self.last = np.array(x, dtype=float)
        if is_start:
            return
        self.iterations += 1

        state = None
        if self._verbose or self._signature is not _Signature.POINT:  # the state may cost evaluations
            state = self._state(self.last.copy(), multipliers, more)
            if self._verbose:
                _print_iteration(state)

        try:
            asks_to_stop = self._call_back(self.last.copy(), state)
        except StopIteration:
            asks_to_stop = True
        if asks_to_stop:
            raise Halted

    def _call_back(self, x: Vector, state: OptimizeResult | None) -> bool:
        """Call any callback, and return whether it asks to stop. As in trust-constr, one that gets the state can."""
        if self._callback is None:
            return False
        if self._signature is _Signature.POINT:
            self._callback(x)
            return False
        if self._signature is _Signature.POINT_AND_STATE:
            reply = self._callback(x, state)
        else:
            reply = self._callback(intermediate_result=state)
        return isinstance(reply, int | np.bool_) and bool(reply)

    def _state(self, x: Vector, y: Vector | None, more: dict[str, Any]) -> OptimizeResult:
        """Describe an iterate, with the gradients that the solver has used there."""
        f, c = self.values(x)
        gradient, jacobian = self._gradients_in_use(x)
        lower = np.append(self.cl, self.xl)
        upper = np.append(self.cu, self.xu)
        point = Linearization(f, gradient, jacobian, np.append(c, x), lower, upper)

        y = np.zeros(self.m) if y is None else np.asarray(y, dtype=float)
        state = self.described(point, point.with_bound_multipliers(y), self.iterations)
        state.constr_penalty = more.get("penalty", np.nan)
        state.barrier_parameter = more.get("barrier", np.nan)
        return state

    def described(self, point: Linearization, multipliers: Vector, iterations: int) -> OptimizeResult:
        """Describe a point by the fields of both of SciPy's methods.

        Those that mean nothing here are NaN or 0, so that code which prints them still runs.
        """
        objective, *constraints = self._statement.parts
        rows = [slice(part.rows.start - 1, part.rows.stop - 1) for part in constraints]  # without the row of f
        constr_nfev = [part.fun.calls for part in constraints]
        constr_njev = [part.jac.calls for part in constraints]
        constr_nhev = [part.hess.calls for part in constraints]
        if self._statement.has_bounds:  # trust-constr lists them as one more constraint
            rows.append(slice(self.m, None))
            constr_nfev.append(0)
            constr_njev.append(0)
            constr_nhev.append(0)

        return OptimizeResult(
            x=point.x.copy(),
            fun=point.objective,
            jac=point.gradient.copy(),
            grad=point.gradient.copy(),
            lagrangian_grad=point.residuals(multipliers)[0],
            optimality=point.optimality(multipliers),
            constr_violation=point.violation(),
            constr=[point.values[part_rows].copy() for part_rows in rows],
            v=[multipliers[part_rows].copy() for part_rows in rows],
            nit=iterations,
            niter=iterations,
            nfev=objective.fun.calls,
            njev=objective.jac.calls if objective.jac.function else self.gradient_evaluations,
            nhev=objective.hess.calls,
            constr_nfev=constr_nfev,
            constr_njev=constr_njev,
            constr_nhev=constr_nhev,
            execution_time=time.perf_counter() - self._began,
            status=None,
            cg_niter=0,
            cg_stop_cond=0,
            tr_radius=np.nan,
            constr_penalty=np.nan,
            barrier_parameter=np.nan,
            barrier_tolerance=np.nan,
        )


def _print_iteration(state: OptimizeResult) -> None:
    if state.nit == 1:
        print(f"{'nit':>5} {'nfev':>7} {'fun':>16} {'violation':>10} {'optimality':>10}")
    print(f"{state.nit:5} {state.nfev:7} {state.fun:16.8e} {state.constr_violation:10.2e} {state.optimality:10.2e}")


def _signature_of(callback: Callable[..., Any]) -> _Signature:
    """Tell from the parameters of a callback how it expects to be called."""
    try:
        signature = inspect.signature(callback)
    except (TypeError, ValueError):  # some built-in functions have none
        return _Signature.POINT

    names = list(signature.parameters)
    if names == ["intermediate_result"]:
        return _Signature.INTERMEDIATE_RESULT
    try:
        signature.bind(None)
    except TypeError:  # it needs more than one argument
        return _Signature.POINT_AND_STATE
    if len(names) > 1 and names[1] == "state":
        return _Signature.POINT_AND_STATE
    return _Signature.POINT
