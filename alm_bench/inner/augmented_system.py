"""Factorises [[H + diag(top), Jᵀ], [J, −diag(bottom)]] and counts its negative eigenvalues."""

from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dsytrf, dsytrs
from scipy.sparse import csc_array

from alm_bench.arrays import Mask, Matrix, Vector, columns_of, max_norm
from alm_bench.inner.sparse_factors import Pivoted, Unpivoted, quickest_factors
from alm_bench.inner.supernodal import Supernodal, negative_pivots
from alm_bench.model.evaluator import Evaluator

_SMALL_REGULARIZATION, _LARGE_REGULARIZATION = (1e-10, 1e-12), (1e-8, 1e-8)
"""The least sizes of the diagonal's upper and lower part without pivoting."""
_ACCURATE, _FAILED = 1e-9, 1e-5
"""The relative residual that refinement aims for, and the one above which the factors are not trusted."""
_MAX_REFINEMENTS = 10
_LOWER = 1
"""LAPACK's flag for the lower triangle. It is passed by position, which is quicker than by name."""


class DenseAugmented:
    """Bunch–Kaufman factors, from LAPACK."""

    def __init__(self, n: int, m: int) -> None:
        self.size = n + m
        self._matrix = np.zeros((n + m, n + m), order="F")
        diagonal = self._matrix.T.reshape(-1)[:: n + m + 1]
        self._hessian, self._jacobian = self._matrix[:n, :n], self._matrix[n:, :n]
        self._top, self._bottom = diagonal[:n], diagonal[n:]
        self._hessian_diagonal = np.zeros(n)
        self._factors, self._pivots = self._matrix, np.zeros(0, dtype=np.int32)

    def load(self, hessian: Matrix, jacobian: Matrix) -> None:
        self._hessian[...], self._jacobian[...] = hessian, jacobian
        self._hessian_diagonal = self._top.copy()

    def factor(self, top: Vector, bottom: Vector) -> int | None:
        """The number of negative eigenvalues, or None if the matrix is singular."""
        np.add(self._hessian_diagonal, top, self._top)
        np.negative(bottom, self._bottom)
        self._factors, self._pivots, info = dsytrf(self._matrix, _LOWER, 32 * self.size)
        return None if info else negative_pivots(self._factors, self._pivots)

    def solve(self, right: Vector, rough: bool = False) -> Vector:
        return dsytrs(self._factors, self._pivots, right, _LOWER)[0]


class _SparseMatrix:
    """The whole symmetric matrix, for Hessians and Jacobians of one pattern, with the two ways to factorise it.

    Of a `fixed` variable it keeps only the diagonal entry, which spares the factors their fill.
    """

    def __init__(self, hessian: Matrix, jacobian: Matrix, fixed: Mask) -> None:
        m, n = jacobian.shape
        self.sizes = hessian.nnz, jacobian.nnz
        hessian_columns, jacobian_columns, everyone = columns_of(hessian), columns_of(jacobian), np.arange(n + m)
        on_diagonal = hessian.indices == hessian_columns
        in_hessian = np.flatnonzero(~(on_diagonal | fixed[hessian.indices] | fixed[hessian_columns]))
        in_jacobian = np.flatnonzero(~fixed[jacobian_columns])
        self.hessian_is_diagonal = not in_hessian.size
        constraints, variables = n + jacobian.indices[in_jacobian], jacobian_columns[in_jacobian]
        rows = np.concatenate([hessian.indices[in_hessian], variables, constraints, everyone], dtype=np.int32)
        columns = np.concatenate([hessian_columns[in_hessian], constraints, variables, everyone], dtype=np.int32)
        in_diagonal = np.full(n + m, sum(self.sizes))
        in_diagonal[hessian_columns[on_diagonal]] = np.flatnonzero(on_diagonal)
        sources = np.concatenate([in_hessian, *[hessian.nnz + in_jacobian] * 2, in_diagonal])
        self.by_columns = csc_array((sources, (rows, columns)), shape=(n + m, n + m))
        self._sources, self.by_columns.data = self.by_columns.data, np.zeros(sources.size)
        self.by_rows = self.by_columns.T  # shares its entries, and is the quicker to multiply by
        self._diagonal_places = np.flatnonzero(self.by_columns.indices == columns_of(self.by_columns))
        self.unpivoted = quickest_factors(self.by_columns)

    @cached_property
    def pivoted(self) -> Pivoted:
        return Pivoted(self.by_columns)

    def load(self, hessian_entries: Vector, jacobian_entries: Vector) -> None:
        given = np.concatenate([hessian_entries, jacobian_entries, [0.0]])
        given.take(self._sources, out=self.by_columns.data, mode="wrap")  # the default mode would copy

    def diagonal(self, size: int) -> Vector:
        """Its first `size` entries."""
        return self.by_columns.data[self._diagonal_places[:size]]

    def set_diagonal(self, diagonal: Vector) -> None:
        self.by_columns.data[self._diagonal_places] = diagonal


class SparseAugmented:
    """Sparse factors, of the cheapest kind that has proved trustworthy for this problem.

    Without pivoting, a pivot of −ε swamps H with JᵀJ/ε. The diagonal is therefore regularised, and iterative
    refinement against the true matrix takes that out again. If rounding may have turned the sign of a pivot, or the
    refinement fails, the regularisation is raised for good. If that fails too, the next matrix is factorised with
    pivoting, which is slower. Each further failure doubles the number of matrices that are.
    """

    def __init__(self, hessian: Matrix, jacobian: Matrix, fixed: Mask | None = None) -> None:
        self.n, self._regularization = jacobian.shape[1], _SMALL_REGULARIZATION
        self._fixed = np.zeros(self.n, dtype=bool) if fixed is None else fixed
        self._matrix = _SparseMatrix(hessian, jacobian, self._fixed)
        self._hessian_diagonal, self._diagonal = np.zeros(self.n), np.zeros(0)
        self._to_pivot, self._after_next_failure = 0, 1
        """How many matrices, this one included, are to be factorised with pivoting."""
        self._pivoting = False

    def load(self, hessian: Matrix, jacobian: Matrix) -> None:
        if (hessian.data.size, jacobian.data.size) != self._matrix.sizes:  # the pattern of a user's matrices may grow
            self._matrix = _SparseMatrix(hessian, jacobian, self._fixed)
        self._matrix.load(hessian.data, jacobian.data)
        self._hessian_diagonal, self._to_pivot = self._matrix.diagonal(self.n), max(self._to_pivot - 1, 0)

    def factor(self, top: Vector, bottom: Vector) -> int | None:
        """The number of negative eigenvalues, or None if the matrix is singular."""
        self._diagonal = np.concatenate([self._hessian_diagonal + top, -bottom])
        self._matrix.set_diagonal(self._diagonal)
        negative, usual = self._factor(), np.count_nonzero(bottom > 0)
        while negative != usual and not self._pivoting and not self._matrix.unpivoted.signs_are_sure():
            negative = self._escalate()
        return negative

    def solve(self, right: Vector, rough: bool = False) -> Vector:
        """A `rough` solution is neither checked nor refined."""
        if rough:
            return self._factors.solve(right)
        solution, error = self._refined(right)
        while not error <= _FAILED and not self._pivoting:
            if self._escalate() is not None:
                solution, error = self._refined(right)
        return solution

    @property
    def _factors(self) -> Pivoted | Unpivoted | Supernodal:
        return self._matrix.pivoted if self._pivoting else self._matrix.unpivoted

    def _escalate(self) -> int | None:
        if self._regularization == _LARGE_REGULARIZATION:
            self._to_pivot, self._after_next_failure = self._after_next_failure, 2 * self._after_next_failure
        self._regularization = _LARGE_REGULARIZATION
        return self._factor()

    def _factor(self) -> int | None:
        matrix = self._matrix
        self._pivoting = self._to_pivot > 0 or matrix.unpivoted.has_large_blocks
        if self._pivoting:
            return matrix.pivoted.factor(matrix.by_columns)
        diagonal, (primal, dual) = self._diagonal.copy(), self._regularization
        top, bottom = diagonal[: self.n], diagonal[self.n :]
        top += primal * (np.abs(top) < primal)
        bottom -= dual * (np.abs(bottom) < dual)
        quasidefinite = matrix.hessian_is_diagonal and top.min() > 0 and bottom.max(initial=-1.0) < 0
        return matrix.unpivoted.factor(matrix.by_columns, diagonal, bottom.size if quasidefinite else None)

    def _refined(self, right: Vector) -> tuple[Vector, float]:
        """The solution, and its residual relative to the right-hand side."""
        factors = self._factors
        solution, size = factors.solve(right), max_norm(right) or 1.0
        residual = right - self._matrix.by_rows @ solution
        error = max_norm(residual)
        for _ in range(_MAX_REFINEMENTS):
            if not error > _ACCURATE * size:
                break
            better = solution + factors.solve(residual)
            residual = right - self._matrix.by_rows @ better
            before, reached = error, max_norm(residual)
            if reached < before:
                solution, error = better, reached
            if not reached < before / 2:
                break
        return solution, error / size


Augmented = DenseAugmented | SparseAugmented


def augmented_for(problem: Evaluator) -> Augmented:
    """A factoriser for the Hessians and Jacobians of a problem."""
    if not problem.sparse:
        return DenseAugmented(problem.n, problem.m)
    jacobian, hessian = problem.patterns()
    return SparseAugmented(hessian, jacobian, problem.xl == problem.xu)
