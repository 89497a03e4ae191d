"""Functions with kinks, noise or a flat objective: right answers pass, and the reasons for failures are true."""

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.optimize import minimize, rosen
from scipy.signal import lfilter

import alm_bench
from alm_bench.derivatives.differences.stencil import Stencil
from alm_bench.derivatives.roughness import Roughness, noise_level
from alm_bench.registry.formulas.kinks import KinkFinder

METHOD = alm_bench.scipy_method()


def roughness(function, x):
    x = np.array(x, dtype=float)

    def row(point):
        return np.array([function(point)], dtype=float)

    return Roughness(Stencil(row, x, row(x), np.full(x.size, -np.inf), np.full(x.size, np.inf)), np.ones(x.size))


def test_the_noise_level_is_the_standard_deviation():
    t = np.linspace(0, 1, 5000)[:, None]
    values = 100 * t**2 + np.random.default_rng(0).normal(0, 0.01, t.shape)
    assert noise_level(values) == pytest.approx([0.01], rel=0.05)


@pytest.mark.parametrize(
    ("function", "noise"),
    [
        (lambda x: np.float32(500 + x @ x), 2.0**-15 / 12**0.5),
        (lambda x: round(x @ x, 3), 1e-3 / 12**0.5),
        (lambda x: x @ x + 1e-6 * np.sin(1e9 * x.sum()), 1e-6 / 2**0.5),
    ],
    ids=["float32", "rounded", "ripples"],
)
def test_noise_is_measured_and_is_no_kink(function, noise):
    found = roughness(function, [0.3, 0.7])
    assert noise / 10 < found.noise[0] < 10 * noise
    assert not found.kinks[0]
    assert not found.kinks_taken_for_noise[0]


@pytest.mark.parametrize(
    "function", [lambda x: abs(x[1]) + x @ x, lambda x: max(x[0], 2 * x[1]), lambda x: np.hypot(*x)]
)
def test_a_kink_is_seen_from_nearby_only(function):
    assert roughness(function, [1e-5, -3e-5]).kinks[0]
    assert roughness(function, [1e-5, -3e-5]).has_kink_along(1, row=0)
    assert not roughness(function, [0.9, -0.5]).kinks[0]


@pytest.mark.parametrize("seed", range(20))
def test_a_smooth_function_has_no_kink(seed):
    random = np.random.default_rng(seed)
    steepness = 10.0 ** random.uniform(0, 2.3)
    assert not roughness(lambda x: np.logaddexp(0, steepness * x[0]) + rosen(x), random.normal(0, 0.01, 2)).kinks[0]


def test_a_constant_objective_asks_for_any_feasible_point():
    circle = {"type": "eq", "fun": lambda x: x @ x - 2}
    answer = minimize(lambda x: 7.0, [0.3, 0.4], constraints=circle, method=METHOD)
    assert answer.success
    assert answer.x @ answer.x == pytest.approx(2)


def test_a_start_on_a_penalty_is_called_flat():
    answer = minimize(lambda x: 1e10 if x[0] > -50 else x @ x, [2.0, 1.0], method=METHOD)
    assert not answer.success
    assert "the objective is flat at the start, with the value 1e+10" in answer.message
    assert answer.nfev < 100


def test_with_constraints_a_flat_start_gets_a_notice():
    answer = minimize(lambda x: 1e10, [2.0], constraints={"type": "ineq", "fun": lambda x: x}, method=METHOD)
    assert "the objective is flat at the start" in answer.message


def test_a_plateau_above_the_start_is_no_solution():
    problem = alm_bench.Problem(lambda x: 5 - np.exp(-x @ x), [0.5])
    run = alm_bench.solve(problem, lambda task: alm_bench.Result(np.array([1e6]), "converged"))
    assert not run.solved
    assert "was better at the start" in run.message


def test_single_precision_is_solved_and_named():
    def objective(x):
        return rosen(x.astype("float32")) + np.float32(500)

    answer = minimize(objective, [1.2, 0.8, 0.9, 1.3], bounds=[(0.7, 1.3)] * 4, method=METHOD)
    assert not answer.success or answer.x == pytest.approx(1, abs=0.02)
    assert "single precision" in answer.message
    assert "jax_enable_x64" in answer.message
    assert answer.nfev <= 3000


def test_noise_excuses_no_point_that_is_clearly_worse():
    problem = alm_bench.Problem(lambda x: np.float32(rosen(x) + 1), [0.8, 0.64])
    run = alm_bench.solve(problem, lambda task: alm_bench.Result(task.x0, "converged"))
    assert not run.solved


def test_a_fit_through_odeint_is_solved():
    """The boarding school's influenza of 1978, as in question 446712 of Cross Validated. SLSQP finds the same."""
    ill = np.array([1, 4, 7, 27, 70, 215, 290, 262, 233, 188, 128, 66, 29, 12, 5.0])

    def squares(p):
        def rates(y, t):
            return [-p[0] * y[0] * y[1] / 761, p[0] * y[0] * y[1] / 761 - p[1] * y[1]]

        return np.sum((odeint(rates, [760, 1], np.arange(15))[:, 1] - ill) ** 2)

    answer = minimize(squares, [0.5, 0.5], bounds=[(0, 5), (0, 1)], method=METHOD)
    assert answer.success
    assert answer.x == pytest.approx([1.657885, 0.447398], abs=1e-5)


def test_a_garch_fit_with_a_parameter_of_1e_minus_6_is_solved():
    variance = 1e-4
    returns = []
    for shock in np.random.default_rng(1).standard_t(6, 1000) / 1.2247:
        returns.append(np.sqrt(variance) * shock)
        variance = 2e-6 + 0.1 * returns[-1] ** 2 + 0.88 * variance
    squares = np.square(returns)
    first = np.var(returns)

    def objective(p):
        later, _ = lfilter([1], [1, -p[2]], p[0] + p[1] * squares[:-1], zi=[p[2] * first])
        variances = np.append(first, later)
        return np.sum(np.log(2 * np.pi * variances) + squares / variances) / 2

    stationary = {"type": "ineq", "fun": lambda p: 1 - p[1] - p[2]}
    bounds = [(0, None), (0, 1), (0, 1)]
    answer = minimize(objective, [first, 0.09, 0.9], bounds=bounds, constraints=stationary, method=METHOD)
    assert answer.success
    assert answer.x == pytest.approx([1.5740e-6, 0.063055, 0.914851], rel=1e-3)
    assert answer.nfev <= 3000


def test_a_kink_in_a_constraint_ends_the_run_early_at_a_good_feasible_point():
    """At the solution, (0.5, 0, 0, −0.5), two variables lie on their kinks."""
    target = np.array([2, 0.3, -0.2, -2])
    limit = {"type": "ineq", "fun": lambda x: 1 - np.abs(x).sum()}
    answer = minimize(lambda x: np.sum((x - target) ** 2), [0.1] * 4, constraints=limit, method=METHOD)
    assert not answer.success
    assert "has a kink; it lies along x[" in answer.message
    assert "x[0]" not in answer.message
    assert answer.nfev <= 3000
    assert np.abs(answer.x).sum() <= 1 + 1e-6
    assert answer.fun < np.sum((0.1 - target) ** 2)


def test_a_kink_that_is_not_at_the_solution_does_no_harm():
    answer = minimize(lambda x: rosen(x) + 0.1 * np.abs(x).sum(), [-1.2, 1], method=METHOD)
    assert answer.success


def test_a_problem_files_run_names_the_term(write):
    file = write("p.yaml", "variables: [x, y]\ndefine: {d: sqrt((x - 1)^2 + (y - 2)^2)}\nminimize: d + x/10")
    run = alm_bench.solve(file)
    assert not run.solved
    assert run.message.count("the objective has a kink; it lies in 'sqrt((x - 1)^2 + (y - 2)^2)'") == 1
    assert run.x == pytest.approx([1, 2], abs=1e-3)


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("x + 2*ABS(x - (y + 1)) <= max(x, y)", ["'ABS(x - (y + 1))'", "'max(x, y)'"]),
        ("min(x[i] for i in 1..3)", ["'min(x[i] for i in 1..3)'"]),
        ("sqrt(sum(3*x[i]^2 for i in 1..3)) + hypot(x, y)", ["'sqrt(sum(3*x[i]^2 for i in 1..3))'", "'hypot(x, y)'"]),
        ("abs(a)*x + max(a, 2)", []),
        ("sqrt(1 + x^2) + sqrt(x) + hypot(1, y)", []),
    ],
)
def test_only_terms_that_vary_and_can_have_a_kink_are_listed(formula, terms):
    assert KinkFinder(["x", "y"]).terms_in(formula) == terms
