"""The rule that finds out during an attempt that the scaling does not suit the problem, and chooses another."""

from alm_bench.arrays import max_norm
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.options import Options
from alm_bench.methods.accelerated.progress import Progress
from alm_bench.methods.accelerated.scaling import MAX_RATIO, Scaling, units_of
from alm_bench.methods.accelerated.workspace import Workspace

_MAX_RESCALINGS = 3
"""An attempt changes its scaling at most this often."""
_CHECK_AFTER_STALLED = 3
"""Progress counts as slow once this many steps in a row have made none."""
_CHECK_EVERY = 10
"""While progress is slow, the scaling is checked at every so many steps."""


class Rescaling:
    """The later scalings of an attempt that begins with the scaling `first`."""

    def __init__(self, work: Workspace, first: Scaling, options: Options) -> None:
        self._work = work
        self._max_gradient = options.max_gradient
        self._first = first
        """The scaling that limits how far later ones scale up."""
        self._rescalings_left = _MAX_RESCALINGS if options.scale else 0

    def is_due(self, newton: PrimalDual, progress: Progress) -> bool:
        """Return whether to break off the optimality phase for a new scaling.

        A proposal costs evaluations, so one is made only if there is a sign that the units are wrong.
        """
        is_slow = progress.stalled_steps >= _CHECK_AFTER_STALLED and progress.steps % _CHECK_EVERY == 0
        small = newton.form.with_small_units
        has_outgrown_unit = small.size > 0 and max_norm(newton.iterate.point.w[small]) > MAX_RATIO
        only_units_fail = progress.unmet_sizes is not None
        if is_slow or has_outgrown_unit or only_units_fail:
            return self.proposal(newton.form.scaling, progress) is not None
        return False

    def proposal(self, current: Scaling, progress: Progress) -> Scaling | None:
        """Return the scaling that suits the latest iterate, or None if it is not worth a restart or none is left."""
        if self._rescalings_left == 0:
            return None
        task = self._work.task
        x = self._work.x
        if progress.unmet_sizes is None:
            scaling = current.renewed(task, x, self._max_gradient, self._first)
        else:
            scaling = Scaling.at(task, x, units_of(progress.unmet_sizes), self._max_gradient)
        return scaling if scaling.is_far_from(current) else None

    def adopt(self, scaling: Scaling, progress: Progress) -> None:
        """Count a restart with a proposed scaling. If that came from the verdict's sizes, it replaces the first."""
        self._rescalings_left -= 1
        if progress.unmet_sizes is not None:
            self._first = scaling
