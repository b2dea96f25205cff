"""Exact error rates on yes-or-no data, by running every table of counts that can occur."""

import itertools
import warnings

import numpy as np
import pandas as pd
from scipy import sparse, stats

from selinf_ot import wasserstein_screen, wasserstein_table

NEGLIGIBLE = 1e-4  # the chance of the counts that are not run, which count as misses


def _likely_counts(size, rates):
    """The counts of events that any of the rates makes likely."""
    ends = (stats.binom.interval(1 - NEGLIGIBLE, size, rate) for rate in rates)
    return np.unique(np.concatenate([np.arange(low, high + 1) for low, high in ends])).astype(int)


def screened(events, group, **options):
    return wasserstein_screen(sparse.csc_array(events, dtype=float), group=group, **options)


def by_default(events, group):
    frame = pd.DataFrame(events / 1.0).assign(group=group)
    return wasserstein_table(frame, group="group", each_feature=True, adjust=None)


class Tables:
    """A method's interval and p-value for each pair of counts in groups of n and m rows."""

    def __init__(self, method, n, m, first_rates, second_rates, **options):
        self.sizes = n, m
        self.counts = _likely_counts(n, first_rates), _likely_counts(m, second_rates)
        first, second = np.array(list(itertools.product(*self.counts))).T
        events = np.vstack([np.arange(n)[:, None] < first, np.arange(m)[:, None] < second])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the table with no events at all
            self.table = method(events, np.repeat([0, 1], [n, m]), **options)

    def chance(self, happened, rates):
        """The chance of something, given that the data get an interval."""
        chances = np.outer(*map(stats.binom.pmf, self.counts, self.sizes, rates)).ravel()
        refused = self.table.conf_low.isna().to_numpy()
        return chances[np.asarray(happened) & ~refused].sum() / (1 - chances[refused].sum())

    def coverage(self, *rates):
        truth = abs(rates[0] - rates[1])
        return self.chance((self.table.conf_low <= truth) & (truth <= self.table.conf_high), rates)

    def rejected(self, rate, level=0.05):
        return self.chance(self.table.pvalue <= level, (rate, rate))
