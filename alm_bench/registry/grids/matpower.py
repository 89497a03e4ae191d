"""The tables of a MATPOWER case file of version 2."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from alm_bench.arrays import Mask, Vector
from alm_bench.errors import InputError
from alm_bench.registry.grids.fields import Field, read_fields

_CURVE_COLUMNS = "Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max"
"""The columns of a generator's capability curve, which many files leave out."""
_COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": f"bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin {_CURVE_COLUMNS}",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "gencost": "model startup shutdown n",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
    "dclinecost": "model startup shutdown n",
}
"""The leading columns of each table, as MATPOWER's files head them."""
_REQUIRED_FIELDS = ("bus", "gen", "branch", "gencost", "baseMVA")
_MAY_BE_INFINITE = ("Vmax", "Qmax", "Qmin", "Pmax", "Pmin", "rate", "angm")
"""A column whose name begins with one of these is a limit, and may be infinite."""


@dataclass(frozen=True)
class Table:
    """Rows of numbers, whose columns are read by name, as in `bus["Pd"]`."""

    name: str
    file: str | Path
    values: Vector
    lines: Vector
    """The line of each row in the file."""
    numbers: Vector
    """The number of each row in the file's whole table, counted from 1."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, column: str) -> Vector:
        columns = _COLUMNS[self.name].split()
        return self.values[:, columns.index(column)]

    def where(self, kept: Mask) -> "Table":
        """Return a table of the kept rows."""
        return replace(self, values=self.values[kept], lines=self.lines[kept], numbers=self.numbers[kept])

    def refuse(self, is_wrong: Mask, cause: str) -> None:
        """Raise an error at the first wrong row, if there is one."""
        wrong_rows = np.flatnonzero(is_wrong)
        if wrong_rows.size:
            row = wrong_rows[0]
            raise InputError(f"row {self.numbers[row]} of `{self.name}`: {cause}", self.file, int(self.lines[row]))


@dataclass(frozen=True)
class Case:
    """The tables of a case, under MATPOWER's names. The two tables of DC lines may be empty."""

    base_mva: float
    bus: Table
    gen: Table
    branch: Table
    gencost: Table
    dcline: Table
    dclinecost: Table


def read_case(text: str, file: str | Path) -> Case:
    """Read the tables of a case file, and check that they are complete."""
    fields = read_fields(text, file, wanted=[*_COLUMNS, "baseMVA"])
    for name in _REQUIRED_FIELDS:
        if name not in fields:
            raise InputError(f"`mpc.{name}` is missing; a MATPOWER case of version 2 with costs is needed", file)

    base = fields["baseMVA"]
    if base.values.size != 1 or not 0 < base.values.item() < 1e12:
        raise InputError("`baseMVA` must be a positive number, below 1e12", file, base.line)

    tables = {name: _table(name, fields.get(name), file) for name in _COLUMNS}
    return Case(base.values.item(), **tables)


def _table(name: str, field: Field | None, file: str | Path) -> Table:
    """Make a table of a field, and check its numbers. A field that is missing or empty gives a table without rows."""
    columns = _COLUMNS[name].split()
    if field is None or not field.row_lines:
        values = np.zeros((0, len(columns)))
        lines = []
    else:
        values = _with_all_columns(name, field, file)
        lines = field.row_lines
    table = Table(name, file, values, lines=np.array(lines), numbers=np.arange(1, len(values) + 1))

    for column in columns:
        may_be_infinite = column.startswith(_MAY_BE_INFINITE)
        is_wrong = np.isnan(table[column]) if may_be_infinite else ~np.isfinite(table[column])
        table.refuse(is_wrong, f"{column} is not a finite number")
    return table


def _with_all_columns(name: str, field: Field, file: str | Path) -> Vector:
    """Return a field's values, with zeros for a capability curve that is left out. Any other lack is refused."""
    values = field.values
    width = values.shape[1]
    needed = len(_COLUMNS[name].split())
    if width >= needed:
        return values

    if name == "gen":
        width_without_curve = needed - len(_CURVE_COLUMNS.split())
        has_part_of_curve = values[:, width_without_curve:].any()
        if width < width_without_curve:
            needed = width_without_curve
        elif not has_part_of_curve:
            return np.pad(values, ((0, 0), (0, needed - width)))
    raise InputError(f"this row of `{name}` has {width} numbers; expected at least {needed}", file, field.row_lines[0])
