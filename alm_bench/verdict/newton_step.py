"""Newton's step from a point that passes the four tests. In an ill-conditioned problem it may still lead far away.

Each check wants evidence from the problem's own functions before it objects.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lstsq

from alm_bench.arrays import Vector, clip, dense, max_norm
from alm_bench.model.evaluator import Evaluator
from alm_bench.verdict.curvature import CURVATURE_UP_TO, normals_of, null_space
from alm_bench.verdict.sizes import ROUNDING, Gap, Relative

_FAR, _NEAR = 0.03, 1e-4
"""Shares of a variable's size. A step of the one leads elsewhere, and with the other Newton's method has converged."""
_STEPS, _HALVINGS = 5, 12


class Move(NamedTuple):
    """The variable that moves furthest, and the value that the failed test takes."""

    variable: int
    measure: float


def onto_equalities(evaluator: Evaluator, relative: Relative) -> Move | None:
    """The shortest step that meets the equalities, if it is long. Its measure is its length."""
    point, s = relative.point, relative.variables
    equality = point.lower == point.upper
    shares = relative.violations * equality
    if s.size > CURVATURE_UP_TO or not shares.max() > 1e-9:
        return None
    rows = np.where(relative.rows > 0, relative.rows, 1.0)[equality]
    normals = normals_of(point, equality) * s / rows[:, None]
    step = lstsq(normals, -point.excess[equality] / rows, cond=1e-10, check_finite=False, lapack_driver="gelsy")[0]
    x, worst = clip(point.x + s * step, evaluator.xl, evaluator.xu), shares.argmax()
    if not (length := max_norm(step)) > _FAR or (np.abs(x - point.x) < np.abs(s * step) / 2 - _NEAR * s).any():
        return None  # it is short, or a bound is in its way
    left = np.append(evaluator.values(x)[1], x)[worst] - point.lower[worst]
    return Move(int(np.abs(step).argmax()), length) if abs(left) < abs(point.excess[worst]) / 100 else None


def along_a_valley(evaluator: Evaluator, relative: Relative, multipliers: Vector, gap: Gap, most: float) -> Move | None:
    """A long step along the active limits that gains more than the share `most` of |f|. Its measure is that share.

    A good fit has an f near zero, and a tiny gradient all along a valley. Its gap is then a small share of F, and only
    the length of Newton's step tells the floor of the valley from its lowest point.
    """
    point, s, m = relative.point, relative.variables, relative.point.m
    if s.size > CURVATURE_UP_TO or not ROUNDING * gap.whole < abs(point.objective) < 10 * gap.total * gap.whole / most:
        return None
    slacks = np.minimum(*point.slacks)
    active = (point.lower == point.upper) | (slacks <= most * np.append(np.full(m, -1.0), s))
    if ((slacks <= most * relative.rows) & ~active).any():  # a step would need to know whether that limit holds it
        return None
    if not len(tangents := null_space(normals_of(point, active) * s)):
        return None
    limits = np.where(active, np.where(point.slacks[0] <= point.slacks[1], point.lower, point.upper), 0.0)
    x, y, basis = np.where(active[m:], limits[m:], point.x), multipliers[:m] * active[:m], tangents * s

    def lagrangian(at: Vector) -> float:
        f, c = evaluator.values(at)
        inside = (active[:m] | ((evaluator.cl <= c) & (c <= evaluator.cu))).all()
        return f + float(y.dot(c - limits[:m])) if inside else np.nan

    values: list[float] = []
    for _ in range(_STEPS):  # the first steps may only find the valley's floor
        reduced = basis @ dense(evaluator.whole_hessian(x, y)) @ basis.T
        if not np.isfinite(reduced).all():
            return None
        (gradient, jacobian), (curvatures, axes) = evaluator.gradients(x), np.linalg.eigh(reduced)
        slopes = axes.T @ basis @ (gradient + jacobian.T @ y)
        step = -tangents.T @ axes @ (slopes / np.maximum(np.abs(curvatures), ROUNDING * gap.variation))
        if not (length := max_norm(step)) > _NEAR:
            return None
        values = values or [lagrangian(x)]
        trials = (clip(x + s * step / max(1.0, length) / 2**i, evaluator.xl, evaluator.xu) for i in range(_HALVINGS))
        if (lower := next((each for each in trials if lagrangian(each) < values[-1]), None)) is None:
            return None
        x = lower
        values.append(lagrangian(x))
        gain = (values[0] - values[-1]) / max(abs(point.objective), *map(abs, values))
        if length > 3 * _FAR and gain > most:
            return Move(int(np.abs(step).argmax()), gain)
    return None
