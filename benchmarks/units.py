"""The Hock–Schittkowski problems in other units, and how many of them each method solves.

python benchmarks/units.py [SEED [SETS]]

f and each constraint are multiplied by a power of ten up to 1e±8, and each variable by one up to 1e±4. That is done
from the problem's own start, from zero, from 1,000 times the start, and with a constant added to f that is 100 to a
million times its optimum.
"""

import sys
from collections import Counter

import casadi
import numpy as np

import alm_bench
from alm_bench.arrays import Vector
from alm_bench.model.problem import functions_of
from alm_bench.registry.catalog import find_problems

METHODS = ("accelerated", "ipopt", "phr")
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


def main(seed: int = 2026, sets: int = 3) -> None:
    """Print how many runs each method solves in each variant."""
    problems = [source.load() for source in find_problems("hs")]
    print(f"{f'Of {len(problems) * sets} runs':14}" + "".join(f"{method:>13}" for method in METHODS))
    for variant in VARIANTS:
        random = np.random.default_rng(seed)
        solved = Counter[str]()
        for own in problems * sets:
            problem, _ = in_other_units(own, variant, random)
            for method in METHODS:
                solved[method] += alm_bench.solve(problem, method, seconds=0.5).solved
        print(f"{variant:14}" + "".join(f"{solved[method]:13}" for method in METHODS))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
