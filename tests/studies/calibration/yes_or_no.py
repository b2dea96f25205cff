"""Exact error rates on yes-or-no data, by running every table of counts that can occur."""

import functools
import itertools
import warnings

import numpy as np
import pandas as pd
from scipy import sparse, stats

from selinf_ot import wasserstein_screen, wasserstein_table
from tests.studies.calibration.claims import COVERAGE, LEVEL, check

NEGLIGIBLE = 1e-4  # the chance of the counts that are not run, which count as misses


def _likely_counts(size, rates):
    """The counts of events that any of the rates makes likely."""
    ends = (stats.binom.interval(1 - NEGLIGIBLE, size, rate) for rate in rates)
    return np.unique(np.concatenate([np.arange(low, high + 1) for low, high in ends])).astype(int)


@functools.cache
def _chances(size, rate):
    return stats.binom.pmf(np.arange(size + 1), size, rate)


def screened(events, group, **options):
    return wasserstein_screen(sparse.csc_array(events, dtype=float), group=group, **options)


def by_default(events, group):
    frame = pd.DataFrame(events / 1.0).assign(group=group)
    return wasserstein_table(frame, group="group", each_feature=True, adjust=None)


class Tables:
    """A method's interval and p-value for each pair of counts in groups of n and m rows."""

    def __init__(self, method, n, m, first_rates, second_rates):
        self.sizes = n, m
        self.counts = _likely_counts(n, first_rates), _likely_counts(m, second_rates)
        first, second = np.array(list(itertools.product(*self.counts))).T
        events = np.vstack([np.arange(n)[:, None] < first, np.arange(m)[:, None] < second])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the table with no events at all
            table = method(events, np.repeat([0, 1], [n, m]))
        self.low, self.high, self.pvalue = table[["conf_low", "conf_high", "pvalue"]].to_numpy().T

    def chance(self, happened, rates):
        """The chance of something, given that the data get an interval."""
        first, second = map(_chances, self.sizes, rates)
        chances = np.outer(first[self.counts[0]], second[self.counts[1]]).ravel()
        refused = np.isnan(self.low)
        return chances[happened & ~refused].sum() / (1 - chances[refused].sum())

    def coverage(self, *rates):
        truth = abs(rates[0] - rates[1])
        return self.chance((self.low <= truth) & (truth <= self.high), rates)

    def rejected(self, rate, level=0.05):
        return self.chance(self.pvalue <= level, (rate, rate))


def weighted(events, group):
    """The screen's path for designs, with weights that change nothing."""
    return screened(events, group, weights=np.ones(len(group)))


METHODS = {"The default": by_default, "The screen": screened, "With weights": weighted}
SIZES = (20, 20), (50, 50), (100, 100), (20, 200), (100, 140), (50, 500), (100, 1000), (100, 3000)


def yes_or_no(size):
    """The least exact coverage, and the greatest exact level, at rates from 0.005 to 0.3."""
    rates = np.geomspace(0.005, 0.3, size(60))
    few_rates = np.geomspace(0.005, 0.3, size(8))  # for a large group, whose rate matters less
    for n, m in SIZES[: size(len(SIZES))]:
        others = rates if m < 200 else few_rates
        row = {"Setting": f"{n} vs {m:,}"}
        for name, method in METHODS.items():
            tables = Tables(method, n, m, rates, others)
            covered = min(itertools.starmap(tables.coverage, itertools.product(rates, others)))
            rejected = max(map(tables.rejected, others))
            row[f"{name} covers"] = check(f"{covered:.3f}", covered >= COVERAGE)
            row[f"{name} rejects"] = check(f"{rejected:.3f}", rejected <= LEVEL)
        yield row


STUDIES = (yes_or_no,)
