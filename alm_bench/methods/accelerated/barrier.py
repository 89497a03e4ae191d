"""The rules for the barrier parameter μ and the bounds' multipliers z."""

import math

import numpy as np

from alm_bench.arrays import Vector, dot, max_norm
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.newton_system import Step, fraction_to_boundary
from alm_bench.methods.accelerated.slack_form import Point

_FAST_FALL = 0.1
"""Far from a solution, μ is at least this share of the mean product z·gap."""
_FAR = 100.0
"""A solution counts as far while the products sum to more than this. Below it, μ may fall ever faster."""
_SLOW_FALL = 0.3
"""Where the barrier problem is not convex, and in a cautious attempt, a step leaves at least this share of μ.

No solution is near there, and a quicker fall would jam x at its bounds.
"""
_SHARE_OF_RESIDUAL = 0.1
"""A cautious μ does not fall below this share of the residual, or of its power 1.5 once that is less."""
_MAX_KEPT = 0.01
"""A step may always use up all but this share of a gap. It is 1 − τ_min of Wächter and Biegler."""
_MIN_KEPT = 1e-12
"""However fast μ falls, a step leaves this share of a gap."""
_FIRST_Z = 0.3
"""The first multiplier of a bound that is near."""
_MAX_FIRST_PRODUCT = 3.0
"""The first z·gap is at most this, since a far bound would otherwise make μ huge."""
_MAX_CENTRED_Z = 1e3
"""A multiplier that is put on the central path is at most this, however small its gap."""


def first_z(point: Point) -> Vector:
    """Return the bounds' multipliers for a cold start."""
    return np.minimum(_FIRST_Z, _MAX_FIRST_PRODUCT / point.gaps)


def centred_z(point: Point, mu: float) -> Vector:
    """Return the bounds' multipliers on the central path, where z·gap = μ."""
    return np.minimum(mu / point.gaps, _MAX_CENTRED_Z)


def kept_share(iterate: Iterate, mu: float) -> float:
    """Return the share of each gap, and of each z, that a step must leave.

    It is 1 − τ in Wächter and Biegler's fraction-to-the-boundary rule. It shrinks only as μ falls faster, so that the
    bound that blocks a step does not end up far from the central path.
    """
    fall = mu / iterate.mean_product if iterate.mean_product else 1.0
    return max(_MAX_KEPT * min(1.0, fall), _MIN_KEPT)


def mehrotra(iterate: Iterate, affine: Step) -> tuple[float, Vector]:
    """Return Mehrotra's μ, and his second-order correction of the products z·gap.

    His μ is the mean product, times the cube of the share of it that the `affine` step (the one for μ = 0) would
    leave. The correction is Δgap·Δz for the part of that step that stays within the bounds.
    """
    # The affine step changes each gap by the share `shares`, and its z by the share −1 − shares.
    shares = affine.shares
    primal_alpha = fraction_to_boundary(shares)
    dual_alpha = 1 / max(1.0, 1 + shares.item(shares.argmax()))

    # `sum_after` is the sum of (gap + primal_alpha·Δgap)(z + dual_alpha·Δz), multiplied out.
    products = iterate.products
    change = products * shares
    sum_before = iterate.mean_product * products.size
    linear = dot(products, shares)
    quadratic = linear + dot(change, shares)
    sum_after = (
        (1 - dual_alpha) * sum_before + (primal_alpha - dual_alpha) * linear - primal_alpha * dual_alpha * quadratic
    )

    share_left = sum_after / sum_before if sum_before else sum_after
    mu = iterate.mean_product * min(1.0, share_left) ** 3
    correction = -primal_alpha * dual_alpha * (change + change * shares)
    return mu, correction


def least_mu(iterate: Iterate, mu: float, *, convex: bool) -> float:
    """Return the least μ of this iteration, after one that had `mu`.

    Mehrotra's rule looks only at the products z·gap. On a fine mesh it would drop μ by orders of magnitude while x is
    still far from the solution, and the bounds would then block every step.
    """
    mean = iterate.mean_product
    least = _FAST_FALL * mean * min(1.0, mean * iterate.z.size / _FAR)
    return least if convex else max(least, _SLOW_FALL * mu)


def least_cautious_mu(iterate: Iterate, mu: float, *, optimizing: bool) -> float:
    """Return the least μ of a cautious iteration, in which μ waits for its barrier problem to be solved.

    The residuals count relative to the multipliers and to the slacks.
    """
    point = iterate.point
    error = iterate.dual_error / max(1.0, max_norm(iterate.y), max_norm(iterate.z))
    if optimizing and point.theta > error:
        slacks = point.w[iterate.g.size :]
        primal_error = max_norm(point.r / np.maximum(1.0, np.abs(slacks)))
        error = max(error, primal_error)

    least = min(mu, _SHARE_OF_RESIDUAL * error * math.sqrt(min(1.0, error)))
    return max(least, _SLOW_FALL * mu) if optimizing else least
