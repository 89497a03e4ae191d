"""A point by the names of its variables and constraints: on the terminal, and as a CSV file."""

import contextlib
import itertools
import math
import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import click
import numpy as np

from alm_bench.arrays import Indices, Vector, clip
from alm_bench.cli.no_solution import Cause, find_cause
from alm_bench.cli.terminal import print_paragraph, print_table
from alm_bench.errors import InputError
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.problem import Problem
from alm_bench.model.run import PARAMETER_PREFIX, Run
from alm_bench.model.start import Start
from alm_bench.registry.problem_file import Sides
from alm_bench.registry.source import ProblemSource
from alm_bench.report.table import Table, digits
from alm_bench.report.writers.csv_files import csv_bytes
from alm_bench.verdict.kkt import Linearization
from alm_bench.verdict.sizes import row_sizes, start_sizes

MAX_SHOWN = 30
_HEADER = ("kind", "name", "value", "lower", "upper", "multiplier", "active", "left", "right")
_OURS = re.compile(
    rf"$|{','.join(_HEADER[:7])}(,left,right)?$|{PARAMETER_PREFIX}[^,]*,status,solved,verdict,objective,"
)
"""The first line of a file that may be written over: none, a solution's, or that of the rows of --vary."""


@dataclass(frozen=True)
class Listing:
    """The variables, or the constraints."""

    kind: str
    names: Sequence[str]
    values: Vector
    lower: Vector
    upper: Vector
    multipliers: Vector
    states: Vector
    """`lower`, `upper` or `equal` for an active limit, `violated`, or nothing."""
    sides: Vector
    """The left and the right side of each, as two rows. NaN unless it is a constraint that was written with two."""

    def most_telling(self, first: Indices) -> Indices:
        """After `first`, the violated come, and of the constraints then the active inequalities."""
        active = np.isin(self.states, ("lower", "upper")) & (self.kind == "constraint")
        urgency = np.select([np.isin(np.arange(active.size), first), self.states == "violated", active], [0, 1, 2], 3)
        shown = sample(self.names, urgency)
        return shown[np.argsort(np.minimum(urgency[shown], 2), kind="stable")]

    def as_written(self) -> Vector:
        """The values and the two limits, as rows. With two sides, the left is the value and the right the limit."""
        left, right = self.sides
        limits = (np.where(np.isfinite(each), right, each) for each in (self.lower, self.upper))
        return np.where(np.isnan(left + right), [self.values, self.lower, self.upper], [left, *limits])


def sample(names: Sequence[str], urgency: Indices | int = 0, most: int = MAX_SHOWN) -> Indices:
    """The places to show: those of lowest `urgency`, and among them the first few of each indexed name."""
    counters: dict[tuple[str, int], Iterator[int]] = defaultdict(itertools.count)
    levels = np.broadcast_to(urgency, len(names))
    turn = [next(counters[name.partition("[")[0], level]) for name, level in zip(names, levels.tolist(), strict=True)]
    return np.sort(np.lexsort((np.array(turn), levels))[:most])


def has_point(run: Run) -> bool:
    return run.x is not None and bool(np.isfinite(run.x).all())


class Model:
    """A problem in the command's own process, loaded when it is first needed.

    What a user's file prints must not mix with our results.
    """

    def __init__(self, source: ProblemSource) -> None:
        self._source = source

    @cached_property
    def _loaded(self) -> tuple[Problem, Sides | None]:
        with contextlib.redirect_stdout(sys.stderr):
            return self._source.load_with_sides()

    @property
    def problem(self) -> Problem:
        return self._loaded[0]

    def cause(self, run: Run, start: Start | None) -> Cause:
        with contextlib.redirect_stdout(sys.stderr):
            return find_cause(self.problem, run, start.x if start else self.problem.x0)

    def print(self, run: Run, start: Start | None = None) -> None:
        """The run's point, after the reason why it is no solution if one is found."""
        _print_listings(self.listings(run), self.cause(run, start), run)

    def listings(self, run: Run) -> list[Listing]:
        (problem, sides_at), x = self._loaded, np.array(run.x, dtype=float)
        n, m = problem.n, problem.m
        y, z = (
            np.full(size, math.nan) if given is None else given
            for given, size in ((run.multipliers, m), (run.bound_multipliers, n))
        )
        multipliers, sides = np.concatenate([y, z]), np.full((2, m + n), math.nan)
        with np.errstate(all="ignore"), contextlib.redirect_stdout(sys.stderr):
            point = Linearization.at(Evaluator(problem), x)
            sizes = row_sizes(point, start_sizes(x, clip(problem.x0, problem.xl, problem.xu)))
            states = _states(point.values, point.lower, point.upper, sizes, multipliers, run)
        if sides_at and m:
            sides[:, :m] = sides_at(x)
        columns = point.values, point.lower, point.upper, multipliers, states, sides
        return [
            Listing("variable", problem.variable_names, *(column[..., m:] for column in columns)),
            Listing("constraint", problem.constraint_names, *(column[..., :m] for column in columns)),
        ]


def _states(values: Vector, lower: Vector, upper: Vector, sizes: Vector, multipliers: Vector, run: Run) -> Vector:
    """An interior-point method stops short of a limit, so one is also active if it is near and its multiplier is
    larger than the distance, both as shares: of the objective, and of the row's size."""
    accept = run.accept or 0.0
    near = math.sqrt(accept)
    at_lower = values - lower <= upper - values
    distance = np.where(at_lower, values - lower, upper - values)
    share = np.where(distance == 0, 0.0, distance / sizes)
    force = np.abs(multipliers) * sizes / np.float64(max(abs(run.objective or 0.0), run.objective_size or 0.0))
    violated = ((distance < -accept) | (share < -near) | np.isnan(values)) & (not run.solved)
    active = (share <= accept) | ((share <= near) & (force > share))
    return np.select([violated, lower == upper, active & at_lower, active], ["violated", "equal", "lower", "upper"], "")


def limit(value: float) -> str:
    return digits(value, 7) if math.isfinite(value) else ""


def _print_listings(found: list[Listing], cause: Cause, run: Run) -> None:
    """What the `cause` names comes first. At an infeasible point, so do the constraints."""
    if cause.sentences:
        click.echo()
        print_paragraph(" ".join(cause.sentences))
    for each in found[:: -1 if run.verdict == "infeasible" and run.status != "unbounded" else 1]:
        values, lower, upper = each.as_written()
        rows = [
            [
                each.names[k],
                digits(values[k], 9),
                limit(lower[k]),
                limit(upper[k]),
                digits(each.multipliers[k], 6) if each.states[k] and np.isfinite(each.multipliers[k]) else "",
                str(each.states[k]),
            ]
            for k in each.most_telling(cause.places - (run.m or 0) * (each.kind == "variable"))
        ]
        if not rows:
            continue
        notes = []
        if len(rows) < len(each.names):
            active, violated = np.isin(each.states, ("lower", "upper")).sum(), (each.states == "violated").sum()
            counts = f"{active:,} at a lower or upper limit" + f", {violated:,} violated" * bool(violated)
            notes.append(f"{len(rows)} of {len(each.names):,} {each.kind}s ({counts}); --csv FILE writes them all.")
        if np.isfinite(each.sides).any():
            notes.append("A constraint's value is its left side as written (in a <= b <= c, it is b).")
        click.echo()
        print_table(Table("", [each.kind, *_HEADER[2:7]], rows, frozenset({0, 5}), notes))


def check_target(file: Path) -> None:
    """Before the solve, so that its result is not lost. Only an earlier solution is written over."""
    if file.is_dir() or not file.parent.is_dir() or not os.access(file if file.exists() else file.parent, os.W_OK):
        raise InputError("cannot write a file here", file)
    if file.is_file():
        with file.open(encoding="utf-8-sig", errors="replace") as existing:
            first = existing.readline(200).strip()
        if not _OURS.match(first):
            raise InputError("this file exists and is not a solution; choose another name", file)


def write_csv(found: list[Listing], file: Path) -> None:
    """With every digit. A missing limit, multiplier or side is an empty cell."""
    rows = []
    for each in found:
        numbers = np.column_stack([each.values, each.lower, each.upper, each.multipliers, *each.sides]).tolist()
        for name, row, state in zip(each.names, numbers, each.states, strict=True):
            cells = [v + 0.0 if math.isfinite(v) else None for v in row]
            rows.append([each.kind, name, *cells[:4], str(state), *cells[4:]])
    write_file(file, csv_bytes(_HEADER, rows))


def write_file(file: Path, content: bytes) -> None:
    try:
        file.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", file) from None
