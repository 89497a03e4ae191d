"""A table of plain text, which each format escapes in its own way, and the digits that a paper would print."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from alm_bench.arrays import Vector
from alm_bench.model.run import plain

MISSING = "–"
"""The cell for a value that is not known."""

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
"""Matches controls, line separators, changes of the writing direction, and code points that are not characters."""
_LONGEST_NAME = 80
"""The most characters that a file name takes from a label or a title."""
_MANY_CELLS = 500
"""Above this many cells, the time that tabulate takes for each of them begins to show."""
_ROUNDED_ZERO = 1e-7
"""An objective below this is taken for the rounding error of a zero."""


class Number(str):
    """Text of ours that needs no escaping, and whose exponents LaTeX may typeset."""


class Best(Number):
    """A number to be set in bold."""


class Code(str):
    """Text to be copied exactly as it is."""


class Rich(str):
    """Text that has a form of its own in LaTeX."""

    latex: str

    def __new__(cls, text: str, latex: str) -> "Rich":
        rich = super().__new__(cls, text)
        rich.latex = latex
        return rich


@dataclass(frozen=True)
class Table:
    """Rows of text under a header, with what the writers need to lay them out."""

    title: str
    header: list[str]
    rows: list[list[str]]
    left: frozenset[int] = frozenset({0})
    """The indices of the columns of text, which are aligned left. The others are aligned right."""
    notes: list[str] = field(default_factory=list)
    """The paragraphs that stand below the table."""
    name: str = ""
    """The name of its file under tables/, which is also part of its LaTeX label."""
    keys: int = 1
    """The number of leading columns that name a row, and so are repeated when a wide table is cut."""
    commands: list[str] = field(default_factory=list)
    """For each row, the command that replays its run. A paper has no use for them, so LaTeX leaves them out."""


@dataclass(frozen=True)
class Section:
    """Tables under one heading, after an optional paragraph of text."""

    title: str
    tables: list[Table]
    text: str = ""


def one_line(text: str) -> str:
    """Return the text with a space for each line break, terminal escape or other control character."""
    return _CONTROL_CHARACTER.sub(" ", text)


def slug(text: str) -> str:
    """Return a form of the text that is safe as a file name and as a LaTeX label."""
    hyphenated = re.sub(r"[^a-z0-9]+", "-", text.lower())
    return hyphenated[:_LONGEST_NAME].strip("-")


def file_stem(number: int, *parts: object) -> str:
    """Return a safe file name made of the parts. The number in front keeps it apart from others."""
    text = "-".join(map(str, parts))
    hyphenated = re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")
    return f"{number:04d}-{hyphenated[:_LONGEST_NAME]}"


def aligned(rows: Sequence[Sequence[str]], left: Sequence[bool], edges: tuple[str, str, str]) -> list[str]:
    """Return one line for each row, with the columns aligned as a terminal shows them.

    `left` says of each column whether it is aligned left. `edges` stand before, between and after the cells.
    tabulate does the work, since it knows that a CJK character or an emoji takes two places. It is several times
    slower than plain padding, so a large table in which every character takes one place is padded without it.
    """
    before, between, after = edges

    def line_of(cells: Sequence[str], *_widths_and_sides: object) -> str:
        return before + between.join(cells) + after

    is_large = len(rows) * len(left) > _MANY_CELLS
    if is_large and _has_only_narrow_characters(rows):
        return [line_of(cells) for cells in _padded_by_length(rows, left)]

    from tabulate import TableFormat, tabulate  # late, so that a command which prints no table starts sooner

    without_rules = TableFormat(
        lineabove=None,
        linebelowheader=None,
        linebetweenrows=None,
        linebelow=None,
        headerrow=None,
        datarow=line_of,
        padding=0,
        with_header_hide=None,
    )
    sides = ["left" if is_left else "right" for is_left in left]
    return tabulate(rows, tablefmt=without_rules, colalign=sides, disable_numparse=True).split("\n")


def _has_only_narrow_characters(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether every character of every cell takes exactly one place in a terminal."""
    text = "".join("".join(row) for row in rows)
    for character in set(text):
        is_wide = unicodedata.east_asian_width(character) in ("W", "F")
        is_combining_mark = unicodedata.category(character).startswith("M")
        if is_wide or is_combining_mark or not character.isprintable():
            return False
    return True


def _padded_by_length(rows: Sequence[Sequence[str]], left: Sequence[bool]) -> list[tuple[str, ...]]:
    """Return the rows with each cell stripped, and then padded to the length of the longest in its column."""
    padded_columns = []
    for column, is_left in zip(zip(*rows, strict=True), left, strict=True):
        cells = [cell.strip() for cell in column]
        width = max(map(len, cells))
        pad = str.ljust if is_left else str.rjust
        padded_columns.append([pad(cell, width) for cell in cells])
    return list(zip(*padded_columns, strict=True))


def share(part: int, whole: int) -> Number:
    """Format a count with the number that it is out of, as in 3/4."""
    return Number(f"{part}/{whole}" if whole else MISSING)


def count(value: int | None) -> Number:
    """Format a whole number."""
    return Number(MISSING if value is None else value)


def digits(value: float | None, significant: int = 6) -> Number:
    """Format a number with at most this many significant digits."""
    if value is None:
        return Number(MISSING)
    return Number(f"{value + 0.0:.{significant}g}")  # adding zero turns −0 into 0


def objective(value: float | None) -> Number:
    """Format an objective with seven digits, or with two if it is only the rounding error of a zero."""
    if value is not None and abs(value) < _ROUNDED_ZERO:
        return digits(value, 2)
    return digits(value, 7)


def magnitude(value: float | None) -> Number:
    """Format a residual with two digits and an exponent."""
    if value is None:
        return Number(MISSING)
    if value == 0:
        return Number("0")
    return Number(f"{value:.1e}")


def mean(value: float | None) -> Number:
    """Format a mean with one decimal, or with three digits if it is below 10."""
    if value is None:
        return Number(MISSING)
    if value >= 10:
        return Number(f"{value:.1f}")
    return Number(f"{value:#.3g}")


def vector(
    values: Sequence[float | None] | Vector | None, significant: int = 5, longest: int = 7, floor: float = 5e-7
) -> Number:
    """Format a vector in parentheses, or as a bare number if it has one entry.

    Entries below `floor` are shown as 0. A vector of more than `longest` entries is shown by its first few.
    """
    if values is None or len(values) == 0:
        return Number(MISSING)

    is_cut = len(values) > longest
    entries = plain(values[: longest - 2] if is_cut else values)
    parts: list[str] = []
    for entry in entries:
        is_negligible = entry is not None and abs(entry) < floor
        parts.append(digits(0.0 if is_negligible else entry, significant))

    if len(values) == 1:
        return Number(parts[0])
    if is_cut:
        parts.append("…")
    return Number(f"({', '.join(parts)})")
