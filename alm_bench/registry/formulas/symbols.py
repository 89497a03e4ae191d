"""Does arithmetic on the values of formulas, and keeps the CasADi symbols that they are written in.

A value is a float, an array with one number for each combination of the indices, or an SX expression. In an
expression, one symbol may stand for a different variable or number at each combination; `Terms` repeats it.
As in `registry.terms`, z is the variables x followed by all the sums.
"""

import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import casadi
import numpy as np

from alm_bench.arrays import Indices
from alm_bench.registry.formulas.functions import BINARY, UNARY
from alm_bench.registry.terms import Sums, Terms

_ARITHMETIC = {"+": operator.add, "*": operator.mul, "/": operator.truediv, "-": operator.neg, "minus": operator.sub}
"""The operations that NumPy does on arrays. CasADi does all others."""

_OPERATIONS: dict[str, Any] = _ARITHMETIC | {"^": operator.pow} | UNARY | BINARY


class _Meaning(NamedTuple):
    """What a symbol stands for at each combination."""

    symbol: Any
    values: Any
    """Numbers, or places in z. A single one holds for all combinations."""
    are_places: bool


class Symbols:
    """The symbols of one problem in n variables."""

    def __init__(self, n: int) -> None:
        self.x = casadi.SX.sym("x", n)
        self.sums = Sums(n)
        self.plain = True
        """Whether every value so far is an expression in `x` alone."""
        self._singles: dict[int, Any] = {}
        """The entries of x that have been used, by their places."""
        self._meanings: dict[int, _Meaning] = {}
        """The meaning of each symbol, by its hash."""

    def apply(self, name: str, *operands: Any) -> Any:
        """Apply an operator or a function to values. The result is an expression only if an operand is one."""
        function = _OPERATIONS[name]
        if any(isinstance(operand, casadi.SX) for operand in operands):
            return function(*map(self.expression, operands))
        if all(isinstance(operand, float) for operand in operands):
            return float(function(*map(casadi.SX, operands)))  # where Python would raise, CasADi gives inf or NaN
        if name in _ARITHMETIC:
            with np.errstate(all="ignore"):
                return function(*operands)
        if any(np.size(operand) == 0 for operand in operands):
            return np.zeros(0)
        return function(*map(casadi.DM, operands)).full().ravel()

    def expression(self, value: Any) -> Any:
        """Return any value as an SX expression. An array of numbers gets a new symbol."""
        if isinstance(value, np.ndarray):
            return self.new_symbol(value, are_places=False)
        return casadi.SX(value) if isinstance(value, float) else value

    def entries(self, places: Indices) -> Any:
        """Return a symbol for these entries of z. One entry of x, wherever it is read, is one symbol."""
        is_one_variable = places.size > 0 and places[0] < self.x.numel() and (places == places[0]).all()
        if is_one_variable:
            return self.variable(int(places[0]))
        return self.new_symbol(places, are_places=True)

    def variable(self, place: int) -> Any:
        """Return the symbol of one entry of x."""
        if place not in self._singles:
            symbol = self.x[place]
            self._singles[place] = symbol
            self._meanings[symbol.element_hash()] = _Meaning(symbol, place, are_places=True)
        return self._singles[place]

    def new_symbol(self, values: np.ndarray, are_places: bool) -> Any:
        """Make a symbol that stands for another number, or another entry of z, at each combination."""
        symbol = casadi.SX.sym("each")
        self._meanings[symbol.element_hash()] = _Meaning(symbol, values, are_places)
        self.plain = False
        return symbol

    def terms(self, formulas: Sequence[tuple[Any, Indices]]) -> Terms:
        """Return the terms that repeat these values of one frame. Each value comes with the rows that it adds to."""
        expressions = [(self.expression(value), rows) for value, rows in formulas]
        stacked = casadi.vertcat(*[expression for expression, _ in expressions])
        _, first_rows = formulas[0]

        inputs = []
        data = []
        for used in casadi.symvar(stacked):
            meaning = self._meanings[used.element_hash()]
            values = np.broadcast_to(meaning.values, first_rows.size)
            if meaning.are_places:
                inputs.append((meaning.symbol, values))
            else:
                data.append((meaning.symbol, values))
        return Terms(expressions, inputs, data)

    def add_sums(self, value: Any, rows: Indices, size: int) -> Indices:
        """Append `size` sums to z, and return their places. At each combination, the value is added to its row."""
        return self.sums.add(size, [self.terms([(value, rows)])])

    def store(self, value: Any, count: int) -> Indices:
        """Append the value at each of `count` combinations to z, and return their places."""
        return self.add_sums(value, np.arange(count), count)
