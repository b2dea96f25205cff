import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from selinf_ot._ot.weighted import transport


@pytest.mark.parametrize("outlier", [0, 1e3, 1e6])
@pytest.mark.parametrize("change", ["float32", 1e-5, 1e-10, 1e-13])
@pytest.mark.parametrize("n", [20, 200])
def test_nearly_equal_weights_on_the_same_rows(n, change, outlier):
    rng = np.random.default_rng(0)
    x, a = rng.normal(size=n), rng.uniform(0.5, 2, n)
    x[0] += outlier
    b = a.astype(change).astype(float) if change == "float32" else a + change * rng.normal(size=n)
    costs = cdist(*[np.column_stack([x, x])] * 2, "cityblock")  # twice that of one feature
    plan = transport(costs, a, b)
    expected = 2 * stats.wasserstein_distance(x, x, a, b)
    error = 1e-10 + 1e-14 * outlier
    assert plan.mass @ costs[plan.rows, plan.cols] == pytest.approx(expected, rel=1e-6, abs=error)
