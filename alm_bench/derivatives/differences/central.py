"""Central differences at one point, with steps that suit the function, and with estimates of their errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from alm_bench.arrays import EPSILON, Mask, Vector
from alm_bench.derivatives.differences.richardson import RATIO, UNATTAINABLE, richardson
from alm_bench.derivatives.differences.stencil import STEP, Parabola, Stencil, irregular_weights, typical_sizes

ACCURACY = 1e-7
"""The error, as a share of a row's gradient, above which better steps are sought: a tenth of the usual `accept`."""
_SHARE_OF_CHANGE = 1e-3
"""On a solver's path, a slope may also be wrong by this share of its latest change."""


@dataclass
class Estimate:
    """First and unmixed second derivatives at x. The matrices have a row for each value, a column for each variable."""

    x: Vector
    slopes: Vector
    curvatures: Vector
    errors: Vector
    """The estimated error of each slope."""
    noise: Vector
    """The rounding error of each value."""
    special_steps: Vector
    """For a variable that the usual step does not serve, the step that does. It is 0 for the other variables."""


@dataclass
class CentralDifferences:
    """Takes central differences of a function during one run."""

    function: Callable[[Vector], Vector]
    x0: Vector
    """The start of the run, which gives the variables their sizes."""
    lower: Vector
    upper: Vector
    least_steps: tuple[Vector | float, Vector | float]
    """The least steps that the user allows, absolute and relative to x."""
    accuracy: float = ACCURACY
    _row_sizes: Vector | float = 0.0
    """For each row, the largest change over one variable's size that any estimate so far has implied."""

    def stencil(self, x: Vector, centre: Vector) -> Stencil:
        """Return the function's stencil at x, where its value is `centre`."""
        return Stencil.around(self.function, x, centre, self.lower, self.upper)

    def steps(self, stencil: Stencil, share: float) -> Vector:
        """Return signed steps of that share of each variable's size, or the user's least steps if those are longer."""
        lengths = share * typical_sizes(stencil.x, self.x0)
        return stencil.steps(np.maximum(lengths, self._least_lengths(stencil.x)))

    def allowed_errors(self, slopes: Vector, sizes: Vector) -> Vector:
        """Return the error that each slope may have, which is a share of the largest slope in its row.

        As in the verdict, a gradient below 1 counts as 1, unless its row is small throughout.
        """
        floor = np.minimum(1.0, 100 * np.reshape(self._row_sizes, (-1, 1)) / sizes)
        floor = np.where(floor > 0, floor, 1.0)
        return self.accuracy * np.maximum(_row_maxima(slopes)[:, None], floor)

    @np.errstate(all="ignore")
    def estimate(self, x: Vector, centre: Vector, earlier_slopes: Vector | None = None) -> Estimate:
        """Take three-point differences at x, and test them along one more direction. That costs 2n + 2 calls.

        Other steps are then tried for each variable whose slopes are not accurate enough. The sizes of the rows are
        remembered for `allowed_errors`. Slopes that differ much from the `earlier_slopes` of a solver's path belong to
        no solution yet, and need less accuracy.
        """
        stencil = self.stencil(x, centre)
        sizes = typical_sizes(x, self.x0)
        steps = self.steps(stencil, STEP)

        # Fit a parabola along each variable that can move.
        parabolas = {}
        slopes = np.zeros((centre.size, x.size))
        curvatures = np.zeros(slopes.shape)
        changes = np.zeros(slopes.shape)
        for j in np.flatnonzero(steps).tolist():
            parabola = stencil.axis(j, steps[j]).longest_parabola(abs(steps[j]))
            if parabola is None:
                steps[j] = 0.0
                slopes[:, j] = np.nan
                curvatures[:, j] = np.nan
            else:
                parabolas[j] = parabola
                steps[j] = parabola.near
                slopes[:, j] = parabola.slope
                curvatures[:, j] = parabola.curvature
                changes[:, j] = parabola.change

        # Estimate the errors from rounding, and from a move of all the variables at once.
        moving = steps != 0
        noise = rounding_errors(centre, slopes, x)
        misfit = _misfit(stencil, irregular_weights(x.size) * steps, np.nan_to_num(slopes))
        errors = np.where(moving, np.maximum(misfit, noise)[:, None] / np.abs(steps), 0.0)
        estimate = Estimate(x.copy(), slopes, curvatures, errors, noise, special_steps=np.zeros(x.size))

        row_sizes = np.fmax(_row_maxima(slopes * sizes), _row_maxima(curvatures * sizes**2))
        self._row_sizes = np.fmax(self._row_sizes, row_sizes)
        wanted = self.allowed_errors(slopes, sizes)
        if earlier_slopes is not None:
            wanted = np.fmax(wanted, _SHARE_OF_CHANGE * np.abs(slopes - earlier_slopes))
        level = moving & (changes == 0)
        hidden = _hidden_by_rounding(stencil, sizes, level)
        wanted[hidden] = UNATTAINABLE
        is_constant = (level | ~moving).all(axis=1) & ~hidden.any(axis=1)
        errors[is_constant] = 0.0
        if not np.isfinite(centre).all():
            return estimate

        # Refine the doubtful columns. Those in which every value changed go first, since a change shows the noise.
        least = self._least_lengths(x)
        doubtful = np.flatnonzero(moving & (errors > wanted).any(axis=0)).tolist()
        for j in sorted(doubtful, key=lambda j: not changes[:, j].all()):
            longest = max(sizes[j], 1.0, RATIO**3 * least[j])
            _refine_column(estimate, stencil, j, parabolas[j], shortest=least[j], longest=longest, wanted=wanted[:, j])
        return estimate

    def _least_lengths(self, x: Vector) -> Vector:
        absolute, relative = self.least_steps
        return np.maximum(absolute, relative * np.abs(x))


def rounding_errors(centre: Vector, slopes: Vector, x: Vector) -> Vector:
    """Return the rounding error of each value, if it is a sum of terms that are as large as its slopes suggest."""
    return EPSILON * (np.abs(centre) + _row_maxima(slopes * x))


def _row_maxima(matrix: Vector) -> Vector:
    """Return the largest absolute entry of each row, passing over NaN."""
    return np.fmax.reduce(np.abs(matrix), axis=1, initial=0.0)


def _misfit(stencil: Stencil, move: Vector, slopes: Vector) -> Vector:
    """Return by how much the slopes miss each row's change along a move, as a share for each variable that moves."""
    if not move.any():
        return np.zeros(stencil.centre.size)
    once = stencil.change(move)
    twice = stencil.change(2 * move)
    if once is None or twice is None:
        return np.full(stencil.centre.size, np.inf)
    linear_change = 2 * once - twice / 2  # the one-sided three-point formula
    return np.abs(linear_change - slopes @ move) / np.count_nonzero(move) ** 0.5


def _hidden_by_rounding(stencil: Stencil, sizes: Vector, level: Mask) -> Mask:
    """Return the entries of the Jacobian that seem to be zero, but whose slopes rounding may have hidden.

    `level` marks the entries whose steps changed nothing. They are in doubt if a long move of their variables does
    change their row. Each move costs a call, so only two kinds of row are tested: the first row, which is the
    objective if that is differenced, and the rows that did not change at all.
    """
    long_steps = stencil.steps(np.maximum(sizes, 1.0)) * irregular_weights(sizes.size)
    unchanged_rows = np.flatnonzero((level | (long_steps == 0)).all(axis=1)).tolist()

    # A test is a list of rows that are level in the same variables, and the share of the long steps to take.
    tests = []
    if 0 not in unchanged_rows:
        tests.append(([0], 1.0))
    if unchanged_rows:
        tests.append((unchanged_rows, 1.0))
        tests.append((unchanged_rows, 0.3))

    hidden = np.zeros(level.shape, dtype=bool)
    for rows, share in tests:
        level_variables = level[rows[0]]
        if not level_variables.any():
            continue
        change = stencil.change(share * long_steps * level_variables)
        if change is None:  # the move left the domain, so the doubt remains
            hidden[rows] |= level[rows]
        else:
            has_changed = change[rows] != 0
            hidden[rows] |= level[rows] & has_changed[:, None]
    return hidden


def _refine_column(
    estimate: Estimate, stencil: Stencil, j: int, first: Parabola, *, shortest: float, longest: float, wanted: Vector
) -> None:
    """Replace column j of the estimate by the best that any step gives, and raise its noise if the values jump."""
    line = stencil.axis(j, first.near)
    best = richardson(line, first, shortest=shortest, longest=longest, noise=estimate.noise, wanted=wanted)
    estimate.noise = best.noise
    estimate.errors[:, j] = best.error

    correction = np.abs(best.slope - first.slope)
    user_chose_step = shortest != 0
    if user_chose_step and (best.error > correction / 2).all():
        return  # the user's own step stands, since the longer ones are no better
    estimate.slopes[:, j] = best.slope
    estimate.curvatures[:, j] = best.curvature

    # If the usual step did not serve, remember the step with which the worst row does best.
    allowed = np.maximum(wanted, best.error)
    error_of_usual_step = np.maximum(correction, best.noise / first.step)
    if (error_of_usual_step > allowed).any():
        worst_shares = np.fmax.reduce(best.errors / allowed, axis=1, initial=0.0)
        estimate.special_steps[j] = best.steps[worst_shares.argmin()]
