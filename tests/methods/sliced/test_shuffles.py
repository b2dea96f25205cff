"""The permutation test and the floor that it gives."""

import itertools

import numpy as np
import pytest
from scipy import stats

from selinf_ot import SelinfWarning, wasserstein_table
from selinf_ot._methods.sliced.directions import draw_directions
from selinf_ot._methods.sliced.shuffles import Bins, _mean_deviations
from selinf_ot._methods.sliced.slices import Projector
from tests.methods.sliced.common import by_definition, groups, sliced, too_many


@pytest.mark.parametrize("sizes", [(4, 4), (2, 9)])
@pytest.mark.parametrize("decimals", [0, 9])
def test_few_rows_are_enumerated(sizes, decimals):
    x, y = (group.round(decimals) for group in groups(*sizes, 2, shift=0.8))
    pooled = np.vstack([x, y])
    distances = np.array(
        [
            by_definition(pooled[list(chosen)], np.delete(pooled, chosen, axis=0), 4)
            for chosen in itertools.combinations(range(len(pooled)), len(x))
        ]
    )
    result = sliced(x, y, n_projections=4)
    corrected = np.sqrt(max(distances[0] ** 2 - distances.mean() ** 2, 0))
    assert result.pvalue == pytest.approx(np.mean(distances >= distances[0] - 1e-12))
    assert result.statistic == pytest.approx(corrected)
    assert "Every split was tried" in " ".join(str(result.summary()).split())


def test_the_mean_deviations_are_the_hypergeometric_laws():
    counts = np.arange(8)
    laws = [stats.hypergeom(21, rank, 7) for rank in range(1, 21)]
    expected = [law.pmf(counts) @ np.abs(counts - law.mean()) for law in laws]
    assert _mean_deviations(7, 21) == pytest.approx(expected)


def binned(x, y, count):
    directions = draw_directions(x.shape[1], count, None)
    pooled = np.vstack([x, y])
    bins = Bins(pooled - pooled.mean(axis=0), len(x), directions)
    for block, slices in Projector(directions, y, room=0).blocks(x, 1.0):
        bins.add(block, slices)
    return bins


def test_sampled_cuts_keep_the_mean_of_all_splits():
    x, y = (np.exp(group).round() for group in groups(2, 38, 2))
    pooled = np.vstack([x, y])
    splits = np.array(list(itertools.combinations(range(40), 2)), dtype=np.uint32)
    exact = [by_definition(pooled[each], np.delete(pooled, each, axis=0), 2) for each in splits]
    assert binned(x, y, 2).statistics(splits).mean() == pytest.approx(np.mean(exact), rel=1e-10)


def test_a_group_that_overflows_a_byte_is_counted_right():
    x, y = groups(700, 900, 2)
    y = 3 * y - 4
    (observed,) = binned(x, y, 4).statistics(np.arange(700, dtype=np.uint32)[None])
    assert observed == pytest.approx(by_definition(x, y, 4), rel=0.01)


def test_every_split_is_drawn_equally_often():
    bins = binned(*groups(3, 4, 1), 1)
    _, counts = np.unique(bins._draw(np.random.default_rng(0), 7000), axis=0, return_counts=True)
    assert len(counts) == 35
    assert stats.chisquare(counts).pvalue > 0.001


def test_true_nulls_of_sparse_tied_rows_are_uniform():
    rng = np.random.default_rng(0)
    rows = rng.poisson(0.15, size=(200, 70, 4)) * rng.integers(1, 4, size=(200, 70, 4))
    pvalues = np.array([sliced(each[:10], each[10:], n_projections=8).pvalue for each in rows])
    assert (pvalues <= 0.05).sum() < too_many(0.05, 200)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.001


def test_it_stops_at_a_hundred_hits_and_does_not_extrapolate():
    x, y = groups(30, 30, 3)
    alike = sliced(x, y, n_resamples=9999)
    splits = alike.__getstate__()["findings"]["splits"]
    assert splits < 2000
    assert alike.pvalue == 100 / splits
    apart = sliced(x, y + 9, n_resamples=999)
    assert apart.pvalue == 0.001
    assert "cannot be below 0.001" in " ".join(str(apart.summary()).split())
    assert apart.conf_int(0.001).low == 0 < apart.conf_int(0.002).low
    assert "needs 1,000 as `n_resamples`" in apart.to_series(0.001)["note"]


def test_a_table_warns_of_the_floor_unless_its_test_has_none():
    values = np.vstack(groups(60, 60, 2))
    call = {"group": np.arange(120) % 4, "method": "sliced", "n_resamples": 99}
    with pytest.warns(SelinfWarning, match=r"no p-value below 0\.01.*Raise `n_resamples`"):
        wasserstein_table(values, **call)
    equivalence = wasserstein_table(values, null_value=3, alternative="less", **call)
    assert (equivalence["pvalue"] < 1e-4).all()
