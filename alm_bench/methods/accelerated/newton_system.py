"""The primal-dual Newton system of the augmented Lagrangian, with the slacks eliminated, and its inertia correction."""

from dataclasses import dataclass

import numpy as np

from alm_bench.arrays import Vector, along
from alm_bench.inner.augmented_system import Augmented
from alm_bench.methods.accelerated.slack_form import Point, SlackForm

SHORT = 0.1
"""A step of less than this share counts as short."""
_FACTOR = 4.0
"""δ rises by this until the inertia is right. Later it falls by this, and by its square and cube after good steps."""
_FIRST_DELTA, _FIRST_FACTOR = 1e-4, 10.0
"""The first time, nothing tells how large δ must be, so it rises faster."""
_NEGLIGIBLE_DELTA = 1e-6
"""Below this, the next iteration tries without any δ."""
_NEAR_BOUND = 0.01
_MAX_TRIES = 80


@dataclass(slots=True)
class Step:
    w: Vector
    y: Vector
    shares: Vector
    """The change of each gap, as a share of that gap."""


class NewtonSystem:
    """[[H + Σ + δW, Aᵀ], [A, −σI]], where A = [J, −I], Σ is the barrier's curvature and W holds weights."""

    def __init__(self, form: SlackForm, augmented: Augmented) -> None:
        self.form, self.augmented = form, augmented
        self.delta = 0.0
        self._last_needed = 0.0
        self._inverse_diagonal = np.zeros(form.m)
        """Of Σ + δW, for the slacks."""
        self.log_slopes = form.sign
        """For each gap, the derivative of its logarithm."""

    def factor(self, barrier_hessian: Vector, sigma: float, delta: float, p: Point) -> bool:
        """Factorise with the first δ, from `delta` up, that makes H + Σ + δW + AᵀA/σ positive definite."""
        n, weights, self.log_slopes = self.form.n, None, self.form.sign / p.gaps
        for tries in range(_MAX_TRIES):
            if delta and weights is None:
                weights = self._weights(p)
            diagonal = barrier_hessian if weights is None else along(barrier_hessian, delta, weights)
            self._inverse_diagonal = np.reciprocal(diagonal[n:])
            if self.augmented.factor(diagonal[:n], sigma + self._inverse_diagonal) == self.form.m:
                self.delta = delta
                self._last_needed = delta if tries else self._last_needed
                return True
            if not tries:
                delta = max(self._last_needed / 3 or _FIRST_DELTA, 2 * delta, 1e-20)
            else:
                delta *= _FACTOR if self._last_needed else _FIRST_FACTOR
        return False

    def _weights(self, p: Point) -> Vector:
        """A step counts relative to its variable. Near a bound, where f may curve without limit, it counts more."""
        weights = self.form.per_variable(_NEAR_BOUND / p.gaps) if p.gaps.size else np.zeros(p.w.size)
        weights[: self.form.n] += np.maximum(1.0, np.abs(p.w[: self.form.n])) ** -2
        return weights

    def solve(self, dual: Vector, primal: Vector, rough: bool = False) -> Step:
        """The step for the right-hand side −(dual, primal)."""
        form, n = self.form, self.form.n
        right = -dual
        lower = right[n:]
        eliminated = self._inverse_diagonal * lower
        np.subtract(eliminated, primal, lower)
        solution = self.augmented.solve(right, rough)
        dy = (lower := solution[n:]).copy()
        np.add(self._inverse_diagonal * dy, eliminated, lower)
        return Step(solution, dy, self.log_slopes * solution[form.index])


class Regularization:
    """The least δ of the next iteration. As in Levenberg and Marquardt's method, it follows how well steps went."""

    def __init__(self, least: float = 0.0) -> None:
        self.least, self._tried, self._good_steps = least, 0.0, 0

    def first_try(self, last: float) -> float:
        fallen = last / _FACTOR ** max(1, min(self._good_steps, 3)) if last > _NEGLIGIBLE_DELTA else 0.0
        self._tried = max(self.least, fallen)
        return self._tried

    def is_fading(self, delta: float) -> bool:
        """Whether δ is zero, or only left from earlier: the first try sufficed, and two steps in a row went well."""
        return not delta or (delta == self._tried and self._good_steps >= 2)

    def after_step(self, delta: float, alpha: float, longest: float) -> None:
        """An α of 0 stands for a search that failed."""
        self._good_steps = self._good_steps + 1 if alpha == longest > 0.5 else 0
        if not alpha:
            self.least = max(_FACTOR**2 * delta, _FIRST_DELTA)
        elif alpha < SHORT * longest:
            self.least = max(2 * delta, _NEGLIGIBLE_DELTA)
        elif alpha == longest:
            self.least = self.least / _FACTOR if self.least > _NEGLIGIBLE_DELTA / _FACTOR**2 else 0.0


def fraction_to_boundary(shares: Vector, keep: float = 0.0) -> float:
    """The largest α ≤ 1 that leaves the fraction `keep` of values that change by α times these shares."""
    worst = shares.item(shares.argmin()) if shares.size else 0.0
    return 1.0 if worst >= keep - 1 else (keep - 1) / worst
