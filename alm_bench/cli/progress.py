"""Shows the progress of a command on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from alm_bench.cli.terminal import notify
from alm_bench.experiment.listener import Listener
from alm_bench.report.table import one_line

_SHORTEST_PAUSE = 2.0
"""Seconds between the first plain lines, so that a quick command prints none."""
_LONGEST_PAUSE = 30.0
"""Seconds between the plain lines of a long command."""


@contextmanager
def progress_display() -> Iterator[Listener]:
    """Yield a listener that draws a bar on a terminal, and elsewhere prints a plain line now and then."""
    if not sys.stderr.isatty():
        lines = _ProgressLines()
        yield Listener(notify, lines.progress, lines.activity)
        return

    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        "{task.description}",
        progress.BarColumn(20),
        "{task.fields[count]}",
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[activity]}", markup=False),
        console=Console(stderr=True, markup=False, highlight=False),
        transient=True,
        redirect_stdout=False,
    )
    with bar:
        task = bar.add_task("Working", total=None, count="", activity="")

        def show_progress(stage: str, finished: int, total: int) -> None:
            if bar.tasks[0].description != stage:
                bar.reset(task, description=stage)
            bar.update(task, completed=finished, total=total, count=f"{finished}/{total}")

        def show_activity(text: str) -> None:
            bar.update(task, activity=one_line(text))

        yield Listener(notify, show_progress, show_activity)


class _ProgressLines:
    """Prints progress as plain lines. Their pause grows with the time taken, so a long command leaves a short log."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._last_printed = self._began
        self._count = ""
        self._activity = ""

    def progress(self, stage: str, finished: int, total: int) -> None:
        """Take note of how far a stage has come."""
        self._count = f"{stage}: {finished} of {total}"
        if finished >= total:
            self._activity = ""
        self._print_if_due()

    def activity(self, text: str) -> None:
        """Take note of a long step that is under way."""
        self._activity = text
        self._print_if_due()

    def _print_if_due(self) -> None:
        """Print the count and the activity, if the last line is long enough ago."""
        now = time.monotonic()
        pause = min(max(_SHORTEST_PAUSE, (now - self._began) / 4), _LONGEST_PAUSE)
        line = "; ".join(part for part in (self._count, self._activity) if part)
        if line and now - self._last_printed >= pause:
            self._last_printed = now
            notify(line[0].upper() + line[1:])
