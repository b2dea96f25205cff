"""What a result says when its data do not suit its method."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from selinf_ot import InputError, SelinfWarning, wasserstein_2samp, wasserstein_table

RATINGS = [np.repeat(range(1, 6), counts) for counts in ([9, 14, 20, 6, 3], [2, 5, 11, 19, 13])]
QUESTION = "These rows, or their populations?"


def notes(*samples, **options):
    return " ".join(wasserstein_2samp(*samples, **options).notes)


def test_a_pvalue_that_the_dither_decides_is_flagged():
    assert (
        'another seed can give a very different p-value and interval. Use conditioning="hybrid"'
        in notes(*RATINGS, conditioning="direction")
    )
    assert 'Use method="noise_free"' in notes(*RATINGS, sigma=1)
    assert 'Use method="randomized"' in notes(*RATINGS, sigma=1, metric="sqeuclidean")
    assert "another seed" not in notes(*RATINGS)


def test_the_randomized_method_flags_skew_and_heavy_tails():
    rng, options = np.random.default_rng(0), {"method": "randomized", "n_draws": 2}
    assert "strongly skewed" in notes(*rng.lognormal(size=(2, 300)), **options)
    half = rng.standard_t(2, size=(2, 150))
    assert "heavy-tailed" in notes(*np.hstack([half, -half]), **options)
    noted = sum(bool(notes(*rng.normal(size=(2, 40)), **options)) for _ in range(300))
    assert noted <= stats.binom.isf(0.001, 300, 0.005)


@pytest.mark.parametrize("options", [{}, {"sigma": 1}, {"method": "population"}], ids=str)
def test_a_sample_given_twice_is_flagged(options):
    x = np.random.default_rng(0).normal(size=25)
    assert "not independent samples" in notes(x, x[::-1], **options)
    assert "not independent samples" not in notes(x, x + 1, **options)


@pytest.mark.parametrize("options", [{}, {"method": "population"}], ids=str)
def test_equal_counts_of_a_few_values_are_no_copy(options):
    events = [1] * 5 + [0] * 95
    assert "copy" not in notes(events, events, **options)
    assert "copy" not in notes([0, 1], [0, 1], freq_weights=([95, 5], [95, 5]), **options)


def test_weights_that_look_like_counts_are_asked_about():
    stars, counts = range(1, 6), np.array([[9, 10, 11, 10, 10], [8, 9, 11, 11, 11]]) * 100
    options = {"method": "population", "n_resamples": 99}
    with pytest.warns(SelinfWarning, match="give them as `freq_weights`"):
        assert "freq_weights" in notes(stars, stars, weights=tuple(counts), **options)
    with pytest.raises(InputError, match=r"give them as `freq_weights`.*only 2 rows"):
        notes([0, 1], [0, 1], weights=([950, 50], [900, 100]), **options)
    assert "freq_weights" not in notes(stars, stars, weights=tuple(counts / 7), **options)
    x, y = np.random.default_rng(0).normal(size=(2, 200))
    assert "freq_weights" not in notes(x, y, weights=[range(900, 1100)] * 2, **options)


@pytest.mark.parametrize(
    "options",
    [{}, {"conditioning": "coupling"}, {"method": "randomized"}, {"method": "noise_free"}],
    ids=str,
)
@pytest.mark.parametrize(
    "noise", [{"sigma": 1}, {"cov": 1}, {"noise_data": np.linspace(-1.7, 1.7, 50)}], ids=list
)
def test_rows_that_vary_far_beyond_their_noise_are_asked_about(options, noise):
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    result = wasserstein_2samp(x, 4 * y, **options, **noise)
    assert result.summary().as_text().splitlines()[2].startswith(QUESTION)
    assert QUESTION not in notes(x, y + 50, **options, **noise)


def test_the_question_needs_given_noise_and_a_spread_that_is_large_and_no_chance():
    x, y = np.random.default_rng(0).normal(size=(2, 500))
    assert QUESTION not in notes(x, 40 * y, conditioning="direction")
    assert QUESTION not in notes(x, 1.5 * y, sigma=1)
    assert QUESTION not in notes([0, 3.5], [9.1], sigma=1)  # a ratio of 6, with a chance of 1%
    assert QUESTION not in notes(x, y, noise_data=[0, 0.5])
    # One imprecise row neither hides the others' spread, nor counts as spread itself.
    errors = np.append(np.ones(499), 1000)
    assert QUESTION in notes(x * errors, 3 * y, sigma=errors)
    assert QUESTION not in notes(x * errors, y * errors, sigma=errors)


def test_a_table_warns_once_of_the_question_and_once_of_the_seed():
    rng = np.random.default_rng(0)
    rounded = np.rint(rng.normal(scale=5, size=(3, 40)))
    ages = np.concatenate([*rounded, rng.normal(100, size=40), rng.normal(200, size=40)])
    data = pd.DataFrame({"age": ages, "sample": np.repeat(list("abcde"), 40)})
    with pytest.warns(SelinfWarning) as caught:
        wasserstein_table("age ~ sample", data, sigma=1)
    question, seed = (str(warning.message) for warning in caught)
    assert question.startswith(f"In 9 of 10 comparisons: {QUESTION}")
    assert seed.startswith("In 3 of 10 comparisons: The dither decides")
