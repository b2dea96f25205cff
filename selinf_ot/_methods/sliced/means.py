"""A lower bound on the sliced distance from the difference in means, delta.

The distance is at least c |delta|, and equals it for a shift. Let V be the covariance of the
estimate of delta, and u its direction. The squared length of the estimate, less tr V, is unbiased
for t^2 = |delta|^2. It is a quadratic form, whose second and third cumulants are

    2 tr V^2 + 4 t^2 u'Vu    and    8 tr V^3 + 24 t^2 u'V^2 u.

Its tail is taken from the chi-square law with the same skewness (Pearson, 1959), as a normal score
(Wilson and Hilferty, 1931). Since V is estimated, that score is read as a t statistic. The bound is
the least t that this test does not reject.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from selinf_ot._methods.sliced.directions import shift_factor
from selinf_ot._typing import Floats
from selinf_ot._univariate.bounds import MEANS_SHARE, Bound

_HALVINGS = 52  # of the range in which the bound lies: as many as a float has digits
_ROUNDING = 1e-12  # a standard error below this share of the estimate is only rounding error


class MeansBound(NamedTuple):
    """The fields after `df` are for V divided by its trace, so they have no units."""

    estimate: float  # c times the length of the difference in means
    scale: float  # c times the root of tr V
    df: float
    trace_square: float  # tr V^2
    trace_cube: float  # tr V^3
    along: float  # u'Vu
    along_square: float  # u'V^2 u

    def times(self, unit: float) -> "MeansBound":
        """The same in other units."""
        return self._replace(estimate=self.estimate * unit, scale=self.scale * unit)

    def at(self, null: float) -> Bound:
        """The t bound that agrees with this test at one value of the distance."""
        score = self._score(null)
        stderr = (self.estimate - null) / score if score > 0 else math.nan
        return Bound(self.estimate, stderr, self.df, MEANS_SHARE)

    def lower_end(self, alpha: float) -> float:
        """The least distance that is not rejected."""
        critical = -special.stdtrit(self.df, MEANS_SHARE * alpha)
        rejected = 0.0
        accepted = self.estimate if self._score(0.0) > critical else 0.0
        for _ in range(_HALVINGS):
            middle = (rejected + accepted) / 2
            if self._score(middle) > critical:
                rejected = middle
            else:
                accepted = middle
        return rejected

    def _score(self, null: float) -> float:
        if null >= self.estimate:
            return 0.0
        square = (null / self.scale) ** 2
        excess = (self.estimate / self.scale) ** 2 - 1 - square
        sd = math.sqrt(2 * self.trace_square + 4 * square * self.along)
        skewness = (8 * self.trace_cube + 24 * square * self.along_square) / sd**3
        # This is 6 (root - 1) / skewness + skewness / 6, in a form that holds as skewness nears 0.
        root = max(1 + skewness * excess / (2 * sd), 0.0) ** (1 / 3)
        return 3 * excess / (sd * (root * root + root + 1)) + skewness / 6


def means_bound(delta: Floats, terms: Floats, least: float, df: float) -> MeansBound | None:
    """None if the means are equal, or show no sampling variation.

    `terms` has a row for each sampling unit, and their cross-product is V. `least` is a floor
    under the standard error along delta, since a small group that misses a long tail gets a wrong
    mean and a small variance together.
    """
    length = float(np.linalg.norm(delta))
    if length == 0:
        return None
    u = delta / length
    shortfall = max(least**2 - float(np.sum((terms @ u) ** 2)), 0.0)
    terms = np.vstack([terms, math.sqrt(shortfall) * u])
    root_trace = float(np.linalg.norm(terms))
    if not root_trace > _ROUNDING * length:
        return None
    terms /= root_trace
    # V has the same traces as the cross-product of the other side, which may be far smaller.
    gram = terms.T @ terms if len(terms) > len(u) else terms @ terms.T
    image = terms.T @ (terms @ u)  # Vu
    c = shift_factor(len(u))
    return MeansBound(
        estimate=c * length,
        scale=c * root_trace,
        df=df,
        trace_square=float(np.vdot(gram, gram)),
        trace_cube=float(np.vdot(gram @ gram, gram)),
        along=float(image @ u),
        along_square=float(image @ image),
    )
