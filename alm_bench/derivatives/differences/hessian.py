"""Hessians by differences: dense ones from values, and sparse ones from gradients."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from alm_bench.arrays import EPSILON, Matrix, Vector, columns_of
from alm_bench.derivatives.differences.stencil import Stencil


@np.errstate(all="ignore")
def second_differences(stencil: Stencil, weights: Vector, sizes: Vector) -> Vector:
    """The Hessian of weights·function from its values, in n(n + 3) calls.

    Where the bounds allow, it is the mean of forward and backward differences, whose leading errors cancel.
    """
    steps = stencil.steps(EPSILON**0.25 * sizes)
    forward, backward = _one_sided(stencil, weights, steps), _one_sided(stencil, weights, -steps)
    return np.where(np.isfinite(backward), (forward + backward) / 2, forward)


def _one_sided(stencil: Stencil, weights: Vector, steps: Vector) -> Vector:
    moves, hessian = np.diag(steps), np.zeros((steps.size, steps.size))

    def change(move: Vector) -> float:
        return np.nan if (found := stencil.change(move)) is None else float(weights @ found)

    single = {j: change(moves[j]) for j in np.flatnonzero(steps)}
    for j in single:
        for i in (i for i in single if i <= j):
            hessian[i, j] = hessian[j, i] = (change(moves[i] + moves[j]) - single[i] - single[j]) / steps[i] / steps[j]
    return hessian


class ColouredHessian:
    """Curtis, Powell and Reid's differences: variables that share no row of the pattern move together.

    A variable with a long row moves alone, and its row is read from its column.
    """

    def __init__(self, pattern: Matrix) -> None:
        n, self._pattern = pattern.shape[0], pattern
        lengths = np.diff(pattern.indptr)
        rows, columns = pattern.indices, columns_of(pattern)
        long = lengths > 10 * max(1.0, float(np.median(lengths)))
        short = sparse.csc_array((np.ones(rows.size), (rows, columns)), shape=(n, n))[np.flatnonzero(~long)]
        clashes = sparse.csr_array(short.T @ short)
        self._colours = colours = np.full(n, -1)
        for j in np.flatnonzero(~long & (lengths > 0)):
            taken = set(colours[clashes.indices[clashes.indptr[j] : clashes.indptr[j + 1]]].tolist())
            colours[j] = next(k for k in range(n) if k not in taken)
        colours[long] = colours.max() + 1 + np.arange(long.sum())
        mirrored = (long[rows] & ~long[columns]) | ((long[rows] == long[columns]) & (rows < columns))
        self._read, self._moved = np.where(mirrored, columns, rows), np.where(mirrored, rows, columns)

    def at(self, gradient: Callable[[Vector], Vector], x: Vector, centre: Vector, steps: Vector) -> Matrix:
        """The Hessian of the function with this gradient, which is `centre` at x."""
        hessian, colours = self._pattern.copy(), self._colours[self._moved]
        for colour in range(self._colours.max() + 1):
            change = gradient(x + steps * (self._colours == colour)) - centre
            own = np.flatnonzero((colours == colour) & (steps[self._moved] != 0))
            hessian.data[own] = change[self._read[own]] / steps[self._moved[own]]
        return hessian
