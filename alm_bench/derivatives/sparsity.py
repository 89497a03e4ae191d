"""Finds the sparsity patterns of Python functions, which no graph states."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from alm_bench.arrays import Indices, Mask, Matrix, Vector
from alm_bench.derivatives.callables import Callables
from alm_bench.derivatives.differences.stencil import irregular_weights
from alm_bench.derivatives.source import ALWAYS_SPARSE_FROM, DENSE_UP_TO, mostly_empty

_MAX_CANDIDATES = 20_000_000
"""The search for the pattern of a Hessian is given up if it would have to list more entries than this."""


class GrowingPattern:
    """Gives a series of matrices one pattern, which grows when a matrix has an entry where none before it had.

    An entry is known by its place, column·height + row, so sorted places are in the order of a `csc_array`.
    """

    def __init__(self, first: Matrix) -> None:
        self.shape = first.shape
        places = self._places_of(sparse.coo_array(first))
        self._set_places(np.unique(places))

    def zeros(self) -> Matrix:
        """Return a `csc_array` with zero in each entry of the pattern."""
        return self._matrix(np.zeros(self._places.size))

    def summed(self, matrices: list[Matrix]) -> Matrix:
        """Return the sum of the matrices as a `csc_array` of this pattern, which first grows if it must."""
        if not matrices:
            return self.zeros()
        parts = [sparse.coo_array(matrix) for matrix in matrices]
        places = np.concatenate([self._places_of(part) for part in parts])
        values = np.concatenate([part.data for part in parts])

        positions = np.searchsorted(self._places, places)
        is_new = np.append(self._places, -1)[positions] != places  # the −1 meets places beyond the last one
        if is_new.any():
            self._set_places(np.union1d(self._places, places))
            positions = np.searchsorted(self._places, places)
        sums = np.bincount(positions, weights=values, minlength=self._places.size)
        return self._matrix(sums.astype(float))

    def stacked(self, blocks: list[Matrix]) -> Matrix:
        """Return the blocks of rows, one below the other, as a `csc_array` of this pattern."""
        return self.summed([_stacked(blocks, self.shape[1])])

    def _places_of(self, matrix: Matrix) -> Indices:
        return matrix.col.astype(np.int64) * self.shape[0] + matrix.row

    def _set_places(self, places: Indices) -> None:
        self._places = places
        columns, self._rows = np.divmod(places, max(self.shape[0], 1))
        self._column_starts = np.searchsorted(columns, np.arange(self.shape[1] + 1))

    def _matrix(self, values: Vector) -> Matrix:
        return sparse.csc_array((values, self._rows, self._column_starts), shape=self.shape, copy=True)


class Patterns(NamedTuple):
    """The patterns of a problem's Jacobian and of the Hessian of its Lagrangian."""

    jacobian: GrowingPattern
    hessian: GrowingPattern


@np.errstate(all="ignore")
def patterns_of(
    functions: Callables, gradient: Callable[[Vector, Vector], Vector], x0: Vector, steps: Vector
) -> Patterns | None:
    """Return the patterns that the derivatives have at x0 and x0 + steps, or None if the matrices are better dense.

    ``gradient(x, weights)`` is the gradient of weights·(f, c).
    """
    n = functions.n
    size = functions.n + functions.m
    weights = irregular_weights(1 + functions.m)
    jacobians, hessians = _sample_derivatives(functions, [x0, x0 + steps], weights)

    first_jacobians = [samples[0] for samples in jacobians]
    user_gave_sparse = any(sparse.issparse(matrix) for matrix in hessians + first_jacobians)
    if size < ALWAYS_SPARSE_FROM and not user_gave_sparse:
        return None

    # The Hessians that were not supplied are full, unless the supplied gradients show a pattern.
    missing = weights * functions.without_hessian
    if missing.any():
        missing_pattern = None
        has_gradients = not missing[functions.differenced].any()
        if n > DENSE_UP_TO and has_gradients:
            missing_pattern = _hessian_pattern(lambda x: gradient(x, missing), x0 + steps, steps / 2)
        if missing_pattern is None:
            if not mostly_empty(n * n / 2, size):
                return None
            missing_pattern = np.ones((n, n))
        hessians.append(missing_pattern)

    jacobian = _stacked([_union(samples) for samples in jacobians], n)
    hessian = _union([sparse.eye_array(n), *hessians])
    if not mostly_empty(jacobian.nnz + hessian.nnz / 2, size):
        return None
    return Patterns(GrowingPattern(jacobian), GrowingPattern(hessian + hessian.T))


def _sample_derivatives(
    functions: Callables, points: list[Vector], weights: Vector
) -> tuple[list[list[Matrix]], list[Matrix]]:
    """Return the Jacobians of each block of constraints at the points, and all the supplied Hessians there.

    A block without a Jacobian gets one full matrix.
    """
    blocks = functions.blocks[1:]
    jacobians: list[list[Matrix]] = []
    for block in blocks:
        if block.jacobian:
            jacobians.append([])
        else:
            jacobians.append([np.ones((block.values.shape[0], functions.n))])

    hessians = []
    for x in points:  # one after the other, since each change of point costs a call of every function
        for block, samples in zip(blocks, jacobians, strict=True):
            if block.jacobian:
                samples.append(block.jacobian.probe(x))
        for curvature in functions.curvatures:
            hessians.append(curvature.hessian.probe(x, weights[curvature.rows]))
    return jacobians, hessians


def _stacked(blocks: list[Matrix], n: int) -> Matrix:
    """Return blocks of n columns, one below the other, as a `csr_array`. There may be none."""
    no_rows = sparse.csr_array((0, n))
    parts = [sparse.csr_array(block) for block in blocks]
    return sparse.vstack([no_rows, *parts], format="csr")


def _union(matrices: list[Matrix]) -> Matrix:
    """Return a matrix that is positive wherever one of these has an entry. It may overwrite their values."""
    parts = [sparse.csr_array(matrix) for matrix in matrices]
    for part in parts:
        part.data[:] = 1.0
    return sum(parts[1:], start=parts[0])


def _hessian_pattern(gradient: Callable[[Vector], Vector], x: Vector, steps: Vector) -> Matrix | None:
    """Find which entries of the gradient respond to which variables, in 3√n calls. Return None if too many do.

    Write the index of a variable as p·high + low. The variables move in groups of equal high, of equal low, and of
    equal (high + low) mod p. An entry can depend only on variables whose three groups all changed it.
    """
    n = x.size
    p = math.isqrt(n) + 1
    centre = gradient(x)

    def responses(groups: Indices) -> Mask:
        """Return a matrix whose column k marks the entries of the gradient that change when group k moves."""
        return np.column_stack([gradient(x + steps * (groups == k)) != centre for k in range(p)])

    high, low = np.divmod(np.arange(n), p)
    by_high = responses(high)
    by_low = responses(low)
    by_sum = responses((high + low) % p)
    candidate_count = by_high.sum(axis=1) @ by_low.sum(axis=1)
    if candidate_count > min(_MAX_CANDIDATES, n * n / 5):
        return None

    # In each row, pair every high that it responded to with every low that it responded to.
    rows, highs = np.nonzero(by_high)
    pairs, lows = sparse.csr_array(by_low)[rows].nonzero()
    rows = rows[pairs]
    highs = highs[pairs]
    columns = p * highs + lows

    # Keep the candidates that the third grouping confirms, and whose mirror images are kept too.
    confirmed = (columns < n) & by_sum[rows, (highs + lows) % p]
    pattern = sparse.csc_array((np.ones(confirmed.sum()), (rows[confirmed], columns[confirmed])), shape=(n, n))
    return pattern.multiply(pattern.T)
