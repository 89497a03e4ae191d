"""The variables, rows and formulas of a grid's model, as its parts add them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import casadi
import numpy as np
from numpy.typing import ArrayLike

from alm_bench.arrays import Indices, Vector
from alm_bench.registry.terms import Terms


@dataclass
class Layout:
    """Variables or constraints, laid out group after group."""

    names: list[str] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    start: list[float] = field(default_factory=list)

    def add(
        self,
        name: str,
        labels: Iterable[Any],
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 0.0,
        start: ArrayLike = 0.0,
    ) -> Indices:
        """Append an entry name[label] for each label, and return their places.

        The limits and the start are each one number for all, or one for each. Without limits, a row is an equality.
        """
        first = len(self.names)
        self.names += [f"{name}[{label}]" for label in labels]
        count = len(self.names) - first

        self.lower += np.broadcast_to(lower, count).tolist()
        self.upper += np.broadcast_to(upper, count).tolist()
        self.start += np.broadcast_to(start, count).tolist()
        return np.arange(first, first + count)


class Symbols:
    """The symbols of one `Terms`. Each stands for an array with an entry for every bus, generator or branch."""

    def __init__(self) -> None:
        self._inputs: list[tuple[Any, Indices]] = []
        self._data: list[tuple[Any, Vector]] = []

    def add_variable(self, places: Indices) -> Any:
        """Add and return a symbol that stands for the variables at these places."""
        symbol = casadi.SX.sym("variable")
        self._inputs.append((symbol, places))
        return symbol

    def add_number(self, values: Vector) -> Any:
        """Add and return a symbol that stands for these numbers."""
        symbol = casadi.SX.sym("number")
        self._data.append((symbol, values))
        return symbol

    def terms(self, *formulas: tuple[Any, Indices]) -> Terms:
        """Return the `Terms` of formulas in these symbols. Each comes with the rows that it is added to."""
        return Terms(formulas, self._inputs, self._data)
