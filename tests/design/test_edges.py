"""Groups that do not vary, groups that missed their events, and too few units."""

import numpy as np
import pytest
from scipy import stats

from selinf_ot import InputError, SelinfWarning, wasserstein_2samp, wasserstein_screen
from tests.screen.common import screen

PLACE = np.arange(40)


@pytest.mark.parametrize(
    "options",
    [
        {"min_effect": 0.5},
        {"within": PLACE % 2},
        {"weights": 1.0 + PLACE % 3},
        {"cluster": PLACE // 2},
        {"cluster": PLACE % 10, "min_effect": 0.5},
    ],
    ids=lambda options: " ".join(options),
)
def test_the_largest_drift_is_found_as_it_is_when_one_row_differs(options):
    whole = screen(np.zeros(20), np.ones(20), **options).iloc[0]
    nearly = screen(np.zeros(20), 1.0 * (PLACE[:20] > 0), **options).iloc[0]
    assert whole.pvalue < 0.001
    assert nearly.pvalue < 0.001
    most = stats.binomtest(20, 20).proportion_ci().low  # if every row counted in full
    assert 0.7 < whole.conf_low <= most + 1e-12


def test_constant_groups_do_not_pass_every_threshold():
    assert screen(np.zeros(20), np.ones(20), min_effect=10).pvalue[0] > 0.5


@pytest.mark.parametrize("options", [{}, {"weights": np.ones(3100)}], ids=["plain", "weights"])
@pytest.mark.parametrize("flipped", [False, True])
def test_the_lower_end_allows_for_missed_events(options, flipped):
    x, y = np.zeros(100), 1.0 * (np.arange(3000) < 135)
    row = screen(*((1 - x, 1 - y) if flipped else (x, y)), **options).iloc[0]
    most = stats.binomtest(0, 100).proportion_ci().high
    assert row.conf_low <= 0.045 - most + 1e-12
    assert options or row.conf_low == pytest.approx(0.045 - most)


def test_so_it_does_for_a_group_with_a_common_value_of_its_own():
    row = screen(np.ones(20), 1.0 * (np.arange(2000) < 100)).iloc[0]
    assert row.conf_low == pytest.approx(stats.binomtest(20, 20).proportion_ci().low - 0.05)


def test_the_defaults_upper_end_allows_for_missed_events():
    result = wasserstein_2samp([1] * 2 + [0] * 18, [1] * 2 + [0] * 198)
    high = result.conf_int().high
    assert high == pytest.approx(stats.binomtest(2, 20).proportion_ci().high - 0.01)
    assert wasserstein_2samp(
        [1] * 2 + [0] * 18, [1] * 2 + [0] * 198, alternative="less", null_value=high
    ).pvalue == pytest.approx(0.025)


def test_events_that_would_close_the_gap_leave_the_upper_end_alone():
    x, y = [1] * 2 + [0] * 18, [1] * 100 + [0] * 100
    welch = stats.ttest_ind(y, x, equal_var=False).confidence_interval()
    assert wasserstein_2samp(x, y).conf_int().high == pytest.approx(welch.high)


def test_a_group_of_one_row_is_named_as_the_cause():
    assert "only one row" in screen([5.0], np.arange(30.0)).note[0]


def test_the_advice_on_two_donors_leads_to_a_result():
    x, y = np.random.default_rng(0).normal(size=(2, 40))
    donor, advice = PLACE % 2, "as `within`.*about these clusters only"
    with pytest.raises(InputError, match=advice):
        screen(x, y, cluster=np.tile(donor, 2))
    with pytest.raises(InputError, match=advice):
        wasserstein_2samp(x, y, method="population", cluster=(donor, donor))
    with pytest.warns(SelinfWarning, match=advice):
        wasserstein_2samp(x, y, method="permutation", cluster=(donor, donor), n_resamples=9)
    table = wasserstein_screen(np.append(x, y), group=np.arange(80) // 40, within=np.tile(donor, 2))
    assert table.conf_high[0] > table.distance[0]


def test_four_donors_are_sent_to_the_screen_and_four_pairs_to_the_permutation_test():
    x, y = np.random.default_rng(0).normal(size=(2, 40))
    with pytest.raises(InputError, match="`wasserstein_screen` takes the same `cluster`"):
        wasserstein_2samp(x, y, method="population", cluster=(PLACE % 4, PLACE % 4))
    with pytest.raises(InputError, match='`method="permutation"`'):
        wasserstein_2samp(x[:4], y[:4], method="population", paired=True)
