"""Splits the text of a table into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from alm_bench.errors import InputError
from alm_bench.registry.spreadsheets.cells import SAMPLE, Row, trimmed
from alm_bench.registry.spreadsheets.numbers import is_number

_DECLARATION = re.compile(r'(?i)"?sep=([\t;|, ])"?[\t;|,]*(?=\n)')
"""The first line by which a file tells Excel its separator."""

_SIGNS = "\t;|,"
"""The separators other than the space, in the order of preference. The comma is last, since it may be decimal."""

_SAMPLE_CHARACTERS = 1_000_000
"""The separator is told from at most this much of the text."""

_TITLE = re.compile(r"#|[^\W\d][^;,|\t]*[;,|\t]*$")
"""A comment, or a line that begins with a letter and fills only its first cell."""

_QUOTED_ROW_NAME = re.compile(r'"[^"]*"(?:[\t;|, ]"[^"]*")*[\t;|, ]+[^"\t;|, ]')
"""One or more cells in quotes, and then one without."""


def find_separator(text: str) -> str:
    """Return the sign between the cells of a table: the one that most lines with digits have outside quotes."""
    declaration = _DECLARATION.match(text)
    if declaration:
        return declaration[1]

    unquoted = re.sub(r'"[^"]*"', "0", text[:_SAMPLE_CHARACTERS])
    lines = [line.strip(" ") for line in unquoted.split("\n")[:SAMPLE]]
    with_digits = [line for line in lines if re.search(r"\d", line)]
    without_titles = [line for line in with_digits if not _TITLE.match(line)]
    if without_titles:
        return _common_sign(without_titles) or _space_or_comma(without_titles)

    filled = [line for line in lines if line]
    sign = _common_sign(with_digits) or _common_sign(filled)
    if sign:
        return sign
    if with_digits:
        return _space_or_comma(with_digits)

    # In a table of text, a space may as well be within a name.
    word_counts = {len(line.split()) for line in filled}
    return " " if len(word_counts) == 1 and " " in lines[0] else ","


def _common_sign(lines: list[str]) -> str | None:
    """Return the first of `_SIGNS` that at least half of the lines have, if there is one."""
    for sign in _SIGNS:
        with_sign = [line for line in lines if sign in line.rstrip("\t")]
        if with_sign and 2 * len(with_sign) >= len(lines):
            return sign
    return None


def _space_or_comma(lines: list[str]) -> str:
    """Return the space if most lines have one that does not group thousands, and otherwise the comma."""
    spaced = [line for line in lines if " " in line and not is_number(line, "point")]
    return " " if 2 * len(spaced) > len(lines) else ","


def split_rows(text: str, separator: str, file: str | Path) -> list[Row]:
    """Return the rows of a table's text. Each ends in its last filled cell, unless all its cells are empty."""
    return [Row(line, trimmed(cells)) for line, cells in split_cells(text, separator, file)]


def split_cells(text: str, separator: str, file: str | Path) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Yield the first line of each row and all its cells, without the white space around them."""
    text = _prepared(text, separator)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    next_line = 1
    cells: tuple[str, ...] = ()
    try:
        for written in reader:
            line = next_line
            next_line = reader.line_num + 1
            cells = tuple(map(str.strip, written))
            yield line, cells
    except csv.Error:
        raise InputError("a quotation mark is never closed", file, next_line) from None

    # The reader takes all that follows an unclosed quotation mark for one cell of the last row.
    has_odd_quotes = text.count('"') % 2 == 1
    if has_odd_quotes and any("\n" in cell for cell in cells):
        raise InputError("a quotation mark is never closed", file, line)


def _prepared(text: str, separator: str) -> str:
    """Return the text without a declaration of its separator, and without the spaces that would make false cells."""
    declaration = _DECLARATION.match(text)
    if declaration:
        text = text[declaration.end() :]
    if separator == " ":
        text = text.replace("\t", " ")
        text = re.sub(r"(?m)^ +", "", text)
        text = re.sub(r"(?m)^# +", "#\xa0", text)  # "# t" stays one cell
    return re.sub(r"(?m)^ +$", "", text)


def quotes_row_names(text: str) -> bool:
    """Return whether the last row has quotes around its first cell but not around all others, as R writes it."""
    last_line = text.rstrip().rpartition("\n")[2]
    return _QUOTED_ROW_NAME.match(last_line) is not None
