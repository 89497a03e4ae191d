"""Turns lower and upper limits into the equalities h = 0 and inequalities g ≤ 0 of the papers."""

from typing import Any

import numpy as np

from alm_bench.arrays import Vector


class Sides:
    """The limits lower ≤ v ≤ upper of a vector v, written as h = 0 and g ≤ 0.

    A side is one equality or one finite limit. Side i has the value sign[i]·(v[index[i]] − limit[i]). The equalities
    come first, then the lower limits, and then the upper limits.
    """

    def __init__(self, lower: Vector, upper: Vector) -> None:
        is_equality = lower == upper
        equal = np.flatnonzero(is_equality)
        with_lower = np.flatnonzero(~is_equality & (lower > -np.inf))
        with_upper = np.flatnonzero(~is_equality & (upper < np.inf))

        self.index = np.concatenate([equal, with_lower, with_upper])
        self.sign = np.repeat([1.0, -1.0, 1.0], [equal.size, with_lower.size, with_upper.size])
        self.limit = np.concatenate([lower[equal], lower[with_lower], upper[with_upper]])
        self.equalities = equal.size
        self._size_of_v = lower.size
        self._has_opposite_side = np.bincount(self.index)[self.index] == 2

    def filled(self, equality: float, inequality: float) -> Vector:
        """Return a vector that holds `equality` for each entry of h, and `inequality` for each entry of g."""
        inequalities = self.index.size - self.equalities
        return np.repeat([equality, inequality], [self.equalities, inequalities])

    def values(self, v: Vector) -> tuple[Vector, Vector]:
        """Return h and g."""
        values = self.sign * (v[self.index] - self.limit)
        return values[: self.equalities], values[self.equalities :]

    def multipliers(self, y: Vector) -> Vector:
        """Return the multipliers of the sides, given the multipliers y of v.

        If an entry of v has two limits, its multiplier goes to the side to which its sign points.
        """
        signed = self.sign * y[self.index] + 0.0  # adding 0 turns −0 into 0
        return np.where(self._has_opposite_side, np.maximum(signed, 0.0), signed)

    def merged(self, multipliers: Vector) -> Vector:
        """Return the multipliers of v, given those of the sides. This is the inverse of `multipliers`."""
        y = np.bincount(self.index, weights=self.sign * multipliers, minlength=self._size_of_v)
        return y.astype(float, copy=False)

    def penalties(self, rho: Any) -> Any:
        """Return the ρ of each entry of v, which is the larger ρ of its sides. One number is returned as it is."""
        if not isinstance(rho, np.ndarray):
            return rho
        merged = np.zeros(self._size_of_v)
        np.maximum.at(merged, self.index, rho)
        return merged
