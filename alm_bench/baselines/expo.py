"""EXPO, the exponential penalty method of GALAHAD."""

import math
import os
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np

from alm_bench.arrays import Indices, Vector, clip
from alm_bench.baselines.baseline import ErrorRelay, SecondOrderBaseline, flattened, record_start
from alm_bench.baselines.fixed_patterns import fixed_patterns
from alm_bench.baselines.native_output import IterationLog, printing_to
from alm_bench.errors import require_extra, shorten
from alm_bench.model.result import OUT_OF_TIME, Result, Stop
from alm_bench.model.settings import SettingError, fold
from alm_bench.model.task import Task

_ENDINGS: dict[int, Stop] = {
    0: ("converged", ""),
    -1: ("memory_limit", "GALAHAD ran out of memory"),
    -7: ("unbounded", "the objective fell below obj_unbounded"),
    -18: ("iteration_limit", "max_it or max_eval was reached"),
    -19: OUT_OF_TIME,
}
"""Our status and message for GALAHAD's status. With any other, EXPO has stalled."""

_ITERATION = r"^ *\d+ +(?:\S+ +){5}(\d+) +-?\d+ +\S+$"
"""The line that EXPO prints for an iteration: its number, f, three errors, μ, the inner iterations, their status and
the time."""

_NO_TIME_LIMIT = -1.0
"""The `clock_time_limit` that stands for no limit."""


class Expo(SecondOrderBaseline):
    """GALAHAD's EXPO, an exponential penalty method with a trust-region inner solver. Takes EXPO's own options."""

    packages = ("galahad-optrove",)

    @property
    def options(self) -> dict[str, Any]:
        return {fold(key): value for key, value in flattened(self.model_extra or {}).items()}

    def check(self) -> None:
        require_extra("galahad", "galahad", "expo", package="galahad-optrove")
        defaults = _galahad_defaults()
        self._check_names(list(defaults))
        for key, value in self.options.items():
            default = defaults[key]
            has_same_type = type(value) is type(default)
            is_int_for_float = type(value) is int and type(default) is float
            if not (has_same_type or is_int_for_float):
                raise SettingError(f"{key}: must be like {default!r}, not {shorten(value)}", (key,))

    def prepare(self, task: Task) -> Callable[[], Result]:
        task.choose_hessian(self.hessian)
        options = _for_galahad(self._default_options(task) | self.options)
        return _Solve(task, options).run

    def _default_options(self, task: Task) -> dict[str, Any]:
        """Return our settings, which the user's options override."""
        seconds = task.seconds if math.isfinite(task.seconds) else _NO_TIME_LIMIT
        return {
            "stop_abs_p": task.tolerance,
            "stop_abs_c": task.tolerance,
            "stop_abs_d": 100 * task.tolerance,  # the dual error seldom reaches the tolerance itself
            "max_it": task.iteration_limit(25),  # μ halves each time, and once it is tiny EXPO may never return
            "print_level": 1,  # the only account of the iterations
            "try_advanced_start": -1,  # these two gain nothing, and can lose the multipliers
            "try_sqp_start": -1,
            "clock_time_limit": seconds,
            "alive_unit": 0,  # no file ALIVE.d in the user's folder
            "tru_options.stop_g_absolute": 10 * task.tolerance,
            "tru_options.norm": -1,  # Euclidean
            "tru_options.initial_radius": 1.0,
            "tru_options.clock_time_limit": seconds,
            "tru_options.alive_unit": 0,
            "ssls_options.symmetric_linear_solver": "sytr",  # the default crashes unless OpenMP is set up for it
        }


@cache
def _library() -> Any:
    """Import GALAHAD's module for EXPO, with Fortran's output unbuffered, or its warnings come out at the exit."""
    with patch.dict(os.environ, GFORTRAN_UNBUFFERED_PRECONNECTED="y"):
        from galahad import expo
    return expo


@cache
def _galahad_defaults() -> dict[str, Any]:
    """Return GALAHAD's default for each of EXPO's options, under names such as ``group.option``."""
    with printing_to():
        return flattened(_library().initialize())


def _for_galahad(flat_options: dict[str, Any]) -> dict[str, Any]:
    """Return the options as GALAHAD takes them: nested in their groups, and each of the type of its default."""
    nested: dict[str, Any] = {}
    for key, value in flat_options.items():
        *group_names, name = key.split(".")
        group = nested
        for group_name in group_names:
            group = group.setdefault(group_name, {})
        kind = type(_galahad_defaults()[key])
        group[name] = kind(value)
    return nested


class _Solve:
    """One solve of a task by EXPO, with the functions that EXPO calls."""

    def __init__(self, task: Task, options: dict[str, Any]) -> None:
        self._task = task
        self._options = options
        self._relay = ErrorRelay()
        self._log = IterationLog(_ITERATION)
        self._jacobian, self._hessian = fixed_patterns(task)
        self._in_lower_triangle = self._hessian.rows >= self._hessian.columns

    def run(self) -> Result:
        """Solve the task."""
        task = self._task
        expo = _library()
        record_start(task)
        f, c = task.values(task.x0)
        if not np.isfinite(np.append(f, c)).all():
            return Result(task.x0, "error", message="the functions are not defined at the start")

        with self._log.capturing(), warnings.catch_warnings(action="ignore"):
            expo.initialize()
            try:
                x, y, z, *_ = self._load_and_solve(expo)
                code = expo.information()["status"]
            finally:
                expo.terminate()
        self._relay.raise_error()

        task.record(x)
        status, message = _ENDINGS.get(code, ("stalled", f"GALAHAD's status is {code}"))
        return Result(
            x,
            status,
            message=message,
            multipliers=y,
            bound_multipliers=z,
            outer_iterations=len(self._log.inner_iterations),
            inner_iterations=sum(self._log.inner_iterations),
        )

    def _load_and_solve(self, expo: Any) -> tuple[Vector, ...]:
        """Give EXPO the patterns, the options and the functions, and return its answer, which begins with x, y, z."""
        task = self._task
        hessian_rows = self._hessian.rows[self._in_lower_triangle]
        hessian_columns = self._hessian.columns[self._in_lower_triangle]
        jacobian_storage = _coordinate_storage(self._jacobian.rows, self._jacobian.columns)
        hessian_storage = _coordinate_storage(hessian_rows, hessian_columns)
        expo.load(task.n, task.m, *jacobian_storage, *hessian_storage, self._options)

        jacobian_size = self._jacobian.rows.size
        hessian_size = hessian_rows.size
        feasible_c = clip(np.zeros(task.m), task.cl, task.cu)
        return expo.solve(
            task.n,
            task.m,
            jacobian_size,
            hessian_size,
            task.cl,
            task.cu,
            task.xl,
            task.xu,
            task.x0.copy(),
            self._guarded(self._values, after_error=(0.0, feasible_c)),
            self._guarded(self._gradients, after_error=(np.zeros(task.n), np.zeros(jacobian_size))),
            self._guarded(self._hessian_entries, after_error=np.zeros(hessian_size)),
        )

    def _guarded(self, function: Callable[..., Any], after_error: Any) -> Callable[..., Any]:
        """Wrap a function for EXPO, so that it returns `after_error` once any call has raised.

        EXPO may never return from a failed evaluation, so after one it is given a flat problem to finish.
        """

        def call(*arguments: Vector) -> Any:
            copies = [np.copy(argument) for argument in arguments]  # EXPO passes views of its own arrays
            value = self._relay.call(function, *copies)
            return after_error if value is None else value

        return call

    def _values(self, x: Vector) -> tuple[float, Vector]:
        if self._task.tracing and self._log.read_new_iterations() > 0:  # a subproblem begins where the last one ended
            self._task.record(x)
        return self._task.values(x)

    def _gradients(self, x: Vector) -> tuple[Vector, Vector]:
        gradient, jacobian = self._task.gradients(x)
        return gradient, self._jacobian.entries(jacobian)

    def _hessian_entries(self, x: Vector, y: Vector) -> Vector:
        """Return the lower triangle of the Hessian of f − yᵀc. EXPO asks for that, though its answer has our sign."""
        hessian = self._task.hessian(x, -y)
        return self._hessian.entries(hessian)[self._in_lower_triangle]


def _coordinate_storage(rows: Indices, columns: Indices) -> list[Any]:
    """Return the arguments that describe a pattern to GALAHAD: scheme, size, rows, columns, and unused pointers."""
    return ["coordinate", rows.size, rows.astype(np.int64), columns.astype(np.int64), None]
