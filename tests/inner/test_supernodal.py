import feral
import numpy as np
import pytest
from scipy import sparse

from alm_bench.factorizations import sparse_factors, supernodal
from alm_bench.factorizations.augmented_system import SparseAugmented
from alm_bench.factorizations.supernodal import Supernodal


def laplacian(k):
    line, one = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(k, k)), sparse.eye_array(k)
    plane = sparse.kron(line, one) + sparse.kron(one, line)
    return sparse.csc_array(sparse.kron(plane, one) + sparse.kron(sparse.eye_array(k * k), line))


@pytest.mark.parametrize("shift", [1.0, -3.0])
@pytest.mark.parametrize("k", [3, 8])
def test_inertia_and_solution_agree_with_dense_algebra(k, shift, monkeypatch):
    monkeypatch.setattr(sparse_factors, "_ANALYSE_FROM", 0)
    monkeypatch.setattr(sparse_factors, "_HUGE_BLOCKS", 0)
    monkeypatch.setattr(supernodal, "_PANEL", 16)
    random, jacobian, n = np.random.default_rng(k), laplacian(k)[::2], k**3
    hessian, top, bottom = laplacian(k), shift + random.uniform(0, 0.5, n), random.uniform(0.01, 1, jacobian.shape[0])
    system = SparseAugmented(hessian, jacobian)
    system.load(hessian, jacobian)
    whole = sparse.block_array([[hessian, jacobian.T], [jacobian, None]]).toarray() + np.diag(np.append(top, -bottom))
    right = random.normal(size=len(whole))
    assert system.factor(top, bottom) == np.count_nonzero(np.linalg.eigvalsh(whole) < 0)
    assert isinstance(factors := system._matrix.unpivoted, Supernodal)
    assert factors.solve(right) == pytest.approx(np.linalg.solve(whole, right), abs=1e-7)


def test_many_leaves_under_one_column_share_their_fronts():
    star = sparse.eye_array(1000, format="lil")
    star[-1, :] = star[:, -1] = 0.01
    star = sparse.csc_array(star)
    factors = Supernodal(star, feral.analyze(sparse_factors._for_feral(star)[0], ordering="amf"))
    assert len(factors._fronts) < 20
    assert factors.factor(star, star.diagonal(), None) == 1
    assert star @ factors.solve(np.ones(1000)) == pytest.approx(1)


def test_a_long_chain_is_left_to_qdldl():
    chain = sparse.csc_array(sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(30_000, 30_000)))
    assert isinstance(sparse_factors.quickest_factors(chain), sparse_factors.Unpivoted)
