"""What each special case of `accelerated` is worth: it is switched off alone, and every problem is solved again.

python benchmarks/special_cases.py [FOLDER ...]

The problems are those of cutest-small, hs in other units, the three smallest power grids, and the .nl and .yaml files
of each FOLDER with n + m ≤ 400. A run gets 1,000 steps. The steps are a geometric mean over those solved both ways.
"""

import math
import multiprocessing
import sys
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from units import VARIANTS, in_other_units

import alm_bench
from alm_bench.arrays import Vector
from alm_bench.registry.catalog import find_problems

SWITCHES: dict[str, dict[str, Any]] = {
    "nothing": {},
    "the second and third attempts": {"termination.is_final": lambda *_: True},
    "rescaling": {"rescaling._MAX_RESCALINGS": 0},
    "least-squares first multipliers": {"starting_point._MAX_FIRST_Y": 0.0},
    "scaling y down in the Hessian": {"iteration._TRUSTED_RESIDUAL": math.inf},
    "updates of λ on the linear model": {"iteration._MODEL_UPDATES": 0},
    "a slow μ where δ > 0": {"barrier._NONCONVEX_FALL": 0.0},
    "more δ near a bound": {"newton_system._NEAR_BOUND": 0.0},
    "more δ after a cut step": {"newton_system.SHORT": 0.0},
    "the second-order correction": {"line_search.LineSearch._second_order_correction": lambda *_: None},
    "the filter": {"line_search.LineSearch._filter_accepts": lambda *_: False},
    "projecting a stalled iterate": {"iteration.PrimalDual.projected_point": lambda newton: newton.iterate.point},
    "the watchdog": {"line_search._MAX_WATCHDOG_STEPS": 0},
    "the damping of lone bounds": {"slack_form._DAMPING": 1e-30},
    "restoration after slow steps": {"restoration._MIN_REDUCTION": 0.0},
    "restoration after useless steps": {"restoration._NO_REDUCTION_STEPS": math.inf},
    "moving the limits": {"degeneracy._LARGE_MULTIPLIERS": math.inf},
    "lowering the smoothing": {"degeneracy._RESIDUAL_LEFT": math.inf},
}
"""For each special case, the names within `accelerated` to patch, and the values that switch it off."""
MAX_SIZE = 400
"""A problem from a folder is left out if its n + m is larger than this."""
PROBLEMS: list[alm_bench.Problem] = []
"""The problems to solve. They are loaded before the workers are forked, which so inherit them."""


def load_problems(folders: tuple[str, ...]) -> list[alm_bench.Problem]:
    """Load the small problems in the folders, and then the built-in ones."""
    files: list[Path] = []
    for folder in folders:
        files += sorted(Path(folder).rglob("*.nl"))
        files += sorted(Path(folder).rglob("*.yaml"))

    problems = []
    for file in files:
        problem = alm_bench.load_problem(file)
        if problem.n + problem.m <= MAX_SIZE:
            problems.append(problem)

    smallest_grids = find_problems("power-grids")[:3]
    for source in find_problems("cutest-small") + smallest_grids:
        problems.append(source.load())

    random = np.random.default_rng(0)
    for variant in VARIANTS:
        for source in find_problems("hs"):
            problem, _ = in_other_units(source.load(), variant, random)
            problems.append(problem)
    return problems


def steps_without(switch: str) -> Vector:
    """Solve every problem without one special case. Return the steps of each, or NaN where it is not solved."""
    for name, value in SWITCHES[switch].items():
        mock.patch(f"alm_bench.methods.accelerated.{name}", value).start()
    runs = [alm_bench.solve(problem, outer_iterations=1000) for problem in PROBLEMS]
    mock.patch.stopall()

    steps = np.full(len(runs), math.nan)
    for i, run in enumerate(runs):
        if run.solved:
            steps[i] = run.inner_iterations or 1  # a geometric mean needs at least one step
    return steps


def main(*folders: str) -> None:
    """Print, for each special case, the problems lost and won without it, and the ratio of the steps."""
    PROBLEMS.extend(load_problems(folders))
    usual_steps = steps_without("nothing")
    usually_solved = np.isfinite(usual_steps)
    print(f"{len(PROBLEMS)} problems, {usually_solved.sum()} solved")
    print(f"{'Without':36}  lost  won  steps")

    switches = [switch for switch in SWITCHES if switch != "nothing"]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for switch, steps in zip(switches, pool.imap(steps_without, switches), strict=True):
            solved = np.isfinite(steps)
            lost = (usually_solved & ~solved).sum()
            won = (solved & ~usually_solved).sum()
            ratio = np.exp(np.nanmean(np.log(steps / usual_steps)))
            print(f"{switch:36}{lost:6}{won:5}{ratio:7.3f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
