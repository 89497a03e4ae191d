"""The harness's own judgement of a returned point."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from alm_bench.arrays import Vector, clip, entries
from alm_bench.model.evaluator import Evaluator
from alm_bench.verdict.acceptance import limits, reaches_best
from alm_bench.verdict.curvature import is_saddle
from alm_bench.verdict.kkt import Linearization
from alm_bench.verdict.multipliers import fit_multipliers
from alm_bench.verdict.newton_step import along_a_valley, onto_equalities
from alm_bench.verdict.rounding import optimality_beyond_rounding, violation_beyond_rounding
from alm_bench.verdict.sizes import Gap, Relative

Verdict = Literal["optimal", "stationary", "saddle", "feasible", "infeasible", "none"]


@dataclass(frozen=True)
class Judgement:
    """The measures of a point. `multipliers` are the solver's, or the fitted ones if it gave none."""

    verdict: Verdict
    objective: float = np.nan
    violation: float = np.nan
    optimality: float = np.nan
    kkt_norm: float = np.nan
    multipliers: Vector | None = None
    bound_multipliers: Vector | None = None
    violation_beyond_rounding: float = np.nan
    relative_violation: float = np.nan
    relative_gap: float = np.nan
    objective_size: float = np.nan
    whole: float = np.nan
    """F, of which `relative_gap` is a share."""
    objection: str = ""
    """Why a point that passes the absolute tests is not solved."""

    @property
    def solved(self) -> bool:
        return self.verdict in ("optimal", "stationary", "saddle")


@np.errstate(all="ignore")
def judge(
    evaluator: Evaluator,
    x: Vector | None,
    y: Vector | None = None,
    z: Vector | None = None,
    accept: float = 1e-6,
    x0: Vector | None = None,
) -> Judgement:
    """Measure x, reached from x0. `evaluator` must be the harness's own, so that these are not the solver's calls."""
    if x is None or not np.isfinite(x).all():
        return Judgement("none")
    problem, most = evaluator.problem, limits(accept)
    x0 = clip(problem.x0 if x0 is None else x0, problem.xl, problem.xu)
    point = Linearization.at(evaluator, x)
    objective = -point.objective if problem.maximize else point.objective
    violation = point.violation()
    if not _is_defined(point):
        verdict: Verdict = "feasible" if violation <= accept else "infeasible"
        return Judgement(verdict, objective, violation, multipliers=y, bound_multipliers=z)

    relative = Relative.of(evaluator, point).with_progress(evaluator, x0)
    beyond_rounding = violation_beyond_rounding(point, x0, lambda: Linearization.at(evaluator, x0))
    reported, best, optimality, (closest, gap) = _best_multipliers(relative, y, z, most)
    if optimality > accept and gap.total <= most["relative_gap"]:
        optimality = min(
            optimality_beyond_rounding(point, each, relative.hessian(each[: problem.m])) for each in (reported, best)
        )

    measures, objection = {"relative_violation": float(relative.violations.max()), "relative_gap": gap.total}, ""
    passes = beyond_rounding <= accept and optimality <= accept
    if passes and (failure := _relative_failure(evaluator, relative, closest, gap, most)):
        test, measures[test], cause = failure
        objection = f"{test} is {measures[test]:.2g}, above {most[test]:.2g}: {cause}"
    size = min(1.0, gap.variation)
    if not passes or objection:
        feasible = beyond_rounding <= accept and measures["relative_violation"] <= most["relative_violation"]
        verdict = "feasible" if feasible else "infeasible"
    elif reaches_best(objective, problem, size):
        verdict = "optimal"
    else:
        verdict = "saddle" if is_saddle(relative, best, accept) else "stationary"
    return Judgement(
        verdict,
        objective,
        violation,
        optimality,
        point.kkt_norm(reported),
        multipliers=reported[: problem.m],
        bound_multipliers=reported[problem.m :],
        violation_beyond_rounding=beyond_rounding,
        relative_violation=measures["relative_violation"],
        relative_gap=measures["relative_gap"],
        objective_size=size,
        whole=gap.whole,
        objection=objection,
    )


def least_optimality(point: Linearization) -> float:
    """The optimality of a point for which the solver gave no multipliers."""
    return point.optimality(fit_multipliers(point)) if _is_defined(point) else np.nan


def _is_defined(point: Linearization) -> bool:
    numbers = np.concatenate([[point.objective], point.values, point.gradient, entries(point.jacobian)])
    return bool(np.isfinite(numbers).all())


def _best_multipliers(
    relative: Relative, y: Vector | None, z: Vector | None, most: dict[str, float]
) -> tuple[Vector, Vector, float, tuple[Vector, Gap]]:
    """The multipliers to report, those of the least optimality, that optimality, and those of the least gap with it.

    The solver's come first. A fit is made only for a test that all multipliers so far have failed.
    """
    point, tried, optimalities, gaps = relative.point, [], [], []

    def consider(multipliers: Vector) -> None:
        tried.append(multipliers)
        optimalities.append(float(np.fmin(point.optimality(multipliers), np.inf)))
        gaps.append(relative.gap(multipliers))

    def gap_passes() -> bool:
        return any(each.total <= most["relative_gap"] for each in gaps)

    if y is not None and np.isfinite(y).all():
        consider(np.append(y, z) if z is not None and np.isfinite(z).all() else point.with_bound_multipliers(y))
    if not tried or min(optimalities) > most["optimality"]:
        consider(fit_multipliers(point))
    if not gap_passes():
        consider(relative.with_bound_multipliers(tried[-1][: point.m]))
    if not gap_passes():
        consider(relative.fit_multipliers())
    closest = min(zip(tried, gaps, strict=True), key=lambda pair: pair[1].total)
    return tried[0], tried[np.argmin(optimalities)], min(optimalities), closest


def _relative_failure(
    evaluator: Evaluator, relative: Relative, multipliers: Vector, gap: Gap, most: dict[str, float]
) -> tuple[str, float, str] | None:
    """The relative test that fails, its measure, and the cause in words."""
    problem, shares = evaluator.problem, relative.violations
    names = problem.variable_names

    def row(i: int) -> str:
        return (
            f"the constraint {problem.constraint_names[i]}" if i < problem.m else f"the bound on {names[i - problem.m]}"
        )

    if shares.max() > most["relative_violation"]:
        return "relative_violation", float(shares.max()), f"{row(int(shares.argmax()))} is violated for its size"
    if gap.total > most["relative_gap"]:
        if (worst := int(gap.terms.argmax())) < problem.n:
            return "relative_gap", gap.total, f"the objective can still gain along {names[worst]}"
        return "relative_gap", gap.total, f"{row(worst - problem.n)} is too far from its limit for its multiplier"
    if (move := onto_equalities(evaluator, relative)) and move.measure > most["relative_violation"]:
        return (
            "relative_violation",
            move.measure,
            f"to meet the equalities, {names[move.variable]} must change that much",
        )
    if move := along_a_valley(evaluator, relative, multipliers, gap, most["relative_gap"]):
        return "relative_gap", move.measure, f"a valley leads on to a lower objective, along {names[move.variable]}"
    return None
