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
from alm_bench.model.run import Tests
from alm_bench.verdict.acceptance import limits
from alm_bench.verdict.judge import Judgement, judge

_NEGLIGIBLE = 1e-9
"""A move of this share of a variable's size is negligible."""


@np.errstate(all="ignore")
def judge_with_derivative_check(
    evaluator: Evaluator,
    x: Vector | None,
    y: Vector | None,
    z: Vector | None,
    accept: float,
    x0: Vector,
    tests: Tests = "all",
) -> Judgement:
    """Judge a point without trust in the derivatives. The objection also names a wrong one that did no harm."""
    source = evaluator.callable_source
    if source is None:
        return judge(evaluator, x, y, z, accept, x0, tests)
    source.start_at(x0)
    source.central.accuracy = min(ACCURACY, accept / 10)

    judgement = Judgement("none")
    wrong = []
    if x is not None and np.isfinite(x).all():
        wrong = [report for report in reports(source, x) if report.findings.mismatches]
        wrong_gradients = [report for report in wrong if report.rows]
        gradient, jacobian = _corrected(evaluator, x, wrong_gradients, source.functions.sign)

        def judged_with(gradient: Vector) -> Judgement:
            return judge(_WithDerivatives(evaluator, x, gradient, jacobian), x, y, z, accept, x0, tests)

        judgement = judged_with(gradient)
        is_corrected = all(report.findings.complete for report in wrong_gradients)
        if not is_corrected:
            judgement = _refused(replace(judgement, optimality=np.nan, relative_gap=np.nan), "")
        elif source.differenced.any() and np.isfinite(judgement.optimality):
            judgement = _with_errors(judgement, source, x, (gradient, jacobian), judged_with, accept, tests)

    notes = [_note_on_derivatives(evaluator, source, wrong), judgement.objection]
    return replace(judgement, objection="; ".join(note for note in notes if note))


def _note_on_derivatives(evaluator: Evaluator, source: CallableSource, wrong: list[Report]) -> str:
    """Name a derivative that is `wrong` at the returned point, or else one that is wrong at the start, if any is."""
    place = "at the returned point" if wrong else "at the start"
    names = Names(evaluator.problem.variable_names, evaluator.problem.constraint_names)
    for report in wrong or reports(source, source.x0):
        note = report.worst(names, place)
        if note:
            return note
    return ""


def _corrected(evaluator: Evaluator, x: Vector, wrong: list[Report], sign: float) -> tuple[Vector, Matrix]:
    """Return the first derivatives, with the measured value in place of each wrong entry."""
    gradient, jacobian = evaluator.gradients(x)
    if not wrong:
        return gradient, jacobian

    if evaluator.sparse:
        jacobian = jacobian.tolil()
    for report in wrong:
        assert report.rows
        for _, i, j, _, measured in report.findings.mismatches:
            if report.rows.start == 0:
                gradient[j] = sign * measured
            else:
                jacobian[report.rows.start - 1 + i, j] = measured
    return gradient, jacobian.tocsc() if evaluator.sparse else jacobian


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
    judgement: Judgement,
    source: CallableSource,
    x: Vector,
    derivatives: tuple[Vector, Matrix],
    judged_with: Callable[[Vector], Judgement],
    accept: float,
    tests: Tests,
) -> Judgement:
    """Raise each measure to the error of the finite differences behind it, less what a bound's multiplier takes up.

    A variable may be so stiff that a negligible move outweighs that error. No differences can then meet the standard
    test of optimality, so the variable is held to the relative gap alone.
    """
    gradient, jacobian = derivatives
    y = judgement.multipliers
    z = judgement.bound_multipliers
    assert y is not None
    assert z is not None

    estimate = source.estimate(x)
    sizes = typical_sizes(x, source.x0)
    weights = np.append(source.functions.sign, y)[source.differenced]
    used = weights != 0
    errors = np.abs(weights[used]) @ estimate.errors[used]

    residual = gradient + jacobian.T @ y + z
    change_by_negligible_move = _NEGLIGIBLE * sizes * (weights[used] @ estimate.curvatures[used])
    is_stiff = 10 * errors < change_by_negligible_move
    is_noise = np.abs(residual) < 10 * errors + change_by_negligible_move / 1000
    excused = np.where(is_stiff & is_noise, residual, 0.0)
    if judgement.optimality > accept and excused.any():
        judgement = judged_with(gradient - excused)

    errors = np.maximum(errors - np.abs(z), 0.0)
    optimality = max_norm(errors[~is_stiff]) / max(1.0, max_norm(gradient))
    gap = 0.0
    if judgement.gap_scale:
        gap = max_norm(np.maximum(errors, np.abs(excused)) * sizes) / judgement.gap_scale
    judgement = replace(
        judgement,
        optimality=max(judgement.optimality, optimality),
        relative_gap=max(judgement.relative_gap, gap),
    )

    too_noisy = "the functions are too noisy or rough for finite differences to show"
    if not optimality <= accept:
        return _refused(judgement, f"{too_noisy} optimality below {optimality:.1g}")
    if tests == "all" and not gap <= limits(accept)["relative_gap"]:
        return _refused(judgement, f"{too_noisy} relative_gap below {gap:.1g}")
    return judgement


def _refused(judgement: Judgement, objection: str) -> Judgement:
    """Return the judgement as not solved, with this objection if one is given."""
    verdict = "feasible" if judgement.solved else judgement.verdict
    return replace(judgement, verdict=verdict, objection=objection or judgement.objection)
