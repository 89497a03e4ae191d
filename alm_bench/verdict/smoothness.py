"""What noise and kinks mean for a point: the slopes that noise can hide, and the words for what is wrong."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import EPSILON, Mask, Vector, max_norm
from alm_bench.derivatives.differences.stencil import Stencil, typical_sizes
from alm_bench.derivatives.graph import GraphFunctions
from alm_bench.derivatives.roughness import Roughness
from alm_bench.errors import joined
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.problem import functions_of, may_be_rough
from alm_bench.verdict.kkt import Linearization
from alm_bench.verdict.sizes import ROUNDING, SMALL, finite, largest_terms

GUIDE = "docs/guides/remove-a-kink.md shows a smooth form"
"""The end of every message about a kink."""
_DEVIATIONS = 3.0
"""An error is taken to be at most this multiple of its estimate."""
_LEAST_SIZE = 1e-3
"""For measuring noise, a variable that has fallen below this share of its start keeps this share as its size."""
_LEVEL = 1e-6
"""The objective is level if no slope, over its variable's size, changes it by this share."""
_MOST_TRIED = 8
"""So many variables are tried, each for up to 16 calls, to find those along which a kink lies."""
_MOST_NAMED = 3
"""A message names at most this many of them."""
_JAX = 'in JAX, jax.config.update("jax_enable_x64", True) gives 64 bits'
"""The advice on single precision."""


class Plateau(NamedTuple):
    """What is to be said of a point at which the objective is flat."""

    words: str
    """The message, which is empty if the objective is not flat."""
    may_be_meant: bool = False
    """Whether the user may want any feasible point, and have given a constant as the objective."""


class Smoothness:
    """The noise and the kinks at a point that was reached from x0, in f and in the constraints with multipliers."""

    def __init__(self, evaluator: Evaluator, point: Linearization, y: Vector, x0: Vector) -> None:
        self._evaluator = evaluator
        self._point = point
        self._x0 = x0
        self._weights = np.abs(np.append(1.0, y))
        self._sizes = typical_sizes(point.x, x0)
        centre = np.append(point.objective, point.values[: point.m])
        self._stencil = Stencil.around(self._values, point.x, centre, evaluator.xl, evaluator.xu)

    def hidden_slopes(self, curvatures: Vector) -> Vector:
        """Return for each variable the slope of the Lagrangian that may be noise, or whose gain the noise hides.

        With the noise σ and the curvature h, Newton's step gains less than σ if the slope is below √(2σh). That is
        also the error of the best forward difference. Nothing is excused at a kink.
        """
        source = self._evaluator.callable_source
        if source is None or (self._is_noisy.any() and self._near_kink is not None):
            return np.zeros(curvatures.size)

        # The rounding of a value says nothing of a derivative that was supplied.
        noise = np.maximum(self._noise.noise, EPSILON * np.abs(self._stencil.centre))
        counts = source.differenced | self._is_noisy
        noise_of_lagrangian = _DEVIATIONS * (self._weights * counts) @ noise
        errors = slope_errors(self._evaluator, self._point.x, self._weights)
        return np.sqrt(2 * noise_of_lagrangian * finite(curvatures)) + _DEVIATIONS * errors

    @cached_property
    def kinked_row(self) -> int | None:
        """The first row of (f, c) that has a kink and matters at this point, or None."""
        if not may_be_rough(self._evaluator.problem):
            return None
        return _first(self._kinks.kinks & self._matters)

    def kink(self) -> str:
        """Return the words for the kink at this point, or "" if there is none."""
        return "" if self.kinked_row is None else self._words_for_kink(self.kinked_row)

    def trouble(self) -> str:
        """Return the words for the kink or the noise at this point, or "" if the functions seem smooth."""
        if self._near_kink is not None:
            return self._words_for_kink(self._near_kink)
        if self._evaluator.callable_source is None:
            return ""

        row = _first(self._is_noisy & self._matters)
        if row is None:
            return ""
        noise = f"noise of about {self._noise.noise[row]:.1g}"
        if self._kinks.is_single_precision(row):
            return f"{self._subject(row)} is computed in single precision, with {noise} ({_JAX})"
        return f"{self._subject(row)} has {noise}"

    def plateau(self) -> Plateau:
        """Tell whether the point lies where a Python objective is flat, as one that returns a penalty of 1e10 is."""
        point = self._point
        f = point.objective
        is_level = max_norm(point.gradient * self._sizes) < _LEVEL * abs(f)
        if self._evaluator.callable_source is None or not is_level:
            return Plateau("")

        if np.array_equal(point.x, self._x0):
            if not self._kinks.is_constant(0):
                return Plateau("")
            value = -f if self._evaluator.problem.maximize else f
            words = f"the objective is flat at the start, with the value {value:.6g} all around it"
            if point.m:
                return Plateau(words, may_be_meant=True)
            return Plateau(f"{words}; try a start at which it varies")

        # A true minimum curves, unless a constant in f hides that. Constraints could account for a better start.
        if point.m or self._curves():
            return Plateau("")
        was_better = self._values(self._x0)[0] < f - _LEVEL * abs(f)
        return Plateau("the objective is flat here, and was better at the start" if was_better else "")

    def _curves(self) -> bool:
        """Return whether the finite differences have shown a curvature of f, or have not been taken."""
        source = self._evaluator.callable_source
        if source is None or not source.differenced[0]:
            return True
        curvatures = source.estimate(self._point.x).curvatures[0]
        return max_norm(curvatures * self._point.x**2) > SMALL * abs(self._point.objective)

    @cached_property
    def _near_kink(self) -> int | None:
        """The `kinked_row`, or else a row whose nearest kink stands out only on a finer line."""
        if self.kinked_row is not None:
            return self.kinked_row
        return _first(self._noise.kinks_taken_for_noise & self._matters)

    def _words_for_kink(self, row: int) -> str:
        return joined(f"{self._subject(row)} has a kink", self._place(row), GUIDE)

    @cached_property
    def _kinks(self) -> Roughness:
        """The lines for kinks, which often lie at zero. A variable that has shrunk may be on its way there.

        It has at least the size of its start, which may be tiny by chance, and a tenth of that of the others.
        """
        x = self._point.x
        has_shrunk = np.abs(x) < self._sizes
        return Roughness(self._stencil, np.maximum(self._sizes, has_shrunk * SMALL * min(1.0, max_norm(x))))

    @cached_property
    def _noise(self) -> Roughness:
        """The lines for noise. Those for kinks could mistake for it the steep slope of a variable that has shrunk."""
        sizes = np.maximum(np.abs(self._point.x), _LEAST_SIZE * self._sizes)
        return Roughness(self._stencil, sizes)

    @cached_property
    def _is_noisy(self) -> Mask:
        """Which rows of (f, c) have more noise than the rounding of their terms explains."""
        point = self._point
        terms = np.append(max_norm(point.gradient * point.x), largest_terms(point, np.abs(point.x))[: point.m])
        return self._noise.noise > ROUNDING * np.maximum(np.abs(self._stencil.centre), terms)

    @cached_property
    def _matters(self) -> Mask:
        """Which rows of (f, c) take part in the KKT conditions: f, and the constraints that are near a limit."""
        point = self._point
        slacks = np.minimum(*point.slacks)[: point.m]
        return np.append(True, slacks <= _LEAST_SIZE * largest_terms(point, self._sizes)[: point.m])

    def _values(self, x: Vector) -> Vector:
        """Return (f, c), or NaN where the user's function refuses a point that we chose."""
        try:
            f, c = self._evaluator.values(x)
        except (ArithmeticError, ValueError):
            return np.full(self._weights.size, np.nan)
        return np.append(f, c)

    def _subject(self, row: int) -> str:
        if row == 0:
            return "the objective"
        return f"the constraint {self._evaluator.problem.constraint_names[row - 1]}"

    def _place(self, row: int) -> str:
        """Return where a row's kink lies: in which terms of its formula, or else along which variables, if any."""
        problem = self._evaluator.problem
        functions = functions_of(problem)
        if isinstance(functions, GraphFunctions):
            terms = functions.kinks.get(self._subject(row).partition("[")[0])
            if terms:
                return f"it lies in {' or '.join(terms)}"

        # A variable that has ended at zero or at its start is the likeliest.
        x = self._point.x
        nearness = np.minimum(np.abs(x), np.abs(x - self._evaluator.cold_start)) / self._sizes
        is_free = np.minimum(*self._point.slacks)[self._point.m :] > 1e-6 * self._sizes
        names: list[str] = []
        for j in np.argsort(np.where(is_free, nearness, np.inf), kind="stable")[:_MOST_TRIED]:
            if len(names) < _MOST_NAMED and self._kinks.has_kink_along(j, row):
                names.append(problem.variable_names[j])
        if not names:
            return ""
        more = " and perhaps others" if len(names) == _MOST_NAMED or x.size > _MOST_TRIED else ""
        return f"it lies along {', '.join(names)}{more}"


def _first(rows: Mask) -> int | None:
    return int(rows.argmax()) if rows.any() else None


def slope_errors(evaluator: Evaluator, x: Vector, weights: Vector) -> Vector:
    """Return the error that finite differences leave in the gradient of weights·(f, c)."""
    source = evaluator.callable_source
    if source is None or not source.differenced.any():
        return np.zeros(x.size)
    weights = np.abs(weights[source.differenced])
    used = weights != 0
    return weights[used] @ source.estimate(x).errors[used]
