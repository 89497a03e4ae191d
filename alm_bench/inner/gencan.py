"""GENCAN: Birgin and Martínez, Comput. Optim. Appl. 23, 101–125 (2002), with the constants of ALGENCAN 3.1.1.

A face of the box is the set of points that have the same variables on the same bounds. The other variables are free.
Each iteration compares the internal gradient, which is the free variables' part of the projected gradient, with the
whole of it:

- If that part is large, the iteration stays in the face. It finds a truncated Newton direction by conjugate gradients,
  and searches along it by backtracking or extrapolation, which may put more variables on their bounds.
- Otherwise it leaves the face by a spectral projected gradient step.

The method needs only products with the Hessian, and factorises nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import EPSILON, Mask, Vector, clip, max_norm, norm
from alm_bench.inner.conjugate_gradients import FaceSystem, safeguarded, secant_preconditioner
from alm_bench.inner.interface import Outcome, Progress, Request, lost_in_rounding
from alm_bench.inner.steps import longest_multiple, moved

_ETA = 0.1
"""A face is left once the internal gradient is at most this share of the projected gradient."""
_GAMMA = 1e-4
"""The share of the predicted decrease that a step must achieve, in Armijo's condition."""
_BETA = 0.5
"""A step is extrapolated if more than this share of the first slope remains at its end."""
_SIGMA1 = 0.1
"""An interpolated step length below this share of the last one is refused, and the last one is halved."""
_SIGMA2 = 0.9
"""An interpolated step length above this share of the last one is refused in the same way."""
_FIRST_FORCING = 0.1
"""The forcing term, or relative residual asked of conjugate gradients, at the start."""
_LAST_FORCING = 1e-8
"""The forcing term near a solution."""
_LAST_FORCING_AT = 1e-4
"""The size of the projected gradient at which the forcing term reaches `_LAST_FORCING`."""
_FIRST_RADIUS = 100.0
"""The trust radius of conjugate gradients in the first iteration, relative to the size of x."""
_MIN_RADIUS = 1e4
"""The least trust radius in later iterations."""
_ON_BOUND = EPSILON ** (2 / 3)
"""A variable counts as on its bound within this relative distance."""
_NEGLIGIBLE_RISE = EPSILON ** (2 / 3)
"""A step to the boundary is accepted even if the value rises by this share."""
_PAST_ROUNDING = 1 + 4 * EPSILON
"""A step to a bound is lengthened by this factor and then projected, so that it ends exactly on the bound."""
_MAX_TRIALS = 100
"""The most step lengths that backtracking or extrapolation tries."""


class _Point(NamedTuple):
    """A point with its value and its gradient."""

    x: Vector
    value: float
    gradient: Vector


def gencan(request: Request) -> Outcome:
    """Minimise with products of the Hessian and vectors."""
    objective = request.objective
    point = _Point(request.start, objective.value(request.start), objective.gradient(request.start))
    first_stationarity = request.stationarity(point.x, point.gradient)
    progress = Progress(patience=4)
    face = np.zeros(point.x.size, dtype=bool)  # a face is known by its free variables
    failed_in_face = False

    for k in range(request.iterations):
        x, value, gradient = point
        below = request.lower - x
        above = request.upper - x
        projected_gradient = clip(-gradient, below, above)
        stationarity = max_norm(projected_gradient)
        if stationarity <= request.tolerance:
            return Outcome(x, "converged", k)
        if not math.isfinite(value + stationarity):
            return Outcome(x, "stalled", k)
        progress.record(value, stationarity)
        if progress.has_stalled():
            return Outcome(x, "stalled", k)

        previous_face = face
        face = np.minimum(-below, above) > _ON_BOUND * np.maximum(1.0, np.abs(x))
        leaves_face = failed_in_face or _internal_gradient_is_small(projected_gradient, face, stationarity)
        if k == 0 or not leaves_face:
            curvature = objective.curvature(x)
        if k == 0:  # no step s has yet shown a change y of the gradient, so the Hessian supplies a pair
            s = projected_gradient
            y = curvature.product()(s)

        if leaves_face:
            accepted = _spectral_projected_gradient_step(request, point, s, y, stationarity)
            if accepted is None:
                return Outcome(x, "stalled", k)
        else:
            radius = _trust_radius(k, x, s)
            system = FaceSystem(curvature.product(face), gradient[face], below[face], above[face], radius)
            diagonal = request.penalty_diagonal(x) if request.penalty_diagonal else curvature.penalty_diagonal()
            precondition = secant_preconditioner(diagonal, face, s, y, same_face=np.array_equal(face, previous_face))
            forcing = _forcing_term(first_stationarity, stationarity)
            step = np.zeros(x.size)
            step[face] = system.truncated_step(precondition, forcing, request.out_of_time)
            accepted = _search_in_face(request, point, step, max_alpha=longest_multiple(step, below, above))

        failed_in_face = accepted is None
        if accepted is not None:
            s = accepted.x - x
            y = accepted.gradient - gradient
            point = accepted
        if request.diverged(point.x, point.value):
            return Outcome(point.x, "diverged", k + 1)
        if request.interrupt(point.x, point.gradient):
            return Outcome(point.x, "interrupted", k + 1)

    has_converged = request.stationarity(point.x, point.gradient) <= request.tolerance
    return Outcome(point.x, "converged" if has_converged else "limit", request.iterations)


def _internal_gradient_is_small(projected_gradient: Vector, face: Mask, stationarity: float) -> bool:
    """Return whether the free variables' part of the projected gradient is small, in the 2-norm or the ∞-norm."""
    internal_gradient = projected_gradient[face]
    if norm(internal_gradient) <= _ETA * norm(projected_gradient):
        return True
    return max_norm(internal_gradient) <= _ETA * stationarity


def _trust_radius(k: int, x: Vector, last_step: Vector) -> float:
    """Return the limit on ‖d‖∞ for the truncated Newton direction of iteration k."""
    if k == 0:
        return _FIRST_RADIUS * max(1.0, max_norm(x))
    return max(_MIN_RADIUS, 10 * max_norm(last_step))


def _forcing_term(first_stationarity: float, stationarity: float) -> float:
    """Return the relative residual to ask of conjugate gradients.

    It goes from `_FIRST_FORCING` to `_LAST_FORCING`, and its logarithm is linear in that of the projected gradient.
    """
    way_gone = math.log(stationarity / first_stationarity)
    whole_way = math.log(_LAST_FORCING_AT / first_stationarity)
    if whole_way == 0:
        whole_way = 1.0
    share = min(max(way_gone / whole_way, 0.0), 1.0)
    return _FIRST_FORCING * (_LAST_FORCING / _FIRST_FORCING) ** share


def _spectral_projected_gradient_step(
    request: Request, point: _Point, s: Vector, y: Vector, stationarity: float
) -> _Point | None:
    """Backtrack along the projection of a gradient step whose length is Barzilai and Borwein's sᵀs / sᵀy."""
    sy = s @ y
    spectral = float(s @ s / sy) if sy > 0 else max(1.0, max_norm(point.x) / stationarity)
    step = clip(-safeguarded(spectral) * point.gradient, request.lower - point.x, request.upper - point.x)
    x, value = _try_step(request, point, step)
    return _backtrack(request, point, step, alpha=1.0, x=x, value=value)


def _search_in_face(request: Request, point: _Point, step: Vector, max_alpha: float) -> _Point | None:
    """Search along a truncated Newton direction, which meets the boundary of the face at the step length `max_alpha`.

    A step that leaves the box is projected onto it, or failing that cut off at the first bound. Return None if no
    point along the direction is better.
    """
    reaches_boundary = max_alpha <= 1
    x, value = _try_step(request, point, step)
    is_acceptable = value < point.value
    if is_acceptable and not reaches_boundary:
        is_acceptable = value <= point.value + _GAMMA * (point.gradient @ step)

    if is_acceptable:
        full_step = _with_gradient(request, x, value)
        if full_step is not None:
            return _extrapolate(request, point, step, max_alpha, full_step)
    elif reaches_boundary:
        x, value = _try_step(request, point, max_alpha * _PAST_ROUNDING * step)
        if value <= point.value + _NEGLIGIBLE_RISE * abs(point.value):
            on_boundary = _with_gradient(request, x, value)
            if on_boundary is not None:
                return on_boundary
        return _backtrack(request, point, step, alpha=max_alpha, x=x, value=value)
    return _backtrack(request, point, step, alpha=1.0, x=x, value=value)


def _extrapolate(request: Request, point: _Point, step: Vector, max_alpha: float, full_step: _Point) -> _Point:
    """Double a step for as long as the value falls, if the function is still steep at the end of the full step."""
    if full_step.gradient @ step >= _BETA * (point.gradient @ step):
        return full_step

    alpha = 1.0
    best_x = full_step.x
    best_value = full_step.value
    for _ in range(_MAX_TRIALS):
        would_cross_boundary = alpha < max_alpha < 2 * alpha
        alpha = max_alpha * _PAST_ROUNDING if would_cross_boundary else 2 * alpha
        x, value = _try_step(request, point, alpha * step)
        if not -math.inf < value < best_value:
            break
        best_x = x
        best_value = value
        if request.diverged(best_x, best_value):
            break

    if best_x is full_step.x:
        return full_step
    extrapolated = _with_gradient(request, best_x, best_value)
    return full_step if extrapolated is None else extrapolated


def _backtrack(
    request: Request, point: _Point, step: Vector, *, alpha: float, x: Vector, value: float
) -> _Point | None:
    """Shorten a step until Armijo's condition holds. Return None if it never does.

    The search begins at the step length `alpha`, which is known to lead to `x` and `value`.
    """
    slope = float(point.gradient @ step)
    if not slope < 0:
        return None

    for _ in range(_MAX_TRIALS):
        if np.array_equal(x, point.x):
            return None
        is_lost = lost_in_rounding(point.value, value, alpha * slope)
        if is_lost or value <= point.value + _GAMMA * alpha * slope:
            trial = _with_gradient(request, x, value)
            if trial is not None:
                # Where values cannot judge the step, slopes do. For a quadratic, this test is Armijo's.
                overshoots = is_lost and trial.gradient @ step > -(1 - 2 * _GAMMA) * slope
                if not overshoots:
                    return trial

        # Go to the minimiser of the interpolating quadratic if it is within the safeguards, and otherwise halve.
        above_tangent = value - point.value - alpha * slope
        share = -alpha * slope / (2 * above_tangent) if above_tangent > 0 else 0.0
        alpha *= share if _SIGMA1 <= share <= _SIGMA2 else 0.5
        x, value = _try_step(request, point, alpha * step)
    return None


def _try_step(request: Request, point: _Point, step: Vector) -> tuple[Vector, float]:
    """Return the projection of x + step onto the box, and the value there."""
    x = moved(point.x, step, request.lower, request.upper)
    return x, request.objective.value(x)


def _with_gradient(request: Request, x: Vector, value: float) -> _Point | None:
    """Evaluate the gradient at x, and return the point with it. Return None if the gradient is not finite."""
    gradient = request.objective.gradient(x)
    if not np.isfinite(gradient).all():
        return None
    return _Point(x, value, gradient)
