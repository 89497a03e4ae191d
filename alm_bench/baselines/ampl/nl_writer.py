"""Writes a task as a text .nl file, after D. M. Gay, "Writing .nl Files" (2005)."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.baselines.ampl import opcodes as op
from alm_bench.baselines.ampl.layout import BOTH, CONSTRAINTS, OBJECTIVE, Layout
from alm_bench.model.task import Task


class NlWriter:
    """Writes the files for one task. It raises `NotWritable` at once if the format cannot state the problem."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.layout = Layout(task)

        variables = self.layout.pattern.row()
        self._variables_of = [variables[start:end] for start, end in pairwise(self.layout.pattern.colind())]
        """For each constraint and then the objective, the task's indices of the variables on which it depends."""

    def write(self, path: Path, duals: Vector | None = None) -> None:
        """Write the .nl file with any initial `duals`, and the .col and .row files that name things in messages."""
        problem = self._task.problem
        column_names = [_on_one_line(problem.variable_names[j]) for j in self.layout.variables]
        row_names = [_on_one_line(problem.constraint_names[i]) for i in self.layout.rows]
        row_names.append("objective")

        _write_lines(path.with_suffix(".nl"), self._lines(row_names, column_names, duals))
        _write_lines(path.with_suffix(".col"), column_names)
        _write_lines(path.with_suffix(".row"), row_names)

    def _lines(self, row_names: list[str], column_names: list[str], duals: Vector | None) -> Iterator[str]:
        """Yield the lines of the .nl file. After the header come segments, each of which begins with a letter."""
        yield from self._header(row_names, column_names)
        yield from self._defined_variables()
        yield from self._nonlinear_parts()
        yield from self._start(duals)
        yield from self._limits_and_bounds()
        yield from self._column_counts()
        yield from self._linear_parts()

    def _header(self, row_names: list[str], column_names: list[str]) -> Iterator[str]:
        """Yield the ten lines that say how much of everything the file holds."""
        task = self._task
        layout = self.layout
        ranges = np.isfinite(task.cl) & np.isfinite(task.cu) & (task.cl < task.cu)
        equalities = task.cl == task.cu
        nonlinear_constraints = layout.is_nonlinear[:-1].sum()
        nonlinear_objectives = int(layout.is_nonlinear[-1])
        gradient_nonzeros = len(self._variables_of[task.m])
        jacobian_nonzeros = layout.pattern.nnz() - gradient_nonzeros

        # The format wants the lengths of the leading runs of variables that hold all the nonlinear ones. So variables
        # of the objective alone bring in those of the constraints, which stand before them.
        variables = np.bincount(layout.variable_users, minlength=BOTH + 1)
        in_both = variables[BOTH]
        in_constraints = in_both + variables[CONSTRAINTS]
        in_objective = in_constraints + variables[OBJECTIVE] if variables[OBJECTIVE] else in_both

        defined_users = [layout.node_users[index] for index in layout.defined]
        defined = [defined_users.count(users) for users in (BOTH, CONSTRAINTS, OBJECTIVE)]

        yield "g3 1 1 0"  # the text format, and three options
        yield _header_line(
            [task.n, task.m, 1, ranges.sum(), equalities.sum()],
            "variables, constraints, objectives, ranges, equalities",
        )
        yield _header_line([nonlinear_constraints, nonlinear_objectives], "nonlinear constraints, objectives")
        yield _header_line([0, 0], "network constraints")
        yield _header_line(
            [in_constraints, in_objective, in_both],
            "nonlinear variables in constraints, objectives, both",
        )
        yield _header_line([0, 0, 0, 1], "network variables, functions, arithmetic, flags")
        yield _header_line([0, 0, 0, 0, 0], "discrete variables")
        yield _header_line([jacobian_nonzeros, gradient_nonzeros], "nonzeros in the Jacobian, the gradient")
        yield _header_line([_longest(row_names), _longest(column_names)], "longest names of constraints, variables")
        yield _header_line([*defined, 0, 0], "defined variables")

    def _defined_variables(self) -> Iterator[str]:
        """Yield a segment V for each defined variable."""
        for index, number in self.layout.defined.items():
            yield f"V{number} 0 0"
            expression = self._expression(index, is_definition=True)
            if self.layout.tape.is_sum(index):
                # "if 0 < 1 then the sum else 0" keeps the sum whole. Where AMPL's library (of 2019) takes nested
                # defined sums apart, it can lose their derivatives.
                yield from [f"o{op.IF}", f"o{op.LESS}", "n0", "n1"]
                yield from expression
                yield "n0"
            else:
                yield from expression

    def _nonlinear_parts(self) -> Iterator[str]:
        """Yield a segment C for each constraint, and the segment O for the objective, which is minimised."""
        for k, i in enumerate(self.layout.rows.tolist()):
            yield f"C{k}"
            yield from self._expression(self.layout.roots[i])
        yield "O0 0"
        yield from self._expression(self.layout.roots[self._task.m])

    def _expression(self, root: int, is_definition: bool = False) -> Iterator[str]:
        """Yield an expression in prefix notation. A defined variable stands for its node, but in its own definition."""
        nodes = self.layout.tape.nodes
        defined = self.layout.defined
        waiting = [root]
        while waiting:
            index = waiting.pop()
            code, operands, value = nodes[index]
            is_being_defined = is_definition and index == root
            if index in defined and not is_being_defined:
                yield f"v{defined[index]}"
            elif code == op.VARIABLE:
                yield f"v{self.layout.positions[value]}"
            elif code == op.NUMBER:
                yield f"n{_number(value)}"
            else:
                if code == op.PLUS:
                    operands = self._summands(index)
                yield _operator(code, len(operands))
                waiting.extend(reversed(operands))

    def _summands(self, index: int) -> tuple[int, ...]:
        """Return the terms of a chain of additions ((a + b) + c) + d. A defined variable is not taken apart."""
        nodes = self.layout.tape.nodes
        left, right = nodes[index].operands
        backwards = [right]
        while nodes[left].code == op.PLUS and left not in self.layout.defined:
            left, right = nodes[left].operands
            backwards.append(right)
        backwards.append(left)
        return tuple(reversed(backwards))

    def _start(self, duals: Vector | None) -> Iterator[str]:
        """Yield the segment d for any initial duals, and the segment x for the start."""
        task = self._task
        if task.m and duals is not None:
            yield f"d{task.m}"
            yield from _entries(enumerate(duals[self.layout.rows]))
        yield f"x{task.n}"
        yield from _entries(enumerate(task.x0[self.layout.variables]))

    def _limits_and_bounds(self) -> Iterator[str]:
        """Yield the segment r for the limits of the constraints, and the segment b for the bounds."""
        task = self._task
        if task.m:
            cl = task.cl - self.layout.shifts
            cu = task.cu - self.layout.shifts
            yield "r"
            for i in self.layout.rows:
                yield _interval(cl[i], cu[i])
        yield "b"
        for j in self.layout.variables:
            yield _interval(task.xl[j], task.xu[j])

    def _column_counts(self) -> Iterator[str]:
        """Yield the segment k, with the running total of the Jacobian's nonzeros after each column but the last."""
        task = self._task
        columns: list[int] = []
        for variables in self._variables_of[: task.m]:
            columns += variables
        counts = np.bincount(np.array(columns, int), minlength=task.n)
        totals = counts[self.layout.variables].cumsum()

        yield f"k{task.n - 1}"
        for total in totals[:-1]:
            yield str(total)

    def _linear_parts(self) -> Iterator[str]:
        """Yield a segment J for each constraint, and the segment G for the objective."""
        for k, i in enumerate(self.layout.rows.tolist()):
            yield from self._linear_part(f"J{k}", i)
        yield from self._linear_part("G0", self._task.m)

    def _linear_part(self, title: str, i: int) -> Iterator[str]:
        """Yield each variable of function i with its coefficient, which is 0 if it appears only nonlinearly."""
        variables = self._variables_of[i]
        if not variables:
            return
        coefficients = self.layout.linear[i]
        terms = [(self.layout.positions[j], coefficients.get(j, 0.0)) for j in variables]
        yield f"{title} {len(terms)}"
        yield from _entries(sorted(terms))


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(line + "\n" for line in lines)


def _on_one_line(name: str) -> str:
    return " ".join(name.split())


def _longest(names: list[str]) -> int:
    """Return the length of the longest name, in bytes."""
    return max(len(name.encode()) for name in names)


def _header_line(numbers: list[int], comment: str) -> str:
    text = " ".join(str(number) for number in numbers)
    return f" {text}\t# {comment}"


def _operator(code: int, operand_count: int) -> str:
    """Return the text of an operator. One that takes any number of operands has their number on a second line."""
    if code in (op.PLUS, op.SUM):
        code = op.SUM if operand_count > 2 else op.PLUS
    if code in (op.SUM, op.MIN, op.MAX):
        return f"o{code}\n{operand_count}"
    return f"o{code}"


def _entries(entries: Iterable[tuple[int, float]]) -> Iterator[str]:
    """Yield a line for each index and value of a vector."""
    for index, value in entries:
        yield f"{index} {_number(value)}"


def _number(value: float) -> str:
    """Return the shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0").replace("inf", "Infinity")


def _interval(lower: float, upper: float) -> str:
    """Return the line for a pair of limits. Its first number says which of them follow."""
    has_lower = lower != -math.inf
    has_upper = upper != math.inf
    if lower == upper:
        return f"4 {_number(lower)}"
    if has_lower and has_upper:
        return f"0 {_number(lower)} {_number(upper)}"
    if has_upper:
        return f"1 {_number(upper)}"
    if has_lower:
        return f"2 {_number(lower)}"
    return "3"
