"""Counted evaluations of a problem, with derivatives as dense or sparse matrices."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from alm_bench.arrays import Matrix, Vector, copied
from alm_bench.derivatives.callable_source import HESSIAN_BUDGET, CallableSource
from alm_bench.derivatives.callables import Callables
from alm_bench.derivatives.graph_source import graph_source
from alm_bench.derivatives.source import Source, quicker_sparse
from alm_bench.model.problem import Problem, functions_of, private_copy

_COUNTERS = "function_evaluations", "gradient_evaluations", "hessian_evaluations"


class Evaluator:
    """Evaluates f, c and their derivatives as a minimisation, and counts.

    Asking twice in a row at one point costs, and counts, once. The limits and all that is returned are copies,
    which their receiver may change. The start `x0` gives differences the sizes of the variables.
    """

    _on_path: ClassVar[bool] = False
    """Whether the points come from an iteration, so that what was learnt at one serves the next."""

    def __init__(self, problem: Problem, x0: Vector | None = None) -> None:
        self._problem, self.n, self.m = problem, problem.n, problem.m
        self.x0: Vector = np.array(problem.x0 if x0 is None else x0, dtype=float)
        self.xl, self.xu, self.cl, self.cu = (each.copy() for each in (problem.xl, problem.xu, problem.cl, problem.cu))
        self.function_evaluations = self.gradient_evaluations = self.hessian_evaluations = 0
        self._counts = dict.fromkeys(_COUNTERS, 0)
        self._values_at = self._gradients_at = b""
        functions = functions_of(problem)
        self._source: Source
        if isinstance(functions, Callables):
            self._source = CallableSource(functions, self.x0, self.xl, self.xu, on_path=self._on_path)
        else:
            self._source = graph_source(functions, (self.xl == self.xu).tobytes(), False)
        self.sparse = self._source.sparse

    @cached_property
    def problem(self) -> Problem:
        """A copy, whose evaluations count too."""
        return private_copy(self._problem, self.values)

    @property
    def function_calls(self) -> int:
        """The real calls of the objective or the constraints, those for differences included."""
        return counts_of(self)["function_calls"]

    def values(self, x: Vector) -> tuple[float, Vector]:
        """f(x) and c(x): one function evaluation."""
        x = np.asarray(x, dtype=float)
        if (at := x.tobytes()) != self._values_at:
            self._count("function_evaluations")
            self._values = self._source.values(x)
            self._values_at = at
        return self._values[0], self._values[1].copy()

    def gradients(self, x: Vector) -> tuple[Vector, Matrix]:
        """∇f(x) and the m by n Jacobian: one gradient evaluation."""
        x = np.asarray(x, dtype=float)
        if (at := x.tobytes()) != self._gradients_at:
            self._gradients = self._new_gradients(x)
            self._gradients_at = at
        return self._gradients[0].copy(), copied(self._gradients[1])

    def hessian(self, x: Vector, y: Vector, sigma: float = 1.0) -> Matrix:
        """σ∇²f(x) + Σ yᵢ∇²cᵢ(x): one Hessian evaluation."""
        self._count("hessian_evaluations")
        return self._source.hessian(np.asarray(x, dtype=float), y, sigma)

    def patterns(self) -> tuple[Matrix, Matrix]:
        """The Jacobian and the Hessian with zero in each entry. Those of a user's sparse matrices may grow later."""
        return self._source.patterns()

    def _new_gradients(self, x: Vector) -> tuple[Vector, Matrix]:
        self._count("gradient_evaluations")
        return self._source.gradients(x)

    def _count(self, counter: str) -> None:
        self._counts[counter] += 1
        self.__dict__[counter] += 1


def counts_of(evaluator: Evaluator) -> dict[str, int]:
    """The counts to store. A solver may add to a public counter what it evaluated itself, but cannot lower one."""
    counts = {name: int(max(made, getattr(evaluator, name))) for name, made in evaluator._counts.items()}
    source = callables_of(evaluator)
    return counts | {"function_calls": max(counts["function_evaluations"], source.calls if source else 0)}


def choose_matrices_by_cost(evaluator: Evaluator) -> None:
    """For a solver that takes both kinds. Others are promised NumPy arrays on a small problem, however empty."""
    functions = functions_of(evaluator._problem)
    if not isinstance(functions, Callables) and quicker_sparse(0, evaluator.n + evaluator.m):
        evaluator._source = graph_source(functions, (evaluator.xl == evaluator.xu).tobytes(), True)
        evaluator.sparse, evaluator._gradients_at = evaluator._source.sparse, b""


def whole_hessian(evaluator: Evaluator, x: Vector, y: Vector) -> Matrix:
    """The Hessian, for the usual budget of differences even where a smaller one was set."""
    if (source := callables_of(evaluator)) is None:
        return evaluator.hessian(x, y)
    budget, source.hessian_budget = source.hessian_budget, HESSIAN_BUDGET
    hessian, source.hessian_budget = evaluator.hessian(x, y), budget
    return hessian


def callables_of(evaluator: Evaluator) -> CallableSource | None:
    """The evaluator's source, if its problem is made of Python functions."""
    return evaluator._source if isinstance(evaluator._source, CallableSource) else None


def problem_of(evaluator: Evaluator) -> Problem:
    """The problem itself, for the harness to read. A solver gets a copy."""
    return evaluator._problem
