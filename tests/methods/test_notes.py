"""What a result says when its data do not suit its method."""

import numpy as np
import pytest
from scipy import stats

from selinf_ot import wasserstein_2samp

RATINGS = [np.repeat(range(1, 6), counts) for counts in ([9, 14, 20, 6, 3], [2, 5, 11, 19, 13])]


def notes(*samples, **options):
    return " ".join(wasserstein_2samp(*samples, **options).notes)


def test_a_pvalue_that_the_dither_decides_is_flagged():
    assert (
        'another seed can give a very different p-value and interval. Use conditioning="hybrid"'
        in notes(*RATINGS, conditioning="direction")
    )
    assert 'Use method="randomized"' in notes(*RATINGS, sigma=1)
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
