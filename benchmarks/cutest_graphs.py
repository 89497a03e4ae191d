"""Loading `cutest-small` with an empty and a full cache, and evaluation against S2MPJ's own."""

import os
import statistics
import tempfile
import time
import timeit

import numpy as np

from alm_bench.model.problem import Problem, functions_of
from alm_bench.registry.catalog import find_problems
from alm_bench.registry.cutest.s2mpj import Instance


def speed_up(problem: Problem) -> float:
    """For f and c at one point."""
    ours, theirs, x = functions_of(problem), Instance(problem.name.removeprefix("cutest:")), problem.x0
    slow = min(timeit.repeat(lambda: (theirs.objective(x), theirs.constraints(x)), number=1, repeat=3))
    return slow / min(timeit.repeat(lambda: ours.values(x), number=100, repeat=3)) * 100


def main() -> None:
    with tempfile.TemporaryDirectory() as cache, np.errstate(all="ignore"):
        os.environ["ALM_BENCH_CACHE"] = cache
        for state in ("empty", "full"):
            began = time.perf_counter()
            problems = [source.load() for source in find_problems("cutest-small")]
            print(f"{len(problems)} problems with the cache {state}: {time.perf_counter() - began:.1f} s")
        print(f"traced: {sum(functions_of(problem).derivatives == 'exact' for problem in problems)}")
        print(f"evaluation is {statistics.median(map(speed_up, problems)):.0f} times faster at the median")


if __name__ == "__main__":
    main()
