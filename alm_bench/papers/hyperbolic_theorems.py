"""Mallma Ramirez, Maculan, Xavier and Xavier: Theorems 3.1 and 4.1."""

from typing import Any

import numpy as np
from scipy.optimize import minimize

from alm_bench.arrays import Vector
from alm_bench.methods.loop.rows import Rows
from alm_bench.methods.loop.step import Step
from alm_bench.methods.published.hyperbolic import Hyperbolic
from alm_bench.model.problem import Problem
from alm_bench.model.run import Run
from alm_bench.model.task import Task
from alm_bench.papers.findings import Control, Experiment, Pin, all_or_some
from alm_bench.papers.plots import Lines, Panel
from alm_bench.papers.runs import column, kkt_error, solve
from alm_bench.registry.catalog import find_problem
from alm_bench.report.table import Table, digits, magnitude

_CONVEX = ["box-qp", "hs012", "hs043", "hs065"]
"""The convex problems on which both theorems are tried."""
_SMALL_LAMBDA0 = 0.01
"""A first λ far below the paper's, which is 10."""
_ITERATIONS = 30
"""The limit on the runs whose dual values are computed, and on the controls."""
_NEGLIGIBLE_FALL = 1e-8
"""A smaller relative fall of the dual value does not count as one."""
_KKT_TOLERANCE = 1e-6
"""A pair with at most this KKT error counts as a KKT pair."""


class _ToAPower(Hyperbolic):
    """The method with the factor by which λ changes raised to a power.

    The power 1 is the paper's method, and 0 deletes the update.
    """

    power: float = 1.0

    def update_multipliers(self, step: Step) -> Vector:
        factor = step.estimate / step.multipliers
        return np.maximum(step.multipliers * factor**self.power, 1e-100)  # λ stays positive


def _traced_run(problem: Problem | str, **params: Any) -> Run:
    return solve(problem, _ToAPower, bounds="penalize", trace=True, **params)


def dual_values(problem: Problem, **params: Any) -> Vector:
    """Run the method, and return Φ(λᵏ) = min f + λᵀg for k = 1, 2, ..., each by a minimisation of SciPy's."""
    run = _traced_run(problem, **params)
    rows = Rows(Task(problem), problem.x0, split=True, penalize_bounds=True, keep_bounds=False, scale=False)

    def lagrangian_and_gradient(x: Vector, lam: Vector) -> tuple[float, Vector]:
        f, g = rows.values(x)
        return f + lam @ g, rows.gradient(x, lam)

    values = []
    for lam in column(run, "row_multipliers")[1:]:
        minimum = minimize(lagrangian_and_gradient, problem.x0, args=(lam,), jac=True, tol=1e-10)
        values.append(minimum.fun)
    return np.array(values)


def dual_ascent() -> Experiment:
    """Try Theorem 3.1 with the paper's update, and with one that overshoots."""
    optimal = {}
    values = {}
    control_values = {}
    for name in _CONVEX:
        problem = find_problem(name).load()
        optimal[name] = problem.best_objective or 0.0
        values[name] = dual_values(problem, lambda0=_SMALL_LAMBDA0, power=1, iterations=_ITERATIONS)
        control_values[name] = dual_values(problem, lambda0=_SMALL_LAMBDA0, power=3, iterations=_ITERATIONS)

    rows = []
    ascends = []
    ascends_in_control = []
    for name, phi in values.items():
        fall = _largest_relative_fall(phi, optimal[name])
        control_fall = _largest_relative_fall(control_values[name], optimal[name])
        ascends.append(fall < _NEGLIGIBLE_FALL)
        ascends_in_control.append(control_fall < _NEGLIGIBLE_FALL)
        cells = [digits(value, 9) for value in (phi[0], phi[-1], optimal[name])]
        rows.append([name, *cells, magnitude(fall), magnitude(control_fall)])
    header = ["Problem", "First Φ", "Last Φ", "Optimal f", "Largest relative fall", "That of the control"]
    first_values = [phi[0] for phi in values.values()]

    return Experiment(
        name="dual-ascent",
        title="Theorem 3.1: the dual values never fall",
        claim="On a convex problem the dual value Φ(λᵏ) = min f − λᵀg does not decrease.",
        setting=f"Four convex problems are run for up to {_ITERATIONS} iterations from λ₀ = {_SMALL_LAMBDA0}, and "
        "each Φ is computed apart from the method, by SciPy's BFGS.",
        outcome=f"Φ never falls on {sum(ascends)} of {len(ascends)} convex problems.",
        holds=all_or_some(ascends),
        control=Control(
            f"With the factor of the update cubed, Φ falls on {ascends_in_control.count(False)} of them.",
            fails=not any(ascends_in_control),
        ),
        pin=Pin(first_values, slack=[1e-5 * abs(value) for value in first_values]),
        table=Table("", header, rows),
        panels=[_gap_panel("the method", values, optimal), _gap_panel("control", control_values, optimal)],
    )


def _largest_relative_fall(phi: Vector, optimal_f: float) -> float:
    """Return the largest fall from one dual value to the next, relative to the optimal f, or 0 if none falls."""
    largest_fall = max(0.0, -np.diff(phi).min())
    return largest_fall / max(1.0, abs(optimal_f))


def _gap_panel(title: str, values: dict[str, Vector], optimal: dict[str, float]) -> Panel:
    """Plot how far the dual values lie below the optimal f, for each problem."""
    lines: Lines = {}
    for name, phi in values.items():
        lines[name] = (np.arange(1, phi.size + 1), np.maximum(optimal[name] - phi, 1e-9))
    return Panel(x_label="outer iteration", y_label="optimal f − Φ, or 1e-9 if less", lines=lines, title=title)


def kkt_pair() -> Experiment:
    """Try Theorem 4.1 from the paper's first λ and from a small one, and without the update of λ."""
    from_ten = [_traced_run(name) for name in _CONVEX]
    from_small = [_traced_run(name, lambda0=_SMALL_LAMBDA0) for name in _CONVEX]
    controls = [_traced_run(name, power=0, iterations=_ITERATIONS) for name in _CONVEX]
    reached = [kkt_error(run) <= _KKT_TOLERANCE for run in from_ten + from_small]
    least_in_control = min(kkt_error(control) for control in controls)

    outcome = f"{sum(reached)} of {len(reached)} runs reach a KKT pair."
    slow = [f"{run.problem} (error {kkt_error(run):.0e})" for run in from_small if kkt_error(run) > _KKT_TOLERANCE]
    if slow:
        outcome += f" From λ₀ = {_SMALL_LAMBDA0}, 200 iterations are too few for {', '.join(slow)}."

    rows = []
    for name, *runs in zip(_CONVEX, from_ten, from_small, controls, strict=True):
        cells = [magnitude(kkt_error(run)) for run in runs]
        rows.append([name, *cells])

    return Experiment(
        name="kkt-pair",
        title="Theorem 4.1: the limit is a KKT pair",
        claim="On a convex problem with a strictly feasible point, (xᵏ, λᵏ) tends to a solution and its multipliers.",
        setting=f"The same problems are run from λ₀ = 10 and from {_SMALL_LAMBDA0}. Within 200 iterations x and the "
        "method's own λ must meet the KKT conditions to 1e-6.",
        outcome=outcome,
        holds=all_or_some(reached),
        control=Control(
            f"Without the update of λ the error stays above {least_in_control:.1g}.",
            fails=least_in_control > _KKT_TOLERANCE,
        ),
        pin=Pin([sum(reached)]),
        table=Table("", ["Problem", "KKT error from λ₀ = 10", f"from {_SMALL_LAMBDA0}", "of the control"], rows),
        panels=[_kkt_error_panel("λ₀ = 10", from_ten), _kkt_error_panel(f"λ₀ = {_SMALL_LAMBDA0}", from_small)],
    )


def _kkt_error_panel(title: str, runs: list[Run]) -> Panel:
    """Plot the KKT error along each run, from the first iteration on."""
    lines: Lines = {}
    for run in runs:
        errors = np.maximum(column(run, "violation"), column(run, "optimality"))
        lines[run.problem] = (column(run, "k")[1:], np.maximum(errors[1:], 1e-10))
    return Panel(x_label="outer iteration", y_label="KKT error, or 1e-10 if less", lines=lines, log_x=True, title=title)
