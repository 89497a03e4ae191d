"""Where an evaluator gets its values and matrices, and when those matrices are sparse."""

from typing import Protocol

import numpy as np

from alm_bench.arrays import Indices, Matrix, Vector

DENSE_UP_TO = 300
"""The largest n + m at which matrices are dense whatever their pattern."""
ALWAYS_SPARSE_FROM = 3001
"""The n + m from which a graph is sparse whatever its pattern, and a user's arrays are searched for a pattern."""
_MAX_DENSITY = 0.2
"""A KKT matrix is worth keeping sparse if less than this share of it is filled."""
_SPARSE_OVERHEAD = 4e6
"""The fixed cost of a sparse Newton step, in dense multiplications."""
_SPARSE_COST_PER_ENTRY = 3000
"""The further cost of a sparse Newton step for each entry of its matrix, in dense multiplications."""


class Source(Protocol):
    """The functions of a minimisation during one run. A derivative by a fixed variable is always finite."""

    sparse: bool
    """Whether the matrices are sparse."""

    def values(self, x: Vector) -> tuple[float, Vector]:
        """Return f(x) and c(x)."""

    def gradients(self, x: Vector) -> tuple[Vector, Matrix]:
        """Return the gradient of f and the Jacobian of c."""

    def hessian(self, x: Vector, y: Vector, sigma: float) -> Matrix:
        """Return the Hessian of the Lagrangian, σ∇²f + Σ yᵢ∇²cᵢ."""

    def patterns(self) -> tuple[Matrix, Matrix]:
        """Return the Jacobian and the Hessian, with zero in each entry that they may have."""


def mostly_empty(entries: float, size: int) -> bool:
    """Return whether a KKT matrix of this size, with so many entries in one triangle, is worth keeping sparse."""
    return size > DENSE_UP_TO and entries < _MAX_DENSITY * size**2 / 2


def quicker_sparse(entries: float, size: int) -> bool:
    """Return whether a Newton step is quicker with a sparse KKT matrix of this size than with a dense one."""
    return size**3 > _SPARSE_OVERHEAD + _SPARSE_COST_PER_ENTRY * entries


def zero_undefined(derivatives: Vector, by_fixed: Indices) -> None:
    """Put zero in place of each derivative by a fixed variable that is infinite or NaN, since it cannot matter.

    `by_fixed` lists the places of the derivatives by fixed variables.
    """
    if by_fixed.size:
        undefined = ~np.isfinite(derivatives[by_fixed])
        derivatives[by_fixed[undefined]] = 0.0
