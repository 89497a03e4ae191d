"""Why a model has no solution: the constraints and bounds that conflict, or the variables that run away."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from alm_bench.arrays import Indices, Mask, Vector, clip, entries
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.problem import Problem
from alm_bench.model.run import Run
from alm_bench.report.table import digits
from alm_bench.verdict.kkt import Linearization
from alm_bench.verdict.sizes import row_sizes, start_sizes

_RADIUS = 100.0
"""A solver stops only near the least violation, where a curved row still has a tiny slope. That slope counts for
steps of up to this many times a variable's size."""
_NEGLIGIBLE = 1e-9
"""A limit with less than this share of the largest weight is no part of a conflict."""
_MAX_CONFLICTS, _SECONDS_EACH = 3, 10.0
_MAX_NAMED = 8
_FAR, _LEAST_GROWTH = 1e4, 10.0
"""A variable runs away if it has moved by the one multiple of its start. With exp(x) in f, the other is enough."""


@dataclass(frozen=True)
class Cause:
    """`places` are those of what the sentences name, among the constraints and then the variables."""

    sentences: list[str] = field(default_factory=list)
    places: Indices = field(default_factory=lambda: np.zeros(0, np.intp))


@np.errstate(all="ignore")
def find_cause(problem: Problem, run: Run, x0: Vector) -> Cause:
    """Nothing, unless the solver has come to rest at an infeasible point or has found the objective unbounded."""
    infeasible = run.verdict == "infeasible" and run.status in ("infeasible", "stalled", "penalty_limit")
    if run.solved or not (infeasible or run.status == "unbounded"):
        return Cause()
    own, x0 = Evaluator(problem), clip(x0, problem.xl, problem.xu)
    point = Linearization.at(own, np.array(run.x, dtype=float))
    return _conflicts(problem, own, point, x0) if infeasible else _runaways(problem, point, x0)


def _conflicts(problem: Problem, own: Evaluator, point: Linearization, x0: Vector) -> Cause:
    m, sentences, named = problem.m, list[str](), np.zeros(point.values.size, bool)
    usable, sizes = np.ones(named.size, bool), np.maximum(start_sizes(point.x, x0), _unit_sizes(problem))
    defined = np.isfinite(point.values).all() and np.isfinite(entries(point.jacobian)).all()
    while defined and len(sentences) < _MAX_CONFLICTS and (weights := _conflict(own, point, sizes, usable)).any():
        parts = _phrase("the constraint", problem.constraint_names, weights[:m] != 0)
        for side, bounds in ("lower", weights[m:] < 0), ("upper", weights[m:] > 0):
            parts += _phrase(f"the {side} bound", problem.variable_names, bounds, " on")
        verb = {1: "cannot hold", 2: "cannot both hold"}.get(int(np.count_nonzero(weights)), "cannot all hold")
        curved = entries(own.hessian(point.x, weights[:m], 0.0)).any()
        lead = "Apart from that" if sentences else "Near the solver's last point"
        caution = " This conflict is nonlinear, so another start may escape it." * bool(curved)
        sentences.append(f"{lead}, {_joined(parts)} {verb}.{caution}")
        named |= weights != 0
        usable[:m] &= ~named[:m]
    return Cause(sentences, np.flatnonzero(named))


def _unit_sizes(problem: Problem) -> Vector:
    """1, or the room between the bounds if that is less: a value that is small by chance must not shorten the step."""
    return np.minimum(1.0, problem.xu - problem.xl)


def _conflict(own: Evaluator, point: Linearization, sizes: Vector, usable: Mask) -> Vector:
    """A variable in which the conflict is linear may move any distance, so its slopes must cancel."""
    weights, m = _certificate(point, sizes, usable, _RADIUS), point.m
    slope = point.jacobian.T @ weights[:m] + weights[m:]
    uncancelled = np.abs(slope) > math.sqrt(_NEGLIGIBLE) * (abs(point.jacobian).T @ np.abs(weights[:m]))
    linear = abs(own.hessian(point.x, weights[:m], 0.0)) @ np.ones(slope.size) == 0
    return _certificate(point, sizes, usable, None) if (uncancelled & linear).any() else weights


def _certificate(point: Linearization, sizes: Vector, usable: Mask, radius: float | None) -> Vector:
    """Weights with which some linearised limits add up to a contradiction, positive for upper limits; or zeros.

    They are a vertex of the polyhedron of Farkas' lemma, so no limit can be left out of the set that they pick.
    """
    n, total = sizes.size, point.values.size
    scales = 1 / np.where((rows := row_sizes(point, sizes)) > 0, rows, 1.0)
    slopes = sparse.vstack([sparse.csr_array(point.jacobian), sparse.identity(n)])
    slopes = sparse.csr_array(sparse.diags(scales) @ slopes @ sparse.diags(sizes))
    upper, lower = (np.flatnonzero(usable & np.isfinite(limit)) for limit in (point.upper, point.lower))
    index, sign = np.append(upper, lower), np.repeat([1.0, -1.0], [upper.size, lower.size])
    room = sign * scales[index] * (np.append(point.upper[upper], point.lower[lower]) - point.values[index])
    if not (worst := -room.min(initial=0.0)) > 0:
        return np.zeros(total)
    normals = sparse.hstack([slopes[upper].T, -slopes[lower].T, sparse.identity(n), -sparse.identity(n)])
    found = linprog(
        np.ones(normals.shape[1]),
        A_eq=sparse.vstack([normals, sparse.csr_array([np.append(room, np.full(2 * n, radius or 0.0)) / worst])]),
        b_eq=np.append(np.zeros(n), -1.0),
        bounds=[(0, None)] * index.size + [(0, None if radius else 0)] * (2 * n),
        method="highs-ds",
        options={"time_limit": _SECONDS_EACH},
    )
    if not found.success:
        return np.zeros(total)
    weights = np.bincount(index, sign * found.x[: index.size], total)
    return scales * weights * (np.abs(weights) > _NEGLIGIBLE * np.abs(weights).max())


def _runaways(problem: Problem, point: Linearization, x0: Vector) -> Cause:
    x, names = point.x, problem.variable_names
    lead = f"The objective {'rises' if problem.maximize else 'falls'} without end"
    growth = np.abs(x - x0) / np.maximum(np.abs(x0), 1.0) * np.isinf(np.where(x > x0, problem.xu, problem.xl))
    if (most := growth.max()) < _LEAST_GROWTH:
        j = int(np.nan_to_num(np.abs(point.gradient), nan=math.inf).argmax())
        steepest = f"It is steepest along {names[j]}, which is {digits(x[j])} there."
        return Cause(
            [f"{lead} near the solver's last point, though no variable runs away.", steepest], np.array([problem.m + j])
        )
    away = growth >= max(math.sqrt(most), min(most / 2, _FAR))
    parts = [
        f"{_listed(_grouped(names, chosen))} {'runs' if chosen.sum() == 1 else 'run'} away {way}"
        for way, chosen in (("upwards", away & (x > x0)), ("downwards", away & (x < x0)))
        if chosen.any()
    ]
    advice = "A bound or a constraint may be missing."
    return Cause([f"{lead} as {', and '.join(parts)}. {advice}"], problem.m + np.flatnonzero(away))


def _joined(parts: list[str]) -> str:
    """The constraints, and then the bounds."""
    return parts[0] + (f", with {' and '.join(parts[1:])}," if parts[1:] else "")


def _phrase(noun: str, names: Sequence[str], chosen: Mask, preposition: str = "") -> list[str]:
    plural = "s" * bool(chosen.sum() > 1)
    return [f"{noun}{plural}{preposition} {_listed(_grouped(names, chosen))}"] if chosen.any() else []


def _grouped(names: Sequence[str], chosen: Mask) -> list[str]:
    """The entries of one indexed name go together, as in speed[2..40]."""
    groups: dict[str, list[str]] = defaultdict(list)
    for k in np.flatnonzero(chosen).tolist():
        groups[names[k].partition("[")[0]].append(names[k])
    found = []
    for stem, members in groups.items():
        indices = [name[len(stem) + 1 : -1] for name in members]
        if len(members) > 2 and all(index.isdecimal() for index in indices):
            members = [f"{stem}[{span}]" for span in _spans(sorted(map(int, indices)))]
        found += members if len(members) <= 3 else [f"{len(indices):,} entries of {stem}"]
    return found


def _spans(numbers: Iterable[int]) -> list[str]:
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][-1] == number - 1:
            runs[-1][1:] = [number]
        else:
            runs.append([number])
    return ["..".join(map(str, ends)) for ends in runs]


def _listed(items: list[str]) -> str:
    *first, last = items if len(items) <= _MAX_NAMED else [*items[: _MAX_NAMED - 1], "others"]
    return f"{', '.join(first)} and {last}" if first else last
