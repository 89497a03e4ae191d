"""The combinations of indices that ranges run through."""

from dataclasses import dataclass, field

import numpy as np

from alm_bench.arrays import Indices, Vector
from alm_bench.registry.formulas.tree import Node, names_in


@dataclass(frozen=True)
class Frame:
    """All the combinations of the indices in force at some place in a formula.

    Within `for i in 1..2 for j in 1..i` there are three, where i is [1, 2, 2] and j is [1, 1, 2].
    """

    count: int = 1
    indices: dict[str, Vector] = field(default_factory=dict)
    """For each index, its value in each combination."""

    def where(self, k: int) -> str:
        """Return words for combination k that can end a message, such as " at i = 2, j = 1"."""
        shown = ", ".join(f"{name} = {values[k]:.0f}" for name, values in self.indices.items())
        return f" at {shown}" if shown else ""

    def take(self, chosen: Indices, further: dict[str, Vector] | None = None) -> "Frame":
        """Return the frame of the chosen combinations, perhaps with further indices."""
        indices = {name: values[chosen] for name, values in self.indices.items()}
        return Frame(chosen.size, indices | (further or {}))

    def is_used_by(self, node: Node) -> bool:
        """Return whether the tree names any of these indices."""
        return not names_in(node).isdisjoint(name.casefold() for name in self.indices)


TOP = Frame()
"""The frame outside all ranges, which has one combination and no index."""


def consecutive(starts: np.ndarray, lengths: Indices) -> tuple[Indices, np.ndarray]:
    """Write out ranges of consecutive numbers one after another. Return the range of each number, and the numbers.

    For the starts [5, 2] and the lengths [2, 3], these are [0, 0, 1, 1, 1] and [5, 6, 2, 3, 4].
    """
    parents = np.repeat(np.arange(lengths.size), lengths)
    offsets = starts - np.cumsum(lengths) + lengths
    return parents, np.arange(parents.size) + offsets[parents]


def first_true(mask: np.ndarray) -> int | None:
    """Return the first combination at which the mask is true, or None if there is none."""
    places = np.flatnonzero(mask)
    return int(places[0]) if places.size else None
