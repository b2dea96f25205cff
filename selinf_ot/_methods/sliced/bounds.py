"""The interval for the sliced distance, the p-values that invert it, and the corrected estimate."""

import math
from typing import Any, NamedTuple

from selinf_ot._methods.sliced.errors import Error
from selinf_ot._methods.sliced.means import MeansBound
from selinf_ot._univariate.bounds import DISTANCE_SHARE, Bound, least_pvalue, lower_end

_UPPER_SHARE = 0.5  # of alpha
_USUAL_ALPHA = 0.05  # the corrected estimate lies within this interval, whichever is asked for


class SlicedBounds(NamedTuple):
    """All that is needed for an interval at any level."""

    distance: float  # between the samples
    null_mean: float  # what that averages if the populations are the same
    bias: float  # a bound on how far it overstates the distance between the populations
    error: Error  # of the potential, with the simulation error
    linear_error: Error  # of the potential's linear part, with the margin for missed events
    means: MeansBound | None
    shuffled_pvalue: float | None  # None if the design rules shuffles out

    @property
    def statistic(self) -> float:
        """The corrected estimate. The distance and the floor add nearly in quadrature."""
        excess = max(self.distance - self.null_mean, 0.0)
        corrected = math.sqrt(excess) * math.sqrt(self.distance + self.null_mean)
        return min(max(corrected, self._lower_end(_USUAL_ALPHA)), self.distance)

    @property
    def stderr(self) -> float:
        """The distance's standard error."""
        return max(self.error.stderr, self.error.floor) if self.has_margin else math.nan

    @property
    def df(self) -> float:
        """Its degrees of freedom."""
        return self.error.df

    @property
    def has_margin(self) -> bool:
        """Whether the data show enough sampling variation for an interval."""
        return not math.isnan(self.error.stderr)

    def interval(self, alpha: float) -> tuple[float, float]:
        """The lower end is 0 unless the test of no difference rejects."""
        if not self.has_margin:
            return 0.0, math.inf
        margin = max(float(bound.margin(alpha)) for bound in self._upper())
        return self._lower_end(alpha), self.distance + margin

    def pvalue(self, null_value: float, alternative: str) -> float:
        """The level at which an end passes `null_value`. A one-sided test has half of its alpha."""
        of_zero = self._pvalue_of_zero()
        if null_value == 0:
            return 1.0 if alternative == "less" else of_zero
        if not self.has_margin:
            return 1.0
        by_lower = float(least_pvalue(self._lower(), null_value))
        by_upper = max(float(bound.pvalue(-null_value)) for bound in self._upper())
        if alternative == "two-sided":
            return min(max(by_lower, of_zero), by_upper)
        if alternative == "less":
            return 1.0 if by_upper == 1 else by_upper / 2
        return 1.0 if by_lower == 1 else max(by_lower / 2, of_zero)

    def _pvalue_of_zero(self) -> float:
        if self.shuffled_pvalue is not None:
            return self.shuffled_pvalue
        return float(least_pvalue(self._lower())) if self.has_margin else 1.0

    def _lower_end(self, alpha: float) -> float:
        if not self.has_margin or self._pvalue_of_zero() > alpha:
            return 0.0
        return min(float(lower_end(self._lower(), alpha)), self.distance)

    def _lower(self) -> list[Any]:
        stderr, df, floor, skewness = self.error
        debiased = Bound(self.distance - self.bias, stderr, df, DISTANCE_SHARE, floor, -skewness)
        return [debiased] if self.means is None else [debiased, self.means]

    def _upper(self) -> list[Bound]:
        """As lower bounds on minus the distance. The largest margin counts."""
        return [
            Bound(-self.distance, error.stderr, error.df, _UPPER_SHARE, error.floor, error.skewness)
            for error in (self.error, self.linear_error)
            if not math.isnan(error.stderr)
        ]
