"""Uno (Vanaret and Leyffer), from the CasADi wheel."""

import ctypes
import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Literal

import casadi
import numpy as np
from pydantic import Field

from alm_bench.arrays import Vector
from alm_bench.baselines.baseline import ErrorRelay, SecondOrderBaseline
from alm_bench.baselines.casadi_callbacks import Callback, SymbolicView
from alm_bench.baselines.casadi_solver import (
    CasadiSolver,
    Observer,
    Stats,
    View,
    function,
    hessian_of,
    symbols,
    watched,
)
from alm_bench.baselines.native_output import printing_to
from alm_bench.errors import shorten
from alm_bench.model.result import Result, Status
from alm_bench.model.settings import SettingError
from alm_bench.model.task import STEP_LIMIT, Task

_OPTION_TYPES: dict[int, tuple[str, tuple[type, ...]]] = {
    0: ("an integer", (int,)),
    1: ("a number", (int, float)),
    2: ("true or false", (bool,)),
    3: ("a word", (str,)),
}
_ENDINGS: dict[str, Status] = {
    "feasible KKT point": "converged",
    "feasible FJ point": "stalled",
    "infeasible stationary point": "infeasible",
    "small step": "stalled",
    "unbounded problem": "unbounded",
}
"""By the last words of `return_status`. CasADi's unified status does not tell these apart."""
_WARM_BARRIER = dict.fromkeys(
    ("barrier_initial_parameter", "barrier_push_variable_to_interior_k1", "barrier_push_variable_to_interior_k2"), 1e-6
)


@cache
def _option_type(name: str) -> int | None:
    """Uno's code for the option's type: −1 for an unknown option, None if the library cannot be asked."""
    try:
        library = ctypes.CDLL(str(next(Path(casadi.__file__).parent.glob("libuno.[sd]*"))))
        library.uno_create_solver.restype = ctypes.c_void_p
        solver = ctypes.c_void_p(library.uno_create_solver())
        kind = library.uno_get_solver_option_type(solver, name.encode())
        library.uno_destroy_solver(solver)
    except (OSError, StopIteration, AttributeError):
        return None
    return int(kind)


def _spelling(folded: str) -> str:
    """Some of Uno's options begin with an abbreviation in capitals, as `TR_radius` does."""
    first, _, rest = folded.partition("_")
    capitals = f"{first.upper()}_{rest}"
    return capitals if _option_type(capitals) in _OPTION_TYPES else folded


class _Quiet(Observer):
    """Whatever the logger is set to, Uno prints a line for each fixed variable, and CasADi warns of a failure."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet

    def solving(self) -> AbstractContextManager[Any]:
        return printing_to() if self._quiet else nullcontext()


class _Recorder(_Quiet):
    """CasADi passes on none of Uno's iterates. They are the points at which it asks for curvature, and its answer.

    Where it asks for none, as for a linear program, they are the points at which it takes gradients.
    """

    def __init__(self, task: Task, relay: ErrorRelay, quiet: bool) -> None:
        super().__init__(quiet)
        self._task, self._curved = task, False
        self._last: Vector | None = None
        shape = casadi.Sparsity.dense
        self._of_products = Callback(self._at_curvature, [task.n], shape(1, task.n), relay)
        of_curvature = Callback(self._at_curvature, [task.n], shape(1), relay, self._of_products)
        self._watchers = dict.fromkeys(["nlp_hess_l", "nlp_grad_l"], of_curvature)
        self._watchers["nlp_grad_f"] = Callback(self._at_gradient, [task.n], shape(1), relay)

    def attach(self, build: Callable[..., Any]) -> Any:
        plain = build()
        return build({name: watched(plain.get_function(name), watcher) for name, watcher in self._watchers.items()})

    def finish(self, x: Vector, stats: Stats) -> Stats:
        self._record(x)
        return stats

    def _record(self, x: Vector) -> float:
        if self._last is not None and not np.array_equal(x, self._last):
            self._task.record(x)
        self._last = x
        return 0.0

    def _at_curvature(self, x: Vector) -> float:
        self._curved = True
        return self._record(x)

    def _at_gradient(self, x: Vector) -> float:
        return 0.0 if self._curved else self._record(x)


class Uno(SecondOrderBaseline, CasadiSolver):
    """Uno, by Vanaret and Leyffer, as a trust-region funnel SQP method by default. Takes Uno's own options."""

    preset: Literal["filtersqp", "ipopt", "funnelsqp", "filterslp"] = Field("funnelsqp", description="Uno's preset.")

    _plugin = "uno"
    takes_multipliers: ClassVar[bool] = False  # CasADi does not pass them on

    @property
    def options(self) -> dict[str, Any]:
        spelled = {_spelling(key): value for key, value in super().options.items()}
        return {key: float(value) if _option_type(key) == 1 else value for key, value in spelled.items()}

    def prepare(self, task: Task) -> Callable[[], Result]:
        task.choose_hessian(self.hessian)
        return super().prepare(task)

    def _functions(self, view: View) -> list[Any]:
        inputs = symbols(view)
        functions = [
            function("nlp_grad_f", inputs, grad_f_x=view.gradient_expression),
            function("nlp_jac_g", inputs, jac_g_x=view.jacobian_expression),
            hessian_of(view),
        ]
        if isinstance(view, SymbolicView):  # CasADi differentiates this for Uno's products with the Hessian
            inputs = symbols(view, lam_f=1, lam_g=view.c.numel())
            gradient = view.lagrangian_gradient(view.x, inputs["lam_f"], inputs["lam_g"])
            functions.append(function("nlp_grad_l", inputs, grad_gamma_x=gradient))
        return functions

    def _observer(self, task: Task, relay: ErrorRelay) -> Observer:
        quiet = "logger" not in self.options
        return _Recorder(task, relay, quiet) if task.tracing else _Quiet(quiet)

    def _own_options(self, task: Task) -> dict[str, Any]:
        own = {
            "preset": self.preset,
            "logger": "SILENT",
            "primal_tolerance": task.tolerance,
            "dual_tolerance": task.tolerance,
            "max_iterations": task.iteration_limit(STEP_LIMIT),
        } | ({"time_limit": float(task.seconds)} if math.isfinite(task.seconds) else {})
        return own | (_WARM_BARRIER if task.is_warm and self.preset == "ipopt" else {})

    def _status(self, stats: Stats, task: Task) -> Status:
        for words, status in _ENDINGS.items():
            if stats["return_status"].endswith(words):
                return status
        unified = stats["unified_return_status"].removeprefix("SOLVER_RET_")
        if unified == "LIMITED":
            limit = (self._own_options(task) | self.options)["max_iterations"]
            return "iteration_limit" if stats["iter_count"] >= limit else "time_limit"
        return "error" if unified == "NAN" else "stalled"

    def check(self) -> None:
        """Uno would ignore a misspelt option in silence."""
        super().check()
        for key, value in super().options.items():
            kind = _option_type(_spelling(key))
            if kind == -1:
                raise SettingError(f"unknown Uno option {shorten(key)}", (key,))
            if kind in _OPTION_TYPES and type(value) not in _OPTION_TYPES[kind][1]:
                raise SettingError(f"{key}: must be {_OPTION_TYPES[kind][0]}, not {shorten(value)}", (key,))
