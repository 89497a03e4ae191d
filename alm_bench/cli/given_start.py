"""Reads the option --x0: numbers, names with numbers, or a solution that --csv wrote."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.errors import InputError, shorten, unknown
from alm_bench.model.problem import Problem
from alm_bench.model.settings import fold, infer
from alm_bench.registry.spreadsheets.named_columns import NumberReader, read_named_columns
from alm_bench.registry.user_code import MAX_DATA_BYTES
from alm_bench.report.writers.csv_files import unguarded

_COLUMNS = ("kind", "name", "value")
"""The columns that a solution needs to serve as a start."""

_BETWEEN_NUMBERS = re.compile(r"\s*[,;]\s*|\s+")
"""A comma, a semicolon or white space."""

_BETWEEN_NAMES = re.compile(r",(?![^\[]*\])")
"""A comma that is not within the brackets of an index, as that of q[1,2] is."""


def read_x0(text: str, problem: Problem, notify: Callable[[str], None]) -> Vector:
    """Return the start that the text of --x0 gives. A variable that it does not name keeps the problem's own start."""
    if os.path.isfile(text) or text.lower().endswith(".csv"):
        return _from_solution(Path(text), problem, notify)
    if "=" in text:
        return _from_names(text, problem)
    return _from_numbers(text, problem)


def _from_numbers(text: str, problem: Problem) -> Vector:
    """Read one number for each variable, or one for all."""
    items = _BETWEEN_NUMBERS.split(text.strip("[]() "))
    numbers = [_typed_number(item, "--x0") for item in items]
    if len(numbers) not in (1, problem.n):
        raise InputError(f"--x0 has {len(numbers)} numbers, but {problem.name} has n = {problem.n}")
    return np.broadcast_to(numbers, problem.n).copy()


def _from_names(text: str, problem: Problem) -> Vector:
    """Read items such as p[2]=5. A name without its index stands for all its entries."""
    places = defaultdict(list)
    for j, name in enumerate(problem.variable_names):
        without_spaces = name.replace(" ", "")
        without_index = name.partition("[")[0]
        for spelling in {without_spaces, without_index}:
            places[spelling].append(j)

    x = problem.x0.copy()
    for item in _BETWEEN_NAMES.split(text.replace(" ", "")):
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"--x0 takes numbers or NAME=NUMBER, but not both; {shorten(item)} has no name")
        if name not in places:
            raise InputError(f"--x0: {unknown('variable', name, places)}")
        x[places[name]] = _typed_number(value, f"--x0: {name}")
    return x


def _typed_number(text: str, place: str) -> float:
    """Read a finite number from the command line. `place` begins the message if it is none."""
    number = infer(text)
    if type(number) not in (int, float) or not math.isfinite(number):
        raise InputError(f"{place}: {shorten(text)} is not a finite number")
    return float(number)


def _from_solution(file: Path, problem: Problem, notify: Callable[[str], None]) -> Vector:
    """Match the variables of a solution file with the problem's by name, and tell of those that have no match."""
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
    header, rows, separator = read_named_columns(file, _COLUMNS, MAX_DATA_BYTES)
    if not set(_COLUMNS) <= set(header.cells):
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
