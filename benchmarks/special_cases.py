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
from alm_bench.registry.catalog import find_problems

SWITCHES: dict[str, dict[str, Any]] = {
    "nothing": {},
    "the second and third attempts": {"termination.is_final": lambda *_: True},
    "rescaling": {"rescaling._MAX_RESCALINGS": 0},
    "least-squares first multipliers": {"iteration._MAX_FIRST_Y": 0.0},
    "scaling y down in the Hessian": {"iteration._TRUSTED_RESIDUAL": math.inf},
    "updates of λ on the linear model": {"iteration._MODEL_UPDATES": 0},
    "a slow μ where δ > 0": {"barrier._NONCONVEX_FALL": 0.0},
    "more δ near a bound": {"newton_system._NEAR_BOUND": 0.0},
    "more δ after a cut step": {"newton_system.SHORT": 0.0},
    "the second-order correction": {"line_search.LineSearch._second_order_correction": lambda *_: None},
    "the filter": {"line_search.LineSearch._filter_accepts": lambda *_: False},
    "projecting a stalled iterate": {"iteration.PrimalDual.projected": lambda newton: newton.now.p},
    "the watchdog": {"line_search._MAX_WATCHDOG_STEPS": 0},
    "the damping of lone bounds": {"slack_form._DAMPING": 1e-30},
    "restoration after slow steps": {"restoration._MIN_REDUCTION": 0.0},
    "restoration after useless steps": {"restoration._NO_REDUCTION_STEPS": math.inf},
    "moving the limits": {"degeneracy._LARGE_MULTIPLIERS": math.inf},
    "lowering the smoothing": {"degeneracy._RESIDUAL_LEFT": math.inf},
}
PROBLEMS: list[alm_bench.Problem] = []


def steps_without(switch: str) -> list[float]:
    """NaN for a problem that is not solved."""
    for name, value in SWITCHES[switch].items():
        mock.patch(f"alm_bench.methods.accelerated.{name}", value).start()
    runs = [alm_bench.solve(problem, outer_iterations=1000) for problem in PROBLEMS]
    mock.patch.stopall()
    return [max(run.inner_iterations or 0, 1) if run.solved else math.nan for run in runs]


def main(*folders: str) -> None:
    files = [each for folder in folders for kind in ("nl", "yaml") for each in sorted(Path(folder).rglob(f"*.{kind}"))]
    PROBLEMS.extend(each for each in map(alm_bench.load_problem, files) if each.n + each.m <= 400)
    PROBLEMS.extend(each.load() for each in [*find_problems("cutest-small"), *find_problems("power-grids")[:3]])
    random = np.random.default_rng(0)
    PROBLEMS.extend(
        in_other_units(each.load(), variant, random)[0] for variant in VARIANTS for each in find_problems("hs")
    )
    usual = np.array(steps_without("nothing"))
    print(f"{len(PROBLEMS)} problems, {np.isfinite(usual).sum()} solved\n{'Without':36}  lost  won  steps")
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for switch, steps in zip(list(SWITCHES)[1:], pool.imap(steps_without, list(SWITCHES)[1:]), strict=True):
            lost, won = (np.isnan(steps) & ~np.isnan(usual)).sum(), (~np.isnan(steps) & np.isnan(usual)).sum()
            print(f"{switch:36}{lost:6}{won:5}{np.exp(np.nanmean(np.log(steps / usual))):7.3f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
