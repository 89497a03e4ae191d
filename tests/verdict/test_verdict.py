import casadi
import numpy as np
import pytest
import scipy.linalg

import alm_bench
from alm_bench.model.evaluator import Evaluator
from alm_bench.verdict import sparse_least_squares
from alm_bench.verdict.acceptance import judged_at
from alm_bench.verdict.curvature import null_space
from alm_bench.verdict.judge import judge

HS071_X = np.array([1.0, 4.74299963, 3.82114998, 1.37940829])  # as the IPOPT manual prints it
HS071_Y = np.array([-0.55229366, 0.16146856])


def verdict(name, x, y=None):
    return judge(Evaluator(alm_bench.load_problem(name)), np.array(x, dtype=float), y)


@pytest.mark.parametrize("y", [HS071_Y, None, -HS071_Y, np.array([np.nan, 1e30])])
def test_the_point_is_judged_and_not_the_multipliers(y):
    assert verdict("hs071", HS071_X, y).verdict == "optimal"


def test_fitted_multipliers_have_the_stated_sign():
    assert verdict("hs071", HS071_X).multipliers == pytest.approx(HS071_Y, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("hs071", [1, 5, 5, 1], "infeasible"),
        ("hs071", [1, np.nan, 5, 1], "none"),
        ("p506", [1, 0], "feasible"),
        ("p506", [0.5**0.5, 0.5**0.5], "saddle"),
        ("exp-4.1", [0, 0], "saddle"),
        ("exp-4.3", [2, 2], "saddle"),
        ("exp-4.3", [1, 4], "stationary"),
        ("box-qp", [100, 100], "feasible"),  # the multipliers would need the wrong sign
        ("box-qp", [10.01, 10], "feasible"),  # near a bound is not at it
        ("box-qp", [9.999, 10], "infeasible"),
        ("undefined-start", [-1], "feasible"),
    ],
)
def test_wrong_points_are_told_apart(name, x, expected):
    assert verdict(name, x).verdict == expected


@pytest.mark.parametrize("accept", [1e-8, 1e-6, 1e-4])
@pytest.mark.parametrize(("share", "expected"), [(0.9, "stationary"), (1.1, "infeasible")])
def test_the_violation_may_be_as_large_as_accept_and_no_larger(program, accept, share, expected):
    """The constraint has no multiplier, so that no other test feels its violation."""
    problem = program(lambda x: (x[0] - 1) ** 2, [3, 3], lambda x: [x[1]], cl=2, cu=2)
    x = np.array([1, 2 + share * accept])
    assert judge(Evaluator(problem), x, accept=accept).verdict == expected

    loose = alm_bench.solve(problem, lambda task: alm_bench.Result(x, "converged"), accept=0.01)
    assert judged_at(loose, accept).verdict == expected


@pytest.mark.parametrize(("n", "solved"), [(4, True), (6, False), (1000, False)])
def test_many_small_violations_add_up_in_the_gap(n, solved):
    """The least objective is 1. Each violated bound gains 2e-4 of it, and the sum of them may be 1e-3."""
    x = casadi.SX.sym("x", n)
    problem = alm_bench.Problem(1 + 1e6 * casadi.sum1(x), np.ones(n), x=x, xl=0)
    found = judge(Evaluator(problem), np.full(n, -2e-10))
    assert found.objective == pytest.approx(1 - n * 2e-4)
    assert found.solved == solved


def test_perturbed_solutions_are_rejected():
    random = np.random.default_rng(0)
    assert not any(verdict("hs071", HS071_X + 1e-4 * random.standard_normal(4), HS071_Y).solved for _ in range(50))


def test_a_multiplier_on_an_infinite_limit_counts_as_zero():
    problem = alm_bench.Problem(lambda x: -x[0], [0.0], constraints=lambda x: x, cl=0)
    assert not judge(Evaluator(problem), np.zeros(1), np.ones(1)).solved


@pytest.mark.parametrize("factorizations", [5, 10**20], ids=["factorised", "by LSQR"])
def test_the_sparse_fit_accepts_the_solution_alone(factorizations, monkeypatch):
    monkeypatch.setattr(sparse_least_squares, "_MIN_FACTORIZATIONS", factorizations)
    n = 3000
    x = casadi.MX.sym("x", n)
    target = np.resize([2.0, -1.0], n)
    problem = alm_bench.Problem(casadi.sumsqr(x - target), np.zeros(n), x=x, constraints=casadi.sum1(x), cu=n / 2, xl=0)
    solution = np.resize([1.0, 0.0], n)
    found = judge(Evaluator(problem), solution)
    assert found.solved
    assert found.multipliers == pytest.approx([2.0])
    assert not judge(Evaluator(problem), np.resize([0.9, 0.1], n)).solved


@pytest.mark.parametrize(("rows", "rank"), [(0, 0), (3, 0), (3, 2), (9, 4), (9, 6)])
def test_the_null_space_of_dependent_normals_is_scipys(rows, rank):
    random = np.random.default_rng(rank)
    normals = random.normal(size=(rows, rank)) @ random.normal(size=(rank, 6))
    found, expected = null_space(normals), scipy.linalg.null_space(np.vstack([normals, np.zeros(6)]), rcond=1e-10)
    assert found.T @ found == pytest.approx(expected @ expected.T, abs=1e-10)
