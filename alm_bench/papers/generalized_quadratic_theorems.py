"""Zhu, Zhou, Pan and Zhao (2012): Lemma 2.2 and Theorem 2.3, and the claim for a nonlinear φ."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from alm_bench.arrays import Vector
from alm_bench.model.problem import Problem
from alm_bench.model.run import Run
from alm_bench.papers.findings import Control, Experiment, Pin, all_or_some
from alm_bench.papers.plots import Lines, Panel
from alm_bench.papers.runs import column, optimal_f, solve
from alm_bench.registry.catalog import find_problem
from alm_bench.report.table import Table, digits, magnitude

_CONVEX = ["hs012", "hs022", "hs043", "hs065"]
"""Convex problems on which f is bounded below. With a convex φ, their subproblems are convex too."""
_NOT_CONVEX = ["exp-4.2", "exp-4.3"]
"""Problems on which f is bounded below, but whose subproblems have other local minimisers."""
_CONVEX_PHIS = ["linear", "exponential", "quadratic"]
"""The paper's functions φ that are convex."""
_LARGE_M = 1000.0
"""An M above the multipliers."""
_SMALL_M = 0.001
"""An M below the multipliers. With it (2.5) applies in every iteration, so that c is unbounded."""
_OPTIMAL = 1e-6
"""A run whose last error is at most this has reached the optimum."""

_TOLERANCES = {"1e-3": 1e-3, "1e-4": 1e-4, "1e-5": 1e-5}
"""The tolerances at which the iterations for each φ are compared, by their labels."""
_MAX_ITERATIONS = 30
"""In that comparison, a run that takes more iterations has not converged."""


class _Case(NamedTuple):
    """What one run of the experiment on convergence is given."""

    problem: str
    phi: str
    M: float


def convergence() -> Experiment:
    """Try Lemma 2.2 and Theorem 2.3 on convex problems, and on some that are not."""
    runs = _run_each_case(_CONVEX)
    controls = _run_each_case(_NOT_CONVEX)
    reached = [_errors(run)[-1] <= _OPTIMAL for run in runs.values()]
    reached_in_control = [_errors(control)[-1] <= _OPTIMAL for control in controls.values()]
    with_small_m = [run for case, run in runs.items() if case.M == _SMALL_M]
    with_unbounded_c = [run for run in with_small_m if (run.penalty or 0) >= (run.outer_iterations or 0)]

    rows = []
    for case, run in (runs | controls).items():
        cells = [str(run.outer_iterations), digits(run.penalty, 3), magnitude(_errors(run)[-1])]
        rows.append([case.problem, case.phi, f"M = {case.M:g}", *cells])

    return Experiment(
        name="convergence",
        title="Lemma 2.2 and Theorem 2.3: the iterates tend to a solution",
        claim="If each subproblem is minimised globally, a limit is stationary when c stays bounded, and optimal when "
        "c does not.",
        setting="Four convex problems are run with the three convex φ, so that a local minimiser is global and a "
        f"stationary point optimal. With M = 0.001, c grows in every iteration, and in {len(with_unbounded_c)} runs it "
        "ends at k or more. The violation and the relative error of f must reach 1e-6 within 60 iterations.",
        outcome=f"{sum(reached)} of {len(reached)} runs on convex problems reach the optimum.",
        holds=all_or_some(reached),
        control=Control(
            f"On {' and '.join(_NOT_CONVEX)}, whose subproblems have other local minimisers, "
            f"{reached_in_control.count(False)} of {len(controls)} runs miss the optimum.",
            fails=not all(reached_in_control),
        ),
        pin=Pin([sum(reached), sum(reached_in_control)], slack=[0, 2]),
        table=Table("", ["Problem", "φ", "Case", "Iterations", "Last c", "Error"], rows, keys=3),
        panels=[_error_panel(runs | controls, _LARGE_M), _error_panel(runs | controls, _SMALL_M)],
    )


def _run_each_case(problems: list[str]) -> dict[_Case, Run]:
    """Run each problem with each convex φ, and with the large and the small M."""
    runs = {}
    for problem, phi, M in product(problems, _CONVEX_PHIS, [_LARGE_M, _SMALL_M]):
        run = solve(problem, "generalized-quadratic", phi=phi, M=M, past_step5=False, iterations=60, trace=True)
        runs[_Case(problem, phi, M)] = run
    return runs


def _errors(run: Run) -> Vector:
    """Return how far each iterate is from being a global solution: its violation, or the relative error of its f."""
    best = optimal_f(run)
    objective_errors = np.abs(column(run, "objective") - best) / max(1.0, abs(best))
    return np.maximum(column(run, "violation"), objective_errors)


def _error_panel(runs: dict[_Case, Run], M: float) -> Panel:
    """Plot the error along each run with the linear φ and this M."""
    lines: Lines = {}
    for case, run in runs.items():
        if case.phi == "linear" and case.M == M:
            lines[case.problem] = (column(run, "k"), np.maximum(_errors(run), 1e-10))
    title = f"linear φ, M = {M:g}"
    return Panel(x_label="outer iteration", y_label="error, or 1e-10 if less", lines=lines, title=title)


def nonlinear_phi(runs: dict[str, dict[str, Run]], setting: dict[str, Any]) -> Experiment:
    """Try the claim that a nonlinear φ needs fewer iterations than the linear one.

    `runs` has the traced run of each example with each φ, and `setting` has the paper's parameters.
    """
    examples = [find_problem(name).load() for name in runs]
    phis = list(runs["gq-3.1"])

    rows = []
    scores = []
    pinned = []
    needs_fewer = []
    for label, tolerance in _TOLERANCES.items():
        iterations = {phi: _iterations(examples, phi=phi, tolerance=tolerance, **setting) for phi in phis}
        total_fewer = 0
        total_more = 0
        for phi in phis:
            converged = np.count_nonzero(iterations[phi] < np.inf)
            fewer = np.count_nonzero(iterations[phi] < iterations["linear"])
            more = np.count_nonzero(iterations[phi] > iterations["linear"])
            rows.append([label, phi, str(converged), str(fewer), str(more)])
            total_fewer += int(fewer)
            total_more += int(more)
        scores.append(f"{total_fewer} and {total_more} at {label}")
        pinned += [total_fewer, total_more]
        needs_fewer.append(total_fewer > total_more)

    return Experiment(
        name="nonlinear-phi",
        title="Section 3: a nonlinear φ needs fewer iterations",
        claim="The paper says that it may, because f falls faster at first.",
        setting="Each of the three nonlinear φ is compared with the linear one, by the iterations until our stopping "
        "test passes on each example. Our copy of the paper lacks its Figures 1 and 2, so the plots show the same "
        "runs and are not compared with them.",
        outcome=f"It rests on the tolerance. The runs with fewer and with more iterations are {'; '.join(scores)}.",
        holds=all_or_some(needs_fewer),
        control=None,
        pin=Pin(pinned, slack=1),
        table=Table("", ["Tolerance", "φ", "Converged", "Fewer than linear", "More than linear"], rows, keys=2),
        panels=[_objective_panel(example, runs_by_phi) for example, runs_by_phi in runs.items()],
    )


def _iterations(problems: list[Problem], **setting: Any) -> Vector:
    """Return the outer iterations on each problem, with infinity where the method does not converge."""
    iterations = []
    for problem in problems:
        run = solve(problem, "generalized-quadratic", iterations=_MAX_ITERATIONS, **setting)
        iterations.append(run.outer_iterations if run.status == "converged" else np.inf)
    return np.array(iterations)


def _objective_panel(example: str, runs_by_phi: dict[str, Run]) -> Panel:
    """Plot the error of f along the run of an example with each φ."""
    lines: Lines = {}
    for phi, run in runs_by_phi.items():
        errors = np.abs(column(run, "objective") - optimal_f(run))
        lines[phi] = (column(run, "k"), np.maximum(errors, 1e-12))
    return Panel(x_label="outer iteration", y_label="|f − optimal f|, or 1e-12 if less", lines=lines, title=example)
