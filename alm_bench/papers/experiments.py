"""One function for each paper. It takes the paper's file of published values, and yields the findings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from alm_bench.model.run import Run, same_objective
from alm_bench.papers.findings import Finding, figure, iterate, traced_run
from alm_bench.registry.catalog import find_problem, find_problems

Published = dict[str, Any]

_INNER_SOLVERS: dict[str, dict[str, Any]] = {
    "newton": {},
    "second order": {"second_order": True},
    "bfgs": {"inner": "bfgs"},
    "lbfgsb": {"inner": "lbfgsb"},
}


def exponential(paper: Published) -> Iterator[Finding]:
    for outcome in paper["outcomes"]:
        problem, method = find_problem(outcome["problem"]).load(), outcome["method"]
        cases = [(inner, None) for inner in _INNER_SOLVERS] + [("newton", x0) for x0 in outcome.get("starts", [])]
        for inner, x0 in cases:
            run = traced_run(problem, method, x0, **_INNER_SOLVERS[inner])
            what = f"{method}, {inner}" + (f", from {tuple(x0)}" if x0 else "") + f": x ({run.verdict})"
            reason = paper["reasons"].get(outcome["may_differ"].get(inner))
            published = outcome["x"]
            if run.x and "mirror" in outcome and np.allclose(run.x, outcome["mirror"], atol=1e-3):
                published, what = outcome["mirror"], what + ", the paper's mirrored"
            yield figure(problem.name, what, published, run.x, absolute=1e-3, digits=5, reason=reason)
            if "iterations" in outcome and inner == "second order":
                counts = [outcome["iterations"]], [run.outer_iterations or 0]
                yield figure(problem.name, f"{method}, {inner}: iterations", *counts, reason=paper["reasons"]["count"])


def hyperbolic(paper: Published) -> Iterator[Finding]:
    reasons = paper["reasons"]
    runs = {
        n: traced_run(find_problem("box-qp", {"n": n}).load(), "hyperbolic", **paper["setting"])
        for n, _, _ in paper["table3"]
    }
    for k, published in enumerate(paper["table1"]):
        row = iterate(runs[2], k)
        ours = [*row["x"], row["objective"], row["lagrangian"]] if row else None
        reason = reasons["stops"] if k > 4 else None
        yield figure("Table 1", f"k = {k}: x1, x2, f, L", published, ours, relative=1e-6, reason=reason)
    for k, published in enumerate(paper["table2"]):
        ours = row["row_multipliers"] if (row := iterate(runs[2], k)) else None
        reason = None if k < 3 else reasons["wanders" if row else "stops"]
        yield figure("Table 2", f"k = {k}: λ of x ≥ 10", published[:2], ours and ours[:2], relative=1e-6, reason=reason)
        if ours:
            yield figure("Table 2", f"k = {k}: λ of x ≤ 100", published[2:], ours[2:], relative=1e-3, digits=5)
    for n, seconds, iterations in paper["table3"]:
        run = runs[n]
        ours = [run.outer_iterations or 0]
        yield figure(
            "Table 3",
            f"n = {n}: iterations",
            [iterations],
            ours,
            reason=reasons["stops"] if ours[0] < iterations else reasons["count"],
        )
        yield figure(
            "Table 3",
            f"n = {n}: seconds",
            [seconds],
            [run.seconds or 0],
            relative=0.1,
            digits=2,
            reason=reasons["time"],
        )
        yield figure(
            "Table 3",
            f"n = {n}: f, against the exact optimum",
            [run.best_objective or 0],
            [run.objective or 0],
            relative=1e-8,
        )


def generalized_quadratic(paper: Published) -> Iterator[Finding]:
    for table in paper["tables"]:
        problem, group = find_problem(table["problem"]).load(), f"{table['title']}: {table['problem']}"
        for phi, rows in table["rows"].items():
            run = traced_run(problem, "generalized-quadratic", phi=phi, M=table["M"])
            for k, *published in rows:
                ours = [row["penalty"], *row["x"], row["objective"]] if (row := iterate(run, k)) else None
                what = f"{phi}, k = {k}: c, x, f"
                yield figure(group, what, published, ours, absolute=1e-3, digits=6, reason=table["reason"])
            if table.get("c_is_lambda_squared") and (first := iterate(run, 1)):
                ours, reason = (
                    [first["row_multipliers"][-1] ** 2],
                    paper["reasons"]["repeated"] if phi == "cubic" else None,
                )
                yield figure(
                    group, f"{phi}: c against our λ₁²", rows[0][1:2], ours, absolute=1e-4, digits=6, reason=reason
                )
            reason = paper["reasons"]["cubic"] if phi == "cubic" else None
            end, within = [*(run.x or []), run.objective or 0.0], table["last_row_within"]
            yield figure(group, f"{phi}: last x, f", rows[-1][2:], end, absolute=within, digits=6, reason=reason)
            yield figure(
                group,
                f"{phi}: multipliers",
                table["multipliers"],
                run.multipliers,
                absolute=1e-3,
                digits=5,
                reason=reason,
            )


def sharp(paper: Published) -> Iterator[Finding]:
    problems, reasons = [source.load() for source in find_problems("sharp35")], paper["reasons"]
    runs = {method: {p.name: traced_run(p, method) for p in problems} for method in paper["solvers"]}
    passed = {method: [name for name, run in runs[method].items() if run.status == "converged"] for method in runs}
    for method, solver in paper["solvers"].items():
        group, fails = f"Failures of {solver['name']} ({method})", solver["fails"]
        for name in fails:
            run = runs[method][name]
            ours = f"{run.status}; verdict {run.verdict}"
            yield Finding(group, name, "fails", ours, run.status != "converged", reason=reasons[name])
        others = len(problems) - len(fails)
        yield figure(group, "the other problems: converged", [others], [len(set(passed[method]) - set(fails))])
        yield figure(group, "all problems: converged", [others], [len(passed[method])], reason=reasons["total"])

    def inner_iterations(*methods: str) -> list[list[int]]:
        common = [name for name in passed[methods[0]] if name in passed[methods[1]]]
        return [[runs[method][name].inner_iterations or 0 for name in common] for method in methods]

    group = "Inner iterations, where both converge"
    fixed, varying = map(sum, inner_iterations("sharp-fixed", "sharp-varying"))
    yield Finding(group, "Algorithm 2 against 3", "fewer", f"{fixed} against {varying}", fixed < varying, "in total")
    fewer = [a < b for a, b in zip(*inner_iterations("sharp-fixed", "phr"), strict=True)]
    yield Finding(
        group,
        "Algorithm 2 against ALGENCAN",
        "fewer on almost all",
        f"fewer on {sum(fewer)} of {len(fewer)}",
        sum(fewer) >= paper["almost_all"] * len(fewer),
        f"on {paper['almost_all']:.0%} or more",
        reasons["algencan"],
    )


def exact_two_sided(paper: Published) -> Iterator[Finding]:
    problems = [source.load() for source in find_problems(paper["collection"])]
    limits = [(np.append(p.cl, p.xl), np.append(p.cu, p.xu)) for p in problems]
    two_sided = sum(int(np.sum(np.isfinite(up - low) & (low < up))) for low, up in limits)
    rows = sum(int(np.sum(np.isfinite(low) | np.isfinite(up))) for low, up in limits)
    forms = paper["multipliers_per_two_sided_row"]
    runs = {form: [traced_run(p, "exact-two-sided", split=form == "split") for p in problems] for form in forms}

    def last(run: Run) -> dict[str, Any]:
        return (run.trace or [{}])[-1]

    for form, each in forms.items():
        ours = sum(len(last(run)["row_multipliers"]) for run in runs[form])
        what = f"{form}: multipliers for {rows} rows, {two_sided} of them two-sided"
        yield figure("Claims", what, [rows + (each - 1) * two_sided], [ours])
    ends = [last(run) for form in forms for run in runs[form] if run.status == "converged"]
    gap = max(abs(end["lagrangian"] - end["objective"]) / max(1.0, abs(end["objective"])) for end in ends)
    what = f"Proposition 3.1 (a): L_b − f, relative, at the {len(ends)} KKT pairs found"
    yield figure("Claims", what, [0.0], [gap], absolute=1e-6, digits=1)

    group, pairs = "One multiplier against split", list(zip(*runs.values(), strict=True))
    solved = " against ".join(str(sum(run.solved for run in each)) for each in runs.values())
    yield Finding(group, f"solved, of {len(problems)}", "none", solved, None)
    alike = [(a, b) for a, b in pairs if a.solved and b.solved and same_objective(a.objective or 0, b.objective or 0)]
    totals = " against ".join(str(sum(run.inner_iterations or 0 for run in each)) for each in zip(*alike, strict=True))
    yield Finding(group, f"Newton steps on the {len(alike)} that both solve alike", "none", totals, None)
    for pair in pairs:
        cells = (f"{len(last(run)['row_multipliers'])} λ, {run.inner_iterations} steps, {run.verdict}" for run in pair)
        yield Finding(group, pair[0].problem, "none", " against ".join(cells), None)
