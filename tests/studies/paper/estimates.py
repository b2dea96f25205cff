"""Summaries of trials, each with its Monte Carlo standard error."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from tests.studies.common import share
from tests.studies.paper.trials import ALPHA

# About two hundred rates are checked, so at 95% several would be outside by chance.
BOUNDS_LEVEL = 0.999


def coverages(trials, keys):
    """How often the interval held its target, in each setting and for each method."""
    return _estimate(trials, keys, "covered", share)


def rejections(trials, keys):
    """How often the test rejected."""
    return _estimate(trials.assign(rejected=trials["pvalue"] <= ALPHA), keys, "rejected", share)


def medians(trials, keys, column="length"):
    """The median of a column."""
    return _estimate(trials, keys, column, _median)


def values_of(estimates, method):
    """One method's estimates."""
    return estimates.loc[estimates["method"] == method, "value"]


def keys_of(estimates):
    """The columns that name a setting."""
    return list(estimates.columns[: estimates.columns.get_loc("method")])


def bounds(rates, nominal):
    """The range in which chance leaves a measured rate whose true value is `nominal`."""
    count = int(rates["count"].min())
    low, high = stats.binom.interval(BOUNDS_LEVEL, count, nominal)
    return low / count, high / count


def is_invalid(rates, nominal):
    """Whether each coverage is too low, or each error rate too high, to be chance."""
    low, high = bounds(rates, nominal)
    return rates["value"] < low if nominal > 0.5 else rates["value"] > high


def _estimate(trials, keys, column, estimator):
    """The `value`, `error` and `count` of each setting and method, in order of appearance."""
    groups = trials.groupby([*keys, "method"], sort=False)[column]
    rows = [(*labels, *estimator(values), len(values)) for labels, values in groups]
    return pd.DataFrame(rows, columns=[*keys, "method", "value", "error", "count"])


def _median(values):
    """A median, and a standard error from the width of its distribution-free 95% interval."""
    reach = min(0.5, 1.96 * math.sqrt(0.25 / len(values)))
    low, middle, high = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach])
    # Lengths span orders of magnitude, so the width is taken on the log scale.
    width = middle * math.log(high / low) if low > 0 else high - low
    return float(middle), float(width) / (2 * 1.96)
