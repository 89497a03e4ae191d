"""Nothing that a solver or a problem's function is handed reaches another run or the judge."""

import numpy as np
import pytest

import alm_bench
from alm_bench.arrays import dense


def spoil(*things):
    for thing in things:
        for array in (thing.data, thing.indices, thing.indptr) if hasattr(thing, "indptr") else (thing,):
            array -= 1


def limits_of(holder):
    return [holder.x0, holder.xl, holder.xu, holder.cl, holder.cu]


def test_a_solver_that_changes_its_limits_changes_only_its_own():
    def loose(task):
        cl = task.cl
        cl -= 0.5
        spoil(*limits_of(task), *limits_of(task.problem))
        task.problem.best_objective, task.problem.name = 0.0, "other"
        return alm_bench.Result([2.0, 3.05], "converged")

    problem = alm_bench.load_problem("hs012")
    before = [array.copy() for array in limits_of(problem)]
    run = alm_bench.solve(problem, loose)
    assert (run.verdict, run.problem) == ("infeasible", "hs012")
    assert all(map(np.array_equal, before, limits_of(problem)))
    after = alm_bench.solve(problem, "phr")
    assert (after.verdict, after.objective) == ("optimal", pytest.approx(-30))


@pytest.mark.parametrize(("name", "params"), [("hs071", {}), ("optimal-control", {"n": 240})])
def test_changing_a_result_does_not_change_the_next(name, params):
    task = alm_bench.Task(alm_bench.load_problem(name, **params))

    def everything():
        return [task.values(task.x0)[1], *task.gradients(task.x0), task.hessian(task.x0, np.ones(task.m))]

    first = everything()
    expected = [dense(each).copy() for each in first]
    spoil(*first)
    assert all(map(np.array_equal, expected, map(dense, everything())))


def test_functions_may_change_their_arguments():
    def spoiling(function):
        def call(*arguments):
            answer = function(*arguments)
            spoil(*(each for each in arguments if np.ndim(each)))
            return answer

        return call

    functions = {
        "objective": lambda x: x[0] + x[1],
        "constraints": lambda x: x @ x,
        "gradient": np.ones_like,
        "jacobian": lambda x: 2 * x,
        "hessian": lambda x, y, sigma: 2 * y[0] * np.eye(2),
    }
    task = alm_bench.Task(alm_bench.Problem(x0=[1, 0], cu=2, **{key: spoiling(f) for key, f in functions.items()}))
    x, y = np.array([1.0, 2.0]), np.array([3.0])
    assert (task.values(x)[1][0], task.gradients(x)[1][0, 1], task.hessian(x, y)[0, 0]) == (5, 4, 6)
    assert (x.tolist(), y.tolist()) == ([1, 2], [3])


def test_a_solver_can_raise_its_counts_but_not_lower_them():
    task = alm_bench.Task(alm_bench.load_problem("hs071"))
    task.values(np.ones(4))
    task.problem.objective(np.full(4, 2.0))
    task.function_evaluations, task.gradient_evaluations = 0, 7
    counts = task.counts()
    assert (counts["function_evaluations"], counts["gradient_evaluations"]) == (2, 7)
