"""Richardson extrapolation over a range of steps, which finds the best step and the error that it leaves.

Each pair of neighbouring parabolas gives an extrapolated slope, and the gap between two such slopes estimates their
error. Disagreement at short steps is taken for noise, which limits the accuracy of all the longer ones.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.derivatives.differences.stencil import Line, Parabola

RATIO = 3.7
"""The ratio between one step and the next. With a whole number, values that are rounded could agree by chance."""
UNATTAINABLE = -1.0
"""A wanted error that no slope meets, so that the search goes on for as long as other steps may help."""
_MAX_STEPS = 24
"""The most steps that the search adds in each direction."""
_NOISE_STEP = 1 / 60
"""What needs a step below this share of the usual one is noise, unless zero, a bound or the domain's edge is near."""


class Extrapolation(NamedTuple):
    """The best derivatives of each row that a range of steps gave."""

    slope: Vector
    curvature: Vector
    error: Vector
    """The estimated error of the slope."""
    noise: Vector
    """The bound on each row's rounding error. It is raised where the values proved to move in jumps."""
    scatter: Vector
    """The noise, or the larger error in the values that would explain the disagreement between the slopes."""
    steps: Vector
    """The steps among which the best were chosen."""
    errors: Vector
    """``errors[k, i]`` is the error of the slope of row i with ``steps[k]``."""


def extrapolated(fine: Parabola, coarse: Parabola) -> Vector:
    """Return Richardson's slope from two parabolas. The error of each is proportional to the product of its offsets."""
    error_ratio = fine.near / coarse.near * fine.far / coarse.far
    return (fine.slope - error_ratio * coarse.slope) / (1 - error_ratio)


def richardson(
    line: Line, first: Parabola, *, shortest: float, longest: float, noise: Vector, wanted: Vector
) -> Extrapolation:
    """Try shorter and longer steps than the first, until each row's error is at most `wanted` or as small as it can be.

    The steps stay between `shortest` and `longest`. `noise` bounds the rounding error of each row's values.
    """
    search = _StepSearch(line, first, shortest=shortest, longest=longest, noise=noise)
    while len(search.parabolas) < 3:
        has_grown = search.add_longer() or search.add_shorter()
        if not has_grown:
            break
    best = search.assess()

    # A shorter step helps a row that still changes at the shortest one, and whose error is well above rounding.
    for _ in range(_MAX_STEPS):
        finest = search.parabolas[0]
        unmet = ~(best.error <= wanted)
        above_rounding = best.noise < best.error * finest.step / 2
        may_improve = unmet & (finest.change > 0) & above_rounding
        if not may_improve.any() or not search.add_shorter():
            break
        best = search.assess()

    # A longer step helps a row that has not changed yet, or whose scatter would allow a much smaller error.
    for _ in range(_MAX_STEPS):
        coarsest = search.parabolas[-1]
        unmet = ~(best.error <= wanted)
        level = coarsest.change == 0
        above_scatter = best.scatter < best.error * coarsest.step / 2
        may_improve = unmet & (level | above_scatter)
        if not may_improve.any():
            break
        has_leapt = level[unmet].all() and search.add_longer(RATIO**3)
        if not has_leapt and not search.add_longer():
            break
        best = search.assess()
    return best


class _StepSearch:
    """The parabolas that have been sampled along a line, from the shortest step to the longest."""

    def __init__(self, line: Line, first: Parabola, *, shortest: float, longest: float, noise: Vector) -> None:
        self.parabolas = [first]
        self._line = line
        self._noise = noise.copy()
        self._searched_for_jump = np.zeros(noise.size, dtype=bool)

        is_one_sided = first.near * first.far > 0
        is_near_zero = 0 < abs(line.direction @ line.stencil.x) < 100 * first.step
        noise_step = 0.0 if is_one_sided or is_near_zero else _NOISE_STEP * first.step
        self._shortest = max(shortest, noise_step)
        self._longest = longest

    def add_longer(self, ratio: float = RATIO) -> bool:
        """Add a parabola with a longer step than any so far, and return whether that was possible."""
        step = ratio * self.parabolas[-1].step
        parabola = self._line.parabola(step) if step <= self._longest else None
        if parabola is None:
            return False
        self.parabolas.append(parabola)
        return True

    def add_shorter(self) -> bool:
        """Add a parabola with a shorter step than any so far, and return whether that was possible."""
        finest = self.parabolas[0]
        step = finest.step / RATIO
        parabola = self._line.parabola(step) if step >= self._shortest else None
        if parabola is None or not parabola.step < finest.step / 2:  # rounding may have lengthened the step
            return False
        self.parabolas.insert(0, parabola)
        return True

    def assess(self) -> Extrapolation:
        """Measure the jumps that new parabolas have revealed, and return the best derivatives so far."""
        self._raise_noise_to_jumps()
        return _best_of(self.parabolas, self._noise)

    def _raise_noise_to_jumps(self) -> None:
        """Look for a jump in each row that changes only at the longer steps, and count its size as noise."""
        changes = np.array([parabola.change for parabola in self.parabolas])
        starts_level = (changes[0] == 0) & (changes.max(axis=0) > 0)
        for row in np.flatnonzero(starts_level & ~self._searched_for_jump).tolist():
            self._searched_for_jump[row] = True
            k = int(np.argmax(changes[:, row] > 0))  # the first parabola that shows a change
            if changes[k, row] > 100 * self._noise[row]:
                jump = self._line.jump(row, level_step=self.parabolas[k - 1].step, changed=self.parabolas[k])
                self._noise[row] = max(self._noise[row], jump)


def _best_of(parabolas: list[Parabola], noise: Vector) -> Extrapolation:
    """Give every parabola but the first and the last a slope and an error, and choose the best for each row."""
    if len(parabolas) < 3:  # the interval holds only a few numbers, so the finest parabola must do
        finest = parabolas[0]
        steps = np.array([finest.step])
        slopes = finest.slope[None]
        curvatures = finest.curvature[None]
        scatters = noise[None]
        errors = scatters / finest.step
    else:
        pair_steps = np.array([parabola.step for parabola in parabolas[:-1]])
        pair_slopes = np.array([extrapolated(fine, coarse) for fine, coarse in pairwise(parabolas)])
        gaps = np.abs(np.diff(pair_slopes, axis=0))

        steps = pair_steps[1:]
        slopes = pair_slopes[1:]
        curvatures = np.array([parabola.curvature for parabola in parabolas[1:-1]])
        scatters = np.maximum(np.maximum.accumulate(gaps * pair_steps[:-1, None]), noise)
        errors = np.maximum(gaps, scatters / steps[:, None])

    best = errors.argmin(axis=0)
    rows = np.arange(noise.size)
    return Extrapolation(
        slope=slopes[best, rows],
        curvature=curvatures[best, rows],
        error=errors[best, rows],
        noise=noise,
        scatter=scatters[-1],
        steps=steps,
        errors=errors,
    )
