"""Takes the sum, product, minimum or maximum of a value over the combinations of a range."""

import math
from typing import Any

import casadi
import numpy as np

from alm_bench.arrays import Indices
from alm_bench.errors import InputError
from alm_bench.registry.formulas.ranges import TOP, Frame, first_true
from alm_bench.registry.formulas.symbols import Symbols

_ON_NUMBERS = {
    "sum": (np.add, 0.0),
    "prod": (np.multiply, 1.0),
    "min": (np.fmin, math.inf),
    "max": (np.fmax, -math.inf),
}
"""For each fold, NumPy's operation and the number that it starts from."""


def fold_value(name: str, body: Any, owners: Indices, frame: Frame, symbols: Symbols) -> Any:
    """Return the fold of the body's values at each combination of `frame`.

    `owners` gives, for each of the body's values, the combination of `frame` that it belongs to. They never fall.
    """
    if name in ("min", "max"):
        k = first_true(np.bincount(owners, minlength=frame.count) == 0)
        if k is not None:
            raise InputError(f"{name} over an empty range{frame.where(k)}")

    if isinstance(body, casadi.SX) and owners.size:
        if name == "sum":
            return symbols.entries(symbols.add_sums(body, owners, frame.count))
        operation = "*" if name == "prod" else name
        return _fold_pairwise(operation, body, owners, frame.count, symbols)

    function, start = _ON_NUMBERS[name]
    totals = np.full(frame.count, start)
    if owners.size:
        with np.errstate(all="ignore"):
            function.at(totals, owners, body)
    return float(totals[0]) if frame is TOP else totals


def _fold_pairwise(operation: str, body: Any, owners: Indices, count: int, symbols: Symbols) -> Any:
    """Join neighbouring values of one owner by the operation, in rounds, until each of `count` owners has one value.

    Each round appends its results to z. An owner without any value gets 1, the empty product.
    """
    places = symbols.store(body, owners.size)
    while True:
        # An owner's first, third, fifth … values each lead a pair, unless they are its last.
        rank_in_owner = np.arange(owners.size) - np.searchsorted(owners, owners)
        leaders = np.flatnonzero(rank_in_owner % 2 == 0)
        next_has_same_owner = np.append(owners[1:] == owners[:-1], False)
        is_paired = next_has_same_owner[leaders]

        left = symbols.new_symbol(places[leaders[is_paired]], are_places=True)
        right = symbols.new_symbol(places[leaders[is_paired] + 1], are_places=True)
        joined = symbols.apply(operation, left, right)
        unpaired = symbols.new_symbol(places[leaders[~is_paired]], are_places=True)

        owners = owners[leaders]
        is_last_round = np.unique(owners).size == owners.size
        rows = owners if is_last_round else np.arange(owners.size)
        terms = [symbols.terms([(joined, rows[is_paired])]), symbols.terms([(unpaired, rows[~is_paired])])]
        if is_last_round:
            without_values = np.setdiff1d(np.arange(count), owners)
            terms.append(symbols.terms([(1.0, without_values)]))
            return symbols.entries(symbols.sums.add(count, terms))
        places = symbols.sums.add(rows.size, terms)
