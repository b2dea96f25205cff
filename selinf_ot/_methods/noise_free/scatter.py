"""An upper bound from the mean squared gap between all pairs of rows.

Let D be that mean for the noise-free values. Matching every row with every other is a plan, so the
noise-free distance is at most sqrt(d D). That is sharp where each group's rows share one mean. The
same mean Q for the data is a Gaussian quadratic form, whose lower tail bounds D from above.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._model.samples import Samples

# Chernoff's bound holds at every tilt, so any grid is valid. A finer or wider one gains little.
_TILTS = np.geomspace(1e-6, 1e6, 241)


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
            noise=float(sum(group.model.variances().mean(axis=0).sum() for group in groups)),
            # Gershgorin's bound on each group's covariance.
            eigenvalue=float(sum(g.model.absolute_sums().max() / len(g.values) for g in groups)),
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
