"""What the adapters share: their base classes, and help with options, errors and constraints."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from pydantic import ConfigDict, Field

from alm_bench.arrays import Indices, Vector, dense
from alm_bench.errors import unknown
from alm_bench.model.approximations import HessianKind
from alm_bench.model.result import Result
from alm_bench.model.settings import SettingError, fold
from alm_bench.model.solver import Solver
from alm_bench.model.task import Task


class Baseline(Solver):
    """An adapter to an outside solver. It overrides either `solve` or `prepare`.

    Parameters that are not fields are passed to the solver as its own options.
    """

    model_config = ConfigDict(extra="allow")
    takes_multipliers: ClassVar[bool] = False

    @property
    def options(self) -> dict[str, Any]:
        """The solver's own options that the user has set, in the form in which the solver takes them."""
        return {fold(key): value for key, value in (self.model_extra or {}).items()}

    def solve(self, task: Task) -> Result:
        run = self.prepare(task)
        return run()

    def _check_names(self, valid: list[str]) -> None:
        """Raise a `SettingError` if the user has set an option that is not among the `valid` ones."""
        for key in self.options:
            if key not in valid:
                raise SettingError(unknown("parameter", key, [*type(self).model_fields, *valid]), (key,))


class SecondOrderBaseline(Baseline):
    """An adapter to a solver that uses the Hessian of the Lagrangian."""

    hessian: HessianKind = Field("exact", description="`quasi-newton` does without the problem's second derivatives.")


def flattened(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with those of nested groups under names such as ``group.option``."""
    flat: dict[str, Any] = {}
    for key, value in options.items():
        if isinstance(value, dict):
            for inner_key, inner_value in flattened(value).items():
                flat[f"{key}.{inner_key}"] = inner_value
        else:
            flat[key] = value
    return flat


def record_start(task: Task) -> None:
    """Put the start in the task's trace. A solver's first record is its start, and each further one is an iteration."""
    task.record(task.x0, np.zeros(task.m))


class ErrorRelay:
    """Carries an exception of the user's code past a solver that would print it, swallow it or go on."""

    def __init__(self) -> None:
        self.error: BaseException | None = None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call the function and return its value. Once any call has raised, call nothing and return None."""
        if self.error is not None:
            return None
        try:
            return function(*arguments)
        except BaseException as error:
            self.error = error
            return None

    def raise_error(self) -> None:
        """Raise the exception that a call has raised, if any has."""
        if self.error is not None:
            raise self.error


class OneSided:
    """Some of a task's constraints as h = 0 or as g ≤ 0, for solvers that take no ranges.

    The rows are cl − c for the constraints `lower`, and then c − cu for the constraints `upper`.
    """

    def __init__(self, task: Task, lower: Indices, upper: Indices) -> None:
        self.task = task
        self.index = np.concatenate([lower, upper])
        self.sign = np.repeat([-1.0, 1.0], [lower.size, upper.size])
        self.limit = np.concatenate([task.cl[lower], task.cu[upper]])
        self.count = self.index.size

    @classmethod
    def equalities(cls, task: Task) -> "OneSided":
        """Return the equality constraints as h = 0."""
        return cls(task, lower=np.array([], dtype=int), upper=np.flatnonzero(task.cl == task.cu))

    @classmethod
    def inequalities(cls, task: Task) -> "OneSided":
        """Return the other constraints as g ≤ 0, with a row for each finite limit."""
        is_inequality = task.cl != task.cu
        lower = np.flatnonzero(is_inequality & np.isfinite(task.cl))
        upper = np.flatnonzero(is_inequality & np.isfinite(task.cu))
        return cls(task, lower, upper)

    def values(self, x: Vector) -> Vector:
        """Evaluate the rows at x."""
        _, c = self.task.values(x)
        return self.sign * (c[self.index] - self.limit)

    def jacobian(self, x: Vector) -> Vector:
        """Evaluate the dense Jacobian of the rows at x."""
        _, jacobian = self.task.gradients(x)
        return self.sign[:, None] * dense(jacobian)[self.index]

    def multipliers(self, row_multipliers: Vector) -> Vector:
        """Return what the multipliers of these rows add to the problem's multipliers y."""
        return np.bincount(self.index, weights=self.sign * row_multipliers, minlength=self.task.m).astype(float)
