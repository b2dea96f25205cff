"""A reconstruction, for one feature, of the asymptotic test that the paper takes as its rival.

Imaizumi, Ota and Hamaguchi (arXiv:1910.07773) approximate the law of sqrt(n) W(P_n, P) by a
multiplier bootstrap over the 1-Lipschitz functions f, with standard normal xi:

    Z = sup_f n^(-1/2) sum_i xi_i (f(x_i) - mean f(x)).

With q_x and q_y the quantile functions of Z for the two samples, the test rejects P = Q when

    sqrt(nm / (n + m)) W  >  min over 0 < r < 1 of
        sqrt(m / (n + m)) q_x(1 - r alpha) + sqrt(n / (n + m)) q_y(1 - (1 - r) alpha).

This is not their program. They search for f with a neural network, where one feature allows the
exact supremum, and the rule above follows a third party's implementation of their algorithm. It is
a baseline for one study, and no part of the package.
"""

import math

import numpy as np
from scipy import stats


def suprema(sample, multipliers):
    """Z for each row of `multipliers`, which has a column for each value of `sample`."""
    order = np.argsort(sample)
    centred = multipliers[:, order] - multipliers.mean(axis=1, keepdims=True)
    # Summing by parts, the best f has slope 1 or -1 in each gap, against the partial sum's sign.
    return np.abs(centred.cumsum(axis=1)[:, :-1]) @ np.diff(sample[order]) / math.sqrt(len(sample))


def pvalue(x, y, rng, draws=999):
    """The least alpha at which the test rejects, for two vectors."""
    n, m = len(x), len(y)
    statistic = math.sqrt(n * m / (n + m)) * stats.wasserstein_distance(x, y)
    of_x = math.sqrt(m / (n + m)) * np.sort(suprema(x, rng.standard_normal((draws, n))))
    of_y = math.sqrt(n / (n + m)) * np.sort(suprema(y, rng.standard_normal((draws, m))))
    # Each of x's quantiles leaves the rest of the statistic to y, and alpha is the two tails' sum.
    beyond_x = np.arange(draws)[::-1]
    beyond_y = draws - np.searchsorted(of_y, statistic - of_x)
    return float((beyond_x + beyond_y).min() / draws)
