"""The best multipliers for a point, by nonnegative least squares.

Each finite limit gives one column, its outward normal a, and one unknown λ ≥ 0. The fit minimises
‖∇f + Σ λa‖² + Σ (λ·slack)², so a far limit cannot explain a gradient.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import lsq_linear, nnls

from alm_bench.arrays import Mask, Matrix, Vector, dense, max_norm, row_norms
from alm_bench.verdict.kkt import Linearization
from alm_bench.verdict.sparse_least_squares import sparse_fit

_DENSE_UP_TO = 1000


def fit_multipliers(point: Linearization) -> Vector:
    """The fitted (y, z) of a point with finite derivatives."""
    return fit_at_distances(point.gradient, point.jacobian, *point.slacks, point.lower == point.upper)


def fit_at_distances(gradient: Vector, jacobian: Matrix, below: Vector, above: Vector, equality: Mask) -> Vector:
    """The fitted (y, z), given how far each constraint and bound is from its lower and upper limit."""
    n = gradient.size
    large = n + np.isfinite(below).sum() + np.isfinite(above).sum() > _DENSE_UP_TO
    equality = equality & large  # the sparse fit gives it one column, free in sign
    at_lower, at_upper = np.flatnonzero(np.isfinite(below) & ~equality), np.flatnonzero(np.isfinite(above))
    index = np.concatenate([at_lower, at_upper])
    multipliers = np.zeros(below.size)
    if not index.size:
        return multipliers
    slack = np.concatenate([below[at_lower], above[at_upper]])
    length = np.maximum(np.concatenate([row_norms(jacobian), np.ones(n)])[index], slack)
    scale = np.repeat([-1.0, 1.0], [at_lower.size, at_upper.size]) / np.where(length > 1e-100, length, 1.0)
    slack = slack * np.abs(scale)
    size = max(1.0, max_norm(gradient))
    if large:
        normals = sparse.vstack([sparse.csr_array(jacobian), sparse.eye_array(n)], format="csr")[index]
        weights = sparse_fit(sparse.diags_array(scale) @ normals, slack, gradient / size, equality[index])
    else:
        normals = np.vstack([dense(jacobian), np.eye(n)])[index]
        weights = _dense_fit(scale[:, None] * normals, slack, gradient / size)
    np.add.at(multipliers, index, size * scale * weights)
    return multipliers


def _dense_fit(normals: Vector, slack: Vector, gradient: Vector) -> Vector:
    # The floor keeps dependent normals from earning huge multipliers that cancel only to rounding.
    matrix = np.vstack([normals.T, np.diag(np.maximum(slack, 1e-15))])
    target = np.concatenate([-gradient, np.zeros(slack.size)])
    try:
        return nnls(matrix, target, maxiter=30 * slack.size)[0]
    except RuntimeError:
        return lsq_linear(matrix, target, bounds=(0, np.inf), method="bvls").x
