"""What a solver is handed: the counted problem, a start, a tolerance and a budget."""

import math
import time
from typing import Any

import numpy as np

from alm_bench.model.arrays import Vector
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.problem import Problem

STEP_LIMIT = 3000
"""For solvers whose iterations are single steps, when the user sets no limit. It is IPOPT's default."""


class Task(Evaluator):
    """One solve of minimise f(x) subject to cl ≤ c(x) ≤ cu and xl ≤ x ≤ xu, from `x0`.

    A maximisation arrives as the minimisation of −f.
    """

    def __init__(
        self,
        problem: Problem,
        x0: Vector | None = None,
        *,
        tolerance: float = 1e-8,
        seconds: float = math.inf,
        outer_iterations: int | None = None,
        trace: bool = False,
    ) -> None:
        super().__init__(problem)
        self.x0: Vector = np.array(problem.x0 if x0 is None else x0, dtype=float)
        self.tolerance = tolerance
        self.seconds = seconds
        self.tracing = trace
        self._outer_iterations = outer_iterations
        self._iterates: list[dict[str, Any]] = []
        self._deadline = time.perf_counter() + seconds

    def iteration_limit(self, default: int) -> int:
        """The user's limit on outer iterations, or the solver's `default` if none was set."""
        return default if self._outer_iterations is None else self._outer_iterations

    def out_of_time(self) -> bool:
        """Whether the solver should return its current point now."""
        return time.perf_counter() > self._deadline

    def record(self, x: Vector, multipliers: Vector | None = None, **more: Any) -> None:
        """Add an iterate to the trace, if one is kept. `more` takes numbers or vectors, such as `penalty`."""
        if self.tracing:
            row = {"x": x, "multipliers": multipliers, **more}
            self._iterates.append({key: np.copy(v) if np.ndim(v) else v for key, v in row.items()})


def start_clock(task: Task) -> float:
    """Start the time limit afresh, once set-up is over, and return the time."""
    now = time.perf_counter()
    task._deadline = now + task.seconds
    return now


def recorded_iterates(task: Task) -> list[dict[str, Any]]:
    """What the solver passed to `record`."""
    return task._iterates
