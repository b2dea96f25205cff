"""The screen of independent rows, against SciPy and brute force."""

import itertools
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from selinf_ot._univariate import describe_samples, screen_samples
from tests.screen.common import SHAPES, distances, enumerated_pvalue, random_splits, screen
from tests.studies.calibration.trials import consistent

SAMPLE = st.lists(st.sampled_from([-3.0, -0.1, 0, 0, 0.1, 0.2, 1, 7.5]), min_size=1, max_size=6)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(SAMPLE, SAMPLE)
def test_small_samples_equal_scipy_and_full_enumeration(x, y):
    row, values = screen(x, y).iloc[0], np.sort(x + y)
    assert row.distance == pytest.approx(stats.wasserstein_distance(x, y), abs=1e-12)
    assert row.mean_diff == pytest.approx(np.mean(x) - np.mean(y), abs=1e-12)
    assert row.location + row.spread + row["shape"] == pytest.approx(row.distance)
    if np.ptp(values) == 0:
        assert np.isnan(row.pvalue)
        assert "Constant" in row.note
        return
    splits = itertools.combinations(range(len(values)), len(x))
    members = np.array([np.isin(range(len(values)), split) for split in splits])
    assert row.pvalue == pytest.approx(np.mean(distances(values, members) >= row.distance - 1e-9))
    assert not row.conf_low > 0 or row.pvalue < 0.05


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("n", "m"), [(30, 30), (8, 120)])
def test_the_tail_is_within_a_factor_of_three_of_brute_force(shape, n, m):
    rng = np.random.default_rng(0)
    values, members = np.sort(SHAPES[shape](rng, n + m)), random_splits(rng, n, n + m, 100_000)
    null = distances(values, members)
    for place in null.argsort()[[-20_000, -2000, -200, -20]]:
        found = screen(values[members[place]], values[~members[place]]).pvalue[0]
        assert 1 / 3 < found / np.mean(null >= null[place] - 1e-12) < 3


@pytest.mark.parametrize(("n", "m", "ones"), [(15, 2000, (4, 6)), (700, 900, (90, 40))])
def test_a_binary_feature_is_near_the_hypergeometric_tail(n, m, ones):
    k, total = np.arange(n + 1), sum(ones)
    beyond = np.abs(k - total * n / (n + m)) >= abs(ones[0] - total * n / (n + m)) - 1e-9
    exact = stats.hypergeom.pmf(k, n + m, total, n)[beyond].sum()
    assert 1 / 2 < screen(np.arange(n) < ones[0], np.arange(m) < ones[1]).pvalue[0] / exact < 2


@pytest.mark.parametrize(
    ("values", "first", "second"),
    [
        # D turns from -0.39 to 0.41 between two kept ranks.
        ([2, 3, 4, 14, 15], [0, 0, 4, 16, 0], [113, 211, 263, 0, 413]),
        ([2, 3, 4, 14, 15], [0, 0, 4, 16, 0], [28, 53, 66, 0, 103]),
        ([-9, -1, 0, 1, 9], [5, 0, 3, 0, 4], [30, 400, 500, 400, 30]),
        ([0, 1], [10, 10], [954, 46]),
        ([0, 1], [140, 10], [19_880, 120]),
    ],
)
def test_the_far_tail_of_a_few_values_is_near_the_exact_one(values, first, second):
    found = screen(np.repeat(values, first), np.repeat(values, second)).pvalue[0]
    assert 1 / 2 < found / enumerated_pvalue(values, first, second) < 2


def test_separated_groups_get_about_the_least_attainable_pvalue():
    x, y = np.random.default_rng(0).normal(size=(2, 20))
    assert 0.99 < screen(x + 50, y).pvalue[0] / (2 / math.comb(40, 20)) < 3


@pytest.mark.parametrize("outlier", [1e3, 1e9, 1e15])
def test_an_outlier_does_not_make_a_tiny_pvalue(outlier):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 50, 100))
    x[0] = outlier
    assert screen(x + 0.3, y).pvalue.min() > 1e-8


@pytest.mark.parametrize("shape", ["two long tails", "zero-inflated"])
def test_the_level_holds_for_a_small_group(shape):
    rng = np.random.default_rng(0)
    pvalues = screen(SHAPES[shape](rng, (15, 3000)), SHAPES[shape](rng, (600, 3000))).pvalue
    assert all(consistent(pvalues <= level, most=1.2 * level) for level in (0.05, 0.001))
    assert consistent(pvalues <= 0.05, least=0.03)


@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (0.8, 1), (0, 2.5)])
def test_the_interval_covers(shift, scale):
    x, y = np.random.default_rng(0).normal(size=(2, 40, 1000))
    truth = shift + (scale - 1) * math.sqrt(2 / math.pi)
    table = screen(x * scale + shift, y)
    assert consistent((table.conf_low <= truth) & (truth <= table.conf_high), least=0.95)
    assert (table.conf_low > 0).mean() > 0.5 or truth == 0


@pytest.mark.parametrize("n", [50, 1000])
def test_an_effect_at_the_threshold_is_seldom_flagged(n):
    x, y = np.random.default_rng(0).normal(size=(2, n, 400))
    assert consistent(screen(x + 0.3, y, min_effect=0.3).pvalue < 0.05, most=0.05)
    assert (screen(x + 1.3, y, min_effect=0.3).pvalue < 0.05).mean() > 0.9


def test_the_threshold_pvalue_is_the_alpha_at_which_the_lower_end_reaches_it():
    x, y = np.random.default_rng(0).lognormal(size=(2, 200))
    alpha = screen(x, 2 * y, min_effect=0.2).pvalue[0]
    row = screen(x, 2 * y, alpha=alpha).iloc[0]
    assert row.conf_low / row.distance * row.effect_size == pytest.approx(0.2)


@pytest.mark.parametrize("cluster", [None, np.arange(600) // 30])
def test_the_threshold_allows_for_the_error_of_the_standard_deviation(cluster):
    x, y = np.random.default_rng(0).exponential(size=(2, 300, 1000))
    assert consistent(screen(x + 3, y, min_effect=3, cluster=cluster).pvalue < 0.05, most=0.05)
    assert (screen(x + 4, y, min_effect=3, cluster=cluster).pvalue < 0.05).mean() > 0.9


def test_the_effect_size_and_the_split():
    x = np.random.default_rng(0).normal(size=200)
    x = np.append(x, -x)
    two_peaks = np.sign(x) * np.abs(x).mean()
    table = screen(np.column_stack([x + 2, 3 * x, two_peaks]), np.column_stack([x] * 3))
    parts = table[["location", "spread", "shape"]].to_numpy() / table[["distance"]].to_numpy()
    np.testing.assert_allclose(parts, np.eye(3), atol=1e-9)
    assert table.effect_size[0] == pytest.approx(2 / x.std(ddof=1))


def test_without_a_margin_of_error_there_is_no_interval():
    x, y = [5.0], np.arange(30.0)
    row = screen(x, y).iloc[0]
    assert np.isnan([row.conf_low, row.conf_high]).all()
    assert "margin" in row.note
    assert row.pvalue >= 0.99 / math.comb(len(x) + len(y), len(x))
    assert np.isnan(screen(x, y, min_effect=0.1).pvalue[0])


@pytest.mark.parametrize("unit", [1e-200, 1e90])
def test_units_do_not_matter(unit):
    x, y = np.random.default_rng(0).lognormal(size=(2, 30, 3))
    plain, scaled = screen(x, 4 * y), screen(x * unit, 4 * y * unit)
    np.testing.assert_allclose(scaled.conf_low / unit, plain.conf_low)
    np.testing.assert_allclose(scaled.pvalue, plain.pvalue, rtol=1e-4)


@pytest.mark.parametrize("design", [None, "weights", "clusters"])
def test_counts_stand_for_repeated_rows(design):
    rng = np.random.default_rng(0)
    values, counts = rng.poisson(3, (40, 3)) + np.arange(40)[:, None] / 20, rng.integers(0, 9, 40)
    extra = {design: rng.integers(1, 7, 40)} if design else {}
    short = screen_samples(values[:20], values[20:], counts=counts, **extra)
    extra = {name: each.repeat(counts) for name, each in extra.items()}
    long = screen_samples(*np.split(values.repeat(counts, axis=0), [counts[:20].sum()]), **extra)
    for name in short.keys() - {"note"}:
        np.testing.assert_allclose(short[name], long[name], atol=1e-12, rtol=1e-8)
    weights = {"weights": extra["weights"][counts.cumsum() - 1]} if design == "weights" else {}
    described = describe_samples(values[:20], values[20:], counts=counts, **weights)
    np.testing.assert_allclose(described["effect_size"], long["effect_size"])


def test_a_histogram_of_any_size():
    size, excess = 1e14, 3e7
    bins, counts = np.array([[0.0], [1.0]]), np.array([size, size, size - excess, size + excess])
    table = screen_samples(bins, bins, counts=counts)
    normal = 2 * stats.norm.sf(excess / (2 * size) / math.sqrt(0.25 / size))
    assert 1 / 2 < table["pvalue"][0] / normal < 2
    far = screen_samples(bins, bins, counts=counts + np.array([0, 0, -excess, excess]))
    assert 1 / 3 < far["pvalue"][0] / (2 * stats.norm.sf(2 * excess / math.sqrt(size))) < 3


def test_a_small_first_call_waits_for_no_compiler(tmp_path):
    program = """
import sys, selinf_ot
selinf_ot.wasserstein_screen(selinf_ot.datasets.load_wine(), group="class")
print(sorted({"numba", "scipy.stats", "statsmodels"} & set(sys.modules)))
"""
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", program], env=fresh)
    assert output.split() == [b"[]"]


def test_a_large_threshold_holds_its_level_on_long_tails_or_says_that_it_may_not():
    x, y = np.random.default_rng(0).lognormal(size=(2, 50, 500))
    shift = math.sqrt((math.e - 1) * math.e)  # one standard deviation
    found = screen(x + 2 * shift, y, min_effect=2)
    assert consistent((found.pvalue < 0.05) & ~found.note.str.contains("Take logs"), most=0.05)
    assert (screen(np.log(x), np.log(y), min_effect=2).note == "").mean() > 0.99
    assert (screen(x, y, min_effect=0.2).note == "").all()
