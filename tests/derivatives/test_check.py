import numpy as np
import pytest

import alm_bench
from alm_bench.derivatives.check import Names, check_derivatives
from alm_bench.methods.loop.method_of_multipliers import term_reports
from alm_bench.model.evaluator import Evaluator
from alm_bench.verdict.acceptance import failures


def in_other_units(name, seed, spoil=lambda values: values, factors=(1, 1, 1)):
    """A graph's exact derivatives as plain functions. `factors` multiply the first entry of each derivative."""
    problem, random = alm_bench.load_problem(name), np.random.default_rng(seed)
    exact = Evaluator(problem)
    u, r, s = 10.0 ** random.integers(-6, 7, problem.n), 10.0 ** random.integers(-8, 9, problem.m), 10.0**-seed

    def edited(array, factor):
        array.flat[0] *= factor
        return array

    return alm_bench.Problem(
        lambda x: s * float(spoil(exact.values(u * x)[0])),
        problem.x0 / u,
        constraints=lambda x: r * spoil(exact.values(u * x)[1]),
        gradient=lambda x: edited(s * u * exact.gradients(u * x)[0], factors[0]),
        jacobian=lambda x: edited(np.outer(r, u) * exact.gradients(u * x)[1], factors[1]),
        hessian=lambda x, y, sigma: edited(np.outer(u, u) * exact.hessian(u * x, r * y, s * sigma), factors[2]),
        **{"cl": r * problem.cl, "cu": r * problem.cu, "xl": problem.xl / u, "xu": problem.xu / u},
    )


def alarms(problem):
    names = Names(problem.variable_names, problem.constraint_names)
    return [line for wrong, line in check_derivatives(Evaluator(problem).callable_source, names) if wrong]


def claims(x):
    return lambda task: alm_bench.Result(x, "converged")


SPOILERS = {
    "exact": lambda v: v,
    "float32": np.float32,
    "offset": lambda v: v + 1e9,
    "noise": lambda v, random=np.random.default_rng(0): v * (1 + 1e-5 * random.normal(size=np.shape(v))),  # noqa: B008
    "ripples": lambda v: v + 1e-6 * np.sin(1e6 * v),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize(("name", "seed"), [("hs071", 1), ("hs062", 4), ("hs104", 8)])
def test_right_derivatives_pass_in_any_units_and_with_noise(name, seed, spoiler):
    assert alarms(in_other_units(name, seed, SPOILERS[spoiler])) == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("which", "entry"), list(enumerate(["`gradient`", "`jacobian`", "`hessian`"])))
def test_an_entry_that_is_wrong_by_a_hundredth_is_named_in_any_units(which, entry, seed):
    (line,) = alarms(in_other_units("hs071", seed, factors=1 + 0.01 * np.eye(3)[which]))
    assert line.startswith(f"{entry} is wrong: entry [0")


@pytest.mark.parametrize(
    ("objective", "gradient", "lower"),
    [
        (lambda x: np.abs(x).sum(), np.sign, None),
        (lambda x: np.abs(x).sum(), np.sign, 0),
        (lambda x: np.abs(x - 1e-7).sum(), lambda x: np.sign(x - 1e-7), None),
        (np.max, lambda x: np.eye(2)[x.argmax()], None),
        (lambda x: np.maximum(x, 0).sum(), lambda x: 1.0 * (x > 0), 0),
        (lambda x: np.sqrt(x).sum(), lambda x: 0.5 / np.sqrt(x), 0),
        (np.linalg.norm, lambda x: x / np.linalg.norm(x), None),
        (lambda x: np.floor(x).sum(), np.zeros_like, None),
    ],
)
def test_kinks_and_edges_raise_no_alarm(objective, gradient, lower):
    assert alarms(alm_bench.Problem(objective, [0, 0], gradient=gradient, xl=lower)) == []


@pytest.mark.parametrize("maximize", [False, True])
def test_a_wrong_gradient_makes_no_point_solved_even_when_judged_again(maximize):
    sign = -1 if maximize else 1
    problem = alm_bench.Problem(
        lambda x: sign * (x[0] - 1) ** 2, [0], gradient=lambda x: sign * (2 * x - 4), maximize=maximize
    )
    run = alm_bench.solve(problem, claims([2]))
    assert not run.solved
    assert f"entry [0] (by x1) is 0 at the returned point, but finite differences give {2 * sign}" in run.message
    assert [failures(run, accept)[0].test for accept in (1e-6, 1e-2)] == ["optimality"] * 2
    assert alm_bench.solve(problem, claims([1])).solved


def test_too_many_wrong_entries_to_correct_leave_a_run_unsolved():
    run = alm_bench.solve(
        alm_bench.Problem(lambda x: x @ x, np.ones(80), gradient=lambda x: 2 * x - 2), claims(np.ones(80))
    )
    assert (run.solved, run.optimality) == (False, None)


def test_a_fault_that_shows_only_at_the_start_is_named():
    run = alm_bench.solve(alm_bench.Problem(lambda x: x @ x, [1], gradient=lambda x: 2 * x + x**3), claims([0]))
    assert run.solved
    assert "is 3 at the start, but finite differences give 2" in run.message


def test_a_right_hessian_is_not_blamed_for_a_gradient_that_is_right_only_at_the_start():
    problem = alm_bench.Problem(lambda x: x @ x, [0], gradient=lambda x: 3 * x, hessian=lambda x, y, sigma: 2 * sigma)
    assert [line.split()[0] for line in alarms(problem)] == ["`gradient`"]


def test_a_hessian_that_ignores_sigma_is_wrong():
    problem = alm_bench.Problem(lambda x: x @ x, [0], gradient=lambda x: 2 * x, hessian=lambda x, y, sigma: 2)
    assert "with sigma = 0.5 and y = 0) is 2 at the start, but finite differences give 1" in alarms(problem)[0]


class Cubic(alm_bench.PenaltyMethod):
    slope: float = 1.0
    bend: float = 1.0

    def penalty(self, g, mu, rho):
        t = np.maximum(mu + rho * g, 0)
        return t**3 / (3 * rho), self.slope * t**2, self.bend * 2 * rho * t


def test_a_penalty_is_checked():
    assert term_reports(Cubic())[0].fault == ""
    assert term_reports(Cubic(bend=0.9))[0].fault.startswith("`Cubic.penalty` is wrong: its second derivative is ")
    assert term_reports(Cubic(slope=2))[0].fault.startswith("`Cubic.penalty` is wrong: its first derivative is ")
    assert term_reports(Cubic())[0].points == 32


def test_the_command(cli, write):
    source = """
        import numpy as np
        from alm_bench import PenaltyMethod, Problem

        def problem(k=2):
            return Problem(lambda x: x @ x, [0, 0], gradient=lambda x: [2 * x[0], k * x[1]])

        class Mine(PenaltyMethod):
            k: float = 1.0

            def penalty(self, g, mu, rho):
                e = mu * np.exp(rho * g)
                return e / rho, e, self.k * rho * e
    """
    write("mine.py", source)
    assert cli("check", "mine.py").output == "`gradient` agrees with finite differences at 3 points\n"
    assert "`gradient` is wrong: entry [1] (by x2)" in cli("check", "mine.py", "--param", "k=3", status=1).output
    assert "both derivatives agree" in cli("check", "mine.py:Mine").output
    assert "second derivative" in cli("check", "mine.py:Mine", "--set", "k=2", status=1).output
    assert "nothing to check" in cli("check", "hs071").output
    assert "nothing to check" in cli("check", "ipopt").output
    assert "did you mean 'phr'" in cli("check", "phrr", status=2).output


@pytest.mark.parametrize("name", ["exponential", "hyperbolic", "generalized-quadratic", "sharp-fixed"])
def test_our_own_penalties_pass(cli, name):
    cli("check", name)
