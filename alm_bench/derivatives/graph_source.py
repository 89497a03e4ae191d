"""The derivatives of a CasADi graph as dense or sparse matrices."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.sparse import csc_array

from alm_bench.arrays import Indices, Mask, Matrix, Vector, with_entries
from alm_bench.derivatives.graph import GraphFunctions
from alm_bench.derivatives.source import ALWAYS_SPARSE_FROM, defined, mostly_empty, quicker_sparse


class GraphSource:
    """Implements `Source`."""

    def __init__(self, functions: GraphFunctions, fixed: Mask, by_cost: bool) -> None:
        self._functions, self.values = functions, functions.values
        n, m = functions.n, functions.m
        jacobian, upper = functions.jacobian_pattern, functions.hessian_pattern
        self._sizes = jacobian.rows.size, upper.rows.size
        self.sparse = mostly_empty(sum(self._sizes), n + m) or n + m >= ALWAYS_SPARSE_FROM
        self.sparse |= by_cost and quicker_sparse(sum(self._sizes), n + m)
        self._fixed_in_gradient = np.flatnonzero(fixed)
        self._fixed_in_jacobian = np.flatnonzero(fixed[jacobian.columns])
        self._fixed_in_hessian = np.flatnonzero(fixed[upper.rows] | fixed[upper.columns])
        self._jacobian = self._assembler(*jacobian, np.arange(jacobian.rows.size), (m, n))
        off_diagonal = np.flatnonzero(upper.rows != upper.columns)
        self._hessian = self._assembler(
            np.concatenate([upper.rows, upper.columns[off_diagonal]]),
            np.concatenate([upper.columns, upper.rows[off_diagonal]]),
            np.concatenate([np.arange(upper.rows.size), off_diagonal]),
            (n, n),
        )

    def gradients(self, x: Vector) -> tuple[Vector, Matrix]:
        gradient, nonzeros = self._functions.gradients(x)
        return defined(gradient, self._fixed_in_gradient), self._jacobian(defined(nonzeros, self._fixed_in_jacobian))

    def hessian(self, x: Vector, y: Vector, sigma: float) -> Matrix:
        return self._hessian(defined(self._functions.hessian(x, y, sigma), self._fixed_in_hessian))

    def patterns(self) -> tuple[Matrix, Matrix]:
        return self._jacobian(np.zeros(self._sizes[0])), self._hessian(np.zeros(self._sizes[1]))

    def _assembler(
        self, rows: Indices, columns: Indices, source: Indices, shape: tuple[int, int]
    ) -> Callable[[Vector], Matrix]:
        """A function that puts entry ``source[k]`` of its argument at ``rows[k], columns[k]``."""
        if self.sparse:
            order = np.lexsort((rows, columns))
            indices, picks = rows[order].astype(np.int32), source[order]
            starts = np.searchsorted(columns[order], np.arange(shape[1] + 1)).astype(np.int32)
            pattern = csc_array((np.zeros(picks.size), indices, starts), shape=shape)
            return lambda nonzeros: with_entries(pattern, nonzeros.take(picks))

        places = rows * shape[1] + columns

        def assemble(nonzeros: Vector) -> Matrix:
            matrix = np.zeros(shape[0] * shape[1])
            matrix[places] = nonzeros[source]
            return matrix.reshape(shape)

        return assemble


@lru_cache(maxsize=2)
def graph_source(functions: GraphFunctions, fixed: bytes, by_cost: bool) -> GraphSource:
    """A source has no state, so the runs of a problem and their verdicts share one. `fixed` is the mask as bytes."""
    return GraphSource(functions, np.frombuffer(fixed, dtype=bool), by_cost)
