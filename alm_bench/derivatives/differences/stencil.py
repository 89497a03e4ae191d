"""Where a function may be sampled near a point, and the three-point formulas along a line through that point.

The functions here return vectors. Each entry of such a vector is called a row, as it is one of the Jacobian.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import EPSILON, Vector

STEP = EPSILON ** (1 / 3)
"""The usual step, relative to a variable's size. It balances rounding and truncation in a three-point formula."""
_ZERO_START = 1e-30
"""A start below this counts as zero, and tells nothing of a variable's size."""
_INVERSE_GOLDEN_RATIO = 0.6180339887498949
"""The fractional parts of its multiples spread evenly between 0 and 1, and never repeat."""
_BISECTIONS = 30
"""How often the interval that holds a jump is halved."""
_LEAST_JUMP = 1e-6
"""If bisection shrinks a change to this share of what it was, the function is taken to be continuous."""


def typical_sizes(x: Vector, x0: Vector) -> Vector:
    """Return the sizes of the variables, to which steps are relative (the `typx` of Dennis and Schnabel).

    Each is the larger of |x| and |x0|. A start of zero, or next to it, counts as 1.
    """
    start_sizes = np.abs(x0)
    return np.maximum(np.abs(x), np.where(start_sizes < _ZERO_START, 1.0, start_sizes))


def irregular_weights(n: int) -> Vector:
    """Return n numbers between 0.55 and 0.95, with no pattern that a problem would share."""
    fractions = (np.arange(1, n + 1) * _INVERSE_GOLDEN_RATIO) % 1
    return 0.55 + 0.4 * fractions


class Parabola(NamedTuple):
    """For each row, the parabola through the centre and through two points on a line.

    The points are at the offsets `near` and `far`, which are opposite for a central difference.
    """

    near: float
    far: float
    slope: Vector
    """The first derivative at the centre."""
    curvature: Vector
    """The second derivative."""
    change: Vector
    """The larger of the two absolute changes in value."""

    @property
    def step(self) -> float:
        """The distance from the centre to the nearer point."""
        return abs(self.near)


@dataclass(frozen=True)
class Stencil:
    """A function near x, where it has the value `centre`. It is never called outside the bounds."""

    function: Callable[[Vector], Vector]
    x: Vector
    centre: Vector
    lower: Vector
    upper: Vector

    @classmethod
    def around(
        cls, function: Callable[[Vector], Vector], x: Vector, centre: Vector, lower: Vector, upper: Vector
    ) -> "Stencil":
        """Return the stencil at x, in which a variable that is already outside its bounds is free of them."""
        outside = (x < lower) | (x > upper)
        return cls(function, x, centre, np.where(outside, -np.inf, lower), np.where(outside, np.inf, upper))

    def steps(self, lengths: Vector) -> Vector:
        """Return signed steps of these lengths, shortened if need be so that they fit twice within the bounds.

        Where both sides have room, they lead away from zero, at which domains often end.
        """
        room_below = self.x - self.lower
        room_above = self.upper - self.x
        lengths = np.minimum(lengths, np.maximum(room_below, room_above) / 2)
        fits_both_ways = np.minimum(room_below, room_above) >= 2 * lengths
        goes_up = np.where(fits_both_ways, self.x >= 0, room_above > room_below)
        steps = np.where(goes_up, lengths, -lengths)
        return (self.x + steps) - self.x  # the steps that remain after rounding

    def change(self, move: Vector) -> Vector | None:
        """Return the change in value from x to x + move, or None outside the bounds or the function's domain."""
        x = self.x + move
        if (x < self.lower).any() or (x > self.upper).any():
            return None
        change = self.function(x) - self.centre
        # A row that is undefined at the centre does not narrow the domain of the others.
        is_in_domain = (np.isfinite(change) | ~np.isfinite(self.centre)).all()
        return change if is_in_domain else None

    def axis(self, j: int, sign: float = 1.0) -> "Line":
        """Return the line along variable j. It points downwards if `sign` is negative."""
        direction = np.zeros(self.x.size)
        direction[j] = -1.0 if sign < 0 else 1.0
        return Line(self, direction, j)


@dataclass(frozen=True)
class Line:
    """The points x + t·direction of a stencil. Slopes are by t, but along an axis they are by its `variable`."""

    stencil: Stencil
    direction: Vector
    variable: int | None = None

    def parabola(self, step: float) -> Parabola | None:
        """Return the central parabola if both sides are allowed, a one-sided one if one is, and otherwise None."""
        a, change_a = self._sample(step)
        b, change_b = self._sample(-step)
        if change_a is None and change_b is not None:
            a = b
            change_a = change_b
            b, change_b = self._sample(-2 * step)
        elif change_a is not None and change_b is None:
            b, change_b = self._sample(2 * step)
        if change_a is None or change_b is None or a == b:
            return None

        secant_a = change_a / a
        secant_b = change_b / b
        slope = (secant_a * b - secant_b * a) / (b - a)
        curvature = 2 * (secant_b - secant_a) / (b - a)
        change = np.maximum(np.abs(change_a), np.abs(change_b))
        return Parabola(a, b, slope, curvature, change)

    def longest_parabola(self, step: float) -> Parabola | None:
        """Return the parabola of this step, or of a shorter one if the domain ends within the step on both sides."""
        for divisor in 1, 100, 100**2, 100**3:
            parabola = self.parabola(step / divisor)
            if parabola is not None:
                return parabola
        return None

    def jump(self, row: int, level_step: float, changed: Parabola) -> float:
        """Return the size of the first jump of a row, or zero if the row proves to be continuous.

        The row is known to be constant up to `level_step`, and to differ at a point of the parabola `changed`.
        """
        for multiple in 1, -1, 2, -2:
            end = multiple * changed.step
            jump = self._absolute_change(row, end)
            if jump != 0:
                break
        else:
            return 0.0

        start = float(np.copysign(level_step, end))
        for _ in range(_BISECTIONS):
            middle = (start + end) / 2
            change = self._absolute_change(row, middle)
            if change != 0:
                end = middle
                jump = change
            else:
                start = middle
        return float(jump) if jump > _LEAST_JUMP * changed.change[row] else 0.0

    def _sample(self, t: float) -> tuple[float, Vector | None]:
        """Return the offset that t gives after rounding, and the change there. That is None if it cannot be had."""
        move = t * self.direction
        offset = t
        j = self.variable
        if j is not None:
            x = self.stencil.x
            offset = (x[j] + move[j]) - x[j]
            move[j] = offset
        if offset == 0:
            return offset, None
        return offset, self.stencil.change(move)

    def _absolute_change(self, row: int, t: float) -> float:
        """Return the absolute change of one row at t, or zero if the function cannot be sampled there."""
        _, change = self._sample(t)
        return 0.0 if change is None else abs(change[row])
