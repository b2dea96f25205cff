"""Confidence bounds on the distance W, and the p-values that invert them.

The estimate less its bias is one lower bound. As W >= |mean difference|, the means give another,
which is the sharper for a shift. Skewness widens a bound by the first term of its Cornish-Fisher
expansion (Johnson, 1978). No end lies inside the margin for missed events.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from selinf_ot._design.unseen import Unseen
from selinf_ot._design.variance import Errors
from selinf_ot._typing import Floats

# The shares of alpha. An end that has one bound gives it half. Two lower bounds get more than half
# between them, because they err on nearly the same samples. The means' bound is two-sided at a
# distance of 0, where it spends 0.8 alpha. The distance's is cautious about its bias, and spends
# less than the rest: the calibration grid measures the two together.
END_SHARE = 0.5
DISTANCE_SHARE = 0.25
MEANS_SHARE = 0.4

_LEAST_PVALUE = 1e-304  # near the least normal number


class Bound(NamedTuple):
    """A one-sided t bound, for one feature or an array of them. NaN in `stderr` means no bound."""

    estimate: Any
    stderr: Any
    df: Any
    share: float  # of alpha
    floor: Any = 0.0  # a standard error that is known well, below which no margin may fall
    skewness: Any = 0.0  # of the estimate, counted only where it widens the margin

    @classmethod
    def of(cls, estimate: Any, errors: Errors, share: float) -> "Bound":
        """The bound that has a design's errors."""
        return cls(estimate, errors.stderr, errors.df, share, errors.floor)

    def margin(self, alpha: float) -> Any:
        """How far the bound lies from the estimate."""
        return margins([self], alpha)[0]

    def pvalue(self, null: Any) -> Any:
        """The alpha at which the lower bound reaches `null`."""
        excess = self.estimate - null
        skewness = np.maximum(self.skewness, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            # The widened quantile is a quadratic in t, and this is its positive root.
            reach = np.maximum(np.divide(excess, self.stderr) - skewness / 6, 0)
            t = 2 * reach / (1 + np.sqrt(1 + 4 * skewness * reach / 3))
            by_floor = special.ndtr(-np.divide(excess, self.floor))
            tail = np.maximum(special.stdtr(self.df, -t), by_floor)
        return np.where(reach == 0, 1.0, np.clip(tail / self.share, _LEAST_PVALUE, 1))


def margins(bounds: Sequence[Bound], alpha: float) -> list[Any]:
    """How far each bound lies from its estimate. Those that have one t quantile share the work."""
    quantiles: dict[tuple[int, float], Any] = {}
    found = []
    for bound in bounds:
        level = bound.share * alpha
        key = id(bound.df), level
        if key not in quantiles:
            quantiles[key] = -special.stdtrit(bound.df, level)
        t = quantiles[key]
        widened = t + np.maximum(bound.skewness, 0) * (2 * t * t + 1) / 6
        found.append(np.maximum(bound.stderr * widened, -special.ndtri(level) * bound.floor))
    return found


def means_bound(mean_diff: Any, stderr: Any, df: Any, floor: Any = 0.0) -> Bound:
    """The bound from the means, to stand beside one on the distance that has `DISTANCE_SHARE`."""
    return Bound(np.abs(mean_diff), np.where(stderr > 0, stderr, np.nan), df, MEANS_SHARE, floor)


def lower_end(bounds: Sequence[Bound], alpha: float) -> Floats:
    """The best of some lower bounds, and at least 0. It is NaN where there is none."""
    return _best(bounds, margins(bounds, alpha))


def _best(bounds: Sequence[Bound], margins: Sequence[Any]) -> Floats:
    ends = [bound.estimate - margin for bound, margin in zip(bounds, margins, strict=True)]
    return np.maximum(np.fmax.reduce(ends), 0)


def least_pvalue(bounds: Sequence[Bound], null: Any = 0.0) -> Floats:
    """The alpha at which `lower_end` reaches `null`."""
    return np.fmin.reduce([bound.pvalue(null) for bound in bounds])


class Evidence(NamedTuple):
    """All that the intervals and p-values of some features are made from."""

    distance: Floats
    lower: list[Bound]
    upper: list[Bound]  # whose largest margin counts
    pvalue: Floats | None = None  # against 0, if not by inverting the lower bounds
    threshold: list[Bound] | None = None  # in place of `lower`, against an estimated threshold
    unseen_below: Unseen | None = None
    unseen_above: Unseen | None = None

    def against_zero(self) -> Floats:
        """The p-value of no difference."""
        return self._inverted(self.lower, 0.0) if self.pvalue is None else self.pvalue

    def against(self, threshold: Floats | float) -> Floats:
        """The alpha at which the lower end reaches a threshold."""
        return self._inverted(self.threshold or self.lower, threshold)

    def interval(self, alpha: float, pvalue: Floats) -> tuple[Floats, Floats]:
        """The two ends. The lower is 0 unless `pvalue`, which is `against_zero`, rejects."""
        every = margins([*self.lower, *self.upper], alpha)
        low = _best(self.lower, every[: len(self.lower)]) * (pvalue < alpha)
        low = np.minimum(low, self.distance)
        if self.unseen_below is not None:
            margin = self.unseen_below.only(low > 0).margin(END_SHARE * alpha)
            low = np.minimum(low, np.maximum(self.distance - margin, 0))
        margin = np.fmax.reduce(every[len(self.lower) :])
        if self.unseen_above is not None:
            margin = np.maximum(margin, self.unseen_above.margin(END_SHARE * alpha))
        return low, self.distance + margin

    def _inverted(self, bounds: list[Bound], null: Floats | float) -> Floats:
        pvalue = least_pvalue(bounds, null)
        if self.unseen_below is None:
            return pvalue
        level = self.unseen_below.only(pvalue < 1).level(self.distance - null)
        return np.maximum(pvalue, np.minimum(level / END_SHARE, 1))
