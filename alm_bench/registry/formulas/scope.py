"""The names that a formula may use, and the arrays that some of them stand for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.errors import InputError, shorten
from alm_bench.registry.formulas.functions import RESERVED
from alm_bench.registry.formulas.tokens import PASTED
from alm_bench.registry.formulas.tree import Node


@dataclass(frozen=True)
class Variable:
    """An array of variables: the entries of x from `first` on, row by row. A single variable has the shape ()."""

    first: int
    shape: tuple[int, ...]


@dataclass(frozen=True)
class Data:
    """An array of numbers. It holds NaN where the cell of a file has none."""

    values: Vector
    fault: Callable[..., InputError] | None = None
    """For a file, a function from the indices of a faulty cell to its error."""
    cells: Callable[[], np.ndarray] | None = None
    """For a file, a function that returns the text of all the cells."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape


@dataclass(frozen=True, eq=False)
class Definition:
    """A formula with indices under `define`."""

    indices: tuple[str, ...]
    body: Node
    scope: "Scope"
    """The names that stood above it."""


class Scope:
    """The names of a file, and what each stands for. An exact spelling wins; otherwise letter case does not matter."""

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}
        self._spellings: dict[str, tuple[str, ...]] = {}
        """For each name in lower case, the ways in which the file spells it."""

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def copy(self) -> "Scope":
        """Return a scope with the same names, which does not get those that are added to this one."""
        twin = Scope()
        twin._values = dict(self._values)
        twin._spellings = dict(self._spellings)
        return twin

    def add(self, name: str, value: Any) -> None:
        """Add a name, which must be valid and free."""
        name = name.translate(PASTED)
        folded = name.casefold()
        if not name.isidentifier():
            raise InputError(f"{shorten(name)} is not a valid name: use letters, digits and _")
        if folded in RESERVED:
            raise InputError(f"the name {name!r} is taken by a built-in function or constant")
        if name in self._values:
            raise InputError(f"the name {name!r} is repeated")

        self._values[name] = value
        self._spellings[folded] = (*self._spellings.get(folded, ()), name)

    def get(self, name: str) -> Any:
        """Return what the name stands for, or None if it is unknown or could be either of two."""
        if name in self._values:
            return self._values[name]
        spellings = self._spellings.get(name.casefold(), ())
        return self._values[spellings[0]] if len(spellings) == 1 else None
