"""Zhu, Zhou, Pan and Zhao (2012): Tables 1 and 2."""

from dataclasses import replace
from typing import Any

import numpy as np

from alm_bench.methods.loop.step import Step
from alm_bench.methods.published.generalized_quadratic import GeneralizedQuadratic
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.run import Run, plain
from alm_bench.papers import generalized_quadratic_theorems as theorems
from alm_bench.papers.findings import Claim, Finding, Reason, Study, agreeing, all_or_some, figure, in_a_table, shown
from alm_bench.papers.runs import Published, column, from_formulas, run
from alm_bench.registry.catalog import find_problem

_SETTING: dict[str, Any] = {"inner": "bfgs", "past_step5": False}
_PHIS = ("linear", "exponential", "quadratic", "cubic")
_SLACK = {"cubic": 0.005}
"""This φ has a kink, at which the end of a subproblem depends on rounding."""
_ROUNDING = 5e-5
"""Of each printed number."""
_NOT_F_OF_X = shown(
    True, "The printed f is not the objective at the printed x, whatever their rounding. Counted apart."
)


class _NeverStops(GeneralizedQuadratic):
    def converged(self, step: Step) -> bool:
        return False


class _Held(_NeverStops):
    c: float

    def update_penalty(self, step: Step) -> float:
        return self.c


def _rows(traced: Run) -> Any:
    return np.column_stack([column(traced, key) for key in ("penalty", "x", "objective")])


def _table(table: Published, runs: dict[str, Run]) -> list[Finding]:
    """Each printed row against our iterate of the same k."""
    problem, first = Evaluator(find_problem(table["problem"]).load()), (runs["linear"].trace or [])[1]
    mu, c = first["row_multipliers"][0], first["penalty"]
    too_small = sum(float(rows[0][1]) < mu**2 for rows in table["rows"].values())
    other_c = shown(
        c == mu**2 and too_small,
        f"{table['title']} does not follow the printed algorithm. From the paper's start (2.3) gives μ₁ = {mu:g}, so "
        f"(2.5) gives c₁ ≥ {mu**2:g} for every φ, and {too_small} of the 4 printed c₁ are less.",
    )
    same_c = Reason("The table was computed without the example's equality; see the variants in the CSV.")
    findings = []
    for phi, rows in table["rows"].items():
        for k, *row in rows:
            printed, ours = np.array(row, dtype=float), _rows(runs[phi])[int(k)]
            reason = same_c if abs(ours[0] - printed[0]) < 1e-4 else other_c
            found = figure(table["title"], f"{phi}, k = {k}: c, x, f", row, ours, reason, _SLACK.get(phi, 0))
            x, f = printed[1:-1], printed[-1]
            if abs(problem.values(x)[0] - f) > _ROUNDING * (1 + np.abs(problem.gradients(x)[0]).sum()):
                found = replace(found, kind="inconsistent", reason=_NOT_F_OF_X)
            findings.append(found)
    return in_a_table(findings)


def _multipliers(table: Published) -> Finding:
    """The paper prints them once, so every φ must give them."""
    ends = {phi: run(table["problem"], "generalized-quadratic", phi=phi, M=table["M"], **_SETTING) for phi in _PHIS}
    exact = np.array(table["multipliers"], dtype=float)
    worst = max(ends.values(), key=lambda end: np.abs(end.multipliers - exact).max())
    group = table["problem"]
    kink = Reason("The fourth φ has a kink, at which its multipliers depend on rounding.")
    what = "multipliers at the end, by the worst φ"
    return figure(group, what, table["multipliers"], plain(worst.multipliers) or [], kink, _SLACK["cubic"])


def _table1_variants(table: Published, runs: dict[str, Run]) -> tuple[list[Finding], list[Finding]]:
    """What comes nearer to Table 1: c as λ₁² alone, and the example without its equality."""
    rows, group = table["rows"], "Table 1's c against our λ₁², which is c₁ if there is no equality"
    squares = [figure(group, phi, rows[phi][0][1:2], [column(runs[phi], "row_multipliers")[1, 1] ** 2]) for phi in rows]
    objective = "(x1 + x2 - 2)^2 + (x1 - x2)^2 + 30*min(0, x1 - x2)^2"
    without_equality = from_formulas("gq-3.1 without its equality", objective, ["x1 + x2 <= sqrt(2)"], [1, 1])
    held = {
        phi: _rows(run(without_equality, _Held, phi=phi, c=rows[phi][0][1], iterations=6, trace=True, **_SETTING))
        for phi in rows
    }
    group = "Table 1 without the equality, and with c held at the printed value"
    same = [
        figure(group, f"{phi}, k = {k}: x, f", row, held[phi][int(k), 1:], None, _SLACK.get(phi, 0))
        for phi in rows
        for k, _, *row in rows[phi]
    ]
    group, linear, exponential = "The same runs against entries printed in other places", *map(rows.get, _PHIS[:2])
    elsewhere = [
        figure(group, "linear, k = 1: x1, printed for exponential", exponential[0][2:3], held["linear"][1, 1:2]),
        figure(group, "linear, k = 3: x1, printed for exponential", exponential[1][2:3], held["linear"][3, 1:2]),
        figure(group, "linear, k = 2: f, printed for exponential, k = 1", exponential[0][4:], held["linear"][2, 3:]),
        figure(group, "linear, k = 4: f, printed for exponential, k = 3", exponential[1][4:], held["linear"][4, 3:]),
        figure(group, "exponential, k = 1: x1, printed for linear", linear[0][2:3], held["exponential"][1, 1:2]),
    ]
    return squares + same, elsewhere


def study(paper: Published) -> Study:
    runs = {
        table["problem"]: {
            phi: run(table["problem"], _NeverStops, phi=phi, M=table["M"], iterations=9, trace=True, **_SETTING)
            for phi in _PHIS
        }
        for table in paper["tables"]
    }
    rows = [row for table in paper["tables"] for row in _table(table, runs[table["problem"]])]
    multipliers = [_multipliers(table) for table in paper["tables"]]
    near, elsewhere = _table1_variants(paper["tables"][0], runs["gq-3.1"])
    consistent = [each for each in rows if each.kind == "figure"]
    claims = [
        Claim(
            "Tables 1 and 2: the iterates",
            all_or_some(each.agrees for each in rows),
            f"{agreeing(consistent)} rows agree, and in {len(rows) - len(consistent)} more the printed f is not f(x). "
            f"Most printed c break the printed rule. Without the equality of example 3.1, "
            f"{sum(bool(each.agrees) for each in elsewhere)} entries of Table 1 turn up under another φ.",
        ),
        Claim(
            "Every φ reaches the multipliers of both examples",
            all_or_some(each.agrees for each in multipliers),
            f"It does on {agreeing(multipliers)}.",
        ),
    ]
    setting = (
        "The setting is λ₀ = μ₀ = c₀ = 1, εₖ = 2⁻ᵏ, each example's M, `inner: bfgs` and `past_step5: false`. The rows "
        "of the tables are run with the stop off."
    )
    findings = rows + multipliers + [each.as_variant() for each in near + elsewhere]
    return Study(claims, setting, findings, [theorems.convergence(), theorems.nonlinear_phi(runs, _SETTING)])
