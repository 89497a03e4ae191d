"""What the commands print with: results on standard output, all else on standard error."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from alm_bench.report.table import Table, one_line


def notify(text: str) -> None:
    print(one_line(text), file=sys.stderr)


def print_table(table: Table) -> None:
    """Aligned columns. On a terminal, a last column of text wraps."""
    rows = [[one_line(cell) for cell in row] for row in (table.header, *table.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    indent = sum(widths[:-1]) + 2 * len(widths[:-1])
    columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000
    for number, row in enumerate(rows):
        cells = [cell.ljust(widths[i]) if i in table.left else cell.rjust(widths[i]) for i, cell in enumerate(row)]
        if len(row) - 1 in table.left and columns - indent >= 25:
            cells[-1] = ("\n" + " " * indent).join(textwrap.wrap(row[-1], columns - indent))
        click.secho("  ".join(cells).rstrip(), bold=not number and bool(table.header))
    for note in table.notes:
        click.echo(textwrap.fill(one_line(note), columns))


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A function of (finished, total) that draws a bar, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda finished, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = ("{task.description}", progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    console = Console(stderr=True, markup=False, highlight=False)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None)

        def update(finished: int, total: int) -> None:
            bar.update(task, completed=finished, total=total, description="Solving" if finished < total else "Writing")

        yield update
