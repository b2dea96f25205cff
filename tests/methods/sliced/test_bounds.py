"""The interval, its p-values and the corrected estimate, with and without a design."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

from selinf_ot._methods.sliced.means import means_bound
from tests.helpers import figures
from tests.methods.sliced.common import groups, shift_factor, sliced, too_many

CLUSTERS = np.arange(60) // 3
DESIGNS = {
    "independent": {},
    "weights": {"weights": (1 + CLUSTERS % 3, 1 + CLUSTERS % 2)},
    "pairs": {"paired": True},
    "clusters": {"cluster": (CLUSTERS, CLUSTERS + 100)},
}
every_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=list(DESIGNS))


@every_design
@pytest.mark.parametrize("change", ["shift", "spread", "rare"])
def test_the_pvalue_at_an_end_is_that_ends_level(design, change):
    x, y = groups(60, 60, 3)
    x, y = {
        "shift": (x, y + 1.5),
        "spread": (x - 2, 4 * (y - 2)),
        "rare": (1.0 * (x > 7), 1.0 * (y > 1.5)),
    }[change]
    options = {"n_projections": 24, **design}
    low, high = sliced(x, y, **options).conf_int(0.04)
    assert low > 0
    for end, side in ((low, "greater"), (high, "less")):
        both = sliced(x, y, null_value=end, alternative="two-sided", **options)
        assert both.pvalue == pytest.approx(0.04, rel=1e-6)
        if not (side == "greater" and sliced(x, y, **options).pvalue > 0.02):
            one = sliced(x, y, null_value=end, alternative=side, **options)
            assert one.pvalue == pytest.approx(0.02, rel=1e-6)


@every_design
def test_the_lower_end_leaves_0_only_if_the_test_rejects(design):
    x, y = groups(60, 60, 3, shift=0.45)
    result = sliced(x, y, n_projections=24, **design)
    assert result.conf_int(0.999 * result.pvalue).low == 0
    assert sliced(x, y, n_projections=24, null_value=1e-9, **design).pvalue >= result.pvalue


def test_the_bound_on_the_means_follows_the_noncentral_chi_square_law():
    d = 12
    terms = np.eye(d)
    bound = means_bound(np.full(d, 2.0), terms, 0.0, math.inf)
    length = bound.lower_end(0.05) / shift_factor(d)
    assert stats.ncx2.sf(4 * d, d, length**2) == pytest.approx(0.4 * 0.05, rel=0.05)
    assert 0.4 * bound.at(0.0).pvalue(0.0) == pytest.approx(stats.chi2.sf(4 * d, d), rel=0.6)


def test_its_far_tail_holds_where_one_direction_has_nearly_all_the_variance():
    terms = np.diag([1.0, *[0.01] * 9])
    bound = means_bound(np.eye(10)[0] * 5, terms, 0.0, math.inf)
    assert 1 <= 0.4 * bound.at(0.0).pvalue(0.0) / (2 * stats.norm.sf(5)) < 10


@pytest.mark.parametrize("sizes", [(20, 20), (20, 200)])
def test_a_shift_of_skewed_rows_is_covered_and_estimated(sizes):
    truth = shift_factor(6) * 0.8 * math.sqrt(6)
    results = [
        sliced(*groups(*sizes, 6, 0.8, seed), n_projections=12, n_resamples=99, rng=seed)
        for seed in range(100)
    ]
    low, high = np.transpose([result.conf_int() for result in results])
    assert ((low > truth) | (high < truth)).sum() < too_many(0.05, 100)
    assert np.median(low) > 0.3 * truth
    assert np.mean([result.statistic for result in results]) == pytest.approx(truth, rel=0.1)
    assert np.mean([result.distance for result in results]) > 1.1 * truth


def test_the_interval_shrinks_like_the_root_of_the_rows():
    small, large = (np.ptp(sliced(*groups(n, n, 8, 1.0)).conf_int()) for n in (100, 1600))
    assert small / large == pytest.approx(4, rel=0.25)


def test_too_few_directions_lengthen_the_interval_and_are_named():
    x, y = groups(2000, 2000, 8)
    y[:, 0] = 5 * y[:, 0] - 8
    rough, fine = (sliced(x, y, n_projections=count).to_series() for count in (6, 256))
    assert rough["stderr"] > 3 * fine["stderr"]
    assert rough["conf_low"] < fine["distance"] < rough["conf_high"]
    assert "raise `n_projections`" in rough["note"]
    assert fine["note"] == ""


def test_few_clusters_in_many_features_keep_the_level():
    rows = np.random.default_rng(0).normal(size=(40, 2, 15, 400))
    donors = np.arange(15) // 5
    results = [sliced(x, y, cluster=(donors, donors)) for x, y in rows]
    assert sum(result.pvalue <= 0.05 for result in results) < too_many(0.05, 40)
    assert np.mean([result.statistic / result.distance for result in results]) < 0.25


def test_the_standard_error_is_at_least_the_shuffles_scatter():
    x = np.linspace(0, 0.01, 6)
    # A shuffle's distance is |k - 3| / 3, where k of the first group's rows stay in it.
    k = np.arange(7)
    chances = stats.hypergeom.pmf(k, 12, 6, 6)
    scatter = math.sqrt(np.cov(np.abs(k - 3) / 3, aweights=chances, ddof=0))
    result = sliced(x, x + 1, n_resamples=999)
    assert result.stderr == pytest.approx(scatter, rel=0.02)
    assert result.conf_int().low < 1 - 1.9 * scatter


@pytest.mark.parametrize("design", [{}, {"weights": (np.ones(30), np.ones(30))}], ids=len)
def test_the_end_towards_a_long_tail_is_further_out(design):
    tail = stats.lognorm.ppf(np.arange(0.5, 30) / 30, 1.5)
    tail -= tail.mean()
    y = np.linspace(-1, 1, 30) - 30
    towards, away = (sliced(sign * tail, y / 5, **design) for sign in (1, -1))
    margins = [result.conf_int().high - result.distance for result in (towards, away)]
    assert margins[0] > 1.15 * margins[1]


def test_pairs_shorten_the_interval_and_clusters_lengthen_it():
    x, errors = groups(60, 60, 3)
    y = x + 0.1 * errors
    assert sliced(x, y, paired=True).pvalue < 1e-6 < 0.1 < sliced(x, y).pvalue
    x, y = (group[CLUSTERS] for group in groups(20, 20, 3, shift=2.0))
    ratio = sliced(x, y, **DESIGNS["clusters"]).conf_int().high - sliced(x, y).distance
    assert ratio > 1.4 * (sliced(x, y).conf_int().high - sliced(x, y).distance)


@pytest.mark.parametrize("design", [{}, {"weights": (np.ones(100), np.ones(3000))}], ids=len)
def test_the_lower_end_allows_for_events_that_a_group_missed(design):
    x = np.zeros((100, 2))
    y = np.zeros((3000, 2))
    y[:240, 0] = 1
    most_missed = stats.binomtest(0, 100).proportion_ci().high
    low, _ = sliced(x, y, n_projections=32, **design).conf_int()
    assert 0 < low <= 1.02 * shift_factor(2) * (0.08 - most_missed)


def test_equal_means_and_flat_potentials_still_have_a_margin():
    x = np.arange(40) % 4 == 0
    _, high = sliced(x, x[:20]).conf_int()
    assert 0.2 < high < 0.35  # Wald's margin is 0.23


def test_pairs_that_all_differ_alike_are_found_and_equal_ones_are_not():
    x, _ = groups(30, 1, 3)
    moved = sliced(x, x + 1, paired=True)
    assert moved.pvalue < 1e-6
    assert 0.8 * moved.distance < moved.conf_int().low < 0.95 * moved.distance
    same = sliced(x, x, paired=True)
    assert (same.distance, same.pvalue) == (0, 1)


def test_data_with_no_margin_say_so():
    single = sliced([9.0], np.arange(8.0))
    assert (single.pvalue, single.conf_int()) == (pytest.approx(1 / 9), (0, math.inf))
    assert "only one row" in single.notes[0]
    constant = sliced(np.ones((25, 2)), np.ones((30, 2)), null_value=1, alternative="less")
    assert (constant.pvalue, constant.conf_int()) == (1, (0, math.inf))
    assert "show no variation" in constant.notes[0]
    assert "only 19 rows" in sliced(*groups(19, 30, 2)).notes[0]


@every_design
def test_a_stored_result_is_its_rows_and_a_few_numbers(design):
    x, y = groups(60, 60, 3, shift=1.0)
    result = sliced(x, y, n_resamples=999, **design)
    stored = pickle.dumps(result)
    assert len(stored) < 2 * (x.nbytes + y.nbytes) + 2000
    assert b"selinf_ot._" not in stored
    opened = pickle.loads(stored)
    assert figures(opened) == figures(result)
    assert opened.conf_int(0.2) == result.conf_int(0.2)
