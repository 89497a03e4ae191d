"""The shape of least potential energy of a chain of length 4 that hangs from (0, 1) and (1, 3).

The variables are the height and the slope at n/2 points, joined by the trapezoidal rule. The length is one
dense constraint row. The energy and the defects are divided by the step, so that a tolerance means the same at
every size.
"""

import numpy as np
from casadi import MX, dot, sqrt, vertcat

from alm_bench import Problem


def problem(n: int = 1000) -> Problem:
    if n < 6:
        raise ValueError(f"n must be at least 6, not {n}")
    points = n // 2
    t, h = np.linspace(0, 1, points, retstep=True)
    weights = np.full(points, h)
    weights[[0, -1]] /= 2
    x = MX.sym("x", 2 * points)
    height, slope = x[:points], x[points:]
    stretch = sqrt(1 + slope**2)
    return Problem(
        dot(weights, height * stretch) / h,
        np.concatenate([1 + 8 * t * (t / 2 - 0.25), 8 * (t - 0.25)]),
        x=x,
        constraints=vertcat(
            (height[1:] - height[:-1]) / h - (slope[1:] + slope[:-1]) / 2,
            height[0] - 1,
            height[-1] - 3,
            dot(weights, stretch) - 4,
        ),
        cl=0,
        cu=0,
        source="After the hanging chain of the COPS collection (Dolan, Moré and Munson)",
    )
