"""A solution as tables for the terminal, which show the most telling rows of a long one."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from alm_bench.analysis.causes import Cause
from alm_bench.analysis.solution import Listing, Solution
from alm_bench.arrays import Indices
from alm_bench.model.run import Run
from alm_bench.report.table import Table, digits

_MAX_SHOWN = 30
"""A table of variables or constraints has at most this many rows, which is about one screen."""


def sample(names: Sequence[str], ranks: Indices | int = 0, most: int = _MAX_SHOWN) -> Indices:
    """Return the sorted indices of at most `most` names to show.

    Those of lowest rank are chosen first. Within a rank the indexed names take turns, so that each has its first few
    entries shown.
    """
    all_ranks = np.broadcast_to(ranks, len(names))
    seen: Counter[tuple[str, int]] = Counter()
    turns = []
    for name, rank in zip(names, all_ranks.tolist(), strict=True):
        stem = name.partition("[")[0]
        turns.append(seen[stem, rank])
        seen[stem, rank] += 1
    by_rank_and_turn = np.lexsort((np.array(turns), all_ranks))
    return np.sort(by_rank_and_turn[:most])


def limit_text(value: float) -> str:
    """Write a limit for a table, where an infinite one is left blank."""
    return digits(value, 7) if math.isfinite(value) else ""


def solution_tables(solution: Solution, cause: Cause, run: Run) -> list[Table]:
    """Return a table of the variables and one of any constraints. At an infeasible point the constraints come first."""
    tables = [_table(solution.variables, cause.variables)]
    if solution.constraints.names:
        tables.append(_table(solution.constraints, cause.constraints))
    if run.verdict == "infeasible" and run.status != "unbounded":
        tables.reverse()
    return tables


def _table(listing: Listing, named_by_cause: list[int]) -> Table:
    """Tabulate a listing. Of a constraint with two sides, the left is shown as its value and the right as its limit."""
    has_sides = ~np.isnan(listing.left + listing.right)
    values = np.where(has_sides, listing.left, listing.values)
    lower = np.where(has_sides & np.isfinite(listing.lower), listing.right, listing.lower)
    upper = np.where(has_sides & np.isfinite(listing.upper), listing.right, listing.upper)

    rows = []
    for k in _most_telling(listing, named_by_cause):
        state = str(listing.states[k])
        multiplier = ""
        if state and np.isfinite(listing.multipliers[k]):
            multiplier = digits(listing.multipliers[k], 6)
        limits = [limit_text(lower[k]), limit_text(upper[k])]
        rows.append([listing.names[k], digits(values[k], 9), *limits, multiplier, state])

    notes = []
    if len(rows) < len(listing.names):
        notes.append(_note_on_hidden_rows(listing, len(rows)))
    if np.isfinite(listing.left).any() or np.isfinite(listing.right).any():
        notes.append("A constraint's value is its left side as written (in a <= b <= c, it is b).")
    header = [listing.kind, "value", "lower", "upper", "multiplier", "active"]
    return Table("", header, rows, frozenset({0, 5}), notes)


def _most_telling(listing: Listing, named_by_cause: list[int]) -> Indices:
    """Choose the rows to show: those that the cause names, then the violated, then the active inequalities."""
    ranks = np.full(len(listing.names), 3)
    if listing.kind == "constraint":
        ranks[np.isin(listing.states, ("lower", "upper"))] = 2
    ranks[listing.states == "violated"] = 1
    ranks[named_by_cause] = 0
    shown = sample(listing.names, ranks)

    # The named and the violated go to the top. The active keep their places among the rest.
    order = np.argsort(np.minimum(ranks[shown], 2), kind="stable")
    return shown[order]


def _note_on_hidden_rows(listing: Listing, shown: int) -> str:
    active = np.isin(listing.states, ("lower", "upper")).sum()
    violated = (listing.states == "violated").sum()
    counts = f"{active:,} at a lower or upper limit"
    if violated > 0:
        counts += f", {violated:,} violated"
    return f"{shown} of {len(listing.names):,} {listing.kind}s ({counts}); --csv FILE writes them all."
