"""Clusters, weights, batches and categories."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from selinf_ot import InputError, SelinfWarning, wasserstein_screen
from selinf_ot._univariate.curves import bias_of
from tests.screen.common import donors, labels, screen
from tests.studies.calibration.trials import consistent


def test_a_shift_has_the_pvalue_of_the_t_test_on_units_over_its_share():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 10, 1)) * 0.3 + rng.normal(size=(10, 1))
    paired = stats.ttest_rel(x + 0.5, y).pvalue / 0.8
    for argument in ("cluster", "within"):
        found = screen(x + 0.5, y, **{argument: np.tile(np.arange(10), 2)}).pvalue
        np.testing.assert_allclose(found, paired)
    values, group, donor = donors(rng, 4, 30, 1, paired=False, shift=3)
    welch = stats.ttest_ind(*values.reshape(2, 4, 30).mean(axis=2), equal_var=False).pvalue
    found = wasserstein_screen(values, group=group, cluster=donor).pvalue[0]
    assert found == pytest.approx(welch / 0.8)


def test_the_lower_end_equals_the_sandwich_written_out():
    rng = np.random.default_rng(1)
    group, batch, unit = labels(240, 240), np.tile(labels(120, 120), 2), np.arange(480) % 6
    # The units differ by more than their rows explain, so that no floor is reached.
    scale = np.where(group, 1, 2 + unit)
    values = (
        rng.choice([-1, 1], 480) * rng.uniform(1, 2, 480) * scale * (rng.random(480) < 0.8) + batch
    )
    weights = rng.uniform(1, 2, 480)
    row = wasserstein_screen(values, group=group, cluster=unit, within=batch, weights=weights)

    mass = weights / np.bincount(group, weights)[group]
    for each in (0, 1):
        rows = batch == each
        order = values[rows].argsort()
        halfway = mass[rows][order].cumsum().searchsorted(mass[rows].sum() / 2)
        values[rows] -= values[rows][order][halfway]
    cells = np.bincount(2 * batch + group, mass).reshape(2, 2)
    share = cells.prod(axis=1) / cells.sum(axis=1)
    mass *= (share / share.sum())[batch] / cells[batch, group]
    cuts = np.unique(values)
    below, terms = values[:, None] <= cuts[:-1], np.zeros((6, len(cuts) - 1))
    for side, each in np.ndindex(2, 2):
        rows = (group == side) & (batch == each)
        residuals = below[rows] - np.average(below[rows], axis=0, weights=mass[rows])
        totals = (unit[rows] == np.arange(6)[:, None]) * mass[rows]
        h = totals.sum(axis=1, keepdims=True) / totals.sum()
        terms += (1 - 2 * side) * totals @ residuals / np.sqrt(1 - 2 * h + (h**2).sum())
    difference, gaps = mass * (1 - 2 * group) @ below, np.diff(cuts)
    bias = gaps @ list(map(bias_of, difference, np.linalg.norm(terms, axis=0)))
    stderr = np.linalg.norm(terms @ (gaps * np.sign(difference)))
    df = min(1 / (np.bincount(unit, mass * (group == g)) ** 2).sum() - 1 for g in (0, 1))
    exact = stats.wasserstein_distance(values[:240], values[240:], mass[:240], mass[240:])
    assert row.distance[0] == pytest.approx(exact)
    assert row.conf_low[0] == pytest.approx(exact - bias - stderr * stats.t.isf(0.0125, df))


def test_the_quartic_is_near_the_normal_bias():
    u = np.linspace(0, 5, 51)
    exact = 2 * (stats.norm.pdf(u) - u * stats.norm.sf(u))
    np.testing.assert_allclose([bias_of(each + 2, 1.0) for each in u], exact, atol=0.012)


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("count", [3, 12])
def test_level_coverage_and_power_with_donors(count, paired):
    def table(**change):
        rng = np.random.default_rng(0)
        values, group, donor = donors(rng, count, 30, 600, paired, **change)
        return wasserstein_screen(values, group=group, cluster=donor)

    assert consistent(table().pvalue < 0.05, most=0.065)
    shifted = table(shift=1)
    assert consistent((shifted.conf_low <= 1) & (shifted.conf_high >= 1), least=0.93)
    assert (table(spread=4).pvalue < 0.05).mean() > 0.5
    assert shifted.note.str.contains("only 3 clusters").all() == (count == 3)


def test_three_donors_against_twelve_hold_the_level_far_out():
    donor, rng = labels(*[2] * 15), np.random.default_rng(0)
    values = rng.normal(size=(15, 10_000))[donor] + 0.2 * rng.normal(size=(30, 10_000))
    pvalues = wasserstein_screen(values, group=donor < 3, cluster=donor).pvalue
    assert all(consistent(pvalues < level, most=level) for level in (0.05, 0.01, 0.001))


def test_a_donor_that_outweighs_the_rest_is_noted():
    donor = labels(200, *[10] * 15)
    values, options = np.random.default_rng(0).normal(size=350), {"group": donor < 8}
    assert "as 1.8 clusters" in wasserstein_screen(values, cluster=donor, **options).note[0]
    weights = 1 / np.bincount(donor)[donor]
    assert not wasserstein_screen(values, cluster=donor, weights=weights, **options).note[0]


def test_within_removes_a_batch_effect_from_rare_features():
    rng, batch = np.random.default_rng(0), labels(300, 300)
    values = rng.poisson(np.where(batch, 0.02, 0.6)[:, None], (600, 1000))
    group = rng.random(600) < np.where(batch, 0.03, 0.3)
    assert (wasserstein_screen(values, group=group).pvalue_adj < 0.05).sum() > 500
    assert not (wasserstein_screen(values, group=group, within=batch).pvalue_adj < 0.05).any()


def test_donors_that_agree_by_chance_give_no_tiny_pvalue():
    values = np.zeros(600)
    values[[0, 100, 200]] = 1
    for donor in (labels(*[100] * 6), labels(*[100] * 6) % 3):
        row = wasserstein_screen(values, group=labels(300, 300), cluster=donor).iloc[0]
        assert row.pvalue > 0.05
        assert row.conf_high > 0.02


def test_pairs_with_one_difference_have_no_margin():
    x = np.random.default_rng(0).normal(size=8)
    row = screen(x + 10, x, cluster=np.tile(np.arange(8), 2)).iloc[0]
    assert np.isnan([row.pvalue, row.conf_low, row.conf_high]).all()
    assert "margin" in row.note


def test_designs_that_cannot_be_judged():
    values, group, donor = donors(np.random.default_rng(0), 3, 5, 2, paired=False)
    with pytest.raises(InputError, match="only 2 clusters"):
        wasserstein_screen(values, group=group, cluster=np.minimum(donor, 4))
    with pytest.raises(InputError, match="No batch in `within` holds both"):
        wasserstein_screen(values, group=group, within=donor)
    values[donor == 0, 1] = np.nan
    with pytest.warns(SelinfWarning, match="1 of 2 comparisons.*only 2 clusters"):
        table = wasserstein_screen(values, group=group, cluster=donor)
    assert table.pvalue.isna().tolist() == [False, True]


def test_rows_that_lack_a_design_or_a_counterpart_are_left_out_with_a_note():
    rng = np.random.default_rng(0)
    values, group, batch = rng.normal(size=(60, 2)), np.arange(60) % 2, np.arange(60) // 20
    group[40:], weights = 0, np.append([0, np.nan], np.ones(58))
    table = wasserstein_screen(values, group=group, within=batch, weights=weights)
    assert "Left out 1 of the batches" in table.note[0]
    assert "Dropped 2 rows where `weights`" in table.note[0]
    kept = wasserstein_screen(values[2:40], group=group[2:40], within=batch[2:40])
    pd.testing.assert_frame_equal(table.drop(columns="note"), kept.drop(columns="note"))


def categories(x, y, **options):
    frame = pd.DataFrame(np.concatenate([x, y])).astype("category")
    return wasserstein_screen(
        frame, group=labels(len(x), len(y)), features=frame.columns, **options
    )


def test_categories_have_the_total_variation_distance():
    row = categories(list("aaabbc") * 10, list("abbbdd") * 10).iloc[0]
    assert row.distance == row.effect_size == pytest.approx(0.5)
    assert np.isnan([row.mean_diff, row.location, row.spread, row["shape"]]).all()
    assert 0 < row.conf_low < 0.5 < row.conf_high <= 1
    exact = stats.fisher_exact([[45, 15], [15, 45]]).pvalue
    assert 1 / 3 < categories(list("aaab") * 15, list("abbb") * 15).pvalue[0] / exact < 10


def test_two_categories_in_clusters_have_the_t_test_on_shares_over_its_share():
    rng, donor = np.random.default_rng(0), labels(*[100] * 8)
    values = rng.random(800) < np.array([0.1, 0.3, 0.2, 0.4, 0.5, 0.9, 0.6, 0.8])[donor]
    welch = stats.ttest_ind(*values.reshape(2, 4, 100).mean(axis=2), equal_var=False).pvalue
    assert categories(values[:400], values[400:], cluster=donor).pvalue[0] == pytest.approx(
        welch / 0.8
    )


@pytest.mark.parametrize("kinds", [2, 200])
@pytest.mark.parametrize("clustered", [False, True])
def test_the_level_holds_for_categories(kinds, clustered):
    x, y = np.split(np.random.default_rng(0).integers(kinds, size=(200, 100)), [50])
    table = categories(x, y, cluster=np.arange(200) // 10 if clustered else None)
    assert consistent(table.pvalue < 0.05, most=0.05)


def test_a_group_that_is_higher_throughout_is_all_location():
    rng = np.random.default_rng(0)
    values = rng.lognormal(size=(300, 20))
    weights = np.tile(rng.uniform(1, 2, 300), 2)
    screen = wasserstein_screen(
        np.vstack([values, 3 * values]), group=np.repeat([0, 1], 300), weights=weights
    )
    assert (screen[["spread", "shape"]] == 0).all(axis=None)
