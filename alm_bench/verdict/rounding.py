"""The violation and the optimality, without what the rounding of large numbers explains."""

from collections.abc import Callable

import numpy as np

from alm_bench.arrays import Matrix, Vector, max_norm
from alm_bench.verdict.kkt import Linearization
from alm_bench.verdict.sizes import ROUNDING, finite, row_sizes, start_sizes


def violation_beyond_rounding(point: Linearization, x0: Vector, start: Callable[[], Linearization]) -> float:
    """The largest violation that rounding does not explain. `start` is called only if it may explain the largest.

    A row must be large both at the start and here, so that neither a wild start nor a diverging run excuses it.
    """
    excess = np.abs(point.excess)
    if not excess[worst := excess.argmax()] > 0:
        return float(excess[worst])
    if excess[worst] > ROUNDING * (sizes := row_sizes(point, start_sizes(point.x, x0)))[worst]:
        return float(excess[worst])
    sizes = np.minimum(sizes, row_sizes(start(), start_sizes(x0, x0)))
    limit = np.where(point.values > point.upper, point.upper, point.lower)
    return max_norm(excess[excess > ROUNDING * np.maximum(sizes, finite(limit))])


def optimality_beyond_rounding(point: Linearization, multipliers: Vector, hessian: Matrix) -> float:
    """The optimality, without the entries of ∇f + Jᵀy + z that the last digits of x explain."""
    return point.optimality(multipliers, noise=ROUNDING * finite(abs(hessian) @ np.abs(point.x)))
