"""Whether one method is really cheaper than another. The unit is the problem: its starts are not independent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.report.results import Results
from alm_bench.report.statistics.wins import same_solution

FEWEST_PROBLEMS = 5
"""With fewer problems than this, a ratio has no interval and no p-value."""
RESAMPLES = 2000
"""The number of resamples in the bootstrap of an interval."""

_RESAMPLES_AT_ONCE = 200
"""The number of resamples that the bootstrap holds in memory together."""
_TIE_DECIMALS = 12
"""The logarithms are rounded to this many decimals, so that equal ratios tie in spite of rounding errors."""
_ENUMERATED_UP_TO = 13
"""The size up to which SciPy's signed-rank test tries every choice of signs when there are ties."""


@dataclass(frozen=True)
class Ratio:
    """The ratio of two methods' costs."""

    problems: int
    """The number of problems that it is taken over."""
    mean: float | None = None
    """The geometric mean over those problems, if there are any."""
    interval: tuple[float, float] | None = None
    """The 95% interval of the mean, if there are enough problems."""
    p: float | None = None
    """The p-value of a paired test that neither method is cheaper, if there are enough problems."""


def log_ratios(results: Results, first: str, second: str, cost: str) -> Vector:
    """Return, for each problem, the logarithm of the first method's cost divided by the second's.

    It is the mean over the starts from which both methods reached the same objective. Two costs of zero count as
    equal, and a start is left out if only one cost is zero, or if either is unknown.
    """
    logs_by_problem: dict[str, list[float]] = {}
    for (problem, _), runs in results.by_case.items():
        both_were_run = first in runs and second in runs
        if not (both_were_run and same_solution(runs[first], runs[second])):
            continue

        first_cost = getattr(runs[first], cost)
        second_cost = getattr(runs[second], cost)
        if first_cost and second_cost:
            logs_by_problem.setdefault(problem, []).append(math.log(first_cost) - math.log(second_cost))
        elif first_cost == 0 and second_cost == 0:
            logs_by_problem.setdefault(problem, []).append(0.0)

    means = [fmean(logs) for logs in logs_by_problem.values()]
    return np.round(means, _TIE_DECIMALS)


def ratio_of(logs: Vector) -> Ratio:
    """Return the geometric mean of the ratios that have these logarithms, with its interval and its p-value."""
    if logs.size == 0:
        return Ratio(problems=0)

    geometric_mean = math.exp(logs.mean())
    if logs.size < FEWEST_PROBLEMS:
        return Ratio(logs.size, geometric_mean)

    low, high = _interval_of_mean(logs)
    return Ratio(logs.size, geometric_mean, interval=(math.exp(low), math.exp(high)), p=_signed_rank_p(logs))


def _interval_of_mean(logs: Vector) -> tuple[float, float]:
    """Return a 95% interval for the mean, by a percentile bootstrap with a fixed seed.

    Plain percentiles are too narrow for few problems. So the level is raised until, for normal data, the interval
    would be as wide as that of Student's t.
    """
    from scipy import stats

    all_are_equal = np.ptp(logs) == 0
    if all_are_equal:
        mean = float(logs.mean())
        return mean, mean

    n = logs.size
    standard_errors = math.sqrt(n / (n - 1)) * stats.t.ppf(0.975, n - 1)
    raised_level = 2 * stats.norm.cdf(standard_errors) - 1
    bootstrap = stats.bootstrap(
        [logs],
        np.mean,
        method="percentile",
        confidence_level=raised_level,
        n_resamples=RESAMPLES,
        batch=_RESAMPLES_AT_ONCE,
        rng=0,
    )
    low, high = bootstrap.confidence_interval
    return low, high


def _signed_rank_p(logs: Vector) -> float:
    """Return the p-value of Wilcoxon's two-sided signed-rank test, which leaves out the zeros."""
    from scipy import stats

    nonzero = logs[logs != 0]
    if nonzero.size < 2:
        return 1.0
    if nonzero.size > _ENUMERATED_UP_TO:
        return float(stats.wilcoxon(nonzero).pvalue)

    # This is the same test, but it ranks once, where SciPy's would rank again for each choice of signs.
    signed_ranks = np.sign(nonzero) * stats.rankdata(np.abs(nonzero))
    test = stats.permutation_test([signed_ranks], np.sum, permutation_type="samples", vectorized=True)
    return float(test.pvalue)


def holm(values: Sequence[float | None]) -> list[float | None]:
    """Return the p-values with Holm's adjustment for their number. A None stays None, and does not count."""
    rising = sorted(p for p in values if p is not None)
    adjusted = {}
    running_maximum = 0.0
    for rank, p in enumerate(rising):
        remaining_tests = len(rising) - rank
        running_maximum = max(running_maximum, remaining_tests * p)
        adjusted[p] = min(running_maximum, 1.0)
    return [None if p is None else adjusted[p] for p in values]
