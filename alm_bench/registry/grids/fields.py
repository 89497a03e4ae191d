"""Finds the fields that a case file leaves in its struct. A statement is read by us or refused, and never executed."""

import re
import statistics
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.errors import InputError, shorten
from alm_bench.registry.grids import arithmetic
from alm_bench.registry.grids.named_indices import INDEX_FUNCTIONS, named_indices
from alm_bench.registry.grids.statements import rows, statements

_FUNCTION_HEADER = re.compile(r"(?s)function\b\s*\[?(?P<results>[\w\s,]*)\]?\s*=.*")
"""The first line of a function, such as `function mpc = case9`."""
_ASSIGNMENT = re.compile(
    r"""
    (?P<name> [A-Za-z]\w* )
    (?: \. (?P<field> \w+ (?:\.\w+)* ) )? \s*
    (?P<subscripts> \( [^=]* \) | \{ [^=]* \} )? \s*
    =(?!=) \s*
    (?P<value> .* )
    """,
    re.DOTALL | re.VERBOSE,
)
"""A statement `name.field(subscripts) = value`, in which the field and the subscripts may be missing."""
_CALL = re.compile(r"\[(?P<results>[\w\s,~]*)\]\s*=\s*(?P<function>\w+)(?:\(\))?")
"""A call without arguments, such as `[PQ, PV] = idx_bus`."""
_WITHOUT_EFFECT = re.compile(r"(?s)(?:clc|clear|clearvars|close|format|disp|fprintf|printf|warning)\b(?!\s*=).*")
"""A command that is passed over."""
_OPENS_BLOCK = re.compile(r"(if|for|while|switch|try)\b")
_CLOSES_BLOCK = re.compile(r"end(if|for|while|switch)?")

_DESCRIPTIVE_FIELD = re.compile(
    r"(?i)areas|gentype|genfuel|f|et|success|time_elapsed|(\w+_)?(names?|labels?|coords|coordinates|geo)"
)
"""A field that no model of optimal power flow reads: names, places, and the results of an earlier solve."""
_ONLY_WORDS = re.compile(r"(?:[][{}\s,;]|'(?![\d.-]+')[^']*')*+")
"""A value that is empty, or holds only text that is no number."""
_EMPTY_STRUCT = re.compile(r"struct(\(\))?|\[\]")
_MATRIX = re.compile(r"\[[^][]*\]")
"""A matrix that is written out, without brackets inside it."""

_MAX_LISTED = 8
"""The most unknown fields that an error names."""


@dataclass(frozen=True)
class Field:
    """The matrix in a field, and where it was written."""

    values: Vector
    """Rows that are shorter than others are filled with NaN."""
    line: int
    """The line of its statement."""
    row_lines: list[int]


def read_fields(text: str, file: str | Path, wanted: Collection[str]) -> dict[str, Field]:
    """Return those of the `wanted` fields that the file has. Any other that could change the model is refused."""
    reader = _Reader(statements(text, file), wanted)
    try:
        reader.read()
    except RecursionError:
        raise InputError("this formula is nested too deeply", file, reader.line) from None
    except InputError as error:
        raise InputError(error.cause, file, error.line or reader.line) from None

    if reader.unknown_fields:
        listed = list(reader.unknown_fields)[:_MAX_LISTED]
        names = ", ".join(f"`{name[:40]}`" for name in listed)
        cause = f"{names} may change the problem, and cannot be modelled; delete what the case can do without"
        raise InputError(cause, file, min(reader.unknown_fields.values()))
    return reader.fields


class _Assignment(NamedTuple):
    """A whole statement, and the text of the parts that `_ASSIGNMENT` finds in it."""

    statement: str
    name: str
    field: str | None
    subscripts: str | None
    value: str


class _Reader:
    """Goes through the statements of a case file, and keeps the variables and fields that they set."""

    def __init__(self, statements: Iterator[tuple[str, int]], wanted: Collection[str]) -> None:
        self.fields: dict[str, Field] = {}
        self.unknown_fields: dict[str, int] = {}
        """The line of each field that is not wanted, and is not known to be harmless."""
        self.line = 1
        """The line of the statement that is being read."""
        self._statements = statements
        self._wanted = {name.casefold(): name for name in wanted}
        self._struct = "mpc"
        """The name of the struct that the file returns, in lower case."""
        self._open_ifs = 0
        self._variables: dict[str, Vector | InputError] = {}
        """Each variable's value. One that cannot be worked out holds its error, and does no harm until it is used."""

    def read(self) -> None:
        """Read up to the end of the file, or to a `return`."""
        for statement, line in self._statements:
            self.line = line
            if statement == "return":
                return
            self._read_statement(statement)

    def _read_statement(self, statement: str) -> None:
        """Take in what one statement does."""
        header = _FUNCTION_HEADER.fullmatch(statement)
        call = _CALL.fullmatch(statement)
        if header and not self.fields:
            self._read_header(header["results"])
        elif re.match(r"if\b", statement):
            self._read_if(statement)
        elif statement == "else" and self._open_ifs:  # the branch before it was taken
            self._skip_branch()
            self._open_ifs -= 1
        elif statement in ("end", "endif", "endfunction"):
            self._open_ifs = max(self._open_ifs - 1, 0)
        elif statement == "define_constants":
            for function in INDEX_FUNCTIONS:
                self._set_indices(function, names=list(named_indices(function)))
        elif call and call["function"] in INDEX_FUNCTIONS:
            self._set_indices(call["function"], names=_split_names(call["results"]))
        elif not _WITHOUT_EFFECT.fullmatch(statement):
            self._read_assignment(statement)

    def _read_header(self, results: str) -> None:
        """Take the struct's name from the results of the file's function."""
        names = _split_names(results)
        if len(names) != 1:
            raise InputError("this is a case of version 1; MATPOWER's savecase writes one of version 2")
        self._struct = names[0].casefold()

    def _read_if(self, statement: str) -> None:
        """Go on into the branch of an `if` that is taken, or past its `end` if none is."""
        condition = self._evaluate(statement.removeprefix("if"), statement)
        holds = condition.size > 0 and condition.all()
        if holds:
            self._open_ifs += 1
            return

        closing = self._skip_branch()
        if closing == "else":
            self._open_ifs += 1

    def _skip_branch(self) -> str:
        """Pass over the statements of a branch, and return the `else` or `end` that closes it."""
        depth = 0
        for statement, line in self._statements:
            is_end = _CLOSES_BLOCK.fullmatch(statement) is not None
            if depth == 0:
                if is_end or statement == "else":
                    return statement
                if statement.startswith("else"):
                    raise InputError(_cannot_read(statement), line=line)

            if is_end:
                depth -= 1
            elif _OPENS_BLOCK.match(statement):
                depth += 1
        raise InputError("this branch has no `end`")

    def _set_indices(self, function: str, names: list[str]) -> None:
        """Give these names to the first results of one of the `INDEX_FUNCTIONS`."""
        for name, index in zip(names, named_indices(function).values(), strict=False):
            self._variables[name] = arithmetic.scalar(index)

    def _read_assignment(self, statement: str) -> None:
        """Read an assignment to a variable, to a field, or to the whole struct, which may only begin as empty."""
        match = _ASSIGNMENT.fullmatch(statement)
        if match is None:
            raise InputError(_cannot_read(statement))

        assignment = _Assignment(statement, **match.groupdict())
        if assignment.name.casefold() != self._struct:
            self._set_variable(assignment)
        elif assignment.field:
            self._set_field(assignment.field, assignment)
        elif self.fields or not _EMPTY_STRUCT.fullmatch(assignment.value):
            raise InputError(_cannot_read(statement))

    def _set_variable(self, assignment: _Assignment) -> None:
        """Keep a variable's value, or the error that keeps it from being known."""
        if assignment.field or assignment.subscripts:
            self._variables[assignment.name] = InputError(_cannot_read(assignment.statement), line=self.line)
            return
        try:
            self._variables[assignment.name] = self._read_value(assignment.name, assignment).values
        except InputError as error:
            self._variables[assignment.name] = InputError(error.cause, line=error.line or self.line)

    def _set_field(self, written: str, assignment: _Assignment) -> None:
        """Read an assignment to the field that the file spells as `written`."""
        if written.casefold() == "version":
            _check_version(assignment.value)
            return

        name = self._wanted.get(written.casefold())
        if name is None:
            is_harmless = _DESCRIPTIVE_FIELD.fullmatch(written) or _ONLY_WORDS.fullmatch(assignment.value)
            if not is_harmless:
                outermost_field = written.partition(".")[0]
                self.unknown_fields.setdefault(outermost_field, self.line)
        elif assignment.subscripts:
            self._change_entries(name, assignment.subscripts, assignment)
        elif name in self.fields:
            raise InputError(f"`{name}` is given twice, here and on line {self.fields[name].line}")
        else:
            self.fields[name] = self._read_value(name, assignment)

    def _change_entries(self, name: str, subscripts: str, assignment: _Assignment) -> None:
        """Read an assignment to some entries of a field."""
        if name not in self.fields:
            raise InputError(f"`{name}` is changed before it is given")

        field = self.fields[name]
        value = self._evaluate(assignment.value, assignment.statement)
        with _blaming(assignment.statement):
            changed = arithmetic.assigned(field.values, subscripts, value, self._lookup)
        self.fields[name] = replace(field, values=changed)

    def _read_value(self, name: str, assignment: _Assignment) -> Field:
        """Read the right side of an assignment to `name`, which is a matrix that is written out, or a formula."""
        if _MATRIX.fullmatch(assignment.value):
            return self._read_matrix(name, assignment.statement)
        values = self._evaluate(assignment.value, assignment.statement)
        return Field(values, self.line, row_lines=[self.line] * len(values))

    def _read_matrix(self, name: str, statement: str) -> Field:
        """Read the matrix with which a statement ends."""
        numbered_rows = list(rows(statement, self.line))
        if not name.endswith("cost"):  # a row of costs says how long it is
            _check_lengths(name, numbered_rows)

        lines = [line for _, line in numbered_rows]
        width = max((len(row) for row, _ in numbered_rows), default=0)
        cells = [row + ["nan"] * (width - len(row)) for row, _ in numbered_rows]
        try:
            values = np.array(cells, dtype=float).reshape(len(cells), width)
        except ValueError:  # some cell is a formula
            values = np.array([self._evaluate_row(row, line) for row, line in zip(cells, lines, strict=True)])
        return Field(values, self.line, row_lines=lines)

    def _evaluate_row(self, cells: list[str], line: int) -> list[float]:
        """Return the values of a row's cells. An error names the row's line."""
        try:
            return [arithmetic.number(cell, self._lookup) for cell in cells]
        except InputError as error:
            raise InputError(error.cause, line=line) from None

    def _evaluate(self, formula: str, statement: str) -> Vector:
        """Return the value of a formula. An error quotes the statement that it is part of."""
        with _blaming(statement):
            return arithmetic.evaluate(formula, self._lookup)

    def _lookup(self, name: str) -> Vector | None:
        """Return the value of a variable or of a field such as mpc.bus, or None if it has not been set."""
        struct, _, field_name = name.casefold().partition(".")
        if struct == self._struct:
            field = self.fields.get(self._wanted.get(field_name, ""))
            return field.values if field else None

        value = self._variables.get(name)
        if isinstance(value, InputError):
            raise value
        return value


def _split_names(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _check_version(value: str) -> None:
    """Refuse a field `version` that names any version but 2."""
    number = re.search(r"\d+", value)
    if number and number[0] != "2":
        raise InputError("only version 2 is read; if the tables have its columns, set `version` to '2'")


def _check_lengths(name: str, numbered_rows: list[tuple[list[str], int]]) -> None:
    """Refuse the first row of a matrix whose length is not the most common one."""
    if not numbered_rows:
        return
    usual = statistics.mode(len(row) for row, _ in numbered_rows)
    for row, line in numbered_rows:
        if len(row) != usual:
            cause = f"this row of `{name}` has {len(row)} numbers; expected {usual}, like the others"
            raise InputError(cause, line=line)


@contextmanager
def _blaming(statement: str) -> Iterator[None]:
    """Turn an error within into one that quotes the statement."""
    try:
        yield
    except InputError as error:
        if error.line:  # the fault is in an earlier statement, which set a variable of this one
            raise
        raise InputError(_cannot_read(statement, error.cause)) from None


def _cannot_read(statement: str, reason: str = "") -> str:
    """Return the message that a statement is not understood."""
    on_one_line = " ".join(statement[:200].split())
    cause = f"cannot read {shorten(on_one_line)}"
    if reason:
        cause += f": {reason}"
    return f"{cause}. A case file is not run; MATPOWER's savecase writes it out as plain tables"
