"""`accelerated` on fine meshes and on degenerate QPs, and the parts of it that they need."""

import importlib
from pathlib import Path
from types import SimpleNamespace

import casadi
import numpy as np
import pytest
from scipy.optimize import linprog

import alm_bench
from alm_bench.factorizations.augmented_system import DenseAugmented
from alm_bench.methods.accelerated import barrier
from alm_bench.methods.accelerated.correctors import gondzio
from alm_bench.methods.accelerated.infeasibility import is_farkas_certificate
from alm_bench.methods.accelerated.iteration import PrimalDual
from alm_bench.methods.accelerated.method import Accelerated
from alm_bench.methods.accelerated.scaling import first_units
from alm_bench.methods.accelerated.starting_point import units_for_distant_limits
from alm_bench.model import task as task_module
from alm_bench.model.task import Task


@pytest.fixture
def meshes(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("meshes")


def linear_program(costs, A, b, **bounds):
    x = casadi.MX.sym("x", costs.size)
    return alm_bench.Problem(casadi.dot(costs, x), np.zeros(costs.size), x=x, constraints=A @ x, cl=b, cu=b, **bounds)


@pytest.mark.parametrize(
    ("model", "n"),
    [("bearing", 50), ("camshape", 800), ("chain", 200), ("gasoil", 100), ("robot", 200), ("rocket", 400)],
)
def test_meshes_reach_the_objectives_of_cops(meshes, model, n):
    run = alm_bench.solve(meshes.problem(model, n))
    assert run.solved
    assert run.objective == pytest.approx(meshes.PUBLISHED[model, n], rel=5e-5)


@pytest.mark.parametrize(
    ("model", "n", "steps"),
    [("chain", 800, 30), ("chain", 3200, 30), ("optmass", 2500, 50), ("robot", 1600, 60), ("rocket", 1600, 70)],
)
def test_a_fine_mesh_takes_few_steps_to_the_objective_of_a_coarse_one(meshes, model, n, steps):
    run = alm_bench.solve(meshes.problem(model, n))
    assert run.solved
    assert run.inner_iterations <= steps
    assert run.objective == pytest.approx(alm_bench.solve(meshes.problem(model, 400), "ipopt").objective, rel=0.02)


def test_a_convex_fit_with_huge_multipliers_ends_at_the_optimum():
    """The data are concave, so the convex fit is their regression line. The multipliers reach 1e6."""
    t = np.linspace(0, 1, 10_000)
    data = np.sin(np.pi * t)
    x = casadi.MX.sym("x", t.size)
    second_differences = x[2:] - 2 * x[1:-1] + x[:-2]
    problem = alm_bench.Problem(casadi.sumsqr(x - data) / 2, 0 * t, x=x, constraints=second_differences, cl=0)
    run = alm_bench.solve(problem)
    assert run.solved
    assert run.objective == pytest.approx(np.sum((data - data.mean()) ** 2) / 2, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_degenerate_linear_programs_with_distant_limits_agree_with_highs(seed):
    """Some rows are dependent, one forces its variables to zero, and the solution lies 1e5 from the start."""
    random = np.random.default_rng(seed)
    A = random.normal(size=(30, 80)) * (random.random((30, 80)) < 0.2)
    A = np.vstack([A, A[:5] + A[5:10], np.arange(80) < 4])
    b = A @ (1e5 * random.random(80) * (np.arange(80) >= 4))
    costs = random.random(80)
    run = alm_bench.solve(linear_program(costs, A, b, xl=0))
    assert run.solved
    assert run.objective == pytest.approx(linprog(costs, A_eq=A, b_eq=b).fun, rel=1e-6)
    assert run.inner_iterations <= 30


@pytest.mark.parametrize("seed", range(10))
def test_linear_constraints_are_called_infeasible_exactly_if_highs_says_so(seed):
    random = np.random.default_rng(seed)
    A = random.normal(size=(6, 12))
    b = random.normal(size=6) * 10.0 ** (seed % 4)
    costs = random.random(12)
    run = alm_bench.solve(linear_program(costs, A, b, xl=0))
    is_infeasible = linprog(costs, A_eq=A, b_eq=b).status == 2
    assert (run.status == "infeasible", run.solved) == (is_infeasible, not is_infeasible)


def test_a_row_without_variables_is_not_scaled_up_by_its_rounding_error(program):
    problem = program(casadi.sumsqr, [3, 3], lambda x: [x[0] + x[1], 0 * x[0] + (0.1 + 0.2)], cl=[2, 0.3], cu=[2, 0.3])
    run = alm_bench.solve(problem)
    assert (run.status, list(run.x)) == ("converged", pytest.approx([1, 1]))


def test_a_nearly_flat_row_is_not_called_infeasible(program):
    """The violation falls by only 1e-7 for each unit of x₂."""
    problem = program(lambda x: x[0], [0.5, 0.5], lambda x: [x[0] + 1e-7 * x[1]], cl=1.01, xl=0, xu=[1, None])
    assert alm_bench.solve(problem, scale=False, rho0=1e-3).status != "infeasible"


@pytest.mark.parametrize(
    ("limit", "y", "proves"),
    [(3, [1, -1], True), (3, [1, -1.1], False), (3, [-1, 1], False), (1 + 1e-8, [1, -1], False), (0.5, [1, -1], False)],
)
def test_a_certificate_needs_multipliers_that_cancel_and_a_violation_beyond_the_tolerance(program, limit, y, proves):
    problem = program(casadi.sumsqr, [0, 0], lambda x: [x[0] + x[1]] * 2, cl=[None, limit], cu=[1, None])
    assert is_farkas_certificate(Task(problem), np.ones(2), np.array(y, dtype=float), np.ones(2)) == proves


def test_multipliers_that_blow_up_call_for_a_second_look(program):
    """After SciPy's issue 11649. At (0, 1) the equality and the bound have dependent gradients, and f is 5."""

    def objective(x):
        return casadi.exp(x[0]) * (4 * x[0] ** 2 + 2 * x[1] ** 2 + 4 * x[0] * x[1] + 2 * x[1] + 1)

    def rows(x):
        return [x[0] ** 2 + x[1], x[0] * x[1]]

    run = alm_bench.solve(program(objective, [0.99, -0.99], rows, cl=[1, -10], cu=[1, None], xl=-1, xu=1))
    assert run.solved
    assert run.objective == pytest.approx(1.509311, abs=1e-6)


def test_no_step_is_begun_that_would_end_after_the_time_limit(monkeypatch):
    clock = [0.0]
    step = PrimalDual.step

    def slow_step(newton):
        clock[0] += 4
        return step(newton)

    monkeypatch.setattr(task_module.time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(PrimalDual, "step", slow_step)
    run = alm_bench.solve("hs104", seconds=10)
    assert (run.status, run.inner_iterations) == ("time_limit", 2)
    assert run.x is not None


def test_too_few_negative_eigenvalues_raise_sigma_and_not_delta(monkeypatch, program):
    factor = DenseAugmented.factor
    tops = []

    def fails_on_a_tiny_sigma(self, top, bottom):
        tops.append(top.max())
        return factor(self, top, bottom) - int(bottom.min() < 1e-11)

    monkeypatch.setattr(DenseAugmented, "factor", fails_on_a_tiny_sigma)
    problem = program(casadi.sumsqr, [2, 0], lambda x: [x[0] + x[1]], cl=2, cu=2)
    result = Accelerated().solve(Task(problem))
    assert list(result.x) == pytest.approx([1, 1])
    assert tops[1:3] == [0, 0]  # the first factors are those of the least-squares multipliers


@np.errstate(all="ignore")
def test_a_smooth_start_through_zero_gives_no_tiny_units_but_a_lone_small_value_does(program):
    start = [*np.linspace(0.01, 1, 100) ** 2, 2.0**-25]
    units = first_units(Task(program(casadi.sumsqr, start)), np.array(start))
    assert units[:-1].min() == 2.0**-5
    assert units[-1] == 2.0**-25


@pytest.mark.parametrize(("power", "unit"), [(1, 2.0**14), (2, 1.0)])
@np.errstate(all="ignore")
def test_only_linear_rows_give_a_zero_start_the_unit_of_their_distance(program, power, unit):
    problem = program(casadi.sumsqr, [0, 1], lambda x: [2 * x[0] ** power + x[1]], cl=1e4, xl=0)
    units = units_for_distant_limits(Task(problem), problem.x0, np.array([0.1, 1]), np.ones(2))
    assert list(units) == [unit, 1]  # 3·1e4/2 is nearest to 2¹⁴


def test_gondzios_corrector_moves_the_outlying_products_into_a_band_around_mu():
    """The trial steps are 1.5·0.2 + 0.3 = 0.6 and 1, which give the products −0.2, 2, 16 and 64."""
    step = SimpleNamespace(shares=np.array([-2.0, 0, 0, 1]))
    direction = SimpleNamespace(step=step, z_shares=np.array([0, 1, 15, 39]), primal_limit=0.2, dual_limit=0.9)
    correction = gondzio(SimpleNamespace(products=np.ones(4)), direction, mu=1.0)
    assert correction == pytest.approx([0.3, 0, -6, -10])


@pytest.mark.parametrize(("mean", "convex", "least"), [(1.0, True, 0.1), (1e-3, True, 1e-6), (1e-3, False, 0.3 * 2e-3)])
def test_mu_falls_ever_faster_only_near_the_solution_of_a_convex_problem(mean, convex, least):
    iterate = SimpleNamespace(mean_product=mean, z=np.ones(1000))
    assert barrier.least_mu(iterate, 2 * mean, convex=convex) == pytest.approx(least)
