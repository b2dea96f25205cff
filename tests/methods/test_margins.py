"""No method may take a margin of error of 0, or one from a single unit, at its word."""

import numpy as np
import ot
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from selinf_ot import InputError, datasets, wasserstein_2samp, wasserstein_test
from selinf_ot._methods.population import joint
from tests.helpers import figures, population
from tests.studies.calibration.trials import consistent

CALLS = {
    "default": {},
    "hybrid": {"conditioning": "hybrid"},
    "randomized": {"method": "randomized"},
    "population": {"method": "population", "n_resamples": 999},
}
RARE = [1] * 10 + [0] * 1990


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("x", "y"),
    [
        ([5] * 25, [5] * 460 + [4] * 30 + [3] * 10),
        ([0] * 100, [1] * 100 + [0] * 9900),
        ([1] + [0] * 99, [1] * 120 + [0] * 2880),
        ([0] * 10, [1] * 330 + [-1] * 170 + [0] * 4500),  # too little skew to be lopsided
    ],
    ids=["ratings", "no events", "one event", "both ways"],
)
def test_a_group_that_shows_no_variation_is_not_known_exactly(x, y, call):
    assert wasserstein_2samp(x, y, method="permutation", n_resamples=199).pvalue > 0.1
    result = wasserstein_2samp(x, y, **CALLS[call])
    assert result.pvalue > 0.1
    assert result.conf_int().low <= 0


def test_the_default_then_gives_students_pvalue():
    x, y = [0] * 100, [1] * 100 + [0] * 9900
    assert wasserstein_2samp(x, y).pvalue == pytest.approx(stats.ttest_ind(x, y).pvalue, rel=1e-4)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("margin", [0.02, 0.1])
def test_no_events_in_twenty_rows_do_not_show_equivalence(call, margin):
    result = wasserstein_2samp([0] * 20, RARE, alternative="less", null_value=margin, **CALLS[call])
    assert result.pvalue > 0.05


@pytest.mark.parametrize("call", ["default", "population"])
@pytest.mark.parametrize("events", [0, 1])
def test_the_upper_end_allows_the_rate_that_clopper_and_pearson_do(call, events):
    result = wasserstein_2samp([1] * events + [0] * (20 - events), RARE, **CALLS[call])
    rate = stats.binomtest(events, 20).proportion_ci(0.9).high
    least, high = result.distance + rate - events / 20, result.conf_int(0.1).high
    resampled = call == "population" and events  # its own margin is then the wider one
    assert high > least if resampled else high == pytest.approx(least)


def test_a_constant_group_that_is_far_off_is_still_found():
    y = np.random.default_rng(0).normal(100, 1, 200)
    for call in CALLS.values():
        low, high = wasserstein_2samp([5] * 25, y, **call).conf_int()
        assert 94.5 < low < 95 < high < 95.5


def test_missed_events_do_not_add_up_over_features():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(12):
        values = 1.0 * (rng.random((165, 30)) < 0.03)
        pvalues.append(population(values[:15], values[15:], n_resamples=99).pvalue)
    assert consistent(np.array(pvalues) <= 0.05, most=0.05)


@pytest.mark.parametrize("extra", [[40], [40, 41]])
def test_a_few_unpaired_rows_among_pairs_are_resampled(extra):
    x = np.concatenate([np.arange(12), extra])
    y = np.arange(12) + np.tile([0.2, -0.2], 6)
    assert population(x, y, cluster=(range(len(x)), range(12))).pvalue > 0.1


def test_the_only_cluster_in_both_groups_is_resampled():
    x, y = np.random.default_rng(0).normal(size=(2, 13))
    x[0] = 40
    assert population(x, y, cluster=(range(13), [0, *range(20, 32)])).pvalue > 0.1


def test_a_resample_may_hold_no_row_of_one_group():
    x, y = np.random.default_rng(0).normal(size=(2, 5))
    result = population(x, y, cluster=(range(5), range(4, 9)), n_resamples=9999)
    assert np.isfinite([result.pvalue, *result.conf_int(0.001)]).all()


@pytest.mark.parametrize("method", ["population", "permutation"])
def test_counts_of_pairs_are_the_pairs_written_out(method):
    counts, x, y = [20, 9, 3, 2, 25, 8, 1, 2, 15], np.repeat([1, 2, 3], 3), np.tile([1, 2, 3], 3)
    options = {"method": method, "paired": True}
    counted = wasserstein_2samp(x, y, freq_weights=(counts, counts), **options)
    written = wasserstein_2samp(x.repeat(counts), y.repeat(counts), **options)
    assert counted.pvalue == written.pvalue < 0.01
    with pytest.raises(InputError, match="the same counts"):
        wasserstein_2samp(x, y, freq_weights=(counts, counts[::-1]), **options)


def test_equal_differences_get_a_note_and_a_margin():
    result = population([1, 2, 3, 4, 5], [2, 3, 4, 5, 6], paired=True)
    assert "no margin of error" in " ".join(result.notes)
    assert result.conf_int().low < result.distance == 1 < result.conf_int().high


@pytest.mark.parametrize("heavy", [1, 3])
def test_rows_that_hold_nearly_all_the_weight_are_too_few(heavy):
    weights = [1e6] * heavy + [1] * (50 - heavy)
    with pytest.raises(InputError, match=f"in effect it has only {heavy}, .* at least 5"):
        population(*np.random.default_rng(0).normal(size=(2, 50)), weights=(weights, weights))


def test_five_clusters_of_unequal_size_are_enough():
    labels = np.repeat(range(5), [4, 8, 16, 5, 12])
    x, y = np.random.default_rng(0).normal(size=(2, 45))
    assert "only 5 clusters" in population(x, y, cluster=(labels, labels + 5)).notes[0]


def test_equal_rows_are_merged_before_they_are_too_many():
    x, y = np.random.default_rng(0).integers(0, 3, (2, 12_000, 2))
    (points, a), (_, b) = (np.unique(rows, axis=0, return_counts=True) for rows in (x, y))
    result = population(x, y, n_resamples=9)
    exact = ot.emd2(a / 12_000, b / 12_000, cdist(points, points, "cityblock"))
    assert result.distance == pytest.approx(exact, rel=1e-9)
    assert "upper bound" not in " ".join(result.notes)


def test_heavy_rows_do_not_make_a_block_of_all_the_others(monkeypatch):
    monkeypatch.setattr(joint, "BLOCK_ROWS", 40)
    monkeypatch.setattr(joint, "_WHOLE_ROWS", 60)
    sizes, transport = [], joint.transport
    monkeypatch.setattr(joint, "transport", lambda *p: sizes.append(p[0].shape) or transport(*p))
    x, y = np.random.default_rng(0).normal(size=(2, 600, 2))
    weights = np.where(np.arange(600) < 20, 1e6, 1.0)
    population(x, y, weights=(weights, weights), n_resamples=9)
    assert np.max(sizes) <= 120


@pytest.mark.parametrize("call", ["default", "population"])
@pytest.mark.parametrize("kind", [bool, int])
def test_yes_or_no_data_are_at_most_one_apart(call, kind):
    x, y = np.array([[0, 0, 0, 0, 1], [1, 1, 1, 1, 0]], kind)
    assert wasserstein_2samp(x, y, **CALLS[call]).conf_int().high == 1
    assert wasserstein_2samp(x, y, scale=2, **CALLS[call]).conf_int().high == 0.5
    assert wasserstein_2samp(x + 3, y + 3, **CALLS[call]).conf_int().high > 1


@pytest.mark.parametrize("method", ["conditional", "randomized", "population", "permutation"])
def test_scale_can_be_on_or_off(method):
    wine = datasets.load_wine()[::4]
    options = {"levels": [1, 2], "method": method}
    options |= {"n_resamples": 99} if method.startswith("p") else {}
    on, off, noise, plain = (
        wasserstein_test("alcohol + proline ~ class", wine, scale=scale, **options)
        for scale in (True, False, "noise", None)
    )
    assert (on.distance, on.pvalue, on.notes) == (noise.distance, noise.pvalue, noise.notes)
    assert (off.distance, off.pvalue, off.notes) == (plain.distance, plain.pvalue, plain.notes)
    assert on.distance < 10 < off.distance


def test_a_flag_is_no_standard_deviation():
    with pytest.raises(InputError, match="`sigma` takes numbers, not True"):
        wasserstein_2samp([1, 2, 4], [3, 5, 9], sigma=True)
    assert figures(wasserstein_2samp([1, 2, 4], [3, 5, 9], sigma=1))[0] == pytest.approx(10 / 3)
