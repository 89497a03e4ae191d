"""Echebest, Sánchez and Schuverdt (2016), Algorithm 2.1.

The safeguard (4), the measure of progress (5) and the rule for ρ of Step 3 are the defaults of `PenaltyMethod`.
"""

import numpy as np
from pydantic import Field

from alm_bench import PenaltyMethod
from alm_bench.arrays import Vector


class Exponential(PenaltyMethod):
    """The exponential penalty of Echebest, Sánchez and Schuverdt."""

    threshold: float = Field(20.0, gt=0, le=300, description="Past this ρg, exp goes on as its Taylor quadratic.")

    def penalty(self, g: Vector, mu: Vector, rho: float) -> tuple[Vector, Vector, Vector]:
        """Return (μ/ρ)(exp(ρg) − 1), whose slope is the update (3), μ·exp(ρg)."""
        a = np.minimum(rho * g, self.threshold)  # exp would overflow at an infeasible start
        beyond = rho * g - a
        power = np.exp(a)

        value = mu / rho * (np.expm1(a) + power * beyond * (1 + beyond / 2))
        slope = mu * power * (1 + beyond)
        curvature = mu * rho * power
        return value, slope, curvature
