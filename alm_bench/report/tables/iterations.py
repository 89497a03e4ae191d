"""One row for each outer iteration of a run."""

from dataclasses import replace
from typing import Any

from alm_bench.model.run import Run
from alm_bench.report.columns import glossary
from alm_bench.report.diagnosis import diagnosis
from alm_bench.report.latex_text import joined
from alm_bench.report.results import Results
from alm_bench.report.table import MISSING, Section, Table, count, digits, magnitude, slug, vector
from alm_bench.report.wording import case_name

MAX_TRACES = 200
_LAST_ROWS = 5
_LONGEST_VECTOR = 4
_MULTIPLIERS = 2
_ROUNDING = 1e-15
_ENDINGS = {
    "limit": "the inner solver used up its iterations",
    "stalled": "the inner solver stopped short of its tolerance",
    "diverged": "the subproblem seems to be unbounded below",
    "interrupted": "the method's own stopping test, or the time limit, stopped the inner solver",
}
_NOTE = (
    "Each row is one outer iteration, and its counts are for that iteration alone. “Violation” is the largest "
    "constraint violation, and “Optimality” the scaled KKT residual."
)
_TEXT = ("Subproblem", "x", "Multipliers", "Largest multipliers")


def _spent(trace: list[dict[str, Any]], key: str) -> list[str]:
    """What each iteration added to a running count."""
    totals = [row.get(key) for row in trace]
    before = [0, *totals]
    if totals[0] is None:  # the solver began to record after the start
        before[1] = 0
    if not any(totals):
        return [MISSING] * len(trace)
    return [count(None if a is None or b is None else b - a) for a, b in zip(before, totals, strict=False)]


def _largest_multipliers(row: dict[str, Any]) -> str:
    largest = row.get("largest_multipliers")
    if largest is None:  # a trace stored by an earlier release has no names
        numbered = [(f"row {i}", y) for i, y in enumerate(row.get("multipliers") or [], 1) if y]
        largest = sorted(numbered, key=lambda each: -abs(each[1]))
    if not largest:
        return "0" if row.get("multipliers") or row.get("bound_multipliers") else MISSING
    return ", ".join(f"{name}: {'undefined' if y is None else digits(y, 4)}" for name, y in largest[:_MULTIPLIERS])


def _optimality_note(run: Run) -> list[str]:
    """Why the last row and the verdict give two optimalities for one point."""
    last = (run.trace or [])[-1]
    traced, judged = magnitude(last["optimality"]), magnitude(run.optimality)
    if traced == judged or MISSING in (traced, judged) or max(float(traced), float(judged)) < _ROUNDING:
        return []
    if last.get("multipliers") is None:
        ours = f"The last row's optimality, {traced}, is computed with multipliers fitted to the point."
    else:
        ours = f"The last row's optimality, {traced}, is computed with the solver's multipliers at that iteration."
    if magnitude(last.get("fitted_optimality")) == judged:
        return [f"{ours} The verdict's, {judged}, uses multipliers fitted to the same point by least squares."]
    return [
        f"{ours} The verdict's, {judged}, uses the best of the returned multipliers and any that it fitted, "
        "and may allow for errors of rounding and of the derivatives."
    ]


def trace_table(run: Run, title: str, significant: int = 9, longest: int = 45, for_paper: bool = False) -> Table:
    """The outer iterations, without the columns that the solver does not record.

    A table `for_paper` has all the multipliers of the method's own rows if they are few, as the papers print them.
    """
    trace = run.trace or []
    columns: dict[str, list[str]] = {
        "Iteration": [count(row["k"]) for row in trace],
        "Penalty": [digits(row.get("penalty")) for row in trace],
        "Objective": [digits(row["objective"], significant) for row in trace],
        "Violation": [magnitude(row["violation"]) for row in trace],
        "Optimality": [magnitude(row["optimality"]) for row in trace],
        "Inner iterations": _spent(trace, "inner_iterations"),
        "Function evaluations": _spent(trace, "function_evaluations"),
        "Subproblem": [row.get("inner_status") or MISSING for row in trace],
        "Subproblem value": [digits(row.get("lagrangian"), significant) for row in trace],
        "x": [vector(row["x"], significant, _LONGEST_VECTOR, 0.0) for row in trace],
    }
    own = [row.get("row_multipliers") or [] for row in trace]
    if for_paper and 0 < max(map(len, own)) <= _LONGEST_VECTOR:
        columns["Multipliers"] = [vector(each, significant, _LONGEST_VECTOR, 0.0) for each in own]
    else:
        columns["Largest multipliers"] = list(map(_largest_multipliers, trace))
    columns = {heading: cells for heading, cells in columns.items() if set(cells) != {MISSING}}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    cut = len(rows) > longest
    notes = ["The middle iterations are left out."] * cut
    if endings := _ENDINGS.keys() & columns.get("Subproblem", ()):
        notes.append(glossary("“Subproblem” says how the inner minimisation ended", _ENDINGS, endings))
    return Table(
        title,
        list(columns),
        rows[: longest - _LAST_ROWS] + rows[-_LAST_ROWS:] if cut else rows,
        frozenset(i for i, heading in enumerate(columns) if heading in _TEXT),
        [*notes, *_optimality_note(run), _NOTE],
        f"iterations-{slug(title)}",
    )


def traces_section(results: Results) -> Section:
    traced = [run for run in results.counted if run.trace]
    text = (
        "A column “Multipliers” lists all of them: for most methods those of the equalities, then of the lower limits, "
        "then of the upper limits. A column “Largest multipliers” gives each with the name of its constraint, or of "
        "the variable whose bound it belongs to."
    )
    if len(traced) > MAX_TRACES:
        text += f" These are the first {MAX_TRACES} of {len(traced)} traces; runs.jsonl has them all."
    tables = []
    for run in traced[:MAX_TRACES]:
        table = trace_table(run, joined(results.label(run.method), " on ", case_name(run, results)), for_paper=True)
        table.notes.extend(diagnosis(run))
        tables.append(replace(table, title=joined("Outer iterations of ", table.title)))
    return Section("Iterations", tables, text)
