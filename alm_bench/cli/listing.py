"""alm-bench list"""

import click


def _problems() -> tuple[list[str], list[list[str]]]:
    from alm_bench.registry.catalog import builtin_files, find_problem
    from alm_bench.registry.grids.source import AC_OPF

    problems = (find_problem(name).load() for name in builtin_files())
    rows = [
        [p.name, str(p.n), str(p.m), p.source + " (reconstructed)" * ("reconstructed" in p.tags) or p.note]
        for p in problems
    ]
    rows.append([AC_OPF, "any", "any", "AC optimal power flow for a case of PGLib-OPF, or a MATPOWER file"])
    return ["Problem", "Variables", "Constraints", "Source"], rows


def _collections() -> tuple[list[str], list[list[str]]]:
    from alm_bench.registry.catalog import collections

    return ["Collection", "What it contains"], [[name, entry["description"]] for name, entry in collections().items()]


def _methods() -> tuple[list[str], list[list[str]]]:
    from alm_bench.errors import InputError
    from alm_bench.experiment.method_help import summary_of
    from alm_bench.experiment.planning.solvers import find_method, method_names

    def described(name: str) -> str:
        try:
            return summary_of(find_method(name).kind())
        except InputError as error:  # one broken package must not hide the rest
            return str(error)

    return ["Method", "What it is"], [[name, described(name)] for name in method_names()]


def _configs() -> tuple[list[str], list[list[str]]]:
    from alm_bench.experiment.planning.config import shipped_configs

    first_lines = {
        name: file.read_text(encoding="utf-8").partition("\n")[0] for name, file in shipped_configs().items()
    }
    return ["Config", "What it runs"], [[name, line.lstrip("# ")] for name, line in first_lines.items()]


_KINDS = {"problems": _problems, "collections": _collections, "methods": _methods, "configs": _configs}


@click.command("list", short_help="List the problems, collections, methods or configs.")
@click.argument("kind", type=click.Choice(list(_KINDS), case_sensitive=False))
def command(kind: str) -> None:
    """List the built-in problems, collections of problems, methods or configs.

    `alm-bench show NAME` describes one of them.
    """
    from alm_bench.cli.terminal import print_table
    from alm_bench.report.table import Table

    header, rows = _KINDS[kind]()
    print_table(Table("", header, rows, frozenset({0, len(header) - 1})))
