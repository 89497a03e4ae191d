"""alm-bench report"""

from pathlib import Path
from typing import Literal

import click

_FORMATS = click.Choice(["csv", "markdown", "latex", "html", "plots"], case_sensitive=False)


@click.command(
    "report",
    short_help="Write tables and plots again from stored runs.",
    epilog="\b\nExample:\n  alm-bench report results/sharp --format latex",
)
@click.argument("folders", metavar="DIR...", type=Path, nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="DIR",
    help="The folder for the report.  [default: DIR, or results/merged for several]",
)
@click.option(
    "-f",
    "--format",
    "formats",
    type=_FORMATS,
    multiple=True,
    help="A format to write. Repeatable.  [default: as in the config]",
)
@click.option(
    "--method",
    "methods",
    metavar="LABEL",
    multiple=True,
    help="Report only on this method, or on a pattern such as 'sharp*'. Repeatable.",
)
@click.option(
    "--problem",
    "problems",
    metavar="NAME",
    multiple=True,
    help="Report only on this problem, collection or pattern. Repeatable.",
)
@click.option("--accept", metavar="TOLERANCE", help="Decide again which runs count as solved, at this tolerance.")
@click.option(
    "--tests",
    type=click.Choice(["all", "standard"], case_sensitive=False),
    help="Decide that again by all tests or by the standard ones. The default output is DIR-all or DIR-standard.",
)
def command(
    folders: tuple[Path, ...],
    output: Path | None,
    formats: tuple[str, ...],
    methods: tuple[str, ...],
    problems: tuple[str, ...],
    accept: str | None,
    tests: Literal["all", "standard"] | None,
) -> None:
    """Write the tables and plots of the result folder DIR again, without solving anything.

    Several folders are merged into one report. --method, --problem and --accept need --output.
    """
    from alm_bench.cli.progress import progress_display
    from alm_bench.cli.terminal import notify, print_summary
    from alm_bench.experiment.planning.config import Protocol
    from alm_bench.experiment.runner import rebuild_reports
    from alm_bench.experiment.subset import Subset
    from alm_bench.model.settings import validate

    tolerance = None
    if accept is not None:
        tolerance = validate(Protocol, {"accept": accept}).accept
    subset = Subset(methods, problems, tolerance, tests)
    if output is None:
        output = folders[0] if len(folders) == 1 else Path("results", "merged")
        if tests:
            output = _beside(output, f"-{tests}")

    with progress_display() as listener:
        results = rebuild_reports(folders, output, formats, subset, listener)
    print_summary(results)
    notify(f"Reports are in {output}")


def _beside(folder: Path, suffix: str) -> Path:
    """Return the folder whose name is that of `folder` with a suffix."""
    if folder.name in ("", ".."):
        folder = folder.resolve()
    return Path(f"{folder}{suffix}")
