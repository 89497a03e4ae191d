"""Reads the entries of an MX column at given places, and adds them up in vectors and sparse matrices."""

from typing import Any

import casadi
import numpy as np

from alm_bench.arrays import Indices, Mask


def gather(vector: Any, places: Indices) -> Any:
    """Return the entries of a column at these places, as a column."""
    if not places.size:
        return casadi.MX(0, 1)
    return casadi.vec(casadi.densify(vector).nz[places.ravel().tolist()])


def add_up(values: Any, kept: Mask, targets: Indices, size: int) -> Any:
    """Return the vector of `size` entries in which each kept value is added to its target."""
    is_permutation = targets.size == size and np.bincount(targets, minlength=size).all()
    if is_permutation:
        sources = np.empty(size, np.intp)
        sources[targets] = np.flatnonzero(kept)
        return gather(values, sources)

    if not kept.all():
        values = gather(values, np.flatnonzero(kept))

    # CasADi adds at places only as the reverse derivative of reading them.
    sums = casadi.MX.sym("sums", size)
    in_reverse = True
    return casadi.densify(casadi.jtimes(gather(sums, targets), sums, values, in_reverse))


class SparseEntries:
    """The entries of a sparse matrix, collected a group at a time. Entries at one place add up."""

    def __init__(self) -> None:
        self._rows: list[Indices] = [np.zeros(0, np.intp)]
        self._columns: list[Indices] = [np.zeros(0, np.intp)]
        self._values: list[Any] = [casadi.MX(0, 1)]

    def add(self, rows: Indices, columns: Indices, values: Any) -> None:
        """Add an MX column of values, with the row and the column of each."""
        self._rows.append(rows.ravel())
        self._columns.append(columns.ravel())
        self._values.append(values)

    def has_only_columns_before(self, stop: int) -> bool:
        return all((columns < stop).all() for columns in self._columns)

    def matrix(self, height: int, start: int, stop: int) -> Any:
        """Return the columns from `start` to before `stop`, as a sparse MX matrix."""
        rows = np.concatenate(self._rows)
        columns = np.concatenate(self._columns)
        width = stop - start
        kept = (start <= columns) & (columns < stop)
        if not kept.any():
            return casadi.MX(height, width)

        # Places are numbered column by column, which is the order in which CasADi stores nonzeros.
        place_of_entry = (columns[kept] - start) * height + rows[kept]
        places, targets = np.unique(place_of_entry, return_inverse=True)
        column_starts = np.searchsorted(places, np.arange(width + 1) * height)
        sparsity = casadi.Sparsity(height, width, column_starts.tolist(), (places % height).tolist())

        nonzeros = add_up(casadi.vertcat(*self._values), kept, targets, places.size)
        return casadi.sparsity_cast(nonzeros, sparsity)
