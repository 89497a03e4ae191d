"""The chained Rosenbrock function with n − 2 trigonometric-exponential equalities."""

import numpy as np
from casadi import MX, exp, sin, sumsqr

from alm_bench import Problem


def problem(n: int = 1000) -> Problem:
    if n < 3:
        raise ValueError(f"n must be at least 3, not {n}")
    x = MX.sym("x", n)
    a, b, c = x[:-2], x[1:-1], x[2:]
    return Problem(
        100 * sumsqr(x[:-1] ** 2 - x[1:]) + sumsqr(x[:-1] - 1),
        np.resize([-1.2, 1.0], n),
        x=x,
        constraints=3 * b**3 + 2 * c - 5 + sin(b - c) * sin(b + c) + 4 * b - a * exp(a - b) - 3,
        cl=0,
        cu=0,
        best_objective=0,  # at x = 1; there is a local minimum with f = 6.2324586
        source="Lukšan and Vlček (1999), problem 5.1",
    )
