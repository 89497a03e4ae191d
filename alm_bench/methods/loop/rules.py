"""The rules for ρ, the multipliers and the subproblems' tolerances.

`balanced_penalty` and `raised_if_slow` are the default rule for ρ, in every base class. The parameter `rule` of
`AugmentedLagrangian` chooses among the classes that follow them.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from alm_bench.arrays import Vector, max_norm
from alm_bench.methods.loop.step import Rho, Step

RuleName = Literal["safeguarded", "algencan", "lancelot", "fixed"]

DEFAULT_TAU = 0.5
"""ρ is kept if the infeasibility falls to this share of its last value. It is ALGENCAN's choice."""
DEFAULT_GAMMA = 10.0
"""Otherwise ρ is multiplied by this. It is ALGENCAN's choice too."""
_MIN_RHO = 1e-8
"""A balanced ρ is at least this, as in ALGENCAN."""
_MAX_RHO = 1e8
"""A balanced ρ is at most this, as in ALGENCAN."""


def balanced_penalty(f: float, excess: Vector, least: float = _MIN_RHO, most: float = _MAX_RHO) -> float:
    """Return the ρ that balances the objective against the squared violation, clipped to [least, most]."""
    half_squared_violation = float(excess @ excess) / 2
    rho = 10 * max(1.0, abs(f)) / max(1.0, half_squared_violation)
    return min(max(rho, least), most)


def raised_if_slow(step: Step, *, negligible: float, tau: float = DEFAULT_TAU, gamma: float = DEFAULT_GAMMA) -> Rho:
    """Return γρ, or ρ itself if the infeasibility has fallen to τ times its last value or is `negligible`."""
    is_slow = step.infeasibility > max(tau * step.previous_infeasibility, negligible)
    return gamma * step.rho if is_slow else step.rho


@dataclass
class Safeguarded:
    """The model algorithm of Birgin and Martínez (2014), and the base of the other rules.

    Each solve has a rule of its own, so a rule may keep state.
    """

    rho0: float | None
    tau: float
    gamma: float
    quadratic: bool = True
    """Whether the inequalities have the term of PHR."""

    first_inner_limit: ClassVar[int | None] = None
    """The most inner iterations for the first subproblem, if that has a limit of its own."""
    preconditions_with_rho: ClassVar[bool] = False
    """Whether GENCAN's preconditioner takes ρ for the curvature of each term, also where the penalty has another."""

    def first_penalty(self, f: float, excess: Vector) -> float:
        """Return the first ρ, for a start with the objective f and the violations `excess`."""
        return self.rho0 or balanced_penalty(f, excess)

    def observe(self, step: Step) -> None:
        """Update the rule's state. This is called after each subproblem, whichever hooks are overridden."""

    def converged(self, step: Step) -> bool | None:
        """Return whether the rule's own stopping test passes, or None if it has none."""
        return None

    def multipliers(self, step: Step) -> Vector:
        """Return the next multipliers, before the safeguard."""
        return step.estimate

    def update_penalty(self, step: Step) -> float:
        """Return the next ρ."""
        negligible = step.final_tolerance / 10 / max(1.0, max_norm(step.multipliers))
        return raised_if_slow(step, negligible=negligible, tau=self.tau, gamma=self.gamma)

    def tolerance(self, step: Step) -> float:
        """Return the tolerance of the next subproblem."""
        falling = math.sqrt(step.final_tolerance) * 0.1**step.k
        return max(falling, step.final_tolerance / 10)


class Fixed(Safeguarded):
    """The rule that never changes ρ."""

    def update_penalty(self, step: Step) -> float:
        return step.rho


class Algencan(Safeguarded):
    """The rule of ALGENCAN 3.1.1, whose ρ is balanced again after a short first subproblem, and can fall.

    It measures everything on the scaled problem, except that the unscaled violation must be small too.
    """

    first_inner_limit = 10
    preconditions_with_rho = True

    error = math.inf
    """The violation and complementarity of the last step: the largest |h| or |min(−g, μ⁺)|."""
    previous_error = math.inf
    is_feasible = False
    """Whether `error` and the unscaled violation are both within the run's tolerance."""
    failures = 0
    """How many subproblems in a row ended feasible, but short of their tolerance."""
    decreases = 0
    """How often ρ was balanced again because of such failures."""

    def observe(self, step: Step) -> None:
        """Measure the error of the step, and count it if it is a failure."""
        mu = step.estimate[step.h.size :]
        complementarity = np.minimum(-step.g, mu)
        self.previous_error = self.error
        self.error = max(max_norm(step.h), max_norm(complementarity))

        unscaled_violation = max_norm(_excess(step) / step.row_scales)
        self.is_feasible = max(self.error, unscaled_violation) <= step.final_tolerance

        missed_tolerance = step.stationarity > step.tolerance
        if step.k > 1 and self.is_feasible and missed_tolerance:
            self.failures += 1
        else:
            self.failures = 0

    def converged(self, step: Step) -> bool:
        is_stationary = step.objective_scale * step.stationarity <= step.final_tolerance
        return self.is_feasible and is_stationary

    def update_penalty(self, step: Step) -> float:
        """Return the next ρ: balanced again after the first subproblem or after two failures, and raised if slow."""
        if step.k == 1:
            return self.first_penalty(step.objective, _excess(step))
        if self.failures >= 2:  # ρ keeps the inner solver from converging
            return self._decrease_penalty(step)
        if not self.is_feasible and self._is_slow(step):
            return max(self.gamma * step.rho, self._narrowing() * _MIN_RHO)
        return step.rho

    def _decrease_penalty(self, step: Step) -> float:
        """Count a decrease, and return the balanced ρ if that is lower. Each decrease narrows its range towards 1."""
        self.decreases += 1
        least = min(self._narrowing() * _MIN_RHO, 1.0)
        most = max(_MAX_RHO / self._narrowing(), 1.0)
        balanced = balanced_penalty(step.objective, _excess(step), least, most)
        return min(balanced, step.rho)

    def _narrowing(self) -> float:
        """Return the factor by which the decreases so far have narrowed each end of the range of ρ."""
        return float(np.power(self.gamma, self.decreases))

    def _is_slow(self, step: Step) -> bool:
        """Return whether the error has failed to fall to τ times its last value."""
        if self.quadratic:
            return self.error > self.tau * self.previous_error
        # Another penalty measures its progress by the change of its multipliers, as (5) of the exponential paper does.
        return step.infeasibility > self.tau * step.previous_infeasibility

    def tolerance(self, step: Step) -> float:
        """Return √ε until the step is near a solution, and from then on less each time, down to the run's ε."""
        loose = math.sqrt(step.final_tolerance)
        scale = step.objective_scale
        is_near_solution = self.error <= loose and step.stationarity <= loose / scale
        if not is_near_solution:
            return min(step.tolerance, loose / scale)
        tighter = min(self.tau * step.stationarity, step.tolerance / 10)
        return max(tighter, step.final_tolerance / scale)


def _excess(step: Step) -> Vector:
    """Return h, followed by the positive part of g."""
    return np.append(step.h, np.maximum(step.g, 0.0))


class Lancelot(Safeguarded):
    """Algorithm 1 of Conn, Gould and Toint (1991), with the constants of LANCELOT B.

    Their μ is 1/ρ, and α is min(μ, 0.1). If a subproblem meets the target η for its infeasibility, the multipliers are
    updated, and η and the tolerance ω are tightened. Otherwise ρ is raised, and η and ω start afresh.
    """

    eta = math.nan
    """The target η of the last subproblem."""
    rho = math.nan
    """The ρ of the last subproblem."""
    met_target = False
    """Whether the infeasibility of the last subproblem was within η, at a μ of at most 0.1."""

    @staticmethod
    def _alpha(rho: float) -> float:
        return min(1 / rho, 0.1)

    def first_penalty(self, f: float, excess: Vector) -> float:
        return self.rho0 or 10.0

    def observe(self, step: Step) -> None:
        """Work out the target η of the step, and whether the step met it."""
        alpha = self._alpha(step.rho)
        tightens = self.met_target and step.rho == self.rho
        eta = self.eta * alpha**0.9 if tightens else 0.1 * (alpha / 0.1) ** 0.1

        self.eta = max(eta, step.final_tolerance)
        self.rho = step.rho
        self.met_target = step.infeasibility <= self.eta and step.rho >= 10

    def multipliers(self, step: Step) -> Vector:
        return step.estimate if self.met_target else step.multipliers

    def update_penalty(self, step: Step) -> float:
        return step.rho if self.met_target else self.gamma * step.rho

    def tolerance(self, step: Step) -> float:
        """Return ω, the tolerance of the next subproblem."""
        alpha = self._alpha(step.next_rho or step.rho)
        tightens = self.met_target and step.next_rho == step.rho
        omega = step.tolerance * alpha if tightens else alpha
        return max(omega, step.final_tolerance)


RULES = {"safeguarded": Safeguarded, "algencan": Algencan, "lancelot": Lancelot, "fixed": Fixed}
"""The class for each value of the parameter `rule`."""
