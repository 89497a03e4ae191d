"""A multifrontal LDLᵀ factorisation whose work is in matrix products, for factors with large dense blocks."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dsytrf, dsytri

from alm_bench.arrays import Indices, Matrix, Vector, columns_of

_LEAF, _MAX_WIDTH = 64, 512
"""A subtree of so many columns is one supernode, since NumPy's calls would cost more than its zeros. None is wider."""
_PANEL = 256
"""Only the lower triangle of an update is needed. It is computed so many columns at a time."""
_LOWER = np.tri(_MAX_WIDTH, dtype=bool)


def negative_pivots(factors: Vector, pivots: Vector) -> int:
    """Of LAPACK's Bunch–Kaufman factors. A 2 by 2 pivot has one eigenvalue of each sign."""
    single = factors.diagonal()[pivots > 0]
    return int(np.count_nonzero(np.signbit(single))) + (pivots.size - single.size) // 2


class _Front(NamedTuple):
    """The columns that are eliminated together, the rows below them, and what is summed into their dense matrix."""

    columns: slice
    below: Indices
    entries: Indices
    places: tuple[Indices, Indices]
    children: list[tuple[int, Indices]]


class Supernodal:
    """Pivots within each supernode only. `symbolic` is FERAL's analysis of the matrix."""

    has_large_blocks = False
    """It never needs FERAL for speed."""

    def __init__(self, matrix: Matrix, symbolic: Any) -> None:
        order = np.array(symbolic.perm)
        self._order, self._fronts, self._blocks = order, list[_Front](), list[tuple[Vector, Vector]]()
        position, starts = np.argsort(order), _supernodes(list(symbolic.etree_parent), list(symbolic.col_counts))
        rows, columns = position[matrix.indices], position[columns_of(matrix)]
        owners = np.searchsorted(starts, columns, side="right") - 1
        wanted = np.flatnonzero(rows >= starts[owners])
        wanted = wanted[np.argsort(owners[wanted], kind="stable")]
        children: list[list[int]] = [[] for _ in starts]
        for k, own in enumerate(np.split(wanted, np.searchsorted(owners[wanted], np.arange(1, starts.size - 1)))):
            first, end = starts[k : k + 2]
            inherited = [self._fronts[child].below for child in children[k]]
            front = np.unique(np.concatenate([np.arange(first, end), rows[own], *inherited]))
            places = np.searchsorted(front, rows[own]), columns[own] - first
            within = [(child, np.searchsorted(front, each)) for child, each in zip(children[k], inherited, strict=True)]
            self._fronts.append(_Front(slice(first, end), front[end - first :], own, places, within))
            if front.size > end - first:
                children[np.searchsorted(starts, front[end - first], side="right") - 1].append(k)

    def factor(self, matrix: Matrix, diagonal: Vector, known: int | None) -> int | None:
        """The number of negative eigenvalues with this diagonal, or None if a block is singular."""
        entries = matrix.data.copy()
        entries[matrix.indices == columns_of(matrix)] = diagonal
        self._blocks, negative, updates = [], 0, dict[int, Vector]()
        for k, (columns, below, own, places, children) in enumerate(self._fronts):
            width = columns.stop - columns.start
            front = np.zeros((width + below.size,) * 2, order="F")
            front[places] = entries[own]
            for child, within in children:
                _extend_add(front, within, updates.pop(child))
            factors, pivots, singular = dsytrf(front[:width, :width], lower=1)
            if singular or not np.isfinite(factors.diagonal()).all():
                return None
            negative += negative_pivots(factors, pivots)
            inverse = dsytri(factors, pivots, lower=1)[0]
            inverse = np.where(_LOWER[:width, :width], inverse, inverse.T)
            multipliers = front[width:, :width] @ inverse
            self._blocks.append((inverse, multipliers))
            updates[k] = update = front[width:, width:]
            for j in range(0, below.size, _PANEL):
                update[j:, j : j + _PANEL].T[...] -= front[width + j : width + j + _PANEL, :width] @ multipliers[j:].T
        return negative

    def signs_are_sure(self) -> bool:
        """As far as pivoting within the supernodes makes them."""
        return len(self._blocks) == len(self._fronts)

    def solve(self, right: Vector) -> Vector:
        """NaN if the last factorisation failed."""
        if not self.signs_are_sure():
            return np.full(right.size, np.nan)
        x, steps = right[self._order], list(zip(self._fronts, self._blocks, strict=True))
        for front, (_, multipliers) in steps:
            x[front.below] -= multipliers @ x[front.columns]
        for front, (inverse, multipliers) in reversed(steps):
            x[front.columns] = inverse @ x[front.columns] - x[front.below] @ multipliers
        solution = np.empty(x.size)
        solution[self._order] = x
        return solution


def _supernodes(parents: list[int], counts: list[int]) -> Indices:
    """Where each begins, and the last ends. A column joins those before it if it is their parent and adds few zeros."""
    size = len(parents)
    parents = [parent if j < parent < size else size for j, parent in enumerate(parents)]
    descendants = [1] * (size + 1)
    for j, parent in enumerate(parents):
        descendants[parent] += descendants[j]
    starts, reach = [0], parents[0]
    for j in range(1, size):
        width = j - starts[-1]
        in_leaf = reach >= j and descendants[reach] <= _LEAF
        in_chain = reach == j and counts[j] + width < 1.1 * counts[starts[-1]] + _LEAF / 4
        if width < _MAX_WIDTH and (in_leaf or in_chain):
            reach = max(reach, parents[j])
        else:
            starts.append(j)
            reach = parents[j]
    return _with_leaves_joined(np.array([*starts, size]), parents, descendants)


def _with_leaves_joined(starts: Indices, parents: list[int], descendants: list[int]) -> Indices:
    """Small subtrees that stand side by side under one supernode become one. That adds no entry to its front."""
    owners = np.searchsorted(starts, np.take(parents, starts[1:] - 1), side="right")
    kept = [0]
    for k, (first, end) in enumerate(pairwise(starts[1:].tolist())):
        leaves = descendants[first - 1] <= first - kept[-1] and descendants[end - 1] <= end - first
        if not (leaves and owners[k] == owners[k + 1] and end - kept[-1] <= _LEAF):
            kept.append(first)
    return np.array([*kept, starts[-1]])


def _extend_add(front: Vector, within: Indices, update: Vector) -> None:
    """Add a child's update to the lower triangle. Runs of adjacent columns go at once, as slices."""
    ends = np.flatnonzero(np.diff(within) > 1) + 1
    if 16 * ends.size > within.size:
        front.T.reshape(-1)[(within[:, None] * len(front) + within).ravel()] += update.T.ravel()
        return
    for first, end in zip([0, *ends], [*ends, within.size], strict=True):
        front[within[first:], within[first] : within[end - 1] + 1] += update[first:, first:end]
