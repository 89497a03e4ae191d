"""Rockafellar, Augmented Lagrangians and applications of the proximal point algorithm in convex programming (1976)."""

from dataclasses import replace

import numpy as np

from alm_bench import AugmentedLagrangian, Step


class Proximal(AugmentedLagrangian):
    """The proximal method of multipliers of Rockafellar."""

    _residual: float = np.inf
    """The length of the last iteration's step in x and the multipliers, divided by ρ."""

    def proximal_term(self, x: np.ndarray, centre: np.ndarray, rho: float) -> tuple[np.ndarray, np.ndarray, float]:
        """Return ‖x − centre‖²/2ρ, as one term for each variable."""
        value = (x - centre) ** 2 / (2 * rho)
        slope = (x - centre) / rho
        curvature = 1 / rho
        return value, slope, curvature

    def update_penalty(self, step: Step) -> float:
        """Apply the rule for ρ to the whole step, in x and in the multipliers. The paper leaves the choice of ρ open.

        An iteration is a proximal step in both, so ρ grows unless the longer of the two has become shorter.
        """
        previous = step.previous or step
        residual_in_x = np.abs(step.x - previous.x).max() / step.rho
        residual = max(step.infeasibility, residual_in_x)

        whole_step = replace(step, infeasibility=residual, previous_infeasibility=self._residual)
        self._residual = residual
        return super().update_penalty(whole_step)
