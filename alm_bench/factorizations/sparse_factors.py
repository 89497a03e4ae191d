"""Two LDLᵀ factorisations of a sparse symmetric matrix: a quick one without pivoting, and a safe one with it."""

from typing import Any

import feral
import numpy as np
import qdldl
from scipy.sparse import csc_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from alm_bench.arrays import EPSILON, Indices, Mask, Matrix, Vector, columns_of, max_norm, with_entries
from alm_bench.factorizations.supernodal import Supernodal

_SURE = 10.0
"""A pivot's sign is believed if the pivot is this many times its rounding error."""
_LARGE_BLOCKS = 200.0
"""FERAL's dense kernels beat QDLDL from this many multiplications for each entry of the factors."""
_MUCH_WORK = 2e7
"""FERAL beats QDLDL only on factors that take this many multiplications in all."""
_HUGE_BLOCKS = 1e5
"""`Supernodal` beats both QDLDL and FERAL from this many multiplications for each column."""
_ANALYSE_FROM = 20_000
"""Huge blocks take a matrix of about this many columns, so a smaller one is not analysed."""


def quickest_factors(matrix: Matrix) -> "Unpivoted | Supernodal":
    """Return the factoriser that is to be tried first on matrices with this pattern.

    QDLDL tells the cost of its factors only by making them, so a matrix that may cost much is analysed first.
    """
    size = matrix.shape[0]
    may_have_huge_blocks = size > _ANALYSE_FROM and _bandwidth(matrix) ** 2 > _HUGE_BLOCKS
    if not may_have_huge_blocks:
        return Unpivoted(matrix)

    lower, _ = _for_feral(matrix)
    symbolic = feral.analyze(lower, ordering="amf")
    multiplications = np.square(symbolic.col_counts, dtype=float).sum()
    if multiplications > _HUGE_BLOCKS * size:
        return Supernodal(matrix, symbolic)
    return Unpivoted(matrix)


class Unpivoted:
    """QDLDL's factors, whose ordering is computed once. They are the quicker by far, but for large dense blocks."""

    def __init__(self, matrix: Matrix) -> None:
        self._upper, self._places = _submatrix(matrix, matrix.indices <= columns_of(matrix))
        self._diagonal_places = self._upper.indptr[1:] - 1  # in the upper triangle, each column ends on the diagonal
        self._solver: Any = None
        self._factors: tuple[Matrix, Vector] | None = None
        """L and the pivots of the latest factorisation, if they were read."""
        self.has_large_blocks = False
        """Whether the first factors showed that FERAL would be quicker."""

    def factor(self, matrix: Matrix, diagonal: Vector, known_negative: int | None) -> int | None:
        """Factorise the matrix with another diagonal. Return the number of negative pivots, or None if one is zero.

        Counting them is not free, so a caller that knows their number passes it.
        """
        matrix.data.take(self._places, out=self._upper.data, mode="wrap")  # the default mode would copy
        self._upper.data[self._diagonal_places] = diagonal
        self._factors = None
        is_first = self._solver is None
        try:
            if is_first:
                self._solver = qdldl.Solver(self._upper, upper=True)
            else:
                self._solver.update(self._upper, upper=True)
        except (RuntimeError, ValueError):
            return None
        if known_negative is not None and not is_first:
            return known_negative

        lower, pivots, _ = self._solver.factors()
        is_regular = np.isfinite(pivots).all() and pivots.all()
        if not is_regular:
            return None
        self._factors = (lower, pivots)
        if is_first:
            self.has_large_blocks = _has_large_blocks(lower)
        return int(np.count_nonzero(pivots < 0))

    def signs_are_sure(self) -> bool:
        """Return whether each pivot is larger than the rounding error of the sum that made it."""
        if self._factors is None:
            return False
        lower, pivots = self._factors
        sizes = np.abs(pivots)
        # Pivot i is the diagonal entry less the sum of Lᵢⱼ² times pivot j.
        sums = with_entries(lower, lower.data * lower.data) @ sizes
        return bool((sizes > _SURE * EPSILON * sums).all())

    def solve(self, right: Vector) -> Vector:
        """Return the solution for a right-hand side."""
        return self._solver.solve(right)


class Pivoted:
    """FERAL's multifrontal factors, with Bunch–Kaufman pivots."""

    def __init__(self, matrix: Matrix) -> None:
        self._lower, self._places = _for_feral(matrix)
        self._solver = feral.Solver(parallel=False, ordering="amf", scaling="infnorm")

    def factor(self, matrix: Matrix) -> int | None:
        """Factorise, and return the number of negative eigenvalues, or None if the matrix is singular."""
        entries = matrix.data[self._places]
        if not np.isfinite(entries).all():
            return None
        self._lower.set_values(entries)
        try:
            status, inertia = self._solver.factor(self._lower)
        except feral.FactorError:
            return None
        if status != feral.FactorStatus.SUCCESS or inertia.n_zero:
            return None
        return int(inertia.n_neg)

    def solve(self, right: Vector) -> Vector:
        """Return the solution for a right-hand side, which is NaN if the last factorisation failed."""
        if self._solver.inertia is None:
            return np.full(right.size, np.nan)
        return self._solver.solve(right)


def _bandwidth(matrix: Matrix) -> float:
    """Return the bandwidth in the reverse Cuthill–McKee order, whose square bounds the work for each column."""
    position = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    return max_norm(position[matrix.indices] - position[columns_of(matrix)])


def _has_large_blocks(lower: Matrix) -> bool:
    """Return whether FERAL would be quicker than QDLDL at making this factor L."""
    counts = np.diff(lower.indptr).astype(float)
    multiplications = counts.dot(counts)
    return bool(multiplications > max(_LARGE_BLOCKS * lower.nnz, _MUCH_WORK))


def _submatrix(matrix: Matrix, keep: Mask) -> tuple[Matrix, Indices]:
    """Return the matrix of the stored entries that `keep` selects, and their places among all stored entries.

    It has the 64-bit indices that both libraries take.
    """
    places = np.flatnonzero(keep)
    starts = np.searchsorted(places, matrix.indptr)
    rows = matrix.indices[places].astype(np.int64)
    return csc_array((matrix.data[places], rows, starts), shape=matrix.shape), places


def _for_feral(matrix: Matrix) -> tuple[Any, Indices]:
    """Return the lower triangle as FERAL's kind of matrix, and the places of its entries among those of `matrix`."""
    lower, places = _submatrix(matrix, matrix.indices >= columns_of(matrix))
    return feral.CscMatrix(matrix.shape[0], lower.indptr, lower.indices, lower.data), places
