"""A point with its multipliers and first derivatives."""

import math
from dataclasses import dataclass

from alm_bench.arrays import Matrix, Vector, max_norm
from alm_bench.methods.accelerated.slack_form import Point, SlackForm


@dataclass(slots=True)
class Iterate:
    """y belongs to the rows and z to the finite bounds. g and J are the derivatives of f and c."""

    p: Point
    y: Vector
    z: Vector
    g: Vector
    J: Matrix
    lagrangian: Vector
    """The gradient of f + yᵀr, by w."""
    residual: Vector
    """What the bounds' multipliers leave of it."""
    dual: float
    """‖residual‖∞."""
    products: Vector
    """z·gap."""

    @classmethod
    def at(cls, form: SlackForm, p: Point, y: Vector, z: Vector, g: Vector, J: Matrix) -> "Iterate":
        lagrangian = form.lagrangian_gradient(g, J, y)
        residual = (lagrangian - form.per_variable(form.sign * z) if z.size else lagrangian) * form.movable
        return cls(p, y, z, g, J, lagrangian, residual, max_norm(residual), z * p.gaps)

    @property
    def is_defined(self) -> bool:
        return math.isfinite(self.dual)
