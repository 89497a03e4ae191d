"""The directions along the active limits, and whether the Lagrangian curves down in one of them."""

import numpy as np
from scipy.linalg import qr

from alm_bench.arrays import Mask, Vector, dense, max_norm
from alm_bench.verdict.kkt import Linearization
from alm_bench.verdict.sizes import Relative

CURVATURE_UP_TO = 500
"""The largest n at which the verdict uses dense linear algebra."""


def normals_of(point: Linearization, limits: Mask) -> Vector:
    """The gradients of these constraints and bounds, as rows."""
    return np.vstack(
        [dense(point.jacobian[np.flatnonzero(limits[: point.m])]), np.eye(point.x.size)[limits[point.m :]]]
    )


def null_space(normals: Vector) -> Vector:
    """An orthonormal basis, as rows. It comes from QR factors, since LAPACK's SVD can fail to converge."""
    normals = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    basis, triangle, _ = qr(normals.T, pivoting=True, check_finite=False)
    return basis.T[np.count_nonzero(np.abs(triangle.diagonal()) > 1e-10) :]


def is_saddle(relative: Relative, multipliers: Vector, accept: float) -> bool:
    """Whether the Lagrangian has clearly negative curvature along all the limits that x touches."""
    point, margin = relative.point, np.sqrt(accept)  # how far from its true place a point that passes may lie
    if point.x.size > CURVATURE_UP_TO:
        return False
    if not np.isfinite(hessian := dense(relative.hessian(multipliers[: point.m]))).all():
        return False
    touched = np.minimum(*point.slacks) <= np.maximum(margin, np.abs(multipliers) * margin)
    tangents = null_space(normals_of(point, touched))
    least = np.linalg.eigvalsh(tangents @ hessian @ tangents.T).min(initial=0.0)
    return bool(least < -margin * max(1.0, max_norm(hessian.ravel())))
