"""What is tried at the end of an attempt: landing on weakly active bounds, and looking for a pole of f."""

import numpy as np

from alm_bench.arrays import clip, max_norm
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.optimality_error import Candidate
from alm_bench.methods.accelerated.workspace import Workspace

_WEAKLY_ACTIVE = 1e-6
"""A bound whose gap and multiplier both exceed this at the end is active with a multiplier of zero."""
_MAX_ERROR_GROWTH = 10
"""The point on the bounds is kept only if its relative error is at most this multiple of the solution's."""
_POLE_RADIUS = 0.01
"""A pole is looked for within this share of the point's size."""
_BISECTIONS = 64
"""The search for the edge of the domain halves its interval this often, which is more than a float has bits."""


def onto_weakly_active_bounds(work: Workspace, newton: PrimalDual, solution: Candidate) -> Candidate:
    """Return the solution moved onto its weakly active bounds, or unchanged if the moved point is worse.

    A barrier stays √μ away from a bound whose multiplier is zero. Newton's step halves that gap, so twice the step
    arrives. With a multiplier that is only small, less than twice the step does.
    """
    form = newton.form
    iterate = newton.iterate
    is_bound_of_x = form.bound_index < form.n
    weakness = np.minimum(iterate.z, iterate.point.gaps) * is_bound_of_x
    if work.task.sparse or max_norm(weakness) < _WEAKLY_ACTIVE:
        return solution

    step = newton.compute_affine_step()
    if step is None:
        return solution

    share_closed = -step.shares[weakness.argmax()]
    alpha = 1 / min(max(share_closed, 0.5), 1.0)
    w = clip(iterate.point.w + alpha * step.w, form.lower, form.upper)
    y = iterate.y + alpha * step.y
    moved = solution._replace(x=form.unscaled_x(w), y=form.unscaled_y(y))
    moved = work.optimality_error.measure(moved, is_settled=True)

    is_solved = moved.error <= work.task.tolerance
    is_as_accurate = moved.relative_error <= _MAX_ERROR_GROWTH * solution.relative_error
    return moved if is_solved and is_as_accurate else solution


def probe_for_a_pole(newton: PrimalDual) -> None:
    """Evaluate f downhill, up to a bound or the edge of the domain if one is near.

    The values are not used: an f of −∞ at a feasible point makes `SlackForm.point` raise `InfiniteObjective`.
    """
    form = newton.form
    point = newton.iterate.point
    downhill = np.concatenate([-newton.iterate.g, np.zeros(form.m)]) * form.movable
    radius = _POLE_RADIUS * max(1.0, max_norm(point.w))
    slope = max_norm(downhill)
    downhill *= radius / slope if slope else radius
    if form.point(point.w + downhill, point.gaps).is_defined:
        return

    inside = 0.0
    outside = 1.0
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        if form.point(point.w + middle * downhill, point.gaps).is_defined:
            inside = middle
        else:
            outside = middle
