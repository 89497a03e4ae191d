"""The rows for the values of a parameter as a table for the terminal, and sentences on those that are not solved."""

import numpy as np

from alm_bench.analysis.solution_tables import sample
from alm_bench.analysis.variation import Row, all_names, price_heading
from alm_bench.model.run import why_not_loaded
from alm_bench.report.columns import words
from alm_bench.report.table import Table, count, digits, objective

_MAX_SHOWN = 6
"""The table has columns for at most this many variables, and as many shadow prices."""
_WHAT_A_PRICE_IS = (
    "A price (shadow price) is the change in the objective per unit increase of that constraint's right side."
)


def variation_table(name: str, rows: list[Row]) -> Table:
    """Tabulate the outcome at each value of the parameter `name`, with the variables and prices that change most."""
    variables_by_row = [row.variables for row in rows]
    prices_by_row = [row.prices for row in rows]
    variables = _most_varied(variables_by_row)
    constraints = _most_varied(prices_by_row)

    body = []
    for row in rows:
        run = row.run
        if run.solved:
            cells = [str(row.value), run.verdict, objective(run.objective)]
        else:
            cells = [str(row.value), "not solved", objective(None)]
        cells.append(count(run.inner_iterations))
        cells += [digits(row.variables.get(variable)) for variable in variables]
        cells += [digits(row.prices.get(constraint)) for constraint in constraints]
        body.append(cells)

    shares = []
    for noun, shown, by_row in [("variables", variables, variables_by_row), ("prices", constraints, prices_by_row)]:
        total = len(all_names(by_row))
        if total > len(shown):
            shares.append(f"{len(shown)} of {total:,} {noun}")
    notes = []
    if constraints:
        notes.append(_WHAT_A_PRICE_IS)
    if shares:
        notes.append(f"Shown are {' and '.join(shares)}, those that change most; --csv FILE writes them all.")

    header = [name, "verdict", "objective", "inner iterations", *variables]
    header += [price_heading(constraint) for constraint in constraints]
    return Table("", header, body, frozenset({0, 1}), notes)


def why_unsolved(name: str, row: Row) -> str:
    """Say how an unsolved run ended, with its cause if one was found, and otherwise with its message."""
    run = row.run
    ending = f"the solver's claim is {words(run.status)}" if run.loaded else "the problem did not load"
    if run.message and not row.cause:
        ending += f" ({why_not_loaded(run)})"
    return " ".join([f"{name}={row.value}: {ending}.", *row.cause])


def _most_varied(values_by_row: list[dict[str, float]]) -> list[str]:
    """Choose the names to show: of each indexed name, the entries that change most from row to row."""
    names = all_names(values_by_row)
    spread = {}
    for name in names:
        spread[name] = np.ptp([values[name] for values in values_by_row if name in values])
    ranked = sorted(names, key=lambda name: -spread[name])
    shown = {ranked[k] for k in sample(ranked, most=_MAX_SHOWN)}
    return [name for name in names if name in shown]
