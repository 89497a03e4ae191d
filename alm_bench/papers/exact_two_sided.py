"""Di Pillo, Liuzzi, Lucidi and Palagi (2003): the threshold of ε in Propositions 4.4, 5.4 and 6.4."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, root

from alm_bench.arrays import Vector, max_norm
from alm_bench.inner.interface import Request
from alm_bench.inner.newton import newton
from alm_bench.methods.loop.rows import Rows
from alm_bench.methods.published.exact_function import Constraints, ExactLagrangian
from alm_bench.model.task import Task
from alm_bench.papers.findings import Control, Experiment, Pin, Study, all_or_some
from alm_bench.papers.plots import Panel
from alm_bench.papers.runs import Published, run
from alm_bench.registry.catalog import find_problem
from alm_bench.report.table import Table

_PROBLEMS = ["hs012", "hs031", "hs035", "hs043"]
"""Each has a coercive f and a feasible start, as Assumption A2(a) asks. With S = ℝⁿ, A1 asks nothing."""
_EXPONENTS = np.arange(3, -5, -1)
_STARTS = 3


class _Trial(NamedTuple):
    """What is found of L_b for one ε."""

    only_kkt_pairs: bool
    isolated_minimum: bool
    nothing_lower: bool
    error: float
    """How far the least L_b that was found is from the optimal f."""
    saddles: int
    """Among the stationary points in the level set that are no KKT pairs."""


def _hessian(function: ExactLagrangian, z: Vector) -> Vector:
    """By differences, since it has third derivatives of f and g."""
    return approx_fprime(z, lambda trial: function.gradient(trial.copy()))


def _root_of_gradient(function: ExactLagrangian, z: Vector) -> Vector:
    """Unlike a minimisation, this can end at a saddle point."""
    return root(lambda trial: function.gradient(trial.copy()), z, options={"maxfev": 200}).x


@np.errstate(all="ignore")
def _trials(name: str) -> list[_Trial]:
    problem = find_problem(name).load()
    rows = Rows(Task(problem), problem.x0, split=False, penalize_bounds=True, keep_bounds=False, scale=False)
    solution = run(problem, "phr", tolerance=1e-11)
    assert solution.x is not None
    assert solution.multipliers is not None
    assert solution.bound_multipliers is not None
    pair = np.append(solution.x, np.append(solution.multipliers, solution.bound_multipliers)[rows.index])
    origin, free = np.append(problem.x0, np.zeros(rows.count)), np.full(pair.size, np.inf)
    starts = origin + np.random.default_rng(0).uniform(-1, 1, (_STARTS, pair.size)) * (1 + np.abs(pair))
    trials: list[_Trial] = []
    spurious: list[Vector] = []
    for epsilon in 10.0**_EXPONENTS:
        function = ExactLagrangian(Constraints(rows, "none", 1.0), epsilon, completed=True)
        ends = [newton(Request(function, z, -free, free, 1e-7, 100, second_order=True)).x for z in (origin, *starts)]
        # Those that were no KKT pairs at the last ε are followed to this one.
        ends += [_root_of_gradient(function, z) for z in [*starts, *spurious[:_STARTS]]]
        level = function.value(origin)
        stationary = [z for z in ends if max_norm(function.gradient(z)) < 1e-6 and function.value(z) <= level]
        spurious = [z for z in stationary if max_norm(np.append(function.at(z).gamma, function.at(z).grad_l)) > 1e-4]
        gap = abs(np.nanmin([function.value(z) for z in ends]) - (problem.best_objective or 0.0))
        curves_up = np.linalg.eigvalsh(function.curvature(pair).hessian)[0] > 0
        saddles = sum(np.linalg.eigvalsh(_hessian(function, z))[0] < -1e-4 for z in spurious)
        trials.append(_Trial(bool(stationary) and not spurious, bool(curves_up), gap < 1e-7, gap, saddles))
    return trials


def _threshold(passed: tuple[bool, ...]) -> float:
    """The largest exponent of ε from which on, downwards, every trial passed; one below the last if that failed."""
    return float(_EXPONENTS[-1] - 1 + np.logical_and.accumulate(passed[::-1]).sum())


def _power_of_ten(exponent: float) -> str:
    return f"{10.0**exponent:g}" if exponent >= _EXPONENTS[-1] else "none"


def study(paper: Published) -> Study:
    trials = {name: _trials(name) for name in _PROBLEMS}
    found = {name: [_threshold(test) for test in list(zip(*each, strict=True))[:3]] for name, each in trials.items()}
    lowest = [min(each) for each in found.values()]
    exact = [exponent >= _EXPONENTS[-1] for exponent in lowest]
    largest, smallest = _power_of_ten(_EXPONENTS[0]), _power_of_ten(_EXPONENTS[-1])
    failing = sum(not any(each[0][:3]) for each in trials.values())
    with_saddles = [name for name, each in trials.items() if any(trial.saddles for trial in each)]
    experiment = Experiment(
        "threshold",
        "Propositions 4.4, 5.4 and 6.4: L_b is exact below a threshold of ε",
        "For every small ε, the stationary points of L_b in the level set of a feasible start are KKT pairs, the "
        "solution is an isolated minimum, and that minimum is global.",
        f"On {', '.join(_PROBLEMS)}, which have a coercive f and a feasible start, ε falls from {largest} to "
        f"{smallest} by factors of ten. From {_STARTS} seeded starts L_b is minimised, and MINPACK seeks roots "
        "of its gradient, which may be saddle points. A search is evidence, and no proof that nothing else exists.",
        f"All three hold below a threshold on {sum(exact)} of {len(found)} problems. It lies between "
        f"{_power_of_ten(min(lowest))} and {_power_of_ten(max(lowest))}.",
        all_or_some(exact),
        Control(
            f"At ε = {largest} all three fail on {failing} of them. Above the threshold the search meets saddle points "
            f"that are no KKT pairs, on {', '.join(with_saddles)}.",
            failing == len(found) and bool(with_saddles),
        ),
        Pin([exponent for each in found.values() for exponent in each], 1),
        Table(
            "",
            ["Problem", "Largest ε for 4.4", "for 5.4", "for 6.4"],
            [[name, *map(_power_of_ten, each)] for name, each in found.items()],
        ),
        [
            Panel(
                "ε",
                "|least L_b − optimal f|, or 1e-9 if less",
                {name: (10.0**_EXPONENTS, [max(t.error, 1e-9) for t in each]) for name, each in trials.items()},
                "xy",
            )
        ],
    )
    return Study([], "The paper prints no numerical results.", [], [experiment])
