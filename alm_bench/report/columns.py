"""The columns that a table of runs can have, and what the codes in them mean."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from alm_bench.model.run import Run
from alm_bench.report.table import MISSING, Number, Table, count, digits, magnitude, objective, vector

CLAIMS = {
    "converged": "it met its own stopping test",
    "iteration_limit": "it reached the limit on iterations",
    "penalty_limit": "its penalty parameter grew too large",
    "infeasible": "it stopped at an infeasible point where the violation is stationary",
    "unbounded": "the objective seems to be unbounded",
    "stalled": "it could make no more progress",
    "time_limit": "it used up its time",
    "memory_limit": "it used up its memory",
    "unsupported": "it does not handle this kind of problem",
    "error": "it raised an exception, or a function is undefined at the starting point",
    "crashed": "its process died",
    "unknown": "it does not say why it stopped",
    "evaluation_limit": "it used up its function evaluations",
}
"""In the order of their Inform numbers."""
VERDICTS = {
    "optimal": ("solved", "at the best known objective"),
    "stationary": ("solved", "though not known to be at the best objective"),
    "saddle": ("solved", "but at a saddle point"),
    "feasible": ("not solved", "at a feasible point"),
    "infeasible": ("not solved", "at an infeasible point"),
    "none": ("not solved", "no point was returned"),
}
_MARKS = {
    "*": " marks a run on a problem with a kind of constraint that the method's paper does not cover.",
    "°": " marks a run in which the method's own penalty applies to no constraint, so that the classical quadratic "
    "penalty (PHR) is used throughout.",
}
REACHED_BEST = "Reached best known objective"
_REPEATS = {"inner_iterations": "outer_iterations", "gradient_evaluations": "function_evaluations"}
"""The columns that may only repeat another, each with that other."""


def words(code: str) -> str:
    return code.replace("_", " ")


def glossary(lead: str, meanings: dict[str, str], used: Iterable[str]) -> str:
    """A sentence that explains the codes that are used."""
    present = set(used)
    return (
        f"{lead}: " + "; ".join(f"{words(code)} ({text})" for code, text in meanings.items() if code in present) + "."
    )


def without_repeats(table: Table, asked_for: Iterable[str] = ()) -> Table:
    """Leaves out each column that equals another in every row, unless its heading is `asked_for`, and notes that."""
    cells = {heading: [row[i] for row in table.rows] for i, heading in enumerate(table.header)}
    pairs = {REACHED_BEST: heading_of("solved")} | {heading_of(a): heading_of(b) for a, b in _REPEATS.items()}
    equal = {a: b for a, b in pairs.items() if a in cells and cells[a] == cells.get(b) and set(cells[a]) - {MISSING}}
    dropped = {a: b for a, b in equal.items() if a not in asked_for}
    kept = [i for i, heading in enumerate(table.header) if heading not in dropped]
    notes = [f"The column “{a}” is left out, because it equals “{b}” in every row." for a, b in dropped.items()]
    header, *rows = ([row[i] for i in kept] for row in (table.header, *table.rows))
    left = frozenset(k for k, i in enumerate(kept) if i in table.left)
    return replace(table, header=header, rows=rows, left=left, notes=table.notes + notes)


def _marks(run: Run) -> str:
    return "*" * run.extended + "°" * (run.own_term is False)


def _verdict_note(heading: str, runs: list[Run]) -> str:
    marks = (f" {mark}{meaning}" for mark, meaning in _MARKS.items() if any(mark in _marks(run) for run in runs))
    meanings = {verdict: ", ".join(parts) for verdict, parts in VERDICTS.items()}
    lead = f"“{heading}” comes from a check of the returned point that is independent of the solver"
    return glossary(lead, meanings, (run.verdict for run in runs)) + "".join(marks)


def claim_note(heading: str, runs: list[Run]) -> str:
    return glossary(f"“{heading}” is the reason that the solver gave for stopping", CLAIMS, (r.status for r in runs))


def _inform_note(heading: str, runs: list[Run]) -> str:
    used = {run.status for run in runs}
    codes = ", ".join(f"{i} {words(code)}" for i, code in enumerate(CLAIMS) if code in used)
    return f"“{heading}” is the reason that the solver gave for stopping: {codes}."


class Column(NamedTuple):
    heading: str
    cell: Callable[[Run], str]
    is_text: bool = False
    note: Callable[[str, list[Run]], str] | None = None


def _plain(heading: str, name: str, shown: Callable[[Any], str], note: str = "", is_text: bool = False) -> Column:
    explained = (lambda heading, runs: f"“{heading}” is {note}") if note else None
    return Column(heading, lambda run: shown(getattr(run, name)), is_text, explained)


def _seconds(value: float | None) -> str:
    return digits(value, 3)


MEASURES = {
    "violation": "the largest violation of a constraint or bound",
    "optimality": "the scaled residual of the KKT conditions of stationarity and complementarity",
    "relative_violation": "the largest violation of a constraint relative to that constraint's size",
    "relative_gap": "an estimate of the fraction by which the objective could still improve",
}
"""What the verdict's tests measure."""
_SIMPLE: dict[str, tuple[Any, ...]] = {
    "problem": ("Problem", str, "", True),
    "n": ("Variables", count),
    "m": ("Constraints", count),
    "solved": ("Solved", lambda solved: "yes" if solved else "no", "", True),
    "objective": ("Objective", objective),
    "best_objective": ("Best known objective", objective),
    **{name: (words(name).capitalize(), magnitude, f"{meaning}.") for name, meaning in MEASURES.items()},
    "kkt_norm": ("KKT residual", magnitude, "the 2-norm of the Lagrangian's gradient and the violations together."),
    "outer_iterations": ("Outer iterations", count),
    "inner_iterations": ("Inner iterations", count),
    "function_evaluations": ("Function evaluations", count),
    "gradient_evaluations": ("Gradient evaluations", count),
    "hessian_evaluations": ("Hessian evaluations", count),
    "function_calls": ("Function calls", count),
    "penalty": ("Penalty parameter", lambda value: digits(value, 3)),
    "seconds": ("Time (s)", _seconds),
    "cpu_seconds": ("CPU time (s)", _seconds),
    "setup_seconds": ("Set-up time (s)", _seconds),
    "memory_mb": ("Memory (MB)", lambda value: MISSING if value is None else Number(f"{value:.1f}")),
    "x": ("x", vector, "the returned point; entries smaller than 5e-7 are shown as 0.", True),
    "multipliers": (
        "Multipliers",
        lambda y: vector(y, longest=5),
        "the vector λ in the Lagrangian f + λ·c, so it is negative at a lower limit; entries smaller than 5e-7 are "
        "shown as 0.",
        True,
    ),
    "derivatives": ("Derivatives", lambda text: text or MISSING, "", True),
    "message": ("Message", lambda text: text or MISSING, "", True),
}
RUN_COLUMNS = {name: _plain(heading, name, *rest) for name, (heading, *rest) in _SIMPLE.items()} | {
    "status": Column("Solver's claim", lambda run: words(run.status), True, claim_note),
    "inform": Column(
        "Inform",
        lambda run: count(list(CLAIMS).index(run.status) if run.status in CLAIMS else None),
        False,
        _inform_note,
    ),
    "verdict": Column("Verdict", lambda run: run.verdict + _marks(run), True, _verdict_note),
}


def heading_of(column: str) -> str:
    return RUN_COLUMNS[column].heading


def noun_of(cost: str) -> str:
    """A cost's name within a sentence."""
    nouns = {"seconds": "time", "cpu_seconds": "CPU time", "hessian_evaluations": "Hessian evaluations"}
    return nouns.get(cost, words(cost))
