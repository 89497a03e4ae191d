"""Decides from the measures of a point whether it is solved. A stored run has them all, and so can be judged again."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

from alm_bench.model.run import Run, Tests, objective_scale, same_objective

if TYPE_CHECKING:
    from alm_bench.model.problem import Problem

VERSION = 2
"""The `verdict_version` of new runs. Version 1 had other relative tests, and no `relative_distance`."""

DEFAULT_ACCEPT = 1e-6
"""The tolerance of the verdict, unless the user gives another."""


class Failure(NamedTuple):
    """A test that was failed, by the name of its column. `value` is None if it could not be measured."""

    test: str
    value: float | None
    limit: float


def limits(accept: float) -> dict[str, float]:
    """Return the most that each measure may be.

    At the default, they ask for six digits in the standard tests, three in the objective and two in each variable.
    """
    relative = math.sqrt(accept)
    return {
        "violation": accept,
        "optimality": accept,
        "relative_violation": relative,
        "relative_gap": relative,
        "relative_distance": math.cbrt(accept),
    }


def measures_of(run: Run, tests: Tests) -> dict[str, float | None]:
    """Return the measures that decide whether a run is solved, among those that its release stored."""
    if run.objective_size is None:  # the run is of format 1, or its point could not be measured
        return {"violation": run.violation, "optimality": run.optimality}

    measures = {"violation": run.violation_beyond_rounding, "optimality": run.optimality}
    if tests == "all":
        measures["relative_violation"] = run.relative_violation
        measures["relative_gap"] = run.relative_gap
    if tests == "all" and run.verdict_version > 1:
        measures["relative_distance"] = run.relative_distance
    return measures


def failures(run: Run, accept: float, tests: Tests | None = None) -> list[Failure]:
    """Return the tests that a run fails, among the given `tests` or else its own."""
    return failures_among(measures_of(run, tests or run.tests), accept)


def failures_among(measures: Mapping[str, float | None], accept: float) -> list[Failure]:
    """Return the tests whose measure, given by the name of its column, is too large or is not known."""
    limit_of = limits(accept)
    failed = []
    for test, value in measures.items():
        if value is None or not value <= limit_of[test]:
            failed.append(Failure(test, value, limit_of[test]))
    return failed


def unsolved_verdict(failed: list[Failure]) -> Literal["feasible", "infeasible"]:
    """Return the verdict on a point that has failed these tests."""
    is_infeasible = any(failure.test in ("violation", "relative_violation") for failure in failed)
    return "infeasible" if is_infeasible else "feasible"


def solved_at(run: Run, accept: float | None = None, tests: Tests | None = None) -> bool:
    """Return whether a run would be solved with another `accept`, or with other `tests`.

    A run that an earlier release refused for a reason outside its measures stays refused.
    """
    accept = accept or run.accept
    tests = tests or run.tests
    if accept is None or (accept == run.accept and tests == run.tests):
        return run.solved

    measures_passed = run.accept is not None and not failures(run, run.accept)
    if measures_passed and not run.solved:
        return False
    return not failures(run, accept, tests)


def judged_at(run: Run, accept: float | None = None, tests: Tests | None = None) -> Run:
    """Return the run as judged with another `accept`, or with other `tests`.

    A point that was not solved before is not tested for a saddle.
    """
    accept = accept or run.accept
    tests = tests or run.tests
    if accept is None or (accept == run.accept and tests == run.tests):
        return run

    solved = solved_at(run, accept, tests)
    verdict = run.verdict
    if solved and not run.solved:
        verdict = "optimal" if reaches_best(run.objective, run, run.objective_size) else "stationary"
    elif not solved and verdict != "none":
        verdict = unsolved_verdict(failures(run, accept, tests))
    return replace(run, solved=solved, verdict=verdict, accept=accept, tests=tests)


def reaches_best(objective: float | None, stated: "Problem | Run", size: float | None) -> bool:
    """Return whether an objective is the best known one that is `stated`, or better."""
    if objective is None or stated.best_objective is None:
        return False
    sense = -1.0 if stated.maximize else 1.0
    best = stated.best_objective + sense * stated.best_objective_error
    return same_objective(objective, best, size) or sense * objective < sense * best


def contradicts(run: Run) -> bool:
    """Return whether a run is solved, though its problem is stated to be unbounded or infeasible."""
    return run.solved and run.known_outcome != "optimal"


def improves(run: Run) -> bool:
    """Return whether a feasible point beats the best known objective by more than a solved one may by violation."""
    is_feasible = run.solved or run.verdict == "feasible"
    if run.objective is None or run.best_objective is None or not is_feasible:
        return False
    sense = -1.0 if run.maximize else 1.0
    gain = sense * (run.best_objective - run.objective) - run.best_objective_error
    return gain > limits(DEFAULT_ACCEPT)["relative_gap"] * objective_scale(run.best_objective, run.objective_size)
