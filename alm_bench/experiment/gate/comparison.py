"""The regression gate: what got worse, and what got better, between two sets of runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import geometric_mean
from typing import Literal

from alm_bench.model.run import OBJECTIVE_TOLERANCE, Run, objective_scale
from alm_bench.report.statistics.summary import COUNTS
from alm_bench.report.writers.regressions import Change, Comparison

GATED_COUNTS = (*COUNTS, "function_calls")
_TIME_SLACK = 0.01
"""Seconds of difference that are noise, whatever the ratio."""


@dataclass(frozen=True)
class Thresholds:
    """A count has grown if it exceeds base·(1 + growth) + slack. Time counts only if `time_growth` is set.

    With `costs` of "method", it is the geometric mean of count + slack over a method's runs that must not grow.
    """

    growth: float = 0.2
    slack: float = 2.0
    objective: float = OBJECTIVE_TOLERANCE
    time_growth: float | None = None
    costs: Literal["run", "method"] = "run"

    def limits(self) -> dict[str, tuple[float, float]]:
        """The growth and the slack of each cost that counts."""
        times = {} if self.time_growth is None else {"seconds": (self.time_growth, _TIME_SLACK)}
        return dict.fromkeys(GATED_COUNTS, (self.growth, self.slack)) | times


def compare(base: list[Run], new: list[Run], thresholds: Thresholds) -> Comparison:
    """Runs are matched by problem, method label and start."""
    unmatched = {(run.problem, run.method, run.start): run for run in new}
    pairs = [(run, unmatched.pop((run.problem, run.method, run.start), None)) for run in base]
    shared: dict[str, list[tuple[Run, Run]]] = {}
    for before, after in pairs:
        if thresholds.costs == "method" and after and before.solved and after.solved:
            shared.setdefault(before.method, []).append((before, after))
    return Comparison(
        [(before, list(_changes(before, after, thresholds))) for before, after in pairs],
        len(unmatched),
        {method: list(_mean_changes(runs, thresholds)) for method, runs in shared.items()},
    )


def _outcome(run: Run) -> str:
    return "solved" if run.solved else f"not solved ({run.status if run.loaded else 'the problem did not load'})"


def _changes(base: Run, new: Run | None, thresholds: Thresholds) -> Iterator[Change]:
    if new is None:
        yield Change(True, "run", _outcome(base), "missing")
        return
    if base.solved != new.solved:
        yield Change(base.solved, "solved", _outcome(base), _outcome(new))
    if not (base.solved and new.solved):
        return
    yield from _objective_change(base, new, thresholds.objective)
    for column, (growth, slack) in thresholds.limits().items():
        before, after = getattr(base, column), getattr(new, column)
        if before is None:
            continue
        if after is None:
            yield Change(True, column, _shown(before), "empty")
        elif thresholds.costs == "run" and max(before, after) > min(before, after) * (1 + growth) + slack:
            yield Change(after > before, column, _shown(before), _shown(after))


def _objective_change(base: Run, new: Run, tolerance: float) -> Iterator[Change]:
    if base.objective is None or new.objective is None:
        yield Change(
            True, "objective", *("empty" if v is None else f"{v:.10g}" for v in (base.objective, new.objective))
        )
        return
    sense = -1 if base.maximize or new.maximize else 1  # a spreadsheet may have lost the column from one of them
    size = min((run.objective_size for run in (base, new) if run.objective_size is not None), default=None)
    rise = sense * (new.objective - base.objective)
    if abs(rise) > tolerance * objective_scale(base.objective, size):
        yield Change(rise > 0, "objective", f"{base.objective:.10g}", f"{new.objective:.10g}")


def _mean_changes(runs: list[tuple[Run, Run]], thresholds: Thresholds) -> Iterator[Change]:
    for column, (growth, slack) in thresholds.limits().items():
        shift = slack or 1.0  # a count may be zero
        costs = [each for a, b in runs if None not in (each := (getattr(a, column), getattr(b, column)))]
        if costs:
            before, after = (geometric_mean(cost + shift for cost in side) for side in zip(*costs, strict=True))
            if max(before, after) > min(before, after) * (1 + growth):
                what = f"{column}, geometric mean of {len(costs)} runs"
                yield Change(after > before, what, f"{before - shift:.4g}", f"{after - shift:.4g}")


def _shown(cost: float) -> str:
    return str(cost) if isinstance(cost, int) else f"{cost:.3g}"
