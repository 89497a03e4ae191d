"""alm-bench check"""

from typing import TYPE_CHECKING

import click

from alm_bench.cli.solve import pairs
from alm_bench.errors import InputError, unknown

if TYPE_CHECKING:
    from alm_bench.model.problem import Problem

WRONG = 1
Finding = tuple[bool, str]
"""Whether a derivative is wrong, and the line that says so."""


@click.command(
    "check",
    short_help="Test hand-written derivatives against finite differences.",
    epilog="\b\nExample:\n  alm-bench check mine.py:MyPenalty",
)
@click.argument("name", metavar="PROBLEM|METHOD")
@click.option(
    "--param",
    "--set",
    "params",
    multiple=True,
    metavar="KEY=VALUE",
    help="Set a parameter of the problem or method. Repeatable.",
)
@click.pass_context
def command(context: click.Context, name: str, params: tuple[str, ...]) -> None:
    """Test the derivatives that you wrote against finite differences, and name the worst entry of each.

    For a PROBLEM, such as mine.py, these are `gradient`, `jacobian` and `hessian`. For a METHOD, such as
    mine.py:MyPenalty, they are those that `penalty` and `equality_penalty` return.
    The exit status is 1 if a derivative is wrong.
    """
    from alm_bench.experiment.planning.solvers import method_names
    from alm_bench.model.settings import fold
    from alm_bench.report.table import one_line

    given = pairs("--param", params)
    is_method = fold(name) in map(fold, method_names()) or ".py:" in name.lower()
    findings = _of_method(name, given) if is_method else _of_problem(name, given)
    for _, line in findings:
        click.echo(one_line(line))
    if any(wrong for wrong, _ in findings):
        context.exit(WRONG)


def _of_method(name: str, params: dict[str, str]) -> list[Finding]:
    from alm_bench.experiment.planning.solvers import find_method
    from alm_bench.methods.loop.method_of_multipliers import MethodOfMultipliers, term_reports

    source = find_method(name).with_params(params)
    method, findings = source.build(), []
    for hook, points, fault, obstacle in term_reports(method) if isinstance(method, MethodOfMultipliers) else ():
        if obstacle or not (points or fault):
            raise InputError(f"`{hook}` could not be tested on one row: {obstacle or 'it is never finite'}")
        agreed = f"`{hook}`: both derivatives agree with finite differences at {points} points"
        findings.append((bool(fault), fault or agreed))
    return findings or [(False, f"{source.name} has no penalty of its own, so there is nothing to check")]


def _of_problem(name: str, params: dict[str, str]) -> list[Finding]:
    from alm_bench.cli.terminal import notify
    from alm_bench.experiment.planning.solvers import method_names
    from alm_bench.model.settings import infer
    from alm_bench.registry.catalog import builtin_files, find_problem
    from alm_bench.registry.source import PythonSource

    try:
        source = find_problem(name, infer(params))
    except InputError as error:
        if not error.cause.startswith("unknown problem '"):
            raise
        raise InputError(unknown("problem or method", name, [*builtin_files(), *method_names()])) from None
    for notice in source.notices:
        notify(notice)
    problem = source.load()
    try:
        return _of_functions(problem)
    except Exception as error:
        if isinstance(source, PythonSource):
            raise source.code.blame(error) from error
        raise


def _of_functions(problem: "Problem") -> list[Finding]:
    from alm_bench.derivatives.check import Names, check_derivatives
    from alm_bench.model.evaluator import Evaluator

    if (source := Evaluator(problem).callable_source) is None:
        return [(False, f"{problem.name} is made of formulas, whose derivatives are exact: there is nothing to check")]
    outcomes = check_derivatives(source, Names(problem.variable_names, problem.constraint_names))
    return outcomes or [(False, f"{problem.name} supplies no derivatives, so there is nothing to check")]
