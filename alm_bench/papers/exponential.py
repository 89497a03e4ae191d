"""Echebest, Sánchez and Schuverdt (2016): the examples of section 4."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from alm_bench.papers import exponential_theorems as theorems
from alm_bench.papers.findings import Claim, Finding, Reason, Study, count_agreeing, figure, share_agreeing, shown
from alm_bench.papers.runs import ALGENCAN, Published, solve

_OFF_THE_AXIS = [0.5, -0.001]
"""A start for Example 4.1 just beside the paper's, which lies on the axis x2 = 0."""
_FIRST_START = [0.0, 1.0]
"""The paper's first start for Example 4.2."""

_SETTING_IN_WORDS = (
    "The authors ran ALGENCAN with its defaults, and a copy of it with the exponential penalty. So both run here "
    "with `inner: gencan`, `rule: algencan` and `scale: true`. The first μ, 1, is our choice: ALGENCAN's 0 could "
    "never grow under this penalty."
)
"""What the report says of how the paper's runs were repeated."""


def study(paper: Published) -> Study:
    """Compare the ends of the paper's three examples with ours, and try its theorems."""
    outcomes = {(outcome["problem"], outcome["method"]): outcome for outcome in paper["outcomes"]}
    further_starts = np.array(paper["further_starts"], dtype=float).tolist()

    leaves_the_saddle = outcomes["exp-4.1", "exponential"]
    off_the_axis = _ends_from_off_the_axis(leaves_the_saddle)
    on_the_axis = shown(
        all(finding.agrees for finding in off_the_axis),
        "No gradient leads off the axis x2 = 0, on which the start lies. From 0.001 beside it both penalties reach "
        "the minimum, so it is not the penalty that decides.",
    )

    figures = []
    end_points: dict[str, list[Finding]] = {"exp-4.1": [], "exp-4.2": [], "exp-4.3": []}
    for (problem, _), outcome in outcomes.items():
        end_point = _end_point(outcome, reason=on_the_axis if outcome is leaves_the_saddle else None)
        figures.append(end_point)
        end_points[problem].append(end_point)
        if "iterations" in outcome:
            figures.append(_iterations(outcome))
        if problem == "exp-4.2":
            from_further_starts = _starts_that_end_alike("further starts that end there", outcome, further_starts)
            figures.append(from_further_starts)
            end_points[problem].append(from_further_starts)

    lower_minimum = outcomes["exp-4.2", "exponential"]
    starts = [_FIRST_START, *further_starts]
    what = "starts that end as in the paper"
    with_small_mu = _starts_that_end_alike(f"{what}, with μ₀ = 0.001", lower_minimum, starts, mu0=1e-3)
    with_newton = _starts_that_end_alike(f"{what}, with newton", lower_minimum, starts, inner="newton")
    variants = [finding.as_variant() for finding in [*off_the_axis, with_small_mu, with_newton]]

    return Study(
        claims=_claims(end_points, with_small_mu, with_newton),
        setting=_SETTING_IN_WORDS,
        findings=figures + variants,
        experiments=[theorems.kkt_under_cpg(), theorems.bounded_penalty(), theorems.rate()],
    )


def _claims(end_points: dict[str, list[Finding]], with_small_mu: Finding, with_newton: Finding) -> list[Claim]:
    """Return the paper's claim for each example, judged by the findings on where its runs end."""
    return [
        Claim(
            "Example 4.1: the exponential penalty leaves the saddle point at which ALGENCAN stops",
            reproduces=all(finding.agrees for finding in end_points["exp-4.1"]),
            why="Both stay on the axis of the start, and from 0.001 beside it both reach the minimum.",
        ),
        Claim(
            "Example 4.2: it reaches f = −98.597 from seven starts, where ALGENCAN stops at f = 8",
            reproduces=all(finding.agrees for finding in end_points["exp-4.2"]),
            why=f"It does under the paper's setting, with μ₀ = 1. With μ₀ = 0.001 it does from {with_small_mu.ours} "
            f"of the starts, and with Newton's method in place of GENCAN from {with_newton.ours}.",
        ),
        Claim(
            "Example 4.3: both stay at the stationary start",
            reproduces=all(finding.agrees for finding in end_points["exp-4.3"]),
            why=f"{share_agreeing(end_points['exp-4.3'])} end points agree.",
        ),
    ]


def _group(outcome: Published) -> str:
    return f"{outcome['problem']}, {outcome['method']}"


def _end_point(outcome: Published, reason: Reason | None = None, **setting: Any) -> Finding:
    """Compare the x at which a run of the paper ends with ours, and also f if the paper prints it."""
    run = solve(outcome["problem"], outcome["method"], **(ALGENCAN | setting))
    assert run.x is not None
    if "f" not in outcome:
        return figure(_group(outcome), "x", outcome["x"], run.x, reason)
    printed = [*outcome["x"], outcome["f"]]
    ours = np.append(run.x, run.objective or 0.0)
    return figure(_group(outcome), "x, f", printed, ours, reason)


def _iterations(outcome: Published) -> Finding:
    """Compare the outer iterations of a run of the paper with ours."""
    run = solve(outcome["problem"], outcome["method"], **ALGENCAN)
    reason = None
    if outcome["method"] != "phr":
        reason = Reason(
            "The count rests on the first μ and on the authors' changes to ALGENCAN, which are not printed."
        )
    return figure(_group(outcome), "iterations", [outcome["iterations"]], [run.outer_iterations or 0], reason)


def _starts_that_end_alike(what: str, outcome: Published, starts: Sequence[list[float]], **setting: Any) -> Finding:
    """Count the starts from which our run ends where the paper's does. By the paper, all do."""
    end_points = [_end_point(outcome, x0=start, **setting) for start in starts]
    return figure(_group(outcome), what, [str(len(starts))], [count_agreeing(end_points)])


def _ends_from_off_the_axis(outcome: Published) -> list[Finding]:
    """Start both methods beside the axis in Example 4.1, and compare their ends with the paper's `outcome`."""
    group = "exp-4.1 from (0.5, −0.001), against the paper's exponential"
    findings = []
    for method in "phr", "exponential":
        run = solve("exp-4.1", method, x0=_OFF_THE_AXIS, **ALGENCAN)
        assert run.x is not None
        findings.append(figure(group, f"{method}: x", outcome["x"], run.x))
    return findings
