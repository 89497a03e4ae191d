import numpy as np
import pytest
from scipy import sparse

from alm_bench.factorizations.augmented_system import SparseAugmented
from alm_bench.factorizations.sparse_factors import Pivoted, Unpivoted


def saddle_system(seed, curvature, steepness):
    """A convex problem whose rows are short, so that an ordering takes their tiny pivots first."""
    random, n, m = np.random.default_rng(seed), 30, 20
    root = random.normal(size=(n, n))
    jacobian = np.zeros((m, n))
    for i in range(m):
        jacobian[i, [i, i + 1, i + 10]] = steepness * random.uniform(1, 2, 3)
    return curvature * (root @ root.T + np.eye(n)), jacobian


@pytest.mark.parametrize(("curvature", "steepness"), [(1.0, 1.0), (1e-6, 10.0), (1e-9, 1e3)])
@pytest.mark.parametrize("seed", range(5))
def test_inertia_and_solution_are_right_where_unpivoted_factors_are_not(seed, curvature, steepness):
    hessian, jacobian = saddle_system(seed, curvature, steepness)
    system = SparseAugmented(sparse.csc_array(hessian), sparse.csc_array(jacobian))
    system.load(sparse.csc_array(hessian), sparse.csc_array(jacobian))
    assert system.factor(np.zeros(30), np.full(20, 1e-14)) == 20
    whole, right = np.block([[hessian, jacobian.T], [jacobian, -1e-14 * np.eye(20)]]), np.ones(50)
    expected = np.linalg.solve(whole, right)
    assert system.solve(right)[:30] == pytest.approx(expected[:30], abs=1e-4 * np.abs(expected[:30]).max())


@pytest.mark.parametrize(("bottom", "sure"), [(1.0, True), (1e-14, False)])
def test_pivots_that_rounding_swamps_are_noticed(bottom, sure):
    hessian, jacobian = saddle_system(0, 1e-6, 10.0)
    whole = sparse.csc_array(np.block([[hessian, jacobian.T], [jacobian, -bottom * np.eye(20)]]))
    factors = Unpivoted(whole)
    factors.factor(whole, whole.diagonal(), None)
    assert factors.signs_are_sure() == sure


def test_true_negative_curvature_is_counted():
    hessian, jacobian = saddle_system(0, -1.0, 1.0)
    system = SparseAugmented(sparse.csc_array(hessian), sparse.csc_array(jacobian))
    system.load(sparse.csc_array(hessian), sparse.csc_array(jacobian))
    assert system.factor(np.zeros(30), np.full(20, 1e-14)) == 30


@pytest.mark.parametrize("diagonal", [[1.0, 1.0], [np.nan, 1.0]])
def test_a_singular_or_undefined_matrix_is_refused_without_an_exception(diagonal):
    matrix = sparse.csc_array(np.ones((2, 2)))
    factors = Pivoted(matrix)
    matrix.setdiag(diagonal)
    assert factors.factor(matrix) is None
    assert factors.solve(np.ones(2)).shape == (2,)


@pytest.mark.parametrize("rough", [False, True])
def test_fixed_variables_stay_and_leave_the_others_their_own_system(rough):
    (hessian, jacobian), fixed = saddle_system(0, 1.0, 1.0), np.arange(30) % 7 == 0
    system = SparseAugmented(sparse.csc_array(hessian), sparse.csc_array(jacobian), fixed)
    system.load(sparse.csc_array(hessian), sparse.csc_array(jacobian))
    assert system.factor(1e60 * fixed, np.ones(20)) == 20
    whole, free = np.block([[hessian, jacobian.T], [jacobian, -np.eye(20)]]), np.append(~fixed, [True] * 20)
    expected = np.zeros(50)
    expected[free] = np.linalg.solve(whole[free][:, free], np.ones(free.sum()))
    assert system.solve(np.ones(50), rough) == pytest.approx(expected, abs=1e-9)
