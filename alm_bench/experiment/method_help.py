"""Describes a method and its parameters, as `show` prints them and the docs list them."""

import inspect
import json
from typing import Any, Literal, get_args, get_origin

from alm_bench.model.solver import Solver
from alm_bench.report.table import Table


def summary_of(kind: type[Solver]) -> str:
    """Return the first line of a method's docstring."""
    return inspect.cleandoc(kind.__doc__ or "").partition("\n")[0]


def parameter_table(kind: type[Solver]) -> Table:
    """Return a table of a method's parameters, with the default and the meaning of each."""
    function_defaults = getattr(kind, "defaults", {})  # only a method that is written as a function has these
    rows = [[name, _default_text(default), ""] for name, default in function_defaults.items()]

    for name, field in kind.model_fields.items():
        default = "required" if field.is_required() else _default_text(field.default)
        meaning = field.description or ""
        if get_origin(field.annotation) is Literal:
            choices = ", ".join(str(choice) for choice in get_args(field.annotation))
            meaning += f" One of: {choices}."
        rows.append([name, default, meaning.strip()])
    return Table("", ["Parameter", "Default", "Meaning"], rows, frozenset({0, 1, 2}))


def _default_text(value: Any) -> str:
    """Return a parameter's default as the table shows it."""
    if value is None:
        return "automatic"
    if value is inspect.Parameter.empty:
        return "required"
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, float):
        return f"{value:g}"
    return str(value)
