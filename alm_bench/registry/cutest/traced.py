"""A traced problem: small CasADi functions and arrays of indices, which can be stored and built into a `Problem`."""

from dataclasses import dataclass
from typing import Any

from alm_bench.arrays import Indices, Vector
from alm_bench.model.problem import Problem
from alm_bench.registry.terms import Sums, Terms

INNER = 0
"""The block of sums that holds the arguments of the groups that have a function g."""
OBJECTIVE = 1
"""The block that holds f."""
CONSTRAINTS = 2
"""The block that holds c."""


@dataclass(frozen=True)
class Piece:
    """The terms `function(inputs, data)`, which are added to the `rows` of a block.

    Each array has one column for each term.
    """

    block: int
    function: Any
    rows: Indices
    inputs: Indices
    """The places of the inputs in the vector z of `Sums`."""
    data: Vector

    def terms(self) -> Terms:
        """Return the piece in the form that `Sums` takes."""
        input_symbols, data_symbols = self.function.sx_in()
        return Terms(
            formulas=[(self.function(input_symbols, data_symbols), self.rows)],
            inputs=[(input_symbols[k], places) for k, places in enumerate(self.inputs)],
            data=[(data_symbols[k], numbers) for k, numbers in enumerate(self.data)],
        )


@dataclass(frozen=True)
class Traced:
    """All that a problem is built from."""

    pieces: list[Piece]
    inner_size: int
    """The number of sums in the block `INNER`."""
    facts: dict[str, Any]
    """The start, the limits and the names, as lists that are arguments of `Problem`."""

    def problem(self, **more_facts: Any) -> Problem:
        """Build the problem. `more_facts` are further arguments of `Problem`."""
        n = len(self.facts["x0"])
        m = len(self.facts["cl"])
        sums = Sums(n)
        if self.inner_size:
            sums.add(self.inner_size, self._terms(INNER))
        return sums.problem(self._terms(OBJECTIVE), m, self._terms(CONSTRAINTS), **self.facts, **more_facts)

    def _terms(self, block: int) -> list[Terms]:
        return [piece.terms() for piece in self.pieces if piece.block == block]
