"""Where the truncation cannot bite, the conditional method is a classical test."""

import numpy as np
import pytest
from scipy import stats

from selinf_ot import datasets, wasserstein_2samp, wasserstein_test


@pytest.mark.parametrize("metric", ["cityblock", "sqeuclidean"])
@pytest.mark.parametrize(("n", "m"), [(5, 5), (6, 40), (30, 21), (292, 3)])
def test_separated_groups_give_welchs_interval(n, m, metric):
    rng = np.random.default_rng([n, m])
    x, y = rng.normal(200, 3, n), rng.normal(0, 1, m)
    result = wasserstein_2samp(x, y, metric=metric, null_value=198, alternative="two-sided")
    welch = stats.ttest_ind(x - 198, y, equal_var=False)
    assert result.df == pytest.approx(welch.df, rel=1e-12)
    assert result.pvalue == pytest.approx(welch.pvalue, rel=1e-9)
    for alpha in (0.01, 0.05, 0.2):
        expected = np.add(welch.confidence_interval(1 - alpha), 198)
        assert result.conf_int(alpha) == pytest.approx(expected, rel=1e-9)


def test_separated_features_give_welchs_interval_for_their_signed_sum():
    rng = np.random.default_rng(0)
    mixing = np.array([[1.0, 0.8, 0.0], [0.0, 0.6, -2.0], [0.0, 0.0, 1.0]])
    x, y = rng.normal(size=(12, 3)) @ mixing + [90, -90, 90], rng.normal(size=(8, 3))
    welch = stats.ttest_ind(x @ [1, -1, 1], y @ [1, -1, 1], equal_var=False)
    result = wasserstein_2samp(x, y, solver="network")
    assert result.conf_int() == pytest.approx(welch.confidence_interval(), rel=1e-9)


def test_the_iris_example():
    iris = datasets.load_iris().query("species != 'setosa'")
    result = wasserstein_test(iris, group="species", features=["petal_length", "petal_width"])
    assert result.distance == pytest.approx(1.992)
    # Dithering moves the centre with a standard deviation of 0.008.
    assert result.conf_int() == pytest.approx((1.73, 2.26), abs=0.035)
