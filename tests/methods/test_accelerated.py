"""What `accelerated` finds where units, starts or constraints are awkward."""

import subprocess
import sys
from types import SimpleNamespace

import casadi
import numpy as np
import pytest

import alm_bench
from alm_bench.methods.accelerated.algorithm import Attempt
from alm_bench.methods.accelerated.barrier import mehrotra
from alm_bench.methods.accelerated.newton_system import Regularization
from alm_bench.methods.accelerated.options import Options
from alm_bench.methods.accelerated.scaling import first_units
from alm_bench.methods.accelerated.workspace import Workspace
from alm_bench.model.run import same_objective
from alm_bench.model.task import Task
from alm_bench.registry.catalog import find_problems

HARD_CASES = [source.name for source in find_problems("hard-cases")]


@pytest.mark.parametrize("name", HARD_CASES)
def test_hard_cases_get_their_answer(name):
    problem = alm_bench.load_problem(name)
    run, expected = alm_bench.solve(problem), problem.known_outcome.replace("optimal", "converged")
    assert run.status == ("error" if name == "undefined-start" else expected)
    assert (run.verdict == "optimal") == (run.status == "converged")


def is_the_known_solution(problem, x):
    """Judge a point by the problem's own functions and its known optimum, without the verdict."""
    if x is None or problem.best_objective is None:
        return False
    c = problem.constraints(x)
    slack = 1e-6 * np.maximum(1, np.abs(c))
    is_feasible = np.all((problem.cl - slack <= c) & (c <= problem.cu + slack))
    return is_feasible and problem.objective(x) == pytest.approx(problem.best_objective, rel=1e-5, abs=1e-30)


@pytest.mark.parametrize("method", ["ipopt", "slsqp", "phr", "sharp-varying"])
def test_nobody_is_called_solved_at_a_wrong_point_of_a_hard_case(method):
    solved = []
    wrong = []
    for name in HARD_CASES:
        problem = alm_bench.load_problem(name)
        run = alm_bench.solve(problem, method, outer_iterations=100)
        if run.status == "converged" and not is_the_known_solution(problem, run.x):
            wrong.append(name)
        if run.solved:
            solved.append(name)
            assert is_the_known_solution(problem, run.x), name
    assert solved
    assert wrong, "the method never claimed a wrong point, so the verdict was not put to the test"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["hs012", "hs035", "hs043", "hs064", "hs071", "hs076", "hs100", "hs113"])
def test_the_answer_does_not_depend_on_units(name, seed, in_units):
    own, random = alm_bench.load_problem(name), np.random.default_rng(seed)
    variables = 10.0 ** random.integers(-4, 5, own.n)
    run = alm_bench.solve(
        in_units(own, 10.0 ** random.integers(-8, 9), 10.0 ** random.integers(-8, 9, own.m), variables)
    )
    assert run.status == "converged"
    assert same_objective(own.objective(run.x / variables), own.best_objective)


@pytest.mark.parametrize(
    ("name", "params", "solution"),
    [
        *(("acid-salt", {"s": s}, [1.887146e-6, 0.04999811, 5.284209e-9, 1.892431e-6]) for s in (0, 0.01, 1, 1000)),
        *(("constant-in-objective", {"C": c}, [1.5, 0.5]) for c in (0, 1000, 1e6)),
        ("huge-from-zero", {}, [1.5e9, 0.5e9]),
    ],
)
def test_neither_the_start_nor_a_constant_hides_the_answer(name, params, solution):
    run = alm_bench.solve(alm_bench.load_problem(name, **params))
    assert (run.status, list(run.x)) == ("converged", pytest.approx(solution, rel=0.01))


@pytest.mark.parametrize("derivatives", [True, False])
def test_a_narrow_valley_is_followed_to_its_end(derivatives, three_exponentials, program):
    x0 = [0.5, 0.6, 3.5, 4, 4, 6.5]
    exact = program(three_exponentials(casadi.exp), x0)
    run = alm_bench.solve(exact if derivatives else alm_bench.Problem(three_exponentials(np.exp), x0))
    assert run.solved
    assert run.x == pytest.approx([0.1, 1, 0.9, 3, 1.5, 5], rel=0.01)


def test_a_complementarity_problem_is_not_called_infeasible_from_a_far_start(program):
    """Kojima and Shindo's problem, whose solutions have x₃ = 0 and x₃ = 3."""

    def rows(v):
        (a, b, c, d), slacks = casadi.vertsplit(v[:4]), v[4:]
        values = casadi.vertcat(
            3 * a**2 + 2 * a * b + 2 * b**2 + c + 3 * d - 6,
            2 * a**2 + a + b**2 + 10 * c + 2 * d - 2,
            3 * a**2 + a * b + 2 * b**2 + 2 * c + 9 * d - 9,
            a**2 + 3 * b**2 + 2 * c + 3 * d - 3,
        )
        return casadi.vertcat(values - slacks, v[:4] * slacks)

    problem = program(lambda v: v[2], [100] * 4 + [0] * 4, rows, cl=[0] * 4 + [-np.inf] * 4, cu=0, xl=0)
    run = alm_bench.solve(problem)
    assert run.solved
    assert min(abs(run.objective), abs(run.objective - 3)) < 1e-5


def test_a_zero_start_does_not_hide_a_large_variable(in_units):
    own, variables = alm_bench.load_problem("hs009"), np.array([1e-2, 1e4])
    run = alm_bench.solve(in_units(own, 1e-4, np.array([10.0]), variables))
    assert own.objective(run.x / variables) == pytest.approx(-0.5)


@pytest.mark.parametrize("start", [1e-12, 1e10, 1e11, 1e12])
def test_a_start_of_the_wrong_size_is_outgrown(start, program):
    problem = program(lambda x: casadi.sumsqr(x - 2), [start, start], lambda x: [x[0] * x[1]], cu=1, xl=0)
    run = alm_bench.solve(problem, x0=[start, 3 * start])
    assert run.status == "converged"
    assert run.objective == pytest.approx(2.0, abs=1e-6)
    assert run.inner_iterations < 150


def test_a_variable_of_1e_minus_12_converges(program):
    run = alm_bench.solve(program(lambda x: casadi.exp(1e12 * x[0]) - 3e12 * x[0], [2e-12]))
    assert (run.status, run.solved) == ("converged", True)
    assert run.x[0] == pytest.approx(np.log(3) * 1e-12, rel=1e-8, abs=0)


@pytest.mark.parametrize(("power", "status"), [(0, "unbounded"), (0.5, "converged")])
def test_a_pole_at_a_bound_is_told_from_an_infinite_slope(power, status, program):
    problem = program(lambda x: x[0] ** power if power else casadi.log(x[0]), [1], xl=0)
    assert alm_bench.solve(problem).status == status


@pytest.mark.parametrize("name", ["infeasible-linear", "infeasible-square", "cutest:NASH", "cutest:PDE1"])
def test_infeasibility_is_recognised_in_at_most_twice_the_steps_of_ipopt(name):
    run, peer = alm_bench.solve(name), alm_bench.solve(name, "ipopt")
    assert run.status == peer.status == "infeasible"
    assert run.inner_iterations <= 2 * peer.inner_iterations


def test_a_restoration_frees_the_example_of_waechter_and_biegler(program):
    """Math. Program. 88 (2000): steps that must meet the linearised constraints jam at the bounds from this start."""
    rows = lambda x: [x[0] ** 2 - x[1] - 1, x[0] - x[2] - 0.5]  # noqa: E731
    run = alm_bench.solve(program(lambda x: x[0], [-2, 3, 1], rows, cl=0, cu=0, xl=[None, 0, 0]), restarts=False)
    assert run.x == pytest.approx([1, 0, 0.5], abs=1e-6)


@pytest.mark.parametrize("name", ["HS13", "ALLINITC", "LINSPANH"])
def test_degenerate_problems_do_not_take_long(name):
    run = alm_bench.solve(f"cutest:{name}")
    assert run.solved
    assert run.inner_iterations < 100


@pytest.mark.parametrize("name", ["CLUSTER", "HS1NE", "BEALENE"])
def test_equations_without_an_objective_end_once_they_are_met(name):
    run = alm_bench.solve(f"cutest:{name}")
    assert run.status == "converged"
    assert run.inner_iterations < 15


def test_without_constraints_the_objective_never_rises():
    objectives = [row["objective"] for row in alm_bench.solve("cutest:FMINSURF", trace=True).trace]
    assert np.diff(objectives).max() < 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_mu_and_the_corrector_are_mehrotras(seed):
    """As the textbooks write them."""
    gaps, z, moves = np.random.default_rng(seed).uniform([[0.5], [0.5], [-2]], [[1], [1], [1]], (3, 8))
    dz = -z - z * moves / gaps
    primal, dual = (min(1, *-(v / dv)[dv < 0]) for v, dv in [(gaps, moves), (z, dz)])
    mean, affine = np.mean(gaps * z), np.mean((gaps + primal * moves) * (z + dual * dz))
    iterate = SimpleNamespace(z=z, products=gaps * z, mean_product=mean)
    mu, corrector = mehrotra(iterate, SimpleNamespace(shares=moves / gaps))
    assert mu == pytest.approx(mean * (affine / mean) ** 3)
    assert corrector == pytest.approx(primal * moves * dual * dz)


@np.errstate(all="ignore")
def test_a_zero_with_a_rounding_error_gives_no_unit(program):
    task = Task(program(casadi.sumsqr, [1, np.sin(3.1415926535), 2.0**-20]))
    assert list(first_units(task, task.x0)) == [1, 1, 2.0**-20]


def test_no_import_is_timed_as_part_of_a_solve():
    script = """
import sys
from alm_bench.methods.accelerated.method import Accelerated
from alm_bench.model.task import Task
from alm_bench.registry.catalog import find_problems
solves = [Accelerated().prepare(Task(each.load())) for each in find_problems("hard-cases")]
before = set(sys.modules)
for solve in solves:
    solve()
print(sorted(set(sys.modules) - before))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_a_shift_that_only_fades_does_not_hold_mu_back():
    regularization, verdicts = Regularization(), []
    for _ in range(3):
        verdicts.append(regularization.is_fading(delta := regularization.choose_first_try(1.0)))
        regularization.after_step(delta, alpha=1.0, longest=1.0)
    assert verdicts == [False, False, True]
    assert not regularization.is_fading(4 * regularization.choose_first_try(1.0))  # the inertia asked for more
    assert alm_bench.solve("hs024").inner_iterations <= 12  # 15 if μ waits until δ is zero


def test_the_first_shift_is_found_in_powers_of_ten(program):
    problem = program(lambda x: -(x[0] ** 2), [0.5])
    with np.errstate(all="ignore"):
        work = Workspace(Task(problem), problem.x0)
        newton = Attempt(work, problem.x0, np.ones(1), Options(1e4, 0.1, 0.1, False, True)).newton
        newton.step()
    assert newton.system.delta == pytest.approx(10)  # the curvature is −2
