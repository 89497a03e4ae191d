"""A point with its multipliers and first derivatives."""

import math
from dataclasses import dataclass

import numpy as np

from alm_bench.arrays import Matrix, Vector, along, dot, max_norm
from alm_bench.methods.accelerated.slack_form import TINY, Point, SlackForm


@dataclass(slots=True)
class Iterate:
    """A point of the slack form, with its multipliers and the residuals of the KKT conditions there."""

    point: Point
    y: Vector
    """The multipliers of the rows."""
    z: Vector
    """The multipliers of the finite bounds, which are all positive."""
    g: Vector
    """The gradient of f."""
    J: Matrix
    """The Jacobian of c."""
    lagrangian_gradient: Vector
    """The gradient of f + yᵀr, by w."""
    dual_residual: Vector
    """What the bounds' multipliers leave of that gradient. It is zero where w is fixed."""
    dual_error: float
    """The largest entry of the dual residual."""
    products: Vector
    """The product z·gap of each finite bound."""
    mean_product: float
    """The mean of those products, which is 0 without bounds."""

    @classmethod
    def at(cls, form: SlackForm, point: Point, y: Vector, z: Vector, derivatives: tuple[Vector, Matrix]) -> "Iterate":
        """Compute the residuals at a point, whose `derivatives` are g and J."""
        g, J = derivatives
        gradient = form.lagrangian_gradient(g, J, y)
        residual = gradient
        if z.size:
            residual = gradient - form.per_variable(form.bound_sign * z)
        residual = residual * form.movable
        products = z * point.gaps
        mean_product = dot(z, point.gaps) / z.size if z.size else 0.0
        return cls(point, y, z, g, J, gradient, residual, max_norm(residual), products, mean_product)

    def with_least_residual(self, form: SlackForm, move: Vector) -> "Iterate":
        """Return the iterate with as much of this move of y as leaves the least dual residual.

        z takes a step of another length than w. In a linear program y should follow z, and in a nonlinear one often w.
        """
        change = form.lagrangian_gradient(np.zeros(form.n), self.J, move) * form.movable
        slope = dot(change, self.dual_residual)
        if not slope < 0:
            return self
        share = min(1.0, -slope / max(dot(change, change), TINY))
        return Iterate.at(form, self.point, along(self.y, share, move), self.z, (self.g, self.J))

    @property
    def is_defined(self) -> bool:
        """Whether the derivatives and the multipliers are finite."""
        return math.isfinite(self.dual_error)
