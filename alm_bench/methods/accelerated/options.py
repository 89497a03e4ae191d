"""The choices in which one attempt can differ from another."""

from typing import NamedTuple


class Options(NamedTuple):
    """The settings of one attempt."""

    rho: float
    """The first penalty."""
    mu: float
    """The first barrier parameter."""
    push: float
    """How far the start moves inside its bounds, relative to their size."""
    scale: bool
    """Whether to choose units for f, the rows and the variables."""
    second_order: bool
    """Whether to try to leave a saddle point."""
    max_gradient: float = 10.0
    """The objective and each row are scaled down until no entry of their gradients is larger than this."""
    cautious: bool = False
    """Whether μ waits for each barrier problem to be solved."""
    max_stalled_steps: int = 100
    """The number of steps without progress after which the optimality phase is broken off."""
