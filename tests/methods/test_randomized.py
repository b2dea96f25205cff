"""The randomized method. Its error rates are in test_coverage.py."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

from selinf_ot import datasets, wasserstein_2samp, wasserstein_test


def randomized(x, y, **options):
    return wasserstein_2samp(x, y, method="randomized", **options)


@pytest.mark.parametrize(
    ("load", "options"),
    [
        (datasets.load_wine, {"levels": [1, 2]}),
        (datasets.load_breast_cancer, {}),
        (datasets.load_breast_cancer, {"scale": "noise"}),
    ],
    ids=["wine", "breast cancer", "breast cancer, scaled"],
)
def test_all_features_give_a_short_and_steady_interval(load, options):
    results = [
        wasserstein_test(load(), group="class", method="randomized", rng=seed, **options)
        for seed in range(4)
    ]
    ends = np.array([result.conf_int() for result in results])
    lengths = ends[:, 1] - ends[:, 0]
    assert (ends > 0).all()
    assert (lengths < results[0].distance).all()
    assert (np.ptp(ends, axis=0) > 0).all()
    assert (ends.std(axis=0, ddof=1) < 0.05 * lengths.mean()).all()
    if load is datasets.load_wine:  # over more seeds, Breast Cancer's range is well above this
        assert (np.ptp(ends, axis=0) < 0.05 * lengths.mean()).all()


@pytest.mark.parametrize("noise_scale", [0.5, 1.0, 3.0])
def test_opposite_draws_cancel_when_the_direction_is_certain(noise_scale):
    x, y = np.array([0.3, -1.0, 0.8]), np.array([99.0, 101.5, 100.2, 98.1])
    result = randomized(x, y, sigma=1.0, sigma_y=2.0, noise_scale=noise_scale)
    stderr = np.sqrt((1 + noise_scale**-2) * (1 / 3 + 4 / 4))
    reach = stderr * stats.norm.pdf(stats.norm.isf(0.025)) / 0.025
    gap = y.mean() - x.mean()
    assert (result.statistic, result.stderr) == pytest.approx((gap, stderr))
    assert result.conf_int() == pytest.approx((gap - reach, gap + reach))
    assert result.guarantee == "conservative"


def test_one_draw_gives_a_z_interval():
    result = randomized([0.3, -1.0, 0.8], [2.0, 1.5], sigma=1.0, n_draws=1)
    expected = stats.norm.interval(0.95, result.statistic, result.stderr)
    assert result.conf_int() == pytest.approx(expected)
    assert result.guarantee == "exact"


@pytest.mark.parametrize("metric", ["cityblock", "sqeuclidean"])
def test_tied_data_are_not_dithered(metric):
    result = randomized([1, 2, 3, 5], [2, 4, 6, 7], metric=metric)
    assert result.notes == ()
    assert result.distance == {"cityblock": 2, "sqeuclidean": 4.5}[metric]
    assert result.naive.statistic == pytest.approx(2)


@pytest.mark.parametrize("method", ["conditional", "randomized"])
def test_many_features_need_no_square_matrix(method):
    d = 6000
    x, y = np.random.default_rng(0).normal(size=(2, 4, d))
    options = {"method": method, "solver": "network"}
    wasserstein_2samp(x, y, **options)  # imports and compilation are not counted
    tracemalloc.start()
    try:
        wasserstein_2samp(x, y, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * d * d / 10
