"""Results that were saved in each format open whole."""

import itertools
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import ot
import pytest
from scipy import stats

from tests import oracle

# Version 0.1.0 wrote `wasserstein_2samp(X, Y, method=method)` for each method, with the first
# one's interval and naive result. Never write it again: it stands for files that users have kept.
SAVED = Path(__file__).parents[1] / "data" / "format-1.pickle"
X, Y = [1.13, 0.27, 2.41, 1.78], [1001.52, 1000.09, 1002.86]


@pytest.fixture
def saved():
    return pickle.loads(SAVED.read_bytes())


def test_the_figures_are_those_of_the_data(saved):
    welch = stats.ttest_ind(Y, X, equal_var=False, alternative="greater")
    interval = stats.ttest_ind(Y, X, equal_var=False).confidence_interval()
    for ends in (saved["conditional"].conf_int(), saved["interval"], saved["naive"].conf_int()):
        assert ends == pytest.approx(interval, abs=1e-6)
    assert saved["naive"].pvalue == pytest.approx(welch.pvalue, abs=0, rel=1e-9)
    assert saved["randomized"].statistic == pytest.approx(np.mean(Y) - np.mean(X))
    assert saved["permutation"].pvalue == pytest.approx(1 / 35)


@pytest.mark.parametrize("method", ["conditional", "randomized", "permutation"])
def test_a_saved_result_can_be_shown(saved, method):
    result = saved[method]
    assert (result.method, result.nobs) == (method, (4, 3))
    distance = stats.wasserstein_distance(X, Y)
    assert result.to_series()["distance"] == pytest.approx(distance)
    assert (result.plan.toarray() * abs(np.subtract.outer(X, Y))).sum() == pytest.approx(distance)
    assert "x (n = 4) vs y (n = 3)" in str(result.summary())
    assert result.plot().has_data()
    plt.close("all")


# Version 0.2.0 wrote `wasserstein_2samp(A, B, **options)` for each of `FORMAT_2_CALLS`, before
# anything had asked for a truncation. Never write it again either.
SAVED_2 = SAVED.with_name("format-2.pickle")
A = np.array([[1, 2], [2, 2], [2, 5], [3, 1], [4, 4], [5, 3], [3, 3], [1, 4]])
B = np.array([[2, 3], [4, 2], [5, 5], [3, 4], [6, 1], [4, 4], [2, 6], [5, 3]])
WEIGHTS = np.arange(1.0, 9.0)
FORMAT_2_CALLS = {
    "hybrid": {},
    "population": {"method": "population", "n_resamples": 199, "weights": (WEIGHTS, WEIGHTS[::-1])},
    "permutation": {"method": "permutation", "paired": True},
}


@pytest.fixture
def saved_2():
    return pickle.loads(SAVED_2.read_bytes())


@pytest.mark.parametrize("name", FORMAT_2_CALLS)
def test_format_2_can_be_shown(saved_2, name):
    result = saved_2[name]
    weights = FORMAT_2_CALLS[name].get("weights", ())
    distance = (
        ot.emd2(*(w / w.sum() for w in weights), oracle.cost_matrix(A, B, "cityblock"))
        if weights
        else oracle.distance(A, B)
    )
    assert result.distance == pytest.approx(distance)
    assert (result.plan.toarray() * oracle.cost_matrix(A, B, "cityblock")).sum() == pytest.approx(
        distance
    )
    assert "x (n = 8) vs y (n = 8)" in str(result.summary())
    assert result.plot().has_data()
    plt.close("all")


@pytest.mark.parametrize(
    ("name", "figures"), [("hybrid", (0.2661, -1.062, 3.612)), ("population", (0.994, 0, 3.776))]
)
def test_format_2_gives_the_figures_that_were_printed_before_saving(saved_2, name, figures):
    assert (saved_2[name].pvalue, *saved_2[name].conf_int()) == pytest.approx(figures, abs=5e-4)


def test_a_saved_hybrid_still_finds_its_truncation(saved_2):
    result = saved_2["hybrid"]
    lower, upper = result.truncation
    assert 0 <= min(result.statistic - lower, upper - result.statistic) < 4 * result.stderr
    assert result.conf_int().high == pytest.approx(result.naive.conf_int().high)
    assert result.conf_int(result.pvalue).low == pytest.approx(0, abs=1e-9)


def test_saved_resamples_give_any_level(saved_2):
    population, permutation = saved_2["population"], saved_2["permutation"]
    assert population.conf_int(0.2).high < population.conf_int(0.05).high
    swaps = np.array(list(itertools.product([True, False], repeat=len(A))))[:, :, None]
    null = [oracle.distance(np.where(swap, A, B), np.where(swap, B, A)) for swap in swaps]
    assert np.sort(permutation.null_distribution) == pytest.approx(np.sort(null))


def test_stored_results_tell_their_features_apart(saved, saved_2):
    assert saved["conditional"].by_feature()["pvalue"][0] == pytest.approx(1 / 35)
    for name, result in saved_2.items():
        weights = FORMAT_2_CALLS[name].get("weights", ())
        table = result.by_feature()
        expected = [
            stats.wasserstein_distance(a, b, *weights) for a, b in zip(A.T, B.T, strict=True)
        ]
        assert table["distance"].tolist() == pytest.approx(expected)
        # Format 2 did not keep the pairs, and a test without them would be wrong.
        assert table["pvalue"].isna().all() == (name == "permutation")
        assert table["note"].str.contains("without its clusters").all() == (name == "permutation")
        assert result.plot("shift").has_data()
        assert result.plot("features").has_data()
    plt.close("all")


# Version 0.3.0 wrote `wasserstein_2samp(A, B, **options)` for each of these, with what `shown`
# gave for it then. Never write it again either.
SAVED_3 = SAVED.with_name("format-3.pickle")
FORMAT_3_CALLS = {
    "default": {},
    "known": {"sigma": 0.5},
    "randomized": {"method": "randomized", "n_draws": 4},
    "population": {"method": "population", "n_resamples": 99, "paired": True},
    "permutation": {"method": "permutation", "paired": True},
}


def shown(result):
    return result.summary_frame(0.1).to_numpy().tolist()


@pytest.mark.parametrize("name", FORMAT_3_CALLS)
def test_format_3_opens_whole(name):
    result, figures = pickle.loads(SAVED_3.read_bytes())[name]
    np.testing.assert_allclose(shown(result), figures, rtol=1e-6)
    assert result.distance == pytest.approx(oracle.distance(A, B))
    assert ("8 pairs" in str(result.summary())) == ("paired" in FORMAT_3_CALLS[name])
    assert result.by_feature()["pvalue"].between(0, 1).all()
    assert result.plot().has_data()
    plt.close("all")


@pytest.mark.parametrize("design", ["independent", "paired"])
def test_a_sliced_result_opens_whole(design):
    # The sliced method's first results, for A against B + 3. Never write them again.
    saved = pickle.loads(SAVED.with_name("format-3-sliced.pickle").read_bytes())[design]
    row = saved["result"].to_series()
    assert {name: row[name] for name in saved["row"]} == pytest.approx(saved["row"], rel=1e-6)
    assert "rank by" in str(saved["result"].summary())


def test_format_2_gets_its_counts_back():
    # Version 0.2.0 wrote the population method's result for these two histograms.
    result = pickle.loads(SAVED.with_name("format-2-counts.pickle").read_bytes())
    x, y = (np.repeat([1, 2, 3, 4, 5], c) for c in ([9, 14, 30, 25, 12], [4, 10, 22, 35, 29]))
    row = result.by_feature().iloc[0]
    assert (row["n1"], row["n2"]) == (90, 100)
    assert row["distance"] == pytest.approx(stats.wasserstein_distance(x, y))
    assert row["effect_size"] == pytest.approx(
        -stats.ttest_ind(x, y).statistic * np.sqrt(1 / 90 + 1 / 100)
    )
