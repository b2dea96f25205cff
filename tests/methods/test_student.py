"""The t calibration and the expected shortfall, against mpmath."""

import math

import mpmath
import pytest

from selinf_ot._methods import student
from selinf_ot._methods.pivot import Pivot

DEGREES = [1.5, 4.0, 17.3, 900.0, math.inf]


@pytest.fixture(autouse=True)
def _precision():
    with mpmath.workdps(30):
        yield


def tail(value, df):
    if df == math.inf:
        return mpmath.ncdf(-value)
    half = mpmath.betainc(df / 2, 0.5, 0, df / (df + mpmath.mpf(value) ** 2), regularized=True) / 2
    return half if value > 0 else 1 - half


def tail_mean(start, df):
    """By quadrature, so that it does not share the package's closed form."""
    if df == math.inf:
        return mpmath.npdf(start) / tail(start, df)
    df = mpmath.mpf(df)
    constant = 1 / (mpmath.sqrt(df) * mpmath.beta(df / 2, 0.5))

    def moment(log_t):  # a heavy tail decays quickly enough on the log scale
        return mpmath.exp(2 * log_t) * (1 + mpmath.exp(2 * log_t) / df) ** (-(df + 1) / 2)

    # The stretch from -|start| to |start| adds nothing, by symmetry.
    knots = [mpmath.log(abs(start)) + step for step in (0, 0.1, 1, 10, 200)]
    return constant * mpmath.quad(moment, knots) / tail(start, df)


@pytest.mark.parametrize("df", DEGREES)
@pytest.mark.parametrize("start", [-2.0, 0.1, 1.96, 9.0])
def test_shortfall_pvalue_is_the_mass_of_the_tail_with_that_mean(start, df):
    pivot = Pivot(float(tail_mean(start, df)), 1.0, df, averaged=True)
    assert pivot.pvalue(0.0, "greater") == pytest.approx(float(tail(start, df)), rel=1e-9, abs=0)


@pytest.mark.parametrize("df", DEGREES)
@pytest.mark.parametrize("start", [0.1, 1.96, 6.0])
def test_averaged_interval_reaches_the_shortfall(start, df):
    interval = Pivot(0.0, 1.0, df, averaged=True).interval(float(2 * tail(start, df)))
    reach = float(tail_mean(start, df))
    assert interval == pytest.approx((-reach, reach), rel=1e-8)


def test_the_normal_shortfall_at_95_percent():
    assert Pivot(0.0, 1.0, math.inf, averaged=True).interval(0.05)[1] == pytest.approx(2.3378, 1e-4)


def test_one_degree_of_freedom_has_no_shortfall():
    pivot = Pivot(50.0, 1.0, 1.0, averaged=True)
    assert pivot.interval(0.05) == (-math.inf, math.inf)
    assert pivot.pvalue(0.0, "greater") == 1


@pytest.mark.parametrize("df", [1.0001, *DEGREES, 1e7])
def test_shortfall_pvalue_falls_from_one_to_zero(df):
    means = [-1.0, 0.0, 1e-18, 1e-9, 0.5, 3.0, 30.0, 37.0, 39.0, 1e3, 1e9, 1e80, 1e150]
    pvalues = [student.shortfall_tail(mean, df) for mean in means]
    assert pvalues == sorted(pvalues, reverse=True)
    assert pvalues[0] == 1
    assert 0 <= pvalues[-1] < 1e-100


@pytest.mark.parametrize("df", [1.0, *DEGREES])
@pytest.mark.parametrize("share", [0.4, 1e-3, 1e-12])
def test_quantile_bound_is_beyond_the_quantile(share, df):
    assert tail(student.quantile_bound(share, df), df) <= share


@pytest.mark.parametrize("df", DEGREES)
def test_a_truncated_tail_is_read_as_a_t_statistic(df):
    upper = (mpmath.ncdf(3.5) - mpmath.ncdf(3)) / (mpmath.ncdf(3.5) - mpmath.ncdf(1))
    score = mpmath.sqrt(2) * mpmath.erfinv(1 - 2 * upper)
    pvalue = Pivot(3.0, 1.0, df, below=2.0, above=0.5).pvalue(0.0, "greater")
    assert pvalue == pytest.approx(float(tail(score, df)), rel=1e-9)
