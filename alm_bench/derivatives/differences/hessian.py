"""Hessians by finite differences: dense ones from values or gradients, and sparse ones from gradients."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from alm_bench.arrays import EPSILON, Indices, Mask, Matrix, Vector, columns_of
from alm_bench.derivatives.differences.stencil import STEP, Stencil

_VALUE_STEP = EPSILON**0.25
"""The relative step that balances rounding and truncation in a central second difference."""
_GRADIENT_STEP = 10 * STEP
"""The relative step for a dense Hessian from differences of gradients."""
_LONG_ROW = 10
"""A row of a sparse Hessian is long if it has more than this many times the median number of entries."""


def gradient_differences(stencil: Stencil, sizes: Vector) -> Vector:
    """Return a Hessian by forward differences of the stencil's function, which is a gradient, in n calls.

    The row of a variable is zero if its bounds leave no room for a step, and NaN if its step leaves the domain.
    """
    hessian = np.zeros((sizes.size, sizes.size))
    for j, step in enumerate(stencil.steps(_GRADIENT_STEP * sizes)):
        if step == 0:
            continue
        change = stencil.change(step * stencil.axis(j).direction)
        hessian[j] = np.nan if change is None else change / step
    return hessian


@np.errstate(all="ignore")
def second_differences(stencil: Stencil, weights: Vector, sizes: Vector) -> Vector:
    """Return the Hessian of weights·function from the function's values, in n(n + 3) calls.

    Where the bounds allow, it is the mean of forward and backward differences, whose leading errors cancel.
    """
    steps = stencil.steps(_VALUE_STEP * sizes)
    forward = _one_sided_differences(stencil, weights, steps)
    backward = _one_sided_differences(stencil, weights, -steps)
    return np.where(np.isfinite(backward), (forward + backward) / 2, forward)


def _one_sided_differences(stencil: Stencil, weights: Vector, steps: Vector) -> Vector:
    """Return the Hessian of weights·function from a step in each variable, and in each pair of variables."""

    def weighted_change(move: Vector) -> float:
        change = stencil.change(move)
        return np.nan if change is None else float(weights @ change)

    moves = np.diag(steps)
    moving = np.flatnonzero(steps).tolist()
    change_alone = {j: weighted_change(moves[j]) for j in moving}

    hessian = np.zeros((steps.size, steps.size))
    for position, j in enumerate(moving):
        for i in moving[: position + 1]:
            change_together = weighted_change(moves[i] + moves[j])
            entry = (change_together - change_alone[i] - change_alone[j]) / steps[i] / steps[j]
            hessian[i, j] = entry
            hessian[j, i] = entry
    return hessian


class ColouredHessian:
    """A sparse Hessian by Curtis, Powell and Reid's differences of gradients.

    Variables that share no row of the pattern have one colour, and move together. A variable with a long row moves
    alone, and its row is read from its column.
    """

    def __init__(self, pattern: Matrix) -> None:
        self._pattern = pattern
        lengths = np.diff(pattern.indptr)
        is_long = lengths > _LONG_ROW * max(1.0, float(np.median(lengths)))
        self._colours = _colour_variables(pattern, is_long)

        # An entry and its mirror image are both read from one of them: that in a long column, or else the lower.
        rows = pattern.indices
        columns = columns_of(pattern)
        only_row_is_long = is_long[rows] & ~is_long[columns]
        both_alike = is_long[rows] == is_long[columns]
        mirrored = only_row_is_long | (both_alike & (rows < columns))
        self._moved = np.where(mirrored, rows, columns)
        """For each entry, the variable whose step measures it."""
        self._read = np.where(mirrored, columns, rows)
        """For each entry, the component of the gradient whose change measures it."""

    def at(self, gradient: Callable[[Vector], Vector], x: Vector, centre: Vector, steps: Vector) -> Matrix:
        """Return the Hessian at x of the function with this gradient, which is `centre` there."""
        hessian = self._pattern.copy()
        entry_colours = self._colours[self._moved]
        entry_steps = steps[self._moved]
        for colour in range(self._colours.max() + 1):
            change = gradient(x + steps * (self._colours == colour)) - centre
            measured = np.flatnonzero((entry_colours == colour) & (entry_steps != 0))
            hessian.data[measured] = change[self._read[measured]] / entry_steps[measured]
        return hessian


def _colour_variables(pattern: Matrix, is_long: Mask) -> Indices:
    """Colour the variables greedily, so that no two of one colour share a short row of the pattern.

    Each variable with a long row gets a colour to itself. A variable with no entries gets −1, and never moves.
    """
    n = pattern.shape[0]
    ones = sparse.csc_array((np.ones(pattern.indices.size), (pattern.indices, columns_of(pattern))), shape=(n, n))
    short_rows = ones[np.flatnonzero(~is_long)]
    adjacency = sparse.csr_array(short_rows.T @ short_rows)
    has_entries = np.diff(pattern.indptr) > 0

    colours = np.full(n, -1)
    for j in np.flatnonzero(~is_long & has_entries):
        neighbours = adjacency.indices[adjacency.indptr[j] : adjacency.indptr[j + 1]]
        taken = set(colours[neighbours].tolist())
        colour = 0
        while colour in taken:
            colour += 1
        colours[j] = colour
    colours[is_long] = colours.max() + 1 + np.arange(is_long.sum())
    return colours
