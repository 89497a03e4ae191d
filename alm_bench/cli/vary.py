"""alm-bench solve --vary: one run for each value of a problem's parameter, and one row for each run."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import click
import numpy as np

from alm_bench.cli import solution
from alm_bench.cli.given_start import read_x0
from alm_bench.cli.terminal import notify, print_paragraph, print_table, progress_display
from alm_bench.errors import InputError, shorten
from alm_bench.experiment.listener import Listener
from alm_bench.experiment.planning.plan import Job
from alm_bench.experiment.workers.worker import Worker
from alm_bench.model.run import PARAMETER_PREFIX, Run, why_not_loaded
from alm_bench.model.settings import fold, infer
from alm_bench.model.start import POINT_ONLY, Start, warm_start_from
from alm_bench.registry.source import ProblemSource
from alm_bench.report.columns import words
from alm_bench.report.table import Table, count, digits, objective
from alm_bench.report.writers.csv_files import csv_bytes

COLUMNS = ("status", "solved", "verdict", "objective", "outer_iterations", "inner_iterations")
"""Of runs.csv. In the file they follow the parameter."""
_MAX_SHOWN = 6
"""Of the variables, and of the shadow prices."""


@dataclass(frozen=True)
class Row:
    """A run that is not solved has no variables and no prices, since they would be those of no solution."""

    value: Any
    run: Run
    variables: dict[str, float] = field(default_factory=dict)
    prices: dict[str, float] = field(default_factory=dict)
    cause: Sequence[str] = ()


def variants(source: ProblemSource, options: Sequence[str], fixed: Iterable[str]) -> tuple[str, list[ProblemSource]]:
    """The parameter's name as the problem spells it, and the problem with each value."""
    if len(options) > 1:
        raise InputError("--vary takes one parameter; for several, give lists under `params` in a config")
    name, _, text = (part.strip() for part in options[0].partition("="))
    values = [value.strip() for value in text.split(",")]
    if not name or not all(values):
        raise InputError(f"--vary takes NAME=V1,V2,..., not {shorten(options[0])}")
    if fold(name) in map(fold, fixed):
        raise InputError(f"{name} is given both one value and, with --vary, several")
    sources = [source.with_params({name: infer(value)}) for value in values]
    return name if name in sources[0].params else next(k for k in sources[0].params if fold(k) == fold(name)), sources


def solve_each(job: Job, name: str, sources: list[ProblemSource], x0: str | None, warm: bool) -> list[Row]:
    with progress_display() as listener, closing(Worker()) as worker:
        rows = list(_rows(worker, job, name, sources, x0, warm, listener))
    if not any(row.run.loaded for row in rows) and rows[0].run.status == "error":
        raise InputError(why_not_loaded(rows[0].run))
    if any(POINT_ONLY in row.run.message for row in rows):
        notify(f"{job.label}: {POINT_ONLY}")
    return rows


def _rows(
    worker: Worker, job: Job, name: str, sources: list[ProblemSource], x0: str | None, warm: bool, listener: Listener
) -> Iterator[Row]:
    """A warm start is from the last run that was solved."""
    last: Run | None = None
    notify_once = cache(notify)
    for finished, source in enumerate(sources):
        listener.progress("Solving", finished, len(sources))
        value, model, start = source.params[name], solution.Model(source), None
        with suppress(InputError):  # if the problem does not load, its run says so
            start = warm_start_from(last, model.problem) if last else None
        resized = last and not start
        if x0 is not None and not start:
            start = Start(read_x0(x0, model.problem, notify_once))
        run = worker.run(replace(job, problem=source, given=start))
        if resized and run.loaded:
            notify(f"{name}={value} starts cold, since it is not of the size of the problem before")
        if run.solved:
            last = run if warm else None
            variables, constraints = model.listings(run)
            sign = 1.0 if run.maximize else -1.0
            prices = np.where(constraints.states == "", 0.0, sign * constraints.multipliers) + 0.0
            yield Row(value, run, _by_name(variables.names, variables.values), _by_name(constraints.names, prices))
        else:
            yield Row(value, run, cause=model.cause(run, start).sentences if solution.has_point(run) else ())


def _by_name(names: Sequence[str], values: Any) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def _names(each_row: Iterable[dict[str, float]]) -> list[str]:
    """A size may be what varies."""
    return list(dict.fromkeys(name for named in each_row for name in named))


def _most_varied(each_row: list[dict[str, float]]) -> list[str]:
    """The names to show: of each indexed name, the entries that change most from row to row."""
    names = _names(each_row)
    spread = {name: np.ptp([named[name] for named in each_row if name in named]) for name in names}
    ranked = sorted(names, key=lambda name: -spread[name])
    shown = {ranked[k] for k in solution.sample(ranked, most=_MAX_SHOWN)}
    return [name for name in names if name in shown]


def print_rows(name: str, rows: list[Row]) -> None:
    all_variables, all_prices = [row.variables for row in rows], [row.prices for row in rows]
    variables, prices = _most_varied(all_variables), _most_varied(all_prices)
    cells = [
        [
            str(row.value),
            row.run.verdict if row.run.solved else "not solved",
            objective(row.run.objective if row.run.solved else None),
            count(row.run.inner_iterations),
            *(digits(row.variables.get(each)) for each in variables),
            *(digits(row.prices.get(each)) for each in prices),
        ]
        for row in rows
    ]
    notes = ["A price (shadow price) is the change in the objective per unit increase of that constraint's right side."]
    notes *= bool(prices)
    left_out = [
        f"{len(shown)} of {total:,} {noun}"
        for noun, shown, found in (("variables", variables, all_variables), ("prices", prices, all_prices))
        if (total := len(_names(found))) > len(shown)
    ]
    if left_out:
        notes.append(f"Shown are {' and '.join(left_out)}, those that change most; --csv FILE writes them all.")
    header = [name, "verdict", "objective", "inner iterations", *variables, *map(_price, prices)]
    print_table(Table("", header, cells, frozenset({0, 1}), notes))
    for row in rows:
        if not row.run.solved:
            click.echo()
            run = row.run
            ending = f"the solver's claim is {words(run.status)}" if run.loaded else "the problem did not load"
            message = f" ({why_not_loaded(run)})" * bool(run.message and not row.cause)
            print_paragraph(" ".join([f"{name}={row.value}: {ending}{message}.", *row.cause]))


def _price(constraint: str) -> str:
    return f"price({constraint})"


def write_rows(name: str, rows: list[Row], file: Path) -> None:
    variables, prices = _names(row.variables for row in rows), _names(row.prices for row in rows)
    header = [PARAMETER_PREFIX + name, *COLUMNS]
    header += [*(f"{each} (variable)" if each in header else each for each in variables), *map(_price, prices)]
    cells = (
        [
            row.value,
            *(getattr(row.run, column) if row.run.solved or column != "objective" else None for column in COLUMNS),
            *map(row.variables.get, variables),
            *map(row.prices.get, prices),
        ]
        for row in rows
    )
    solution.write_file(file, csv_bytes(header, cells))
