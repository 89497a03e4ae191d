"""Quicker stand-ins for the functions with which S2MPJ builds a problem.

It lengthens its arrays by one entry at a time, and copies them each time, so its cost grows with the square of
their length. These give the same arrays, as the first parts of longer ones that have room to spare.
"""

from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

SHORT = 64
"""An array of fewer entries than this is left to S2MPJ."""


class GrowingArrays:
    """The stand-ins for one problem. `library` is S2MPJ's module s2mpjlib, whose functions they finish with."""

    def __init__(self, library: ModuleType) -> None:
        self._library = library
        self._growable: dict[int, Any] = {}
        """The arrays that may grow into the rest of their base, by their id."""

    def numpy(self) -> Any:
        """Return a stand-in for NumPy in which `append` and `union1d` are replaced."""
        names = vars(np) | {"append": self._append, "union1d": self._union}
        return SimpleNamespace(**names)

    def arrset(self, array: Any, index: Any, value: Any) -> Any:
        """Set an entry, after filling up to it with None."""
        is_past_the_end = isinstance(index, int) and index >= len(array)
        if is_past_the_end and len(array) >= SHORT and array.dtype == object:
            array = self._lengthen(array, index + 1)
        return self._library.arrset(array, index, value)

    def loaset(self, arrays: list[Any], i: int, j: int, value: Any) -> list[Any]:
        """Set entry j of array i, after filling up to it with None."""
        arrays.extend([None] * (i + 1 - len(arrays)))
        if arrays[i] is None:
            arrays[i] = np.empty(j + 1, object)
        elif len(arrays[i]) <= j and arrays[i].dtype == object:
            arrays[i] = self._lengthen(arrays[i], j + 1)
        return self._library.loaset(arrays, i, j, value)

    def _append(self, array: Any, more: Any, *axis: int) -> Any:
        """Do what `np.append` does, and without a copy where one entry is added to a long array."""
        more = np.asarray(more)
        if axis or len(array) < SHORT:
            return np.append(array, more, *axis)
        if more.size != 1 or more.dtype != array.dtype:
            return np.append(array, more)

        array = self._lengthen(array, len(array) + 1)
        array[-1] = more.item()
        return array

    def _union(self, ordered: Any, more: Any) -> Any:
        """Do what `np.union1d` does, and without sorting where `more` is one entry that is already there."""
        if len(more) == 1:
            place = ordered.searchsorted(more[0])
            if place < len(ordered) and ordered[place] == more[0]:
                return ordered
        return np.union1d(ordered, more)

    def _lengthen(self, array: Any, length: int) -> Any:
        """Return a longer array that begins with this one. It takes over the spare room behind this one, if any."""
        is_growable = self._growable.pop(id(array), None) is array
        if is_growable and len(array.base) >= length:
            base = array.base
        else:
            capacity = 2 * length if length > SHORT else length
            base = np.empty(capacity, array.dtype)
            base[: len(array)] = array

        longer = base[:length]
        if length > SHORT:
            self._growable[id(longer)] = longer
        return longer
