"""Points that solvers return, each labelled right or wrong without the verdict. benchmarks/verdict.py judges them.

A point is right if it is feasible to 1e-6, and its objective has five digits of the certified optimum. It is wrong if
it is infeasible by 1e-3, or its objective is 0.1% from the optimum at which it stands. In a convex QP that is the
certified optimum. Otherwise it is where IPOPT ends when it goes on from the point, in the problem's own units and with
a tolerance of 1e-12, so that another local minimum is not wrong. What is neither right nor wrong gets no label.
A mesh has too few published digits, so its optimum is the one that IPOPT finds with exact bounds, at 1e-11.

Fits and hard cases are about their variables, and are right if each has four certified digits. A fit is wrong only if a
variable is 1% off too, and a hard case is wrong for that alone.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import maros_meszaros
import numpy as np
import yaml
from units import VARIANTS, in_other_units

import alm_bench
from alm_bench.arrays import Vector, row_norms, scale_columns
from alm_bench.experiment.planning.config import Limits, Protocol
from alm_bench.experiment.planning.solvers import find_method
from alm_bench.experiment.workers.execution import attempt
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.start import Start
from alm_bench.registry.catalog import builtin_files, find_problems

Label = Literal["right", "wrong"]

RIGHT = 1e-5
"""The largest relative error in the objective of a right point."""
WRONG = 1e-3
"""A point is wrong beyond this relative error in its objective, or this violation."""
FEASIBLE = 1e-6
"""The largest violation of a right point, in the problem's own units."""
SECONDS = 10
"""The time limit of each solve."""

EXACT_BOUNDS = {"bound_relax_factor": 0.0}
RELAXED_BOUNDS = {"bound_relax_factor": 1e-8}
FROM_THE_POINT = {
    **EXACT_BOUNDS,
    "mu_init": 1e-9,
    "bound_push": 1e-9,
    "bound_frac": 1e-9,
    "slack_bound_push": 1e-9,
    "slack_bound_frac": 1e-9,
    "bound_mult_init_method": "mu-based",
}
"""The options with which IPOPT goes on from a point, and does not first leave it for the interior."""


class Case(NamedTuple):
    """A problem, in a form that another release of alm-bench can load too."""

    suite: str
    reference: str
    """The problem's name or file."""
    variant: str = ""
    """For the suite `units`, one of `units.VARIANTS`."""
    seed: tuple[int, ...] = ()
    n: int | None = None
    """For a mesh, its size."""


class Solve(NamedTuple):
    """One way to make a point. A limit on the iterations stops the solver early."""

    method: str
    tolerance: float
    params: dict[str, Any] | None = None
    iterations: int | None = None


class Point(NamedTuple):
    """What a solve returned, with its label."""

    solve: Solve
    x: Vector
    y: Vector | None
    z: Vector | None
    label: Label | None
    error: float
    """The relative error of its objective, from the optimum at which it stands."""


LARGE_SOLVES = [
    Solve("accelerated", 1e-8),
    Solve("accelerated", 1e-6),
    Solve("ipopt", 1e-8, EXACT_BOUNDS),
    Solve("ipopt", 1e-8, RELAXED_BOUNDS),
    Solve("ipopt", 1e-6, RELAXED_BOUNDS),
]
SMALL_SOLVES = [
    *LARGE_SOLVES,
    Solve("phr", 1e-8, iterations=30),
    Solve("phr", 1e-6, iterations=30),
    Solve("slsqp", 1e-10, iterations=200),
    Solve("accelerated", 1e-8, iterations=8),
    Solve("ipopt", 1e-8, EXACT_BOUNDS, iterations=15),
]
SMALL = 100
"""A problem with at most this many variables and constraints gets the slower solvers too."""


# The problems


def built_in_cases(seed: int) -> Iterator[Case]:
    """Yield the hard cases, and the Hock–Schittkowski problems in each variant of other units."""
    for source in find_problems("hard-cases"):
        yield Case("hard-cases", source.name)
    for k, variant in enumerate(VARIANTS):
        for i, source in enumerate(find_problems("hs")):
            yield Case("units", source.name, variant, (seed, k, i))


def cases_in(folder: Path) -> Iterator[Case]:
    """Yield the QPs, the fits and the meshes in a folder, which are told apart by the kinds of their files."""
    for suite, pattern in ("QPs", "*.mat"), ("fits", "*.yaml"):
        files = sorted(folder.resolve().rglob(pattern))
        if files:
            yield from (Case(suite, str(file)) for file in files)
            return

    for file in sorted(folder.resolve().glob("*.py")):
        usual_size = re.search(r"def problem\(n=(\d+)", file.read_text(encoding="utf-8"))
        if usual_size:
            yield from (Case("meshes", str(file), n=factor * int(usual_size[1])) for factor in (1, 4))


@lru_cache(4)
def own_problem(reference: str, n: int | None) -> alm_bench.Problem:
    """Load a problem in its own units."""
    if reference.endswith(".mat"):
        return maros_meszaros.problem(reference)
    return alm_bench.load_problem(reference) if n is None else alm_bench.load_problem(reference, n=n)


def load(case: Case) -> tuple[alm_bench.Problem, Vector | float]:
    """Return the problem as the solvers get it, and the factors by which its variables are scaled."""
    own = own_problem(case.reference, case.n)
    if not case.variant:
        return own, 1.0
    return in_other_units(own, case.variant, np.random.default_rng(case.seed))


def _certified_point(case: Case) -> Vector | None:
    """Return the variables that the file of a fit or a hard case certifies, if it does."""
    if case.suite not in ("fits", "hard-cases"):
        return None
    file = builtin_files().get(case.reference, Path(case.reference))
    if file.suffix != ".yaml":
        return None
    solution = yaml.safe_load(file.read_text(encoding="utf-8")).get("solution")
    if not isinstance(solution, dict) or "x" not in solution:
        return None
    return np.array(solution["x"], dtype=float)


# The points and their labels


def labelled_points(case: Case) -> list[Point]:
    """Solve a problem in each way, and label the points."""
    problem, factors = load(case)
    own = own_problem(case.reference, case.n)
    if case.suite == "meshes":
        tight = _solved(own, Solve("ipopt", 1e-11, EXACT_BOUNDS))
        own.best_objective = own.objective(tight.x) if tight.status == "converged" else None

    points = []
    for solve in SMALL_SOLVES if problem.n + problem.m <= SMALL else LARGE_SOLVES:
        outcome = _solved(problem, solve)
        if outcome.x is None or not np.isfinite(outcome.x).all():
            continue
        with np.errstate(all="ignore"):
            label, error = _label(case, own, outcome.x / factors)
        points.append(Point(solve, outcome.x, outcome.multipliers, outcome.bound_multipliers, label, error))
    return points


def _solved(problem: alm_bench.Problem, solve: Solve, x0: Vector | None = None) -> Any:
    """Return what a solver returns, without a verdict."""
    solver = find_method(solve.method).with_params(solve.params or {}).build()
    seconds = SECONDS if problem.n + problem.m > SMALL else SECONDS / 20
    protocol = Protocol(tolerance=solve.tolerance, limits=Limits(seconds=seconds, outer_iterations=solve.iterations))
    return attempt(problem, solver, protocol, given=None if x0 is None else Start(x0))


def _label(case: Case, own: alm_bench.Problem, x: Vector) -> tuple[Label | None, float]:
    """Return the label of a point in the problem's own units, and the relative error of its objective."""
    if own.known_outcome != "optimal" or not _violation(own, x) <= WRONG:
        return "wrong", np.inf
    if own.best_objective is None:
        return None, np.nan

    f = own.objective(x)
    error = _objective_error(case, f, own.best_objective)
    certified = _certified_point(case)
    variable_error = np.nan if certified is None else _variable_error(x, certified)
    if case.suite == "hard-cases" and (variable_error > 0.01 or error > WRONG):  # each has one local minimum
        return "wrong", error
    if variable_error <= 1e-4:
        return "right", error
    if case.suite == "hard-cases" and certified is not None:
        return None, error
    if error <= RIGHT:
        return ("right" if _violation(own, x) <= FEASIBLE else None), error
    if case.suite == "QPs":
        return ("wrong" if error > WRONG else None), error

    optimum = _local_optimum(case, own, x)
    if optimum is None:
        return None, np.nan
    error = _objective_error(case, f, own.objective(optimum))
    has_wrong_variable = certified is None or _variable_error(x, optimum) > 0.01
    return ("wrong" if error > WRONG and has_wrong_variable else None), error


def _local_optimum(case: Case, own: alm_bench.Problem, x: Vector) -> Vector | None:
    """Return where IPOPT ends if it goes on from x, unless it fails without finding a better point."""
    options = dict(FROM_THE_POINT)
    if case.suite == "fits":  # a tiny sum of squares has a tiny gradient everywhere
        options["obj_scaling_factor"] = 1 / np.clip(own.objective(x), 1e-12, 1)
    outcome = _solved(own, Solve("ipopt", 1e-12, options, iterations=300), x)
    if outcome.x is None or not _violation(own, outcome.x) <= FEASIBLE / 100:
        return None

    sense = -1 if own.maximize else 1
    is_better = sense * own.objective(outcome.x) < sense * own.objective(x)
    return outcome.x if outcome.status == "converged" or is_better else None


def _violation(problem: alm_bench.Problem, x: Vector) -> float:
    """Return the largest violation of a constraint or a bound, relative to its largest term if that is above 1."""
    _, jacobian = Evaluator(problem).gradients(x)
    terms = np.append(row_norms(scale_columns(jacobian, x)), np.abs(x))
    values = np.append(problem.constraints(x), x)
    nearest = np.clip(values, np.append(problem.cl, problem.xl), np.append(problem.cu, problem.xu))
    return float(np.max(np.abs(values - nearest) / np.fmax(1, terms)))


def _objective_error(case: Case, f: float, optimum: float) -> float:
    """Return the relative error of f. An optimum of 0 is published to six decimals or so, and its error is absolute."""
    is_zero = abs(optimum) < 1e-6 and case.suite != "fits"
    return abs(f - optimum) / (1.0 if is_zero else abs(optimum) or 1.0)


def _variable_error(x: Vector, optimum: Vector) -> float:
    """Return the largest relative error of a variable, or its absolute error if it should be 0."""
    return float(np.max(np.abs(x - optimum) / np.where(optimum == 0, 1, np.abs(optimum))))
