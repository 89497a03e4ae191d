"""Di Pillo, Liuzzi, Lucidi and Palagi (2003): the threshold of ε in Propositions 4.4, 5.4 and 6.4."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, root

from alm_bench.arrays import Vector, max_norm
from alm_bench.inner.interface import Request
from alm_bench.inner.newton import newton
from alm_bench.methods.loop.rows import Rows
from alm_bench.methods.published.exact_function import Constraints, ExactLagrangian
from alm_bench.model.problem import Problem
from alm_bench.model.task import Task
from alm_bench.papers.findings import Control, Experiment, Pin, Study, all_or_some
from alm_bench.papers.plots import Lines, Panel
from alm_bench.papers.runs import Published, solve
from alm_bench.registry.catalog import find_problem
from alm_bench.report.table import Table

_PROBLEMS = ["hs012", "hs031", "hs035", "hs043"]
"""Problems with a coercive f and a feasible start, as Assumption A2(a) asks. With S = ℝⁿ, A1 asks nothing."""
_EXPONENTS = np.arange(3, -5, -1)
"""The powers of ten through which ε falls."""
_STARTS = 3
"""The number of random starts of the searches, and the most points that are followed from one ε to the next."""

_STATIONARY = 1e-6
"""A point at which ‖∇L_b‖∞ is below this is stationary."""
_NOT_KKT = 1e-4
"""A pair whose KKT error is above this is no KKT pair."""
_NEGATIVE_CURVATURE = -1e-4
"""A stationary point at which the Hessian has an eigenvalue below this is a saddle point."""
_SAME_VALUE = 1e-7
"""A value of L_b that is nearer than this to the optimal f counts as equal to it."""


class _Trial(NamedTuple):
    """What is found of L_b for one ε."""

    only_kkt_pairs: bool
    """Proposition 4.4: there are stationary points in the level set of the start, and all are KKT pairs."""
    isolated_minimum: bool
    """Proposition 5.4: the solution is an isolated minimum."""
    nothing_lower: bool
    """Proposition 6.4: that minimum is global."""
    error: float
    """How far the least L_b that was found is from the optimal f."""
    has_saddle: bool
    """Whether a saddle point is among the stationary points in the level set that are no KKT pairs."""

    @property
    def all_fail(self) -> bool:
        """Whether none of the three propositions holds."""
        return not (self.only_kkt_pairs or self.isolated_minimum or self.nothing_lower)


def study(paper: Published) -> Study:
    """Try the paper's propositions. It has no figures to compare."""
    return Study(claims=[], setting="The paper prints no numerical results.", findings=[], experiments=[_exactness()])


def _exactness() -> Experiment:
    """Find the threshold of ε below which each proposition holds. The largest ε is the control."""
    trials = {name: _trials(name) for name in _PROBLEMS}
    thresholds = {name: _thresholds(trials[name]) for name in _PROBLEMS}
    lowest = [min(thresholds[name]) for name in _PROBLEMS]
    is_exact = [exponent >= _EXPONENTS[-1] for exponent in lowest]
    fails_at_largest = [trials[name][0].all_fail for name in _PROBLEMS]
    largest = _power_of_ten(_EXPONENTS[0])
    smallest = _power_of_ten(_EXPONENTS[-1])

    with_saddles = []
    all_thresholds = []
    rows = []
    lines: Lines = {}
    for name in _PROBLEMS:
        if any(trial.has_saddle for trial in trials[name]):
            with_saddles.append(name)
        all_thresholds += thresholds[name]
        cells = [_power_of_ten(exponent) for exponent in thresholds[name]]
        rows.append([name, *cells])
        lines[name] = (10.0**_EXPONENTS, [max(trial.error, 1e-9) for trial in trials[name]])

    return Experiment(
        name="threshold",
        title="Propositions 4.4, 5.4 and 6.4: L_b is exact below a threshold of ε",
        claim="For every small ε, the stationary points of L_b in the level set of a feasible start are KKT pairs, "
        "the solution is an isolated minimum, and that minimum is global.",
        setting=f"On {', '.join(_PROBLEMS)}, which have a coercive f and a feasible start, ε falls from {largest} to "
        f"{smallest} by factors of ten. From {_STARTS} seeded starts L_b is minimised, and MINPACK seeks roots "
        "of its gradient, which may be saddle points. A search is evidence, and no proof that nothing else exists.",
        outcome=f"All three hold below a threshold on {sum(is_exact)} of {len(_PROBLEMS)} problems. It lies between "
        f"{_power_of_ten(min(lowest))} and {_power_of_ten(max(lowest))}.",
        holds=all_or_some(is_exact),
        control=Control(
            f"At ε = {largest} all three fail on {sum(fails_at_largest)} of them. Above the threshold the search "
            f"meets saddle points that are no KKT pairs, on {', '.join(with_saddles)}.",
            fails=all(fails_at_largest) and len(with_saddles) > 0,
        ),
        pin=Pin(all_thresholds, slack=1),
        table=Table("", ["Problem", "Largest ε for 4.4", "for 5.4", "for 6.4"], rows),
        panels=[Panel(x_label="ε", y_label="|least L_b − optimal f|, or 1e-9 if less", lines=lines, log_x=True)],
    )


def _thresholds(trials: list[_Trial]) -> list[float]:
    """Return the exponent of the threshold of ε for each of the three propositions."""
    return [
        _threshold([trial.only_kkt_pairs for trial in trials]),
        _threshold([trial.isolated_minimum for trial in trials]),
        _threshold([trial.nothing_lower for trial in trials]),
    ]


def _threshold(passed: list[bool]) -> float:
    """Return the largest exponent of ε at and below which every trial passed, or one below the last if that failed."""
    threshold = _EXPONENTS[-1] - 1
    for exponent, has_passed in zip(reversed(_EXPONENTS), reversed(passed), strict=True):
        if not has_passed:
            break
        threshold = exponent
    return float(threshold)


def _power_of_ten(exponent: float) -> str:
    return f"{10.0**exponent:g}" if exponent >= _EXPONENTS[-1] else "none"


@np.errstate(all="ignore")
def _trials(name: str) -> list[_Trial]:
    """Search for the stationary points of a problem's L_b, over z = (x, λ), for each ε in turn."""
    problem = find_problem(name).load()
    rows = Rows(Task(problem), problem.x0, split=False, penalize_bounds=True, keep_bounds=False, scale=False)
    solution = _kkt_pair(problem, rows)
    feasible_start = np.append(problem.x0, np.zeros(rows.count))
    offsets = np.random.default_rng(0).uniform(-1, 1, (_STARTS, solution.size))
    random_starts = feasible_start + offsets * (1 + np.abs(solution))

    trials = []
    spurious: list[Vector] = []
    for epsilon in 10.0**_EXPONENTS:
        function = ExactLagrangian(Constraints(rows, "none", 1.0), epsilon, completed=True)
        ends = [_minimizer(function, z) for z in [feasible_start, *random_starts]]
        # Those that were no KKT pairs at the last ε are followed to this one.
        ends += [_root_of_gradient(function, z) for z in [*random_starts, *spurious[:_STARTS]]]

        level = function.value(feasible_start)
        stationary = [z for z in ends if _is_stationary(function, z) and function.value(z) <= level]
        spurious = [z for z in stationary if _kkt_error(function, z) > _NOT_KKT]
        least_value = np.nanmin([function.value(z) for z in ends])
        error = abs(least_value - (problem.best_objective or 0.0))

        trial = _Trial(
            only_kkt_pairs=len(stationary) > 0 and not spurious,
            isolated_minimum=_least_eigenvalue(function.curvature(solution).hessian) > 0,
            nothing_lower=error < _SAME_VALUE,
            error=error,
            has_saddle=any(_least_eigenvalue(_hessian(function, z)) < _NEGATIVE_CURVATURE for z in spurious),
        )
        trials.append(trial)
    return trials


def _kkt_pair(problem: Problem, rows: Rows) -> Vector:
    """Solve the problem accurately, and return z = (x, λ) with a multiplier for each of the rows."""
    run = solve(problem, "phr", tolerance=1e-11)
    assert run.x is not None
    assert run.multipliers is not None
    assert run.bound_multipliers is not None
    multipliers = np.append(run.multipliers, run.bound_multipliers)
    return np.append(run.x, multipliers[rows.index])


def _minimizer(function: ExactLagrangian, start: Vector) -> Vector:
    """Return the point at which Newton's method ends when it minimises L_b."""
    no_bound = np.full(start.size, np.inf)
    request = Request(
        function,
        start,
        lower=-no_bound,
        upper=no_bound,
        tolerance=1e-7,
        iterations=100,
        second_order=True,
    )
    return newton(request).x


def _root_of_gradient(function: ExactLagrangian, start: Vector) -> Vector:
    """Return the point at which MINPACK's search for ∇L_b = 0 ends. Unlike a minimiser, it can be a saddle point."""
    return root(_gradient, start, args=(function,), options={"maxfev": 200}).x


def _hessian(function: ExactLagrangian, z: Vector) -> Vector:
    """Return the Hessian of L_b by differences, since it has third derivatives of f and g."""
    return approx_fprime(z, lambda trial: _gradient(trial, function))


def _gradient(z: Vector, function: ExactLagrangian) -> Vector:
    """Return ∇L_b for SciPy, which may change z in place. The function knows its last point by identity alone."""
    return function.gradient(z.copy())


def _is_stationary(function: ExactLagrangian, z: Vector) -> bool:
    return max_norm(function.gradient(z)) < _STATIONARY


def _kkt_error(function: ExactLagrangian, z: Vector) -> float:
    """Return the largest entry of γ and ∇ₓL, both of which vanish at a KKT pair."""
    point = function.at(z)
    return max_norm(np.append(point.gamma, point.grad_l))


def _least_eigenvalue(matrix: Vector) -> float:
    return float(np.linalg.eigvalsh(matrix)[0])
