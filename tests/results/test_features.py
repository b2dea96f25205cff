"""`by_feature`, the words for how a feature differs, and the shift function's band."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

from selinf_ot import wasserstein_2samp, wasserstein_screen, wasserstein_test
from selinf_ot._results import features, report
from selinf_ot._univariate.shift import Quantiles, shift_band


@pytest.fixture
def survey():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.lognormal(size=(120, 2)), columns=["b", "a"])
    data = data.assign(g=rng.choice(["q", "p"], 120), w=rng.uniform(1, 3, 120))
    return data.assign(id=rng.integers(0, 25, 120), count=rng.integers(1, 4, 120))


@pytest.mark.parametrize("formula", ["a ~ g", "b + a ~ g"])
@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize(
    "design", [{}, {"weights": "w"}, {"cluster": "id"}, {"weights": "w", "cluster": "id"}]
)
def test_it_is_the_screen_of_the_results_rows(survey, formula, counted, design):
    counts = {"freq_weights": "count"} if counted else {}
    result = wasserstein_test(
        formula, survey, method="population", n_resamples=99, **design, **counts
    )
    rows = survey.loc[survey.index.repeat(survey["count"])] if counted else survey
    expected = wasserstein_screen(formula, rows, alpha=0.1, adjust="holm", **design)
    for each in (result, pickle.loads(pickle.dumps(result))):
        pd.testing.assert_frame_equal(each.by_feature(0.1), expected)


def test_it_follows_the_order_of_the_levels(survey):
    table = wasserstein_test("a ~ g", survey, levels=["q", "p"]).by_feature(adjust=None)
    means = survey.groupby("g")["a"].mean()
    assert table.loc[0, ["group", "versus"]].tolist() == ["q", "p"]
    assert table["mean_diff"][0] == pytest.approx(means["q"] - means["p"])


def test_it_is_computed_only_when_asked_for(survey, monkeypatch):
    calls, screen = [], features.screen_samples
    monkeypatch.setattr(
        features, "screen_samples", lambda *a, **k: calls.append(1) or screen(*a, **k)
    )
    result = wasserstein_test("a + b ~ g", survey)
    summary = result.summary()
    assert all([repr(result), summary.tables, len(result.summary_frame())])
    assert calls == []
    assert all([summary.as_text(), summary.as_html()])
    assert calls == [1]


def test_each_kind_of_difference_is_named():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 600, 5))
    # Two modes, with a normal's mean and mean absolute deviation.
    modes = rng.choice([-0.8, 0.8], 600) + rng.normal(0, 0.1, 600)
    x = np.column_stack([x[:, 0] + 1, x[:, 1] - 1, x[:, 2] * 2, x[:, 3] / 2, modes])
    rows = report.report(wasserstein_2samp(x, y)._record, 0.05).effects
    assert [row[4] for row in sorted(rows[1:])] == [
        "higher",
        "lower",
        "more spread",
        "less spread",
        "shape",
    ]


values = st.lists(st.integers(-20, 20), min_size=2, max_size=30)


@settings(max_examples=50)
@given(values, values)
def test_the_parts_add_up_to_the_distance(x, y):
    row = wasserstein_2samp([*x, 21], y, method="permutation", n_resamples=1).by_feature().iloc[0]
    parts = row[["location", "spread", "shape"]]
    assert parts.min() >= 0
    assert parts.sum() == pytest.approx(stats.wasserstein_distance([*x, 21], y))


@pytest.mark.parametrize(
    ("first", "second", "n", "m"),
    [
        (stats.norm(), stats.norm(), 400, 400),
        (stats.lognorm(1), stats.norm(2, 0.01), 30, 600),
        (stats.poisson(1), stats.poisson(3), 100, 100),
        (stats.bernoulli(0.5), stats.bernoulli(0.02), 40, 200),
    ],
)
def test_the_band_holds_the_whole_true_curve(first, second, n, m):
    rng, edges, trials, misses = np.random.default_rng(0), np.linspace(0, 1, 201), 300, 0
    ends = np.array([edges[:-1] + 1e-9, edges[1:] - 1e-9])
    truth = first.ppf(ends) - second.ppf(ends)
    for _ in range(trials):
        x, y = (
            Quantiles.of(law.rvs(k, random_state=rng) / 1, np.ones(k), k)
            for law, k in ((first, n), (second, m))
        )
        low, high = shift_band(x, y, edges, 0.05)
        misses += ((truth < low) | (truth > high)).any()
    assert misses <= stats.binom.ppf(0.99, trials, 0.05)
    assert np.isfinite(high - low).mean() > 0.35


def test_the_band_is_no_wider_than_kiefers_ellipse_needs():
    n = 40_000
    sample = Quantiles.of(stats.norm.ppf((np.arange(n) + 0.5) / n), np.ones(n), n)
    _, high = shift_band(sample, sample, np.array([0.5, 0.5]), 0.05)
    # The upper 5% point, from Kiefer's series in the zeros of a Bessel function.
    zeros = special.jn_zeros(0, 50)
    point = optimize.brentq(
        lambda c: (
            2 / c**2 * (np.exp(-((zeros / c) ** 2) / 2) / special.j1(zeros) ** 2).sum() - 0.95
        ),
        1,
        3,
    )
    assert high[0] == pytest.approx(point * np.sqrt(2 / n) / stats.norm.pdf(0), rel=0.03)


def test_the_plot_draws_that_band_at_its_own_level():
    x, y = np.random.default_rng(0).normal(size=(2, 200))
    ax = wasserstein_2samp(x, y[:150]).plot("shift", alpha=0.2)
    high, edges, low = ax.patches[1].get_data()
    samples = (Quantiles.of(each, np.ones(len(each)), len(each)) for each in (x, y[:150]))
    np.testing.assert_allclose(
        [low, high], np.clip(shift_band(*samples, edges, 0.2), *ax.get_ylim())
    )
    plt.close("all")
