"""A multifrontal LDLᵀ factorisation whose work is in matrix products, for factors with large dense blocks.

A supernode is a run of columns that are eliminated together. Its front is the dense matrix on those columns and on the
rows below them that have entries. Eliminating the columns leaves an update on the other rows, which is added to the
front of the supernode's parent in the elimination tree.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dsytrf, dsytri

from alm_bench.arrays import Indices, Matrix, Vector, columns_of

_LEAF = 64
"""A subtree of up to this many columns is one supernode, since NumPy's calls would cost more than its zeros."""
_MAX_WIDTH = 512
"""No supernode has more columns than this."""
_MAX_PADDING = 1.1
"""A column joins its child's supernode if the front stays within this multiple of its first height, plus a few rows."""
_PANEL = 256
"""Only the lower triangle of an update is needed. It is computed this many columns at a time."""
_SHORT_RUN = 16
"""An update is added entry by entry if its runs of adjacent columns are shorter than this on average."""
_LOWER_TRIANGLE = np.tri(_MAX_WIDTH, dtype=bool)
"""The mask of the lower triangle of the widest supernode. Its corners serve the narrower ones."""


def negative_pivots(factors: Vector, pivots: Vector) -> int:
    """Return the number of negative eigenvalues of a matrix, from LAPACK's Bunch–Kaufman factors of it."""
    single_pivots = factors.diagonal()[pivots > 0]
    double_pivots = (pivots.size - single_pivots.size) // 2  # each has one eigenvalue of either sign
    return int(np.count_nonzero(np.signbit(single_pivots))) + double_pivots


class _Front(NamedTuple):
    """The layout of a supernode's front. Rows and columns are numbered in the order of elimination."""

    columns: slice
    """The columns that are eliminated together."""
    below: Indices
    """The later rows in which those columns have entries."""
    entries: Indices
    """The stored entries of the sparse matrix that belong to this front."""
    places: tuple[Indices, Indices]
    """The row and the column of each of those entries within the front."""
    children: list[tuple[int, Indices]]
    """For each child, the number of its front, and the rows of this front to which its update is added."""


class _Block(NamedTuple):
    """A supernode's part of the factors."""

    inverse: Vector
    """The inverse of its block of D."""
    multipliers: Vector
    """Its block of L, in the rows below its columns."""


class Supernodal:
    """Factors that pivot within each supernode only. `symbolic` is FERAL's analysis of the matrix."""

    has_large_blocks = False
    """These factors never need FERAL for speed."""

    def __init__(self, matrix: Matrix, symbolic: Any) -> None:
        self._order = np.array(symbolic.perm)
        starts = _supernodes(list(symbolic.etree_parent), list(symbolic.col_counts))
        position = np.argsort(self._order)
        rows = position[matrix.indices]
        columns = position[columns_of(matrix)]
        self._fronts = _lay_out_fronts(rows, columns, starts)
        self._blocks: list[_Block] = []

    def factor(self, matrix: Matrix, diagonal: Vector, known_negative: int | None) -> int | None:
        """Factorise the matrix with another diagonal, and return the number of negative eigenvalues.

        Return None if a block is singular. Counting is free here, so `known_negative` is not used.
        """
        entries = matrix.data.copy()
        entries[matrix.indices == columns_of(matrix)] = diagonal
        self._blocks = []
        updates: dict[int, Vector] = {}
        negative = 0
        for k, layout in enumerate(self._fronts):
            width = layout.columns.stop - layout.columns.start
            height = width + layout.below.size
            front = np.zeros((height, height), order="F")
            front[layout.places] = entries[layout.entries]
            for child, rows in layout.children:
                _extend_add(front, rows, updates.pop(child))

            factors, pivots, singular = dsytrf(front[:width, :width], lower=1)
            if singular or not np.isfinite(factors.diagonal()).all():
                return None
            negative += negative_pivots(factors, pivots)

            inverse, _ = dsytri(factors, pivots, lower=1)
            inverse = np.where(_LOWER_TRIANGLE[:width, :width], inverse, inverse.T)
            below = front[width:, :width]
            multipliers = below @ inverse
            self._blocks.append(_Block(inverse, multipliers))

            updates[k] = front[width:, width:]
            _subtract_product(updates[k], multipliers, below)
        return negative

    def signs_are_sure(self) -> bool:
        """Return whether the signs of the pivots are as sure as pivoting within the supernodes can make them."""
        return self._is_complete()

    def solve(self, right: Vector) -> Vector:
        """Return the solution for a right-hand side, which is NaN if the last factorisation failed."""
        if not self._is_complete():
            return np.full(right.size, np.nan)

        x = right[self._order]
        supernodes = list(zip(self._fronts, self._blocks, strict=True))
        for front, block in supernodes:
            x[front.below] -= block.multipliers @ x[front.columns]
        for front, block in reversed(supernodes):
            x[front.columns] = block.inverse @ x[front.columns] - x[front.below] @ block.multipliers

        solution = np.empty(x.size)
        solution[self._order] = x
        return solution

    def _is_complete(self) -> bool:
        return len(self._blocks) == len(self._fronts)


def _extend_add(front: Vector, rows: Indices, update: Vector) -> None:
    """Add a child's update to these rows and columns of a front. Only the lower triangle is sure to be added."""
    run_starts = np.flatnonzero(np.diff(rows) > 1) + 1
    if _SHORT_RUN * run_starts.size > rows.size:
        flat_front = front.T.reshape(-1)
        places = rows[:, None] * len(front) + rows
        flat_front[places.ravel()] += update.T.ravel()
        return

    # A run of adjacent columns goes at once, as a slice.
    for first, end in pairwise([0, *run_starts, rows.size]):
        columns = slice(rows[first], rows[end - 1] + 1)
        front[rows[first:], columns] += update[first:, first:end]


def _subtract_product(update: Vector, multipliers: Vector, below: Vector) -> None:
    """Subtract multipliers·belowᵀ from the lower triangle of an update."""
    for j in range(0, len(update), _PANEL):
        transposed_panel = update[j:, j : j + _PANEL].T  # this is stored by rows, as the product is
        transposed_panel -= below[j : j + _PANEL] @ multipliers[j:].T


def _lay_out_fronts(rows: Indices, columns: Indices, starts: Indices) -> list[_Front]:
    """Return the front of each supernode, for a matrix whose stored entries lie in these rows and columns."""
    fronts: list[_Front] = []
    children: list[list[int]] = [[] for _ in starts]
    for k, entries in enumerate(_entries_by_supernode(rows, columns, starts)):
        first = starts[k]
        end = starts[k + 1]
        entry_rows = rows[entries]
        inherited_rows = [fronts[child].below for child in children[k]]
        front_rows = np.unique(np.concatenate([np.arange(first, end), entry_rows, *inherited_rows]))
        below = front_rows[end - first :]

        places = (np.searchsorted(front_rows, entry_rows), columns[entries] - first)
        child_places = [(child, np.searchsorted(front_rows, fronts[child].below)) for child in children[k]]
        fronts.append(_Front(slice(first, end), below, entries, places, child_places))

        if below.size:
            parent = np.searchsorted(starts, below[0], side="right") - 1
            children[parent].append(k)
    return fronts


def _entries_by_supernode(rows: Indices, columns: Indices, starts: Indices) -> list[Indices]:
    """Return, for each supernode, the stored entries in its columns that do not lie above its diagonal block."""
    supernode_of = np.searchsorted(starts, columns, side="right") - 1
    entries = np.flatnonzero(rows >= starts[supernode_of])
    entries = entries[np.argsort(supernode_of[entries], kind="stable")]
    boundaries = np.searchsorted(supernode_of[entries], np.arange(1, starts.size - 1))
    return np.split(entries, boundaries)


def _supernodes(parents: list[int], counts: list[int]) -> Indices:
    """Return the column at which each supernode begins, followed by the number of columns.

    `parents` is the elimination tree, and `counts` holds the number of entries in each column of L. A column joins
    those before it if they all lie in one small subtree, or if it is their parent and adds few zeros.
    """
    # Every root gets the parent `size`, which stands for no column.
    size = len(parents)
    parents = [parent if j < parent < size else size for j, parent in enumerate(parents)]
    subtree_sizes = [1] * (size + 1)
    for j, parent in enumerate(parents):
        subtree_sizes[parent] += subtree_sizes[j]

    starts = [0]
    last_parent = parents[0]  # the last among the parents of the current supernode's columns
    for j in range(1, size):
        first = starts[-1]
        width = j - first
        in_small_subtree = last_parent >= j and subtree_sizes[last_parent] <= _LEAF
        extends_chain = last_parent == j and counts[j] + width < _MAX_PADDING * counts[first] + _LEAF / 4
        if width < _MAX_WIDTH and (in_small_subtree or extends_chain):
            last_parent = max(last_parent, parents[j])
        else:
            starts.append(j)
            last_parent = parents[j]
    return _with_leaves_joined(np.array([*starts, size]), parents, subtree_sizes)


def _with_leaves_joined(starts: Indices, parents: list[int], subtree_sizes: list[int]) -> Indices:
    """Return the starts of the supernodes, after joining small subtrees that stand side by side under one supernode.

    That adds no entry to the front of their parent.
    """
    last_columns = starts[1:] - 1
    parent_supernodes = np.searchsorted(starts, np.take(parents, last_columns), side="right")

    kept = [0]
    for k, (first, end) in enumerate(pairwise(starts[1:].tolist()), start=1):
        follows_leaf = subtree_sizes[first - 1] <= first - kept[-1]
        is_leaf = subtree_sizes[end - 1] <= end - first
        are_sibling_leaves = follows_leaf and is_leaf and parent_supernodes[k - 1] == parent_supernodes[k]
        fits = end - kept[-1] <= _LEAF
        if not (are_sibling_leaves and fits):
            kept.append(first)
    return np.array([*kept, starts[-1]])
