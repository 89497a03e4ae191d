"""Finds out during a run that the scaling does not suit the problem, and chooses another."""

from alm_bench.arrays import Vector, max_norm
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.options import Options
from alm_bench.methods.accelerated.scaling import MAX_RATIO, Scaling, units_of
from alm_bench.methods.accelerated.termination import Progress
from alm_bench.methods.accelerated.workspace import Workspace

_MAX_RESCALINGS = 3
_CHECK_EVERY, _CHECK_AFTER_STALLED = 10, 3
"""The scaling is checked at every so many steps, if that many in a row have made no progress."""


class Rescaling:
    """The scalings of one attempt, which begins at x with the variables in `units`."""

    def __init__(self, work: Workspace, x: Vector, units: Vector, options: Options) -> None:
        self._work, self._max_gradient = work, options.max_gradient
        self.first = Scaling.at(work.task, x, units, options.max_gradient) if options.scale else Scaling.none(work.task)
        self._left = _MAX_RESCALINGS * options.scale
        self._sizes: Vector | None = None

    def is_due(self, newton: PrimalDual, progress: Progress) -> bool:
        """Asked only while progress is slow, if a variable has outgrown its small unit, or if only units are wrong."""
        slow = progress.stalled_steps >= _CHECK_AFTER_STALLED and not progress.steps % _CHECK_EVERY
        small, self._sizes = newton.form.with_small_units, progress.unmet_sizes
        grown = small.size > 0 and max_norm(newton.now.p.w[small]) > MAX_RATIO
        return (slow or grown or self._sizes is not None) and self._proposed(newton.form.scaling) is not None

    def better_than(self, current: Scaling) -> Scaling | None:
        """The scaling for a restart at the latest point, if one is worth it."""
        if scaling := self._proposed(current):
            self._left, self.first = self._left - 1, self.first if self._sizes is None else scaling
        return scaling

    def _proposed(self, current: Scaling) -> Scaling | None:
        if not self._left:
            return None
        task, x = self._work.task, self._work.x
        if self._sizes is None:
            scaling = current.renewed(task, x, self._max_gradient, self.first)
        else:
            scaling = Scaling.at(task, x, units_of(self._sizes), self._max_gradient)
        return scaling if scaling.is_far_from(current) else None
