"""The end of a run that approaches a solution at which no multipliers exist.

There y grows as ‖r‖ falls, and the dual residual stays. So ‖r‖ is brought down only as far as the verdict needs, and
the limits are then moved by what is left.
"""

from alm_bench.arrays import max_norm
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.iteration import PrimalDual

_LARGE_MULTIPLIERS = 1e3
"""Multipliers that grow beyond this while the residual falls only linearly show that none exist."""
_RESIDUAL_LEFT, _MIN_SMOOTHING = 0.05, 1e-24
"""The smoothing of the merit function is lowered if it makes a full step leave this share of ‖r‖."""


def handle_degeneracy(newton: PrimalDual, before: Iterate, objective_size: float) -> None:
    """After a step from the iterate `before` to a nearly feasible one."""
    now, p, merit, tolerance = newton.now, newton.now.p, newton.merit, newton.form.task.tolerance
    if newton.last.residual_ratio > _RESIDUAL_LEFT and 0 < p.theta < merit.rho * merit.smoothing:
        merit.smoothing = max(merit.smoothing / 100, _MIN_SMOOTHING)
    if newton.limits_moved or not before.p.theta / 10 < p.theta:
        return
    if max_norm(now.y) > max(max_norm(before.y), _LARGE_MULTIPLIERS) and now.g.any():
        gained = max_norm(now.y * p.r) / objective_size
        if max(newton.form.unscaled_violation(p), max_norm(p.r), 4 * gained * gained) < 0.9 * tolerance:
            newton.move_limits()
