"""What went wrong: runs that are not solved, contradictions and problems that did not load. And improvements."""

import textwrap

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
_LONGEST_MESSAGE = 200


def _first_failure(run: Run) -> tuple[str, str, str]:
    """The test, its measure, and its limit."""
    if run.verdict == "none":
        return "no_point", MISSING, MISSING
    failed = failures(run, run.accept) if run.accept else []
    if not failed:
        return "other", MISSING, MISSING
    test, value, limit = failed[0]
    if test == "violation" and value is None and run.violation is not None:  # derivatives are undefined there
        test, value = ("violation", run.violation) if run.violation > limit else ("optimality", None)
    return test, "undefined" if value is None else magnitude(value), magnitude(limit)


def _message(run: Run, test: str) -> str:
    """The solver's words where the claim alone does not tell, or the judge's."""
    if test in ("violation", "optimality") and run.status not in ("error", "unsupported"):
        return ""
    text = (
        run.message.rpartition("; ")[2] if test.startswith("relative") and "relative_" in run.message else run.message
    )
    text = text.partition(": ")[2] if text.startswith("relative_") else text
    return textwrap.shorten(text, _LONGEST_MESSAGE, placeholder=" …")


def _failures_table(results: Results, runs: list[Run]) -> Table:
    found = [_first_failure(run) for run in runs]
    messages = [_message(run, test) for run, (test, _, _) in zip(runs, found, strict=True)]
    width = 6 + any(messages)
    body = [
        [case_name(run, results), results.label(run.method), words(run.status), words(test), value, limit, text][:width]
        for run, (test, value, limit), text in zip(runs, found, messages, strict=True)
    ]
    notes = [
        claim_note("Solver's claim", runs),
        glossary(
            "“Failed test” is the first test of an independent check that the returned point did not pass",
            _TESTS,
            (test for test, _, _ in found),
        ),
        *name_notes(runs, results.several_starts),
    ]
    header = ["Problem", "Method", "Solver's claim", "Failed test", "Measured value", "Largest allowed", "Message"]
    commands = list(map(replay_command, runs))
    return Table("Why runs failed", header[:width], body, frozenset({0, 1, 2, 3, 6}), notes, "failures", 2, commands)


def _contradictions_table(results: Results, runs: list[Run]) -> Table:
    body = [
        [case_name(run, results), results.label(run.method), objective(run.objective), run.known_outcome]
        for run in runs
    ]
    note = (
        "Each run is solved, though the problem is stated to be unbounded or infeasible. Check the statement and the "
        "problem; an unbounded one may have local minima."
    )
    notes = [note, *name_notes(runs, results.several_starts)]
    header = ["Problem", "Method", "Objective", "Stated to be"]
    title = "Solved runs that contradict the problem's statement"
    return Table(title, header, body, frozenset({0, 1, 3}), notes, "contradictions", keys=2)


def improvements_section(results: Results) -> Section:
    runs = list(filter(improves, results.counted))
    body = [
        [
            *(case_name(run, results), results.label(run.method), "solved" if run.solved else "feasible"),
            *map(objective, (run.objective, run.best_objective)),
        ]
        for run in runs
    ]
    note = (
        "Each run has an objective clearly better than the best known one, though not necessarily the global optimum. "
        "A point marked feasible did not pass the test of optimality, and may owe its objective to a tiny violation."
    )
    header = ["Problem", "Method", "Point", "Objective", "Best known objective"]
    notes = [note, *name_notes(runs, results.several_starts)]
    table = Table(
        "Runs that beat the best known objective", header, body, frozenset({0, 1, 2}), notes, "improvements", keys=2
    )
    return Section("Improvements", [table] * bool(runs))


def _unloaded_table(runs: list[Run]) -> Table:
    body = [[run.problem, why_not_loaded(run)] for run in runs]
    note = "These problems are left out for every method. The next run of the experiment tries to load them again."
    return Table("Problems that did not load", ["Problem", "Cause"], body, frozenset({0, 1}), [note], "not-loaded")


def findings_section(results: Results) -> Section:
    tables = []
    if unloaded := list(results.unloaded.values()):
        tables.append(_unloaded_table(unloaded))
    if contradicting := list(filter(contradicts, results.counted)):
        tables.append(_contradictions_table(results, contradicting))
    if failed := [run for run in results.counted if not run.solved]:
        tables.append(_failures_table(results, failed))
    return Section("What went wrong", tables)
