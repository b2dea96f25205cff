"""The default's bound on the distance, against Welch's test and a general solver."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from selinf_ot import datasets, wasserstein_2samp, wasserstein_table, wasserstein_test
from tests.studies.calibration.trials import consistent

WINE = datasets.load_wine()
seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)


def ellipsoid(x, y):
    """Welch's figures for each feature, and the two degrees of freedom of their mean square."""
    cov, d = np.atleast_2d(np.cov(x.T) / len(x) + np.cov(y.T) / len(y)), x.shape[1]
    se, nu = np.sqrt(cov.diagonal()), stats.hmean(stats.ttest_ind(x, y, equal_var=False).df)
    trace = max(d, ((cov / np.outer(se, se)) ** 2).sum() - (d * d - d) / nu)
    return x.mean(axis=0) - y.mean(axis=0), se, stats.f(max(1, d * d / trace), nu)


def mixed(seed, n, m, d, shift):
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-1, 1, d)
    x = rng.normal(size=(n, d)) + rng.normal(size=(n, 1))
    return x * units, (rng.normal(size=(m, d)) + shift * rng.normal(size=d)) * units


def test_crossing_distributions_get_welchs_pvalue_at_every_size():
    rng, pvalues = np.random.default_rng(0), []
    for n in (1000, 10_000, 100_000):
        x, y = rng.normal(1, 0.3, n), rng.exponential(1.2, n)
        pvalues.append(wasserstein_2samp(x, y).pvalue)
        welch = stats.ttest_ind(x, y, equal_var=False).pvalue
        assert pvalues[-1] == pytest.approx(welch, rel=1e-8, abs=0)
    assert 1e-4 > pvalues[0] > pvalues[1] > pvalues[2]


def test_mixed_units_do_not_drown_a_difference():
    result = wasserstein_test(WINE, group="class", levels=[2, 3])
    x, y = (WINE[WINE["class"] == k].drop(columns="class").to_numpy(float) for k in (2, 3))
    delta, se, law = ellipsoid(x, y)
    assert result.pvalue == pytest.approx(law.sf(np.mean((delta / se) ** 2)), rel=1e-8, abs=0)
    assert result.conf_int().low == pytest.approx(10.8, abs=0.05)
    first = wasserstein_test(WINE, group="class", levels=[1, 2])
    assert first.conf_int() == pytest.approx((442.8, 690.1), abs=0.05)


@pytest.mark.parametrize("seed", range(12))
def test_the_lower_end_is_a_solvers_minimum_over_the_ellipsoid(seed):
    d = (2, 5, 30)[seed % 3]
    x, y = mixed(seed, 20, 20, d, 0.2 + seed / 10)
    result, (delta, se, law) = wasserstein_2samp(x, y, solver="network"), ellipsoid(x, y)
    for alpha in (0.5, 0.05, 1e-4):
        true = cp.Variable(d)
        inside = cp.norm((delta - true) / se) <= np.sqrt(d * law.isf(alpha))
        least = cp.Problem(cp.Minimize(cp.norm1(true)), [inside]).solve(cp.CLARABEL)
        assert result.conf_int(alpha).low == pytest.approx(least, abs=1e-6 * se.sum())


@seeded
@given(
    st.integers(0, 999),
    st.tuples(st.integers(2, 30), st.integers(2, 30), st.integers(1, 4)),
    st.floats(0, 5),
    st.sampled_from([lambda v: v, np.round, np.sinh, lambda v: 1.0 * (v > 1)]),
)
def test_it_lies_inside_the_hybrids_interval_and_agrees_with_its_pvalue(seed, shape, shift, record):
    x, y = map(record, mixed(seed, *shape, shift))
    x[0] += np.ptp(x, axis=0) == 0  # or there may be nothing to estimate the noise from
    options = {"alternative": "two-sided", "solver": "network"}
    result = wasserstein_2samp(x, y, **options)
    hybrid = wasserstein_2samp(x, y, conditioning="hybrid", **options)
    assert (result.distance, result.stderr) == (hybrid.distance, hybrid.stderr)
    for alpha in (1e-6, 0.05, 0.5):
        (low, high), outer = result.conf_int(alpha), hybrid.conf_int(alpha)
        assert max(outer.low, 0) * (1 - 1e-12) <= low <= high <= outer.high
        assert (result.pvalue < alpha) == (low > 0)
        for value in (low - 1e-6 * high, low + 1e-6 * high, high * 0.999999, high * 1.000001):
            pvalue = wasserstein_2samp(x, y, null_value=value, **options).pvalue
            assert (pvalue < alpha) == (not low <= value <= high)


@seeded
@given(st.integers(0, 999), st.lists(st.integers(-4, 4), min_size=3, max_size=3))
def test_the_pvalue_has_no_units(seed, exponents):
    x, y = map(np.sinh, mixed(seed, 8, 40, 3, 0.5))
    x, y = x / y.std(axis=0), y / y.std(axis=0)
    units = 10.0 ** np.array(exponents)
    plain, scaled = (wasserstein_2samp(x * u, y * u, solver="network") for u in (1, units))
    assert scaled.pvalue == pytest.approx(plain.pvalue, rel=1e-9)


def test_the_guard_is_the_rule_written_out():
    rng, raised = np.random.default_rng(0), 0
    for _ in range(60):
        x, y = rng.lognormal(size=12).round(1), rng.lognormal(0.5, size=300).round(1)
        welch, student = (stats.ttest_ind(x, y, equal_var=equal) for equal in (False, True))
        ranks = stats.mannwhitneyu(x, y, use_continuity=False, method="asymptotic")
        z = np.copysign(stats.norm.isf(ranks.pvalue / 2), ranks.statistic - 12 * 300 / 2)
        skew = stats.skew(np.concatenate([x - x.mean(), y - y.mean()]))
        score = abs(welch.statistic)
        if abs(skew * 288) / np.sqrt(12 * 300 * 312) > 0.1:
            by_ranks = abs(z) if z * welch.statistic > 0 else 0
            score = min(score, max(abs(student.statistic), by_ranks))
        raised += score < abs(welch.statistic)
        for conditioning in ("auto", "hybrid") if z * welch.statistic > 1 else ("auto",):
            result = wasserstein_2samp(x, y, conditioning=conditioning)
            assert result.pvalue == pytest.approx(2 * stats.t.sf(score, welch.df), rel=1e-8)
    assert raised > 10


@pytest.mark.parametrize("sizes", [(10, 50), (15, 2000)])
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, shape: rng.lognormal(size=shape),
        lambda rng, shape: 1.0 * (rng.random(shape) < 0.01),
        lambda rng, shape: 1.0 * rng.poisson(0.02, shape),
    ],
    ids=["lognormal", "bernoulli", "poisson"],
)
def test_a_small_group_beside_a_large_one_keeps_the_level(sizes, draw):
    values = draw(np.random.default_rng(0), (sum(sizes), 2000))
    frame = pd.DataFrame(values[:, np.ptp(values, axis=0) > 0])
    frame["g"] = np.arange(sum(sizes)) < sizes[0]
    table = wasserstein_table(frame, group="g", each_feature=True)
    assert consistent(table["pvalue"] <= 0.05, most=0.05)
    assert consistent(table["pvalue"] <= 0.001, most=0.001)
    assert table["pvalue_adj"].min() > 0.05


def test_a_guarded_screen_has_the_bits_of_its_single_calls():
    rng = np.random.default_rng(0)
    values = rng.lognormal(size=(130, 40)) * (rng.random((130, 40)) < np.linspace(0.05, 1, 40))
    values[:, ::5] = values[:, ::5] > 1
    frame = pd.DataFrame(values).assign(g=np.arange(130) < 10)
    table = wasserstein_table(frame, group="g", each_feature=True)
    for feature, row in table.drop(columns="pvalue_adj").iterrows():
        single = wasserstein_test(frame, group="g", features=feature)
        assert row.to_dict() == single.to_series().to_dict()


def test_a_feature_that_splits_a_few_rows_by_chance_proves_nothing():
    x, y = [[0.3, 0], [1.2, 0], [0.8, 0]], [[0.5, 1], [1.4, 1], [0.4, 1]]
    result = wasserstein_2samp(x, y)
    assert result.pvalue == pytest.approx(2 * stats.fisher_exact([[3, 0], [0, 3]]).pvalue)
    assert result.conf_int().low == 0
