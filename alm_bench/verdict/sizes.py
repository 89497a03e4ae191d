"""The sizes of a problem's variables, rows and objective, and the measures of a point that are free of units."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import (
    Mask,
    Matrix,
    Vector,
    clip,
    column_norms,
    max_norm,
    norm,
    row_norms,
    scale_columns,
    scale_rows,
    with_entries,
)
from alm_bench.model.evaluator import Evaluator
from alm_bench.verdict.kkt import Linearization
from alm_bench.verdict.multipliers import fit_at_distances

ROUNDING = 1e-14
"""The share of a row's size that rounding may explain: the error of a sum of some dozens of terms."""
_SHRUNK = 0.1
"""A variable below this share of its start may be tending to zero."""
_MARGIN = 1e-5
"""A lower bound below this may only stand for "above zero"."""
_LAST_DIGITS = 1e-12
"""No size is below this share of the numbers that it is computed from, since a thousandth of it is rounding."""


def finite(vector: Vector) -> Vector:
    """The magnitudes, with 0 for what is undefined and so tells nothing of a size."""
    sizes = np.abs(vector)
    return sizes if math.isfinite(norm(sizes.ravel())) else np.where(np.isfinite(sizes), sizes, 0.0)


def _absolute(matrix: Matrix) -> Matrix:
    return finite(matrix) if isinstance(matrix, np.ndarray) else with_entries(matrix, finite(matrix.data))


def _share(part: Vector, whole: Vector | float) -> Vector:
    """part / whole, where nothing is no share of anything. It is finite, so that it can be stored."""
    return np.fmin(np.divide(part, whole, out=np.zeros(part.size), where=part != 0), 1e290)


def without_margins(x0: Vector, lower: Vector) -> Vector:
    """The start, with zero where it lies on a lower bound just above zero, such as keeps a logarithm defined."""
    return np.where((x0 == lower) & (np.abs(x0) <= _MARGIN), 0.0, x0)


def start_sizes(x: Vector, x0: Vector) -> Vector:
    """The larger of |x| and |x₀|. A start of zero, or next to it, counts as 1."""
    return np.maximum(np.abs(x), np.where(np.abs(x0) <= 1e-30, 1.0, np.abs(x0)))


def _largest_terms(jacobian: Matrix, variables: Vector) -> Vector:
    return finite(row_norms(scale_columns(jacobian, variables)))


def row_sizes(point: Linearization, variables: Vector) -> Vector:
    """For each constraint and bound, the larger of its value and its largest first-order term."""
    return np.maximum(np.append(_largest_terms(point.jacobian, variables), variables), finite(point.values))


def _least_moves(jacobian: Matrix, changes: Vector) -> Vector:
    """For each variable, the least move that changes a row by its entry of `changes`. An entry of 0 does not count."""
    return 1 / column_norms(scale_rows(jacobian, finite(1 / changes)))


class Gap(NamedTuple):
    """What f may still gain, for one choice of multipliers."""

    terms: Vector
    """The share of F that each variable may still gain, then the share that each limit holds back or gave."""
    variation: float
    """D, by how much f changes when the variables move by their sizes."""
    whole: float
    """F."""
    moves: Vector
    """How far each variable was taken to move."""

    @property
    def total(self) -> float:
        """The largest term. Among thousands each is small, so from 100 alike terms on their sum counts too."""
        return max(max_norm(self.terms), float(self.terms.sum()) / 100)


@dataclass(frozen=True)
class Relative:
    """A point, with the sizes s of its variables and R of its rows, and the progress of f on the way to it."""

    point: Linearization
    variables: Vector
    rows: Vector
    progress: float
    hessian: Callable[[Vector], Matrix]
    """Of the Lagrangian, for these multipliers of the constraints."""

    @classmethod
    def of(cls, evaluator: Evaluator, point: Linearization) -> "Relative":
        """With |x| as the sizes. That costs no evaluation of f, but is too strict where a variable tends to zero."""
        s, known = np.abs(point.x), dict[bytes, Matrix]()

        def hessian(y: Vector) -> Matrix:
            if (key := y.tobytes()) not in known:
                known[key] = evaluator.hessian(point.x, y)
            return known[key]

        return cls(point, s, np.concatenate([_largest_terms(point.jacobian, s), s]), 0.0, hessian)

    def with_progress(self, evaluator: Evaluator, x0: Vector) -> "Relative":
        """With the progress from x0, and with larger sizes for the variables that tend to zero."""
        point, xl, xu = self.point, evaluator.xl, evaluator.xu
        x, m, s, box = point.x, point.m, self.variables, np.maximum(np.abs(xl), np.abs(xu))
        start = np.minimum(start_sizes(x, without_margins(x0, xl)), np.where(box > 0, box, 1.0))
        content = np.zeros(m, dtype=bool)
        if (shrunk := s < _SHRUNK * start).any():
            moves, content = self._probe_at_zero(evaluator, shrunk)
            s = np.where(shrunk, clip(moves, s, start), s)
        progress = abs(evaluator.values(clip(x0, x - s, x + s))[0] - point.objective)  # a far start would flatter
        least = np.where(content, 1.0, _LAST_DIGITS) * _largest_terms(point.jacobian, start)
        rows = np.concatenate([np.maximum(_largest_terms(point.jacobian, s), least), start])
        return replace(self, variables=s, rows=rows, progress=progress if math.isfinite(progress) else 0.0)

    def _probe_at_zero(self, evaluator: Evaluator, shrunk: Mask) -> tuple[Vector, Mask]:
        """Set the shrunk variables to zero, and see what the problem says of that.

        A row that keeps a term or a constant gives each of them a size, and so does a slope of f. Returns the least
        such size, which is infinite for a variable that tends to zero, and the rows that hold without them.
        """
        point, m, xl, xu = self.point, self.point.m, evaluator.xl, evaluator.xu
        zeroed = Linearization.at(evaluator, clip(point.x * ~shrunk, xl, xu))
        constants = finite(np.minimum(np.abs(zeroed.values - point.lower), np.abs(zeroed.values - point.upper))[:m])
        constants *= _SHRUNK * constants > 2 * _largest_terms(zeroed.jacobian, zeroed.x * shrunk)  # not a tiny bound's
        lasting = np.maximum(constants, _largest_terms(zeroed.jacobian, self.variables * ~shrunk))
        curvature = np.abs(self.hessian(np.zeros(m)).diagonal())
        newton = np.abs(clip(zeroed.x - zeroed.gradient / curvature, xl, xu) - zeroed.x)
        moves = np.fmin(_least_moves(point.jacobian, lasting), np.where(newton > 0, newton, np.inf))
        return moves, constants < 1e-3 * lasting

    @cached_property
    def violations(self) -> Vector:
        """For each constraint and bound."""
        excess = np.abs(self.point.excess)
        return _share(excess * (excess > ROUNDING * np.abs(self.point.values)), self.rows)

    def gap(self, multipliers: Vector) -> Gap:
        """A variable moves by its size, or further if Newton's step along it does, within its bounds and its rows."""
        point, s, m = self.point, self.variables, self.point.m
        hessian, f = self.hessian(multipliers[:m]), abs(point.objective)
        curvature, coupling = np.abs(hessian.diagonal()), _absolute(hessian) @ s
        variation = max(self.progress, max_norm(finite(point.gradient * s)), max_norm(coupling * s))
        whole = max(min(variation, max(1.0, f)), _LAST_DIGITS * f)

        residual = point.residuals(multipliers)[0]
        newton = np.abs(residual) / np.where(curvature == 0, coupling / s, curvature)  # in x·y, the size of y counts
        to_bound = np.abs(point.x - np.where(residual > 0, point.lower[m:], point.upper[m:]))
        in_rows = _least_moves(point.jacobian, np.maximum(self.rows, finite(np.minimum(*point.slacks)))[:m])
        moves = np.maximum(s, finite(np.minimum(newton, np.minimum(to_bound, in_rows))))

        distance = np.abs(point.values - np.where(multipliers > 0, point.upper, point.lower))
        gains = np.concatenate([np.abs(residual) * moves, np.abs(multipliers) * finite(distance)])
        return Gap(_share(gains, whole), variation, whole, moves)

    def with_bound_multipliers(self, y: Vector) -> Vector:
        """(y, z), where z takes up what is left of ∇f + Jᵀy at the bounds that are near for the variable's size."""
        point, m = self.point, self.point.m
        z = -(point.gradient + point.transposed @ y)
        distance = np.abs(point.x - np.where(z > 0, point.upper[m:], point.lower[m:]))
        return np.concatenate([y, z * (distance <= self.variables)])

    def fit_multipliers(self) -> Vector:
        """The (y, z) with the least sum of squared gaps."""
        point, gradient = self.point, self.point.gradient * self.variables
        whole, rows = float(np.abs(gradient).max()) or 1.0, np.append(self.rows[: point.m], self.variables)
        rows[rows == 0] = 1.0
        jacobian = scale_rows(scale_columns(point.jacobian, self.variables), 1 / rows[: point.m])
        below, above = (np.abs(point.values - limit) / rows for limit in (point.lower, point.upper))
        return fit_at_distances(gradient / whole, jacobian, below, above, point.lower == point.upper) * whole / rows
