"""The primal-dual Newton system of the augmented Lagrangian, with the slacks eliminated."""

from typing import NamedTuple

import numpy as np

from alm_bench.inner.augmented import DenseAugmented, SparseAugmented
from alm_bench.methods.accelerated.slack_form import SlackForm
from alm_bench.model.arrays import Vector


class Step(NamedTuple):
    w: Vector
    y: Vector
    gaps: Vector


class NewtonSystem:
    """[[H + Σ + δI, Aᵀ], [A, −σI]], where A = [J, −I] and Σ is the barrier's curvature."""

    def __init__(self, form: SlackForm, augmented: DenseAugmented | SparseAugmented) -> None:
        self.form, self.augmented = form, augmented
        self.delta = 0.0
        self._last_needed = 3e-4

    def factor(self, stiffness: Vector, sigma: float, delta: float) -> bool:
        """Factorise with the first δ, from `delta` up, that makes H + Σ + δI + AᵀA/σ positive definite."""
        n = self.form.n
        for attempt in range(60):
            diagonal = stiffness + delta
            self._softness = 1 / diagonal[n:]
            if self.augmented.factor(diagonal[:n], sigma + self._softness) == self.form.m:
                self.delta = delta
                self._last_needed = delta if attempt else self._last_needed
                return True
            delta = 8 * delta if attempt else max(self._last_needed / 3, 4 * delta, 1e-20)
        return False

    def solve(self, dual: Vector, primal: Vector) -> Step:
        """The step for the right-hand side −(dual, primal)."""
        form, n = self.form, self.form.n
        shift = self._softness * dual[n:]
        solution = self.augmented.solve(-np.concatenate([dual[:n], primal + shift]))
        dy = solution[n:].copy()
        solution[n:] = self._softness * dy - shift
        return Step(solution, dy, form.sign * solution[form.index])


def longest_step(values: Vector, changes: Vector, keep: float = 0.0) -> float:
    """The largest α ≤ 1 that leaves each positive value the fraction `keep` of itself."""
    worst = float(np.minimum.reduce(changes / values, initial=0.0))
    return 1.0 if worst >= keep - 1 else (keep - 1) / worst
