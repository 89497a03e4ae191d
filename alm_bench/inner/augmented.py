"""Factorises [[H + diag(top), Jᵀ], [J, −diag(bottom)]] and counts its negative eigenvalues."""

from typing import Any

import numpy as np
import qdldl
from scipy.linalg.lapack import dsytrf, dsytrs
from scipy.sparse import csc_array

from alm_bench.model.arrays import Matrix, Vector, max_norm


class DenseAugmented:
    """Bunch–Kaufman factors, from LAPACK."""

    def __init__(self, n: int, m: int) -> None:
        self.n, self.size = n, n + m
        self._matrix = np.zeros((n + m, n + m), order="F")
        self._diagonal = self._matrix.T.reshape(-1)[:: n + m + 1]

    def load(self, hessian: Matrix, jacobian: Matrix) -> None:
        self._matrix[: self.n, : self.n] = hessian
        self._matrix[self.n :, : self.n] = jacobian
        self._hessian_diagonal = hessian.diagonal()

    def factor(self, top: Vector, bottom: Vector) -> int | None:
        """The number of negative eigenvalues, or None if the matrix is singular."""
        np.add(self._hessian_diagonal, top, out=self._diagonal[: self.n])
        np.negative(bottom, out=self._diagonal[self.n :])
        self._factors, self._pivots, info = dsytrf(self._matrix, lower=1, lwork=32 * self.size)
        if info:
            return None
        # A 2 by 2 pivot has one eigenvalue of each sign.
        single = self._factors.diagonal()[self._pivots > 0]
        return int(np.count_nonzero(single < 0)) + (self.size - single.size) // 2

    def solve(self, right: Vector) -> Vector:
        return dsytrs(self._factors, self._pivots, right, lower=1)[0]


class SparseAugmented:
    """LDLᵀ factors from QDLDL, whose ordering is computed once and puts dense rows last.

    QDLDL does not pivot. The diagonal is therefore moved away from zero, and iterative refinement against
    the true matrix takes that, and the growth of rounding errors, out again.
    """

    _PERTURBATION, _DUAL_PERTURBATION = 1e-10, 1e-12

    def __init__(self, hessian: Matrix, jacobian: Matrix) -> None:
        m, n = jacobian.shape
        self.n, self.size = n, n + m
        hessian_columns, jacobian_columns = _columns(hessian), _columns(jacobian)
        self._above = np.flatnonzero(hessian.indices < hessian_columns)
        everyone = np.arange(n + m)
        rows = np.concatenate([hessian.indices[self._above], jacobian_columns, everyone])
        columns = np.concatenate([hessian_columns[self._above], n + jacobian.indices, everyone])
        numbered = csc_array((np.arange(1.0, rows.size + 1), (rows, columns)), shape=(n + m, n + m))
        numbered.sort_indices()
        self._order = numbered.data.astype(np.intp) - 1
        self._upper = numbered
        self._transposed = numbered.T  # shares its entries
        self._diagonal_places = numbered.indptr[1:] - 1
        self._solver: Any = None

    def load(self, hessian: Matrix, jacobian: Matrix) -> None:
        parts = hessian.data[self._above], jacobian.data, np.zeros(self.size)
        self._upper.data[:] = np.concatenate(parts)[self._order]
        self._hessian_diagonal = hessian.diagonal()

    def factor(self, top: Vector, bottom: Vector) -> int | None:
        """The number of negative eigenvalues, or None if the matrix is singular."""
        self._diagonal = np.concatenate([self._hessian_diagonal + top, -bottom])
        moved = self._diagonal.copy()
        moved[: self.n] += self._PERTURBATION * (np.abs(moved[: self.n]) < self._PERTURBATION)
        moved[self.n :] -= self._DUAL_PERTURBATION * (np.abs(bottom) < self._DUAL_PERTURBATION)
        self._upper.data[self._diagonal_places] = moved
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._upper, upper=True)
            else:
                self._solver.update(self._upper, upper=True)
        except (RuntimeError, ValueError):
            return None
        finally:
            self._upper.data[self._diagonal_places] = 0.0
        pivots = self._solver.factors()[1]
        return int(np.count_nonzero(pivots < 0)) if np.isfinite(pivots).all() and pivots.all() else None

    def solve(self, right: Vector) -> Vector:
        solution = self._solver.solve(right)
        residual = right - self._times(solution)
        error, wanted = max_norm(residual), 1e-9 * max_norm(right)
        for _ in range(10):
            if not error > wanted:
                break
            better = solution + self._solver.solve(residual)
            residual = right - self._times(better)
            before, error = error, max_norm(residual)
            if error < before:
                solution = better
            if not error < 0.5 * before:
                break
        return solution

    def _times(self, vector: Vector) -> Vector:
        return self._upper @ vector + self._transposed @ vector + self._diagonal * vector


def _columns(matrix: Matrix) -> Any:
    return np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))


def augmented_for(hessian: Matrix, jacobian: Matrix) -> DenseAugmented | SparseAugmented:
    """A factoriser for all matrices with the shape and pattern of these."""
    if isinstance(hessian, np.ndarray):
        return DenseAugmented(*jacobian.shape[::-1])
    return SparseAugmented(hessian, jacobian)
