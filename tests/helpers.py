"""Small conveniences that several test files share."""

import tracemalloc

import numpy as np

from selinf_ot import wasserstein_2samp


def figures(result):
    """The numbers that a user would report."""
    return (result.distance, result.statistic, result.stderr, result.pvalue, *result.conf_int())


def arrays(frame, features=("a", "b")):
    """The two groups of the `frame` fixture."""
    return [frame.loc[frame["g"] == level, list(features)].to_numpy() for level in "pq"]


def reach(statistic, stderr, lower, upper, horizon):
    """Standard errors from the statistic to each end of a truncation, at most `horizon`."""
    return np.minimum([(statistic - lower) / stderr, (upper - statistic) / stderr], horizon)


def population(x, y, **options):
    return wasserstein_2samp(x, y, method="population", **{"n_resamples": 999, **options})


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
