"""The interval for the noise-free distance at any level, and the p-values that invert it."""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

from scipy import special

from selinf_ot._methods import student
from selinf_ot._methods.noise_free.excess import Excess
from selinf_ot._methods.noise_free.moves import Ends
from selinf_ot._methods.noise_free.scatter import Scatter

# Of the error rate. It lengthens the excess's margin by 2%, and the bound from the scatter, which
# can halve an interval, gains little from more.
_SCATTER_SHARE = 0.1
_LEAST_PVALUE = 1e-300  # a smaller one is reported as 0
_BISECTIONS = 56  # of the logarithm's range, which then leaves a p-value 14 digits


class Bounds(NamedTuple):
    """All that is needed for an interval at any level."""

    statistic: float  # the distance between the data
    df: float  # of the noise; the lesser, if each group has its own estimate
    ends: Ends
    excess: Excess
    scatter: Scatter | None  # None if the errors look overstated

    @property
    def stderr(self) -> float:
        """The interval is no multiple of one."""
        return math.nan

    def interval(self, alpha: float) -> tuple[float, float]:
        """One bound on the excess gives both ends, so they do not split `alpha` between them."""
        return self._lower_end(alpha), self._upper_end(alpha)

    def pvalue(self, null_value: float, alternative: str) -> float:
        """The least level at which the interval lies on the alternative's side of the value."""
        pvalues = []
        if alternative != "less":
            pvalues.append(_least_level(lambda alpha: self._lower_end(alpha) > null_value))
        if alternative != "greater":
            pvalues.append(_least_level(lambda alpha: self._upper_end(alpha) < null_value))
        return min(pvalues)

    def _lower_end(self, alpha: float) -> float:
        lower = max(self.ends.lower - self._missed_error(alpha), self.ends.mean_gap)
        return max(lower - self._margin(alpha), 0.0)

    def _upper_end(self, alpha: float) -> float:
        by_moves = self.ends.upper + self._missed_error(alpha) + self._margin(alpha)
        if self.scatter is None:
            return by_moves
        level = _SCATTER_SHARE * alpha
        by_scatter = self.scatter.upper_end(level, *_sd_ratios(level, self.df))
        # The ends must not cross, even where one of the bounds has failed.
        return max(min(by_moves, by_scatter), self.ends.lower)

    def _margin(self, alpha: float) -> float:
        """The bound on the excess, widened for estimated noise as a t interval is."""
        level = (1 - _SCATTER_SHARE) * alpha
        tail = min(level, 0.5) / 2
        widening = abs(student.quantile(tail, self.df)) / student.quantile(tail, math.inf)
        return self.excess.bound(level) * widening

    def _missed_error(self, alpha: float) -> float:
        """What a low estimate of the noise can leave out of c(t), however many rows there are."""
        _, most = _sd_ratios(alpha, self.df)
        return (most - 1) * self.ends.mean_error


def _sd_ratios(level: float, df: float) -> tuple[float, float]:
    """Two one-sided bounds on a standard deviation over its estimate."""
    if df == math.inf:
        return 1.0, 1.0
    high = 2 * float(special.gammainccinv(df / 2, level))
    low = 2 * float(special.gammaincinv(df / 2, level))
    most = math.sqrt(df / max(low, sys.float_info.min))
    return min(math.sqrt(df / high), 1.0), max(most, 1.0)


def _least_level(rejects: Callable[[float], bool]) -> float:
    """The p-value of a test that rejects at every level above it."""
    if rejects(_LEAST_PVALUE):
        return 0.0
    too_low = math.log(_LEAST_PVALUE)
    enough = 0.0
    for _ in range(_BISECTIONS):
        middle = (too_low + enough) / 2
        if rejects(math.exp(middle)):
            enough = middle
        else:
            too_low = middle
    return math.exp(enough)
