"""The harness's own judgement of a returned point."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from alm_bench.model.arrays import Vector, dense, entries, max_norm
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.multiplier_fit import fit_multipliers
from alm_bench.model.optimality import Linearization
from alm_bench.model.run import same_objective

Verdict = Literal["optimal", "stationary", "saddle", "feasible", "infeasible", "none"]

CURVATURE_UP_TO = 500
"""The largest n at which second-order conditions are tested."""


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

    @property
    def solved(self) -> bool:
        return self.verdict in ("optimal", "stationary", "saddle")


@np.errstate(all="ignore")
def judge(
    evaluator: Evaluator, x: Vector | None, y: Vector | None = None, z: Vector | None = None, accept: float = 1e-6
) -> Judgement:
    """Measure x. `evaluator` must be the harness's own, so that these evaluations are not the solver's."""
    if x is None or not np.isfinite(x).all():
        return Judgement("none")
    problem = evaluator.problem
    point = Linearization.at(evaluator, x)
    objective = -point.objective if problem.maximize else point.objective
    violation = point.violation()
    feasibility: Verdict = "feasible" if violation <= accept else "infeasible"
    parts = [point.objective], point.values, point.gradient, entries(point.jacobian)
    if not all(np.isfinite(part).all() for part in parts):
        return Judgement(feasibility, objective, violation, multipliers=y, bound_multipliers=z)

    candidates = []
    if y is not None and np.isfinite(y).all():
        usable = z is not None and np.isfinite(z).all()
        candidates.append(np.concatenate([y, z]) if usable else point.with_bound_multipliers(y))
    if not candidates or not point.optimality(candidates[0]) <= accept:
        candidates.append(fit_multipliers(point))
    measures = np.nan_to_num([point.optimality(each) for each in candidates], nan=np.inf, posinf=np.inf)
    optimality, best, reported = float(measures.min()), candidates[measures.argmin()], candidates[0]

    verdict = feasibility
    if violation <= accept and optimality <= accept:
        if _reaches(objective, problem.best_objective, problem.maximize):
            verdict = "optimal"
        else:
            verdict = "saddle" if _curves_down(evaluator, x, point, best, accept) else "stationary"
    y, z = np.split(reported, [problem.m])
    return Judgement(verdict, objective, violation, optimality, point.kkt_norm(reported), y, z)


def _reaches(objective: float, best: float | None, maximize: bool) -> bool:
    if best is None:
        return False
    return same_objective(objective, best) or (objective > best if maximize else objective < best)


def _curves_down(evaluator: Evaluator, x: Vector, point: Linearization, multipliers: Vector, accept: float) -> bool:
    """Whether the Lagrangian has clearly negative curvature along all the limits that x touches."""
    if x.size > CURVATURE_UP_TO:
        return False
    margin = np.sqrt(accept)  # how far from its true place a point that passes may lie
    hessian = dense(evaluator.hessian(x, multipliers[: point.m]))
    if not np.isfinite(hessian).all():
        return False
    touched = np.minimum(*point.slacks()) <= np.maximum(margin, np.abs(multipliers) * margin)
    normals = np.vstack([dense(point.jacobian[np.flatnonzero(touched[: point.m])]), np.eye(x.size)[touched[point.m :]]])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    _, singular, basis = np.linalg.svd(normals, full_matrices=len(normals) < x.size)
    tangents = basis[np.count_nonzero(singular > 1e-10) :]
    if not len(tangents):
        return False
    least = np.linalg.eigvalsh(tangents @ hessian @ tangents.T)[0]
    return bool(least < -margin * max(1.0, max_norm(hessian.ravel())))
