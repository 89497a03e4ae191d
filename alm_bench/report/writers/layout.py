"""Fits a table to a width: headings fold, text wraps, and what is still too wide is cut into parts."""

import math
import re
import textwrap
from collections.abc import Callable
from typing import NamedTuple

from alm_bench.report.table import Number, Rich, Table, one_line

GAP = 2
"""The number of spaces between two columns."""

_HEADING_LINES = 3
"""A heading is folded into about this many lines."""
_WIDEST_FOLDED_HEADING = 18
"""A folded heading claims no more width than this, even if one of its words must then be broken."""
_WORD_BREAK = re.compile(r"\s+|(?<=[^\W\d]-)(?!\d)")
"""Matches where a line may break: at a space, or after a hyphen that follows a letter and comes before no digit."""

Cell = list[str]
"""The lines of one cell."""
Length = Callable[[str], int]
"""A function that gives the width of a text, in characters."""


class Part(NamedTuple):
    """Some columns of a table, with their cells broken into lines."""

    header: list[Cell]
    rows: list[list[Cell]]
    left: list[bool]
    """Whether each column is aligned left."""


class _Column(NamedTuple):
    """One column of a table, with the widths that it can take."""

    heading: str
    cells: list[str]
    is_left: bool
    whole_width: int
    """The width at which nothing is broken."""
    folded_width: int
    """The width at which only the heading is broken."""
    least_width: int
    """The width below which the column is not narrowed."""


def fitted(table: Table, width: int, limit: int, length: Length = len) -> list[Part]:
    """Return the table in one or more parts, with its text wrapped so as to get within `width` characters.

    A table that would still be wider than `limit` is cut between columns, and each part repeats the key columns.
    """
    headings = table.header or [""] * len(table.rows[0])
    columns = []
    for index, (heading, *cells) in enumerate(zip(headings, *table.rows, strict=True)):
        is_left = index in table.left
        is_key = index < table.keys
        columns.append(_measured_column(heading, cells, is_left=is_left, is_key=is_key, limit=limit, length=length))

    parts = []
    for group in _groups(columns, table.keys, limit):
        part = _wrapped_part(group, _narrowed_widths(group, width), length)
        parts.append(part if table.header else part._replace(header=[]))
    return parts


def _measured_column(
    heading: str, cells: list[str], *, is_left: bool, is_key: bool, limit: int, length: Length
) -> _Column:
    """Return a column with its widths, for a table that may be `limit` characters wide."""
    widest_cell = max(map(length, cells), default=0)
    folded_heading = _folded_heading_width(heading, length)

    if is_left:
        # A column of text keeps a share of the line, and a larger one if it holds prose.
        is_long = widest_cell > limit // 3
        is_prose = is_long and not is_key and not isinstance(cells[0], Number)
        share = limit // 4 if is_prose else limit // 6
        least_widths = [_least_width_as_text(cell, share, length) for cell in cells]
    else:
        least_widths = [_least_width_among_numbers(cell, length) for cell in cells]

    return _Column(
        heading,
        cells,
        is_left,
        whole_width=max(widest_cell, length(heading)),
        folded_width=max(widest_cell, folded_heading),
        least_width=max([folded_heading, *least_widths]),
    )


def _folded_heading_width(heading: str, length: Length) -> int:
    """Return the least width at which the heading takes about three lines, and no word is broken."""
    if isinstance(heading, Rich):
        return length(heading)
    width = max(_longest_word(heading), len(heading) // _HEADING_LINES + 1)
    return min(width, _WIDEST_FOLDED_HEADING)


def _least_width_as_text(cell: str, share: int, length: Length) -> int:
    """Return the least width of a cell of text: its column's share, or up to half as much again for a long word."""
    if isinstance(cell, Rich):
        return length(cell)
    word_width = min(_longest_word(cell), 3 * share // 2)
    return min(len(cell), max(share, word_width))


def _least_width_among_numbers(cell: str, length: Length) -> int:
    """Return the least width of a cell in a column of numbers. A number stays whole, and words take a line each."""
    if isinstance(cell, (Rich, Number)):
        return length(cell)
    return _longest_word(cell)


def _longest_word(text: str) -> int:
    return max(map(len, _WORD_BREAK.split(text)))


def _total_width(widths: list[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)


def _groups(columns: list[_Column], keys: int, limit: int) -> list[list[_Column]]:
    """Cut the columns into as few groups as fit within the limit, each of which begins with the key columns.

    The groups have about equally many columns. If none fit, each group has one column besides the keys.
    """
    key_columns = columns[:keys]
    other_columns = columns[keys:]

    groups = [columns]
    for group_count in range(1, len(other_columns) + 1):
        groups = []
        for k in range(group_count):
            start = math.ceil(len(other_columns) * k / group_count)
            end = math.ceil(len(other_columns) * (k + 1) / group_count)
            groups.append(key_columns + other_columns[start:end])
        if all(_can_fit(group, limit) for group in groups):
            break
    return groups


def _can_fit(columns: list[_Column], limit: int) -> bool:
    return _total_width([column.least_width for column in columns]) <= limit


def _narrowed_widths(columns: list[_Column], width: int) -> list[int]:
    """Return a width for each column, so that together they come as near as they can to fitting in `width`.

    First the headings are folded. Then the widest column that can still be narrowed loses one character at a time.
    """
    widths = [column.whole_width for column in columns]
    if _total_width(widths) <= width:
        return widths

    widths = [column.folded_width for column in columns]
    while _total_width(widths) > width:
        narrowable = [index for index, column in enumerate(columns) if widths[index] > column.least_width]
        if not narrowable:
            break
        widest = max(narrowable, key=lambda index: widths[index])
        widths[widest] -= 1
    return widths


def _wrapped_part(columns: list[_Column], widths: list[int], length: Length) -> Part:
    """Return the columns as a part, with each heading and each cell wrapped to its column's width."""
    header = []
    wrapped_columns = []
    for column, width in zip(columns, widths, strict=True):
        header.append(_wrapped_cell(column.heading, width, length))
        wrapped_columns.append([_wrapped_cell(cell, width, length) for cell in column.cells])

    rows = [list(row) for row in zip(*wrapped_columns, strict=True)]
    return Part(header, rows, left=[column.is_left for column in columns])


def _wrapped_cell(cell: str, width: int, length: Length) -> Cell:
    """Break a cell into lines of at most this width. LaTeX is never broken, and numbers only at spaces."""
    if isinstance(cell, Rich) or length(cell) <= width:
        return [cell]
    if isinstance(cell, Number):
        lines = textwrap.wrap(cell, width, break_long_words=False, break_on_hyphens=False)
        return [type(cell)(line) for line in lines]
    return textwrap.wrap(one_line(cell), width) or [""]
