"""The bound from the means, where a unit has rows in both groups."""

import pickle

import numpy as np
import pytest
from scipy import stats

from tests.helpers import population
from tests.studies.calibration.trials import consistent

# Cushny and Peebles's hours of extra sleep, as in Student (1908)
SLEEP = (
    np.array([0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]),
    np.array([1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]),
)


def linked(rng, n, d=1, shift=0.0):
    own = rng.normal(0, 3, (n, d))
    return own + rng.normal(size=(n, d)), own + rng.normal(shift, size=(n, d))


def test_sleep_gets_the_paired_t_tests_bound():
    result, test = population(*SLEEP, paired=True), stats.ttest_rel(*SLEEP[::-1])
    assert result.pvalue == pytest.approx(test.pvalue / 0.8)
    assert result.pvalue < 0.01
    assert result.conf_int().low == pytest.approx(test.confidence_interval(0.98).low)
    assert pickle.loads(pickle.dumps(result)).conf_int(0.2) == result.conf_int(0.2)


@pytest.mark.parametrize(("metric", "order"), [("cityblock", 1), ("euclidean", 2)])
def test_features_share_the_level(metric, order):
    x, y = linked(np.random.default_rng(0), 12, 3, shift=2.5)
    result, test = population(x, y, paired=True, metric=metric), stats.ttest_rel(y, x)
    assert result.pvalue == pytest.approx(3 * test.pvalue.min() / 0.8)
    ends = test.confidence_interval(1 - 0.02 / 3).low.clip(0)
    assert result.conf_int().low >= np.linalg.norm(ends, order) * (1 - 1e-9) > 0


@pytest.mark.parametrize(("d", "metric"), [(1, "cityblock"), (2, "cityblock"), (2, "euclidean")])
@pytest.mark.parametrize("spread", [1, 5])
def test_the_lower_end_agrees_with_the_pvalue(d, metric, spread):
    x, y = linked(np.random.default_rng(d), 30, d, shift=1.0)
    samples, options = (x, y * spread), {"paired": True, "metric": metric, "n_resamples": 399}
    result = population(*samples, **options)
    assert result.conf_int(2.002 * result.pvalue).low > 0
    assert result.conf_int(1.998 * result.pvalue).low == 0
    low = result.conf_int(0.1).low
    outside, inside = (
        population(*samples, null_value=low + step, **options).pvalue for step in (-1e-7, 1e-7)
    )
    assert outside <= 0.05 * (1 + 1e-9) < inside


@pytest.mark.parametrize(
    ("n", "change"), [(5, np.array), (12, np.exp), (60, lambda values: 1.0 * (values > 4))]
)
def test_true_nulls_hold_for_few_skewed_and_rare_pairs(n, change):
    rng = np.random.default_rng(0)
    draws = (map(change, linked(rng, n)) for _ in range(150))
    pvalues = np.array([population(*pair, paired=True, n_resamples=99).pvalue for pair in draws])
    assert consistent(pvalues <= 0.05, most=0.05)
