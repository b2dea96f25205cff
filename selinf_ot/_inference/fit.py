"""What a method hands back, and the plain measurement that the methods start from."""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._inference.pivot import Pivot
from selinf_ot._inputs.samples import POOLED_NOISE_DATA, Samples
from selinf_ot._transport.plan import Plan
from selinf_ot._typing import Floats

_LEAST_VARIANCE = 1e-280  # well clear of the subnormal numbers


class Fit(NamedTuple):
    """A method's findings, for samples in canonical order."""

    plan: Plan  # of the data as given
    pvalue: float
    notes: tuple[str, ...]
    pivot: Pivot | None = None
    naive: Pivot | None = None
    direction: Floats | None = None  # the rows of x, then those of y
    contributions: Floats | None = None
    dithered: bool = False
    repeats: int = 0  # draws or splits
    enumerated: bool = False


class Spread(NamedTuple):
    """The noise along a direction."""

    x: Floats  # each value's covariance with the statistic
    y: Floats
    variances: tuple[float, float]  # each group's share of the statistic's variance

    @property
    def stderr(self) -> float:
        """The statistic's standard error."""
        return math.sqrt(sum(self.variances))


def spread_along(samples: Samples, direction: Floats) -> Spread:
    """Multiply a direction by the noise covariance."""
    n = len(samples.x.values)
    x, y = samples.x.model.times(direction[:n]), samples.y.model.times(direction[n:])
    variances = max(float(np.vdot(x, direction[:n])), 0), max(float(np.vdot(y, direction[n:])), 0)
    # A singular covariance can cancel the noise, and leave only its rounding error.
    uncorrelated = sum(
        float((part * part * group.model.variances()).sum())
        for part, group in ((direction[:n], samples.x), (direction[n:], samples.y))
    )
    if 0 < uncorrelated < _LEAST_VARIANCE:
        raise InputError(
            "The noise is too small to compute with, as its variance would lose its digits. "
            "Multiply the data by a constant."
        )
    if not sum(variances) > 1e-13 * uncorrelated:
        raise InputError(
            "The noise model leaves the statistic with no noise at all, as when features add "
            "up to a constant. Leave out a redundant feature, or give `sigma`."
        )
    return Spread(x, y, variances)


def degrees_of_freedom(samples: Samples, variances: tuple[float, float]) -> float:
    """Welch and Satterthwaite's figure for the sum of the two groups' variances."""
    df_x, df_y = samples.x.model.df, samples.y.model.df
    if df_x == math.inf or samples.noise_source == POOLED_NOISE_DATA:
        return float(df_x)
    share = variances[0] / sum(variances)
    return 1 / (share**2 / df_x + (1 - share) ** 2 / df_y)


def absolute_gaps(plan: Plan, x: Floats, y: Floats) -> Floats:
    """The plan's direction times the data, by feature. No offset can cost it digits."""
    gaps = np.abs(x.take(plan.rows, axis=0) - y.take(plan.cols, axis=0))
    return np.asarray((plan.flow / (len(x) * len(y))) @ gaps)
