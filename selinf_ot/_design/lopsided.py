"""The rule for lopsided features, and the guards on their standard errors.

A small group that happens to miss a long tail gets a wrong mean and a tiny variance together, so
its own variance misleads just when it matters. Between groups of one size that error cancels. A
feature is *lopsided* if the difference of its means is skewed beyond a limit. For n and m
independent rows whose residuals have the skewness g, the skewness of that difference is

    g (m - n) / sqrt(n m (n + m)).

The pooled rows do show the tail, so every guard takes something from them.
"""

from typing import Any, NamedTuple

import numpy as np

from selinf_ot._design.layout import Design
from selinf_ot._design.residuals import Residuals, cluster_moments, residuals_in
from selinf_ot._design.scores import Scores
from selinf_ot._typing import Bools, Floats

# Skewness s adds about s / 12 to a one-sided rate of 2.5%, and far more in proportion further out.
# The laxer limit serves bounds that have some level to spare, or that never reach the far tail.
# With it, the default made a false Holm discovery in one in six shuffles of real cells.
LAX_LIMIT = 0.15
STRICT_LIMIT = 0.1

# A group's variance is shrunk towards the larger one as if it had this many rows from that group:
# enough to matter in a group of 20, which misses a tail of 15% in 4% of samples, and not in 200.
_BORROWED_ROWS = 3

# The skewness of k normal values has a standard error of about sqrt(6 / k). That of a few clusters
# counts only beyond this many, which 1% of normal features reach.
_CLEAR_SKEWNESS = 2.5

_BALANCED = 1e-9  # an imbalance below this is rounding error


def imbalance_of(n: float, m: float) -> float:
    """What turns the skewness of independent rows into that of the difference of their means."""
    return abs(m - n) / (n * m * (n + m)) ** 0.5


def is_lopsided(second: Any, third: Any, imbalance: float, limit: float) -> Bools:
    """The rule, from the second and third moments of each feature's residuals."""
    return np.abs(third) * imbalance > limit * second**1.5


def lopsided_rows(
    residuals: Floats, copies: Floats | None, imbalance: float, limit: float
) -> Bools:
    """The rule, from the residuals themselves. They have a row for each feature."""
    largest = np.abs(residuals).max(axis=1, keepdims=True)
    scaled = residuals / np.where(largest > 0, largest, 1.0)  # keeps the cubes in range
    shares = 1 / residuals.shape[1] if copies is None else copies / copies.sum()
    squares = shares * scaled * scaled
    second = squares.sum(axis=1)
    third = (squares * scaled).sum(axis=1)
    return is_lopsided(second, third, imbalance, limit)


class Lopsided(NamedTuple):
    """The features that are lopsided under a design, by the pools in which that shows.

    The variance of such a feature may not be below what shuffling those pools gives.
    """

    in_batches: Bools
    in_blocks: Bools
    among_clusters: Bools  # that each lie in one group, and are shuffled whole

    @property
    def anywhere(self) -> Bools:
        return self.in_batches | self.in_blocks | self.among_clusters


def lopsided_under(
    design: Design, scores: Scores, by_moments: Bools, in_batches: Residuals | None
) -> Lopsided:
    """Judge the skewness on what the design leaves, since large effects of its units hide it.

    `by_moments` is the rule on the residuals about the groups' means. `in_batches` are the
    residuals about the batches too, if there are any.
    """
    if in_batches is not None:
        by_moments = by_moments | _is_skewed(in_batches)
    in_blocks = ~by_moments & lopsided_in_blocks(design, scores)
    return Lopsided(by_moments, in_blocks, lopsided_among_clusters(design, scores))


def lopsided_in_blocks(design: Design, scores: Scores) -> Bools:
    """The rule on the residuals about the clusters that span both groups."""
    blocks = design.blocks
    if blocks is None:
        return np.zeros(scores.features, dtype=np.bool_)
    if np.abs(blocks.third_factors) @ blocks.sizes < _BALANCED * design.squares.sum() ** 1.5:
        return np.zeros(scores.features, dtype=np.bool_)
    return _is_skewed(residuals_in(blocks, design, scores))


def lopsided_among_clusters(design: Design, scores: Scores) -> Bools:
    """The rule on the means of clusters that each lie in one group."""
    none = np.zeros(scores.features, dtype=np.bool_)
    if design.cluster_cells is None or design.paired:
        return none
    count = design.units.counts.sum()
    imbalance = imbalance_of(*design.units.effective)
    if imbalance * count**0.5 <= LAX_LIMIT:  # no skewness is as large as the root of the count
        return none
    second, third = cluster_moments(design, scores)
    limit = max(LAX_LIMIT, imbalance * _CLEAR_SKEWNESS * (6 / count) ** 0.5)
    return is_lopsided(second, third, imbalance, limit)


def _is_skewed(residuals: Residuals) -> Bools:
    return is_lopsided(residuals.variance, residuals.third, 1.0, LAX_LIMIT)


def guarded_stderr(x: Floats, y: Floats, delta: Floats, welch: Floats, pooled: Floats) -> Floats:
    """The standard error of lopsided features of independent rows, given as a row for each.

    It is raised from Welch's to the smaller of Student's pooled one and delta / z, where z is
    Wilcoxon's rank statistic. The pooled one alone would lose nearly all power beside a long tail.
    """
    z = _rank_score(x, y)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_ranks = np.where(delta * z > 0, delta / z, np.inf)
    return np.maximum(welch, np.minimum(pooled, by_ranks))


def _rank_score(x: Floats, y: Floats) -> Floats:
    """Wilcoxon's statistic over its standard deviation, with ties allowed for."""
    n = x.shape[1]
    total = n + y.shape[1]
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


def borrowed_variances(variances: Floats, sizes: Floats) -> Floats:
    """Unbiased variances, of which the smaller is raised a little towards the larger.

    This guard is mild, and needs no rule to switch it on. It is for intervals whose test is a
    permutation test, which needs no guard. Both arguments have a row for each group.
    """
    squares = variances * sizes
    larger = (squares / (sizes - 1)).max(axis=0)
    return (squares + _BORROWED_ROWS * larger) / (sizes - 1 + _BORROWED_ROWS)
