"""Judges whether a first row that holds numbers is a header all the same.

Headings are often numbers: years, wavelengths, or the 0, 1, 2 that pandas gives by default. Such a row is told from
data by how its numbers run, and by how they differ from those below.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from alm_bench.registry.spreadsheets.cells import Row, is_spoiled, is_word, looks_numeric

_WHOLE = re.compile(r"\d{1,9}")
"""A whole number that could be a heading or number a row."""

_YEAR = re.compile(r"(19|20)\d\d")

_MAX_YEARS_APART = 10
"""Evenly spaced years are surely headings if they lie at most this far apart."""

_PRINTED_FLOAT = re.compile(r"[.,](0$|\d{10})")
"""The decimals of a number as a program prints it: those of 1.0, or ten digits and more."""


class FirstRow(Enum):
    """What the first row of a table is judged to be."""

    HEADER = auto()
    DATA = auto()
    EITHER = auto()


class _Numbers(NamedTuple):
    """The numbers of the first row that stand above other numbers."""

    columns: list[int]
    values: list[int]
    """Their values if all are whole, and otherwise an empty list."""
    cells_below: list[str]
    """The cells of the other rows in those columns."""

    @property
    def rise(self) -> bool:
        """Whether they are whole, and each is larger than the one before."""
        return bool(self.values) and all(step > 0 for step in _steps(self.values))

    @property
    def count_from_zero(self) -> bool:
        """Whether they are 0, 1, 2, …, the headings that pandas gives by default."""
        return bool(self.values) and self.values == list(range(len(self.values)))

    @property
    def stand_above_fractions(self) -> bool:
        """Whether no cell below them is a whole number."""
        return not any(_WHOLE.fullmatch(cell.lstrip("+-")) for cell in self.cells_below)


def judge_first_row(first: Row, below: list[Row]) -> FirstRow:
    """Judge whether a first row with numbers in it is a header, is data, or could well be either."""
    if not below:
        return FirstRow.DATA

    numeric_columns = [k for k in range(len(first.cells)) if _has_number(below, k)]
    word_columns = [k for k in numeric_columns if is_word(first.cells[k])]
    numbers = _numbers_in(first, numeric_columns, below)
    has_empty_corner = len(first.cells) > 1 and not first.cells[0]

    # Each of these four signs makes a header possible, and has a further test that makes it sure.
    if word_columns:
        is_sure = _words_make_a_header(word_columns, numbers)
    elif has_empty_corner:
        is_sure = _heads_labelled_rows(first, below, numbers)
    elif _are_years(first, numbers):
        steps = _steps(numbers.values)
        is_sure = len(steps) == 1 and max(steps) <= _MAX_YEARS_APART
    elif numbers.count_from_zero:
        is_sure = _heads_printed_floats(numbers)
    else:
        return FirstRow.EITHER if _differs_from_data(first, below[0], numbers) else FirstRow.DATA
    return FirstRow.HEADER if is_sure else FirstRow.EITHER


def counts_rows(cells: Sequence[str]) -> bool:
    """Return whether the cells count up from 0 or 1."""
    values = _whole_numbers(cells)
    return _steps(values) == {1} and values[0] <= 1


def _has_number(rows: list[Row], column: int) -> bool:
    """Return whether any of the rows has a number in this column."""
    return any(looks_numeric(row.cell(column)) for row in rows)


def _numbers_in(first: Row, numeric_columns: list[int], below: list[Row]) -> _Numbers:
    """Collect the numbers that the first row has in these columns, and the cells below them."""
    columns = [k for k in numeric_columns if looks_numeric(first.cells[k])]
    values = _whole_numbers([first.cells[k] for k in columns])
    cells_below = [row.cell(k) for row in below for k in columns]
    return _Numbers(columns, values, cells_below)


def _words_make_a_header(word_columns: list[int], numbers: _Numbers) -> bool:
    """Return whether a row with both words and numbers above the data is like `x, y, 2024` or `t, 10, 20, 30`."""
    is_half_words = 0 < len(numbers.values) <= len(word_columns)
    is_name_and_scale = word_columns == [0] and numbers.rise
    return is_half_words or is_name_and_scale


def _heads_labelled_rows(first: Row, below: list[Row], numbers: _Numbers) -> bool:
    """Return whether the empty first cell of the row is the corner between a header and a column of labels."""
    labels = [row.cells[0] for row in below]
    is_numbered = numbers.count_from_zero or (numbers.rise and counts_rows(labels))
    labels_are_words = all(is_word(label) for label in labels)
    labels_repeat_headings = tuple(labels) == first.cells[1:]
    return is_numbered or labels_are_words or labels_repeat_headings


def _are_years(first: Row, numbers: _Numbers) -> bool:
    """Return whether the row holds only rising years from its first number on, with no year below them."""
    if not numbers.rise:
        return False

    headings = first.cells[numbers.columns[0] :]
    all_are_years = all(_YEAR.fullmatch(cell) for cell in headings)
    has_year_below = any(_YEAR.fullmatch(cell) for cell in numbers.cells_below)
    return all_are_years and not has_year_below


def _heads_printed_floats(numbers: _Numbers) -> bool:
    """Return whether at least 0, 1 and 2 stand above floats that a program has printed.

    A program that writes 1.0, or sixteen digits, would not have written 0, 1 and 2 for data.
    """
    is_by_a_program = any(_PRINTED_FLOAT.search(cell) for cell in numbers.cells_below)
    return len(numbers.values) > 2 and numbers.stand_above_fractions and is_by_a_program


def _differs_from_data(first: Row, second: Row, numbers: _Numbers) -> bool:
    """Return whether a row with none of the clear signs of a header has a weaker one."""
    names_its_row = is_word(first.cells[0])  # a table that names its rows mostly has a header
    has_units = any(is_spoiled(cell) for cell in first.cells[1:])
    if names_its_row or has_units:
        return True

    values = numbers.values
    steps = _steps(values)
    is_evenly_spaced = len(values) > 2 and len(steps) == 1 and 0 not in steps
    if is_evenly_spaced and steps != _steps(_whole_numbers(second.cells)):
        return True

    are_distinct = len(values) > 1 and len(set(values)) == len(values)
    if not are_distinct:
        return False
    if numbers.stand_above_fractions:
        return True

    digits = len(first.cells[numbers.columns[0]])
    all_below_are_shorter = all(len(_whole_part(cell)) < digits for cell in numbers.cells_below)
    return numbers.rise and all_below_are_shorter


def _whole_numbers(cells: Sequence[str]) -> list[int]:
    """Return the values of the cells if all are whole numbers, and otherwise an empty list."""
    if all(_WHOLE.fullmatch(cell) for cell in cells):
        return [int(cell) for cell in cells]
    return []


def _whole_part(cell: str) -> str:
    """Return what stands before the first point or comma."""
    return re.split("[.,]", cell)[0]


def _steps(values: list[int]) -> set[int]:
    """Return the differences between neighbouring values."""
    return {later - earlier for earlier, later in pairwise(values)}
