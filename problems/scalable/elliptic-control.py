"""Steer the solution of −Δy + y³ = u on the unit square, with y = 0 on its edge, towards a target.

The objective is the sum over a grid of (y − target)²/2 + 0.001·u²/2, with target = sin(2πs)·sin(πt), and
−8 <= u <= 8. The variables are y and u at about n/2 grid points; Δ is the five-point stencil.
"""

import numpy as np
from casadi import MX, horzcat, reshape, sumsqr, vec, vertcat

from alm_bench import Problem


def problem(n: int = 1000) -> Problem:
    if n < 8:
        raise ValueError(f"n must be at least 8, not {n}")
    side = round((n / 2) ** 0.5)
    h = 1 / (side + 1)
    points = side * side
    grid = h * np.arange(1, side + 1)
    target = np.outer(np.sin(2 * np.pi * grid), np.sin(np.pi * grid))

    x = MX.sym("x", 2 * points)
    y = reshape(x[:points], side, side)
    u = reshape(x[points:], side, side)

    edge_row = MX.zeros(1, side)
    edge_column = MX.zeros(side, 1)
    below = vertcat(y[1:, :], edge_row)
    above = vertcat(edge_row, y[:-1, :])
    right = horzcat(y[:, 1:], edge_column)
    left = horzcat(edge_column, y[:, :-1])
    neighbours = below + above + right + left
    return Problem(
        sumsqr(y - target) / 2 + 0.001 * sumsqr(u) / 2,
        np.zeros(2 * points),
        x=x,
        constraints=vec((4 * y - neighbours) / h**2 + y**3 - u),
        cl=0,
        cu=0,
        xl=np.repeat([-np.inf, -8.0], points),
        xu=np.repeat([np.inf, 8.0], points),
        source="A finite-difference discretisation of a semilinear distributed control problem",
    )
