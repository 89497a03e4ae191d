"""One run on the terminal: its trace, its summary, and what the trace shows if it is not solved."""

import click

from alm_bench.cli.terminal import print_paragraph, print_table
from alm_bench.model.run import Run
from alm_bench.report.columns import VERDICTS
from alm_bench.report.diagnosis import diagnosis
from alm_bench.report.table import Table, count, digits, magnitude
from alm_bench.report.tables import trace_table
from alm_bench.verdict.acceptance import limits

_NOTE = (
    "The status is the solver's own claim; the verdict is an independent check. Optimality is the scaled KKT residual. "
    "The relative violation allows for each constraint's size, and the relative gap estimates the fraction by which "
    "the objective could still improve."
)


def print_run(run: Run) -> None:
    def measure(test: str, limit: float) -> str:
        value = getattr(run, test)
        return magnitude(value) + f" (limit {limit:g})" * (value is not None)

    if run.trace:
        print_table(trace_table(run, "", significant=7))
        click.echo()
    evaluations = map(count, (run.function_evaluations, run.gradient_evaluations, run.hessian_evaluations))
    rows = [
        ["problem", f"{run.problem} (n = {count(run.n)}, m = {count(run.m)})"],
        ["method", run.method + " (its paper does not cover these constraints)" * run.extended],
        ["status", run.status + f": {run.message}" * bool(run.message)],
        ["verdict", "{} ({}), {}".format(run.verdict, *VERDICTS[run.verdict])],
        ["objective", digits(run.objective, 10)],
        *([test.replace("_", " "), measure(test, limit)] for test, limit in limits(run.accept or 0.0).items()),
        ["iterations", f"{count(run.outer_iterations)} outer, {count(run.inner_iterations)} inner"],
        ["evaluations", "{} functions, {} gradients, {} Hessians".format(*evaluations)],
        ["derivatives", run.derivatives],
        ["seconds", f"{digits(run.seconds, 3)} to solve, {digits(run.setup_seconds, 3)} to set up"],
    ]
    print_table(Table("", [], rows, frozenset({0, 1})))
    print_paragraph(_NOTE)


def print_diagnosis(run: Run) -> None:
    if sentences := diagnosis(run):
        click.echo()
        print_paragraph(" ".join(sentences))
