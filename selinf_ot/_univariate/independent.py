"""Bounds for independent rows: Welch's, on the means of the potential."""

from typing import NamedTuple

import numpy as np

from selinf_ot._design.degrees import welch_df
from selinf_ot._design.lopsided import borrowed_variances
from selinf_ot._design.unseen import stderr_of_constants, stderr_with_reserve
from selinf_ot._typing import Floats
from selinf_ot._univariate.bounds import END_SHARE, Bound, Evidence
from selinf_ot._univariate.curves import Moments
from selinf_ot._univariate.events import are_constant, effect_of_events, events_of
from selinf_ot._univariate.threshold import ScoreErrors, widened

_ROUNDING = 1e-12  # of the distance: a smaller standard error is none


class WelchErrors(NamedTuple):
    """The sampling error of a difference of mean scores."""

    stderr: Floats  # NaN if the scores do not vary
    df: Floats
    skewness: Floats


def welch_errors(variances: Floats, thirds: Floats, sizes: Floats, distance: Floats) -> WelchErrors:
    """From the scores' second and third central moments. All but `distance` have a row a group."""
    parts = borrowed_variances(variances, sizes) / sizes
    stderr = np.sqrt(parts[0] + parts[1])
    stderr = np.where(stderr > _ROUNDING * distance, stderr, np.nan)
    cumulants = thirds / (sizes * sizes)
    skewness = np.nan_to_num((cumulants[0] - cumulants[1]) / (stderr * stderr * stderr))
    return WelchErrors(stderr, welch_df(parts, sizes - 1), skewness)


def independent_evidence(
    found: Moments, sizes: Floats, pvalues: Floats, threshold: ScoreErrors | None
) -> Evidence:
    """The bounds, beside the permutation test's p-values. A group of one row has no bounds."""
    distance = found.distance
    sizes = np.where(sizes > 1, sizes, np.nan)
    of_values = welch_errors(found.variance, found.third, sizes, distance).stderr
    of_values = np.where(are_constant(found), stderr_of_constants(distance, sizes), of_values)
    stderr, df, skewness = welch_errors(
        found.potential_variance, found.potential_third, sizes, distance
    )
    stderr = np.where(np.isnan(stderr), of_values, stderr)

    lower = Bound(distance - found.bias, stderr, df, END_SHARE, skewness=-skewness)
    # The potential can be flat where the populations differ, so the values' own error counts too.
    reserve = stderr_with_reserve(found.variance, found.excursion, 1 / sizes)
    upper = [
        Bound(distance, stderr, df, END_SHARE, skewness=skewness),
        Bound(distance, of_values, df, END_SHARE, floor=reserve),
    ]
    # Above, the widening for skewness and the reserve already allow for missed events.
    unseen = events_of(found, sizes).below(effect_of_events(found))
    evidence = Evidence(distance, [lower], upper, pvalues, unseen_below=unseen)
    if threshold is None:
        return evidence
    skewness = threshold.third / np.maximum(threshold.stderr, lower.stderr) ** 3
    return evidence._replace(threshold=[widened(lower, threshold.stderr, skewness)])
