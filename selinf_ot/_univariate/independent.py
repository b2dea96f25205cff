"""Inference for independent rows: the permutation test, and Welch's bounds on the potential."""

import numpy as np

from selinf_ot._typing import Floats
from selinf_ot._univariate.bounds import Bound, Evidence, welch_df
from selinf_ot._univariate.curves import Moments
from selinf_ot._univariate.threshold import ScoreErrors, widened

_BORROWED = 3  # rows
_ROUNDING = 1e-12


def independent_evidence(
    found: Moments, sizes: Floats, pvalues: Floats, threshold: ScoreErrors | None
) -> Evidence:
    """A group of one row has a p-value, but no bounds."""
    sizes = np.where(sizes > 1, sizes, np.nan)
    plain, _ = _welch(found.variance, sizes, found.distance)
    stderr, df = _welch(found.potential_variance, sizes, found.distance)
    thirds = found.potential_third / sizes**2
    skewness = np.nan_to_num((thirds[0] - thirds[1]) / stderr**3)
    stderr = np.where(np.isnan(stderr), plain, stderr)
    lower = Bound(found.distance - found.bias, stderr, df, 0.5, skewness=-skewness)
    upper = [
        Bound(found.distance, stderr, df, 0.5, skewness=skewness),
        Bound(found.distance, plain, df, 0.5, unseen_stderr(found, 1 / sizes)),
    ]
    evidence = Evidence([lower], upper, pvalues)
    if threshold is None:
        return evidence
    skewness = threshold.third / np.maximum(threshold.stderr, lower.stderr) ** 3
    return evidence._replace(threshold=[widened(lower, threshold.stderr, skewness)])


def unseen_stderr(found: Moments, squares: Floats) -> Floats:
    """The error of the means if each group had at least three rows off a dominant mode.

    A group that happened to miss a rare value shows no sign of it. `squares` is each group's sum
    of squared weights.
    """
    least = _BORROWED * found.excursion * squares
    return np.sqrt((np.maximum(found.variance, least) * squares).sum(axis=0)) * (
        found.excursion > 0
    )


def _welch(variances: Floats, sizes: Floats, distance: Floats) -> tuple[Floats, Floats]:
    """The standard error, or NaN for none, and its df. A small variance borrows from the other."""
    raised = (variances * sizes + _BORROWED * (variances * sizes / (sizes - 1)).max(axis=0)) / (
        sizes - 1 + _BORROWED
    )
    stderr = np.sqrt((raised / sizes).sum(axis=0))
    return np.where(stderr > _ROUNDING * distance, stderr, np.nan), welch_df(
        raised / sizes, sizes - 1
    )
