"""Steps that lower the quadratic model gᵀd + ½dᵀBd and stay within the bounds.

The bounds are given as limits on the step: below ≤ d ≤ above, with below = lower − x and above = upper − x.
"""

import numpy as np

from alm_bench.arrays import Mask, Vector, clip, norm
from alm_bench.inner.newton_system import System

_MAX_SHIFTS = 80
"""The number of shifts to try before a step falls back on steepest descent."""
_MAX_ACTIVE_SET_CHANGES = 12
"""How often one step may be solved for again, with more variables held at their bounds."""
_PAST_ROUNDING = 1 + 1e-12
"""A step to a bound is lengthened by this factor and then projected, so that it ends exactly on the bound."""
_BISECTIONS = 8
"""How often the interval around the least eigenvalue is halved before inverse iteration."""
_INVERSE_ITERATIONS = 10
"""The number of solves that turn a random vector into a direction of negative curvature."""


def free_variables(gradient: Vector, below: Vector, above: Vector) -> Mask:
    """Return the variables that the gradient does not press against a bound. The others are the active set."""
    held_at_lower = (below >= 0) & (gradient >= 0)
    held_at_upper = (above <= 0) & (gradient <= 0)
    return ~(held_at_lower | held_at_upper)


def shifted_step(system: System, gradient: Vector, free: Mask, radius: float) -> tuple[Vector, float]:
    """Return a descent step d with ‖d‖ ≤ radius, and the shift σ ≥ 0 for which (B + σI)d = −g.

    The shift is zero, which gives Newton's step, if B is positive definite and that step is short enough. Otherwise
    the shift is raised until both hold, which gives Levenberg's step.
    """
    steepest_descent_shift = norm(gradient[free]) / radius  # with B = 0, this gives a step as long as the radius
    shift = 0.0
    for attempt in range(_MAX_SHIFTS):
        if system.factor(free, shift):
            step = system.solve(-gradient)
            length = norm(step)
            if length <= radius and step @ gradient < 0:
                return step, shift
            if radius < length < np.inf:
                # Take one Newton step on the secular equation 1/‖d(σ)‖ = 2/radius (Moré and Sorensen).
                direction = step / length
                inverse_curvature = float(direction @ system.solve(direction))
                if inverse_curvature > 0:
                    shift += (2 * length / radius - 1) / inverse_curvature
                    continue
        shift = max(shift * (4 + attempt), 1e-2 * steepest_descent_shift, 1e-300)
    return -(gradient * free) / max(shift, steepest_descent_shift), shift


def within_bounds(
    system: System, gradient: Vector, step: Vector, *, free: Mask, shift: float, below: Vector, above: Vector
) -> Vector:
    """Bend a step that leaves the box: hold the variables that cross a bound at that bound, and solve again.

    Of the steps in the box that are met on the way, the one with the least model value is returned. Projection alone
    would spoil the step, because a penalty couples the variables tightly.
    """
    best = clip(step, below, above)
    crossing = best != step
    if not crossing.any():
        return step
    best_value = _model_value(system, gradient, best)

    for _ in range(_MAX_ACTIVE_SET_CHANGES):
        # Variables that are already on their bound are held first: the step that is left can be followed some way.
        blocked = crossing & (np.where(step > 0, above, below) == 0)
        if blocked.any():
            free = free & ~blocked
        else:
            free = free & ~crossing
            to_boundary = longest_multiple(step, below, above) * step
            truncated = clip(to_boundary * _PAST_ROUNDING, below, above)
            value = _model_value(system, gradient, truncated)
            if value < best_value:
                best = truncated
                best_value = value

        # Minimise the model in the subspace of the variables that are still free.
        held_part = np.where(free, 0.0, clip(step, below, above))
        if not system.factor(free, shift):
            break
        step = held_part + system.solve(-gradient - system.times(held_part))

        projected = clip(step, below, above)
        value = _model_value(system, gradient, projected)
        if value < best_value:
            best = projected
            best_value = value
        crossing = projected != step
        if not crossing.any():
            break

    if best_value < np.inf:
        return best
    steepest_descent = -gradient * (norm(step) / norm(gradient))
    return clip(steepest_descent, below, above)


def _model_value(system: System, gradient: Vector, step: Vector) -> float:
    """Return the value of the quadratic model, or infinity if the step is not a descent direction."""
    slope = gradient @ step
    if slope < 0:
        return float(slope + step @ system.times(step) / 2)
    return np.inf


def longest_multiple(step: Vector, below: Vector, above: Vector) -> float:
    """Return the largest α with below ≤ α·step ≤ above."""
    moving = step != 0
    room = np.where(step > 0, above, below)
    return float((room[moving] / step[moving]).min(initial=np.inf))


def negative_curvature(system: System, free: Mask, threshold: float) -> Vector | None:
    """Return a unit direction of negative curvature, or None if B has no eigenvalue below −threshold."""
    if not free.any() or system.factor(free, threshold):
        return None

    # Bracket the least shift that makes B positive definite, which is minus its least eigenvalue.
    low = threshold
    high = 4 * threshold
    while not system.factor(free, high):
        low = high
        high = 4 * high
        if high > 1e300:
            return None
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if system.factor(free, middle):
            high = middle
        else:
            low = middle

    # Inverse iteration with that shift converges to the eigenvector.
    system.factor(free, high)
    direction = np.random.default_rng(0).standard_normal(free.size)
    for _ in range(_INVERSE_ITERATIONS):
        direction = system.solve(direction)
        direction /= norm(direction)
    curvature = direction @ system.times(direction)
    return direction if curvature < 0 else None


def moved(x: Vector, step: Vector, lower: Vector, upper: Vector) -> Vector:
    """Return x + step, projected onto the box. It lies exactly on each bound that the step reaches."""
    point = clip(x + step, lower, upper)
    point = np.where(step >= upper - x, upper, point)
    return np.where(step <= lower - x, lower, point)
