"""Reads the `params` and `data` of a problem file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.errors import InputError
from alm_bench.model.settings import Location, infer, validate
from alm_bench.registry.document import Document
from alm_bench.registry.formulas.data_file import DataFile
from alm_bench.registry.formulas.expansion import Expansion
from alm_bench.registry.formulas.scope import Data, Scope
from alm_bench.registry.formulas.variables import evaluate
from alm_bench.registry.spreadsheets.options import Options
from alm_bench.registry.spreadsheets.table import read_table
from alm_bench.registry.text import locate


def read_constants(
    document: Document, params: dict[str, Any], data: dict[str, Any], read: Callable[[str], bytes]
) -> Scope:
    """Return a scope with the parameters and the data. `read` gives the content of a data file by its path.

    A parameter is a number, a formula in those above it, or the path that an entry of `data` names by it.
    """
    scope = Scope()
    formulas = Expansion(scope, 0, document.notify)
    files = _file_options(document, data)

    paths = {options.file for options in files.values()}
    for name, value in params.items():
        if name not in paths:
            with document.at("params", name):
                scope.add(name, _parameter(name, value, formulas))

    for name, entry in data.items():
        with document.at("data", name):
            if name in files:
                scope.add(name, _data_file(document, files[name], params, read))
            else:
                values = _inline_array(document, ("data", name), entry, formulas)
                scope.add(name, Data(values) if values.ndim else float(values))
    return scope


def _file_options(document: Document, data: dict[str, Any]) -> dict[str, Options]:
    """Return the keys of each entry of `data` that names a file. Text that is no number is short for {file: text}."""
    files = {}
    for name, entry in data.items():
        with document.at("data", name):
            if isinstance(entry, dict):
                files[name] = validate(Options, entry)
            elif isinstance(entry, str) and isinstance(infer(entry), str):
                files[name] = validate(Options, {"file": entry})
    return files


def _parameter(name: str, value: Any, formulas: Expansion) -> float:
    """Return the number of a parameter, which a config or a Python call may have given as other than text."""
    is_single_value = value is not None and not isinstance(value, list | dict)
    text = str(value) if is_single_value else value  # `evaluate` refuses the others, and says what they are
    return float(evaluate(text, formulas, f"the parameter {name}")[0])


def _data_file(document: Document, options: Options, params: dict[str, Any], read: Callable[[str], bytes]) -> DataFile:
    """Read the file that an entry of `data` names, either by its path or by a parameter that holds the path."""
    written = str(params.get(options.file, options.file))
    try:
        content = read(written)
    except InputError as error:  # without a file of its own, the error gets the line of the entry
        raise InputError(str(error)) from None

    path = locate(written, Path(document.file or "").parent)
    return DataFile(read_table(content, path, options))


def _inline_array(document: Document, location: Location, entry: Any, formulas: Expansion) -> Vector:
    """Return the array of an entry of `data` that is a number, or lists of numbers nested to any depth."""
    name = location[1]
    if not isinstance(entry, list):
        with document.at(*location):
            return np.array(evaluate(entry, formulas, f"an entry of {name}")[0])

    rows = [_inline_array(document, (*location, i), item, formulas) for i, item in enumerate(entry)]
    for i, row in enumerate(rows):
        if row.shape != rows[0].shape:
            raise document.error(f"the rows of {name} differ in length", *location, i)
    return np.array(rows, dtype=float)
