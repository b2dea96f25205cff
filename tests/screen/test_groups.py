"""Many groups at once, against each comparison's full curves."""

import tracemalloc
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from selinf_ot import wasserstein_screen
from selinf_ot._screen import run
from selinf_ot._univariate import condensed, screen_samples, shuffles
from selinf_ot._univariate.curves import moments, sort_columns, tabulate
from selinf_ot._univariate.groups import NO_GROUP, Groups
from selinf_ot._univariate.independent import independent_evidence
from selinf_ot._univariate.permutation import permutation_pvalues
from selinf_ot._univariate.sequential import sequential_pvalues, stop_at_last_hit
from tests.screen.common import SHAPES, labels, screen
from tests.studies.calibration.trials import consistent

HARD_SHAPES = SHAPES | {
    "rounded": lambda rng, size: rng.normal(size=size).round(2),
    "negative and sparse": lambda rng, size: -SHAPES["zero-inflated"](rng, size),
    "outliers": lambda rng, size: np.where(rng.random(size) < 0.01, 1e12, rng.normal(size=size)),
    "far from 0": lambda rng, size: rng.normal(size=size) + 1e10,
    "missing": lambda rng, size: np.where(rng.random(size) < 0.3, np.nan, rng.normal(size=size)),
}
EXACT = ["mean", "median", "deviation", "nonzero", "at_median", "variance", "potential_variance"]


def features(rng, codes, shift=0.3):
    """One of each shape. Group 0 is scaled, and group 1 shifted."""
    values = np.column_stack([draw(rng, len(codes)) for draw in HARD_SHAPES.values()])
    values[codes == 0] *= 1 + shift
    values[codes == 1] += shift
    return values


@np.errstate(divide="ignore", invalid="ignore")
def interval(found, sizes):
    """The two ends, where the test rejects."""
    pvalues = np.zeros(len(found.distance))
    return np.array(independent_evidence(found, sizes, pvalues, None).interval(0.05, pvalues))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([2, 10, 40, 600]), min_size=2, max_size=3),
    st.sampled_from([0, 0.3, 1e7]),
    st.booleans(),
    st.sampled_from([1, 5]),
)
def test_merged_runs_give_the_moments_of_the_full_curves(sizes, shift, against_rest, most_copies):
    rng = np.random.default_rng(sizes)
    codes = np.append(labels(*sizes), [NO_GROUP] * 1200)
    columns = sort_columns(features(rng, codes, shift))
    counts = rng.integers(1, most_copies + 1, len(codes)) / 1
    groups = Groups(len(sizes), codes, against_rest)
    for batch in condensed.condensed_curves(columns, groups, counts, shuffles.Shuffling(0)):
        found, _ = moments(batch.curves)
        for group in set(batch.groups):
            members = np.column_stack([codes == group, groups.common & (codes != group)])
            curves = tabulate(columns, members * counts[:, None])
            full, _ = moments(curves)
            own = type(found)(*(each[..., batch.groups == group] for each in found))
            np.testing.assert_allclose(own.distance, full.distance, rtol=1e-9)
            for name in EXACT:
                # The full curves' potential has this much rounding error after a gap of 1e7.
                wanted = getattr(full, name)
                np.testing.assert_allclose(getattr(own, name), wanted, rtol=1e-6, err_msg=name)
            ends, wanted = (interval(each, curves.totals.T) for each in (own, full))
            assert not (np.abs(ends - wanted) > 0.02 * (wanted[1] - wanted[0])).any()


@pytest.mark.parametrize("against_rest", [False, True])
@pytest.mark.parametrize("n", [30, 3000])
def test_merged_runs_leave_the_permutation_test_as_it_is(n, against_rest):
    rng = np.random.default_rng(0)
    codes = np.append(labels(n), [NO_GROUP] * 3000)
    columns = sort_columns(features(rng, codes, shift=0))
    shuffling = shuffles.Shuffling(0)
    groups = Groups(1, codes, against_rest)
    (batch,) = condensed.condensed_curves(columns, groups, np.ones(len(codes)), shuffling)
    full = tabulate(columns, np.column_stack([codes == 0, codes != 0]) / 1)
    merged, whole = (
        permutation_pvalues(each, moments(each)[0].distance, shuffling)
        for each in (batch.curves, full)
    )
    counted = whole > 0.02
    assert counted.sum() >= 8
    np.testing.assert_array_equal(merged[counted], whole[counted])
    assert np.diff(batch.curves.starts)[0] < np.diff(full.starts)[0] / 2


def test_counts_too_large_to_add_exactly_still_give_the_distance():
    x, y = np.array([[0.5], [3000.0]]), np.arange(1.0, 6000)[:, None]
    counts = np.append([2.0**52, 2.0**52], np.where(y[:, 0] == 1, 2.0**53 - 8192, 1))
    wanted = stats.wasserstein_distance(x[:, 0], y[:, 0], counts[:2], counts[2:])
    assert screen_samples(x, y, counts=counts)["distance"] == pytest.approx(wanted)


def test_a_single_test_stops_at_its_hundredth_hit():
    every_third = np.arange(1, 1001) % 3 == 0
    batches = iter(np.split(every_third, 25))
    assert stop_at_last_hit(batches) == (100 / 300, 300)
    assert len(list(batches)) == 17
    assert stop_at_last_hit([every_third[:299]]) == (100 / 300, 299)


def test_a_test_that_is_far_beyond_its_shuffles_is_spared_the_last_stage():
    def run(observed, quick):
        stages = []

        def shuffled(places, stage):
            stages.append(stage)
            return np.abs(np.random.default_rng(stage).normal(size=(1, shuffles.STAGES[stage])))

        def tails(places, anchors):
            logs = np.log(2) + stats.norm.logsf([observed, anchors[0]])
            return np.array([[*logs, -np.inf]])

        (pvalue,) = sequential_pvalues(np.array([observed]), shuffled, tails, quick=quick)
        assert 0.99 < pvalue / (2 * stats.norm.sf(observed)) < 2
        return len(stages)

    assert [run(8.0, quick=True), run(8.0, quick=False), run(4.0, quick=True)] == [2, 3, 3]


@pytest.mark.parametrize("reference", [None, 3])
@pytest.mark.parametrize("min_effect", [0, 0.2])
def test_many_groups_equal_scipy_and_a_loop(reference, min_effect, monkeypatch):
    monkeypatch.setattr(condensed, "_BATCH_VALUES", 5000)
    rng = np.random.default_rng(0)
    codes = rng.permutation(labels(20, 150, 20, 900))
    values = features(rng, codes)
    table = wasserstein_screen(values, group=codes, reference=reference, min_effect=min_effect)
    tolerance = 0.01 if reference is None else 1e-12  # against the rest, other values are merged
    for group, rows in table.groupby("group"):
        x = values[codes == group]
        y = values[codes != group if reference is None else codes == reference]
        pairs = [(a[~np.isnan(a)], b[~np.isnan(b)]) for a, b in zip(x.T, y.T, strict=True)]
        wanted = [stats.wasserstein_distance(*pair) for pair in pairs]
        np.testing.assert_allclose(rows.distance, wanted, rtol=1e-9)
        np.testing.assert_allclose(rows.mean2, np.nanmean(y, axis=0), rtol=1e-9)
        np.testing.assert_allclose(rows.nonzero2, [np.mean(b != 0) for _, b in pairs])
        alone = screen(x, y, min_effect=min_effect)
        for name in ("conf_low", "conf_high", "effect_size", "spread", "pvalue"):
            np.testing.assert_allclose(rows[name], alone[name], rtol=tolerance, err_msg=name)


@pytest.mark.parametrize("design", ["cluster", "within"])
def test_a_design_sorts_the_reference_once(design):
    rng = np.random.default_rng(0)
    codes = rng.permutation(labels(30, 40, 30, 90))
    values = features(rng, codes)[:, [0, 3, 4, 9]]
    units = rng.integers(5, size=len(codes))
    with mock.patch.object(run, "sort_columns", wraps=sort_columns) as sort:
        matrix = sparse.csr_array(values)
        table = wasserstein_screen(matrix, group=codes, reference=3, **{design: units})
    assert sort.call_count == 1
    for group, rows in table.groupby("group"):
        kept = np.isin(codes, [group, 3])
        alone = wasserstein_screen(values[kept], group=codes[kept], **{design: units[kept]})
        found = rows.reset_index(drop=True).assign(pvalue_adj=0)
        pd.testing.assert_frame_equal(found, alone.assign(pvalue_adj=0), rtol=1e-9)


def test_single_precision_is_sorted_with_its_own_rows():
    values = (
        features(np.random.default_rng(0), labels(300))[:, :-1].astype(np.float32).astype(float)
    )
    columns = sort_columns(values, any_tie_order=True)
    np.testing.assert_array_equal(columns.values, sort_columns(values).values)
    owners = np.arange(values.shape[1]).repeat(np.diff(columns.starts))
    original = values[columns.rows, owners]
    np.testing.assert_array_equal(columns.values * columns.units[owners], original)


@pytest.mark.parametrize("quick", [True, False])
@pytest.mark.parametrize("n", [7, 300])
def test_shuffled_counts_are_hypergeometric(n, quick):
    total = 700
    shuffling = shuffles.Shuffling(0, quick=quick)
    deviations = shuffling.deviations(n, total, stage=2, first=0)
    assert not deviations[[0, -1]].any()
    counts = np.arange(n + 1)
    for rank, drawn in list(zip(shuffling.kept_ranks(total), deviations, strict=True))[1:-1:9]:
        possible = np.abs(counts * total - rank * n)
        large = possible > np.median(drawn)
        chance = stats.hypergeom.pmf(counts, total, int(rank), n)[large].sum()
        assert consistent(drawn > np.median(drawn), least=chance, most=chance)
    middle = deviations[len(deviations) // 2]
    assert abs(np.corrcoef(middle[1:], middle[:-1])[0, 1]) < 4 / np.sqrt(len(middle))


def test_the_shuffles_that_stay_cached_are_bounded_in_bytes(monkeypatch):
    monkeypatch.setattr(shuffles, "_IDLE_BYTES", 2**20)
    x, y = np.random.default_rng(0).normal(size=(2, 100, 16))
    x[np.triu_indices(16)] = np.nan  # each feature has its own size, and 0.4 MB of shuffles
    screen(x + 1, y, rng=1)  # so that what is loaded on first use is not counted
    tracemalloc.start()
    screen(x + 1, y, rng=2)
    left, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert left < 2 * 2**20


def test_a_full_cache_takes_no_more_shuffles_and_changes_no_result(monkeypatch):
    x, y = np.random.default_rng(0).normal(size=(2, 30, 3))
    wanted = screen(x + 1, y)
    monkeypatch.setattr(shuffles, "_CACHE", shuffles._Cache())
    monkeypatch.setattr(shuffles, "_BUSY_BYTES", 50_000)
    pd.testing.assert_frame_equal(screen(x + 1, y), wanted)
    assert 0 < shuffles._CACHE.nbytes <= 50_000
