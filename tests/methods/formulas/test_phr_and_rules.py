"""`phr`, and each branch of the four rules."""

import numpy as np
import pytest

import alm_bench
from alm_bench.methods.loop.rules import Algencan, Lancelot, Safeguarded, balanced_penalty

DEFAULTS = None, 0.5, 10.0


def test_phr(toy, iterates, same):
    found = iterates(toy.problem(), "phr", 4, rho0=2)
    y, rho, last = np.zeros(4), 2.0, np.inf
    for row in found.rows[1:]:
        x, y_next, terms = toy.quadratic(y, rho)
        error = max(np.abs(x[:2]).max(), np.abs(np.maximum(x[2:], -y[2:] / rho)).max())
        y, rho, last = y_next, rho if error <= 0.5 * last else 10 * rho, error
        same(row, x, y, rho, toy.f(x) + terms)
    assert [row.penalty for row in found.rows] == [2, 2, 20, 20, 20]
    assert found.asked == pytest.approx([1e-4, 1e-5, 1e-6, 1e-7])


def test_a_row_with_two_limits_has_one_signed_multiplier(iterates, same):
    problem = alm_bench.Problem(lambda x: (x[0] + 2) ** 2, [0.5], constraints=lambda x: x[:1], cl=1, cu=3)
    same(iterates(problem, "phr", 1, rho0=4).rows[1], [0], [-4], 4, 4 + 2, within=1e-6)


def test_the_first_penalty(toy, iterates):
    assert iterates(toy.problem(), "phr", 1).rows[0].penalty == pytest.approx(10 * toy.f(toy.start) / (8.75 / 2))
    assert balanced_penalty(0.5, np.array([1.0])) == 10
    assert balanced_penalty(-3.0, np.array([3.0, 1.0])) == 6
    assert [balanced_penalty(1e9, np.zeros(1)), balanced_penalty(0, np.array([1e9]))] == [1e8, 1e-8]


def test_the_safeguard_limits_the_multipliers_but_not_the_estimate(toy, iterates):
    row = iterates(toy.problem(), "phr", 1, rho0=5, mu_max=4.5, mu_min=0.25).rows[1]
    assert row.row_multipliers == pytest.approx([4.5, -4.5, 4.5, 0.25])
    assert row.multipliers == pytest.approx([7.5, -5, 5.125, 0])


def test_an_unbounded_subproblem_raises_the_penalty_unless_it_is_fixed(toy, iterates):
    rows = iterates(toy.concave(True), "phr", 4, rho0=20, gamma=8).rows
    assert [(row.penalty, row.x[0]) for row in rows[:3]] == [(20, 0.5), (160, 0.5), (1280, 0.5)]
    assert rows[3].x == pytest.approx([0])
    result = iterates(toy.concave(True), "phr", 4, rho0=20, rule="fixed").result
    assert (result.status, result.penalty, result.outer_iterations) == ("stalled", 20, 1)


def test_fixed(toy, iterates):
    assert {row.penalty for row in iterates(toy.problem(), "phr", 4, rho0=2, rule="fixed").rows} == {2}


@pytest.mark.parametrize(
    ("now", "before", "multiplier", "rho"),
    [
        (0.5, 1, 0, 7),
        (0.51, 1, 0, 70),
        (0.95e-9, 0, 0.5, 7),
        (1.05e-9, 0, 0.5, 70),
        (1.05e-11, 0, -100, 70),
        (0.95e-11, 0, -100, 7),
    ],
)
def test_safeguarded_keeps_the_penalty_on_progress_or_at_rounding(step, now, before, multiplier, rho):
    given = step(infeasibility=now, previous_infeasibility=before, multipliers=[multiplier, 0])
    assert Safeguarded(*DEFAULTS).update_penalty(given) == rho


def test_safeguarded_tolerances_end_at_a_tenth_of_the_runs(step):
    assert Safeguarded(*DEFAULTS).tolerance(step(k=9)) == pytest.approx(1e-9, abs=0)


def test_algencan(toy, iterates, same):
    found = iterates(toy.problem(), "phr", 3, rule="algencan")
    y, rho = np.zeros(4), 10 * toy.f(toy.start) / (8.75 / 2)
    for k, row in enumerate(found.rows[1:], 1):
        x, y, terms = toy.quadratic(y, rho)
        rho = 10 * toy.f(x) / max(1, x[:3] @ x[:3] / 2) if k == 1 else rho
        same(row, x, y, rho, toy.f(x) + terms)
    assert found.asked[:2] == [1e-4, 1e-4]
    assert [row.penalty for row in iterates(toy.problem(), "phr", 3, rule="algencan", rho0=2).rows] == [2, 2, 20, 20]


def after(rule, *steps):
    """The next ρ after each step."""
    return [rule.observe(each) or rule.update_penalty(each) for each in steps]


def test_algencan_measures_complementarity_by_the_new_multiplier(step):
    def rho(**given):
        return after(Algencan(*DEFAULTS), step(h=[1.0]), step(**given))[1]

    assert [rho(h=[-0.5]), rho(h=[-0.51]), rho(g=[0.51]), rho(g=[-9.0], estimate=[9, 0.5])] == [7, 70, 70, 7]
    assert [rho(g=[-9.0], estimate=[0, 0.51]), rho(g=[-0.5], estimate=[0, 9.0])] == [70, 7]
    assert after(Algencan(*DEFAULTS), step(), step(h=[1e-8]), step(h=[1.1e-8])) == [7, 7, 70]


def test_algencan_balances_the_penalty_against_violated_rows_alone(step):
    assert after(Algencan(*DEFAULTS), step(k=1, h=[3.0], g=[1.0], objective=-4.0)) == [10 * 4 / 5]
    assert after(Algencan(*DEFAULTS), step(k=1, h=[2.0], g=[-9.0], objective=-4.0)) == [10 * 4 / 2]


def test_algencan_lowers_the_penalty_after_two_failures_at_feasible_points(step):
    def failed(**given):
        return step(**{"stationarity": 2e-5, "objective": 3.0, "rho": 1e6, "h": [1e-8]} | given)

    assert after(Algencan(*DEFAULTS), failed(k=2), failed(), failed(rho=20.0)) == [1e6, 30, 20]
    assert after(Algencan(*DEFAULTS), failed(k=1), failed(), failed(stationarity=1e-5), failed()) == [30] + [1e6] * 3
    assert after(Algencan(*DEFAULTS), failed(h=[2e-8]), failed()) == [1e6] * 2
    rule, huge = Algencan(*DEFAULTS), failed(objective=1e12, rho=1e12)
    assert after(rule, *[huge] * 11) == pytest.approx([1e12, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1, 1, 1])
    assert after(rule, step(h=[1.0], rho=1e-3)) == pytest.approx([100])  # γ¹⁰·1e-8


@pytest.mark.parametrize(
    ("h", "stationarity", "last", "expected"),
    [
        (1e-4, 1e-4, 1e-4, 1e-5),
        (0, 1e-6, 1e-4, 5e-7),
        (0, 0, 1e-4, 1e-8),
        (1.1e-4, 0, 1e-5, 1e-5),
        (0, 1.1e-4, 1e-5, 1e-5),
    ],
)
def test_algencan_tightens_the_tolerance_only_near_a_solution(step, h, stationarity, last, expected):
    rule, given = Algencan(*DEFAULTS), step(h=[h], stationarity=stationarity, tolerance=last)
    rule.observe(given)
    assert rule.tolerance(given) == pytest.approx(expected, rel=1e-9, abs=0)


def test_algencan_tests_the_scaled_problem_and_the_unscaled_violation(step):
    def rule(**given):
        scaled = Algencan(*DEFAULTS)
        scaled.observe(
            seen := step(**{"tolerance": 1e-2, "objective_scale": 0.01, "row_scales": np.array([0.1, 1])} | given)
        )
        return scaled.converged(seen), scaled.tolerance(seen)

    assert rule(h=[0.9e-9], stationarity=0.9e-6) == (True, pytest.approx(1e-6))
    assert rule(h=[1.1e-9], stationarity=0.9e-6)[0] is rule(stationarity=1.1e-6)[0] is False
    assert [rule(stationarity=s)[1] for s in (1e-3, 0.9e-2, 1.1e-2)] == pytest.approx([5e-4, 1e-3, 1e-2])


def test_under_algencans_rule_another_penalty_is_measured_by_its_multipliers(step):
    def rho(quadratic, **given):
        return after(Algencan(*DEFAULTS, quadratic), step(h=[1.0]), step(previous_infeasibility=1.0, **given))[1]

    assert [rho(each, h=[0.6], infeasibility=0.4) for each in (True, False)] == [70, 7]
    assert [rho(each, h=[0.4], infeasibility=0.6) for each in (True, False)] == [7, 70]


def test_algencan_ends_its_first_subproblem_after_ten_iterations():
    limits = []
    alm_bench.solve(
        "hs071",
        "phr",
        rule="algencan",
        outer_iterations=2,
        inner=lambda sub: limits.append(sub.iteration_limit) or sub.start,
    )
    assert limits == [10, 1000]


def test_lancelot_moves_no_multiplier_below_a_penalty_of_ten(step):
    assert after(Lancelot(*DEFAULTS), step(rho=9.0), step(rho=10.0)) == [90, 10]


def test_lancelot(toy, iterates, same):
    found = iterates(toy.problem(), "phr", 5, rule="lancelot")
    y, mu, moved = np.zeros(4), 0.1, []
    eta, omega = 0.1**0.9 * mu**0.1, mu
    for row, asked in zip(found.rows[1:], found.asked, strict=True):
        assert asked == pytest.approx(max(omega, 1e-8), rel=1e-9, abs=0)
        x, estimate, terms = toy.quadratic(y, 1 / mu)
        moved.append(np.abs(x[:3]).max() <= eta)
        if moved[-1]:
            y, eta, omega = estimate, eta * mu**0.9, omega * mu
        else:
            mu /= 10
            eta, omega = 0.1**0.9 * mu**0.1, mu
        same(row, x, y, 1 / mu, toy.f(x) + terms)
    assert moved == [False, False, True, True, False]


@pytest.mark.parametrize(("rho", "alpha"), [(10.0, 0.1), (1000.0, 1e-3)])
@pytest.mark.parametrize(("side", "factor"), [(0.99, 1), (1.01, 10)])
def test_lancelots_thresholds(step, rho, alpha, side, factor):
    first = 0.1**0.9 * alpha**0.1
    for earlier, eta in (
        ([], first),
        ([step(rho=rho)], first * alpha**0.9),
        ([step(rho=rho)] * 12, 1e-8),
        ([step(rho=3.0)], first),
    ):
        assert after(Lancelot(*DEFAULTS), *earlier, step(rho=rho, infeasibility=side * eta))[-1] == factor * rho
