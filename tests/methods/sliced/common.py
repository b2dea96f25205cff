"""Calls and references that the tests of the sliced distance share."""

import math

import numpy as np
from scipy import stats

from selinf_ot import wasserstein_2samp
from selinf_ot._methods.sliced.directions import draw_directions


def sliced(x, y, **options):
    return wasserstein_2samp(x, y, method="sliced", **{"n_resamples": 199, **options})


def shift_factor(d):
    return math.exp(math.lgamma(d / 2) - math.lgamma((d + 1) / 2)) / math.sqrt(math.pi)


def by_definition(x, y, count, weights=(None, None)):
    """The distance on the default seed's directions, each measured by SciPy."""
    d = x.shape[1]
    delta = np.average(x, 0, weights[0]) - np.average(y, 0, weights[1])
    rests = [
        stats.wasserstein_distance(x @ theta, y @ theta, *weights) - abs(theta @ delta)
        for theta in draw_directions(d, count, None)
    ]
    return shift_factor(d) * np.linalg.norm(delta) + np.mean(rests)


def groups(n, m, d, shift=0.0, seed=0):
    """Skewed rows, of which the second group's are shifted in every feature."""
    x, y = np.split(np.random.default_rng(seed).gamma(2.0, size=(n + m, d)), [n])
    return x, y + shift


def too_many(rate, trials):
    """The count that a rate exceeds once in a thousand runs."""
    return stats.binom.isf(0.001, trials, rate) + 1
