"""A start that the user gives: a point, and for a warm start the multipliers of an earlier run."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from alm_bench.arrays import Vector
from alm_bench.errors import InputError
from alm_bench.model.problem import Problem
from alm_bench.model.run import Run
from alm_bench.model.solver import Solver

POINT_ONLY = "the method takes the point of a warm start, but not its multipliers"


class Start(NamedTuple):
    """y and z are a task's `y0` and `z0`. A run stores those of the minimisation, so a maximisation changes no sign."""

    x: Vector
    y: Vector | None = None
    z: Vector | None = None


def drops_multipliers(solver: Solver, start: Start) -> bool:
    """Return whether the start has multipliers of constraints that the solver cannot take."""
    has_multipliers = start.y is not None and start.y.size > 0
    return has_multipliers and not solver.takes_multipliers


def given_point(problem: Problem, x0: ArrayLike) -> Vector:
    x = np.array(x0, dtype=float).ravel()
    if x.size != problem.n or not np.isfinite(x).all():
        raise InputError(f"`x0` must hold {problem.n} finite numbers")
    return x


def warm_start_from(run: Run, problem: Problem) -> Start:
    """Without multipliers if the run has none. One that belongs to a limit which the problem lacks becomes zero."""
    if not isinstance(run, Run):
        raise InputError(f"`warm_start` must be a result of `solve`, not {type(run).__name__}; a point goes in `x0`")
    x, y, z = (_finite(vector) for vector in (run.x, run.multipliers, run.bound_multipliers))
    if x is None:
        raise InputError(f"`warm_start` has no point to start from: its run ended with the status {run.status}")
    n, m = x.size, run.m if y is None else y.size
    if (n, m) != (problem.n, problem.m) or (z is not None and z.size != n):
        raise InputError(
            f"`warm_start` is a run of {run.problem} with n = {n} and m = {m}, "
            f"but {problem.name} has n = {problem.n} and m = {problem.m}"
        )
    if y is None and m:
        return Start(x)
    return Start(x, of_limits(y, problem.cl, problem.cu), of_limits(z, problem.xl, problem.xu))


def _finite(given: ArrayLike | None) -> Vector | None:
    vector = np.array(np.nan if given is None else given, dtype=float).ravel()
    return vector if np.isfinite(vector).all() else None


def of_limits(multipliers: Vector | None, lower: Vector, upper: Vector) -> Vector:
    """With 0 for each that points to an infinite limit."""
    if multipliers is None:
        return np.zeros(lower.size)
    return np.where(np.isfinite(np.where(multipliers > 0, upper, lower)), multipliers, 0.0)
