"""The Hock–Schittkowski problems in other units: who finds the right point, and who is called solved at a wrong one.

python benchmarks/units.py [SEED [SETS]]

f and each constraint are multiplied by a power of ten up to 1e±8, and each variable by one up to 1e±4. That is done
from the problem's own start, from zero, from 1,000 times the start, and with a constant added to f that is 100 to a
million times its optimum. Taken back to the problem's own units, a point is right if it passes the verdict at 1e-5
or is as good as the published optimum. It is wrong if its relative measures there exceed 1%, and else near.
"""

import sys
from collections import Counter

import casadi
import numpy as np

import alm_bench
from alm_bench.arrays import Vector
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.problem import functions_of
from alm_bench.model.run import same_objective
from alm_bench.registry.catalog import find_problems
from alm_bench.verdict.judge import judge

METHODS = ("accelerated", "ipopt", "phr")
LOOSE = 1e-5
VARIANTS = {"own start": (1.0, False), "zero start": (0.0, False), "far start": (1e3, False), "constant": (1.0, True)}
"""The factor of the start, and whether f gets a constant."""


def in_other_units(
    own: alm_bench.Problem, variant: str, random: np.random.Generator
) -> tuple[alm_bench.Problem, Vector]:
    """The problem, and the factors of its variables."""
    objective, rows = 10.0 ** random.integers(-8, 9), 10.0 ** random.integers(-8, 9, own.m)
    variables, u = 10.0 ** random.integers(-4, 5, own.n), casadi.SX.sym("u", own.n)
    graph = vars(functions_of(own))
    f, c = casadi.Function("own", [graph["x"]], [graph["f"], graph["c"]])(u / variables)
    factor, with_constant = VARIANTS[variant]
    if with_constant:
        f += 10.0 ** random.integers(2, 7) * max(1.0, abs(own.best_objective or 0.0))
    cl, cu, xl, xu = rows * own.cl, rows * own.cu, variables * own.xl, variables * own.xu
    problem = alm_bench.Problem(
        objective * f, factor * variables * own.x0, x=u, constraints=c * rows, cl=cl, cu=cu, xl=xl, xu=xu
    )
    return problem, variables


def truth(own: alm_bench.Problem, x: Vector) -> str:
    found = judge(Evaluator(own), x, accept=LOOSE)
    if found.solved or (found.violation <= LOOSE and same_objective(found.objective, own.best_objective or 0.0)):
        return "right"
    return "near" if found.relative_gap < 0.01 and found.relative_violation < 0.01 else "wrong"


def main(seed: int = 2026, sets: int = 10) -> None:
    problems = [source.load() for source in find_problems("hs")]
    columns = (True, "right"), (True, "near"), (True, "wrong"), (False, "right")
    headings = (f"{'solved' if solved else 'refused'} and {kind}" for solved, kind in columns)
    print(f"{f'Of {len(problems) * sets} runs':24}" + "".join(f"{each:>19}" for each in headings))
    for variant in VARIANTS:
        random, tally = np.random.default_rng(seed), Counter[tuple[str, bool, str]]()
        for own in problems * sets:
            problem, variables = in_other_units(own, variant, random)
            for method in METHODS:
                run = alm_bench.solve(problem, method, seconds=0.5)
                tally[method, run.solved, "wrong" if run.x is None else truth(own, np.array(run.x) / variables)] += 1
        for method in METHODS:
            print(f"{variant:12}{method:12}" + "".join(f"{tally[method, *each]:19}" for each in columns))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
