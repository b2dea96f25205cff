"""Each feature's difference in means, with Welch's standard error and a guard for it.

A small group that happens to miss a long tail gets a wrong mean and a tiny variance together. A
feature is *lopsided* if that can happen: if one group hardly varies, or if

    |g (m - n)| / sqrt(n m N) > 0.1,

with g the skewness of both groups' residuals. Its squared standard error is then raised to the
smaller of Student's pooled one and (delta / z)^2, where z is Wilcoxon's rank statistic. The pooled
one alone would lose nearly all power beside a long tail.
"""

from typing import NamedTuple

import numpy as np

from selinf_ot._methods.unseen import MANY, Unseen, units_off, unseen_in
from selinf_ot._typing import EPS, Bools, Floats

_LOPSIDED = 0.1  # 0.15 holds the 5% level, but not the far tail that a correction reads


class MeanDifference(NamedTuple):
    """The figures for each feature."""

    delta: Floats  # the mean of x less that of y; 0 where that is only rounding error
    variances: tuple[Floats, Floats]  # of one value of x, and of y
    welch: Floats  # the standard error
    se: Floats  # the same, guarded
    df: Floats
    residuals: tuple[Floats, Floats]
    unseen: Unseen


def mean_difference(x: Floats, y: Floats) -> MeanDifference:
    """Compare two arrays that have a row for each feature."""
    n, m = x.shape[1], y.shape[1]
    # Taking off one value first spares the digits that an offset would cost.
    x_middle, y_middle = x[:, n // 2, None], y[:, m // 2, None]
    of_x, of_y = x - x_middle, y - y_middle
    x_mean, y_mean = of_x.sum(axis=1, keepdims=True) / n, of_y.sum(axis=1, keepdims=True) / m
    of_x -= x_mean
    of_y -= y_mean
    squares = (of_x * of_x).sum(axis=1), (of_y * of_y).sum(axis=1)
    variances = squares[0] / (n - 1), squares[1] / (m - 1)
    shares = variances[0] / n, variances[1] / m
    welch = np.sqrt(shares[0] + shares[1])
    delta = ((x_middle - y_middle) + (x_mean - y_mean))[:, 0]
    size = (np.abs(x_middle) + np.abs(y_middle))[:, 0] + np.sqrt(variances[0] + variances[1])
    delta[(np.abs(delta) <= 8 * EPS * size) & (np.abs(delta) <= 1e-4 * welch)] = 0.0
    df = np.full_like(welch, min(n, m) - 1) if has_tiny_group(n, m) else welch_df(*shares, n, m)

    off, se = (units_off(x), units_off(y)), welch.copy()
    if n != m:
        pooled = np.sqrt((squares[0] + squares[1]) / (n + m - 2) * (1 / n + 1 / m))
        raised = np.flatnonzero(pooled > welch)
        thin = np.minimum(*off)[raised] < MANY
        raised = raised[thin | are_lopsided(of_x[raised], of_y[raised])]
        z = _rank_score(x[raised], y[raised])
        with np.errstate(divide="ignore", invalid="ignore"):
            by_ranks = np.where(delta[raised] * z > 0, delta[raised] / z, np.inf)
        se[raised] = np.maximum(welch[raised], np.minimum(pooled[raised], by_ranks))
    unseen = unseen_in((x, y), off, (n, m))
    return MeanDifference(delta, variances, welch, se, df, (of_x, of_y), unseen)


def are_lopsided(of_x: Floats, of_y: Floats) -> Bools:
    """For rows of residuals: whether skew and unequal sizes together distort Welch's test."""
    n, m = of_x.shape[1], of_y.shape[1]
    sd = np.sqrt(((of_x * of_x).sum(axis=1) + (of_y * of_y).sum(axis=1)) / (n + m))
    x, y = (residuals / np.where(sd > 0, sd, 1.0)[:, None] for residuals in (of_x, of_y))
    skewness = ((x * x * x).sum(axis=1) + (y * y * y).sum(axis=1)) / (n + m)
    return is_lopsided(skewness, n, m)


def is_lopsided(skewness: Floats, n: int, m: int, limit: float = _LOPSIDED) -> Bools:
    """The same, from the residuals' skewness."""
    return np.abs(skewness * (m - n)) > limit * (n * m * (n + m)) ** 0.5


def _rank_score(x: Floats, y: Floats) -> Floats:
    """Wilcoxon's statistic over its standard deviation, with ties allowed for."""
    n, total = x.shape[1], x.shape[1] + y.shape[1]
    pooled = np.hstack([x, y])
    order = pooled.argsort(axis=1, kind="stable")  # which merges sorted halves in one pass
    ordered = np.take_along_axis(pooled, order, axis=1)
    is_new = np.ones(pooled.shape, dtype=np.bool_)
    is_new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(is_new)
    runs = np.diff(starts, append=pooled.size)
    ranks = np.repeat(starts % total + (runs - total) / 2, runs).reshape(pooled.shape)
    variance = (ranks * ranks).sum(axis=1) * (n * (total - n) / (total * (total - 1)))
    return (ranks * (order < n)).sum(axis=1) / np.sqrt(variance)


def has_tiny_group(n: int, m: int) -> bool:
    """Whether Welch's degrees of freedom are too many, so that the bound takes the smaller group's.

    A tiny group whose variance comes out too low gets both too small a standard error and the
    larger group's degrees of freedom. At 3 vs 30 rows Welch's test rejects 7% of true nulls.
    """
    return min(n, m) < 5 and max(n, m) > 1.5 * min(n, m)


def welch_df(of_x: Floats, of_y: Floats, n: int, m: int) -> Floats:
    """Welch and Satterthwaite's figure for a sum of two variances; NaN if both are 0."""
    with np.errstate(invalid="ignore"):
        return 1 / ((of_x / (of_x + of_y)) ** 2 / (n - 1) + (of_y / (of_x + of_y)) ** 2 / (m - 1))
