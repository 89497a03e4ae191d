"""What the trace of an unsolved run shows. Each sentence states what was measured, and none guesses at a cause."""

from collections.abc import Callable
from typing import Any

from alm_bench.model.run import Run
from alm_bench.report.columns import words
from alm_bench.report.table import digits, magnitude
from alm_bench.verdict.acceptance import failures

Row = dict[str, Any]
"""The record of one outer iteration."""
Trace = list[Row]

_INNER_FAILURES = {
    "limit": "hit the limit on inner iterations",
    "diverged": "diverged",
    "stalled": "stalled short of the inner tolerance",
}
"""The statuses of a subproblem that failed, each with the words for it."""
_RECENT_ITERATIONS = 5
"""The number of iterations over which a trend is given."""
_LEVEL_FACTOR = 2.0
"""A measure is level while its largest value is within this factor of its least."""


def diagnosis(run: Run) -> list[str]:
    """Return at most two sentences on what the trace of an unsolved run shows.

    The first is on the subproblems or on a better iterate, and the second on the measure that fails.
    """
    if run.solved or not run.trace:
        return []

    on_the_way = _failed_subproblems(run.trace) or _better_iterate(run, run.trace)
    at_the_end = _undefined_measure(run.trace) or _failed_measure(run, run.trace)
    return [sentence for sentence in (on_the_way, at_the_end) if sentence]


def _tail(trace: Trace, condition: Callable[[Row], bool]) -> Trace:
    """Return the last rows, as far back as all of them meet the condition."""
    first = len(trace)
    while first > 0 and condition(trace[first - 1]):
        first -= 1
    return trace[first:]


def _since(rows: Trace) -> str:
    """Return the words that begin a sentence on these last rows of a trace."""
    k = rows[0]["k"]
    if len(rows) == 1:
        return f"At iteration {k}" if k else "At the start"
    return f"From iteration {k} on" if k else "From the start on"


def _failed_subproblems(trace: Trace) -> str:
    """Describe the commonest way in which the subproblems failed, or return "" if none did."""
    subproblems = [row for row in trace if row.get("inner_status")]
    statuses = [row["inner_status"] for row in subproblems]
    commonest = max(_INNER_FAILURES, key=statuses.count)
    iterations = [row["k"] for row in subproblems if row["inner_status"] == commonest]
    if not iterations:
        return ""

    failed = _INNER_FAILURES[commonest]
    if len(iterations) == 1:
        return f"The subproblem of iteration {iterations[0]} {failed}."

    last_in_a_row = _tail(subproblems, lambda row: row["inner_status"] == commonest)
    if len(last_in_a_row) == len(iterations):
        return f"{_since(last_in_a_row)}, every subproblem {failed}."
    return (
        f"Of {len(subproblems)} subproblems, {len(iterations)} {failed}, "
        f"first at iteration {iterations[0]} and last at iteration {iterations[-1]}."
    )


def _better_iterate(run: Run, trace: Trace) -> str:
    """Name the last iterate that was within the limits, or return "" if that is the final one or there is none."""
    accept = run.accept or 0.0

    def is_within_limits(row: Row) -> bool:
        return all(row[measure] is not None and row[measure] <= accept for measure in ("violation", "optimality"))

    if is_within_limits(trace[-1]):
        return ""
    iterations = [row["k"] for row in trace if is_within_limits(row)]
    if not iterations:
        return ""
    return (
        f"At iteration {iterations[-1]} the violation and the optimality were within their limit, but the run went on."
    )


def _undefined_measure(trace: Trace) -> str:
    """Say since when a measure has not been finite, or return "" if all are finite in the last row."""
    undefined = [measure for measure in ("objective", "violation", "optimality") if trace[-1][measure] is None]
    if not undefined:
        return ""

    measure = undefined[0]
    rows = _tail(trace, lambda row: row[measure] is None)
    return f"{_since(rows)}, the {measure} is not finite."


def _failed_measure(run: Run, trace: Trace) -> str:
    """Describe the course of the measure for which the run's point is refused."""
    first = trace[0]
    last = trace[-1]
    if len(trace) == 1:
        return "The trace holds only the start."
    if run.verdict == "none":
        return f"The solver returned no finite point; the last that it recorded is that of iteration {last['k']}."
    if run.status == "unbounded" and first["objective"] is not None:
        return (
            f"The objective went from {digits(first['objective'], 3)} at the start to {digits(last['objective'], 3)} "
            f"at iteration {last['k']}, where the violation is {magnitude(last['violation'])}."
        )

    failed_tests = [failure.test for failure in failures(run, run.accept or 0.0)]
    if "violation" in failed_tests:
        sentence = _course(trace, "violation")
        if last.get("most_violated"):
            sentence += f"; at the end it is largest in {last['most_violated']}"
        return sentence + "."
    if "optimality" in failed_tests:
        return _course(trace, "optimality") + "; the last point passes the test of violation."

    passes = "The last point passes the tests of violation and optimality"
    if failed_tests:
        return f"{passes}, but fails that of {words(failed_tests[0])}."
    return f"{passes}, but is refused for the reason given in the status."


def _course(trace: Trace, measure: str) -> str:
    """Say for how long the measure has been level, or else give its recent trend, and what the penalty did then."""
    finite_rows = _tail(trace, lambda row: row[measure] is not None)
    if len(finite_rows) == 1:
        return f"{_since(finite_rows)}, the {measure} is {magnitude(finite_rows[0][measure])}"

    rows = _level_tail(finite_rows, measure)
    is_level = len(rows) > 2 or len(rows) == len(finite_rows)
    if is_level:
        values = [row[measure] for row in rows]
        least = magnitude(min(values))
        largest = magnitude(max(values))
        course = f"stayed at {least}" if least == largest else f"stayed between {least} and {largest}"
    else:
        rows = finite_rows[-1 - _RECENT_ITERATIONS :]
        course = f"went from {magnitude(rows[0][measure])} to {magnitude(rows[-1][measure])}"

    span = f"From iteration {rows[0]['k']} to {rows[-1]['k']}"
    penalty_change = _penalty_change(rows)
    if penalty_change:
        return f"{span}, {penalty_change} while the {measure} {course}"
    return f"{span}, the {measure} {course}"


def _level_tail(trace: Trace, measure: str) -> Trace:
    """Return the last rows, as far back as the measure is level."""
    least = trace[-1][measure]
    largest = least
    first = len(trace)
    for row in reversed(trace):
        least = min(least, row[measure])
        largest = max(largest, row[measure])
        if not largest <= _LEVEL_FACTOR * least:
            break
        first -= 1
    return trace[first:]


def _penalty_change(rows: Trace) -> str:
    """Say how the penalty changed over these rows, or return "" if it ends where it began."""
    penalties = [row["penalty"] for row in rows if row.get("penalty") is not None]
    if len(penalties) < 2:
        return ""

    before = digits(penalties[0], 3)
    after = digits(penalties[-1], 3)
    if before == after:
        return ""
    verb = "rose" if penalties == sorted(penalties) else "went"
    return f"the penalty {verb} from {before} to {after}"
