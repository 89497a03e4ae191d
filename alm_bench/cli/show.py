"""alm-bench show"""

import textwrap
from typing import TYPE_CHECKING

import click

from alm_bench.errors import InputError, unknown

if TYPE_CHECKING:
    from alm_bench.registry.source import ProblemSource


@click.command("show", short_help="Show a problem, a collection, a method or a config.")
@click.argument("name")
def command(name: str) -> None:
    """Describe NAME: a problem's formulas, a collection's problems, a method's parameters or a built-in config."""
    from alm_bench.experiment.planning.config import shipped_configs
    from alm_bench.experiment.planning.solvers import method_names
    from alm_bench.model.settings import fold
    from alm_bench.registry.catalog import builtin_files, collections, find_problems
    from alm_bench.registry.grids.source import AC_OPF

    configs = {fold(key): file for key, file in shipped_configs().items()}
    if fold(name) in map(fold, method_names()) or ".py:" in name.lower():
        return _show_method(name)
    if fold(name) in configs and fold(name) not in map(fold, collections()):
        return click.echo(configs[fold(name)].read_text(encoding="utf-8"), nl=False)
    try:
        sources = find_problems(name)
    except InputError as error:
        if not error.cause.startswith("unknown problem '"):
            raise
        names = [*builtin_files(), AC_OPF, *collections(), *method_names(), *shipped_configs()]
        raise InputError(unknown("name", name, names)) from None
    if len(sources) == 1:
        return _show_problem(sources[0])
    members = textwrap.fill(" ".join(each.name.replace(", ", ",") for each in sources), 100, break_on_hyphens=False)
    click.echo(f"{name}: {len(sources)} problems\n\n{members}")


def _show_method(name: str) -> None:
    from alm_bench.cli.terminal import print_table
    from alm_bench.experiment.method_help import parameter_table, summary_of
    from alm_bench.experiment.planning.solvers import find_method

    source = find_method(name)
    click.echo(f"{source.name}: {summary_of(source.kind())}")
    if (table := parameter_table(source.kind())).rows:
        click.echo()
        print_table(table)


def _show_problem(source: "ProblemSource") -> None:
    """A problem file is shown as it is, so that it can be saved and changed. Any other problem is described."""
    from alm_bench.cli import solution
    from alm_bench.registry.source import FormulaSource
    from alm_bench.report.table import one_line

    params, text = (source.parameters() or {}) | source.params, source.text().strip().splitlines()
    try:
        problem = solution.Model(source).problem
    except InputError:  # its own words may say what it needs
        click.echo("\n".join(map(one_line, [f"# {source.name}", *text, f"parameters: {', '.join(params) or 'none'}"])))
        raise
    equalities = int((problem.cl == problem.cu).sum())
    lines = [f"# {problem.name}: n = {problem.n}, m = {problem.m} (equalities: {equalities})"]
    if isinstance(source, FormulaSource):
        lines += [f"# reads {table}" for table in source.tables]
    lines += [f"# {notice}" for notice in source.notices]
    click.echo("\n".join(map(one_line, lines + text)))
    if not isinstance(source, FormulaSource):
        from alm_bench.cli.description import describe

        describe(problem, params)
