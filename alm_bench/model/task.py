"""What a solver is handed: the counted problem, a start, a tolerance and a budget."""

import math
import time
from typing import Any, Literal

import numpy as np

from alm_bench.arrays import Mask, Matrix, Vector, clip, dense
from alm_bench.derivatives.differences.hessian import ColouredHessian
from alm_bench.derivatives.differences.stencil import STEP, Stencil, typical_sizes
from alm_bench.derivatives.quasi_newton import GradientSample, QuasiNewton
from alm_bench.model.evaluator import Evaluator, callables_of
from alm_bench.model.problem import Problem
from alm_bench.model.result import Result

HessianKind = Literal["exact", "quasi-newton"]

STEP_LIMIT = 3000
"""For solvers whose iterations are single steps, when the user sets no limit. It is IPOPT's default."""


class EvaluationLimit(BaseException):
    """Ends a solve that asks for one evaluation too many. It is no `Exception`, which a solver might catch."""


class Task(Evaluator):
    """One solve of minimise f(x) subject to cl ≤ c(x) ≤ cu and xl ≤ x ≤ xu, from `x0`.

    A maximisation arrives as the minimisation of −f.
    """

    _on_path = True

    def __init__(
        self,
        problem: Problem,
        x0: Vector | None = None,
        *,
        tolerance: float = 1e-8,
        seconds: float = math.inf,
        outer_iterations: int | None = None,
        trace: bool = False,
        y0: Vector | None = None,
        z0: Vector | None = None,
        max_evaluations: int | None = None,
    ) -> None:
        super().__init__(problem, x0 if y0 is None else None)
        self._start = clip(self.x0, self.xl, self.xu)
        if x0 is not None:
            self.x0 = np.array(x0, dtype=float)
        self._y0, self._z0 = (None if each is None else np.array(each, dtype=float) for each in (y0, z0))
        self._multipliers_read = False
        self.tolerance = tolerance
        self.seconds = seconds
        self.tracing = trace
        self._outer_iterations = outer_iterations
        self._max_evaluations, self._refused = max_evaluations or math.inf, False
        self._iterates: list[dict[str, Any]] = []
        self._deadline = time.perf_counter() + seconds
        self._secants: QuasiNewton | None = None
        self._coloured: ColouredHessian | None = None
        self._asked_at = clip(self.x0, self.xl, self.xu)
        self._estimate: Vector | None = None
        if (source := callables_of(self)) and source.functions.without_hessian.any():
            self._approximate(source.functions.without_hessian)

    @property
    def y0(self) -> Vector | None:
        """The constraints' multipliers of a warm start, for the Lagrangian f + yᵀc + zᵀx; otherwise None."""
        self._multipliers_read = True
        return self._y0

    @property
    def z0(self) -> Vector | None:
        """The bounds' multipliers of a warm start; otherwise None."""
        return self._z0

    @property
    def exact_hessian(self) -> bool:
        """False if `hessian` is built from the gradients, wholly or in part."""
        return not (self._secants or self._coloured)

    def choose_hessian(self, kind: HessianKind) -> None:
        """With ``quasi-newton``, do without the problem's second derivatives even if it has them."""
        if kind == "quasi-newton":
            self._approximate(np.ones(1 + self.m, dtype=bool))

    def hessian(self, x: Vector, y: Vector, sigma: float = 1.0) -> Matrix:
        """σ∇²f(x) + Σ yᵢ∇²cᵢ(x), or what stands in for it. Only the problem's own counts as a Hessian evaluation."""
        if self._coloured:
            return self._by_gradient_differences(self._coloured, np.asarray(x, dtype=float), y, sigma)
        if self._secants is None:
            return super().hessian(x, y, sigma)
        self._gradients_in_use(x)
        weights, source = np.append(sigma, y), callables_of(self)
        matrix, exact = self._secants.matrix(y, sigma), weights * ~self._secants.rows
        if source and source.functions.curvatures and exact.any():
            matrix += dense(super().hessian(x, exact[1:], exact[0]))
        if not self.sparse:
            return matrix
        full = self.patterns()[1]
        full.data[:] = matrix.ravel()
        return full

    def estimated_gradients(self, x: Vector) -> tuple[Vector, Matrix]:
        """`gradients`, or a free estimate where those cost differences and the values at x bear the estimate out.

        Asking twice in a row gives the real ones, which a solver must do before it stops or gives up on a step.
        """
        if not self._secants:
            return self.gradients(x)
        source = callables_of(self)
        if source and source.differenced[0] and not (source.functions.curvatures or self.sparse):
            step, self._asked_at = x - self._asked_at, x.copy()
            self._estimate = self._secants.extrapolated(x, np.append(*self.values(x)), step)
        return self._gradients_in_use(x)

    def _gradients_in_use(self, x: Vector) -> tuple[Vector, Matrix]:
        """The estimate, if the solver was last given one at x."""
        if self._estimate is None or not np.array_equal(x, self._asked_at):
            return self.gradients(x)
        return self._estimate[0].copy(), self._estimate[1:].copy()

    def _approximate(self, rows: Mask) -> None:
        """A secant update would fill a sparse Hessian, so that comes from a few differences of gradients."""
        if self.sparse and (pattern := self.patterns()[1]).nnz < self.n**2:
            self._coloured = ColouredHessian(pattern)
        else:
            self._secants = QuasiNewton(self._start, rows)
            if (source := callables_of(self)) and not source.functions.curvatures:
                source.predict = self._secants.change

    def _by_gradient_differences(self, coloured: ColouredHessian, x: Vector, y: Vector, sigma: float) -> Matrix:
        def summed(gradient: Vector, jacobian: Matrix) -> Vector:
            return sigma * gradient + jacobian.T @ y

        steps = Stencil.around(np.copy, x, x, self.xl, self.xu).steps(STEP / 10 * typical_sizes(x, self._start))
        return coloured.at(lambda at: summed(*self._new_gradients(at)), x, summed(*self.gradients(x)), steps)

    def _new_gradients(self, x: Vector) -> tuple[Vector, Matrix]:
        gradient, jacobian = super()._new_gradients(x)
        if self._secants:
            source = callables_of(self)
            self._secants.observe(
                GradientSample(x.copy(), gradient, jacobian, *(source.secant_extras(x) if source else ()))
            )
        return gradient, jacobian

    def _count(self, counter: str) -> None:
        if counter == "function_evaluations" and self._counts[counter] >= self._max_evaluations:
            self._refused = True
            raise EvaluationLimit
        super()._count(counter)

    def iteration_limit(self, default: int) -> int:
        """The user's limit on outer iterations, or the solver's `default` if none was set."""
        return default if self._outer_iterations is None else self._outer_iterations

    def out_of_time(self) -> bool:
        """Whether the solver should return its current point now."""
        return time.perf_counter() > self._deadline

    def record(self, x: Vector, multipliers: Vector | None = None, **more: Any) -> None:
        """Add an iterate to the trace, if one is kept. `more` takes numbers or vectors, such as `penalty`."""
        if self.tracing:
            row = {"x": x, "multipliers": multipliers, "function_evaluations": self.function_evaluations, **more}
            self._iterates.append({key: np.copy(v) if np.ndim(v) else v for key, v in row.items()})


def give_up_secants(task: Task) -> None:
    """From now on, take a small problem's missing Hessians by differences, and its gradients as the judge would."""
    if not (task._secants and (source := callables_of(task))):
        return
    missing = source.functions.without_hessian
    if missing[task._secants.rows].all() and source.hessian_cost(missing) <= source.hessian_budget:
        task._secants, task._estimate, task._gradients_at, source.on_path = None, None, b"", False


def start_clock(task: Task) -> float:
    """Start the time limit afresh, once set-up is over, and return the time."""
    now = time.perf_counter()
    task._deadline = now + task.seconds
    return now


def limits_evaluations(task: Task) -> bool:
    return math.isfinite(task._max_evaluations)


def past_evaluation_limit(task: Task) -> Result | None:
    """What replaces the result of a solver that wanted, or by its own count took, more evaluations than it may.

    The point is the last at which it asked for derivatives, since solvers do that at the points that they accept.
    """
    if not (task._refused or task.function_evaluations > task._max_evaluations):
        return None
    last = task._gradients_at or task._values_at
    message = f"the limit of {task._max_evaluations} function evaluations was reached"
    return Result(np.frombuffer(last) if last else task.x0, "evaluation_limit", message=message)


def cold_start(task: Task) -> Vector:
    """The start that gives the variables their sizes, within the bounds. For a warm start it is the problem's own.

    A solution tells no sizes: its zeros are numbers such as 1e-12.
    """
    return task._start.copy()


def is_warm(task: Task) -> bool:
    return task._y0 is not None


def ignored_multipliers(task: Task) -> bool:
    """Whether a warm start gave multipliers of constraints, and the solver never asked for them."""
    return is_warm(task) and task.m > 0 and not task._multipliers_read


def recorded_iterates(task: Task) -> list[dict[str, Any]]:
    """What the solver passed to `record`."""
    return task._iterates
