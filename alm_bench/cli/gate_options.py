"""The options and the output of the regression gate, for `compare` and `run --baseline`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from alm_bench.model.run import Run


class _Amount(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        try:
            number = float(value[:-1]) / 100 if str(value).endswith("%") else float(value)
        except ValueError:
            number = -1.0
        if not number >= 0:
            self.fail(f"{value!r} is not a number of at least 0, such as 0.2 or 20%")
        return number


def gate_options(function: Callable[..., None]) -> Callable[..., None]:
    amounts = [
        ("--threshold", "growth", "Allowed growth of iterations and evaluations, as 0.2 or 20%.  [default: 0.2]"),
        ("--slack", "slack", "Iterations or evaluations allowed on top of --threshold.  [default: 2]"),
        ("--objective-tolerance", "objective", "Allowed relative worsening of the objective.  [default: 1e-5]"),
        ("--time-threshold", "time_growth", "Allowed growth of the time, as 0.5 or 50%.  [default: no limit]"),
    ]
    junit = click.option(
        "--junit",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Also write the comparison to this file as JUnit XML, for CI.",
    )
    costs = click.option(
        "--costs",
        type=click.Choice(["run", "method"], case_sensitive=False),
        help="Apply the thresholds to each run, or to each method's geometric mean.  [default: run]",
    )
    function = costs(junit(function))
    for flag, name, text in reversed(amounts):
        function = click.option(flag, name, type=_Amount(), help=text)(function)
    return function


class Gate:
    """Reads and checks the baseline at once, so that a bad one is refused before anything runs."""

    def __init__(self, path: Path, junit: Path | None, **options: Any) -> None:
        from alm_bench.cli.terminal import notify
        from alm_bench.experiment.gate.comparability import check_baseline
        from alm_bench.experiment.gate.comparison import Thresholds
        from alm_bench.experiment.gate.overwriting import check_junit
        from alm_bench.experiment.storage.runs_csv import read_runs

        self.path, self.junit, self.base = path, junit, read_runs(path, notify)
        self.thresholds = Thresholds(**{key: value for key, value in options.items() if value is not None})
        check_baseline(self.base, self.thresholds, path)
        if junit:
            check_junit(junit)

    def judge(self, new: "list[Run]") -> None:
        """Print the findings, and exit with status 1 if there is a regression."""
        from alm_bench.experiment.gate.comparability import check_accept
        from alm_bench.experiment.gate.comparison import compare
        from alm_bench.experiment.gate.overwriting import check_junit
        from alm_bench.experiment.storage.store import write_atomically

        check_accept(self.base, new, self.path)
        comparison = compare(self.base, new, self.thresholds)
        click.echo(comparison.as_markdown())
        if self.junit:
            check_junit(self.junit)  # the run may have written a file of this name
            write_atomically(self.junit, comparison.as_junit())
        if comparison.failed:
            raise click.exceptions.Exit(1)
