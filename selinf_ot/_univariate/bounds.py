"""Confidence bounds on the distance W, and the p-values that invert them.

The estimate less its bias is one lower bound. As W >= |mean difference|, the means give another,
which is the sharper for a shift. They overlap so much that their shares of alpha add up to over a
half. Skewness widens a bound by the first term of its Cornish-Fisher expansion (Johnson, 1978).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from selinf_ot._typing import Floats

DISTANCE_SHARE, MEANS_SHARE = 0.25, 0.4


class Bound(NamedTuple):
    """A one-sided t bound, for one feature or an array of them. NaN in `stderr` means no bound."""

    estimate: Any
    stderr: Any
    df: Any
    share: float  # of alpha
    floor: Any = 0.0  # a standard error that is known well, below which no margin may fall
    skewness: Any = 0.0  # of the estimate, counted only where it widens the margin

    def margin(self, alpha: float) -> Any:
        """How far the bound lies from the estimate."""
        level = self.share * alpha
        t = -special.stdtrit(self.df, level)
        widened = t + np.maximum(self.skewness, 0) * (2 * t * t + 1) / 6
        return np.maximum(self.stderr * widened, -special.ndtri(level) * self.floor)

    def pvalue(self, null: Any) -> Any:
        """The alpha at which the lower bound reaches `null`."""
        excess, skewness = self.estimate - null, np.maximum(self.skewness, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.maximum(np.divide(excess, self.stderr) - skewness / 6, 0)
            t = 2 * reach / (1 + np.sqrt(1 + 4 * skewness * reach / 3))
            tail = np.maximum(
                special.stdtr(self.df, -t), special.ndtr(-np.divide(excess, self.floor))
            )
        return np.where(reach == 0, 1.0, np.clip(tail / self.share, 1e-304, 1))


def means_bound(mean_diff: Any, stderr: Any, df: Any, floor: Any = 0.0) -> Bound:
    """The bound from the means, to stand beside one on the distance that has `DISTANCE_SHARE`."""
    return Bound(np.abs(mean_diff), np.where(stderr > 0, stderr, np.nan), df, MEANS_SHARE, floor)


def lower_end(bounds: Sequence[Bound], alpha: float) -> Floats:
    """The best of some lower bounds, and at least 0. It is NaN where there is none."""
    return np.maximum(np.fmax.reduce([b.estimate - b.margin(alpha) for b in bounds]), 0)


def least_pvalue(bounds: Sequence[Bound], null: Any = 0.0) -> Floats:
    """The alpha at which `lower_end` reaches `null`."""
    return np.fmin.reduce([bound.pvalue(null) for bound in bounds])


def welch_df(variances: Floats, dfs: Floats) -> Floats:
    """Welch and Satterthwaite's degrees of freedom, from a row for each group."""
    shares = variances / variances.sum(axis=0)
    return np.fmax(1 / (shares**2 / dfs).sum(axis=0), dfs.min(axis=0))


class Evidence(NamedTuple):
    """All that the intervals and p-values of some features are made from."""

    lower: list[Bound]
    upper: list[Bound]  # whose largest margin counts
    pvalue: Floats | None = None  # against 0, if not by inverting the lower bounds
    threshold: list[Bound] | None = None  # in place of `lower`, against an estimated threshold
