"""Recognises a last row that sums up the rows above it."""

import re

import numpy as np

from alm_bench.registry.spreadsheets.cells import SAMPLE, Row, looks_numeric
from alm_bench.registry.spreadsheets.numbers import Decimal, read_numbers

_SUMMARY = re.compile(
    r"(?i)((grand |sub)?tota(l|ls|le|al|ux)|sum|summ[ae]|somm[ae]|suma|(ins)?gesamt(summe|ergebnis)?"
    r"|mean|average|mittelwert|moyenne|итого|合计|合計) ?:?"
)
"""A word for a total or a mean, in one of several languages."""

_ROUNDING = 5e-4
"""A total may be rounded, and so differ from the sum by this share of its size."""


def ends_in_summary(rows: list[Row]) -> bool:
    """Return whether the last row has a word such as Total, which no other row has in that column."""
    for k, cell in enumerate(rows[-1].cells):
        if _SUMMARY.fullmatch(cell) and all(row.cell(k) != cell for row in rows[:-1]):
            return True
    return False


def ends_in_sums(rows: list[Row], decimal: Decimal) -> bool:
    """Return whether half the numbers of the last row are the sums of their columns, with too many terms for chance."""
    columns = [k for k, cell in enumerate(rows[-1].cells) if looks_numeric(cell)][:SAMPLE]

    sum_count = 0
    term_count = 0
    only_counts_up = len(rows) == 3  # 1, 2, 3 ends in its sum by chance, and so does any multiple of it
    for k in columns:
        values = read_numbers([row.cell(k) for row in rows], decimal)
        values = np.nan_to_num(values, posinf=0, neginf=0)
        terms = values[:-1]
        total = values[-1]
        nonzero_terms = int(np.count_nonzero(terms))
        with np.errstate(over="ignore", invalid="ignore"):
            if nonzero_terms > 1 and abs(terms.sum() - total) < _ROUNDING * abs(total):
                sum_count += 1
                term_count += nonzero_terms
                only_counts_up = only_counts_up and terms[1] == 2 * terms[0]

    is_half_sums = 2 * sum_count >= len(columns)
    return is_half_sums and term_count > 2 and not only_counts_up
