"""Tells a smooth function from one with noise or with a kink, by a table of differences along a line.

This is Moré and Wild's estimate of the noise (SIAM J. Sci. Comput. 33, 1292–1314, 2011). At equally spaced points, the
higher differences of a smooth function vanish, and what is left of them is noise. The same figure shows a kink, since
noise is the same at any spacing, while what a kink leaves grows in proportion to the spacing.
"""

import math
from functools import cached_property

import numpy as np

from alm_bench.arrays import Mask, Vector
from alm_bench.derivatives.differences.stencil import Stencil, irregular_weights

_REACH = 4
"""A line has this many points on either side of x."""
_FINE = 1e-5
"""The spacing at which noise is measured, as a share of each variable's size."""
_MEDIUM = 1e-3
"""The spacing at which a kink is looked for. A solver that is caught at one is nearer to it than that."""
_COARSE = 3e-2
"""The last spacing that is tried on values that are rounded so coarsely that the others hardly change them."""
_ORDERS = (3, 4, 5, 6)
"""The orders of the differences that estimate the noise."""
_LEAST_KINK = 1e-3
"""A kink leaves at least this share of the change along a line. A smooth function leaves about 1e-12 of it."""
_GROWTH = (4.0, 40.0)
"""At ten times the spacing, what a kink leaves grows by a factor in this range. Further kinks can come into reach."""


class Roughness:
    """What lines through x show of each row of a stencil's function. A line costs 8 calls, and is sampled on demand."""

    def __init__(self, stencil: Stencil, sizes: Vector) -> None:
        self._stencil = stencil
        self._sizes = sizes
        self._lines: dict[float, Vector] = {}

    @cached_property
    def noise(self) -> Vector:
        """The standard deviation of each row's noise. It is 0 for a row that is constant or undefined nearby."""
        noise = np.zeros(self._stencil.centre.size)
        is_open = np.ones(noise.size, dtype=bool)
        for spacing in _FINE, _MEDIUM, _COARSE:
            changes = self._line(spacing)
            is_resolved = np.count_nonzero(np.diff(changes, axis=0), axis=0) > _REACH
            chosen = is_open & (is_resolved | (spacing == _COARSE))
            noise[chosen] = noise_level(changes)[chosen]
            is_open &= ~chosen
            if not is_open.any():
                break
        return np.nan_to_num(noise, nan=0.0, posinf=0.0)

    @cached_property
    def kinks(self) -> Mask:
        """Which rows have a kink at x, or within about a thousandth of the variables' sizes."""
        is_rough = self._is_rough()
        if not is_rough.any():
            return is_rough
        growth = noise_level(self._line(10 * _MEDIUM)) / noise_level(self._line(_MEDIUM))
        least, most = _GROWTH
        return is_rough & (least < growth) & (growth < most)

    @cached_property
    def kinks_taken_for_noise(self) -> Mask:
        """Which rows have a kink so near that the line for the noise crosses it, whatever lies further away."""
        least, _ = _GROWTH
        has_grown = noise_level(self._line(_MEDIUM)) > least**2 * self.noise
        return self._is_rough() & has_grown

    def is_constant(self, row: int) -> bool:
        """Return whether a row keeps its value along all three lines."""
        return not any(self._line(spacing)[:, row].any() for spacing in (_FINE, _MEDIUM, _COARSE))

    def is_single_precision(self, row: int) -> bool:
        """Return whether a row varies, and yet every one of its values is a number of 32 bits."""
        values = self._stencil.centre[row] + self._line(_MEDIUM)[:, row]
        return bool(np.ptp(values) > 0 and (values == values.astype(np.float32)).all())

    def has_kink_along(self, j: int, row: int) -> bool:
        """Return whether a row has a kink along variable j alone. That costs 8 or 16 calls."""
        only_j = self._sizes * (np.arange(self._sizes.size) == j)
        return bool(Roughness(self._stencil, only_j).kinks[row])

    def _is_rough(self) -> Mask:
        """Return the rows whose higher differences leave as much as a kink would."""
        changes = self._line(_MEDIUM)
        return noise_level(changes) > _LEAST_KINK * np.abs(changes).max(axis=0)

    def _direction(self, spacing: float) -> Vector:
        """Return the step between two points of a line. A variable that is near a bound moves less."""
        stencil = self._stencil
        room = np.minimum(stencil.x - stencil.lower, stencil.upper - stencil.x)
        signs = (-1.0) ** (np.arange(room.size) // 2)
        return signs * irregular_weights(room.size) * np.minimum(spacing * self._sizes, room / _REACH)

    def _line(self, spacing: float) -> Vector:
        if spacing not in self._lines:
            self._lines[spacing] = self._sample(self._direction(spacing))
        return self._lines[spacing]

    def _sample(self, direction: Vector) -> Vector:
        """Return the change of each row at the points of a line, which is NaN outside the function's domain."""
        changes = np.zeros((2 * _REACH + 1, self._stencil.centre.size))
        for k in range(-_REACH, _REACH + 1):
            if k != 0 and direction.any():
                change = self._stencil.change(k * direction)
                changes[k + _REACH] = np.nan if change is None else change
        return changes


def noise_level(values: Vector) -> Vector:
    """Return the noise in each column of equally spaced values: the least that their differences of any order imply.

    The kth differences of independent noise with variance σ² have the variance σ²·(2k)!/(k!)².
    """
    estimates = []
    for k in _ORDERS:
        mean_square = np.mean(np.diff(values, k, axis=0) ** 2, axis=0)
        estimates.append(np.sqrt(mean_square / math.comb(2 * k, k)))
    return np.min(estimates, axis=0)
