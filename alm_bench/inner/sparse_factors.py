"""Two LDLᵀ factorisations of a sparse symmetric matrix: a quick one without pivoting, and a safe one with it."""

from typing import Any

import feral
import numpy as np
import qdldl
from scipy.sparse import csc_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from alm_bench.arrays import EPSILON, Indices, Matrix, Vector, columns_of, max_norm, with_entries
from alm_bench.inner.supernodal import Supernodal

_SURE = 10.0
"""A pivot's sign is believed if the pivot is this many times its rounding error."""
_LARGE_BLOCKS, _MUCH_WORK = 200.0, 2e7
"""FERAL's dense kernels beat QDLDL from so many multiplications for each entry of the factors, and so many in all."""
_HUGE_BLOCKS, _ANALYSE_FROM = 1e5, 20_000
"""`Supernodal` beats both from so many multiplications for each column, which takes a matrix of about this size."""


def _triangle(matrix: Matrix, keep: Any) -> tuple[Matrix, Indices]:
    """The entries with ``keep(row, column)``, with the 64-bit indices that both libraries take, and their places."""
    places = np.flatnonzero(keep(matrix.indices, columns_of(matrix)))
    starts, rows = np.searchsorted(places, matrix.indptr), matrix.indices[places].astype(np.int64)
    return csc_array((matrix.data[places], rows, starts), shape=matrix.shape), places


def _for_feral(matrix: Matrix) -> tuple[Any, Indices]:
    lower, places = _triangle(matrix, np.greater_equal)
    return feral.CscMatrix(matrix.shape[0], lower.indptr, lower.indices, lower.data), places


def quickest_factors(matrix: Matrix) -> "Unpivoted | Supernodal":
    """QDLDL tells the cost of its factors only by making them, so a matrix that may cost much is analysed first."""
    if (size := matrix.shape[0]) > _ANALYSE_FROM:
        position = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
        if max_norm(position[matrix.indices] - position[columns_of(matrix)]) ** 2 > _HUGE_BLOCKS:
            symbolic = feral.analyze(_for_feral(matrix)[0], ordering="amf")
            if np.square(symbolic.col_counts, dtype=float).sum() > _HUGE_BLOCKS * size:
                return Supernodal(matrix, symbolic)
    return Unpivoted(matrix)


class Unpivoted:
    """QDLDL, whose ordering is computed once. It is the quicker by far unless the factors have large dense blocks."""

    def __init__(self, matrix: Matrix) -> None:
        self._upper, self._places = _triangle(matrix, np.less_equal)
        self._diagonal_places = self._upper.indptr[1:] - 1
        self._solver: Any = None
        self._factors: Any = None
        self.has_large_blocks = False

    def factor(self, matrix: Matrix, diagonal: Vector, known: int | None) -> int | None:
        """The number of negative pivots with this diagonal, or None if one is zero. Counting them is not free."""
        matrix.data.take(self._places, out=self._upper.data, mode="wrap")
        self._upper.data[self._diagonal_places] = diagonal
        self._factors, first = None, self._solver is None
        try:
            if first:
                self._solver = qdldl.Solver(self._upper, upper=True)
            else:
                self._solver.update(self._upper, upper=True)
        except (RuntimeError, ValueError):
            return None
        if known is not None and not first:
            return known
        lower, pivots, _ = self._solver.factors()
        if not (np.isfinite(pivots).all() and pivots.all()):
            return None
        self._factors = lower, pivots
        if first:
            counts = np.diff(lower.indptr).astype(float)
            self.has_large_blocks = bool(counts.dot(counts) > max(_LARGE_BLOCKS * lower.nnz, _MUCH_WORK))
        return int(np.count_nonzero(pivots < 0))

    def signs_are_sure(self) -> bool:
        """Whether each pivot is larger than the rounding error of the sum that made it."""
        if self._factors is None:
            return False
        lower, pivots = self._factors
        sizes = np.abs(pivots)
        return bool((sizes > _SURE * EPSILON * (with_entries(lower, lower.data * lower.data) @ sizes)).all())

    def solve(self, right: Vector) -> Vector:
        return self._solver.solve(right)


class Pivoted:
    """FERAL's multifrontal factors, with Bunch–Kaufman pivots."""

    def __init__(self, matrix: Matrix) -> None:
        self._lower, self._places = _for_feral(matrix)
        self._solver = feral.Solver(parallel=False, ordering="amf", scaling="infnorm")

    def factor(self, matrix: Matrix) -> int | None:
        """The number of negative eigenvalues, or None if the matrix is singular."""
        entries = matrix.data[self._places]
        if not np.isfinite(entries).all():
            return None
        self._lower.set_values(entries)
        try:
            status, inertia = self._solver.factor(self._lower)
        except feral.FactorError:
            return None
        return int(inertia.n_neg) if status == feral.FactorStatus.SUCCESS and not inertia.n_zero else None

    def solve(self, right: Vector) -> Vector:
        """NaN if the last factorisation failed."""
        return np.full(right.size, np.nan) if self._solver.inertia is None else self._solver.solve(right)
