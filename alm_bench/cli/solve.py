"""alm-bench solve"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from alm_bench.errors import InputError, shorten

if TYPE_CHECKING:
    from alm_bench.experiment.planning.plan import Job
    from alm_bench.model.run import Run


def pairs(option: str, texts: tuple[str, ...]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"{option} takes KEY=VALUE, not {shorten(text)}")
        found[key] = value
    return found


@click.command(
    "solve",
    short_help="Solve one problem with one method.",
    epilog="\b\nExample:\n  alm-bench solve hs071 --method phr --set gamma=2 --trace",
)
@click.argument("problem")
@click.option(
    "-m",
    "--method",
    default="accelerated",
    show_default=True,
    metavar="NAME",
    help="A name from `alm-bench list methods`, or your own class as file.py:Name.",
)
@click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Set a parameter of the method. Repeatable."
)
@click.option(
    "--param", "params", multiple=True, metavar="KEY=VALUE", help="Set a parameter of the problem. Repeatable."
)
@click.option("--x0", metavar="START", help="The starting point: 1,2.5 or x1=1,x2=2.5, or a file written by --csv.")
@click.option(
    "--vary",
    "varied",
    multiple=True,
    metavar="NAME=V1,V2,...",
    help="Solve once for each value of a parameter of the problem.",
)
@click.option("--warm", is_flag=True, help="With --vary, start each run from the previous solution.")
@click.option(
    "--tolerance", default="1e-8", show_default=True, metavar="NUMBER", help="The solver's stopping tolerance."
)
@click.option("--seconds", default="60", show_default=True, metavar="NUMBER", help="The time limit in seconds.")
@click.option("--trace", is_flag=True, help="Print one row for each outer iteration.")
@click.option(
    "--csv",
    "csv_file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write all variables, constraints and multipliers to this CSV file.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, one object for each run.")
def command(
    problem: str,
    method: str,
    settings: tuple[str, ...],
    params: tuple[str, ...],
    x0: str | None,
    varied: tuple[str, ...],
    warm: bool,
    tolerance: str,
    seconds: str,
    trace: bool,
    csv_file: Path | None,
    as_json: bool,
) -> None:
    """Solve one problem with one method, and check the answer independently of the solver.

    PROBLEM is a name from `alm-bench list problems`, cutest:NAME, or a .yaml, .py, .nl or MATPOWER file.
    """
    from alm_bench.cli import solution, vary
    from alm_bench.cli.terminal import notify
    from alm_bench.experiment.planning.config import Protocol
    from alm_bench.experiment.planning.plan import Job
    from alm_bench.experiment.planning.solvers import find_method
    from alm_bench.model.settings import fold, infer, validate
    from alm_bench.registry.catalog import find_problem

    if warm and not varied:
        raise InputError("--warm needs --vary; to start from an earlier solution, give its --csv file to --x0")
    if trace and varied and not as_json:
        raise InputError("--trace shows one run, so with --vary it needs --json; or choose one value with --param")
    solver, given = find_method(method), pairs("--set", settings)
    # --set also reaches a parameter of the problem, if the method has none of that name.
    own = {fold(name) for name in (*solver.kind().model_fields, *getattr(solver.kind(), "defaults", ()))}
    source = find_problem(problem)
    offered = {fold(name) for name in source.parameters() or ()} - own
    passed_on = {key: given.pop(key) for key in list(given) if fold(key) in offered}
    if chosen := passed_on | pairs("--param", params):
        source = source.with_params(infer(chosen))
    tolerance = tolerance if "tolerance" in own else given.pop("tolerance", tolerance)
    conditions: dict[str, Any] = {"tolerance": tolerance, "limits": {"seconds": seconds}, "trace": trace}
    job = Job(source, solver.with_params(given), solver.name, validate(Protocol, conditions))
    if csv_file:
        solution.check_target(csv_file)
    name, sources = vary.variants(source, varied, chosen) if varied else ("", [source])
    for notice in [*solver.notices, *dict.fromkeys(notice for each in sources for notice in each.notices)]:
        notify(notice)
    if not varied:
        return _solve_once(job, x0, csv_file, as_json)
    rows = vary.solve_each(job, name, sources, x0, warm)
    if as_json:
        for row in rows:
            _print_json(row.run, trace)
    else:
        vary.print_rows(name, rows)
    if csv_file:
        vary.write_rows(name, rows, csv_file)


def _solve_once(job: "Job", x0: str | None, csv_file: Path | None, as_json: bool) -> None:
    from dataclasses import replace

    from alm_bench.cli import run_summary, solution
    from alm_bench.cli.given_start import read_x0
    from alm_bench.cli.terminal import notify, progress_display
    from alm_bench.experiment.workers.pool import run_locally
    from alm_bench.model.start import Start

    model = solution.Model(job.problem)
    start = None if x0 is None else Start(read_x0(x0, model.problem, notify))
    made: list[Run] = []
    with progress_display() as listener:
        run_locally([replace(job, given=start)], 1, lambda job, run: made.append(run), listener.activity)
    (run,) = made
    if not run.loaded and run.status == "error":
        from alm_bench.model.run import why_not_loaded

        raise InputError(why_not_loaded(run))
    if as_json:
        _print_json(run, job.protocol.trace)
    else:
        run_summary.print_run(run)
        if solution.has_point(run):
            model.print(run, start)
    if csv_file and solution.has_point(run):
        solution.write_csv(model.listings(run), csv_file)
    elif csv_file:
        notify(f"{csv_file} is not written, since the solver returned no point")
    if not as_json:
        run_summary.print_diagnosis(run)


def _print_json(run: "Run", trace: bool) -> None:
    from alm_bench.model.run import plain, tabulated

    more = {"bound_multipliers": plain(run.bound_multipliers)} | ({"trace": run.trace or []} if trace else {})
    click.echo(json.dumps(tabulated([run])[1][0] | more))
