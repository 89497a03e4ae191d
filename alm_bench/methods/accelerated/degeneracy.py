"""The end of a run that approaches a solution at which no multipliers exist.

There y grows as ‖r‖ falls, and the dual residual stays. So ‖r‖ is brought down only as far as the verdict needs, and
the limits are then moved by what is left.
"""

from alm_bench.arrays import max_norm
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.iteration import PrimalDual

_LARGE_MULTIPLIERS = 1e3
"""Multipliers that grow beyond this while the residual falls only linearly show that none exist."""
_RESIDUAL_LEFT = 0.05
"""The smoothing of the merit function is lowered if it makes a full step leave this share of ‖r‖."""
_MIN_SMOOTHING = 1e-24
"""The smoothing is not lowered beyond this."""
_SHARE_OF_TOLERANCE = 0.9
"""The limits move only once the error that this leaves is below this share of the tolerance."""


def handle_degeneracy(newton: PrimalDual, before: Iterate, objective_size: float) -> None:
    """Lower the smoothing or move the limits, if the step from `before` to a nearly feasible point calls for it."""
    merit = newton.merit
    step_leaves_residual = newton.last_step.residual_ratio > _RESIDUAL_LEFT
    is_within_smoothing = 0 < newton.iterate.point.theta < merit.rho * merit.smoothing
    if step_leaves_residual and is_within_smoothing:
        merit.smoothing = max(merit.smoothing / 100, _MIN_SMOOTHING)

    if newton.limits_moved:
        return
    if _multipliers_diverge(before, newton.iterate) and _violation_would_pass(newton, objective_size):
        newton.move_limits()


def _multipliers_diverge(before: Iterate, after: Iterate) -> bool:
    """Return whether a step made large multipliers grow, while it reduced the residual less than tenfold."""
    falls_slowly = before.point.theta / 10 < after.point.theta
    if not falls_slowly:
        return False
    grows = max_norm(after.y) > max(max_norm(before.y), _LARGE_MULTIPLIERS)
    return grows and bool(after.g.any())


def _violation_would_pass(newton: PrimalDual, objective_size: float) -> bool:
    """Return whether the verdict would accept the present violation, and the share of f that it gains."""
    form = newton.form
    point = newton.iterate.point
    gained = max_norm(newton.iterate.y * point.r) / objective_size
    error = max(form.unscaled_violation(point), max_norm(point.r), 4 * gained * gained)
    return error < _SHARE_OF_TOLERANCE * form.task.tolerance
