"""The derivative check: compares supplied derivatives with differences, and names the entries that are wrong."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from alm_bench.arrays import EPSILON, Indices, Matrix, Vector, dense
from alm_bench.derivatives.callable_source import CallableSource
from alm_bench.derivatives.callables import Curvature
from alm_bench.derivatives.differences.richardson import Richardson
from alm_bench.derivatives.differences.stencil import STEP, Line, Stencil, irregular_weights, typical_sizes
from alm_bench.errors import InputError

_OF_ENTRY, _OF_ROW = 1e-4, 1e-6
"""An entry may be off by these shares of itself and of its row's size, as one computed in single precision is."""


class Mismatch(NamedTuple):
    """`severity` is the discrepancy as a share of the row's size, which is free of units."""

    severity: float
    row: int
    column: int
    supplied: float
    measured: float


@dataclass
class Findings:
    """The mismatches, worst first."""

    mismatches: list[Mismatch] = field(default_factory=list)
    unresolved: int = 0
    """How many entries differences could not measure to a hundredth of their row's size."""
    complete: bool = True
    """False if columns in doubt were left untested."""


@dataclass(frozen=True)
class Comparison:
    """`derivative` should be the Jacobian of `function`. With `second_order`, the function is itself a gradient."""

    function: Callable[[Vector], Vector]
    derivative: Callable[[Vector], Matrix]
    lower: Vector
    upper: Vector
    second_order: bool = False

    @np.errstate(all="ignore")
    def at(self, x: Vector, sizes: Vector, most_columns: int = 50) -> Findings:
        """All variables move at once, which costs two calls. If that disagrees, halving finds the columns.

        An entry counts as wrong only if it is so at a point nearby too, since at a kink several values are right.
        """
        here, findings = _Point(self, x, sizes), Findings()
        nearby: _Point | None = None
        queue: list[tuple[int, float, int, Indices]] = []

        def screen(columns: Indices) -> None:
            if columns.size and (disagreement := here.disagreement(columns)) > 1:
                heapq.heappush(queue, (columns.size.bit_length(), -disagreement, int(columns[0]), columns))

        screen(np.flatnonzero(here.steps))
        while queue and most_columns:
            columns = heapq.heappop(queue)[-1]
            if columns.size > 1:
                for half in np.array_split(columns, 2):
                    screen(half)
                continue
            most_columns -= 1
            wrong, unresolved = here.column(int(columns[0]))
            findings.unresolved += unresolved
            if wrong:
                nearby = nearby or _Point(
                    self, x + here.stencil.steps(100 * STEP * sizes) * irregular_weights(x.size), sizes
                )
                confirmed = {each.row for each in nearby.column(int(columns[0]))[0]}
                findings.mismatches += [each for each in wrong if each.row in confirmed]
        findings.mismatches.sort(reverse=True)
        findings.complete = not queue
        return findings


class _Point:
    def __init__(self, comparison: Comparison, x: Vector, sizes: Vector) -> None:
        centre, self.sizes = comparison.function(x), sizes
        self.stencil = Stencil.around(comparison.function, x, centre, comparison.lower, comparison.upper)
        self.steps = self.stencil.steps(STEP * sizes) * irregular_weights(x.size)
        self.supplied = comparison.derivative(x)
        terms = abs(self.supplied) * np.where(self.steps == 0, 0.0, sizes)
        if isinstance(terms, np.ndarray):
            self.row_sizes = np.where(np.isfinite(terms), terms, 0.0).max(axis=1)
            self.supplied = np.where(self.steps == 0, 0.0, self.supplied)
        else:
            terms.data[~np.isfinite(terms.data)] = 0.0
            self.row_sizes, self.supplied = dense(terms.max(axis=1)).ravel(), self.supplied.tocsc()
        self.noise = 2 * EPSILON * (np.abs(centre) + self.row_sizes)
        if comparison.second_order:
            self.row_sizes = np.fmax(self.row_sizes, np.abs(centre))
        self.defined = np.isfinite(centre)

    def disagreement(self, columns: Indices) -> float:
        """Above 1 unless the slope along these variables clearly agrees."""
        move = np.zeros(self.steps.size)
        move[columns] = self.steps[columns]
        expected, disagreement = self.supplied[:, columns] @ move[columns], np.inf
        for reach in 1.0, 30.0, 900.0:
            if (parabola := Line(self.stencil, move).parabola(reach)) is None:
                break
            miss, noise = np.abs(parabola.slope - expected), self.noise / reach
            each = STEP * self.row_sizes + np.abs(parabola.curvature) / STEP / columns.size
            allowed = _OF_ROW * each * columns.size**0.5  # the errors of many columns add up
            shares = np.where(self.defined & (miss + noise != 0), (miss + noise) / allowed, 0.0)
            disagreement = float(np.where(np.isnan(shares), np.inf, shares).max(initial=0.0))
            if disagreement <= 1 or not (miss <= allowed + 100 * noise)[self.defined].all():
                break  # longer steps help only where rounding is the obstacle
        return disagreement

    def column(self, j: int) -> tuple[list[Mismatch], int]:
        """The entries that are wrong here, and the number that cannot be told."""
        line, size = self.stencil.axis(j, self.steps[j]), self.sizes[j]
        if not self.steps[j] or (first := line.longest_parabola(abs(self.steps[j]))) is None:
            return [], int(self.defined.sum())
        supplied, noise = dense(self.supplied[:, [j]]).ravel(), self.noise.copy()
        scale = np.fmax(self.row_sizes / size, np.abs(first.slope))
        level = (first.change == 0) & ((supplied != 0) | (self.row_sizes == 0))
        wanted = np.where(self.defined, np.where(level, -1.0, _OF_ROW * scale / 10), np.inf)
        best = Richardson(line, first, 0.0, 0.1 * max(size, 1.0), noise, wanted)
        measured = best.slope
        scale = np.fmax(np.fmax(self.row_sizes / size, np.abs(measured)), np.abs(best.curvature) * size)
        miss = np.where(np.isnan(supplied), np.inf, np.abs(supplied - measured))
        wrong = self.defined & (miss > 10 * best.error + _OF_ENTRY * np.abs(measured) + _OF_ROW * scale)
        for share in (
            1e-4,
            1e-3,
            1e-2,
        ):  # the derivative may rightly ignore small oscillations that longer steps do not see
            if wrong.any() and (long := line.parabola(share * size)):
                wrong &= ~((np.abs(long.slope - supplied) < miss / 3) & (long.change > 100 * noise))
        severity = miss / scale
        found = [Mismatch(float(severity[i]), int(i), j, supplied[i], measured[i]) for i in np.flatnonzero(wrong)]
        return found, int((self.defined & ~wrong & (best.error > 0.01 * scale) & (scale > 0)).sum())


class Names(NamedTuple):
    variables: Sequence[str]
    constraints: Sequence[str]


@dataclass(frozen=True)
class Report:
    """On the user's function `name`. For a first derivative, `rows` are its rows of (f, c)."""

    name: str
    findings: Findings
    rows: slice | None = None
    terms: str = ""
    """For a Hessian, the weights that it was tested with."""

    def worst(self, names: Names, place: str) -> str:
        """The worst entry as one sentence; empty if none is wrong."""
        if not self.findings.mismatches:
            return ""
        _, i, j, supplied, measured = self.findings.mismatches[0]
        by = names.variables[j]
        if self.rows is None:
            entry = f"[{i}, {j}] (by {names.variables[i]} and {by}{self.terms})"
        elif self.rows.start == 0:
            entry = f"[{j}] (by {by})"
        else:
            entry = f"[{i}, {j}] ({names.constraints[self.rows.start - 1 + i]} by {by})"
        said = f"entry {entry} is {supplied + 0:.6g} {place}, but finite differences give {measured + 0:.6g}"
        return f"`{self.name}` is wrong: {said}"


def reports(source: CallableSource, x: Vector, thorough: bool = False) -> Iterator[Report]:
    """On each supplied derivative. A Hessian is compared with the first derivatives, so only if those are right.

    `thorough` follows up more columns, and also tests a Hessian whose first derivatives were not supplied.
    """
    sizes, most, sound = (
        typical_sizes(x, source.x0),
        500 if thorough else 50,
        np.ones(source.differenced.size, dtype=bool),
    )
    for block in source.functions.blocks:
        if block.jacobian and not block.linear:
            comparison = Comparison(block.values.probe, block.jacobian.probe, source.lower, source.upper)
            findings = comparison.at(x, sizes, most)
            sound[block.rows] = not findings.mismatches
            yield Report(block.jacobian.name, findings, block.rows)
    for curvature in source.functions.curvatures:
        for terms, weights in _trial_weights(curvature, sound.size):
            used = weights != 0
            if sound[used].all() and (thorough or not source.differenced[used].any()):
                gradient, hessian = partial(_gradient, source, weights), partial(_hessian, curvature, weights)
                comparison = Comparison(gradient, hessian, source.lower, source.upper, second_order=True)
                yield Report(curvature.hessian.name, comparison.at(x, sizes, most), terms=terms)


def _trial_weights(curvature: Curvature, size: int) -> Iterator[tuple[str, Vector]]:
    """The objective and the constraints apart, so that neither hides the other. A weight of 1 would hide its loss."""
    weights, whole = np.zeros(size), curvature.of_lagrangian
    weights[curvature.rows] = irregular_weights(size)[curvature.rows]
    if weights[0]:
        yield ", with sigma = 0.5 and y = 0" * whole, np.append(0.5 if whole else 1.0, 0 * weights[1:])
    if weights[1:].any():
        yield f", with {'sigma = 0 and ' * whole}multipliers between 0.5 and 1", np.append(0.0, weights[1:])


def _gradient(source: CallableSource, weights: Vector, x: Vector) -> Vector:
    gradient = source.supplied_gradient(x, weights)
    if (of_values := weights[source.differenced]).any():
        gradient += of_values @ source.estimate(x).slopes
    return gradient


def _hessian(curvature: Curvature, weights: Vector, x: Vector) -> Matrix:
    """As solvers get it."""
    matrix = curvature.hessian.probe(x, weights[curvature.rows])
    return (matrix + matrix.T) / 2


@np.errstate(all="ignore")
def check_derivatives(source: CallableSource, names: Names) -> list[tuple[bool, str]]:
    """For each supplied derivative, whether it is wrong, with a sentence.

    A start is often special, all zeros or all ones, so two random points near it are tried too.
    """
    if not np.isfinite(source.users_values(source.x0)).all():
        raise InputError("the problem is not finite at its start, so its derivatives cannot be checked there")
    points = list(_trial_points(source))
    first: dict[str, list[tuple[Report, str]]] = {}
    second: dict[str, list[tuple[Report, str]]] = {each.hessian.name: [] for each in source.functions.curvatures}
    for x, place in points:
        for report in reports(source, x, thorough=True):
            (first if report.rows else second).setdefault(report.name, []).append((report, place))
    outcomes = [_outcome(names, name, found, len(points)) for name, found in first.items()]
    if any(wrong for wrong, _ in outcomes):
        return outcomes + [
            (False, f"`{name}` cannot be checked until the first derivatives are right") for name in second
        ]
    return outcomes + [_outcome(names, name, found, len(points)) for name, found in second.items()]


def _trial_points(source: CallableSource) -> Iterator[tuple[Vector, str]]:
    yield source.x0, "at the start"
    random, sizes = np.random.default_rng(0), typical_sizes(source.x0, source.x0)
    for radius in 0.1, 0.5:
        for reach in radius * sizes, radius * sizes / 10, radius * sizes / 100:
            x = random.uniform(np.maximum(source.x0 - reach, source.lower), np.minimum(source.x0 + reach, source.upper))
            if all(np.isfinite(block.values.probe(x)).all() for block in source.functions.blocks):
                shown = ", ".join(f"{value:.6g}" for value in x)
                yield x, f"at x = [{shown}]" if x.size <= 6 else "at a random point near the start"
                break


def _outcome(names: Names, name: str, found: list[tuple[Report, str]], points: int) -> tuple[bool, str]:
    if wrong := [(report, place) for report, place in found if report.findings.mismatches]:
        report, place = max(wrong, key=lambda pair: round(pair[0].findings.mismatches[0].severity, 2))
        entries = {(each.row, each.column) for report, _ in wrong for each in report.findings.mismatches}
        count = "at least " * any(not report.findings.complete for report, _ in wrong) + str(len(entries))
        return True, report.worst(names, place) + f" (the worst of {count} wrong entries)" * (len(entries) > 1)
    text = f"`{name}` agrees with finite differences at {points} point{'s' * (points > 1)}"
    if unresolved := max(report.findings.unresolved for report, _ in found):
        text += f", but noise or a kink left {unresolved} of its entries unmeasured"
    if not all(report.findings.complete for report, _ in found):
        text += "; not every column could be tested"
    return False, text
