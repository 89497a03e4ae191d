"""Problems of plain functions: differences, the quasi-Newton Hessian, and the real calls that they cost."""

import math

import numpy as np
import pytest

import alm_bench
from alm_bench.derivatives.differences.richardson import extrapolated
from alm_bench.derivatives.differences.stencil import Stencil
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.problem import functions_of
from alm_bench.verdict.acceptance import failures

CENTRE = np.array([1.3, -2.1, 0.7])


def bowl(x):
    return ((x - CENTRE) ** 2).sum() + np.cosh(x[0] - CENTRE[0])


def stays(task):
    return alm_bench.Result(task.x0, "converged")


@pytest.mark.parametrize("kind", [Evaluator, alm_bench.Task])
@pytest.mark.parametrize(
    ("function", "slope", "x0", "x"),
    [
        pytest.param(lambda t: math.sin(1e9 * t), 1e9 * math.cos(2), 2e-9, 2e-9, id="a tiny variable"),
        pytest.param(lambda t: math.sin(t / 1e9), 1e-9 * math.cos(2), 2e9, 2e9, id="a huge variable"),
        pytest.param(lambda t: (t - 1) ** 2, -2, 1e-14, 1e-14, id="a start that is tiny by accident"),
        pytest.param(lambda t: math.exp(t) + 1e7, math.e, 1, 1, id="a large offset"),
        pytest.param(lambda t: t * math.log(t), 1 + math.log(1e-8), 1, 1e-8, id="near the domain's edge at 0"),
        pytest.param(lambda t: math.log(1 - t), -(2.0**26), 0.5, 1 - 2.0**-26, id="near the domain's edge at 1"),
        pytest.param(lambda t: t + (1 - t) ** 2.5, 1, 1, 1, id="on the edge, with complex values beyond"),
        pytest.param(lambda t: 1 / t, -1e14, 1, 1e-7, id="near a pole"),
    ],
)
def test_steps_suit_the_function(kind, function, slope, x0, x):
    evaluator = kind(alm_bench.Problem(lambda v: function(float(v[0])), [x0]))
    assert evaluator.gradients([x])[0] == pytest.approx([slope], rel=1e-6)


@pytest.mark.parametrize("lower", [-np.inf, 1.0], ids=["central", "one-sided"])
def test_extrapolation_is_exact_for_a_cubic(lower):
    line = Stencil(lambda x: x**3, np.ones(1), np.ones(1), np.array([lower]), np.array([np.inf])).axis(0)
    assert extrapolated(line.parabola(0.1), line.parabola(0.3)) == pytest.approx([3], rel=1e-12)


def test_no_step_leaves_the_bounds():
    lower, upper = np.array([0, 1, -1e-9, 0]), np.array([1, 2, 1e-9, 0])

    def objective(x):
        assert ((lower <= x) & (x <= upper)).all()
        return (x[0] + 1) ** 2 + (x[1] - 3) ** 2 + x[2] + np.sqrt(x[3])

    run = alm_bench.solve(alm_bench.Problem(objective, [0, 2, 0, 0], xl=lower, xu=upper))
    assert (run.solved, run.x[:2]) == (True, pytest.approx([0, 2], abs=1e-6))


def test_a_derivative_by_a_fixed_variable_may_be_infinite():
    problem = alm_bench.Problem(
        np.sum,
        [1, 0],
        constraints=lambda x: [np.sqrt(x).sum()] * 2,
        jacobian=lambda x: np.asfortranarray([[0.5, np.inf]] * 2),
        **{"cl": 1, "xl": 0, "xu": [2, 0]},
    )
    assert Evaluator(problem).gradients(problem.x0)[1].tolist() == [[0.5, 0]] * 2


def test_forward_differences_near_a_survey_are_as_good_as_central_ones_at_half_the_calls():
    task = alm_bench.Task(alm_bench.Problem(lambda x: np.exp(x).sum(), np.ones(10)))
    task.gradients(task.x0)
    assert task.function_calls == 1 + 2 * 10 + 2
    x = task.x0 + 5e-4
    assert task.gradients(x)[0] == pytest.approx(np.exp(x), rel=1e-8)
    assert task.function_calls == 23 + 1 + 10


def noisy(size):
    random = np.random.default_rng(0)
    return lambda x: bowl(x) + size * random.normal()


NOISY = {
    "float32": lambda x: np.float32(bowl(x) + 100),
    "float32, rescaled": lambda x: 0.37 * float(np.float32(bowl(x) + 1e4)),
    "rounded": lambda x: round(bowl(x), 3),
    "random": noisy(1e-5),
    "ripples": lambda x: bowl(x) + 1e-7 * np.sin(1e8 * x).sum(),
}


@pytest.mark.parametrize("name", NOISY)
def test_noise_gives_no_false_success_and_a_useful_point(name):
    run = alm_bench.solve(alm_bench.Problem(NOISY[name], np.zeros(3)), outer_iterations=40)
    assert run.x == pytest.approx(CENTRE, abs=3e-3 if run.solved else 0.05)


@pytest.mark.parametrize("name", ["float32", "float32, rescaled"])
def test_a_point_that_is_as_good_as_the_noise_allows_is_solved_with_its_accuracy(name):
    run = alm_bench.solve(alm_bench.Problem(NOISY[name], CENTRE + 1e-4), stays)
    assert run.solved
    assert "noise of about" in run.message
    assert "so the optimality is only" in run.message


@pytest.mark.parametrize(("name", "offset"), [("float32", 0.02), ("float32, rescaled", 0.1), ("rounded", 1e-4)])
def test_a_point_that_only_looks_level_is_refused_for_good(name, offset):
    run = alm_bench.solve(alm_bench.Problem(NOISY[name], CENTRE + offset), stays)
    assert not run.solved
    assert failures(run, 1e-6)
    assert "noise of about" in run.message


def test_a_users_long_step_stands_where_longer_ones_are_no_better():
    problem = alm_bench.Problem(lambda x: np.cosh(np.round(x[0])), [3])
    functions_of(problem).least_steps = 1.0, 0.0
    assert Evaluator(problem).gradients([3])[0] == pytest.approx([(np.cosh(4) - np.cosh(2)) / 2])


def test_a_true_plateau_is_solved():
    run = alm_bench.solve(alm_bench.Problem(lambda x: (x[0] - 1) ** 2 + max(0, x[1] - 0.05) ** 2, [1, 0]), stays)
    assert run.solved


def test_a_very_stiff_variable_is_solved():
    """Rounding hides a slope of 1e-6 by x, but no longer one by x/1e-8."""
    assert alm_bench.solve(alm_bench.Problem(lambda x: bowl(1e8 * x), CENTRE / 1e8), stays).solved
    assert not alm_bench.solve(alm_bench.Problem(lambda x: bowl(1e8 * x), 1.0001 * CENTRE / 1e8), stays).solved


def test_the_judge_finds_a_saddle_from_values_alone():
    assert alm_bench.solve(alm_bench.Problem(lambda x: x[0] * x[1], [0, 0]), stays).verdict == "saddle"


@pytest.mark.parametrize("maximize", [False, True])
def test_real_calls_are_counted_and_few(maximize):
    calls, weights = [0], np.arange(1.0, 61)

    def objective(x):
        calls[0] += 1
        return (-1) ** maximize * (weights @ (x - 1) ** 2 + 0.1 * (x**4).sum())

    run = alm_bench.solve(
        alm_bench.Problem(objective, np.zeros(60), constraints=lambda x: x @ x, cu=20, maximize=maximize)
    )
    assert (run.solved, run.hessian_evaluations, run.derivatives) == (True, 0, "finite differences")
    assert 30 * run.gradient_evaluations < run.function_calls < calls[0] < run.function_calls + 300 < 2500


@pytest.mark.parametrize("most_entries", [4_000_000, 0], ids=["a matrix for each row", "one for the constraints"])
def test_the_quasi_newton_hessian_of_quadratics_is_exact_after_n_steps(most_entries, monkeypatch):
    monkeypatch.setattr("alm_bench.derivatives.quasi_newton._MAX_ENTRIES", most_entries)
    problem, random = alm_bench.load_problem("hs113"), np.random.default_rng(0)
    task, y = alm_bench.Task(problem), random.normal(size=problem.m)
    task.choose_hessian("quasi-newton")
    for x in random.normal(size=(problem.n + 1, problem.n)):
        found = task.hessian(x, y, 2.0)
    assert found == pytest.approx(Evaluator(problem).hessian(x, y, 2.0), abs=1e-6)
    assert (task.exact_hessian, task.hessian_evaluations, task.gradient_evaluations) == (False, 0, problem.n + 1)


def test_a_step_at_right_angles_to_the_change_in_gradient_is_learnt_too():
    task = alm_bench.Task(alm_bench.Problem(lambda x: x[0] * x[1], [1, 1], gradient=lambda x: x[::-1]))
    task.hessian([1, 1], np.zeros(0))
    task.hessian([2, 1 + 1e-9], np.zeros(0))
    assert task.hessian([2, 1 + 1e-9], np.zeros(0)) == pytest.approx(np.array([[0, 1], [1, 0]]), abs=1e-6)


def test_gradients_are_estimated_only_while_the_values_bear_the_model_out():
    task = alm_bench.Task(alm_bench.Problem(lambda x: x @ x + max(x[0] - 3, 0) ** 3, [1, 1]))
    task.hessian(task.x0, np.zeros(0))
    for x, slope, calls in ([2.0, 2.0], 4, 1), ([2.0, 2.0], 4, 2), ([5.0, 2.0], 22, 3):
        before = task.function_calls
        assert task.estimated_gradients(np.array(x))[0] == pytest.approx([slope, 4], rel=1e-4)
        assert task.function_calls - before == calls


def test_one_step_teaches_a_sphere():
    task = alm_bench.Task(alm_bench.Problem(lambda x: 3 * x @ x, np.ones(50), gradient=lambda x: 6 * x))
    task.hessian(task.x0, np.zeros(0))
    assert task.hessian(np.linspace(0.1, 0.9, 50), np.zeros(0)) == pytest.approx(6 * np.eye(50), abs=1e-6)
