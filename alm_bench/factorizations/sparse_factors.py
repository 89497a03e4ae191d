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
_LARGE_BLOCKS = 150.0
"""FERAL's dense kernels beat QDLDL from this many multiplications for each entry of the factors."""
_MUCH_WORK = 2e7
"""FERAL beats QDLDL only on factors that take this many multiplications in all."""
_HUGE_BLOCKS = 1e5
"""`Supernodal` beats both QDLDL and FERAL from this many multiplications for each column."""
_ANALYSE_FROM = 2e9
"""A matrix is analysed before it is factorised if its band would take this many multiplications."""
_NO_CASCADE = {"cascade_break_ratio": 0.5, "cascade_break_eps": 1e-10}
"""With these options FERAL perturbs tiny pivots once most of a front's have been delayed.

On a fine mesh the delays can otherwise pile up in one dense front, which takes minutes.
"""


def quickest_factors(matrix: Matrix) -> "Unpivoted | Supernodal":
    """Return the factoriser that is to be tried first on matrices with this pattern.

    QDLDL tells the cost of its factors only by making them, so a matrix that may cost much is analysed first.
    """
    size = matrix.shape[0]
    may_cost_much = size**3 > _ANALYSE_FROM and size * _bandwidth(matrix) ** 2 > _ANALYSE_FROM
    if not may_cost_much:
        return Unpivoted(matrix)

    lower, _ = _for_feral(matrix)
    minimum_fill = feral.analyze(lower, ordering="amf")
    if _multiplications(minimum_fill) <= _HUGE_BLOCKS * size:
        return Unpivoted(matrix, _has_large_blocks(np.array(minimum_fill.col_counts)))

    # Nested dissection is the slower ordering to find, but for such factors often by far the better.
    dissection = feral.analyze(lower, ordering="metis")
    return Supernodal(matrix, min(minimum_fill, dissection, key=_multiplications))


class Unpivoted:
    """QDLDL's factors, whose ordering is computed once. They are the quicker by far, but for large dense blocks."""

    def __init__(self, matrix: Matrix, has_large_blocks: bool = False) -> None:
        self._upper, self._places = _submatrix(matrix, matrix.indices <= columns_of(matrix))
        self._diagonal_places = self._upper.indptr[1:] - 1  # in the upper triangle, each column ends on the diagonal
        self._solver: Any = None
        self._factors: tuple[Matrix, Vector] | None = None
        """L and the pivots of the latest factorisation, if they were read."""
        self.has_large_blocks = has_large_blocks
        """Whether an analysis or the first factors showed that FERAL would be quicker."""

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
            if is_first:
                self._keep_ordering()
            return None
        if known_negative is not None and not is_first:
            return known_negative

        lower, pivots, _ = self._solver.factors()
        is_regular = np.isfinite(pivots).all() and pivots.all()
        if not is_regular:
            return None
        self._factors = (lower, pivots)
        if is_first:
            self.has_large_blocks = _has_large_blocks(np.diff(lower.indptr))
        return int(np.count_nonzero(pivots < 0))

    def _keep_ordering(self) -> None:
        """Factorise an identity matrix with the same pattern. QDLDL forgets its ordering if its first factors fail."""
        self._upper.data[:] = 0.0
        self._upper.data[self._diagonal_places] = 1.0
        self._solver = qdldl.Solver(self._upper, upper=True)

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
        self._solver = feral.Solver(parallel=False, ordering="amf", scaling="infnorm", **_NO_CASCADE)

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
    """Return the bandwidth in the reverse Cuthill–McKee order, whose square bounds the work for each column.

    Dense rows, by the rule of AMD, would make that search very slow. They go last, and each widens the band by one.
    """
    is_sparse = np.diff(matrix.indptr) < 10 * np.sqrt(matrix.shape[0])
    dense_rows = int(np.count_nonzero(~is_sparse))
    if dense_rows == matrix.shape[0]:
        return dense_rows
    if dense_rows:
        matrix = matrix[is_sparse][:, is_sparse]
    position = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    return dense_rows + max_norm(position[matrix.indices] - position[columns_of(matrix)])


def _multiplications(symbolic: Any) -> float:
    """Return the work of the factorisation that FERAL has analysed."""
    return float(np.square(symbolic.col_counts, dtype=float).sum())


def _has_large_blocks(column_counts: Indices) -> bool:
    """Return whether FERAL would be quicker than QDLDL at a factor L with so many entries in each column."""
    counts = column_counts.astype(float)
    return bool(counts.dot(counts) > max(_LARGE_BLOCKS * counts.sum(), _MUCH_WORK))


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
