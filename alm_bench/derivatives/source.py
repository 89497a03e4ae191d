"""Where an evaluator gets its values and matrices, and when those are sparse."""

from typing import Protocol

import numpy as np

from alm_bench.arrays import Indices, Matrix, Vector

DENSE_UP_TO = 300
"""The largest n + m at which matrices are dense whatever their pattern."""
ALWAYS_SPARSE_FROM = 3001
"""The n + m from which a graph is sparse whatever its pattern, and a user's arrays are searched for one."""


class Source(Protocol):
    """The functions of a minimisation during one run. A derivative by a fixed variable is finite."""

    sparse: bool

    def values(self, x: Vector) -> tuple[float, Vector]: ...

    def gradients(self, x: Vector) -> tuple[Vector, Matrix]: ...

    def hessian(self, x: Vector, y: Vector, sigma: float) -> Matrix: ...

    def patterns(self) -> tuple[Matrix, Matrix]:
        """The Jacobian and the Hessian, with zero in each entry that they may have."""


def mostly_empty(entries: float, size: int) -> bool:
    """Whether a KKT matrix with so many entries in one triangle is worth keeping sparse."""
    return size > DENSE_UP_TO and entries < 0.2 * size**2 / 2


def quicker_sparse(entries: float, size: int) -> bool:
    """Whether a Newton step is quicker with sparse matrices. The right side is their cost in dense multiplications."""
    return size**3 > 4e6 + 3000 * entries


def defined(derivatives: Vector, by_fixed: Indices) -> Vector:
    """A derivative by a fixed variable cannot matter, so it is zero where it is infinite or undefined."""
    if by_fixed.size:
        derivatives[by_fixed[~np.isfinite(derivatives[by_fixed])]] = 0.0
    return derivatives
