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

# Uno's codes for the type of an option.
_NO_SUCH_OPTION = -1
_INTEGER = 0
_DOUBLE = 1
_BOOL = 2
_STRING = 3

_OPTION_TYPES: dict[int, tuple[str, tuple[type, ...]]] = {
    _INTEGER: ("an integer", (int,)),
    _DOUBLE: ("a number", (int, float)),
    _BOOL: ("true or false", (bool,)),
    _STRING: ("a word", (str,)),
}
"""For each type of option, its description in a message and the Python types that it takes."""

_ENDINGS: dict[str, Status] = {
    "feasible KKT point": "converged",
    "feasible FJ point": "stalled",
    "infeasible stationary point": "infeasible",
    "small step": "stalled",
    "unbounded problem": "unbounded",
}
"""Our status for the last words of Uno's `return_status`. Only that text tells these apart: CasADi's code does not."""

_WARM_BARRIER = {
    "barrier_initial_parameter": 1e-6,
    "barrier_push_variable_to_interior_k1": 1e-6,
    "barrier_push_variable_to_interior_k2": 1e-6,
}
"""The options of a warm run with the preset `ipopt`, which would else push the start far from its bounds."""


class Uno(SecondOrderBaseline, CasadiSolver):
    """Uno, by Vanaret and Leyffer, as a trust-region funnel SQP method by default. Takes Uno's own options."""

    preset: Literal["filtersqp", "ipopt", "funnelsqp", "filterslp"] = Field("funnelsqp", description="Uno's preset.")

    _plugin = "uno"
    takes_multipliers: ClassVar[bool] = False  # CasADi does not pass them on

    @property
    def options(self) -> dict[str, Any]:
        options = {}
        for key, value in super().options.items():
            name = _spelling(key)
            options[name] = float(value) if _option_type(name) == _DOUBLE else value
        return options

    def check(self) -> None:
        """Check the names and the types of the options, since Uno would ignore a misspelt one in silence."""
        super().check()
        for key, value in super().options.items():
            kind = _option_type(_spelling(key))
            if kind == _NO_SUCH_OPTION:
                raise SettingError(f"unknown Uno option {shorten(key)}", (key,))
            if kind in _OPTION_TYPES:
                description, python_types = _OPTION_TYPES[kind]
                if type(value) not in python_types:
                    raise SettingError(f"{key}: must be {description}, not {shorten(value)}", (key,))

    def prepare(self, task: Task) -> Callable[[], Result]:
        task.choose_hessian(self.hessian)
        return super().prepare(task)

    def _default_options(self, task: Task) -> dict[str, Any]:
        options = {
            "preset": self.preset,
            "logger": "SILENT",
            "primal_tolerance": task.tolerance,
            "dual_tolerance": task.tolerance,
            "max_iterations": task.iteration_limit(STEP_LIMIT),
        }
        if math.isfinite(task.seconds):
            options["time_limit"] = float(task.seconds)
        if task.is_warm and self.preset == "ipopt":
            options |= _WARM_BARRIER
        return options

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

    def _status(self, stats: Stats, task: Task) -> Status:
        for words, status in _ENDINGS.items():
            if stats["return_status"].endswith(words):
                return status

        code = stats["unified_return_status"].removeprefix("SOLVER_RET_")
        if code == "LIMITED":
            max_iterations = self._all_options(task)["max_iterations"]
            return "iteration_limit" if stats["iter_count"] >= max_iterations else "time_limit"
        return "error" if code == "NAN" else "stalled"


@cache
def _option_type(name: str) -> int | None:
    """Return Uno's code for the type of an option, or None if its library cannot be asked."""
    try:
        path = next(Path(casadi.__file__).parent.glob("libuno.[sd]*"))  # .so, .dylib or .dll
        library = ctypes.CDLL(str(path))
        library.uno_create_solver.restype = ctypes.c_void_p
        solver = ctypes.c_void_p(library.uno_create_solver())
        kind = library.uno_get_solver_option_type(solver, name.encode())
        library.uno_destroy_solver(solver)
    except (OSError, StopIteration, AttributeError):
        return None
    return int(kind)


def _spelling(folded: str) -> str:
    """Return Uno's spelling of an option. Some begin with an abbreviation in capitals, as `TR_radius` does."""
    first, _, rest = folded.partition("_")
    with_capitals = f"{first.upper()}_{rest}"
    return with_capitals if _option_type(with_capitals) in _OPTION_TYPES else folded


class _Quiet(Observer):
    """Drops what is printed during the solve, if `quiet` is true.

    Whatever the logger is set to, Uno prints a line for each fixed variable, and CasADi warns of a failure.
    """

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet

    def solving(self) -> AbstractContextManager[Any]:
        return printing_to() if self._quiet else nullcontext()


class _Recorder(_Quiet):
    """Passes Uno's iterates to the task's trace.

    CasADi passes on none of them. They are the points at which Uno asks for curvature, and its answer. Where it asks
    for no curvature, as for a linear program, they are the points at which it takes gradients.
    """

    def __init__(self, task: Task, relay: ErrorRelay, quiet: bool) -> None:
        super().__init__(quiet)
        self._task = task
        self._has_asked_for_curvature = False
        self._last_point: Vector | None = None

        # A product with the Hessian is a derivative of `nlp_grad_l`, and so calls the derivative of its watcher.
        scalar = casadi.Sparsity.dense(1)
        row = casadi.Sparsity.dense(1, task.n)
        self._product_watcher = Callback(self._at_curvature, relay, input_sizes=[task.n], output=row)
        curvature_watcher = Callback(
            self._at_curvature,
            relay,
            input_sizes=[task.n],
            output=scalar,
            derivative=self._product_watcher,
        )
        self._watchers = {
            "nlp_hess_l": curvature_watcher,
            "nlp_grad_l": curvature_watcher,
            "nlp_grad_f": Callback(self._at_gradient, relay, input_sizes=[task.n], output=scalar),
        }

    def attach(self, build: Callable[..., Any]) -> Any:
        unwatched = build()
        cache = {name: watched(unwatched.get_function(name), watcher) for name, watcher in self._watchers.items()}
        return build(cache=cache)

    def finish(self, x: Vector, stats: Stats) -> Stats:
        self._record(x)
        return stats

    def _record(self, x: Vector) -> None:
        """Record x if it is a new point. The first is the start, which the trace has already."""
        if self._last_point is not None and not np.array_equal(x, self._last_point):
            self._task.record(x)
        self._last_point = x

    def _at_curvature(self, x: Vector) -> float:
        self._has_asked_for_curvature = True
        self._record(x)
        return 0.0

    def _at_gradient(self, x: Vector) -> float:
        if not self._has_asked_for_curvature:
            self._record(x)
        return 0.0
