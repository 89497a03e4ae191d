"""Powell, A method for nonlinear constraints in minimization problems, in Optimization, 283–298 (1969)."""

import numpy as np

from alm_bench import AugmentedLagrangian, Step


class SeparatePenalties(AugmentedLagrangian):
    """Powell's method of multipliers, with one ρ for each constraint."""

    def first_penalty(self, step: Step) -> np.ndarray:
        """Return the usual first ρ, once for each row."""
        return np.full(step.estimate.size, super().first_penalty(step))

    def update_penalty(self, step: Step) -> np.ndarray:
        """Return the rule's ρ, but let it rise only for the rows whose own infeasibility has not fallen enough.

        Powell also skips the update of the multipliers when ρ rises, which we do not.
        """
        proposed: np.ndarray = super().update_penalty(step)
        infeasibilities = abs(step.estimate - step.multipliers) / step.rho
        is_slow = infeasibilities > self.tau * step.previous_infeasibility
        if not is_slow.any():
            return proposed
        return np.where(is_slow, proposed, np.minimum(proposed, step.rho))
