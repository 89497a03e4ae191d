"""What the adapters share."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from pydantic import ConfigDict, Field

from alm_bench.arrays import Vector, dense
from alm_bench.errors import unknown
from alm_bench.model.approximations import HessianKind
from alm_bench.model.result import Result
from alm_bench.model.settings import SettingError, fold
from alm_bench.model.solver import Solver
from alm_bench.model.task import Task


class Baseline(Solver):
    """Parameters that are not fields are passed to the solver as its own options."""

    model_config = ConfigDict(extra="allow")
    takes_multipliers: ClassVar[bool] = False

    @property
    def options(self) -> dict[str, Any]:
        return {fold(key): value for key, value in (self.model_extra or {}).items()}

    def solve(self, task: Task) -> Result:
        """An adapter overrides either this or `prepare`."""
        return self.prepare(task)()

    def _check_names(self, valid: list[str]) -> None:
        for key in self.options:
            if key not in valid:
                raise SettingError(unknown("parameter", key, [*type(self).model_fields, *valid]), (key,))


class SecondOrderBaseline(Baseline):
    hessian: HessianKind = Field("exact", description="`quasi-newton` does without the problem's second derivatives.")


def flattened(options: dict[str, Any]) -> dict[str, Any]:
    """Options in groups, under names such as ``group.option``."""
    flat: dict[str, Any] = {}
    for key, value in options.items():
        flat |= {f"{key}.{k}": v for k, v in flattened(value).items()} if isinstance(value, dict) else {key: value}
    return flat


def record_start(task: Task) -> None:
    """A solver's first record is its start, and each further one is an iteration."""
    task.record(task.x0, np.zeros(task.m))


class ErrorRelay:
    """Carries an exception of the user's code past a solver that would print it, swallow it or go on."""

    def __init__(self) -> None:
        self.error: BaseException | None = None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The function's value, or None once any call has raised."""
        if self.error is None:
            try:
                return function(*arguments)
            except BaseException as error:
                self.error = error
        return None

    def raise_error(self) -> None:
        if self.error is not None:
            raise self.error


class OneSided:
    """The constraints as h = 0 or as g ≤ 0, for solvers that take no ranges."""

    def __init__(self, task: Task, equalities: bool) -> None:
        self.task = task
        equal = task.cl == task.cu
        lower = np.flatnonzero(np.zeros(task.m, bool) if equalities else ~equal & np.isfinite(task.cl))
        upper = np.flatnonzero(equal if equalities else ~equal & np.isfinite(task.cu))
        self.index = np.concatenate([lower, upper])
        self.sign = np.repeat([-1.0, 1.0], [lower.size, upper.size])
        self.limit = np.concatenate([task.cl[lower], task.cu[upper]])
        self.count = self.index.size

    def values(self, x: Vector) -> Vector:
        return self.sign * (self.task.values(x)[1][self.index] - self.limit)

    def jacobian(self, x: Vector) -> Vector:
        return self.sign[:, None] * dense(self.task.gradients(x)[1])[self.index]

    def multipliers(self, of_rows: Vector) -> Vector:
        """Their share of the problem's y."""
        return np.bincount(self.index, self.sign * of_rows, self.task.m).astype(float)
