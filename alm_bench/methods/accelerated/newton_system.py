"""The primal-dual Newton system of the augmented Lagrangian, with the slacks eliminated, and its inertia correction."""

from dataclasses import dataclass

import numpy as np

from alm_bench.arrays import Vector, along
from alm_bench.factorizations.augmented_system import Augmented
from alm_bench.methods.accelerated.slack_form import Point, SlackForm

SHORT = 0.1
"""A step that is cut to less than this share of its length counts as short."""
_FACTOR = 4.0
"""δ rises by this until the inertia is right. Later it falls by this, and by its square and cube after good steps."""
_FIRST_DELTA = 1e-4
"""The first δ that is tried, as in Wächter and Biegler's inertia correction."""
_FIRST_FACTOR = 10.0
"""The first time, nothing tells how large δ must be, so it rises by this larger factor."""
_MIN_DELTA = 1e-20
"""After a wrong inertia, the next δ that is tried is at least this."""
_NEGLIGIBLE_DELTA = 1e-6
"""After a δ below this, the next iteration tries without any."""
_SAFE_SIGMA = 1e-9
"""From this σ up, rounding cannot make dependent rows look singular."""
_UNSAFE_SIGMA = 1e-15
"""Below this σ, any wrong inertia is put down to rounding first."""
_MAX_TRIES = 80
"""The inertia correction gives up after this many factorisations."""


@dataclass(slots=True)
class Step:
    """A solution of the Newton system."""

    w: Vector
    """The change Δw of the variables and the slacks."""
    y: Vector
    """The change Δy of the rows' multipliers."""
    shares: Vector
    """The change of each gap, as a share of that gap."""


class NewtonSystem:
    """The matrix [[H + Σ + δW, Aᵀ], [A, −σI]], where A = [J, −I], Σ is the barrier's curvature and W holds weights.

    The block −σI regularises it in the manner of Gill and Robinson's primal-dual augmented Lagrangian, so that it is
    nonsingular even where the rows of A are dependent. H and J are those that were last loaded into `augmented`.
    """

    def __init__(self, form: SlackForm, augmented: Augmented) -> None:
        self.form = form
        self.augmented = augmented
        self.delta = 0.0
        """The δ of the latest factors."""
        self.sigma = 0.0
        """The σ of the latest factors."""
        self.log_slopes = form.bound_sign
        """For each gap at the point of the latest factors, the derivative of its logarithm."""
        self._last_needed_delta = 0.0
        """The latest δ to which a wrong inertia led."""
        self._inverse_slack_diagonal = np.zeros(form.m)
        """The inverse of the slacks' part of Σ + δW."""

    def factor(self, barrier_hessian: Vector, point: Point, *, sigma: float, delta: float) -> bool:
        """Factorise with the first δ, from `delta` up, that makes H + Σ + δW + AᵀA/σ positive definite.

        Return whether there is one. That is so when the whole matrix has m negative eigenvalues. This is Wächter and
        Biegler's inertia correction, with W in place of their identity matrix. Fewer than m can only be the work of
        rounding on dependent rows. No δ helps against that, so σ is raised.
        """
        form = self.form
        n = form.n
        self.log_slopes = form.bound_sign / point.gaps
        first_delta = delta
        for _ in range(_MAX_TRIES):
            diagonal = along(barrier_hessian, delta, self.weights(point)) if delta else barrier_hessian
            self._inverse_slack_diagonal = np.reciprocal(diagonal[n:])
            negative_eigenvalues = self.augmented.factor(diagonal[:n], sigma + self._inverse_slack_diagonal)
            if negative_eigenvalues == form.m:
                self.delta = delta
                self.sigma = sigma
                if delta > first_delta:
                    self._last_needed_delta = delta
                return True

            has_too_few = negative_eigenvalues is None or negative_eigenvalues < form.m
            if form.m and sigma < (_SAFE_SIGMA if has_too_few else _UNSAFE_SIGMA):
                sigma *= 100
            else:
                delta = self._larger_delta(delta, was_first_try=delta == first_delta)
        return False

    def solve(self, dual: Vector, primal: Vector, rough: bool = False) -> Step:
        """Return the step for the right-hand side −(dual, primal). A `rough` one is neither checked nor refined."""
        n = self.form.n
        inverse = self._inverse_slack_diagonal

        # The slacks' rows say that Δs = inverse·Δy + offset. Putting that into the lower rows eliminates Δs.
        right = -dual
        lower_right = right[n:]
        offset = inverse * lower_right
        np.subtract(offset, primal, lower_right)  # the third argument receives the result
        solution = self.augmented.solve(right, rough)

        # The solution is (Δx, Δy). Writing Δs over Δy makes it Δw.
        lower_solution = solution[n:]
        dy = lower_solution.copy()
        np.add(inverse * dy, offset, lower_solution)
        shares = self.log_slopes * solution[self.form.bound_index]
        return Step(solution, dy, shares)

    def weights(self, point: Point) -> Vector:
        """Return the diagonal of W, by which a step counts relative to its variable. The slacks have no weight."""
        weights = np.maximum(1.0, np.abs(point.w)) ** -2
        weights[self.form.n :] = 0.0
        return weights

    def _larger_delta(self, delta: float, was_first_try: bool) -> float:
        """Return the δ to try after one that gave the wrong inertia."""
        last_needed = self._last_needed_delta
        if was_first_try:
            guess = last_needed / 3 if last_needed else _FIRST_DELTA
            return max(guess, 2 * delta, _MIN_DELTA)
        factor = _FACTOR if last_needed else _FIRST_FACTOR
        return delta * factor


class Regularization:
    """The rule for the δ that an iteration tries first.

    As in Levenberg and Marquardt's method, δ follows how well the steps went.
    """

    def __init__(self, least: float = 0.0) -> None:
        self._least = least
        """The least δ of the next iteration, which a failed search raises."""
        self._first_try = 0.0
        self._good_steps = 0
        """The number of steps in a row that the line search did not cut, and that a bound cut by less than half."""

    def choose_first_try(self, last_delta: float) -> float:
        """Choose and return the δ to try first, after an iteration that used `last_delta`."""
        fallen = 0.0
        if last_delta > _NEGLIGIBLE_DELTA:
            power = max(1, min(self._good_steps, 3))
            fallen = last_delta / _FACTOR**power
        self._first_try = max(self._least, fallen)
        return self._first_try

    def is_fading(self, delta: float) -> bool:
        """Return whether δ is zero, or only left from earlier: the first try sufficed, after two good steps."""
        if delta == 0:
            return True
        return delta == self._first_try and self._good_steps >= 2

    def after_step(self, delta: float, alpha: float, longest: float) -> None:
        """Take note of a step of length α, where the bounds allowed `longest`. An α of 0 stands for a failed search."""
        was_uncut = alpha == longest
        if was_uncut and longest > 0.5:
            self._good_steps += 1
        else:
            self._good_steps = 0

        if alpha == 0:
            self._least = max(_FACTOR**2 * delta, _FIRST_DELTA)
        elif was_uncut and self._least > _NEGLIGIBLE_DELTA / _FACTOR**2:
            self._least /= _FACTOR
        elif was_uncut:
            self._least = 0.0


def fraction_to_boundary(shares: Vector, keep: float = 0.0) -> float:
    """Return the largest α ≤ 1 that leaves the fraction `keep` of values that change by α times these shares."""
    worst = shares.item(shares.argmin()) if shares.size else 0.0
    if worst >= keep - 1:
        return 1.0
    return (keep - 1) / worst
