"""The hooks for the start, the subproblem and the stop, the derivatives in a `Step`, and who is held to them."""

import ast
import inspect
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import alm_bench
from alm_bench import AugmentedLagrangian, InputError, MethodOfMultipliers, PenaltyMethod, solve
from alm_bench.arrays import dense
from alm_bench.experiment.planning.solvers import find_method
from alm_bench.registry.catalog import find_problems
from tests.methods.test_hooks import MIXED, steps, with_hooks

CLASSICS = ["modified-barrier", "proximal", "second-order", "separate-penalties"]
FROM_PARTS = [*CLASSICS, "phr", "exponential", "hyperbolic", "generalized-quadratic", "sharp-fixed"]


@pytest.mark.parametrize("name", FROM_PARTS)
def test_a_method_uses_public_names_alone(name):
    kind = find_method(name).kind()
    assert kind.__bases__ in ((MethodOfMultipliers,), (AugmentedLagrangian,), (PenaltyMethod,))
    source = Path(inspect.getfile(kind)).read_text(encoding="utf-8")
    nodes = list(ast.walk(ast.parse(source)))
    used = {node.attr if isinstance(node, ast.Attribute) else getattr(node, "name", "") for node in nodes}
    private = {each for each in [*dir(PenaltyMethod), *PenaltyMethod.__private_attributes__, "_rows"] if each[0] == "_"}
    assert not used & private
    imports = {node.module for node in nodes if isinstance(node, ast.ImportFrom) and "alm_bench" in node.module}
    assert imports <= ({"alm_bench"} if name in CLASSICS else {"alm_bench", "alm_bench.arrays"})


@pytest.mark.parametrize("name", CLASSICS)
@pytest.mark.parametrize("problem", ["hanging-chain", "elliptic-control"])
def test_a_classic_solves_a_sparse_problem_with_its_bounds_as_rows(problem, name):
    assert solve(alm_bench.load_problem(problem, n=1000), name, bounds="penalize").solved


def test_the_second_order_update_saves_outer_iterations():
    problems = [source.load() for source in find_problems("sharp35")]
    ours, phr = (sum(solve(each, name).outer_iterations for each in problems) for name in ("second-order", "phr"))
    assert ours <= 0.6 * phr


@pytest.mark.parametrize("name", MIXED)
@pytest.mark.parametrize("rule", ["safeguarded", "algencan", "lancelot"])
@pytest.mark.parametrize(
    "hooks",
    [
        {
            "first_penalty": lambda self, step: np.full(
                step.estimate.size, AugmentedLagrangian.first_penalty(self, step)
            )
        },
        {"solve_subproblem": lambda self, sub, step: sub.solve(sub.start, sub.tolerance, sub.iteration_limit)},
        {"first_multipliers": lambda self, step: [0.0] * step.estimate.size},
    ],
    ids=lambda hooks: "".join(hooks),
)
def test_a_subclass_that_changes_nothing_takes_the_steps_of_phr(name, rule, hooks):
    assert steps(solve(name, with_hooks(**hooks), rule=rule)) == steps(solve(name, "phr", rule=rule))


@pytest.mark.parametrize("params", [{}, {"scale": True}, {"bounds": "penalize", "scale": True}], ids=str)
@pytest.mark.parametrize("name", ["hs071", "hs083", "hanging-chain"])
def test_the_derivatives_of_a_step_are_those_of_its_values(name, params):
    """Two iterations that go to nearby points give the differences."""
    problem, seen = alm_bench.load_problem(name, **{"n": 400} if name == "hanging-chain" else {}), []
    random = np.random.default_rng(0)
    x, along = np.clip(problem.x0, problem.xl + 0.1, problem.xu - 0.1), random.normal(size=problem.n)

    def converged(self, step):
        y = np.arange(1.0, 1 + step.estimate.size)
        seen.append((np.r_[step.objective, step.h, step.g], np.vstack([step.gradient, dense(step.jacobian)])))
        seen[-1] += (np.append(1, y), step.hessian(y), step)
        return step.k == 2

    method = with_hooks(converged=converged, solve_subproblem=lambda self, sub, step: x + 1e-6 * step.k * along)
    run = solve(problem, method, **params)
    (values, jacobian, y, hessian, step), (next_values, next_jacobian, *_) = seen
    assert jacobian @ along == pytest.approx((next_values - values) / 1e-6, rel=1e-3, abs=1e-5)
    assert hessian @ along == pytest.approx(y @ (next_jacobian - jacobian) / 1e-6, rel=1e-2, abs=1e-2)
    assert sparse.issparse(hessian) == sparse.issparse(step.jacobian) == (name == "hanging-chain")
    assert (step.lower == (-np.inf if "bounds" in params else problem.xl)).all()
    assert (run.status, run.solved, run.hessian_evaluations, run.inner_iterations) == ("converged", False, 2, None)


def test_every_call_of_a_hook_is_counted():
    calls = {"f": 0, "gradient": 0}

    def counted(name, function):
        return lambda x: calls.update({name: calls[name] + 1}) or function(x)

    def update_multipliers(self, step):
        assert step.previous.gradient == pytest.approx(2 * step.previous.x)
        return step.estimate

    def solve_subproblem(self, sub, step):
        sub.value(sub.start + 1)
        return sub.solve()

    rows = {"constraints": np.sum, "jacobian": lambda x: np.ones((1, 2)), "cl": 1, "cu": 1}
    f, gradient = counted("f", lambda x: x @ x), counted("gradient", lambda x: 2 * x)
    task = alm_bench.Task(alm_bench.Problem(f, [3, 1], gradient=gradient, **rows))
    calls.update(f=0, gradient=0)
    with_hooks(update_multipliers=update_multipliers, solve_subproblem=solve_subproblem)().solve(task)
    assert task.gradient_evaluations == calls["gradient"]
    assert 0 < task.function_evaluations <= calls["f"] <= task.function_evaluations + task.gradient_evaluations


def test_a_step_tells_what_its_subproblem_cost_and_how_it_ended():
    seen = []

    def solve_subproblem(self, sub, step):
        return sub.solve(sub.solve(iteration_limit=1), iteration_limit=1 if step.k == 0 else 100)

    hooks = {"solve_subproblem": solve_subproblem, "converged": lambda self, step: seen.append(step) or step.k == 3}
    run = solve("hs100", with_hooks(**hooks, trace_entries=lambda self, step: {"penalty": -step.k}), trace=True)
    assert [step.inner_status for step in seen] == ["iteration_limit", "converged", "converged"]
    assert (seen[0].inner_iterations, sum(step.inner_iterations for step in seen)) == (2, run.inner_iterations)
    assert [(step.previous.k, step.previous.previous) for step in seen] == [(0, None), (1, None), (2, None)]
    assert [row["penalty"] for row in run.trace] + [run.penalty] == [0, -1, -2, -3, -3]


def test_a_hook_that_never_ends_is_stopped_and_one_may_give_up():
    def for_ever(self, sub, step):
        while True:
            sub.solve()

    assert solve("hs071", with_hooks(solve_subproblem=for_ever), seconds=0.05).status == "time_limit"
    assert solve("p509", with_hooks(after_unbounded=lambda self, step: None), rho0=1e-6).status == "stalled"


def test_a_term_may_be_returned_as_columns():
    def as_columns(self, g, mu, rho):
        return [np.reshape(part, (-1, 1)) for part in AugmentedLagrangian.penalty(self, g, mu, rho)]

    assert np.array_equal(solve("hs043", with_hooks(penalty=as_columns)).x, solve("hs043", with_hooks()).x)


def test_each_term_gets_its_rows_part_of_a_vector_of_penalties():
    given = {}

    def term(name):
        return lambda self, v, y, rho: given.update({name: rho}) or getattr(AugmentedLagrangian, name)(self, v, y, rho)

    hooks = {name: term(name) for name in ("penalty", "equality_penalty")}
    assert solve("hs071", with_hooks(**hooks, update_penalty=lambda self, step: [30, 50])).solved
    assert {name: rho.tolist() for name, rho in given.items()} == {"equality_penalty": [30], "penalty": [50]}


@pytest.mark.parametrize(
    ("hook", "reply", "message"),
    [
        ("first_multipliers", [0, -1], "gave an inequality the negative multiplier -1"),
        ("first_penalty", [1, 2, 3], r"must return one number, or one for each row, of shape \(2,\)"),
        ("update_penalty", [1, 0], "returned 0 in iteration 1"),
        ("proximal_term", (0, 0), r"must return \(term, first"),
        ("solve_subproblem", [0, 0, 0, 0], "returned a point outside"),
        ("converged", None, "must return True or False, not None"),
        ("trace_entries", {"x": 1}, "cannot replace the trace's x"),
    ],
)
def test_a_wrong_reply_names_the_hook(hook, reply, message):
    with pytest.raises(InputError, match=f"Mine.{hook} {message}"):
        solve("hs071", with_hooks(**{hook: lambda *given: reply}))


def test_a_wrong_derivative_of_a_proximal_term_is_named():
    method = with_hooks(proximal_term=lambda self, x, centre, rho: ((x - centre) ** 2, x - centre, 1))
    assert "`Mine.proximal_term` is wrong: its first derivative" in solve("hs071", method).message


def test_a_parameter_keeps_a_name_that_later_became_a_hook():
    class Mine(AugmentedLagrangian):
        first_penalty: float = 3.0
        converged: bool = False

        def update_penalty(self, step):
            return self.first_penalty

    run = solve("hs071", Mine, first_penalty=40)
    assert (run.status, run.penalty) == ("converged", 40)
