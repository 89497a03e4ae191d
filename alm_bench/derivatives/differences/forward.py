"""Jacobians along a solver's path, for about n calls each: forward differences, and now and then central ones.

Distances are measured in the ∞-norm, with each variable in units of its typical size.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from alm_bench.arrays import EPSILON, Vector, max_norm
from alm_bench.derivatives.differences.central import CentralDifferences, Estimate, rounding_errors
from alm_bench.derivatives.differences.richardson import RATIO, extrapolated
from alm_bench.derivatives.differences.stencil import STEP, Line, typical_sizes

_FORWARD_STEP = EPSILON**0.5
"""The relative step that balances rounding and truncation in a plain forward difference."""
_SHORT_MOVE = 1e-3
"""A move shorter than this shows that the solver is closing in."""
_NEAR = 3e-2
"""The curvatures from central differences are trusted within this distance."""
_PATIENCE = 8
"""After so many short moves, central differences are taken in any case. The number doubles each time."""


class ForwardDifferences:
    """Takes forward differences, and subtracts the error that the curvatures from the last central ones explain.

    Near the point of those central differences, the results are as accurate as they were. Central differences are
    taken again once the solver closes in.
    """

    def __init__(self, central: CentralDifferences) -> None:
        self.last: Estimate | None = None
        """The last central estimate, with the x, slopes and errors of any forward differences that followed it."""
        self.revised = False
        """Whether the last call found the steps before it unsuitable, and so their slopes doubtful."""
        self._central = central
        self._central_estimates: deque[Estimate] = deque(maxlen=2)
        self._short_moves = 0
        """The number of short moves since the last central differences."""
        self._patience = _PATIENCE

    @np.errstate(all="ignore")
    def jacobian(self, x: Vector, centre: Vector, predict: Callable[[Vector], Vector | None]) -> Vector:
        """Return the Jacobian at the solver's next point x, where the function has the value `centre`.

        ``predict(move)`` returns the change in the Jacobian that a model expects, or None. A change too small for
        differences to resolve is taken from there, so that no solver chases noise.
        """
        self.revised = False
        last = self.last
        sizes = typical_sizes(x, self._central.x0)
        if last is None or self._has_outrun_short_steps(x, sizes):
            return self._take_central_differences(x, centre)

        is_long_move = max_norm((x - last.x) / sizes) >= _SHORT_MOVE
        if not is_long_move:
            self._short_moves += 1
            if self._short_moves > self._patience:
                self._patience *= 2
                return self._take_central_differences(x, centre)
            if self._curvatures_are_stale(x, sizes):
                return self._take_central_differences(x, centre)

        is_near = max_norm((x - self._central_estimates[-1].x) / sizes) < _NEAR
        if is_near:
            change = self._unresolvable_change(x, last, sizes, predict)
            if change is not None:
                return last.slopes + change

        estimate = self._forward_estimate(x, centre, sizes, is_near=is_near)
        if estimate is None:
            return self._take_central_differences(x, centre)
        self.last = estimate
        return estimate.slopes

    def _take_central_differences(self, x: Vector, centre: Vector) -> Vector:
        """Return the Jacobian by central differences, and keep their estimate for the points that follow."""
        estimate = self._central.estimate(x, centre, None if self.last is None else self.last.slopes)
        if self.last is not None:
            newly_special = (estimate.special_steps > 0) & (self.last.special_steps == 0)
            self.revised = bool(newly_special.any())
        self.last = estimate
        self._central_estimates.append(estimate)
        self._short_moves = 0
        return estimate.slopes

    def _has_outrun_short_steps(self, x: Vector, sizes: Vector) -> bool:
        """Return whether a variable that needed a shorter step than the usual one has since moved by ten such steps."""
        latest = self._central_estimates[-1]
        has_short_step = (latest.special_steps > 0) & (latest.special_steps < STEP * sizes)
        has_moved_far = np.abs(x - latest.x) > 10 * latest.special_steps
        return bool((has_short_step & has_moved_far).any())

    def _curvatures_are_stale(self, x: Vector, sizes: Vector) -> bool:
        """Return whether the curvatures of the last central differences may have changed too much to serve at x."""
        earlier = self._central_estimates[0]
        latest = self._central_estimates[-1]
        distance = max_norm((x - latest.x) / sizes)
        if earlier is latest or distance >= _NEAR:
            return distance > _SHORT_MOVE

        # Suppose that the curvatures go on changing as fast as they did between the last two estimates.
        earlier_distance = max_norm((latest.x - earlier.x) / sizes)
        drift = np.abs(latest.curvatures - earlier.curvatures) * distance / earlier_distance
        bias = drift * STEP * sizes / 2
        if (bias > self._central.allowed_errors(latest.slopes, sizes)).any():
            return True

        # A curvature that grew as its variable shrank, like that of a logarithm, will grow faster still.
        curvature_noise = 100 * latest.noise[:, None] / (STEP * sizes) ** 2
        has_grown = np.abs(latest.curvatures) > 10 * np.abs(earlier.curvatures) + curvature_noise
        has_shrunk = np.abs(x) < np.abs(latest.x) / 4
        return bool((has_grown.any(axis=0) & has_shrunk).any())

    def _unresolvable_change(
        self, x: Vector, last: Estimate, sizes: Vector, predict: Callable[[Vector], Vector | None]
    ) -> Vector | None:
        """Return the predicted change in the slopes since `last`, if differences could not resolve it, or else None."""
        move = x - last.x
        steps = np.where(last.special_steps > 0, last.special_steps, STEP * sizes)
        if not (np.abs(move) <= steps).all():
            return None
        change = predict(move)
        if change is None:
            return None
        # A constraint's small slopes may have huge multipliers, so only the first row's count as at least 1.
        allowed = self._central.allowed_errors(last.slopes, sizes)
        allowed[1:] = self._central.accuracy * np.abs(last.slopes[1:]).max(axis=1, keepdims=True)
        resolution = 10 * last.errors + allowed
        return change if (np.abs(change) <= resolution).all() else None

    def _forward_estimate(self, x: Vector, centre: Vector, sizes: Vector, *, is_near: bool) -> Estimate | None:
        """Take forward differences. Return None if, so far from the last central ones, they cannot be trusted."""
        latest = self._central_estimates[-1]
        stencil = self._central.stencil(x, centre)
        steps = self._central.steps(stencil, STEP if is_near else _FORWARD_STEP)
        bias = np.nan_to_num(latest.curvatures * steps / 2) * (latest.special_steps == 0)

        # A column takes one call, unless its variable needs a special step, or the domain ends within the step.
        slopes = np.zeros(bias.shape)
        for j in np.flatnonzero(steps).tolist():
            step = steps[j]
            line = stencil.axis(j, step)
            if latest.special_steps[j] != 0:
                slopes[:, j] = _extrapolated_slope(line, latest.special_steps[j])
                continue
            change = stencil.change(abs(step) * line.direction)
            if change is None:
                slopes[:, j] = _extrapolated_slope(line, STEP * sizes[j])
            else:
                slopes[:, j] = change / step - bias[:, j]

        noise = np.maximum(latest.noise, EPSILON * np.abs(centre)) if is_near else rounding_errors(centre, slopes, x)
        lengths = np.where(steps != 0, np.abs(steps), np.inf)
        errors = np.where(latest.special_steps > 0, latest.errors, 2 * noise[:, None] / lengths)

        if not is_near:
            # A value that did not change where a clear slope was expected is coarser than these short steps.
            expected = np.abs(latest.slopes) + np.abs(latest.curvatures * (x - latest.x))
            unchanged = (slopes == -bias) & (steps != 0)
            if (unchanged & (expected > 100 * errors)).any():
                return None
            # A large correction cannot rest on curvatures from so far away.
            if (np.abs(bias) > 1e3 * self._central.allowed_errors(slopes, sizes)).any():
                return None
        return replace(latest, x=x.copy(), slopes=slopes, errors=errors)


def _extrapolated_slope(line: Line, step: float) -> Vector | float:
    """Return the slope along a line from two parabolas, or from one if there is room for no more. With none, NaN."""
    fine = line.longest_parabola(step)
    if fine is None:
        return np.nan
    coarse = line.parabola(RATIO * fine.step)
    if coarse is None:
        return fine.slope
    return extrapolated(fine, coarse)
