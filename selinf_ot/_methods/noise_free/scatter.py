"""An upper bound from the mean squared gap between all pairs of rows.

Let D be that mean for the noise-free values. Matching every row with every other is a plan, so the
noise-free distance is at most sqrt(d D). That is sharp where each group's rows share one mean. The
same mean Q for the data is a Gaussian quadratic form, whose lower tail bounds D from above.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._model.notes import Note
from selinf_ot._model.samples import KNOWN, Group, Samples

# Chernoff's bound holds at every tilt, so any grid is valid. A finer or wider one gains little.
_TILTS = np.geomspace(1e-6, 1e6, 241)
_OVERSTATED_CHANCE = 1e-3  # how often, at most, a group's right errors are called overstated

OVERSTATED = Note(
    "The rows of a group agree better than their errors allow, so the errors may be overstated. "
    "The upper end therefore makes no use of how little the rows vary."
)


class Scatter(NamedTuple):
    """The two parts of Q, and what the noise can add to it."""

    between: float  # the squared distance between the groups' means
    within: float  # the variances of both groups' features, added up
    noise: float  # the expectation of Q less D
    eigenvalue: float  # at least the largest of those that weight the form's chi-squared terms
    features: int

    @classmethod
    def of(cls, samples: Samples) -> "Scatter":
        """From samples with a noise model."""
        centre = samples.x.values[len(samples.x.values) // 2]
        x = samples.x.values - centre
        y = samples.y.values - centre
        groups = samples.x, samples.y
        return cls(
            between=float(np.square(x.mean(axis=0) - y.mean(axis=0)).sum()),
            within=float(x.var(axis=0).sum() + y.var(axis=0).sum()),
            noise=sum(map(_noise_variance, groups)),
            eigenvalue=sum(map(_eigenvalue, groups)),
            features=len(samples.features),
        )

    def upper_end(self, level: float, least_ratio: float, most_ratio: float) -> float:
        """A bound on the noise-free distance that fails with probability at most `level`.

        The errors' true standard deviations are between the two ratios times those given.
        """
        noise = self.noise * least_ratio * least_ratio
        eigenvalue = self.eigenvalue * most_ratio * most_ratio
        # Rows that scatter less than their noise should are no reason for a shorter interval.
        observed = self.between + max(self.within, self.noise)
        # With probability 1 - level, for every tilt u > 0,
        #     D u / (1 + u) <= u Q - noise log(1 + u) - 2 eigenvalue log(level).
        limits = _TILTS * observed - noise * np.log1p(_TILTS) - 2 * eigenvalue * math.log(level)
        with np.errstate(over="ignore"):  # an infinite bound is still one
            squared_gap = float((limits * (1 + 1 / _TILTS)).min())
        return math.sqrt(self.features * squared_gap)


def errors_look_overstated(samples: Samples) -> bool:
    """Whether a group varies clearly less than its known noise alone would make it.

    The bound would then take real differences between rows for noise, and be too low.
    """
    if samples.noise_source != KNOWN:  # the bound allows for the error of an estimate
        return False
    for group in (samples.x, samples.y):
        noise = _noise_variance(group)
        eigenvalue = _eigenvalue(group)
        # Centring takes out up to one eigenvalue for each feature. The rest is Laurent and
        # Massart's bound on the lower tail of a weighted sum of chi-squared variables.
        shortfall = len(samples.features) * eigenvalue
        shortfall += 2 * math.sqrt(-eigenvalue * math.log(_OVERSTATED_CHANCE)) * math.sqrt(noise)
        if (group.values - group.values[0]).var(axis=0).sum() < noise - shortfall:
            return True
    return False


def _noise_variance(group: Group) -> float:
    """The mean over the rows, added up over the features."""
    return float(group.model.variances().mean(axis=0).sum())


def _eigenvalue(group: Group) -> float:
    """Gershgorin's bound on the largest one of the errors' covariance, divided by the rows."""
    return float(group.model.absolute_sums().max()) / len(group.values)
