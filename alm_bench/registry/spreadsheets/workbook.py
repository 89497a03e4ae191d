"""Reads the cells of one sheet of an Excel workbook. Its formulas are not computed: Excel's saved values are read."""

import datetime
import io
import re
import warnings
import zipfile
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from alm_bench.errors import InputError, describe_exception, unknown
from alm_bench.registry.spreadsheets.cells import Row, plain_signs, trimmed
from alm_bench.registry.spreadsheets.numbers import Decimal
from alm_bench.registry.text import decode

MAX_UNPACKED_BYTES = 500_000_000
"""The largest size of a workbook's files once they are unpacked."""

MAX_CELLS = 20_000_000
"""The most cells of a sheet, where each row counts as one more."""

_ZIP_ARCHIVE = b"PK\x03\x04"
"""The first bytes of a zip archive, which an .xlsx file is."""

_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
"""The first bytes of an .xls file, and of a workbook with a password."""

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=\"([A-Z]+\d+:[A-Z]+(\d+))\"")
"""A range of merged cells in a sheet's XML. The groups are the range and its last row."""

_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
"""The tag of a formula in a sheet's XML."""


class Sheet(NamedTuple):
    """The content of one sheet."""

    name: str
    others: list[str]
    """The other visible sheets that hold anything."""
    values: list[tuple[Any, ...]]
    merged: list[tuple[str, int]]
    """Each range of merged cells, and its last row."""

    def texts(self) -> list[Row]:
        """Return the rows with only their cells of text, in which a number may have either decimal mark."""
        rows = []
        for line, values in enumerate(self.values, 1):
            texts = tuple(_as_text(value) for value in values if isinstance(value, str))
            rows.append(Row(line, texts))
        return rows

    def rows(self, decimal: Decimal) -> list[Row]:
        """Return the rows as a CSV file would hold them, without the empty margins around the table."""
        rows = []
        for line, values in enumerate(self.values, 1):
            cells = tuple(_as_text(value, decimal) for value in values)
            rows.append(Row(line, trimmed(cells)))

        filled = [row for row in rows if any(row.cells)]
        if not filled:
            return []

        left = min(_first_filled_column(row) for row in filled)
        right = max(len(row.cells) for row in filled)
        empty = ("",) * (right - left)
        inside = rows[filled[0].line - 1 : filled[-1].line]
        return [Row(line, cells[left:] if any(cells) else empty) for line, cells in inside]


def is_workbook(content: bytes, file: Path) -> bool:
    """Return whether the file is an .xlsx workbook by its name or its content. Other kinds of workbook are refused."""
    suffix = file.suffix.lower()
    if suffix in (".xls", ".xlsb", ".ods", ".numbers"):
        raise InputError("this kind of workbook is not read; save it as .xlsx or CSV", file)
    return suffix in (".xlsx", ".xlsm") or content.startswith(_ZIP_ARCHIVE)


@lru_cache(maxsize=4)  # a file is read once to check it and once to load it
def read_sheet(content: bytes, file: Path, name: str | None) -> Sheet:
    """Read the sheet of this name, or else the first visible one that holds anything."""
    if content.startswith(_OLD_OR_ENCRYPTED):
        raise InputError("the workbook has a password or an old format; save it as .xlsx without a password", file)
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and extensions that it leaves out
            return _read_sheet(content, file, name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails anywhere in zipfile, the XML parser or openpyxl
        raise InputError(f"this is no .xlsx workbook, or a damaged one ({describe_exception(error)})", file) from None


def _read_sheet(content: bytes, file: Path, name: str | None) -> Sheet:
    """Do the work of `read_sheet`, which catches the errors of a damaged file."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"unpacked, the workbook is larger than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB", file)

    sheets = _open_sheets(content, saved_values=True)
    filled = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible" and _holds_anything(sheet)]
    title = next(iter(filled or sheets)) if name is None else _find_title(name, list(sheets), file)
    rows = _read_cells(sheets[title], file)

    # openpyxl's quick reader tells neither of merged cells nor of formulas, so they are looked for in the XML.
    xml = archive.read(sheets[title]._worksheet_path)
    if _FORMULA.search(xml):
        zero_is_unsaved = _asks_to_be_computed(archive)
        with_formulas = _open_sheets(content, saved_values=False)[title]
        _refuse_unsaved_formulas(rows, with_formulas, zero_is_unsaved, file)
    merged = [(cells.decode(), int(last_row)) for cells, last_row in _MERGED.findall(xml)]

    values = []
    for row in rows:
        values.append(tuple(cell.value for cell in row))
    others = [other for other in filled if other != title]
    return Sheet(name=title, others=others, values=values, merged=merged)


def _open_sheets(content: bytes, saved_values: bool) -> dict[str, Any]:
    """Return openpyxl's sheets by their titles. A cell with a formula gives either its saved value or the formula."""
    import openpyxl  # late, since few problems need it

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=saved_values, keep_links=False)
    sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some programs state too small a size, which would cut rows off
    return sheets


def _holds_anything(sheet: Any) -> bool:
    return any(value is not None for row in sheet.iter_rows(values_only=True) for value in row)


def _find_title(name: str, titles: list[str], file: Path) -> str:
    """Return the title that the name means, without regard to letter case or to spaces around the title."""
    for title in titles:
        if title.strip().casefold() == name.casefold():
            return title
    raise InputError(unknown("sheet", name, titles), file)


def _read_cells(sheet: Any, file: Path) -> list[tuple[Any, ...]]:
    """Return the rows of openpyxl's cells, and refuse a sheet that has too many."""
    rows = []
    size = 0
    for row in sheet.iter_rows():
        rows.append(row)
        size += len(row) + 1
        if size > MAX_CELLS:
            raise InputError(f"the sheet {sheet.title!r} is larger than the limit of {MAX_CELLS:,} cells", file)
    return rows


def _asks_to_be_computed(archive: zipfile.ZipFile) -> bool:
    """Return whether the workbook asks Excel to compute its formulas on opening.

    Libraries that cannot compute a formula do so, and save nothing or 0 for its value.
    """
    names = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    return any(b'fullCalcOnLoad="1"' in archive.read(name) for name in names)


def _refuse_unsaved_formulas(
    rows: list[tuple[Any, ...]], with_formulas: Any, zero_is_unsaved: bool, file: Path
) -> None:
    """Refuse the first formula of the sheet `with_formulas` for which `rows` hold no saved value."""
    for row, formulas in zip(rows, with_formulas.iter_rows(), strict=True):
        for cell, formula in zip(row, formulas, strict=True):
            if formula.data_type != "f":
                continue
            is_empty = cell.value is None and cell.data_type == "n"
            is_placeholder = zero_is_unsaved and cell.value == 0
            if is_empty or is_placeholder:
                cause = f"the formula in {with_formulas.title}!{formula.coordinate} has no saved value"
                raise InputError(f"{cause}; open the workbook in a spreadsheet program and save it", file)


def _first_filled_column(row: Row) -> int:
    return next(k for k, cell in enumerate(row.cells) if cell)


def _as_text(value: Any, decimal: Decimal = "point") -> str:
    """Return a cell's value as a CSV file with this decimal mark would hold it."""
    if value is None:
        return ""
    if isinstance(value, str):
        if not value.isascii():
            value = plain_signs(decode(value.encode(), ""))
        return value.strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and decimal == "comma":
        return repr(value).replace(".", ",")
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)
