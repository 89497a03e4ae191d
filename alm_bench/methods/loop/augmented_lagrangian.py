"""The public base classes of users' methods: the hooks, with rules for their defaults."""

from dataclasses import replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from alm_bench.arrays import Vector, clip
from alm_bench.inner.interface import Request
from alm_bench.methods.loop import hook_results
from alm_bench.methods.loop.hooks import Term
from alm_bench.methods.loop.method_of_multipliers import Iterate, MethodOfMultipliers
from alm_bench.methods.loop.rules import RULES, RuleName, Safeguarded
from alm_bench.methods.loop.state import State, largest
from alm_bench.methods.loop.step import Rho, Step, rows_of
from alm_bench.methods.loop.termination import PENALTY_LIMIT
from alm_bench.methods.loop.workspace import Workspace

_FIRST_MU, _MIN_MU = 1.0, 1e-12
"""For a penalty under which a multiplier of zero could never grow."""
_MAX_WARM_RHO = 1e4


def _with_one_rho(step: Step) -> Step:
    """The rules know one ρ. Of a vector they see the largest, and move all alike."""
    if not (isinstance(step.rho, np.ndarray) or isinstance(step.next_rho, np.ndarray)):
        return step
    return replace(step, rho=largest(step.rho), next_rho=None if step.next_rho is None else largest(step.next_rho))


class AugmentedLagrangian(MethodOfMultipliers):
    """Subclass this and override any of its hooks; with none overridden, it is `phr`.

    Annotated class attributes become parameters. Attributes that begin with an underscore hold state, afresh for each
    solve.
    """

    rule: RuleName = Field("safeguarded", description="The rules for ρ, the multipliers and the tolerances.")
    rho0: float | None = Field(None, gt=0, description="The first penalty; by default the rule's.")
    tau: float = Field(0.5, gt=0, lt=1, description="ρ is kept if the infeasibility falls to this share of the last.")
    gamma: float = Field(10.0, gt=1, description="Otherwise ρ is multiplied by this.")
    mu_max: float = Field(1e20, gt=0, description="Multipliers are safeguarded to this size.")
    mu0: float | None = Field(
        None, ge=0, description="The first multiplier of each inequality: 0, or 1 if 0 cannot grow."
    )
    mu_min: float | None = Field(
        None, ge=0, description="The least multiplier of an inequality: 0, or 1e-12 if 0 cannot grow."
    )

    _rules: Safeguarded
    _first_multipliers: Vector
    _least_multipliers: Vector

    def first_multipliers(self, step: Step) -> ArrayLike:
        """The multipliers of the first subproblem: 0 for an equality, and `mu0` for an inequality."""
        return clip(self._first_multipliers, self._least_multipliers, self.mu_max)

    def first_penalty(self, step: Step) -> Rho:
        """The ρ of the first subproblem: `rho0`, or the rule's."""
        rho = self._rules.first_penalty(step.objective, rows_of(step).start_excess)
        if rows_of(step).task.is_warm and not self.rho0:  # the nearer the solution, the less harm a large ρ does
            return max(rho, 1 / max(step.kkt_error, 1 / _MAX_WARM_RHO))
        return rho

    def inner_tolerance(self, step: Step) -> float:
        """The tolerance of the next subproblem. For the first, `step` describes the start."""
        return self._rules.tolerance(_with_one_rho(step))

    def after_unbounded(self, step: Step) -> tuple[ArrayLike, Rho] | None:
        """The multipliers and ρ with which to try again, after those of `step` left a subproblem unbounded below."""
        return None if self.rule == "fixed" else (step.multipliers, self.gamma * step.rho)

    def update_multipliers(self, step: Step) -> ArrayLike:
        """The multipliers of the next subproblem: by default `step.estimate`, safeguarded."""
        return clip(self._rules.multipliers(step), self._least_multipliers, self.mu_max)

    def update_penalty(self, step: Step) -> Rho:
        """The ρ of the next subproblem."""
        return step.rho / largest(step.rho) * self._rules.penalty(_with_one_rho(step))

    def converged(self, step: Step) -> bool:
        """Whether to stop, and claim a solution."""
        own = None if "proximal_term" in self._own_terms() else self._rules.converged(step)
        return super().converged(step) if own is None else own

    def _layout(self) -> dict[str, bool]:
        """The quadratic penalty takes a row with two limits as one."""
        return super()._layout() | {"split": "penalty" in self._own_terms()}

    def _start(self, work: Workspace) -> Iterate:
        # A subclass may have given `rule` a meaning of its own.
        ours = getattr(type(self).model_fields.get("rule"), "default", None) in get_args(RuleName)
        kind, sides = RULES[self.rule] if ours else Safeguarded, work.rows.sides
        self._rules = kind(self.rho0, self.tau, self.gamma, quadratic="penalty" not in self._own_terms())
        mu0, mu_min = self.mu0, self.mu_min
        if mu0 is None or mu_min is None:
            first, least = (0.0, 0.0) if self._zero_can_grow(work.rows.inequalities) else (_FIRST_MU, _MIN_MU)
            mu0, mu_min = first if mu0 is None else mu0, least if mu_min is None else mu_min
        self._first_multipliers, self._least_multipliers = sides.filled(0.0, mu0), sides.filled(-self.mu_max, mu_min)
        return super()._start(work)

    def _zero_can_grow(self, inequalities: int) -> bool:
        """Whether the penalty has a slope at a violated row whose multiplier is zero."""
        if "penalty" not in self._own_terms():
            return True
        violated = np.full(inequalities, 0.1)
        return bool((self._fresh()._term("penalty", violated, np.zeros(violated.size), 1.0)[1] > 0).all())

    def _check_slopes(self, step: Step) -> None:
        hook_results.require_signs(f"the first derivative of {self._named('penalty')}", step.estimate, step)

    def _updated(self, state: Iterate, work: Workspace) -> Iterate:
        self._check_slopes(state.step)
        self._rules.observe(_with_one_rho(state.step))
        return super()._updated(state, work)

    def _request(self, state: Iterate, tolerance: float, work: Workspace) -> Request:
        limit = None if state.k else self._rules.first_inner_limit
        lagrangian, rows = self._subproblem(state, work.rows), work.rows

        def with_rho(x: Vector) -> Vector:
            active = (rows.lower == rows.upper) | (lagrangian.slopes(x) != 0)
            return rows.penalty_diagonal(x, rows.sides.penalties(state.penalty) * active)

        diagonal = with_rho if self._rules.preconditions_with_rho else None
        return work.request(lagrangian, state.x, tolerance, iterations=limit, penalty_diagonal=diagonal)

    def _past_penalty_limit(self, state: State) -> bool:
        """The multipliers have `mu_max` for their limit."""
        return not largest(state.penalty) <= PENALTY_LIMIT


class PenaltyMethod(AugmentedLagrangian):
    """An `AugmentedLagrangian` that must define `penalty`, and whose multipliers start at 1."""

    mu0: float = Field(_FIRST_MU, ge=0, description="The first multiplier of each inequality.")
    mu_min: float = Field(_MIN_MU, ge=0, description="The least multiplier of an inequality; 0 could never grow.")

    def penalty(self, g: Vector, mu: Vector, rho: float) -> Term:
        """For the constraints g ≤ 0 with multipliers μ: each term, and its first and second derivative by g."""
        raise NotImplementedError(f"{type(self).__name__} must define penalty(self, g, mu, rho)")

    def _check_slopes(self, step: Step) -> None:
        """A negative slope is left to the safeguard, which raises it to `mu_min`."""
