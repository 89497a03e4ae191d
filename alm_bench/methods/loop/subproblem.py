"""The augmented Lagrangian f + Σ term(rᵢ) as an ordinary function of x, and the PHR term."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import Vector, clip
from alm_bench.inner.interface import Curvature
from alm_bench.methods.loop.rows import Rows


class Terms(NamedTuple):
    """A function of each row's value, such as its penalty term, with its first and second derivative."""

    value: Vector
    slope: Vector
    curvature: Vector


def phr_terms(r: Vector, y: Vector, rho: float, lower: Vector | float, upper: Vector | float) -> Terms:
    """Return the terms of Powell, Hestenes and Rockafellar for the rows lower ≤ r ≤ upper with multipliers y.

    The term is (ρ/2)·dist(r + y/ρ, [lower, upper])² less a constant. It is computed as ye + ρe²/2, which does not
    cancel.
    """
    shifted = r + y / rho
    e = r - clip(shifted, lower, upper)
    active = ~((lower < shifted) & (shifted < upper))

    value = e * (y + rho / 2 * e)
    slope = np.where(active, y + rho * e, 0.0)
    curvature = rho * active
    return Terms(value, slope, curvature)


class Lagrangian:
    """The augmented Lagrangian, as an `Objective` for the inner solvers.

    `row_terms` is a function of the rows' values, and `proximal_terms` is a function of x.
    """

    def __init__(
        self,
        rows: Rows,
        row_terms: Callable[[Vector], Terms],
        proximal_terms: Callable[[Vector], Terms] | None = None,
    ) -> None:
        self.rows = rows
        self._row_terms = row_terms
        self._proximal_terms = proximal_terms
        self._x: Vector | None = None
        self._proximal: Terms | None = None

    def slopes(self, x: Vector) -> Vector:
        """Return the slopes of the terms at x, which are the first-order estimate of the rows' multipliers."""
        self._evaluate(x)
        return self._terms.slope

    def value(self, x: Vector) -> float:
        self._evaluate(x)
        proximal = 0.0 if self._proximal is None else float(self._proximal.value.sum())
        return self._f + float(self._terms.value.sum()) + proximal

    def gradient(self, x: Vector) -> Vector:
        self._evaluate(x)
        gradient = self.rows.gradient(x, self._terms.slope)
        if self._proximal is None:
            return gradient
        return gradient + self._proximal.slope

    def curvature(self, x: Vector) -> Curvature:
        self._evaluate(x)
        curvature = self.rows.curvature(x, self._terms.slope, self._terms.curvature)
        if self._proximal is None:
            return curvature
        return curvature._replace(diagonal=curvature.diagonal + self._proximal.curvature)

    def _evaluate(self, x: Vector) -> None:
        """Compute and keep f and the terms at x, unless x is the point of the last call."""
        if x is self._x:  # the solvers never change a point in place
            return
        f, r = self.rows.values(x)
        self._terms = self._row_terms(r)
        self._f = f
        self._x = x
        if self._proximal_terms is not None:
            self._proximal = self._proximal_terms(x)
