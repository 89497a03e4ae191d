"""The CSV files of ``solve --csv``: one solution, or one row for each value of a parameter."""

import math
import os
import re
from pathlib import Path

import numpy as np

from alm_bench.analysis.solution import Solution
from alm_bench.analysis.variation import Row, tabulated_rows
from alm_bench.errors import InputError
from alm_bench.model.run import PARAMETER_PREFIX
from alm_bench.report.writers.csv_files import csv_bytes

_HEADER = ("kind", "name", "value", "lower", "upper", "multiplier", "active", "left", "right")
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
