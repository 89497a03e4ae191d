"""The tables of a report."""

from collections.abc import Iterator
from typing import Any

from alm_bench.model.run import Run
from alm_bench.report.results import Results
from alm_bench.report.summary import summary_rows, wins
from alm_bench.report.table import (
    MISSING,
    Best,
    Number,
    Section,
    Table,
    count,
    digits,
    magnitude,
    mean,
    objective,
    vector,
)

MOST_PAIRED = 16
MOST_TRACES = 200
_TRACE_HEAD, _TRACE_TAIL = 40, 5
_INFORM = {"converged": 0, "iteration_limit": 1, "penalty_limit": 2, "infeasible": 3, "unbounded": 4, "stalled": 5}
_INFORM |= {"time_limit": 6, "memory_limit": 7, "unsupported": 8, "error": 9, "crashed": 10}
_RECONSTRUCTED = "† Reconstructed: the problem could not be checked in full against its source."


def conditions(results: Results) -> str:
    """One paragraph on how the runs were made."""
    config = results.manifests[0]["config"]
    problems = len({problem for problem, _ in results.by_case})
    starts = f" from {max(start for _, start in results.by_case) + 1} starts each" if results.several_starts else ""
    text = f"{_several(len(results.methods), 'method')} on {_several(problems, 'problem')}{starts}. "
    if any(each["config"][key] != config[key] for each in results.manifests for key in ("tolerance", "accept")):
        text += "The merged experiments differ in their tolerances."
    else:
        text += (
            f"The solvers aim for {config['tolerance']:g}. A run is solved if its violation and its optimality, "
            f"measured independently of the solver, are both at most {config['accept']:g}."
        ).replace("e-0", "e-")
    inexact = {run.problem: run.derivatives for run in results.runs if run.derivatives not in ("exact", "")}
    for kind in dict.fromkeys(inexact.values()):
        text += f" Derivatives of {', '.join(name for name in inexact if inexact[name] == kind)}: {kind}."
    return text


def _several(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def case_name(run: Run, results: Results) -> str:
    return run.problem + "†" * ("reconstructed" in run.tags) + f" #{run.start}" * results.several_starts


def _case_notes(results: Results) -> list[str]:
    marked = any("reconstructed" in run.tags for run in results.runs)
    return [_RECONSTRUCTED] * marked + ["#k is the start; #0 is the problem's own."] * results.several_starts


def outcome_table(results: Results, rows: list[dict[str, Any]]) -> Table:
    header = ["Method", "Solved", "Best known f", "Claimed, not solved", "It.", "Int. It.", "f evals", "g evals"]
    columns = ("optimal", "claimed_not_solved", "outer_iterations", "inner_iterations")
    columns_after = ("function_evaluations", "gradient_evaluations")
    body = [
        [row["method"], Number(f"{row['solved']}/{row['runs']}"), *(count(row[key]) for key in columns + columns_after)]
        for row in rows
    ]
    what = "problem-start pair" if results.several_starts else "problem"
    note = (
        f"Iterations (outer and inner) and evaluations (functions and gradients) are totals over the "
        f"{_several(len(results.solved_by_all), what)} that every method solved."
    )
    return Table("Outcomes", header, body, notes=[note])


def _means_table(rows: list[dict[str, Any]]) -> Table:
    def cells(row: dict[str, Any]) -> list[str]:
        milliseconds = row["sgm_seconds"] and 1000 * row["sgm_seconds"]
        return [row["method"], *map(mean, (row["sgm_inner_iterations"], row["sgm_function_evaluations"], milliseconds))]

    body = list(map(cells, rows))
    note = "Over the same problems. The shifts are 10 iterations, 10 evaluations and 1 ms."
    return Table("Shifted geometric means", ["Method", "Int. It.", "f evals", "Time (ms)"], body, notes=[note])


def _pairs_table(results: Results) -> Table:
    methods = results.methods
    won = {(a, b): wins(results, a, b) for a in methods for b in methods if a != b}
    body = [
        [f"({i}) {a}", *(Number(f"{won[a, b]}:{won[b, a]}" if a != b else MISSING) for b in methods)]
        for i, a in enumerate(methods, 1)
    ]
    note = (
        "Wins:losses of the row against the column. A method wins a problem if it alone solves it, or if both "
        "reach the same objective and it takes fewer function evaluations."
    )
    return Table("Wins and losses", ["Method", *(f"({i + 1})" for i in range(len(methods)))], body, notes=[note])


def summary_section(results: Results) -> Section:
    rows = summary_rows(results)
    pairs = [_pairs_table(results)] if 1 < len(rows) <= MOST_PAIRED else []
    return Section("Summary", [outcome_table(results, rows), _means_table(rows), *pairs])


def _side_by_side(results: Results, column: str, title: str) -> Table:
    body, marked = [], False
    for (problem, start), runs in results.by_case.items():
        comparable = [run for run in runs.values() if run.solved and not results.elsewhere(run)]
        least = min((cost for run in comparable if (cost := getattr(run, column)) is not None), default=None)
        lowest, named = (results.lowest.get((problem, start)), max(runs.values(), key=lambda run: len(run.tags)))
        row = [case_name(named, results), objective(lowest and (-lowest if comparable[0].maximize else lowest))]
        for run in map(runs.get, results.by_method):
            if run is None:
                row.append("not run")
            elif not run.solved:
                row.append("not solved" if run.status == "converged" else run.status.replace("_", " "))
            elif results.elsewhere(run):
                row.append(Number(f"{count(getattr(run, column))}‡"))
                marked = True
            else:
                cost = getattr(run, column)
                row.append(Best(cost) if cost is not None and cost == least and len(runs) > 1 else count(cost))
        body.append(row)
    notes = ["The least cost is in bold. An unsolved run shows the solver's status."]
    notes += ["‡ Solved at another, worse, stationary point, so its cost does not compare."] * marked
    return Table(title, ["Prob.", "Best f", *results.methods], body, notes=notes + _case_notes(results))


def comparison_section(results: Results) -> Section:
    costs = {"inner_iterations": "Inner iterations", "function_evaluations": "Function evaluations"}
    return Section("Side by side", [_side_by_side(results, column, title) for column, title in costs.items()])


def faults(results: Results, runs: list[Run], most: int) -> list[str]:
    """The messages of the runs in which something broke."""
    broken = [run for run in runs if run.status in ("error", "crashed", "memory_limit")]
    lines = [f"{run.method} on {case_name(run, results)}: {run.status}: {run.message}" for run in broken[:most]]
    return lines + [f"And {len(broken) - most} more; see the column `message` of runs.csv."] * (len(broken) > most)


def _method_table(results: Results, method: str) -> Table:
    runs = results.by_method[method]
    body = [
        [
            *(
                case_name(run, results),
                count(run.outer_iterations),
                magnitude(run.kkt_norm),
                count(run.inner_iterations),
            ),
            *(
                count(_INFORM.get(run.status)),
                vector(run.x),
                objective(run.objective),
                vector(run.multipliers, longest=5),
            ),
            magnitude(run.violation),
            run.verdict + " (extended)" * run.extended,
        ]
        for run in runs
    ]
    header = ["Prob.", "It.", "KKT norm", "Int. It.", "Inform", "x", "f(x)", "λ", "Infeas.", "Verdict"]
    statuses = {run.status for run in runs}
    notes = [
        "Inform: " + ", ".join(f"{i} {name.replace('_', ' ')}" for name, i in _INFORM.items() if name in statuses) + "."
    ]
    notes += ["Extended: the problem lies outside the class that the paper covers."] * any(run.extended for run in runs)
    notes += faults(results, runs, most=20)
    return Table(method, header, body, frozenset({0, 5, 7, 9}), notes + _case_notes(results))


def methods_section(results: Results) -> Section:
    text = (
        "Inform is the solver's own claim, and Verdict is the independent finding. λ is for the Lagrangian f + λ·c. "
        "Entries of x and λ below 5e-7 are shown as 0; runs.csv has every digit."
    )
    return Section("Each method", [_method_table(results, method) for method in results.by_method], text)


def trace_table(run: Run, title: str, significant: int = 9) -> Table:
    """The outer iterations. λ belongs to the method's own rows, where it states them."""
    trace = run.trace or []
    cut = len(trace) > _TRACE_HEAD + _TRACE_TAIL
    body: list[list[str]] = [
        [
            count(row["k"]),
            digits(row.get("penalty")),
            vector(row["x"], significant, 4, 0.0),
            digits(row["objective"], significant),
            digits(row.get("lagrangian"), significant),
            vector(row.get("row_multipliers") or row.get("multipliers"), significant, 4, 0.0),
            magnitude(row["violation"]),
            magnitude(row["optimality"]),
        ]
        for row in (trace[:_TRACE_HEAD] + trace[-_TRACE_TAIL:] if cut else trace)
    ]
    header = ["k", "Penalty", "x", "f(x)", "L", "λ", "Infeas.", "Optimality"]
    return Table(title, header, body, frozenset({2, 5}), ["The middle iterations are left out."] * cut)


def traces_section(results: Results) -> Iterator[Section]:
    traced = [run for run in results.runs if run.trace]
    text = (
        "L is the value of the subproblem. λ has one entry for each row of the method: for most, the equalities, "
        "then the lower limits, then the upper limits."
    )
    if len(traced) > MOST_TRACES:
        text += f" These are the first {MOST_TRACES} of {len(traced)} traces; runs.jsonl has them all."
    if traced:
        tables = [trace_table(run, f"{run.method} on {case_name(run, results)}") for run in traced[:MOST_TRACES]]
        yield Section("Iterations", tables, text)


def all_sections(results: Results) -> list[Section]:
    return [summary_section(results), comparison_section(results), methods_section(results), *traces_section(results)]


def provenance(results: Results) -> list[str]:
    return [
        f"{each['config']['name']}: {each.get('date', '')[:10]}, {each.get('cpu', '')}; "
        + ", ".join(f"{name} {version}" for name, version in each.get("versions", {}).items())
        + "."
        for each in results.manifests
    ]
