"""What a problem's functions must provide, however they were written."""

from typing import Protocol

from alm_bench.model.arrays import Pattern, Vector


class Functions(Protocol):
    """f and c of a minimisation, with first and second derivatives as the entries of fixed patterns."""

    n: int
    m: int
    derivatives: str
    """How derivatives are found, for the results: ``exact``, or what stands in for that."""

    @property
    def jacobian_pattern(self) -> Pattern: ...

    @property
    def hessian_pattern(self) -> Pattern:
        """The upper triangle of the Hessian of the Lagrangian."""

    def values(self, x: Vector) -> tuple[float, Vector]:
        """f(x) and c(x)."""

    def gradients(self, x: Vector) -> tuple[Vector, Vector]:
        """∇f(x) and the entries of J(x)."""

    def hessian(self, x: Vector, y: Vector, sigma: float) -> Vector:
        """The entries of the upper triangle of σ∇²f + Σ yᵢ∇²cᵢ."""
