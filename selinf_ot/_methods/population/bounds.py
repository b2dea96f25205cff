"""One-sided bounds on the distance between populations, and the p-values that invert them."""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._design.unseen import Unseen
from selinf_ot._methods import student
from selinf_ot._methods.population.paired import Means
from selinf_ot._typing import Floats

# The marginal bound's share of the lower end's error rate, beside the joint one. It gets most, as
# it is the sharper for every difference that shows in single features.
_MARGINAL_SHARE = 0.8
# What it keeps of that beside the bound from the means, in leaving 0. The two err on nearly the
# same samples, so a quarter is enough to give up: normal pairs are then rejected 5% of the time.
_BESIDE_MEANS = 0.75


class PopulationInterval(NamedTuple):
    """All that is needed for an interval at any level. A bound that does not apply is None."""

    statistic: float  # the distance between the samples
    df: float
    spread: float  # the standard error that the upper end multiplies by a t quantile
    area: float | None = None  # the marginal bound's estimate
    lower_errors: Floats | None = None  # its simulated errors, ascending
    upper_errors: Floats | None = None
    held_out: float | None = None  # the joint bound's estimate
    held_out_stderr: float = 0.0
    held_out_df: float = 0.0
    unseen: Floats | None = None  # the fields of an `Unseen`: no margin is below its own
    ceiling: float = math.inf
    means: Means | None = None  # a third lower bound, where a unit spans both groups
    pooled_pvalue: float = 0.0  # for lopsided data: the marginal bound counts at no lower level

    @property
    def stderr(self) -> float:
        """There is no noise model."""
        return math.nan

    @property
    def resamples(self) -> int:
        """Their number; 0 without the marginal bound."""
        return 0 if self.lower_errors is None else len(self.lower_errors)

    @property
    def marginal_share(self) -> float:
        """The share of the lower end's error rate that goes to the marginal bound."""
        return 0.0 if self.area is None else 1.0 if self.held_out is None else _MARGINAL_SHARE

    @property
    def null_share(self) -> float:
        """The share that it has in rejecting a distance of 0."""
        return self.marginal_share * (1.0 if self.means is None else _BESIDE_MEANS)

    def interval(self, alpha: float) -> tuple[float, float]:
        """Two one-sided bounds, each at level ``alpha / 2``."""
        a, share, low = alpha / 2, self.marginal_share, 0.0
        margin = max(self.spread * student.quantile(a, self.df), self._least_margin(a))
        if (
            self.area is not None
            and self.lower_errors is not None
            and self.upper_errors is not None
        ):
            if self._opening_level() <= a * (1 + 1e-9):
                error = _upper_point(self.lower_errors, share * a)
                low = self.area - max(error, self._least_margin(a))
            margin = max(margin, _upper_point(-self.upper_errors[::-1], a))
        if self.held_out is not None:
            score = student.quantile((1 - share) * a, self.held_out_df)
            low = max(low, self.held_out - max(score * self.held_out_stderr, self._least_margin(a)))
        if self.means is not None:
            most = self.means.estimate - self._least_margin(a)
            low = max(low, min(self.means.lower_end(a), most))
        return min(max(low, 0.0), self.statistic), min(self.statistic + margin, self.ceiling)

    def pvalue(self, null_value: float, alternative: str) -> float:
        """The least level at which a bound excludes the null value."""
        greater, less = self._greater(null_value), self._less(null_value)
        both = min(1.0, 2 * greater, 2 * less)
        return {"greater": greater, "less": less, "two-sided": both}[alternative]

    def _greater(self, null_value: float) -> float:
        levels, share = [1.0], self.marginal_share
        if self.area is not None and self.lower_errors is not None:
            margin = self.area - null_value
            level = _share_beyond(self.lower_errors, margin) / share
            levels.append(max(level, self._least_level(margin), self._opening_level()))
        if self.held_out is not None:
            margin = self.held_out - null_value
            level = student.tail(margin / self.held_out_stderr, self.held_out_df) / (1 - share)
            levels.append(max(level, self._least_level(margin)))
        if self.means is not None:
            margin = self.means.estimate - null_value
            levels.append(max(self.means.level(null_value), self._least_level(margin)))
        return min(levels) if null_value < self.statistic else 1.0

    def _opening_level(self) -> float:
        """The least level at which the marginal bound may leave 0."""
        assert self.area is not None
        assert self.lower_errors is not None
        own = 0.0 if self.means is None else _share_beyond(self.lower_errors, self.area)
        return max(own / self.null_share, self.pooled_pvalue / self.marginal_share)

    def _less(self, null_value: float) -> float:
        margin = null_value - self.statistic
        level = student.tail(margin / self.spread, self.df) if self.spread else float(margin <= 0)
        if self.upper_errors is not None:
            level = max(level, _share_beyond(-self.upper_errors, margin))
        return 0.0 if null_value > self.ceiling else max(level, self._least_level(margin))

    def _least_margin(self, level: float) -> float:
        return 0.0 if self.unseen is None else float(Unseen(*self.unseen).margin(level)[0])

    def _least_level(self, margin: float) -> float:
        return 0.0 if self.unseen is None else float(Unseen(*self.unseen).level(margin)[0])


def _upper_point(errors: Floats, level: float) -> float:
    """The value beyond which `_share_beyond` is at most `level`; infinite if it never is."""
    rank = math.floor(level * (len(errors) + 1) + 1e-9)
    return float(errors[-rank]) if rank else math.inf


def _share_beyond(errors: Floats, value: float) -> float:
    """A Monte Carlo p-value. On discrete data an error can equal the value but for rounding."""
    return (1 + int(np.sum(errors >= value - 1e-10 * abs(value)))) / (1 + len(errors))
