"""alm-bench replay"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from alm_bench.experiment.replay.stored_run import StoredRun
    from alm_bench.model.run import Run


@click.command(
    "replay",
    short_help="Repeat one stored run and show its iterations.",
    epilog="\b\nExample:\n  alm-bench replay results/sharp --problem p508 --method phr",
)
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--problem", required=True, metavar="NAME", help="The problem, named as in the report.")
@click.option("-m", "--method", required=True, metavar="LABEL", help="The method, labelled as in the report.")
@click.option(
    "--start",
    default=0,
    type=click.IntRange(0),
    metavar="K",
    help="Which starting point, if there were several.  [default: 0]",
)
def command(folder: Path, problem: str, method: str, start: int) -> None:
    """Repeat one run of the result folder DIR and print its iterations, to see why it ended as it did.

    The settings and the starting point are the stored ones. The output says whether the result is the same as before,
    and what has changed since. Nothing in DIR is changed.
    """
    from alm_bench.cli import one_run
    from alm_bench.cli.terminal import notify
    from alm_bench.experiment.replay.changes import changes
    from alm_bench.experiment.replay.record import users_file
    from alm_bench.experiment.replay.stored_run import find_run, job_of

    stored = find_run(folder, problem, method, start, notify)
    job = job_of(stored)
    if "sources" not in stored.manifest:
        method_file = job.method.code.path if job.method.code else None
        for file in (users_file(job.problem), method_file):
            if file:
                notify(f"{folder} does not say where your files were; using {file}")
    for notice in job.problem.notices:
        notify(notice)

    changed = changes(stored, job)  # before the run, which may write files
    run = one_run.make_run(job)
    notes = changed.copy()
    if not stored.run.loaded:
        notes.append("The problem did not load for the stored run either.")
    one_run.require_loaded(run, notes)

    one_run.print_run(run, one_run.Model(job.problem))
    _print_comparison(stored, run, changed)
    one_run.print_diagnosis(run)
    if not run.trace:
        notify("There is no trace, since the run broke off before the solver returned")


def _print_comparison(stored: "StoredRun", run: "Run", changed: list[str]) -> None:
    """Say whether the run is the same as the stored one, and what is known to have changed since."""
    from alm_bench.cli.terminal import print_paragraph, print_table
    from alm_bench.experiment.replay.changes import differences, limits_met, unexplained

    table = differences(stored.run, run)
    causes = changed + limits_met(stored.run, run)
    click.echo()
    if not table.rows:
        compared = "status" if run.x is None else "point"
        print_paragraph(" ".join([f"The {compared} and the counts are those of the stored run.", *causes]))
        return

    if "sources" not in stored.manifest or not causes:
        causes.append(unexplained(stored))
    print_paragraph(" ".join(["This run differs from the stored one.", *causes]))
    click.echo()
    print_table(table)
