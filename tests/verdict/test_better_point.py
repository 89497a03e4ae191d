"""What the search for a better point refuses, and what it must let pass."""

import re
from pathlib import Path

import casadi
import numpy as np
import pytest
from scipy.optimize import minimize, rosen
from scipy.signal import lfilter

import alm_bench
from alm_bench.verdict import work
from tests.verdict.test_in_any_units import judged


def test_a_row_whose_terms_all_vanish_has_no_size(program):
    problem = program(lambda x: 1 + x[0] + 2 * x[1], [0, 0], lambda x: [x[0] - x[1]], cu=0, xl=0)
    assert judged(problem, [2e-9, 1e-9]).solved


def test_a_row_with_a_tiny_constant_has_a_size(program):
    problem = program(lambda x: 1 + x[0] + x[1], [0, 0], lambda x: [x[0] * x[1]], cl=1e-14, cu=1e-14, xl=0)
    assert judged(problem, [1e-7, 1e-7]).solved
    assert judged(problem, [1e-8, 1e-8]).verdict == "infeasible"


def test_a_tiny_constant_counts_also_where_no_step_has_shown_the_size_of_the_variables(program):
    problem = program(lambda x: 1 + x[0] + x[1], [0, 0], lambda x: [x[0] * x[1]], cl=1e-14, cu=1e-14, xl=0)
    measures = alm_bench.Measures(alm_bench.Task(problem), np.array([1e-6, 1e-3]))
    assert measures.relative(steps=0).violation == pytest.approx(1e5, rel=1e-3)


def test_any_point_of_an_optimal_face_is_solved(program):
    problem = program(lambda x: x[0] + (1 + 1e-9) * x[1], [0, 0], lambda x: [x[0] + x[1]], cl=1, xl=0)
    assert judged(problem, [0.4, 0.6]).solved


def test_a_plateau_is_not_a_minimum(program):
    """The slope at 30 is 2e-13, and the minimum is at 1."""
    problem = program(lambda x: 1 + (casadi.exp(-x[0]) - np.exp(-1)) ** 2, [1])
    found = judged(problem, [30])
    assert found.optimality < 1e-12
    assert found.relative_gap == pytest.approx(np.exp(-2) / found.gap_scale, rel=1e-3)
    assert not found.solved


@pytest.mark.parametrize("offset", [0, 1e-16, 1e-9])
@pytest.mark.parametrize("curvature", [0.3, 1, 9.9, 1e3])
def test_the_search_does_not_leave_a_saddle(program, offset, curvature):
    problem = program(lambda x: 1 + (x[0] - 1) ** 2 - curvature * x[1] ** 2 / 2 + x[1] ** 4, [3, 0])
    assert judged(problem, [1, offset / curvature]).verdict == "saddle"


@pytest.mark.parametrize(("excess", "solved"), [(5e-8, True), (2e-7, False)])
def test_a_small_optimum_keeps_its_own_size(program, excess, solved):
    """The least objective is 1e-4, though its terms are near 1."""
    problem = program(lambda x: (x[0] - 1) ** 2 + x[1], [3, 1], xl=[-9, 1e-4])
    assert judged(problem, [1, 1e-4 + excess]).solved == solved


def test_a_slightly_infeasible_point_is_not_thrown_onto_an_inactive_limit():
    """With these functions the verdict knows only the diagonal of the Hessian, whose step crosses the inequality."""
    constraints = [
        {"type": "ineq", "fun": lambda x: 1 - x[0] - 2 * x[1]},
        {"type": "eq", "fun": lambda x: 2 * x[0] + x[1] - 1},
    ]
    answer = minimize(rosen, [0.5, 0], method=alm_bench.scipy_method("phr", gamma=5), constraints=constraints)
    assert answer.success


def garch_likelihood():
    """Return the negative log-likelihood of a GARCH(1, 1) model of 1000 daily returns."""
    variance = 1e-5
    returns = []
    for shock in np.random.default_rng(2).standard_t(6, 1000) / 1.2247:
        returns.append(np.sqrt(variance) * shock)
        variance = 1e-7 + 0.12 * returns[-1] ** 2 + 0.88 * variance
    y = np.array(returns)

    def likelihood(p):
        later, _ = lfilter([1], [1, -p[2]], p[0] + p[1] * y[:-1] ** 2, zi=[p[2] * y.var()])
        h = np.append(y.var(), later)
        return np.sum(np.log(2 * np.pi * h) + y * y / h) / 2

    return likelihood


def test_a_steep_variable_is_not_excused_by_a_bound_that_it_does_not_reach():
    """The point passes the standard tests, since the bound takes up a slope of 4e6. Its first variable is 60% off."""
    problem = alm_bench.Problem(garch_likelihood(), [0.1, 0.05, 0.9], xl=[1e-12, 0, 0], xu=[np.inf, 1, 1])
    run = alm_bench.solve(
        problem, lambda task: alm_bench.Result([4.3759e-7, 0.122118, 0.853229], "converged"), accept=2e-5
    )
    assert run.optimality < 2e-5
    assert not run.solved
    assert "at a better point nearby, x1 is 2." in run.message


def test_a_pole_is_not_excused_as_rounding(program):
    assert not judged(program(lambda x: casadi.log(x[0] - 3), [4]), [3 + 2e-15]).solved


def test_a_problem_that_is_too_large_for_a_newton_step_says_so(monkeypatch):
    monkeypatch.setattr(work, "MAX_WORK", 1)
    run = alm_bench.solve("hs071", "ipopt")
    assert run.solved
    assert "too large for the verdict's Newton steps" in run.message


def test_a_solver_gets_the_verdicts_own_measures_and_pays_for_them():
    x = alm_bench.solve("hs071").x * (1 + 1e-7)
    seen = {}

    def measuring(task):
        measures = alm_bench.Measures(task, x)
        relative = measures.relative()
        seen.update(violation=measures.violation, optimality=measures.optimality, relative_gap=relative.gap)
        return alm_bench.Result(x, "converged")

    run = alm_bench.solve("hs071", measuring, accept=1e-4)
    assert seen == {name: getattr(run, name) for name in seen}
    assert run.hessian_evaluations > 0


def test_accelerated_knows_the_verdict_only_by_the_public_measures():
    folder = Path(alm_bench.__file__).parent / "methods/accelerated"
    imported = re.findall(r"alm_bench\.verdict\S*", "".join(file.read_text() for file in folder.glob("*.py")))
    assert set(imported) == {"alm_bench.verdict.measures"}


@pytest.mark.parametrize("x2", [-1e-5, -1e-6, -4e-7, -1e-8])
def test_a_point_gains_nothing_by_a_violation_at_the_level_of_rounding(x2):
    """Problem 511 has one feasible point, the origin. Near it the multipliers are about 1/x₂."""
    assert judged(alm_bench.load_problem("p511"), [0.3 * x2**2, x2]).solved


@pytest.mark.parametrize(("error", "solved"), [(0.005, True), (0.03, False)])
def test_a_variable_with_a_slope_counts_though_the_objective_has_five_digits(program, error, solved):
    problem = program(lambda x: 1000 + 1000 * (x[0] - 1) ** 2 + (x[1] / 1e9 - 1) ** 2, [2, 2e9])
    assert judged(problem, [1, 1e9 * (1 + error)]).solved == solved


def test_one_of_many_variables_may_be_off_where_the_objective_is_right(program):
    """A barrier leaves such errors in the controls on a mesh. Here f is 0.002% above its least value."""
    problem = program(lambda x: 1 + (x[0] - 1) ** 2 + casadi.sumsqr(x[1:] - 1) / 20_000, np.full(201, 2.0))
    assert judged(problem, [1] + [1.05] * 200, accept=1e-3).relative_distance < 1e-6
