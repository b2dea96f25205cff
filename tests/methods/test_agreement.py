"""The p-value and the interval are two views of one test."""

import numpy as np
import pytest

from selinf_ot import InputError, wasserstein_2samp

METHODS = [
    {"conditioning": "direction"},
    {"conditioning": "coupling"},
    {"method": "randomized", "n_draws": 1},
    {"method": "randomized", "n_draws": 6},
]


@pytest.fixture(params=[(1, 1.5, 12), (1, 6.0, 12), (1, 1.0, 0), (2, 2.0, 12)], ids=str)
def pair(request):
    d, shift, decimals = request.param
    rng = np.random.default_rng(d)
    return rng.normal(size=(7, d)).round(decimals), rng.normal(shift, size=(5, d)).round(decimals)


@pytest.fixture(params=METHODS, ids=str)
def method(request):
    return {"solver": "network", **request.param}


@pytest.mark.parametrize("noise", [{}, {"sigma": 1.0}], ids=["estimated", "known"])
def test_each_end_has_a_pvalue_of_alpha(pair, method, noise):
    result = wasserstein_2samp(*pair, **method, **noise)
    for alpha in (1e-6, 0.01, 0.05, 0.5, 0.99001):
        for end, side in zip(result.conf_int(alpha), ("greater", "less"), strict=True):
            for alternative, expected in (("two-sided", alpha), (side, alpha / 2)):
                at_end = wasserstein_2samp(
                    *pair, null_value=end, alternative=alternative, **method, **noise
                )
                assert at_end.pvalue == pytest.approx(expected, rel=1e-7)


def test_zero_is_outside_the_interval_exactly_when_it_is_rejected(pair, method):
    result = wasserstein_2samp(*pair, alternative="two-sided", **method)
    for alpha in np.geomspace(1e-12, 0.99901, 40):
        low, high = result.conf_int(alpha)
        assert (result.pvalue < alpha) == (not low <= 0 <= high)


def test_intervals_are_nested(pair, method):
    result = wasserstein_2samp(*pair, **method)
    lows, highs = zip(*(result.conf_int(alpha) for alpha in (0.01, 0.05, 0.2)), strict=True)
    assert (np.diff([*lows, *highs[::-1]]) > 0).all()


@pytest.mark.parametrize("alpha", [95, float("nan"), 0, 1])
def test_an_impossible_alpha_is_refused(alpha):
    with pytest.raises(InputError, match="alpha"):
        wasserstein_2samp([0.0], [3.0], sigma=1).conf_int(alpha)
