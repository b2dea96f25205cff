"""The permutation test, against SciPy's."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from selinf_ot import InputError, SelinfWarning, wasserstein_2samp, wasserstein_table
from selinf_ot._methods.permutation.splits import draw_histograms, shuffles_of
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


@pytest.mark.parametrize(("d", "metric"), [(1, "cityblock"), (1, "sqeuclidean"), (2, "euclidean")])
@pytest.mark.parametrize(
    ("of_x", "of_y"),
    [
        pytest.param([0, 1, 2, 3, 4], [0, 1, 2, 3, 4], id="pairs"),
        pytest.param([0, 0, 1, 1], [0, 0, 1, 1, 1], id="blocks"),
        pytest.param([0, 0, 0, 1, 2], [3, 3, 4, 5], id="whole clusters"),
        pytest.param([0, 0, 1, 2, 3], [2, 2, 3, 4, 5], id="mixed"),
    ],
)
@pytest.mark.filterwarnings("ignore:Rows were shuffled within each cluster")
def test_clusters_equal_full_enumeration(of_x, of_y, d, metric):
    clusters, observed = np.r_[of_x, of_y], np.arange(len(of_x) + len(of_y)) < len(of_x)
    pooled = np.random.default_rng(d).normal(size=(len(clusters), d)) + observed[:, None]

    def layout(in_x):
        """What every allowed relabelling keeps."""
        shares = np.bincount(clusters, in_x) / np.bincount(clusters)
        return np.where(shares % 1 > 0, shares, -1).tolist(), np.sum(shares == 1)

    def distance(in_x):
        if metric == "euclidean":
            return stats.wasserstein_distance_nd(pooled[in_x], pooled[~in_x])
        return oracle.distance(pooled[in_x], pooled[~in_x], metric)

    masks = map(np.array, itertools.product([False, True], repeat=len(clusters)))
    null = np.sort([distance(mask) for mask in masks if layout(mask) == layout(observed)])
    options = {"method": "permutation", "metric": metric, "cluster": (of_x, of_y)}
    result = wasserstein_2samp(pooled[observed], pooled[~observed], **options)
    assert np.sort(result.null_distribution) == pytest.approx(null)
    assert result.pvalue == pytest.approx(np.mean(null >= distance(observed) - 1e-9))
    drawn = wasserstein_2samp(pooled[observed], pooled[~observed], n_resamples=15, **options)
    assert np.abs(drawn.null_distribution[:, None] - null).min(axis=1) == pytest.approx(0, abs=1e-7)


def test_shuffling_within_donors_keeps_its_number_but_warns():
    x = np.arange(8.0) * 10
    y = x + np.array([3, -1, 3, 2, -1, 3, -2, 1])
    assert pvalue(x, y, paired=True) > 0.05  # with no warning, which would fail here
    donors, advice = np.arange(8).repeat(5), 'donor.*`method="population"` or `wasserstein_screen`'
    with pytest.warns(SelinfWarning, match=advice) as caught:
        result = wasserstein_2samp(
            x.repeat(5), y.repeat(5), method="permutation", cluster=(donors, donors)
        )
    assert result.pvalue < 0.05
    assert [(w.filename, str(w.message)) for w in caught] == [(__file__, *result.notes)]


def test_a_table_warns_of_donors_once(trial):
    data = trial.assign(donor=np.where(trial.site == "south", 0, np.arange(48) // 3))
    with pytest.warns(SelinfWarning, match="In 3 of 6 comparisons: Rows were shuffled") as caught:
        table = wasserstein_table("a ~ arm | site", data, method="permutation", cluster="donor")
    assert [warning.filename for warning in caught] == [__file__]
    assert table.note.str.contains("donor").tolist() == (table.site == "south").tolist()


def test_a_table_warns_when_significance_is_out_of_reach():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 8))).assign(g=["p", "q"] * 20)
    options = {"group": "g", "each_feature": True, "method": "permutation"}
    with pytest.warns(SelinfWarning, match="below 0.01, .* Raise `n_resamples` to 400"):
        wasserstein_table(data, n_resamples=99, **options)
    wasserstein_table(data, n_resamples=400, **options)
    with pytest.warns(SelinfWarning, match=f"below {2 / math.comb(8, 4):.2g}, .* more rows"):
        wasserstein_table(data[:8], **options)


@pytest.mark.parametrize(
    ("of_x", "of_y"),
    [([0, 1], [2] * 9 + [3] * 9), ([0, 1], [2] * 30 + [3]), ([0, 1, 4], [2] * 5 + [3, 4, 4])],
)
def test_the_evenest_split_is_found(of_x, of_y):
    shuffles = shuffles_of(np.arange(len(of_x + of_y)) < len(of_x), np.array(of_x + of_y))
    (masks,) = shuffles.every_split([shuffles.count(999)])
    assert math.prod(shuffles.evenest_sizes()) == (masks.sum(1) * (~masks).sum(1)).max()


def test_random_splits_of_clusters_are_uniform():
    in_x = np.arange(8) < 4
    masks = shuffles_of(in_x, np.array([0, 0, 1, 2, 1, 1, 3, 4])).draw(
        np.random.SeedSequence(0), 5400
    )
    counts = np.unique(masks, axis=0, return_counts=True)[1]
    assert len(counts) == 3 * math.comb(4, 2)
    assert stats.chisquare(counts).pvalue > 1e-3


def test_histograms_are_split_hypergeometrically():
    taken = draw_histograms(np.array([3, 2, 4]), 4, np.random.SeedSequence(0), 5000)
    outcomes, counts = np.unique(taken, axis=0, return_counts=True)
    chances = stats.multivariate_hypergeom.pmf(outcomes, [3, 2, 4], 4)
    assert stats.chisquare(counts, 5000 * chances).pvalue > 1e-3


@pytest.mark.parametrize("metric", ["cityblock", "sqeuclidean"])
def test_a_histogram_of_billions_is_not_written_out(metric):
    size, excess = 10**9, 30_000
    counts = [size, size], [size + excess, size - excess]
    found = pvalue([0, 1], [0, 1], freq_weights=counts, metric=metric, n_resamples=1999)
    expected = stats.chi2_contingency(counts).pvalue
    assert found == pytest.approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / 1999))


def test_squared_costs_that_would_underflow_are_refused():
    x, y = np.random.default_rng(0).normal(size=(2, 6)) * 1e-170
    with pytest.raises(InputError, match="too small to square"):
        pvalue(x, y, metric="sqeuclidean")
    for options in ({}, {"metric": "sqeuclidean", "scale": "noise"}):
        assert pvalue(x, y, **options) == pvalue(x * 1e170, y * 1e170, **options)
