"""Summaries of trials, each with its Monte Carlo standard error."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

# About a hundred rates are checked, so at 95% several would be outside by chance.
BOUNDS_LEVEL = 0.999

Estimator = Callable[[pd.Series], tuple[float, float]]


def rate(events: pd.Series) -> tuple[float, float]:
    """A proportion and its binomial standard error."""
    share = float(events.astype(float).mean())
    return share, math.sqrt(share * (1 - share) / len(events))


def median(values: pd.Series) -> tuple[float, float]:
    """A median, and a standard error from the width of its distribution-free 95% interval."""
    reach = min(0.5, 1.96 * math.sqrt(0.25 / len(values)))
    low, middle, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach])
    # Lengths span orders of magnitude, so the width is taken on the log scale.
    width = middle * math.log(high / low) if low > 0 else high - low
    return float(middle), float(width) / (2 * 1.96)


def estimate(
    trials: pd.DataFrame, keys: list[str], column: str, estimator: Estimator
) -> pd.DataFrame:
    """The `value`, `error` and `count` of each setting and method, in order of appearance."""
    groups = trials.groupby([*keys, "method"], sort=False)[column]
    rows = [(*labels, *estimator(values), len(values)) for labels, values in groups]
    return pd.DataFrame(rows, columns=[*keys, "method", "value", "error", "count"])


def bounds(rates: pd.DataFrame, nominal: float) -> tuple[float, float]:
    """The range in which chance leaves a measured rate whose true value is `nominal`."""
    count = int(rates["count"].min())
    low, high = stats.binom.interval(BOUNDS_LEVEL, count, nominal)
    return low / count, high / count


def is_invalid(rates: pd.DataFrame, nominal: float) -> pd.Series:
    """Whether each coverage is too low, or each error rate too high, to be chance."""
    low, high = bounds(rates, nominal)
    return rates["value"] < low if nominal > 0.5 else rates["value"] > high


def values_of(estimates: pd.DataFrame, method: str) -> pd.Series:
    """One method's estimates."""
    return estimates.loc[estimates["method"] == method, "value"]
