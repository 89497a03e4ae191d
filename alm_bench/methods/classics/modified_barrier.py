"""Polyak, Modified barrier functions (theory and methods), Math. Program. 54, 177–222 (1992)."""

import numpy as np

from alm_bench import PenaltyMethod

_JOINT = 0.5
"""Past this ρg the logarithm, which ends at ρg = 1, goes on as its Taylor quadratic, so that any start will do."""


class ModifiedBarrier(PenaltyMethod):
    """The modified logarithmic barrier of Polyak."""

    def penalty(self, g: np.ndarray, mu: np.ndarray, rho: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return −(μ/ρ)·log(1 − ρg), whose slope is the update μ/(1 − ρg)."""
        a = np.minimum(rho * g, _JOINT)
        log_slope = 1 / (1 - a)  # the derivative of −log(1 − a)
        beyond = (rho * g - a) * log_slope

        value = mu / rho * (beyond * (1 + beyond / 2) - np.log1p(-a))
        slope = mu * log_slope * (1 + beyond)
        curvature = mu * rho * log_slope**2
        return value, slope, curvature
