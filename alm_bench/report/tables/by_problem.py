"""One row for each problem, and one column for each method."""

from collections.abc import Callable
from statistics import median

from alm_bench.model.run import Run
from alm_bench.report.columns import CLAIMS, RUN_COLUMNS, glossary, heading_of, noun_of, words
from alm_bench.report.results import Results
from alm_bench.report.table import Best, Number, Section, Table, digits, objective, share, slug
from alm_bench.report.wording import case_name, name_notes, problem_name


def _named(runs: list[Run]) -> Run:
    """A run that crashed early lacks its problem's tags."""
    return max(runs, key=lambda run: len(run.tags))


def _side_by_side(results: Results, cost: str) -> Table:
    body, shown = [], RUN_COLUMNS[cost].cell
    for case, runs in results.by_case.items():
        comparable = [run for run in runs.values() if run.solved and not results.elsewhere(run)]
        least = min((value for run in comparable if (value := getattr(run, cost)) is not None), default=None)
        lowest = results.lowest.get(case)
        best = objective(lowest and (-lowest if comparable[0].maximize else lowest))
        row = [case_name(_named(list(runs.values())), results), best]
        for run in map(runs.get, results.methods):
            if run is None:
                row.append("not run")
            elif not run.solved:
                row.append("not solved" if run.status == "converged" else words(run.status))
            elif results.elsewhere(run):
                row.append(Number(f"{shown(run)}‡"))
            else:
                is_best = least is not None and getattr(run, cost) == least and len(runs) > 1
                row.append(Best(shown(run)) if is_best else shown(run))
        body.append(row)
    notes = ["Bold marks the lowest cost of reaching the row's best objective."] * (len(results.methods) > 1)
    if claims := {run.status for run in results.counted if not run.solved}:
        meanings = {"not_solved": "it claimed success, but its point failed an independent check"} | CLAIMS
        used = ("not_solved" if claim == "converged" else claim for claim in claims)
        notes.append(glossary("For an unsolved run, the entry says how it ended", meanings, used))
    if any(map(results.elsewhere, results.counted)):
        notes.append("‡ marks a run whose objective is worse than another method's, so its cost is not comparable.")
    notes += name_notes(results.counted, results.several_starts)
    header = ["Problem", "Best objective found", *map(results.label, results.methods)]
    return Table(f"{heading_of(cost)} on each problem", header, body, notes=notes, name=slug(cost))


def comparison_section(results: Results) -> Section:
    costs = results.options.costs_or("inner_iterations", "function_evaluations")
    return Section("Costs on each problem", [_side_by_side(results, cost) for cost in costs if results.counted])


def _over_starts(results: Results, title: str, name: str, cell: Callable[[list[Run]], str], note: str) -> Table:
    groups: dict[str, dict[str, list[Run]]] = {}
    for run in results.counted:
        groups.setdefault(run.problem, {}).setdefault(run.method, []).append(run)
    body = [
        [
            problem_name(_named([run for runs in group.values() for run in runs])),
            *(cell(group[method]) if method in group else "not run" for method in results.methods),
        ]
        for group in groups.values()
    ]
    header = ["Problem", *map(results.label, results.methods)]
    return Table(title, header, body, notes=[note, *name_notes(results.counted, False)], name=name)


def _median(runs: list[Run], column: str) -> float | None:
    values = [value for run in runs if run.solved and (value := getattr(run, column)) is not None]
    return median(values) if values else None


def starts_section(results: Results) -> Section:
    if not (results.several_starts and results.counted):
        return Section("", [])
    cost = results.options.costs_or("function_evaluations")[0]

    def rate(runs: list[Run]) -> str:
        middle = digits(_median(runs, cost), 3 if "seconds" in cost else 8)
        return Number(f"{share(sum(run.solved for run in runs), len(runs))} ({middle})")

    def typical(runs: list[Run]) -> str:
        return objective(_median(runs, "objective"))

    rates = (
        "Each entry gives the number of starting points from which the problem was solved, out of those tried, "
        f"and in parentheses the median {noun_of(cost)} of the solved runs."
    )
    medians = "Each entry is the median over the solved runs of the problem. A dash means that none was solved."
    tables = [
        _over_starts(results, "Success rate and median cost over the starting points", "starts", rate, rates),
        _over_starts(results, "Median objective over the starting points", "starts-objective", typical, medians),
    ]
    return Section("Several starting points", tables)
