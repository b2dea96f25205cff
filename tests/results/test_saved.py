"""Results that an earlier release saved open whole."""

import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

# Version 0.1.0 wrote `wasserstein_2samp(X, Y, method=method)` for each method, with the first
# one's interval and naive result. Never write it again: it stands for files that users have kept.
SAVED = Path(__file__).parents[1] / "data" / "format-1.pickle"
X, Y = [1.13, 0.27, 2.41, 1.78], [1001.52, 1000.09, 1002.86]


@pytest.fixture
def saved():
    return pickle.loads(SAVED.read_bytes())


def test_the_figures_are_those_of_the_data(saved):
    welch = stats.ttest_ind(Y, X, equal_var=False, alternative="greater")
    interval = stats.ttest_ind(Y, X, equal_var=False).confidence_interval()
    for ends in (saved["conditional"].conf_int(), saved["interval"], saved["naive"].conf_int()):
        assert ends == pytest.approx(interval, abs=1e-6)
    assert saved["naive"].pvalue == pytest.approx(welch.pvalue, abs=0, rel=1e-9)
    assert saved["randomized"].statistic == pytest.approx(np.mean(Y) - np.mean(X))
    assert saved["permutation"].pvalue == pytest.approx(1 / 35)


@pytest.mark.parametrize("method", ["conditional", "randomized", "permutation"])
def test_a_saved_result_can_be_shown(saved, method):
    result = saved[method]
    assert (result.method, result.nobs) == (method, (4, 3))
    distance = stats.wasserstein_distance(X, Y)
    assert result.to_series()["distance"] == pytest.approx(distance)
    assert (result.plan.toarray() * abs(np.subtract.outer(X, Y))).sum() == pytest.approx(distance)
    assert "x (n = 4) vs y (n = 3)" in str(result.summary())
    assert result.plot().has_data()
    plt.close("all")
