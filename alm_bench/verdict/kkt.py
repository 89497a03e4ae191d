"""The residuals of the KKT conditions at a point: violation, optimality and the KKT norm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alm_bench.arrays import Matrix, Vector, clip, max_norm, norm
from alm_bench.model.evaluator import Evaluator


@dataclass(frozen=True)
class Linearization:
    """A point with first derivatives. `values`, `lower` and `upper` list the constraints, then the bounds."""

    objective: float
    gradient: Vector
    jacobian: Matrix
    values: Vector
    lower: Vector
    upper: Vector

    @classmethod
    def at(cls, evaluator: Evaluator, x: Vector) -> "Linearization":
        f, c = evaluator.values(x)
        lower, upper = (np.concatenate([evaluator.cl, evaluator.xl]), np.concatenate([evaluator.cu, evaluator.xu]))
        return cls(f, *evaluator.gradients(x), np.concatenate([c, x]), lower, upper)

    @property
    def m(self) -> int:
        return self.values.size - self.gradient.size

    @property
    def x(self) -> Vector:
        return self.values[self.m :]

    @cached_property
    def transposed(self) -> Matrix:
        return self.jacobian.T

    @cached_property
    def excess(self) -> Vector:
        """By how much each constraint and bound is violated, with sign."""
        return self.values - clip(self.values, self.lower, self.upper)

    def violation(self) -> float:
        return max_norm(self.excess)

    @cached_property
    def slacks(self) -> tuple[Vector, Vector]:
        """The distances to the lower and upper limits: zero for an equality or a violated limit."""
        inequality = self.lower < self.upper
        below, above = np.maximum(self.values - self.lower, 0.0), np.maximum(self.upper - self.values, 0.0)
        return below * inequality, above * inequality

    def residuals(self, multipliers: Vector) -> tuple[Vector, Vector]:
        """∇f + Jᵀy + z, and each multiplier times its slack, for the multipliers (y, z)."""
        below, above = self.slacks
        slack = np.where(multipliers > 0, above, below)
        limited = slack != np.inf
        multipliers = np.where(limited, multipliers, 0.0)
        m = self.m
        stationarity = self.gradient + self.transposed @ multipliers[:m] + multipliers[m:]
        return stationarity, multipliers * np.where(limited, slack, 0.0)

    def optimality(self, multipliers: Vector, noise: Vector | None = None) -> float:
        """Entries of ∇f + Jᵀy + z below their `noise` do not count."""
        stationarity, products = self.residuals(multipliers)
        if noise is not None:
            stationarity[np.abs(stationarity) <= noise] = 0.0
        return max_norm(np.concatenate([stationarity, products])) / max(1.0, max_norm(self.gradient))

    def kkt_norm(self, multipliers: Vector) -> float:
        """√(‖∇f + Jᵀy + z‖² + ‖violation‖²), unscaled, as Romero, Fernández and Torres tabulate it."""
        return norm(np.concatenate([self.residuals(multipliers)[0], self.excess]))

    def with_bound_multipliers(self, y: Vector) -> Vector:
        """(y, z), where z takes up what is left of ∇f + Jᵀy at the bounds nearby."""
        z = -(self.gradient + self.transposed @ y)
        below, above = self.slacks
        slack = np.where(z > 0, above[self.m :], below[self.m :])
        return np.concatenate([y, z / (1.0 + slack * slack)])  # least squares in stationarity and z·slack
