"""What people would do without this package, by SciPy, on the same draws."""

import warnings

import numpy as np
from scipy import optimize, spatial, stats

from tests.studies.calibration.trials import RESAMPLES, Outcomes, draws

_MATCHED_RESAMPLES = 99  # with several features, where each one costs a solve


def welch(design, trials, seed):
    """Two-sided t-tests, Bonferroni-corrected, and the interval for the first feature's means."""
    taken = list(draws(design, trials, seed))
    x, y = (np.atleast_3d([draw[side] for draw in taken]) for side in (0, 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about a feature that does not vary
        test = stats.ttest_ind(x, y, axis=1, equal_var=False)
        low, high = test.confidence_interval()
    pvalue = np.minimum(1, x.shape[2] * np.nanmin(test.pvalue, axis=1))
    difference = np.ravel(taken[0].mean_x - taken[0].mean_y)[0]
    return Outcomes(low[:, 0], high[:, 0], pvalue, difference)


def bootstrap(design, trials, seed, metric="cityblock"):
    """The percentile interval for the distance, for groups of one size. It gives no p-value."""
    rng, rows = np.random.default_rng([seed, 1]), []
    for draw in draws(design, trials, seed):
        if draw.x.size == len(draw.x):
            data, count = (draw.x.ravel(), draw.y.ravel()), RESAMPLES
            statistic = _sorted_distance
        else:
            data, count = [np.arange(len(draw.x))] * 2, _MATCHED_RESAMPLES
            statistic = _matched_distance(spatial.distance.cdist(draw.x, draw.y, metric))
        result = stats.bootstrap(
            data, statistic, n_resamples=count, method="percentile", random_state=rng
        )
        rows.append((*result.confidence_interval, np.nan, draw.distance))
    return Outcomes(*np.transpose(rows))


def _sorted_distance(x, y, axis):
    return np.abs(np.sort(x, axis) - np.sort(y, axis)).mean(axis)


def _matched_distance(costs):
    def distance(rows, columns):
        chosen = costs[rows][:, columns]
        return chosen[optimize.linear_sum_assignment(chosen)].mean()

    return distance
