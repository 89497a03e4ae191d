"""minimize x'Ax + 10·sum(x) subject to 10 <= x <= 100, from x = 50.

A[i,i] = 1 + sqrt(i), and A[i,j] = (A[i,i] + A[j,j]) / (n·(i + j)).
"""

import casadi
import numpy as np

from alm_bench import Problem


def problem(n: int = 2) -> Problem:
    if n < 1:
        raise ValueError(f"n must be at least 1, not {n}")
    i = np.arange(1.0, n + 1)
    diagonal = 1 + np.sqrt(i)
    a = np.add.outer(diagonal, diagonal) / (n * np.add.outer(i, i))
    np.fill_diagonal(a, diagonal)
    x = casadi.MX.sym("x", n)
    return Problem(
        casadi.dot(x, casadi.mtimes(casadi.DM(a), x)) + 10 * casadi.sum1(x),
        np.full(n, 50.0),
        x=x,
        xl=10,
        xu=100,
        best_objective=100 * a.sum() + 100 * n,  # A is positive, so the minimiser is x = 10
        source="Mallma Ramirez, Maculan, Xavier and Xavier, problems 5.1 and 5.2",
    )
