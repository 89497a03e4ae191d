"""The tables of what went wrong, and of the runs that improve on a best known objective."""

import textwrap
from typing import NamedTuple

from alm_bench.model.run import Run, why_not_loaded
from alm_bench.report.columns import MEASURES, claim_note, glossary, words
from alm_bench.report.commands import replay_command
from alm_bench.report.results import Results
from alm_bench.report.table import MISSING, Section, Table, magnitude, objective
from alm_bench.report.wording import case_name, name_notes
from alm_bench.verdict.acceptance import contradicts, failures, improves

_TESTS = MEASURES | {
    "no_point": "none was returned, or it is not finite",
    "other": "every measure is within its limit, and the message says why the point is refused",
}
"""The codes in the column "Failed test", each with its meaning."""
_LONGEST_MESSAGE = 200
"""The most characters of a run's message that the table of failures shows."""


class _FailedTest(NamedTuple):
    """A test that a run failed, with the cells for its measure and its limit."""

    test: str
    value: str = MISSING
    limit: str = MISSING


def findings_section(results: Results) -> Section:
    """Return the section on problems that did not load, runs that contradict their problem, and unsolved runs."""
    tables = []
    if results.unloaded:
        tables.append(_unloaded_table(results))

    contradicting = [run for run in results.counted if contradicts(run)]
    if contradicting:
        tables.append(_contradictions_table(results, contradicting))

    unsolved = [run for run in results.counted if not run.solved]
    if unsolved:
        tables.append(_failures_table(results, unsolved))
    return Section("What went wrong", tables)


def _unloaded_table(results: Results) -> Table:
    """Return the table of the problems that did not load, each with the cause."""
    note = "These problems are left out for every method. The next run of the experiment tries to load them again."
    return Table(
        title="Problems that did not load",
        header=["Problem", "Cause"],
        rows=[[run.problem, why_not_loaded(run)] for run in results.unloaded.values()],
        left=frozenset({0, 1}),
        notes=[note],
        name="not-loaded",
    )


def _contradictions_table(results: Results, runs: list[Run]) -> Table:
    """Return the table of solved runs on problems that are stated to have no solution."""
    rows = [
        [case_name(run, results), results.label(run.method), objective(run.objective), run.known_outcome]
        for run in runs
    ]
    note = (
        "Each run is solved, though the problem is stated to be unbounded or infeasible. Check the statement and the "
        "problem; an unbounded one may have local minima."
    )
    return Table(
        title="Solved runs that contradict the problem's statement",
        header=["Problem", "Method", "Objective", "Stated to be"],
        rows=rows,
        left=frozenset({0, 1, 3}),
        notes=[note, *name_notes(runs, results.several_starts)],
        name="contradictions",
        keys=2,
    )


def _failures_table(results: Results, runs: list[Run]) -> Table:
    """Return the table of unsolved runs, each with its claim and the first test that it failed."""
    rows = []
    tests = []
    messages = []
    for run in runs:
        test, value, limit = _first_failed_test(run)
        rows.append([case_name(run, results), results.label(run.method), words(run.status), words(test), value, limit])
        tests.append(test)
        messages.append(_message_cell(run, test))

    header = ["Problem", "Method", "Solver's claim", "Failed test", "Measured value", "Largest allowed"]
    if any(messages):
        header.append("Message")
        for row, message in zip(rows, messages, strict=True):
            row.append(message)

    lead = "“Failed test” is the first test of an independent check that the returned point did not pass"
    notes = [
        claim_note("Solver's claim", runs),
        glossary(lead, _TESTS, tests),
        *name_notes(runs, results.several_starts),
    ]
    return Table(
        title="Why runs failed",
        header=header,
        rows=rows,
        left=frozenset({0, 1, 2, 3, 6}),
        notes=notes,
        name="failures",
        keys=2,
        commands=[replay_command(run) for run in runs],
    )


def _first_failed_test(run: Run) -> _FailedTest:
    """Return the first of the verdict's tests that an unsolved run failed."""
    if run.verdict == "none":
        return _FailedTest("no_point")
    failed = failures(run, run.accept) if run.accept else []
    if not failed:
        return _FailedTest("other")

    test, value, limit = failed[0]
    if test == "violation" and value is None and run.violation is not None:
        # The violation beyond rounding is unknown where the derivatives are undefined, so the plain one is shown.
        # If that is within the limit, then it is the optimality that fails.
        if run.violation > limit:
            value = run.violation
        else:
            test = "optimality"

    shown_value = "undefined" if value is None else magnitude(value)
    return _FailedTest(test, shown_value, magnitude(limit))


def _message_cell(run: Run, test: str) -> str:
    """Return the solver's or the verdict's words on the run, or "" if the claim and the failed test say enough."""
    failed_a_plain_test = test in ("violation", "optimality")
    claim_needs_words = run.status in ("error", "unsupported")
    if failed_a_plain_test and not claim_needs_words:
        return ""

    cause = _cause_cut_from_message(run.message, test)
    return textwrap.shorten(cause, _LONGEST_MESSAGE, placeholder=" …")


def _cause_cut_from_message(message: str, test: str) -> str:
    """Return the cause that the verdict gave for a failed test of relative size, or else the whole message.

    This goes by the text, because a stored run holds the cause nowhere else. Its message is the solver's words, if
    there are any, and then the verdict's, as in "done; relative_gap is 0.25, above 0.001: CAUSE". The table has the
    test and its numbers in other columns.
    """
    failed_a_relative_test = test.startswith("relative_")
    if failed_a_relative_test and "relative_" in message:
        _, _, message = message.rpartition("; ")

    if message.startswith("relative_"):
        _, _, cause = message.partition(": ")
        return cause
    return message


def improvements_section(results: Results) -> Section:
    """Return the section on runs that beat the best known objective. If there are none, it has no table."""
    runs = [run for run in results.counted if improves(run)]
    if not runs:
        return Section("Improvements", [])

    rows = [
        [
            case_name(run, results),
            results.label(run.method),
            "solved" if run.solved else "feasible",
            objective(run.objective),
            objective(run.best_objective),
        ]
        for run in runs
    ]
    note = (
        "Each run has an objective clearly better than the best known one, though not necessarily the global optimum. "
        "A point marked feasible did not pass the test of optimality, and may owe its objective to a tiny violation."
    )
    table = Table(
        title="Runs that beat the best known objective",
        header=["Problem", "Method", "Point", "Objective", "Best known objective"],
        rows=rows,
        left=frozenset({0, 1, 2}),
        notes=[note, *name_notes(runs, results.several_starts)],
        name="improvements",
        keys=2,
    )
    return Section("Improvements", [table])
