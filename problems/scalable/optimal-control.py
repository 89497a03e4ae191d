"""Bring a Van der Pol oscillator to rest: minimise the integral over [0, 10] of p² + q² + u².

p' = (1 − q²)p − q + u and q' = p, from (p, q) = (0, 1), with −0.75 <= u <= 1. The variables are p, q and u at
n/3 times, joined by the trapezoidal rule. The objective is a sum, not divided by the number of steps, so that
a tolerance on its gradient means the same at every size.
"""

import numpy as np
from casadi import MX, sumsqr, vertcat

from alm_bench import Problem


def problem(n: int = 1000) -> Problem:
    if n < 30:
        raise ValueError(f"n must be at least 30, not {n}")
    times = n // 3
    h = 10 / (times - 1)
    x = MX.sym("x", 3 * times)
    p, q, u = x[:times], x[times : 2 * times], x[2 * times :]

    def defects(state: MX, rate: MX) -> MX:
        return (state[1:] - state[:-1]) / h - (rate[1:] + rate[:-1]) / 2

    return Problem(
        sumsqr(x),
        np.zeros(3 * times),
        x=x,
        constraints=vertcat(p[0], q[0] - 1, defects(p, (1 - q**2) * p - q + u), defects(q, p)),
        cl=0,
        cu=0,
        xl=np.repeat([-np.inf, -np.inf, -0.75], times),
        xu=np.repeat([np.inf, np.inf, 1.0], times),
        source="A trapezoidal discretisation of the controlled Van der Pol oscillator",
    )
