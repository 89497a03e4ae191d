"""The verdict on a problem of Python functions, whose derivatives may be wrong or, from differences, inexact.

Both faults go into the measures themselves, so that a stored run is refused again whenever it is judged again.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from alm_bench.arrays import Matrix, Vector, max_norm
from alm_bench.derivatives.callable_source import CallableSource
from alm_bench.derivatives.check import Names, Report, reports
from alm_bench.derivatives.differences.central import ACCURACY
from alm_bench.derivatives.differences.stencil import typical_sizes
from alm_bench.model.evaluator import Evaluator
from alm_bench.verdict.acceptance import limits
from alm_bench.verdict.judge import Judgement, judge

_NEGLIGIBLE = 1e-9
"""A move of this share of a variable's size."""


@np.errstate(all="ignore")
def judge_with_derivative_check(
    evaluator: Evaluator, x: Vector | None, y: Vector | None, z: Vector | None, accept: float, x0: Vector
) -> Judgement:
    """`judge`, without trust in the derivatives. `objection` also names a wrong one that did not change the verdict."""
    if (source := evaluator.callable_source) is None:
        return judge(evaluator, x, y, z, accept, x0)
    source.start_at(x0)
    source.central.accuracy = min(ACCURACY, accept / 10)
    found, wrong = Judgement("none"), []
    if x is not None and np.isfinite(x).all():
        wrong = [report for report in reports(source, x) if report.findings.mismatches]
        first_order = [report for report in wrong if report.rows]
        gradient, jacobian = _corrected(evaluator, x, first_order, source.functions.sign)

        def judged(gradient: Vector) -> Judgement:
            return judge(_WithDerivatives(evaluator, x, gradient, jacobian), x, y, z, accept, x0)

        found = judged(gradient)
        if not all(report.findings.complete for report in first_order):
            found = _refused(replace(found, optimality=np.nan, relative_gap=np.nan), "")
        elif source.differenced.any() and np.isfinite(found.optimality):
            found = _with_errors(found, source, x, (gradient, jacobian), judged, accept)

    place, suspects = ("at the returned point", wrong) if wrong else ("at the start", reports(source, source.x0))
    names = Names(evaluator.problem.variable_names, evaluator.problem.constraint_names)
    note = next(filter(None, (report.worst(names, place) for report in suspects)), "")
    return replace(found, objection="; ".join(filter(None, [note, found.objection])))


def _corrected(evaluator: Evaluator, x: Vector, wrong: list[Report], sign: float) -> tuple[Vector, Matrix]:
    """The first derivatives, with the measured value in place of each wrong entry."""
    gradient, jacobian = evaluator.gradients(x)
    as_lists = evaluator.sparse and bool(wrong)
    jacobian = jacobian.tolil() if as_lists else jacobian
    for report in wrong:
        assert report.rows
        for _, i, j, _, measured in report.findings.mismatches:
            if report.rows.start == 0:
                gradient[j] = sign * measured
            else:
                jacobian[report.rows.start - 1 + i, j] = measured
    return gradient, jacobian.tocsc() if as_lists else jacobian


class _WithDerivatives(Evaluator):
    """An evaluator that returns the given first derivatives at x, and those of `evaluator` elsewhere."""

    def __init__(self, evaluator: Evaluator, x: Vector, gradient: Vector, jacobian: Matrix) -> None:
        self._evaluator = evaluator
        self._x = x
        self._gradient = gradient
        self._jacobian = jacobian

    def __getattr__(self, name: str) -> Any:
        return getattr(self._evaluator, name)

    def gradients(self, x: Vector) -> tuple[Vector, Matrix]:
        if np.array_equal(x, self._x):
            return self._gradient.copy(), self._jacobian.copy()
        return self._evaluator.gradients(x)


def _with_errors(
    found: Judgement,
    source: CallableSource,
    x: Vector,
    derivatives: tuple[Vector, Matrix],
    judged: Callable[[Vector], Judgement],
    accept: float,
) -> Judgement:
    """No measure is smaller than the error of the differences behind it, beyond what a bound's multiplier takes up.

    A variable may be so stiff that a negligible move outweighs that error. No differences can then meet the absolute
    test of optimality, so the variable is held to the relative one alone.
    """
    y, z, (gradient, jacobian) = found.multipliers, found.bound_multipliers, derivatives
    assert y is not None
    assert z is not None
    estimate, sizes = source.estimate(x), typical_sizes(x, source.x0)
    weights = np.append(source.functions.sign, y)[source.differenced]
    used = weights != 0
    errors, residual = np.abs(weights[used]) @ estimate.errors[used], gradient + jacobian.T @ y + z
    negligible = _NEGLIGIBLE * sizes * (weights[used] @ estimate.curvatures[used])
    stiff = 10 * errors < negligible
    excused = np.where(stiff & (np.abs(residual) < 10 * errors + negligible / 1000), residual, 0.0)
    if found.optimality > accept and excused.any():
        found = judged(gradient - excused)

    errors = np.maximum(errors - np.abs(z), 0.0)
    optimality = max_norm(errors[~stiff]) / max(1.0, max_norm(gradient))
    gap = max_norm(np.maximum(errors, np.abs(excused)) * sizes) / found.whole if found.whole else 0.0
    found = replace(found, optimality=max(found.optimality, optimality), relative_gap=max(found.relative_gap, gap))
    if optimality <= accept and gap <= limits(accept)["relative_gap"]:
        return found
    least = f"optimality below {optimality:.1g}" if optimality > accept else f"relative_gap below {gap:.1g}"
    return _refused(found, f"the functions are too noisy or rough for finite differences to show {least}")


def _refused(found: Judgement, objection: str) -> Judgement:
    return replace(found, verdict="feasible" if found.solved else found.verdict, objection=objection or found.objection)
