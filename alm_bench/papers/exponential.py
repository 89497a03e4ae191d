"""Echebest, Sánchez and Schuverdt (2016): the examples of section 4."""

from typing import Any

import numpy as np

from alm_bench.model.run import plain
from alm_bench.papers import exponential_theorems
from alm_bench.papers.findings import Claim, Finding, Reason, Study, agreeing, figure, shown
from alm_bench.papers.runs import ALGENCAN, Published, run

_METHODS = "phr", "exponential"
_OFF_THE_AXIS = [0.5, -0.001]
_VARIANTS: dict[str, dict[str, Any]] = {"μ₀ = 0.001": {"mu0": 1e-3}, "newton": {"inner": "newton"}}


def _ending(group: str, outcome: Published, reason: Reason | None = None, label: str = "", **setting: Any) -> Finding:
    found = run(outcome["problem"], outcome["method"], **ALGENCAN | setting)
    printed, ours = list(outcome["x"]), plain(found.x) or []
    if "f" in outcome:
        printed, ours = [*printed, outcome["f"]], [*ours, found.objective or 0.0]
    return figure(group, label + "x" + ", f" * ("f" in outcome), printed, ours, reason)


def _count(group: str, outcome: Published) -> Finding:
    ours = run(outcome["problem"], outcome["method"], **ALGENCAN).outer_iterations or 0
    reason = Reason("The count rests on the first μ and on the authors' changes to ALGENCAN, which are not printed.")
    return figure(group, "iterations", [outcome["iterations"]], [ours], reason if outcome["method"] != "phr" else None)


def _starts(group: str, what: str, outcome: Published, starts: Any, **setting: Any) -> Finding:
    alike = sum(bool(_ending("", outcome, x0=start, **setting).agrees) for start in starts)
    return figure(group, what, [str(len(starts))], [alike])


def study(paper: Published) -> Study:
    outcomes = {(each["problem"], each["method"]): each for each in paper["outcomes"]}
    further = np.array(paper["further_starts"], dtype=float)
    group, minimum = "exp-4.1 from (0.5, −0.001), against the paper's exponential", outcomes["exp-4.1", "exponential"]
    leaving = [_ending(group, minimum | {"method": each}, label=f"{each}: ", x0=_OFF_THE_AXIS) for each in _METHODS]
    on_the_axis = shown(
        all(each.agrees for each in leaving),
        "No gradient leads off the axis x2 = 0, on which the start lies. From 0.001 beside it both penalties reach "
        "the minimum, so it is not the penalty that decides.",
    )
    figures: dict[str, list[Finding]] = {}
    for (problem, method), outcome in outcomes.items():
        group, found = f"{problem}, {method}", figures.setdefault(problem, [])
        found.append(_ending(group, outcome, on_the_axis if outcome is minimum else None))
        if "iterations" in outcome:
            found.append(_count(group, outcome))
        if problem == "exp-4.2":
            found.append(_starts(group, "further starts that end there", outcome, further))
    group, lower, starts = "exp-4.2, exponential", outcomes["exp-4.2", "exponential"], [[0.0, 1.0], *further]
    small_mu, by_newton = (
        _starts(group, f"starts that end as in the paper, with {name}", lower, starts, **setting)
        for name, setting in _VARIANTS.items()
    )
    points = {name: [each for each in found if each.what != "iterations"] for name, found in figures.items()}
    claims = [
        Claim(
            "Example 4.1: the exponential penalty leaves the saddle point at which ALGENCAN stops",
            all(each.agrees for each in points["exp-4.1"]),
            "Both stay on the axis of the start, and from 0.001 beside it both reach the minimum.",
        ),
        Claim(
            "Example 4.2: it reaches f = −98.597 from seven starts, where ALGENCAN stops at f = 8",
            all(each.agrees for each in points["exp-4.2"]),
            f"It does under the paper's setting, with μ₀ = 1. With μ₀ = 0.001 it does from {small_mu.ours} of the "
            f"starts, and with Newton's method in place of GENCAN from {by_newton.ours}.",
        ),
        Claim(
            "Example 4.3: both stay at the stationary start",
            all(each.agrees for each in points["exp-4.3"]),
            f"{agreeing(points['exp-4.3'])} end points agree.",
        ),
    ]
    setting = (
        "The authors ran ALGENCAN with its defaults, and a copy of it with the exponential penalty. So both run here "
        "with `inner: gencan`, `rule: algencan` and `scale: true`. The first μ, 1, is our choice: ALGENCAN's 0 could "
        "never grow under this penalty."
    )
    variants = [each.as_variant() for each in (*leaving, small_mu, by_newton)]
    experiments = [
        exponential_theorems.kkt_under_cpg(),
        exponential_theorems.bounded_penalty(),
        exponential_theorems.rate(),
    ]
    return Study(claims, setting, [each for found in figures.values() for each in found] + variants, experiments)
