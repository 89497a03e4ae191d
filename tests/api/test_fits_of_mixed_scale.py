"""Seeded likelihoods and ODE models as plain functions, with parameters of very different sizes.

The right answer of each comes from Nelder–Mead in the logarithms of the parameters, started at the true ones.
"""

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import gammaln

import alm_bench

pytestmark = pytest.mark.filterwarnings("ignore")


def normal(random):
    truth = 10.0 ** random.uniform(-4, 4) * np.array([1, 10.0 ** random.uniform(-2, 0)])
    data = random.normal(*truth, size=200)
    return truth, lambda p: np.sum(np.log(p[1]) + (data - p[0]) ** 2 / (2 * p[1] ** 2))


def gamma(random):
    truth = np.array([random.uniform(0.7, 20), 10.0 ** random.uniform(-5, 5)])
    data = random.gamma(*truth, size=300)
    return truth, lambda p: np.sum(gammaln(p[0]) + p[0] * np.log(p[1]) - (p[0] - 1) * np.log(data) + data / p[1])


def weibull(random):
    truth = np.array([random.uniform(0.8, 4), 10.0 ** random.uniform(-3, 6)])
    data = truth[1] * random.weibull(truth[0], size=200)
    return truth, lambda p: np.sum((data / p[1]) ** p[0] - np.log(p[0] / p[1]) - (p[0] - 1) * np.log(data / p[1]))


def poisson(random):
    dose = np.linspace(0, 1, 100) * 10.0 ** random.uniform(-3, 5)
    truth = np.array([random.uniform(20, 500), 2 / dose[-1]])
    counts = random.poisson(truth[0] * np.exp(-truth[1] * dose))
    return truth, lambda p: np.sum(p[0] * np.exp(-p[1] * dose) - counts * (np.log(p[0]) - p[1] * dose))


def garch(random):
    truth = np.array([10.0 ** random.uniform(-7, -4), 0.15, 0.6])
    returns = np.zeros(1000)
    variance = 4 * truth[0]
    for t, shock in enumerate(random.normal(size=returns.size)):
        returns[t] = np.sqrt(variance) * shock
        variance = truth @ [1, returns[t] ** 2, variance]

    def negative_log_likelihood(p):
        variances, _ = lfilter([1], [1, -p[2]], p[0] + p[1] * returns[:-1] ** 2, zi=[p[2] * returns.var()])
        return np.sum(np.log(variances) + returns[1:] ** 2 / variances) / 2

    return truth, negative_log_likelihood


def ode_fit(random, truth, rates, start, times):
    def predicted(p):
        return odeint(rates, start, times, args=(p,))[:, -1]

    data = predicted(truth) * random.normal(1, 0.03, times.size)
    return truth, lambda p: np.sum((predicted(p) - data) ** 2)


def epidemic(random):
    people = 10.0 ** random.uniform(2, 7)
    truth = np.array([1.5 / people, 0.45])

    def rates(y, t, p):
        return [-p[0] * y[0] * y[1], p[0] * y[0] * y[1] - p[1] * y[1]]

    return ode_fit(random, truth, rates, [people, people / 300], np.arange(15.0))


def logistic_growth(random):
    truth = 10.0 ** random.uniform([-3, 0], [1, 6])

    def rates(y, t, p):
        return p[0] * y * (1 - y / p[1])

    return ode_fit(random, truth, rates, [truth[1] / 50], np.linspace(0, 8 / truth[0], 20))


def absorption(random):
    unit = 10.0 ** random.uniform(-4, 1)
    truth = np.array([2 * unit, 0.2 * unit, 10.0 ** random.uniform(0, 2)])

    def rates(y, t, p):
        return [-p[0] * y[0], p[0] * y[0] / p[2] - p[1] * y[1]]

    return ode_fit(random, truth, rates, [500, 0], np.linspace(0, 12 / unit, 25))


MODELS = [normal, gamma, weibull, poisson, garch, epidemic, logistic_growth, absorption]


def outcome(model, seed):
    """Return the answer of a fit from a start that is off by up to a factor of 1.5, and whether it is right."""
    random = np.random.default_rng([seed, MODELS.index(model)])
    truth, objective = model(random)

    def by_logarithms(logs):
        return objective(truth * np.exp(logs - 1))

    options = {"xatol": 1e-6, "fatol": np.inf}
    logs = minimize(by_logarithms, np.ones(truth.size), method="Nelder-Mead", options=options).x
    best = truth * np.exp(logs - 1)

    start = truth * 1.5 ** random.uniform(-1, 1, truth.size)
    answer = minimize(objective, start, bounds=[(0, None)] * truth.size, method=alm_bench.scipy_method())
    is_as_low = answer.fun <= objective(best) + 1e-7 * abs(objective(best))
    return answer, is_as_low or np.allclose(answer.x, best, rtol=1e-3, atol=0)


def test_no_success_is_wrong_and_few_right_answers_are_refused():
    outcomes = [outcome(model, seed) for model in MODELS for seed in range(5)]
    assert [answer.message for answer, is_right in outcomes if answer.success and not is_right] == []
    refused = [answer.message for answer, is_right in outcomes if is_right and not answer.success]
    assert len(refused) <= len(outcomes) / 20, refused
    assert sum(answer.success for answer, _ in outcomes) >= 0.9 * len(outcomes)
    assert max(answer.nfev for answer, _ in outcomes) <= 3000
