import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import lsq_linear, rosen, rosen_der, rosen_hess

from alm_bench.factorizations.augmented_system import DenseAugmented, SparseAugmented
from alm_bench.inner.bfgs import bfgs
from alm_bench.inner.gencan import gencan
from alm_bench.inner.interface import Curvature, Request
from alm_bench.inner.lbfgsb import lbfgsb
from alm_bench.inner.newton import newton
from alm_bench.inner.newton_system import DenseSystem, SparseSystem

SOLVERS = pytest.mark.parametrize("solver", [newton, gencan, bfgs, lbfgsb])


class Function:
    def __init__(self, value, gradient, hessian=None):
        self.value, self.gradient = value, gradient
        self.curvature = lambda x: Curvature.of(np.atleast_2d(hessian(x)))


def request(function, start, lower=-np.inf, upper=np.inf, **more):
    start = np.array(start, dtype=float)
    return Request(function, start, np.full(start.size, lower), np.full(start.size, upper), 1e-8, **more)


@SOLVERS
def test_rosenbrock(solver):
    assert solver(request(Function(rosen, rosen_der, rosen_hess), [-1.2, 1])).x == pytest.approx([1, 1], abs=1e-6)


@SOLVERS
@pytest.mark.parametrize("seed", range(10))
def test_bounded_least_squares_agrees_with_scipy_and_stays_inside(solver, seed):
    random = np.random.default_rng(seed)
    a, b = random.standard_normal((12, 8)), 3 * random.standard_normal(12)

    def value(x):
        assert (np.abs(x) <= 0.5).all()
        return np.sum((a @ x - b) ** 2) / 2

    function = Function(value, lambda x: a.T @ (a @ x - b), lambda x: a.T @ a)
    expected = lsq_linear(a, b, (-0.5, 0.5), method="bvls").x
    assert solver(request(function, np.zeros(8), -0.5, 0.5)).x == pytest.approx(expected, abs=1e-6)


@SOLVERS
@np.errstate(all="ignore")
def test_nan_shortens_the_step(solver):
    function = Function(lambda x: x[0] - np.log(x[0]), lambda x: 1 - 1 / x, lambda x: 1 / x**2)
    assert solver(request(function, [10])).x == pytest.approx([1], abs=1e-6)


@SOLVERS
@np.errstate(all="ignore")
def test_an_unbounded_function_is_recognised(solver):
    function = Function(lambda x: -(x[0] ** 4), lambda x: -4 * x**3, lambda x: -12 * x**2)
    assert solver(request(function, [1])).ending == "diverged"


def test_newton_converges_where_the_decrease_is_lost_in_rounding():
    function = Function(lambda x: 1e12 + rosen(x), rosen_der, rosen_hess)
    assert newton(request(function, [1.01, 1.0])).ending == "converged"


@pytest.mark.parametrize(("second_order", "expected"), [(False, 0), (True, 1)])
def test_only_second_order_leaves_a_saddle(second_order, expected):
    saddle = Function(lambda x: x[0] ** 2 - x[1] ** 2, lambda x: 2 * x * [1, -1], lambda x: np.diag([2.0, -2.0]))
    assert abs(newton(request(saddle, [0, 0], -1, 1, second_order=second_order)).x[1]) == expected


@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
@pytest.mark.parametrize("seed", range(10))
def test_the_augmented_system_has_the_inertia_and_solution_that_numpy_finds(form, seed):
    random = np.random.default_rng(seed)
    h, j, top, bottom = random.normal(size=(6, 6)), random.normal(size=(3, 6)), random.random(6), random.random(3)
    whole = np.block([[h + h.T + np.diag(top), j.T], [j, -np.diag(bottom)]])
    system = DenseAugmented(6, 3) if form is np.array else SparseAugmented(form(h + h.T), form(j))
    system.load(form(h + h.T), form(j))
    assert system.factor(top, bottom) == np.sum(np.linalg.eigvalsh(whole) < 0)
    assert system.solve(np.ones(9)) == pytest.approx(np.linalg.solve(whole, np.ones(9)))


@pytest.mark.parametrize("seed", range(10))
def test_sparse_and_dense_newton_systems_agree(seed):
    random = np.random.default_rng(seed)
    h, j = random.normal(size=(6, 6)), random.normal(size=(3, 6))
    weights, free = np.array([5.0, 0.0, -0.1]), np.arange(6) != seed
    small, large = DenseSystem(), SparseSystem()
    small.load(Curvature(h + h.T, np.ones(6), j, weights))
    large.load(Curvature(sparse.csc_array(h + h.T), np.ones(6), sparse.csc_array(j), weights))
    for shift in (0.0, 2.0, 30.0):
        assert large.factor(free, shift) == small.factor(free, shift)
    assert large.solve(np.ones(6)) == pytest.approx(small.solve(np.ones(6)))
