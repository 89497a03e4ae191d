"""solve(..., warm_start=run): what a solver is handed, and what ours and the baselines make of it."""

from dataclasses import replace

import casadi
import numpy as np
import pytest

import alm_bench
from alm_bench import InputError, Result, load_problem, solve


def handed(problem, **arguments):
    seen = {}

    def solver(task):
        seen.update(x0=task.x0, y0=task.y0, z0=task.z0)
        return Result(task.x0, "stalled")

    solve(problem, solver, **arguments)
    return seen


@pytest.mark.parametrize("maximize", [False, True])
def test_a_solver_is_handed_the_multipliers_of_the_minimisation(program, maximize):
    sign = -1 if maximize else 1
    limits = {"cu": 2, "xl": [-np.inf, 1.5], "maximize": maximize}
    problem = program(lambda x: sign * ((x[0] - 2) ** 2 + x[1] ** 2), [0, 3], lambda x: [x[0] + x[1]], **limits)
    seen = handed(problem, warm_start=solve(problem))
    assert np.concatenate(list(seen.values())) == pytest.approx([0.5, 1.5, 3, 0, -6], abs=1e-6)
    assert solve(problem, warm_start=solve(problem)).inner_iterations == 0
    assert (handed(problem)["y0"], handed(problem)["z0"]) == (None, None)


def test_x0_replaces_the_point_and_a_multiplier_without_a_limit_is_dropped():
    run = replace(solve("hs071"), multipliers=np.array([2.0, 3.0]))  # the first constraint has no upper limit
    seen = handed("hs071", warm_start=run, x0=[2, 2, 2, 2])
    assert (seen["x0"].tolist(), seen["y0"].tolist()) == ([2, 2, 2, 2], [0, 3])


def test_a_run_that_cannot_serve_is_refused():
    run = solve("hs071")
    for start, message in [
        (solve("hs006"), "a run of hs006 with n = 2 and m = 1, but hs071 has n = 4 and m = 2"),
        (replace(run, multipliers=run.multipliers[:1]), "n = 4 and m = 1, but"),
        (solve("undefined-start"), "no point to start from: its run ended with the status error"),
        (run.x, "a point goes in `x0`"),
    ]:
        with pytest.raises(InputError, match=message):
            solve("hs071", warm_start=start)


def test_a_run_without_multipliers_gives_its_point():
    run = replace(solve("hs071"), multipliers=None)
    with pytest.warns(UserWarning, match="only its point is used"):
        seen = handed("hs071", warm_start=run)
    assert (seen["x0"].tolist(), seen["y0"]) == (run.x.tolist(), None)


@pytest.mark.parametrize("method", ["slsqp", "trust-constr", "uno", "nlopt-auglag", "expo"])
def test_a_solver_that_takes_no_multipliers_says_so(method):
    with pytest.warns(UserWarning, match=f"{method}: .* not its multipliers"):
        run = solve("hs071", method, warm_start=solve("hs071"))
    assert "not its multipliers" in run.message
    assert run.objective == pytest.approx(17.0140173)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["accelerated", "ipopt", "alpaqa"])
def test_the_multipliers_save_steps(method):
    before, problem = solve(load_problem("cart", n=10, drag=0.2)), load_problem("cart", n=10, drag=0.202)
    warm, cold = solve(problem, method, warm_start=before), solve(problem, method)
    wrong = solve(problem, method, warm_start=replace(before, multipliers=-30 * before.multipliers))
    assert warm.solved
    assert warm.objective == pytest.approx(cold.objective, rel=1e-6)
    assert warm.inner_iterations < min(cold.inner_iterations, wrong.inner_iterations)


@pytest.mark.parametrize(("name", "parameter", "value"), [("cart", "duration", 2.0), ("portfolio", "target", 0.075)])
def test_accelerated_follows_a_parameter_through_changes_of_the_active_set(name, parameter, value):
    problems = [load_problem(name, **{parameter: value * 1.01**k}) for k in range(11)]
    warm, cold = [solve(problems[0])], [solve(problem) for problem in problems[1:]]
    for problem in problems[1:]:
        warm.append(solve(problem, warm_start=warm[-1]))
    assert [run.objective for run in warm[1:] if run.solved] == pytest.approx([run.objective for run in cold], rel=1e-6)
    assert sum(run.inner_iterations for run in warm[1:]) <= 0.4 * sum(run.inner_iterations for run in cold)


@pytest.mark.parametrize("name", ["hs015", "hs071", "hs074", "hs100", "hs104", "hs113", "variance-near-bound"])
@pytest.mark.parametrize("size", [0.5, 1e8])
def test_accelerated_recovers_from_nonsense(name, size):
    run, noise = solve(name), np.random.default_rng(1).uniform
    vectors = {key: size * noise(-1, 1, getattr(run, key).size) for key in ("multipliers", "bound_multipliers")}
    assert solve(name, warm_start=replace(run, x=run.x * noise(0.2, 3, run.n), **vectors)).solved


def test_accelerated_begins_again_if_the_warm_start_is_a_trap(program):
    """The violation has a local minimum at x = 1."""
    problem = program(lambda x: x[0] ** 2, [-3], lambda x: [x[0] ** 3 - 3 * x[0] + 3], cl=0, cu=0)
    trap = replace(solve(problem), x=np.array([1.0]))
    run = solve(problem, warm_start=trap, outer_iterations=500)
    assert (run.solved, "began again" in run.message) == (True, True)
    assert not solve(problem, warm_start=trap, restarts=False).solved


def test_accelerated_begins_again_if_the_warm_start_is_outside_the_domain(program):
    problem = program(lambda x: x[0] - casadi.log(x[0]), [3])
    assert solve(problem, warm_start=replace(solve(problem), x=np.array([-1.0]))).x == pytest.approx([1], abs=1e-4)


def test_a_solution_next_to_zero_gives_no_size_to_the_verdict():
    problem = alm_bench.Problem(
        lambda x: 5 + (x[0] - 1) ** 2 + x[1] ** 2, [2, 2], constraints=lambda x: x[1:], cl=0, cu=0
    )
    run = solve(problem)
    assert solve(problem, warm_start=replace(run, x=np.array([1e-14, 1e-20]))).x == pytest.approx([1, 0], abs=1e-5)
    stays = solve(
        problem,
        lambda task: Result(task.x0, "converged", multipliers=task.y0),
        warm_start=replace(run, x=np.array([1, 1e-20])),
    )
    assert stays.solved


def test_differences_at_a_warm_start_take_their_steps_from_the_problems_own_start():
    problem = alm_bench.Problem(lambda x: 5 + np.sin(x[0]), [2])
    assert alm_bench.Task(problem, np.array([1e-14])).cold_start == [1e-14]
    task = alm_bench.Task(problem, np.array([1e-14]), y0=np.zeros(0))
    assert (task.x0, task.cold_start) == ([1e-14], [2])
    assert task.gradients(task.x0)[0] == pytest.approx([1], abs=1e-7)
