"""A point with its multipliers and first derivatives."""

import math
from dataclasses import dataclass

from alm_bench.arrays import Matrix, Vector, max_norm
from alm_bench.methods.accelerated.slack_form import Point, SlackForm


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
        return cls(point, y, z, g, J, gradient, residual, max_norm(residual), products)

    @property
    def is_defined(self) -> bool:
        """Whether the derivatives and the multipliers are finite."""
        return math.isfinite(self.dual_error)
