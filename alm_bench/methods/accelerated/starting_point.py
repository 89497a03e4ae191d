"""Moves a start to where an interior method can begin: inside its bounds, and where the derivatives exist."""

import math

import numpy as np
from numpy.random import default_rng

from alm_bench.arrays import Vector, clip, entries
from alm_bench.model.task import Task

_PERTURBATIONS = (1e-3, 1e-2, 1e-1)
"""How far, relative to its size, a start moves to get away from a kink or an infinite slope."""


def _pushed_inside(v: Vector, lower: Vector, upper: Vector, push: float, units: Vector) -> Vector:
    width = push * (upper - lower)
    low = lower + np.minimum(push * np.maximum(units, np.abs(lower)), width)
    high = upper - np.minimum(push * np.maximum(units, np.abs(upper)), width)
    return np.fmin(np.fmax(v, low), high)  # an infinite limit has given NaN, which these ignore


def perturbed(task: Task, x: Vector, radius: float, units: Vector | float, least: float = -1.0) -> Vector:
    """A seeded point near x. Each entry moves by between `least` and 1 times `radius` of its size."""
    noise = default_rng(0).uniform(least, 1.0, x.size)
    return clip(x + radius * np.maximum(units, np.abs(x)) * noise, task.xl, task.xu)


def interior_start(task: Task, x: Vector, push: float, units: Vector) -> Vector | None:
    """None if f or c is undefined there, or if no point nearby has derivatives."""
    inside = _pushed_inside(x, task.xl, task.xu, push, units)
    if not _has_values(task, inside):
        inside = _pushed_inside(x, task.xl, task.xu, push * push * _PERTURBATIONS[0], units)  # the push may be to blame
        if not _has_values(task, inside):
            return None
    if _has_derivatives(task, inside):
        return inside
    for radius in _PERTURBATIONS:
        near = _pushed_inside(perturbed(task, inside, radius, units, least=0.0), task.xl, task.xu, push, units)
        if _has_values(task, near) and _has_derivatives(task, near):
            return near
    return None


def _has_values(task: Task, x: Vector) -> bool:
    f, c = task.values(x)
    return math.isfinite(f + c.sum())


def _has_derivatives(task: Task, x: Vector) -> bool:
    gradient, jacobian = task.gradients(x)
    return math.isfinite(gradient.sum() + entries(jacobian).sum())
