"""The rules for the barrier parameter μ and the bounds' multipliers z."""

import math

import numpy as np

from alm_bench.arrays import Vector, along, dot, max_norm
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.newton_system import Step, fraction_to_boundary
from alm_bench.methods.accelerated.slack_form import Point

_SHARE_OF_RESIDUAL, _CAUTIOUS_SHARE = 3e-4, 0.1
"""μ does not fall below this share of the residual. With the second, it waits for its barrier problem to be solved."""
_NONCONVEX_FALL = 0.3
"""Where the barrier problem is not convex, no solution is near, and a quicker fall would jam x at its bounds."""
_MAX_KEPT, _MIN_KEPT = 0.01, 1e-12
_FIRST_Z, _MAX_FIRST_PRODUCT, _MAX_CENTRED_Z = 0.3, 3.0, 1e3


def first_z(p: Point) -> Vector:
    """Smaller at a far bound, which would otherwise make μ huge."""
    return np.minimum(_FIRST_Z, _MAX_FIRST_PRODUCT / p.gaps)


def centred_z(p: Point, mu: float) -> Vector:
    """On the central path, where z·gap = μ."""
    return np.minimum(mu / p.gaps, _MAX_CENTRED_Z)


def kept_share(mu: float) -> float:
    """The share of each gap, and of each z, that a step must leave: 1 − τ in the fraction-to-the-boundary rule."""
    return min(_MAX_KEPT, max(mu, _MIN_KEPT))


def mehrotra(now: Iterate, affine: Step) -> tuple[float, Vector]:
    """Mehrotra's μ, from how far the step for μ = 0 gets, and his second-order correction of z·gap."""
    products, shares = now.products, affine.shares  # that step changes z by the share −1 − shares
    primal, dual = fraction_to_boundary(shares), 1 / max(1.0, 1 + shares.item(shares.argmax()))
    change, before = products * shares, dot(now.z, now.p.gaps)
    linear = dot(products, shares)
    # the sum of (gap + primal·Δgap)(z + dual·Δz), multiplied out
    after = (1 - dual) * before + (primal - dual) * linear - primal * dual * (linear + dot(change, shares))
    correction = -primal * dual * (change + change * shares)
    return before / products.size * min(1.0, after / (before or 1.0)) ** 3, correction


def least_mu(now: Iterate, mu: float, cautious: bool, convex: bool, optimizing: bool) -> float:
    """How far μ may fall in this iteration. Residuals count relative to the multipliers and to the slacks."""
    error = now.dual / max(1.0, max_norm(now.y), max_norm(now.z))
    if optimizing and now.p.theta > error:
        error = max(error, max_norm(now.p.r / np.maximum(1.0, np.abs(now.p.w[now.g.size :]))))
    floor = (_CAUTIOUS_SHARE if cautious else _SHARE_OF_RESIDUAL) * error * math.sqrt(min(1.0, error))
    return max(min(mu, floor), _NONCONVEX_FALL * mu if optimizing and (cautious or not convex) else 0.0)


def next_z(now: Iterate, step: Step, targets: Vector | float, mu: float) -> Vector:
    """Newton's step towards z·gap = targets, with a length of its own."""
    shares = (targets - now.products) / now.products - step.shares
    return along(now.z, fraction_to_boundary(shares, kept_share(mu)), now.z * shares)
