"""The choices in which one attempt can differ from another."""

from typing import NamedTuple


class Options(NamedTuple):
    rho: float
    """The first penalty."""
    mu: float
    """The first barrier parameter."""
    push: float
    """How far the start moves inside its bounds, relative."""
    scale: bool
    second_order: bool
    """Whether to try to leave a saddle point."""
    max_gradient: float = 10.0
    """The objective and each row are scaled down until no entry of their gradients is larger."""
    cautious: bool = False
    """Whether μ waits for each barrier problem to be solved."""
    max_stalled_steps: int = 100
    """The steps without progress after which the optimality phase is broken off."""
