"""alm-bench replay"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from alm_bench.errors import InputError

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
    from alm_bench.cli import run_summary, solution
    from alm_bench.cli.terminal import notify, progress_display
    from alm_bench.experiment.replay.changes import changes
    from alm_bench.experiment.replay.record import users_file
    from alm_bench.experiment.replay.stored_run import find_run, job_of
    from alm_bench.experiment.workers.pool import run_locally

    stored = find_run(folder, problem, method, start, notify)
    job = job_of(stored)
    if "sources" not in stored.manifest:
        for file in filter(None, (users_file(job.problem), job.method.code and job.method.code.path)):
            notify(f"{folder} does not say where your files were; using {file}")
    for notice in job.problem.notices:
        notify(notice)
    changed = changes(stored, job)  # before the run, which may write files
    made: list[Run] = []
    with progress_display() as listener:
        run_locally([job], 1, lambda job, run: made.append(run), listener.activity)
    (run,) = made
    if not run.loaded and run.status == "error":
        from alm_bench.model.run import why_not_loaded

        error = InputError(why_not_loaded(run))
        for note in changed + ["The problem did not load for the stored run either."] * (not stored.run.loaded):
            error.add_note(note)
        raise error
    run_summary.print_run(run)
    if solution.has_point(run):
        solution.Model(job.problem).print(run)
    _print_comparison(stored, run, changed)
    run_summary.print_diagnosis(run)
    if not run.trace:
        notify("There is no trace, since the run broke off before the solver returned")


def _print_comparison(stored: "StoredRun", run: "Run", changed: list[str]) -> None:
    from alm_bench.cli.terminal import print_paragraph, print_table
    from alm_bench.experiment.replay.changes import differences, limits_met, unexplained

    click.echo()
    table, causes = differences(stored.run, run), changed + limits_met(stored.run, run)
    if not table.rows:
        same = "point and the counts are" if run.x is not None else "status and the counts are"
        print_paragraph(" ".join([f"The {same} those of the stored run.", *causes]))
        return
    if "sources" not in stored.manifest or not causes:
        causes.append(unexplained(stored))
    print_paragraph(" ".join(["This run differs from the stored one.", *causes]))
    click.echo()
    print_table(table)
