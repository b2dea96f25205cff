"""The permutation test, against SciPy's."""

import math

import numpy as np
import pytest
from scipy import stats

from selinf_ot import wasserstein_2samp
from tests import oracle
from tests.studies.calibration.trials import consistent


def pvalue(x, y, **options):
    return wasserstein_2samp(x, y, method="permutation", **options).pvalue


def scipy_pvalue(x, y, metric="cityblock"):
    pooled = np.concatenate([x, y])
    return stats.permutation_test(
        np.split(np.arange(len(pooled)), [len(x)]),
        lambda rows, cols: oracle.distance(pooled[rows], pooled[cols], metric),
        vectorized=False,
        n_resamples=np.inf,
        alternative="greater",
    ).pvalue


@pytest.mark.parametrize("metric", ["cityblock", "sqeuclidean"])
@pytest.mark.parametrize("tied", [False, True], ids=["continuous", "tied"])
@pytest.mark.parametrize(("n", "m", "d"), [(5, 5, 1), (6, 4, 1), (3, 7, 1), (4, 4, 2), (5, 3, 3)])
def test_enumeration_equals_scipy(n, m, d, tied, metric):
    rng = np.random.default_rng([n, m, d])
    x, y = rng.normal(size=(n, d)), rng.normal(0.7, size=(m, d))
    if tied:
        x, y = np.rint(x), np.rint(y)
    expected = scipy_pvalue(x, y, metric)
    assert pvalue(x, y, metric=metric) == pytest.approx(expected, rel=1e-12)
    # Tenths are not exact in binary, so equal distances now differ by rounding error.
    assert pvalue(x / 10 + 70.3, y / 10 + 70.3, metric=metric) == pytest.approx(expected, rel=1e-12)


def test_enumeration_starts_when_the_splits_are_few_enough():
    x, y, splits = np.arange(4.0), np.arange(10.0, 15.0), math.comb(9, 4)
    assert pvalue(x, y, n_resamples=splits) == 1 / splits
    hits = pvalue(x, y, n_resamples=splits - 2) * (splits - 1)
    assert hits == pytest.approx(round(hits))


@pytest.mark.parametrize("d", [1, 2])
def test_sampled_splits_estimate_the_enumerated_pvalue(d):
    rng = np.random.default_rng(d)
    x, y = rng.normal(size=(5, d)), rng.normal(0.5, size=(6, d))
    exact, draws, seeds = scipy_pvalue(x, y), 399, 8
    hits = [round(pvalue(x, y, n_resamples=draws, rng=s) * (draws + 1)) - 1 for s in range(seeds)]
    assert len(set(hits)) > 1
    assert stats.binomtest(sum(hits), draws * seeds, exact).pvalue > 1e-3


def test_a_sampled_pvalue_is_never_zero():
    assert pvalue(np.arange(30.0), np.arange(100.0, 130.0), n_resamples=99) == 1 / 100


def test_sampled_splits_hold_the_level():
    rng = np.random.default_rng(0)
    pvalues = np.array(
        [pvalue(*rng.exponential(size=(2, 12)), n_resamples=19) for _ in range(1500)]
    )
    assert consistent(pvalues <= 0.05, 0.05, 0.05)


@pytest.mark.parametrize("d", [1, 2])
def test_a_pure_difference_in_spread_is_detected(d):
    x, y = np.random.default_rng(0).normal(size=(2, 40, d))
    assert pvalue(x - x.mean(axis=0), 3 * (y - y.mean(axis=0)), n_resamples=199) <= 0.01


@pytest.mark.parametrize("x", [[1.0, 1.0, 1.0], [0.1, 0.2, 0.7], [[0.1, 5.0], [0.3, 2.0]]])
def test_equal_samples_have_a_pvalue_of_one(x):
    assert pvalue(x, x) == 1


def test_scaling_does_not_look_at_the_labels():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(4, 2)) * [1, 100], rng.normal(1.0, size=(4, 2)) * [1, 100]
    sd = np.concatenate([x, y]).std(axis=0)
    assert pvalue(x, y, scale="noise") == pytest.approx(scipy_pvalue(x / sd, y / sd))
