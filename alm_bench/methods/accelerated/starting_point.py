"""Where an interior method can begin: a start inside its bounds at which derivatives exist, and first multipliers."""

import math

import numpy as np
from numpy.random import default_rng

from alm_bench.arrays import Matrix, Vector, clip, entries, max_norm, row_norms, scale_columns
from alm_bench.factorizations.augmented_system import Augmented
from alm_bench.methods.accelerated.iterate import Iterate
from alm_bench.methods.accelerated.newton_system import NewtonSystem
from alm_bench.methods.accelerated.options import Options
from alm_bench.methods.accelerated.scaling import first_units, units_of
from alm_bench.methods.accelerated.slack_form import Point, SlackForm
from alm_bench.model.task import Task

_PERTURBATIONS = (1e-3, 1e-2, 1e-1)
"""How far, relative to its size, a start moves to get away from a kink or an infinite slope."""
_GENTLE_PUSH = 1e-3
"""If the functions are undefined at a pushed start, the next push is this times the square of the first."""
_BEYOND_DISTANCE = 3.0
"""A unit from the distance to the limits is this multiple of it, since the steepest slope gives only a lower bound."""
_PROBE = 0.1
"""The rows are tested for linearity at a point that lies about this share of the larger units away."""
_LINEAR = 1e-9
"""Linear rows miss their predicted change by at most this share, which allows for rounding."""
_MAX_FIRST_Y = 1e3
"""Least-squares multipliers beyond this come from nearly dependent rows, and zero is the better guess."""
_FIT_REGULARISATION = 1e-8
"""The σ of the system that gives the least-squares multipliers, which keeps it regular if rows are dependent."""


def cold_start(task: Task, options: Options) -> tuple[Vector | None, Vector]:
    """Return the first point of a cold start, or None as `interior_start` does, and the units of the variables."""
    x0 = task.cold_start
    if not options.scale:
        units = np.ones(task.n)
        return interior_start(task, x0, options.push, units), units

    # A start may be small by chance, and still be right. So a push does not move it by more than its own size.
    units = first_units(task, x0)
    x = interior_start(task, x0, options.push, first_units(task, x0, allow_for_chance=False))
    if x is None:
        return None, units

    larger = units_for_distant_limits(task, x0, x, units)
    if np.array_equal(larger, units):
        return x, units
    return interior_start(task, x0, options.push, larger), larger


def interior_start(task: Task, x: Vector, push: float, units: Vector) -> Vector | None:
    """Return a point near x that lies inside the bounds, and at which the functions and their derivatives are defined.

    Return None if f or c is undefined just inside the bounds, or if no point nearby has derivatives.
    """
    inside = _pushed_inside(task, x, push, units)
    if not _has_values(task, inside):
        # The push may be to blame.
        inside = _pushed_inside(task, x, push * push * _GENTLE_PUSH, units)
        if not _has_values(task, inside):
            return None
    if _has_derivatives(task, inside):
        return inside

    for radius in _PERTURBATIONS:
        nearby = perturbed(task, inside, radius, units, least=0.0)
        nearby = _pushed_inside(task, nearby, push, units)
        if _has_values(task, nearby) and _has_derivatives(task, nearby):
            return nearby
    return None


def units_for_distant_limits(task: Task, x0: Vector, x: Vector, units: Vector) -> Vector:
    """Return larger units for the variables whose start x0 says nothing, if linear rows are violated by far at x.

    From near its bounds an interior method takes many tiny steps to such limits. Larger units push the start deep
    inside, as Mehrotra does for linear programs. Where the rows are not linear, their slopes tell no distance.
    """
    is_movable = task.xl < task.xu
    says_nothing = is_movable & ((x0 == 0) | (x0 == task.xl) | (x0 == task.xu))
    if task.m == 0 or not says_nothing.any():
        return units

    _, c = task.values(x)
    _, jacobian = task.gradients(x)
    slopes = row_norms(scale_columns(jacobian, is_movable.astype(float)))
    violations = np.abs(c - clip(c, task.cl, task.cu))
    distance = max_norm(np.where(slopes > 0, violations / slopes, 0.0))
    sizes = np.minimum(_BEYOND_DISTANCE * distance, task.xu - task.xl)
    larger = np.where(says_nothing & (sizes > 1), np.maximum(units, units_of(sizes)), units)
    if np.array_equal(larger, units):
        return units

    probe = perturbed(task, _pushed_inside(task, x0, _PROBE, larger), _PROBE, larger, least=0.0)
    f, c_at_probe = task.values(probe)
    predicted = jacobian @ (probe - x)
    is_linear = max_norm(c_at_probe - c - predicted) <= _LINEAR * max_norm(predicted)
    return larger if is_linear and math.isfinite(f) else units


def perturbed(task: Task, x: Vector, radius: float, units: Vector, least: float = -1.0) -> Vector:
    """Return a seeded random point near x, within the bounds.

    Each entry moves by between `least` and 1 times `radius` of its size, which is at least its unit.
    """
    noise = default_rng(0).uniform(least, 1.0, x.size)
    sizes = np.maximum(units, np.abs(x))
    return clip(x + radius * sizes * noise, task.xl, task.xu)


def first_iterate(form: SlackForm, augmented: Augmented, point: Point, z: Vector) -> tuple[Iterate, Matrix | None]:
    """Return the first iterate of an optimality phase, and the Hessian there if it had to be evaluated.

    y is the least-squares estimate, as with Wächter and Biegler. On a sparse problem that fit repays its factorisation
    only if the first Hessian would be zero without it, and otherwise y is zero.
    """
    g, J = form.gradients(point.x)
    y = np.zeros(form.m)
    hessian = form.hessian(point.x, y) if form.task.sparse else np.zeros((form.n, form.n))
    hessian_is_zero = not entries(hessian).any()
    if hessian_is_zero and form.m:
        augmented.load(hessian, J)
        y = _least_squares_y(NewtonSystem(form, augmented), point, g, z)

    # Each z is raised until it balances the slope towards its bound.
    slopes = form.bound_sign * form.lagrangian_gradient(g, J, y)[form.bound_index]
    z = np.maximum(z, slopes)

    iterate = Iterate.at(form, point, y, z, (g, J))
    if hessian_is_zero:
        return iterate, None
    return iterate, hessian


def _least_squares_y(system: NewtonSystem, point: Point, g: Vector, z: Vector) -> Vector:
    """Return the y with the least dual residual, or zero if that is huge. The system holds J and a Hessian of zero."""
    form = system.form
    zeros = np.zeros(form.m)
    if not system.factor(form.fixed_curvature + 1.0, point, sigma=_FIT_REGULARISATION, delta=0.0):
        return zeros
    dual_residual = np.concatenate([g, zeros]) - form.per_variable(form.bound_sign * z)
    y = system.solve(dual_residual, zeros).y
    return y if max_norm(y) < _MAX_FIRST_Y else zeros


def _pushed_inside(task: Task, x: Vector, push: float, units: Vector) -> Vector:
    """Return x moved inside each bound by the share `push` of the bound's size, or of the room if that is less.

    This is the rule of Wächter and Biegler's section 3.6, with the variable's unit in place of their 1.
    """
    widest_margin = push * (task.xu - task.xl)
    lowest = task.xl + np.minimum(push * np.maximum(units, np.abs(task.xl)), widest_margin)
    highest = task.xu - np.minimum(push * np.maximum(units, np.abs(task.xu)), widest_margin)
    return np.fmin(np.fmax(x, lowest), highest)  # an infinite bound has given NaN, which these ignore


def _has_values(task: Task, x: Vector) -> bool:
    f, c = task.values(x)
    return math.isfinite(f + c.sum())


def _has_derivatives(task: Task, x: Vector) -> bool:
    gradient, jacobian = task.gradients(x)
    return math.isfinite(gradient.sum() + entries(jacobian).sum())
