"""Tail probabilities and interval ends, against mpmath."""

import itertools
import math

import mpmath
import numpy as np
import pytest

from selinf_ot import wasserstein_2samp
from selinf_ot._methods.pivot import Pivot
from selinf_ot._methods.truncated_normal import log_density

WIDTHS = [1e-20, 1e-12, 1e-5, 0.03, 0.6, 0.75, 4.0, 50.0, math.inf]


@pytest.fixture(autouse=True)
def _precision():
    with mpmath.workdps(120):
        yield


def mass(low, high):
    """The standard normal mass between two points, from whichever tail keeps its digits."""
    low, high = (low, high) if low < 0 else (-high, -low)
    return mpmath.ncdf(high) - mpmath.ncdf(low)


def tails(excess, below, above):
    """The truncated mass below and above a value `excess` over the mean."""
    value = mpmath.mpf(excess)
    lower, upper = mass(value - below, value), mass(value, value + above)
    return float(lower / (lower + upper)), float(upper / (lower + upper))


def ours(excess, below, above):
    pivot = Pivot(excess, 1.0, math.inf, below, above)
    return pivot.pvalue(0.0, "less"), pivot.pvalue(0.0, "greater")


@pytest.mark.parametrize("excess", [0.0, 1e-9, 0.4, -1.0, 8.1, -14.0, 36.0, -200.0, 1e4, -1e8])
def test_both_tails_match_mpmath(excess):
    for below, above in itertools.product(WIDTHS, WIDTHS):
        expected = tails(excess, below, above)
        assert ours(excess, below, above) == pytest.approx(expected, rel=1e-9, abs=1e-305)


@pytest.mark.parametrize(
    ("low", "value", "high", "cdf"), [(13, 14, 15, 0.99999872596), (8, 8.1, 9, 0.55837540142)]
)
def test_known_values_in_the_far_tail(low, value, high, cdf):
    assert ours(value, value - low, high - value)[0] == pytest.approx(cdf, abs=1e-11)


@pytest.mark.parametrize(("low", "value", "high"), [(-40, -39.5, -39), (0, 2.5e-21, 1e-20)])
def test_windows_where_a_difference_of_cdfs_is_zero(low, value, high):
    window = value, value - low, high - value
    assert ours(*window) == pytest.approx(tails(*window), rel=1e-9, abs=0)


@pytest.mark.parametrize("alpha", [1e-12, 0.05, 0.9])
def test_interval_ends_leave_equal_tails(alpha):
    for below, above in itertools.product(WIDTHS[1:], WIDTHS[1:]):
        low, high = Pivot(0.0, 1.0, math.inf, below, above).interval(alpha)
        found = tails(-low, below, above)[1], tails(-high, below, above)[0]
        assert found == pytest.approx((alpha / 2, alpha / 2), rel=1e-9, abs=0)


@pytest.mark.parametrize("window", [(0.3, 1.0, 2.0), (-30.0, 0.1, 0.2), (5.0, 1e-9, 1e-9)])
def test_density_matches_mpmath(window):
    excess, below, above = map(mpmath.mpf, window)
    offsets = np.linspace(-window[1], window[2], 5)
    total = mass(excess - below, excess + above)
    expected = [float(mpmath.npdf(excess + offset) / total) for offset in offsets.tolist()]
    assert np.exp(log_density(offsets, *window)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("null_value", [0.0, 9.0, 35.0, 60.0])
@pytest.mark.parametrize("sigma", [1.0, 30.0])
def test_a_whole_test_against_its_closed_form(sigma, null_value):
    # With one row each, the statistic is the gap, and the event is that it stays positive.
    stderr = sigma * mpmath.sqrt(2)
    lower, upper = tails((30 - null_value) / stderr, 30 / stderr, mpmath.inf)
    expected = {"less": lower, "greater": upper, "two-sided": 2 * min(lower, upper)}
    for alternative, pvalue in expected.items():
        result = wasserstein_2samp(
            [1.0], [31.0], sigma=sigma, null_value=null_value, alternative=alternative
        )
        assert result.pvalue == pytest.approx(pvalue, rel=1e-9, abs=0)


@pytest.mark.parametrize("null_value", [-40.0, 0.0, 3.0, 20.0, 70.0])
@pytest.mark.parametrize("gap", [10.0, 16.0, 20.0, 36.0])
def test_an_end_is_left_out_only_where_it_cannot_matter(gap, null_value):
    # The statistic is gap + 5, with a standard error of 1. The first pair meets `gap` below it.
    x, y = [0.0, 100.0], [gap, 110.0 + gap]
    result = wasserstein_2samp(x, y, sigma=1.0, null_value=null_value, alternative="two-sided")
    expected = 2 * min(tails(gap + 5 - null_value, gap, mpmath.inf))
    assert result.pvalue == pytest.approx(expected, rel=1e-9, abs=1e-300)
    low, high = result.conf_int(1e-12)
    found = tails(gap + 5 - low, gap, mpmath.inf)[1], tails(gap + 5 - high, gap, mpmath.inf)[0]
    assert found == pytest.approx((5e-13, 5e-13), rel=1e-9, abs=0)
