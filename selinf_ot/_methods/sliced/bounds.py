"""The interval for the sliced distance, the p-values that invert it, and the corrected estimate."""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._design.unseen import Unseen
from selinf_ot._methods.sliced.errors import Error
from selinf_ot._methods.sliced.means import MeansBound
from selinf_ot._univariate.bounds import DISTANCE_SHARE, END_SHARE, Bound, Evidence

_USUAL_ALPHA = 0.05  # the corrected estimate lies within this interval, whichever is asked for


class SlicedBounds(NamedTuple):
    """All that is needed for an interval at any level."""

    distance: float  # between the samples
    null_mean: float  # what that averages if the populations are the same: its floor
    bias: float  # a bound on how far it overstates the distance between the populations
    error: Error  # of the potential, with the simulation error
    linear_error: Error  # of the potential's linear part, for the upper end
    means: MeansBound | None
    unseen_below: Unseen
    unseen_above: Unseen | None
    shuffled_pvalue: float | None  # None if the design rules shuffles out

    @property
    def statistic(self) -> float:
        """The corrected estimate. The truth and the floor add nearly in quadrature."""
        excess = max(self.distance - self.null_mean, 0.0)
        corrected = math.sqrt(excess) * math.sqrt(self.distance + self.null_mean)
        low, _ = self.interval(_USUAL_ALPHA)
        return min(max(corrected, low), self.distance)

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
        evidence = self._evidence(self.means.lower_end(alpha) if self.means else 0.0)
        low, high = evidence.interval(alpha, self._evidence(0.0).against_zero())
        return low.item(), high.item()

    def pvalue(self, null_value: float, alternative: str) -> float:
        """The alpha at which an end passes `null_value`, or half of it for a one-sided test.

        No test finds a distance above some value with a lower p-value than above 0.
        """
        if not self.has_margin:
            tested = null_value == 0 and alternative != "less"
            return self.shuffled_pvalue if tested and self.shuffled_pvalue else 1.0
        of_zero = self._evidence(0.0).against_zero().item()
        if null_value == 0:
            return 1.0 if alternative == "less" else of_zero
        evidence = self._evidence(null_value)
        by_lower = evidence.against(null_value).item()
        by_upper = self._by_upper_end(evidence, null_value)
        if alternative == "two-sided":
            return min(max(by_lower, of_zero), by_upper)
        if alternative == "less":
            return 1.0 if by_upper == 1 else by_upper / 2
        return 1.0 if by_lower == 1 else max(by_lower / 2, of_zero)

    def _by_upper_end(self, evidence: Evidence, null_value: float) -> float:
        """The alpha at which the upper end falls to `null_value`."""
        mirrored = 2 * self.distance - null_value  # a `Bound` looks downwards
        levels = [bound.pvalue(mirrored).item() for bound in evidence.upper]
        if self.unseen_above is not None:
            levels.append(self.unseen_above.level(null_value - self.distance).item() / END_SHARE)
        return min(max(levels), 1.0)

    def _evidence(self, near: float) -> Evidence:
        """The screen's bounds. That from the means is right only for the distance `near`."""
        stderr, df, floor, skewness = self.error
        debiased = Bound(self.distance - self.bias, stderr, df, DISTANCE_SHARE, floor, -skewness)
        lower = [debiased] if self.means is None else [debiased, self.means.at(near)]
        upper = [
            Bound(self.distance, error.stderr, error.df, END_SHARE, error.floor, error.skewness)
            for error in (self.error, self.linear_error)
            if not math.isnan(error.stderr)
        ]
        return Evidence(
            np.array([self.distance]),
            lower,
            upper,
            pvalue=None if self.shuffled_pvalue is None else np.array([self.shuffled_pvalue]),
            unseen_below=self.unseen_below,
            unseen_above=self.unseen_above,
        )
