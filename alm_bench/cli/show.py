"""alm-bench show"""

import textwrap
from typing import TYPE_CHECKING

import click

from alm_bench.cli.arguments import names_a_method
from alm_bench.errors import InputError, UnknownProblem, unknown

if TYPE_CHECKING:
    from alm_bench.registry.source import ProblemSource


@click.command("show", short_help="Show a problem, a collection, a method or a config.")
@click.argument("name")
def command(name: str) -> None:
    """Describe NAME: a problem's formulas, a collection's problems, a method's parameters or a built-in config."""
    from alm_bench.experiment.planning.config import shipped_configs
    from alm_bench.model.settings import fold
    from alm_bench.registry.catalog import collections

    configs = {fold(key): file for key, file in shipped_configs().items()}
    collection_names = {fold(key) for key in collections()}
    if names_a_method(name):
        _show_method(name)
    elif fold(name) in configs and fold(name) not in collection_names:
        click.echo(configs[fold(name)].read_text(encoding="utf-8"), nl=False)
    else:
        _show_problems(name)


def _show_method(name: str) -> None:
    """Print what a method is, and its parameters."""
    from alm_bench.cli.terminal import print_table
    from alm_bench.experiment.method_help import parameter_table, summary_of
    from alm_bench.experiment.planning.solvers import find_method

    source = find_method(name)
    click.echo(f"{source.name}: {summary_of(source.kind())}")
    table = parameter_table(source.kind())
    if table.rows:
        click.echo()
        print_table(table)


def _show_problems(name: str) -> None:
    """Describe the problem of this name, or list the problems if it stands for several."""
    from alm_bench.experiment.planning.config import shipped_configs
    from alm_bench.experiment.planning.solvers import method_names
    from alm_bench.registry.catalog import builtin_files, collections, find_problems
    from alm_bench.registry.grids.source import AC_OPF

    try:
        sources = find_problems(name)
    except UnknownProblem:
        all_names = [*builtin_files(), AC_OPF, *collections(), *method_names(), *shipped_configs()]
        raise InputError(unknown("name", name, all_names)) from None
    if len(sources) == 1:
        _show_problem(sources[0])
        return
    members = " ".join(source.name.replace(", ", ",") for source in sources)
    click.echo(f"{name}: {len(sources)} problems\n")
    click.echo(textwrap.fill(members, 100, break_on_hyphens=False))


def _show_problem(source: "ProblemSource") -> None:
    """Print a problem file as it is, so that it can be saved and changed. Any other problem is described."""
    from alm_bench.analysis.description import description_tables
    from alm_bench.cli.one_run import Model
    from alm_bench.cli.terminal import print_tables
    from alm_bench.registry.source import FormulaSource

    params = (source.parameters() or {}) | source.params
    text = source.text().strip().splitlines()
    try:
        problem = Model(source).problem
    except InputError:  # its own words may say what it needs
        _print_lines([f"# {source.name}", *text, f"parameters: {', '.join(params) or 'none'}"])
        raise

    equalities = int((problem.cl == problem.cu).sum())
    comments = [f"# {problem.name}: n = {problem.n}, m = {problem.m} (equalities: {equalities})"]
    if isinstance(source, FormulaSource):
        comments += [f"# reads {table}" for table in source.tables]
    comments += [f"# {notice}" for notice in source.notices]
    _print_lines(comments + text)
    if not isinstance(source, FormulaSource):
        print_tables(description_tables(problem, params))


def _print_lines(lines: list[str]) -> None:
    from alm_bench.report.table import one_line

    for line in lines:
        click.echo(one_line(line))
