"""A problem whose subproblems separate, so that each test can work out a method's iterates from its paper alone.

    minimise (W/2)·‖x − A‖²  subject to  x1 = 0, x2 = 0, x3 ≤ 0, x4 ≤ 0

So h = x[:2] and g = x[2:]. The multipliers at the solution are (15, −10, 10, 0).
"""

import dataclasses
from types import SimpleNamespace

import casadi
import numpy as np
import pytest
from scipy.optimize import brentq

import alm_bench
from alm_bench.experiment.planning.solvers import find_method
from alm_bench.inner.newton import newton
from alm_bench.methods.loop import workspace
from alm_bench.methods.loop.rows import Rows
from alm_bench.methods.loop.step import at_the_start

W, A, START = 5.0, np.array([3.0, -2.0, 2.0, -0.25]), np.array([1.5, 2.5, 0.5, -0.125])


class Toy:
    w, a, start = W, A, START

    def problem(self, rows=slice(None), start=START):
        x = casadi.SX.sym("x", 4)
        limits = {"cl": np.array([0, 0, -np.inf, -np.inf])[rows], "cu": 0}
        return alm_bench.Problem(W / 2 * casadi.sumsqr(x - A), start, x=x, constraints=x[rows], **limits)

    def concave(self, equality):
        """−600x² with x = 0, or with −1 ≤ x ≤ 1 as a row. A quadratic penalty below 1200 leaves it unbounded."""
        x = casadi.SX.sym("x")
        return alm_bench.Problem(-600 * x**2, [0.5], x=x, constraints=x, cl=equality - 1, cu=1 - equality)

    def f(self, x):
        return W / 2 * np.sum((x - A) ** 2)

    def minimizer(self, slopes):
        """Where W(x − A) + slopes(x) = 0, coordinate by coordinate."""
        return np.array(
            [brentq(lambda v, i=i: W * (v - A[i]) + slopes(np.full(4, v))[i], -9, 9, xtol=1e-15) for i in range(4)]
        )

    def quadratic(self, y, rho):
        """For the PHR term with one ρ, or one for each row: x, the next multipliers, and the sum of the terms."""
        x = (W * A - y) / (W + rho)
        x[2:] = np.minimum(x, A)[2:]
        shifted = y + rho * x
        shifted[2:] = np.maximum(shifted[2:], 0)
        return x, shifted, np.sum((shifted**2 - y**2) / (2 * rho))


def step_at(problem, x, multipliers, tolerance):
    """The `Step` of a run that has come to this x and this estimate."""
    task = alm_bench.Task(problem, tolerance=tolerance)
    rows = Rows(task, np.array(x), split=True, penalize_bounds=False, keep_bounds=True, scale=False)
    return dataclasses.replace(at_the_start(workspace.Workspace(rows, "newton", False, 1)), estimate=multipliers)


@pytest.fixture
def toy():
    return Toy()


@pytest.fixture
def iterates(monkeypatch):
    """Runs a method with subproblems solved to rounding, and gives its trace, and what each subproblem was asked."""

    def iterates(problem, method, count, tolerance=1e-8, accurate=True, **params):
        requests, at_zero = [], []

        def spy(request):
            requests.append(request)
            at_zero.append(request.objective.value(0 * request.start))
            return newton(dataclasses.replace(request, tolerance=1e-12) if accurate else request)

        monkeypatch.setattr(workspace, "built_in_solver", lambda name: spy)
        task = alm_bench.Task(problem, tolerance=tolerance, outer_iterations=count, trace=True)
        result = find_method(method).with_params(params).build().solve(task)
        rows = [SimpleNamespace(**row) for row in task.iterates]
        asked = [each.tolerance for each in requests]
        return SimpleNamespace(rows=rows, result=result, requests=requests, asked=asked, at_zero=at_zero)

    return iterates


@pytest.fixture
def same():
    """Whether a row of a trace is (x, multipliers, penalty, value of the subproblem)."""

    def same(row, x, multipliers, penalty, value, within=1e-9):
        assert row.x == pytest.approx(x, abs=within)
        assert row.row_multipliers == pytest.approx(multipliers, rel=1e3 * within, abs=1e-3 * within)
        assert [row.penalty, row.lagrangian] == pytest.approx([penalty, value], rel=within)

    return same


@pytest.fixture
def step():
    """A `Step` with one equality and one inequality, for trying a rule on either side of its thresholds."""

    def step(**given):
        vectors = {"x": [0.0], "h": [0.0], "g": [0.0], "multipliers": [0.0, 0.0], "estimate": [0.0, 0.0]}
        numbers = {"k": 3, "objective": 0.0, "rho": 7.0, "infeasibility": 0.0, "previous_infeasibility": 0.0}
        tolerances = {"stationarity": 0.0, "tolerance": 1e-5, "final_tolerance": 1e-8}
        return alm_bench.Step(**vectors | numbers | tolerances | given)

    return step
