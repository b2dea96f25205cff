"""The test of W <= e sd, in which the pooled standard deviation is an estimate too.

To first order, a bound's estimate less e sd is a difference of the means of two scores: the
bound's own potential, less or plus e w (value - mean)^2 / (2 sd) in the first or second group,
which has the share w of the rows. With long tails that second term has the larger error.
"""

from typing import NamedTuple

import numpy as np

from selinf_ot._typing import Bools, Floats
from selinf_ot._univariate.bounds import Bound
from selinf_ot._univariate.curves import Curves, Moments

_LARGE = 0.5  # a smaller threshold held its level on lognormal data
_SKEWED = 1.5


def threshold_scores(curves: Curves, sizes: Floats, ratio: Floats) -> Floats:
    """The second term at each value, with a row for each group. `ratio` is e / sd."""
    factors = np.nan_to_num(ratio, posinf=0) * sizes / sizes.sum(axis=0) * [[-0.5], [0.5]]
    residuals = curves.centred(curves.values[: curves.starts[-1]])
    return curves.at_values(factors) * residuals * residuals


class ScoreErrors(NamedTuple):
    """The sampling error of a difference of mean scores, between independent rows."""

    stderr: Floats
    third: Floats  # its third cumulant, with the sign that widens a lower bound


def score_errors(curves: Curves, scores: Floats) -> ScoreErrors:
    """From a row of scores for each group."""
    sizes = np.where(curves.totals > 1, curves.totals, np.nan).T
    residuals = curves.centred(scores)
    squares = residuals * residuals
    stderr = np.sqrt((curves.means(squares) / (sizes - 1)).sum(axis=0))
    thirds = curves.means(squares * residuals) / sizes**2
    return ScoreErrors(stderr, thirds[1] - thirds[0])


def widened(bound: Bound, stderr: Floats, skewness: Floats | float = 0.0) -> Bound:
    """The bound with the error of its scores, where that is the larger."""
    return bound._replace(
        stderr=np.maximum(bound.stderr, np.nan_to_num(stderr)),
        skewness=np.fmax(bound.skewness, skewness),
    )


def doubtful_sd(found: Moments, min_effect: float) -> Bools:
    """Whether a sample may have missed values so large that no estimated error allows for them."""
    skewed = (np.abs(found.third) > _SKEWED * found.variance**1.5).any(axis=0)
    return np.asarray(skewed & (min_effect >= _LARGE))
