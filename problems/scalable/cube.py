"""Steer the solution of −Δy + y³ = u in the unit cube, with y = 0 on its faces, towards a target.

The objective is the sum over a grid of (y − target)² + 0.001·u², with target = sin(πr)·sin(πs)·sin(πt), and
0 <= u <= 10. The variables are y and u at about n/2 grid points; Δ is the seven-point stencil. In three dimensions a
factorisation fills in badly, so this is a problem for methods that need none.
"""

import numpy as np
from casadi import DM, MX, sumsqr
from scipy import sparse

from alm_bench import Problem


def problem(n: int = 2000) -> Problem:
    if n < 16:
        raise ValueError(f"n must be at least 16, not {n}")
    side = round((n / 2) ** (1 / 3))
    h = 1 / (side + 1)
    points = side**3

    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    stencil = sparse.csc_matrix(sparse.kronsum(sparse.kronsum(line, line), line))
    wave = np.sin(np.pi * h * np.arange(1, side + 1))
    target = np.einsum("i,j,k", wave, wave, wave).ravel()

    x = MX.sym("x", 2 * points)
    y = x[:points]
    u = x[points:]
    return Problem(
        sumsqr(y - target) + 0.001 * sumsqr(u),
        np.zeros(2 * points),
        x=x,
        constraints=DM(stencil) @ y + h * h * (y**3 - u),
        cl=0,
        cu=0,
        xl=np.repeat([-np.inf, 0.0], points),
        xu=np.repeat([np.inf, 10.0], points),
        source="A finite-difference discretisation of a semilinear distributed control problem",
    )
