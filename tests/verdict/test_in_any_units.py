import casadi
import numpy as np
import pytest

import alm_bench
from alm_bench.model.evaluator import Evaluator
from alm_bench.model.run import Run
from alm_bench.verdict.acceptance import failures
from alm_bench.verdict.judge import judge


def judged(problem, x, **more):
    return judge(Evaluator(problem), np.array(x, dtype=float), **more)


def test_the_measures_have_the_values_of_their_definitions(program):
    """The solution is (2, 1), with f = 4e-3, ∇f = (2, −2)e-3, y = −2e-3, and second-order terms of 8e-3 and 2e-3."""
    problem = program(lambda x: 1e-3 * ((x[0] - 1) ** 2 + (x[1] - 2) ** 2 + 2), [2, 1], lambda x: [x[0] - x[1]], cl=1)

    infeasible = judged(problem, [1.99, 1.01], y=np.array([-2e-3]), accept=0.1)
    assert infeasible.objective_size == pytest.approx(8e-3)
    assert infeasible.relative_violation == pytest.approx(0.02 / 2)
    assert infeasible.relative_gap == pytest.approx(1.98e-3 * 0.02 / 4e-3)  # the fitted multiplier is the better one
    assert infeasible.relative_distance == pytest.approx(0.01 / 1)

    along_the_limit = judged(problem, [2.1, 1.1], y=np.array([-2e-3]), accept=0.1)
    assert along_the_limit.relative_violation == 0
    assert along_the_limit.relative_gap == pytest.approx(2e-3 * 0.1**2 / 4e-3)
    assert along_the_limit.relative_distance == pytest.approx(0.1 / 1)


def test_progress_gives_a_flat_minimum_its_size(program):
    problem = program(lambda x: 1e-3 * (x[0] - 1) ** 6, [1.5])
    assert judged(problem, [1.02]).objective_size == pytest.approx(1e-3 * 0.5**6)
    assert judged(problem, [1.02]).solved


def test_the_gap_counts_what_a_violation_has_gained(program):
    problem = program(lambda x: 1e9 * x[0] + 2, [0], xl=0)
    found = judged(problem, [-1e-9])
    assert (found.verdict, found.relative_gap) == ("feasible", pytest.approx(1 / 2))
    assert "the bound on x1" in found.objection


@pytest.mark.parametrize(("start", "constant"), [(1, 0), (0, 0), (1e3, 0), (1, 1e4)])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", ["hs014", "hs035", "hs062", "hs064", "hs071", "hs073", "hs083", "hs104"])
def test_a_point_that_is_wrong_by_one_percent_is_refused_in_any_units(name, seed, start, constant, in_units):
    own, random = alm_bench.load_problem(name), np.random.default_rng(seed)
    solution = alm_bench.solve(own, "ipopt", tolerance=1e-12).x
    variables = 10.0 ** random.integers(-4, 5, own.n)
    factors = 10.0 ** random.integers(-8, 9), 10.0 ** random.integers(-8, 9, own.m), variables
    problem = in_units(own, *factors, constant=constant * abs(own.best_objective))
    problem.x0 = start * problem.x0
    right = judged(problem, variables * solution)
    assert max(right.relative_gap, right.relative_violation) < 1e-6
    for _ in range(5):
        assert not judged(problem, variables * solution * (1 + 0.01 * random.choice([-1, 1], own.n))).solved


ACID = 1.8871464e-6, 0.0499981128536, 5.2842095e-9, 1.8924306e-6


@pytest.mark.parametrize("start", [0, 0.01, 1, 1e3])
@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (ACID, ""),
        ((1.95090612e-5, 0.0499804909388, 1.77476913e-8, 1.95268089e-5), "relative_"),
        ((0, 0.05, 0, 0), "is violated for its size"),
        ((2.249e-6, 0.049997751, 2.249e-6 * 1.4e-4 / 0.049997751, 1.58795e-6), "relative_distance is 0.19"),
    ],
)
def test_a_ph_balance_is_judged_by_its_own_constants_from_any_start(start, x, cause):
    found = judged(alm_bench.load_problem("acid-salt", s=start), x)
    assert found.solved == (not cause)
    assert cause in found.objection


@pytest.mark.parametrize("constant", [0, 1, 1000, -1000])
def test_a_constant_in_the_objective_lets_no_wrong_point_pass(constant):
    problem = alm_bench.load_problem("constant-in-objective", C=constant)
    assert judged(problem, [1.5, 0.5]).solved
    assert not any(judged(problem, x).solved for x in ([1.93, 0.049], [1.45, 0.5], problem.x0))


def test_a_huge_variable_is_seen_beside_an_ordinary_one(program):
    problem = program(lambda x: (x[0] / 1e9 - x[1]) ** 2 + (x[1] - 2) ** 2, [0, 0])
    assert judged(problem, [2e9, 2]).solved
    assert "gain along x1" in judged(problem, [0.5, 1]).objection


def test_a_tiny_variable_is_told_from_one_that_tends_to_zero(program):
    assert not judged(program(lambda x: (x[0] - 1e-9) ** 2, [0], xl=0), [1e-7]).solved
    assert judged(program(lambda x: x[0] ** 2, [0], xl=0), [1e-7]).solved
    assert judged(
        program(lambda x: x[0] + x[1], [0, 1], lambda x: [x[0] * x[1]], cl=0, cu=0, xl=[0, 1]), [1e-9, 1]
    ).solved


def test_rounding_noise_gives_no_constraint_its_size(program):
    problem = program(lambda x: (x[0] - 9e-16) ** 2 + (x[1] - 1) ** 2, [0, 1], lambda x: [x[0] * x[1]], cl=0, cu=0)
    assert judged(problem, [2e-17, 1]).solved


def test_the_floor_of_a_valley_is_told_from_its_lowest_point(three_exponentials, program):
    problem = program(three_exponentials(casadi.exp), [1, 0.4, 5, 5.2, 6, 8])
    held = program(
        three_exponentials(casadi.exp), [0.25, 1.5, 1.7, 4, 0.5, 6], xl=[0.25] + [0] * 5, xu=[0.25] + [9] * 5
    )
    on_the_floor = judged(problem, alm_bench.solve(held, tolerance=1e-12).x, accept=2e-6)
    assert on_the_floor.optimality < 2e-6
    assert on_the_floor.objection.startswith("relative_")
    assert on_the_floor.relative_distance > 0.5
    assert judged(problem, np.array([0.1, 1, 0.9, 3, 1.5, 5]) * (1 + 1e-8)).solved


@pytest.mark.parametrize("n", [2, 10_000])
def test_a_tiny_objective_is_not_solved_everywhere(n):
    x, target = casadi.MX.sym("x", n), np.resize([2.0, -1.0], n)
    objective = 1e-12 * casadi.sumsqr(x - target) / n
    problem = alm_bench.Problem(objective, np.ones(n), x=x, constraints=1e-9 * casadi.sum1(x), cu=1e-9 * n / 2, xl=0)
    assert judged(problem, np.resize([1.0, 0.0], n)).solved
    wrong = judged(problem, np.resize([0.9, 0.1], n))
    assert (wrong.verdict, wrong.optimality < 1e-6) == ("feasible", True)
    assert wrong.objection.startswith("relative_gap")


def test_a_flat_constraint_is_named_in_the_message(program):
    problem = program(lambda x: x[0], [5], lambda x: [1e-9 * x[0]], cl=3e-9, xl=1, constraint_names=["demand"])
    run = alm_bench.solve(problem, lambda task: alm_bench.Result([1.0], "converged"))
    assert (run.solved, run.verdict) == (False, "infeasible")
    assert run.message == "relative_violation is 0.67, above 0.001: the constraint demand is violated for its size"
    assert [failure.test for failure in failures(run, 1e-6)] == ["relative_violation", "relative_distance"]


def test_a_diverged_point_is_refused(program):
    problem = program(lambda x: (1 - x[0]) ** 2, [-1.2, 1], lambda x: [x[1] - x[0] ** 2], cl=0, cu=0, maximize=True)
    assert judged(problem, [2.0**50, 2.0**100]).verdict == "feasible"


def test_a_violation_within_rounding_passes(program):
    problem = program(lambda x: 0 * x[0], [1e10, 1e10], lambda x: [x[0] + x[1]], cl=3e10, cu=3e10)
    assert judged(problem, [1e10, 2e10 + 1e-5]).solved
    assert not judged(problem, [1e10, 2e10 + 1e-3]).solved


def test_a_gradient_within_rounding_passes(program):
    problem = program(lambda x: casadi.exp(1e12 * x[0]) - 3e12 * x[0], [2e-12])
    assert judged(problem, [np.log(3) * 1e-12 * (1 + 2e-15)]).solved
    assert not judged(problem, [np.log(3) * 1e-12 * (1 + 1e-9)]).solved


def test_neither_a_wild_start_nor_a_wild_point_excuses_a_violation(program):
    assert not judged(program(lambda x: 0 * x[0], [80], lambda x: [casadi.exp(x[0])], cu=2), [1]).solved
    assert not judged(program(lambda x: 0 * x[0], [1, 1], lambda x: [x[0] - x[1]], cl=1, cu=1), [1e20, 1e20]).solved


def test_optimal_is_relative_to_the_size_of_the_objective(program):
    problem = program(lambda x: 1e-9 * x[0] ** 2 * (x[0] + 3), [1], xl=-3.5, best_objective=-6.125e-9)
    assert judged(problem, [0]).verdict == "stationary"
    assert judged(problem, [-3.5]).verdict == "optimal"


def test_optimal_allows_for_the_digits_of_a_published_value(program):
    problem = program(lambda x: x[0] ** 2 + 1.00004, [1], best_objective=1.0)
    assert judged(problem, [0]).verdict == "stationary"
    problem.best_objective_error = 5e-5
    assert judged(problem, [0]).verdict == "optimal"


def test_the_slope_by_a_fixed_variable_may_be_infinite(program):
    assert judged(program(lambda x: x[0] ** 2 - casadi.sqrt(x[1]), [1, 0], xl=[-1, 0], xu=[1, 0]), [0, 0]).solved


def test_a_run_of_format_1_is_judged_by_the_measures_that_it_has():
    assert failures(Run("p", "m", violation=1e-7, optimality=1e-7), 1e-6) == []
    assert failures(Run("p", "m", violation=1e-5, optimality=None), 1e-6) == [
        ("violation", 1e-5, 1e-6),
        ("optimality", None, 1e-6),
    ]
