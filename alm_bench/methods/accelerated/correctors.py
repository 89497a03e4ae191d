"""The direction towards the central path: Newton's step for a given μ, with Mehrotra's and Gondzio's correctors."""

from dataclasses import dataclass

import numpy as np

from alm_bench.arrays import Vector, along
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.merit import Direction, Merit
from alm_bench.methods.accelerated.newton_system import NewtonSystem

_MAX_CORRECTORS = 3
"""A step gets at most this many of Gondzio's correctors, each for one back-solve."""
_LONG = 0.9
"""A step that the bounds cut to no less than this needs no such corrector."""
_LEAST_GROWTH = 1.01
"""A corrector is kept only if it lengthens the steps of w and z together by this factor."""
_CENTRAL = 10.0
"""A product z·gap within this factor of μ counts as central, and gets no correction."""


@dataclass(slots=True)
class Correctors:
    """The directions from an iterate at which `system` was factorised. `primal` is r + σ(λ − y) there."""

    system: NewtonSystem
    iterate: Iterate
    merit: Merit
    primal: Vector

    def direction(self, mehrotras_correction: Vector | None) -> Direction:
        """Return the direction towards the merit function's μ.

        Mehrotra's corrector is made for linear programs. Here it is dropped if its direction does not lead downhill.
        """
        mu = self.merit.mu
        if mehrotras_correction is not None:
            targets = mu - mehrotras_correction
            corrected = self._towards(targets)
            if corrected.merit_slope < 0:
                return self._lengthened(corrected, targets)
        return self._lengthened(self._towards(mu), mu)

    def _lengthened(self, direction: Direction, targets: Vector | float) -> Direction:
        """Add Gondzio's correctors to a direction, for as long as they let it go further within the bounds."""
        for _ in range(_MAX_CORRECTORS):
            if min(direction.primal_limit, direction.dual_limit) > _LONG:
                break
            targets = targets + gondzio(self.iterate, direction, self.merit.mu)
            corrected = self._towards(targets)
            growth = (corrected.primal_limit + corrected.dual_limit) / (direction.primal_limit + direction.dual_limit)
            is_longer = corrected.primal_limit >= direction.primal_limit and growth > _LEAST_GROWTH
            if not (is_longer and corrected.merit_slope < 0):
                break
            direction = corrected
        return direction

    def _towards(self, targets: Vector | float) -> Direction:
        """Solve the Newton system for z·gap = targets."""
        form = self.system.form
        barrier_gradient = form.per_variable(targets * self.system.log_slopes)
        dual = along(self.iterate.lagrangian_gradient - barrier_gradient, self.merit.mu, form.damping)
        step = self.system.solve(dual, self.primal)
        return Direction.of(step, self.iterate, self.merit, form, targets)


def gondzio(iterate: Iterate, direction: Direction, mu: float) -> Vector:
    """Return Gondzio's correction of the targets, which brings back the products that a longer step would throw far.

    See Comput. Optim. Appl. 6, 137–156, 1996. The longer step is that of Colombo and Gondzio (2008).
    """
    primal_alpha = min(1.0, 1.5 * direction.primal_limit + 0.3)
    dual_alpha = min(1.0, 1.5 * direction.dual_limit + 0.3)
    products = iterate.products * (1 + primal_alpha * direction.step.shares) * (1 + dual_alpha * direction.z_shares)
    central = np.minimum(np.maximum(products, mu / _CENTRAL), mu * _CENTRAL)
    return np.maximum(central - products, -mu * _CENTRAL)
