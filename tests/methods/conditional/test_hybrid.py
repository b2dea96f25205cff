"""The hybrid rule, against Welch's test, the rule written out, and the direction event."""

import functools
import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from selinf_ot import InputError, datasets, wasserstein_2samp, wasserstein_table, wasserstein_test
from tests import oracle
from tests.helpers import figures
from tests.studies.calibration import designs
from tests.studies.calibration.trials import consistent, simulate

_rng = np.random.default_rng(0)
AWKWARD = {
    "ratings": [np.repeat(range(1, 6), c) for c in ([9, 14, 20, 6, 3], [2, 5, 11, 19, 13])],
    "mostly zeros": [_rng.exponential(9, 900) * (_rng.random(900) < p) for p in (0.02, 0.05)],
    "skewed": [_rng.lognormal(mean, 1, size) for mean, size in ((0, 80), (0.5, 50))],
}
IRIS = datasets.load_iris().query("species != 'setosa'")
WINE = datasets.load_wine().query("`class` != 3")


def room(result):
    low, high = result.truncation
    return min(result.statistic - low, high - result.statistic) / result.stderr


@pytest.mark.parametrize("name", AWKWARD)
def test_one_feature_gives_welchs_pvalue_for_every_seed(name):
    welch = stats.ttest_ind(*AWKWARD[name], equal_var=False).pvalue
    for rng in (None, 0, 1, 2):
        assert wasserstein_2samp(*AWKWARD[name], rng=rng).pvalue == pytest.approx(welch, rel=1e-9)


def test_real_data_give_short_intervals():
    hybrid = functools.partial(wasserstein_test, conditioning="hybrid")
    assert hybrid(". ~ class", WINE).conf_int() == pytest.approx((440, 690), abs=1)
    sepals = hybrid("sepal_length + sepal_width ~ species", IRIS)
    assert sepals.conf_int() == pytest.approx((0.52, 1.17), abs=0.005)
    petals = hybrid("petal_length + petal_width ~ species", IRIS)
    assert petals.conf_int() == pytest.approx((1.731, 2.259), abs=0.02 * (2.259 - 1.731))


@pytest.mark.parametrize(("n", "m", "d"), [(12, 9, 1), (12, 9, 3), (6, 8, 40)])
def test_the_bound_is_the_rule_written_out(n, m, d):
    rng = np.random.default_rng(d)
    x, y = rng.normal(size=(n, d)) + rng.normal(size=(n, 1)), rng.normal(0.6, 2, size=(m, d))
    result = wasserstein_2samp(x, y, conditioning="hybrid", solver="network")
    assert room(result) < 4
    w, delta = result.direction[0].sum(axis=0), x.mean(axis=0) - y.mean(axis=0)
    cov = np.atleast_2d(np.cov(x.T) / n + np.cov(y.T) / m)
    se, nu = np.sqrt(cov.diagonal()), stats.hmean(stats.ttest_ind(x, y, equal_var=False).df)
    tau = max(d, ((cov / np.outer(se, se)) ** 2).sum() - (d * d - d) / nu)
    low = w @ delta - np.linalg.norm(w * se) * np.sqrt(d * stats.f.isf(0.1, d * d / tau, nu))
    assert result.conf_int(0.1) == pytest.approx((low, result.naive.conf_int(0.1).high))
    assert result.statistic == pytest.approx(oracle.distance(x, y))


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    seed=st.integers(0, 999),
    shape=st.tuples(st.integers(2, 25), st.integers(2, 25), st.sampled_from([1, 1, 2])),
    shift=st.floats(0, 8),
    metric=st.sampled_from(["cityblock", "sqeuclidean"]),
    alternative=st.sampled_from(["greater", "less", "two-sided"]),
    null_value=st.sampled_from([0.0, 3.0, 1e4]),
)
def test_continuous_data_have_the_direction_events_truncation(seed, shape, shift, **options):
    (n, m, d), rng = shape, np.random.default_rng(seed)
    x, y = rng.normal(size=(n, d)), rng.normal(shift, size=(m, d))
    options["solver"] = "auto" if d == 1 else "network"
    ours, event = (
        wasserstein_2samp(x, y, conditioning=c, **options) for c in ("hybrid", "direction")
    )
    assert ours.truncation == pytest.approx(event.truncation, rel=1e-9)
    assert ours.naive == pytest.approx(event.naive, rel=1e-9)
    assert np.vstack(ours.direction) == pytest.approx(np.vstack(event.direction))
    if room(event) >= 4:
        assert ours.pvalue == pytest.approx(event.pvalue, rel=1e-7, abs=1e-300)
        for alpha in (1e-12, 1e-5, 0.05, 0.99001):
            assert ours.conf_int(alpha) == pytest.approx(event.conf_int(alpha), rel=1e-9)


@pytest.mark.parametrize("decimals", [0, 12])
@pytest.mark.parametrize(("d", "shift"), [(1, 0), (1, 1), (1, 9), (3, 0), (3, 1), (3, 9)])
def test_the_two_sided_pvalue_agrees_with_the_interval(d, shift, decimals):
    rng = np.random.default_rng(d)
    x, y = rng.normal(size=(15, d)).round(decimals), rng.normal(shift, size=(11, d)).round(decimals)
    options = {"alternative": "two-sided", "conditioning": "hybrid", "solver": "network"}
    result = wasserstein_2samp(x, y, **options)
    for alpha in np.geomspace(1e-10, 0.99001, 12):
        low, high = result.conf_int(alpha)
        assert (result.pvalue < alpha) == (not low <= 0 <= high)
        for end in (low, high):
            at_end = wasserstein_2samp(x, y, null_value=end, **options)
            assert at_end.pvalue == pytest.approx(alpha, rel=1e-6)


@pytest.mark.parametrize("frame", [IRIS, WINE], ids=["iris", "wine"])
def test_seeds_move_the_ends_by_under_three_percent(frame):
    group = frame.columns[0]
    ends = np.array([wasserstein_test(frame, group=group, rng=rng).conf_int() for rng in range(6)])
    assert np.ptp(ends, axis=0).max() < 0.03 * np.diff(ends).min()


def test_ties_go_the_way_of_the_means_and_leave_the_distance_alone():
    rng = np.random.default_rng(0)
    x, y = (rng.poisson(3, (60, 2)) * (rng.random((60, 2)) < p) for p in ([0.1, 0.5], [0.5, 0.1]))
    result = wasserstein_2samp(x, y)
    assert result.statistic == pytest.approx(oracle.distance(x, y))
    assert (result.direction[0].sum(axis=0) * [-1, 1] > 0.8).all()
    assert result.notes == ()


@pytest.mark.parametrize("features", ["sepal_width", "sepal_width + sepal_length"])
def test_a_saved_result_still_finds_its_truncation(features):
    result = wasserstein_test(f"{features} ~ species", IRIS)
    saved = pickle.loads(pickle.dumps(result))
    assert saved.truncation == result.truncation
    assert 0 < room(saved) < 4
    assert all(saved.plot(kind).has_data() for kind in ("interval", "coupling", "density"))
    plt.close("all")


def test_a_feature_without_noise_counts_in_full():
    x, y = np.random.default_rng(0).normal(size=(2, 9, 1))
    alone = wasserstein_2samp(x, y)
    result = wasserstein_2samp(np.c_[x, [0] * 9], np.c_[y, [5] * 9])
    assert result.conf_int() == pytest.approx(np.add(alone.conf_int(), 5))
    assert "free of noise" in result.notes[0]


def test_a_tiny_group_beside_a_large_one_keeps_the_level_that_welchs_test_loses():
    values = np.random.default_rng(0).normal(size=(33, 10_000))
    frame = pd.DataFrame(values).assign(g=np.arange(33) < 3)
    ours = wasserstein_table(frame, group="g", each_feature=True)["pvalue"]
    welch = stats.ttest_ind(values[:3], values[3:], equal_var=False)
    assert consistent(ours <= 0.05, most=0.05)
    assert not consistent(welch.pvalue <= 0.05, most=0.06)
    x, y = values[:3, 0] + 0.5, np.append(values[3:, 0], -values[3:, 0])  # no skew, so no guard
    first, score = wasserstein_2samp(x, y), stats.ttest_ind(x, y, equal_var=False).statistic
    assert first.pvalue == pytest.approx(2 * stats.t.sf(abs(score), 2))
    assert "only 3 rows" in " ".join(str(first.summary()).split())


def test_its_options():
    x, y = AWKWARD["ratings"]
    assert "dithers nothing" in wasserstein_2samp(x, y, resolution=1).notes[0]
    for noise in ({"sigma": 1}, {"noise_data": [1, 2, 4]}):
        expected = wasserstein_2samp(x, y, conditioning="direction", **noise)
        assert figures(wasserstein_2samp(x, y, **noise)) == figures(expected)
        with pytest.raises(InputError, match="share one mean"):
            wasserstein_2samp(x, y, conditioning="hybrid", **noise)


@pytest.mark.parametrize("sizes", [(12, 12), (15, 9)])
@pytest.mark.parametrize("metric", ["cityblock", "sqeuclidean"])
def test_a_screen_has_the_bits_of_its_single_calls(sizes, metric):
    rng, labels = np.random.default_rng(0), np.repeat(["p", "q"], sizes)
    values = rng.normal(size=(24, 128)) + np.outer(labels == "q", np.linspace(-6, 6, 128))
    values[:, ::3], values[:, 1::3] = values[:, ::3].round(), np.exp(values[:, 1::3])
    values[0, 5], values[:, 7] = math.nan, np.arange(24) % 3
    frame = pd.DataFrame(values).assign(g=labels)
    table = wasserstein_table(frame, group="g", each_feature=True, metric=metric)
    for feature, row in table.drop(columns="pvalue_adj").iterrows():
        single = wasserstein_test(frame, group="g", features=feature, metric=metric)
        assert row.to_dict() == single.to_series().to_dict()


@pytest.mark.parametrize(
    ("design", "trials"),
    [
        pytest.param(designs.shifted(3, 3, 1, 0.0), 1000, id="three rows"),
        pytest.param(designs.shifted(20, 5, 1, 0.0, sd_y=3.0), 1000, id="unequal"),
        pytest.param(designs.shifted(8, 6, 10, 0.0, correlation=0.8), 200, id="correlated"),
        pytest.param(designs.halves("wine", 3), 150, id="halves"),
    ],
)
def test_a_true_null_keeps_its_level(design, trials):
    assert consistent(simulate(design, trials).rejected, most=0.06)


@pytest.mark.parametrize(
    "design",
    [
        pytest.param(designs.exponential(300, 1, 2), id="exponential"),
        pytest.param(designs.counts(50, 0.5, 1.5), id="counts"),
        pytest.param(designs.shifted(20, 20, 1, 2.0), id="near the switch"),
    ],
)
def test_it_covers(design):
    assert consistent(simulate(design, 800).covered, least=0.93)


def test_no_seed_changes_how_ties_are_broken():
    x, y = np.random.default_rng(0).integers(0, 5, (2, 20, 3))
    assert len({wasserstein_2samp(x, y, rng=rng).conf_int() for rng in (None, *range(5))}) == 1
