"""Pack discs of radius 1 into the smallest circle.

There is a constraint for each pair of discs, and few of them are active. Here n is about the number of constraints:
there are √(2n) discs. The variables are their centres, from a seeded random start, and the radius of the circle.
"""

import numpy as np
from casadi import MX, vertcat

from alm_bench import Problem


def problem(n: int = 1000) -> Problem:
    if n < 2:
        raise ValueError(f"n must be at least 2, not {n}")
    discs = round((2 * n) ** 0.5)
    x = MX.sym("x", 2 * discs + 1)
    a = x[:discs]
    b = x[discs:-1]
    radius = x[-1]

    i, j = np.array(np.triu_indices(discs, 1)).tolist()
    overlap = 4 - (a[i] - a[j]) ** 2 - (b[i] - b[j]) ** 2
    overhang = a**2 + b**2 - (radius - 1) ** 2
    centres = np.random.default_rng(0).uniform(-1, 1, 2 * discs)
    return Problem(
        radius,
        discs**0.5 * np.append(centres, 1.5),
        x=x,
        constraints=vertcat(overlap, overhang),
        cu=0,
        xl=np.append(np.full(2 * discs, -np.inf), 1.0),
        source="The packing of equal circles in a circle",
    )
