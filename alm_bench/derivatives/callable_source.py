"""Python callables during one run: supplied derivatives as they are, and differences for the others."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from alm_bench.arrays import Matrix, Vector, clip, dense
from alm_bench.derivatives.callables import Callables
from alm_bench.derivatives.differences.central import CentralDifferences, Estimate
from alm_bench.derivatives.differences.forward import ForwardDifferences
from alm_bench.derivatives.differences.hessian import second_differences
from alm_bench.derivatives.differences.stencil import STEP, Stencil, irregular_weights, typical_sizes
from alm_bench.derivatives.source import DENSE_UP_TO, defined

HESSIAN_BUDGET = 1000


class CallableSource:
    """Implements `Source`. The differences of a solver, which follows a path, are cheaper than the judge's."""

    def __init__(self, functions: Callables, x0: Vector, lower: Vector, upper: Vector, *, on_path: bool) -> None:
        self.functions, self.lower, self.upper, self.on_path = functions, lower.copy(), upper.copy(), on_path
        self.hessian_budget = HESSIAN_BUDGET
        """The most calls to spend on the differences for one Hessian. Past it, the entries not known are NaN."""
        self.predict: Callable[[Vector], Vector | None] = lambda move: None
        """The change in the gradients of (f, c) that a move would bring, if there is a model of it."""
        self._calls = [0] * len(functions.blocks)
        self._values_at, self._fixed = b"", lower == upper
        self.differenced = functions.differenced
        self.start_at(x0)
        self._patterns = None
        if functions.n + functions.m > DENSE_UP_TO:
            from alm_bench.derivatives.sparsity import patterns_of

            steps = self.central.steps(self.central.stencil(self.x0, np.zeros(0)), 0.01) * irregular_weights(
                functions.n
            )
            self._patterns = patterns_of(functions, self.supplied_gradient, self.x0, steps)
        self.sparse = self._patterns is not None

    def start_at(self, x0: Vector) -> None:
        """The start, which gives the variables their sizes."""
        self.x0 = clip(x0, self.lower, self.upper)
        self.central = CentralDifferences(self._probe, self.x0, self.lower, self.upper, self.functions.least_steps)
        self._forward = ForwardDifferences(self.central)
        self._estimates: deque[Estimate] = deque(maxlen=2)  # the judge goes back and forth between x and x0

    @property
    def calls(self) -> int:
        """Of the objective or the constraints, whichever had more."""
        return max(self._calls)

    @contextmanager
    def _counting(self) -> Iterator[None]:
        """Counts the calls of the functions that supplied derivatives bring about."""
        before = self.functions.order.extra_calls
        yield
        self._calls = [calls + self.functions.order.extra_calls - before for calls in self._calls]

    def values(self, x: Vector) -> tuple[float, Vector]:
        values = self.users_values(x)
        return self.functions.sign * float(values[0]), values[1:]

    def users_values(self, x: Vector) -> Vector:
        """(f, c), in the user's sign."""
        if (at := x.tobytes()) != self._values_at:
            self._calls = [calls + 1 for calls in self._calls]
            self._values = np.concatenate([block.values(x) for block in self.functions.blocks])
            self._values_at = at
        return self._values

    def _probe(self, x: Vector) -> Vector:
        parts = []
        for i, block in enumerate(self.functions.blocks):
            if block.jacobian is None:
                self._calls[i] += 1
                parts.append(block.values.probe(x))
        return np.concatenate(parts)

    def estimate(self, x: Vector) -> Estimate:
        """By central differences, of the rows that are differenced."""
        for known in self._estimates:
            if np.array_equal(known.x, x):
                return known
        self._estimates.append(self.central.estimate(x, self.users_values(x)[self.differenced]))
        return self._estimates[-1]

    def gradients(self, x: Vector) -> tuple[Vector, Matrix]:
        if self.on_path:
            self.users_values(x)  # which `CallOrder` would otherwise compute, and the solver then ask for again
        with self._counting():  # before the differences, which call the functions elsewhere
            supplied = [block.jacobian(x) if block.jacobian else None for block in self.functions.blocks]
        found = np.zeros((0, x.size))
        if self.differenced.any() and self.on_path:
            found = self._forward.jacobian(x, self.users_values(x)[self.differenced], self._predicted)
        elif self.differenced.any():
            found = self.estimate(x).slopes
        parts, used = [], 0
        for block, given in zip(self.functions.blocks, supplied, strict=True):
            size = 0 if block.jacobian else block.rows.stop - block.rows.start
            parts.append(given if block.jacobian else found[used : used + size])
            used += size
        gradient = defined(self.functions.sign * dense(parts[0])[0], np.flatnonzero(self._fixed))
        if self._patterns:
            jacobian = self._patterns[0].stacked(parts[1:])
        else:
            jacobian = np.vstack([np.zeros((0, x.size)), *map(dense, parts[1:])])
        return gradient, self._defined(jacobian, symmetric=False)

    def hessian(self, x: Vector, y: Vector, sigma: float) -> Matrix:
        weights, n = np.append(self.functions.sign * sigma, y), x.size
        curvatures = [each for each in self.functions.curvatures if weights[each.rows].any()]
        with self._counting():
            parts = [each.hessian(x, weights[each.rows]) for each in curvatures]
        if (missing := weights * self.functions.without_hessian).any():
            parts.append(self._hessian_by_differences(x, missing))
        if self._patterns:
            hessian = self._patterns[1].summed(*(half for part in parts for half in (part / 2, part.T / 2)))
        else:
            hessian = reduce(add, map(dense, parts), np.zeros((n, n)))
            hessian = (hessian + hessian.T) / 2
        return self._defined(hessian, symmetric=True)

    def secant_extras(self, x: Vector) -> tuple[Any, ...]:
        """What differences add to a `GradientSample` of the last gradients, if there are any."""
        if not (last := self._forward.last):
            return ()
        errors, curvatures = np.zeros((2, self.differenced.size, self.x0.size))
        errors[self.differenced] = last.errors
        curvatures[self.differenced] = np.where(np.isfinite(last.curvatures), last.curvatures, 0.0)
        curvatures[0] *= self.functions.sign
        return np.append(*self.values(x)), errors, curvatures, self._forward.revised

    def _predicted(self, move: Vector) -> Vector | None:
        if (change := self.predict(move)) is None:
            return None
        change[0] *= self.functions.sign
        return change[self.differenced]

    def patterns(self) -> tuple[Matrix, Matrix]:
        if self._patterns:
            return self._patterns[0].summed(), self._patterns[1].summed()
        return np.zeros((self.functions.m, self.x0.size)), np.zeros((self.x0.size, self.x0.size))

    def _defined(self, matrix: Matrix, symmetric: bool) -> Matrix:
        if not self._fixed.any():
            return matrix
        if self.sparse:
            by_fixed = np.repeat(self._fixed, np.diff(matrix.indptr)) | (symmetric and self._fixed[matrix.indices])
            defined(matrix.data, np.flatnonzero(by_fixed))
        else:
            matrix[(self._fixed | (symmetric and self._fixed[:, None])) & ~np.isfinite(matrix)] = 0.0
        return matrix

    def supplied_gradient(self, x: Vector, weights: Vector) -> Vector:
        """Of weights·(f, c), as far as the user's derivatives give it."""
        gradient = np.zeros(x.size)
        for block in self.functions.blocks:
            if block.jacobian and weights[block.rows].any():
                gradient += block.jacobian.probe(x).T @ weights[block.rows]
        return defined(gradient, np.flatnonzero(self._fixed))

    def hessian_cost(self, weights: Vector) -> int:
        """The calls that differences need for the Hessian of weights·(f, c)."""
        n = self.x0.size
        return n * bool(weights[~self.differenced].any()) + n * (n + 3) * bool(weights[self.differenced].any())

    def _hessian_by_differences(self, x: Vector, weights: Vector) -> Matrix:
        """A solver gets a quasi-Newton Hessian in place of this, unless it asks."""
        n, sizes, of_values = x.size, typical_sizes(x, self.x0), weights[self.differenced]
        supplied = weights[~self.differenced].any()
        if self.hessian_cost(weights) > self.hessian_budget:
            diagonal = of_values @ self.estimate(x).curvatures if of_values.any() else np.zeros(n)
            return self._unknown_but(np.full(n, np.nan) if supplied else diagonal)
        hessian = np.zeros((n, n))
        if supplied:
            stencil = self._stencil(lambda at: self.supplied_gradient(at, weights), x)
            for j, step in enumerate(stencil.steps(10 * STEP * sizes)):
                change = stencil.change(step * stencil.axis(j).direction) if step else np.zeros(n)
                hessian[j] = np.nan if change is None else change / (step or 1.0)
            hessian[:, self._fixed] = 0.0
        if of_values.any():
            estimate = self.estimate(x)
            if estimate.own_steps.any():  # the usual steps do not even give the first derivatives
                return self._unknown_but(of_values @ estimate.curvatures + hessian.diagonal())
            hessian += second_differences(self._stencil(self._probe, x), of_values, sizes)
        return hessian

    def _unknown_but(self, diagonal: Vector) -> Matrix:
        if self.sparse:
            hessian = self.patterns()[1]
            hessian.data[:] = np.nan
            hessian.setdiag(diagonal)
            return hessian
        return np.where(np.eye(diagonal.size, dtype=bool), diagonal, np.nan)

    def _stencil(self, function: Callable[[Vector], Vector], x: Vector) -> Stencil:
        return Stencil.around(function, x, function(x), self.lower, self.upper)
