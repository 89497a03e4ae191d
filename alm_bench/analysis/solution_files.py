"""Writes the CSV files of ``solve --csv``, and reads a solution back as a start."""

import math
import os
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from alm_bench.analysis.solution import Solution
from alm_bench.analysis.variation import Row, tabulated_rows
from alm_bench.arrays import Vector
from alm_bench.errors import InputError, shorten
from alm_bench.model.problem import Problem
from alm_bench.model.run import PARAMETER_PREFIX
from alm_bench.model.settings import fold
from alm_bench.registry.spreadsheets.named_columns import NumberReader, read_named_columns
from alm_bench.registry.user_code import MAX_DATA_BYTES
from alm_bench.report.writers.csv_files import csv_bytes, unguarded

_HEADER = ("kind", "name", "value", "lower", "upper", "multiplier", "active", "left", "right")
"""The columns of a solution file."""
_START_COLUMNS = ("kind", "name", "value")
"""The columns that a solution needs to serve as a start."""
_HEADER_WITHOUT_SIDES = _HEADER[:-2]
"""An earlier release wrote this one."""
_VARIATION_HEADER = re.compile(rf"{PARAMETER_PREFIX}[^,]*,status,solved,verdict,objective,")
"""How the first line begins in a file of rows for the values of a parameter."""


def check_target(file: Path) -> None:
    """Refuse a file that cannot be written, or that holds anything but an earlier solution.

    This is done before the solve, so that its result is not lost.
    """
    is_in_a_folder = file.parent.is_dir() and not file.is_dir()
    if not is_in_a_folder or not os.access(file if file.exists() else file.parent, os.W_OK):
        raise InputError("cannot write a file here", file)
    if not file.is_file():
        return

    with file.open(encoding="utf-8-sig", errors="replace") as existing:
        first_line = existing.readline(200).strip()
    is_solution = first_line in (",".join(_HEADER), ",".join(_HEADER_WITHOUT_SIDES))
    is_ours = is_solution or _VARIATION_HEADER.match(first_line)
    if first_line and not is_ours:
        raise InputError("this file exists and is not a solution; choose another name", file)


def write_solution(solution: Solution, file: Path) -> None:
    """Write each variable and constraint with every digit. A missing limit, multiplier or side is an empty cell."""
    rows = []
    for listing in solution:
        columns = [listing.values, listing.lower, listing.upper, listing.multipliers, listing.left, listing.right]
        numbers = np.column_stack(columns).tolist()
        for name, state, row in zip(listing.names, listing.states, numbers, strict=True):
            value, lower, upper, multiplier, left, right = map(_cell, row)
            rows.append([listing.kind, name, value, lower, upper, multiplier, str(state), left, right])
    _write(file, csv_bytes(_HEADER, rows))


def write_variation(name: str, rows: list[Row], file: Path) -> None:
    """Write one row for each value of the parameter `name`, with every variable and every shadow price."""
    header, cells = tabulated_rows(name, rows)
    _write(file, csv_bytes(header, cells))


def _cell(number: float) -> float | None:
    if not math.isfinite(number):
        return None
    return number + 0.0  # turns −0 into 0


def _write(file: Path, content: bytes) -> None:
    try:
        file.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", file) from None


def read_start(file: Path, problem: Problem, notify: Callable[[str], None]) -> Vector:
    """Return the point in a solution file as a start for the problem.

    The variables are matched by name, and a notice tells of those that have no match.
    """
    values = _read_variables(file, notify)
    names = problem.variable_names

    missing = [name for name in names if name not in values]
    if len(missing) == problem.n:
        raise InputError(f"this solution has none of the variables of {problem.name}", file)
    if missing:
        notify(f"{file}: the problem's own start is kept for {len(missing)} of its variables, such as {missing[0]}")

    unused = values.keys() - set(names)
    if unused:
        notify(f"{file}: {problem.name} lacks {len(unused)} of this solution's variables")
    return np.array([values.get(name, start) for name, start in zip(names, problem.x0, strict=True)])


def _read_variables(file: Path, notify: Callable[[str], None]) -> dict[str, float]:
    """Return the value of each variable in a solution file, by its name."""
    header, rows, separator = read_named_columns(file, _START_COLUMNS, MAX_DATA_BYTES)
    if not set(_START_COLUMNS) <= set(header.cells):
        raise InputError("--x0 needs a solution as --csv writes it, with the columns kind, name and value", file, 1)
    kind_column = header.cells.index("kind")
    name_column = header.cells.index("name")
    value_column = header.cells.index("value")

    # The bounds and the multipliers show the decimal mark as well as the values do.
    cells = [cell for row in rows for k, cell in enumerate(row.cells) if cell and k not in (kind_column, name_column)]
    numbers = NumberReader(file, separator, notify, measures=cells)

    values = {}
    for row in rows:
        if fold(row.cell(kind_column)) != "variable":
            continue
        name = row.cell(name_column)
        cell = row.cell(value_column)
        value = numbers.read_measure(cell, row.line)
        if not math.isfinite(value):
            raise InputError(f"{name}: {shorten(cell)} is not a finite number", file, row.line)
        values[unguarded(name)] = value
    return values
