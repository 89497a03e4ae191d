"""One run, in this process: solve, time, judge."""

import hashlib
import math
import statistics
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal

import numpy as np

from alm_bench.arrays import Vector, clip
from alm_bench.errors import InputError, shorten
from alm_bench.experiment.planning.config import UNCOUNTED, Protocol, Starts
from alm_bench.experiment.workers.traces import landscape, measured_trace
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.problem import Problem, functions_of
from alm_bench.model.result import Result
from alm_bench.model.run import Run, plain
from alm_bench.model.solver import Solver
from alm_bench.model.start import POINT_ONLY, Start, drops_multipliers
from alm_bench.model.task import (
    EvaluationLimit,
    Task,
)
from alm_bench.verdict.inexact_derivatives import judge_with_derivative_check

Phase = Literal["loading", "setting up", "solving", "judging"]


def starting_point(problem: Problem, index: int, starts: Starts) -> Vector:
    """Start 0 is the problem's. The others depend on the seed, the problem's name and the index alone."""
    if not index:
        return problem.x0
    name = int.from_bytes(hashlib.sha256(problem.name.encode()).digest()[:8])
    noise = np.random.default_rng([starts.seed, name, index]).uniform(-1.0, 1.0, problem.n)
    return clip(problem.x0 + starts.radius * np.maximum(1.0, np.abs(problem.x0)) * noise, problem.xl, problem.xu)


def facts_of(problem: Problem) -> dict[str, Any]:
    """The fields of a `Run` that are known before it is made."""
    return {
        "n": problem.n,
        "m": problem.m,
        "maximize": bool(problem.maximize),
        "derivatives": functions_of(problem).derivatives,
        "best_objective": plain(problem.best_objective),
        "best_objective_error": float(problem.best_objective_error),
        "known_outcome": problem.known_outcome,
        "source": str(problem.source),
        "tags": list(problem.tags),
    }


@dataclass(frozen=True)
class Attempt:
    """What a solver returned, checked and copied, and what it cost."""

    start: Start
    vectors: tuple[Vector | None, Vector | None, Vector | None]
    """x, the multipliers and the bound multipliers."""
    iterates: list[dict[str, Any]]
    setup_seconds: float
    message: str
    fields: dict[str, Any]
    """Of the `Run`."""


def execute(
    problem: Problem, solver: Solver, label: str, protocol: Protocol, start: int = 0, given: Start | None = None
) -> Run:
    """Make the run. What the solver or the problem raises is the caller's to handle."""
    return assess(problem, attempt(problem, solver, protocol, start, given), label, protocol, start)


def attempt(
    problem: Problem,
    solver: Solver,
    protocol: Protocol,
    start: int = 0,
    given: Start | None = None,
    announce: Callable[[Phase], None] = lambda phase: None,
) -> Attempt:
    """The first of the repeated solves, with the median of their times. A `given` start replaces the numbered one."""
    first = given or Start(starting_point(problem, start, protocol.starts))
    attempts: list[Attempt] = []
    while len(attempts) < protocol.repeat and not (attempts and attempts[-1].fields["status"] == "time_limit"):
        if attempts:
            announce("setting up")
        attempts.append(_solve_once(problem, solver, protocol, first, announce))
    times = {name: statistics.median(each.fields[name] for each in attempts) for name in ("seconds", "cpu_seconds")}
    return replace(attempts[0], fields=attempts[0].fields | times)


def _solve_once(
    problem: Problem, solver: Solver, protocol: Protocol, start: Start, announce: Callable[[Phase], None]
) -> Attempt:
    asked = time.perf_counter()
    task = Task(
        problem,
        start.x,
        tolerance=protocol.tolerance,
        seconds=protocol.limits.seconds,
        outer_iterations=protocol.limits.outer_iterations,
        trace=protocol.trace,
        y0=start.y,
        z0=start.z,
        max_evaluations=protocol.limits.function_evaluations,
    )
    solve = result = None
    with suppress(EvaluationLimit):
        solve = solver.prepare(task)
    announce("solving")
    with np.errstate(all="ignore"):
        cpu, began = _cpu_clock(), task.start_clock()
        with suppress(EvaluationLimit):
            result = solve() if solve else None
        times = {"seconds": time.perf_counter() - began, "cpu_seconds": _cpu_clock() - cpu}
    result = task.result_at_evaluation_limit() or result
    if not isinstance(result, Result):
        raise InputError(f"the solver returned {type(result).__name__}, not an alm_bench.Result")
    sizes = {"x": problem.n, "multipliers": problem.m, "bound_multipliers": problem.n}
    x, y, z = (_vector(getattr(result, name), size, name) for name, size in sizes.items())
    fields = {
        "status": result.status,
        "outer_iterations": _count(result.outer_iterations, "outer_iterations"),
        "inner_iterations": _count(result.inner_iterations, "inner_iterations"),
        "penalty": None if result.penalty is None else plain(float(result.penalty)),
        "extended": bool(result.extended),
        "own_term": None if result.own_term is None else bool(result.own_term),
        **(task.counts() if result.counted else {}),
        **times,
    }
    notes = [str(result.message)[:2000], POINT_ONLY * (x is not None and drops_multipliers(solver, start))]
    notes.append(UNCOUNTED * (task.limits_evaluations and not result.counted))
    return Attempt(start, (x, y, z), task.iterates, began - asked, "; ".join(filter(None, notes)), fields)


def _cpu_clock() -> float:
    """With the child processes that have ended."""
    if sys.platform == "win32":
        return time.process_time()
    import resource

    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def assess(problem: Problem, made: Attempt, label: str, protocol: Protocol, start: int) -> Run:
    """The attempt with its verdict. That of a warm start takes its sizes from the problem's own start."""
    x0, (x, y, z) = made.start.x, made.vectors
    own = Evaluator(problem)
    found = judge_with_derivative_check(own, x, y, z, protocol.accept, x0 if made.start.y is None else problem.x0)
    trace = measured_trace(own, x0, x, made.iterates, made.fields["outer_iterations"]) if protocol.trace else None
    return Run(
        problem.name,
        label,
        start,
        solved=found.solved,
        verdict=found.verdict,
        objective=plain(found.objective),
        violation=plain(found.violation),
        optimality=plain(found.optimality),
        kkt_norm=plain(found.kkt_norm),
        relative_violation=plain(found.relative_violation),
        relative_gap=plain(found.relative_gap),
        objective_size=plain(found.objective_size),
        violation_beyond_rounding=plain(found.violation_beyond_rounding),
        accept=protocol.accept,
        setup_seconds=made.setup_seconds,
        x=plain(x),
        multipliers=plain(found.multipliers),
        bound_multipliers=plain(found.bound_multipliers),
        message="; ".join(filter(None, [made.message, found.objection])),
        trace=trace,
        landscape=landscape(own, trace) if trace and problem.n == 2 else None,
        **made.fields,
        **facts_of(problem),
    )


def _vector(given: Any, size: int, name: str) -> Vector | None:
    if given is None:
        return None
    vector = np.array(given, dtype=float).ravel()
    if vector.size != size:
        raise InputError(f"the solver returned `{name}` with {vector.size} entries; expected {size}")
    return vector


def _count(given: Any, name: str) -> int | None:
    if given is None or (isinstance(given, Real) and not math.isfinite(given)):
        return None
    if not isinstance(given, Real) or float(given) < 0 or float(given) % 1:
        raise InputError(f"the solver returned `{name}` = {shorten(given)}; expected a whole number of at least 0")
    return int(float(given))
