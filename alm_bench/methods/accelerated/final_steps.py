"""What is tried at the end of an attempt: landing on weakly active bounds, and looking for a pole of f."""

import math

import numpy as np

from alm_bench.arrays import clip, max_norm
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.optimality_error import Candidate
from alm_bench.methods.accelerated.workspace import Workspace

_WEAKLY_ACTIVE = 1e-6
"""A bound whose gap and multiplier both exceed this at the end is active with a multiplier of zero."""
_POLE_RADIUS, _BISECTIONS = 0.01, 64


def onto_weakly_active_bounds(work: Workspace, newton: PrimalDual, found: Candidate) -> Candidate:
    """A barrier stays √μ away from a bound whose multiplier is zero. Newton's step halves that, so twice it arrives.

    With a multiplier that is only small, less than twice does.
    """
    form, now = newton.form, newton.now
    weakness = np.minimum(now.z, now.p.gaps) * (form.index < form.n)
    if work.task.sparse or max_norm(weakness) < _WEAKLY_ACTIVE:
        return found
    if (step := newton.affine_step()) is None:
        return found
    worst = weakness.argmax()
    alpha = 1 / min(max(-step.shares[worst], 0.5), 1.0)
    x = form.unscaled_x(clip(now.p.w + alpha * step.w, form.lower, form.upper))
    arrived = work.error.measured(found._replace(x=x, y=form.unscaled_y(now.y + alpha * step.y)), step=0.0)
    return (
        arrived
        if arrived.error <= work.task.tolerance and arrived.relative_error <= 10 * found.relative_error
        else found
    )


def probe_for_a_pole(newton: PrimalDual) -> None:
    """Go downhill to a bound or the edge of the domain, if one is near. An f of −∞ raises `InfiniteObjective`."""
    form, p = newton.form, newton.now.p
    downhill = np.concatenate([-newton.now.g, np.zeros(form.m)]) * form.movable
    downhill *= _POLE_RADIUS * max(1.0, max_norm(p.w)) / (max_norm(downhill) or 1.0)
    if not math.isnan(form.point(p.w + downhill, p.gaps).f):
        return
    inside, outside = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        undefined = math.isnan(form.point(p.w + middle * downhill, p.gaps).f)
        inside, outside = (inside, middle) if undefined else (middle, outside)
