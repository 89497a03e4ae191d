"""The operations that call BLAS directly agree with NumPy, also where BLAS alone would not."""

import numpy as np
import pytest

from alm_bench.arrays import along, dot, max_norm, norm

VECTORS = [[], [0.0], [1.0, -3.0, 2.0], [1.0, np.nan, 5.0], [7.0, *[0.0] * 40, np.nan], [1.0, -np.inf], [1e308, -1e308]]


@pytest.mark.parametrize("entries", VECTORS)
@pytest.mark.parametrize("stride", [1, 2])
def test_vector_operations_agree_with_numpy(entries, stride):
    vector, other = np.repeat(entries, stride)[::stride], np.linspace(0.1, 0.2, len(entries))
    with np.errstate(all="ignore"):
        expected = [np.abs(vector).max(initial=0.0), np.sqrt(vector @ vector), vector @ other, *(other + vector / 2)]
    found = [max_norm(vector), norm(vector), dot(vector, other), *along(other, 0.5, vector)]
    assert found == pytest.approx(expected, nan_ok=True)
    assert (other == np.linspace(0.1, 0.2, len(entries))).all()
