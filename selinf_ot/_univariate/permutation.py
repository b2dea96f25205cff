"""The permutation test of many features at once.

A feature's shuffled distances are the product of its gaps with a matrix of shuffled |D|, which all
features share. Tests with many hits stop early, and those with next to none get a saddlepoint tail.
"""

import math

import numpy as np

from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.curves import Curves, values_of
from selinf_ot._univariate.kernels import helper, kernel
from selinf_ot._univariate.saddlepoint import log_tails
from selinf_ot._univariate.sequential import count_hits, sequential_pvalues
from selinf_ot._univariate.shuffles import Shuffling, every_split, is_enumerated

# The least share of its distance that is credited to the data. The kept ranks miss more only where
# D turns sharply between two of them, which a shuffle that is large enough to count hardly does.
_LEAST_SEEN = 0.9
_MOST_TESTS = 2048  # at a time, as each may need all its shuffled distances


def permutation_pvalues(curves: Curves, distance: Floats, shuffling: Shuffling) -> Floats:
    """The p-value of each feature that varies and has both groups. The masses must be counts."""
    pvalues = np.full(len(distance), np.nan)
    smaller = curves.totals.min(axis=1)
    total = curves.totals.sum(axis=1)
    tested = np.flatnonzero((np.diff(curves.starts) > 1) & ~np.isnan(distance))
    tested = tested[np.lexsort([smaller[tested], total[tested]])]
    new_size = (np.diff(smaller[tested]) != 0) | (np.diff(total[tested]) != 0)
    for alike in np.split(tested, np.flatnonzero(new_size) + 1):
        for start in range(0, len(alike), _MOST_TESTS):
            chosen = alike[start : start + _MOST_TESTS]
            pvalues[chosen] = _of_one_size(curves, chosen, distance[chosen], shuffling)
    return pvalues


def _of_one_size(curves: Curves, chosen: Ints, distance: Floats, shuffling: Shuffling) -> Floats:
    """Test features whose groups have the same sizes. The statistic is n m times the distance."""
    n, m = sorted(map(int, curves.totals[chosen[0]]))
    total = n + m
    ranks = shuffling.kept_ranks(total)
    gaps = np.zeros((len(chosen), len(ranks)))
    observed = np.zeros(len(chosen))
    size = int((curves.starts[chosen + 1] - curves.starts[chosen]).sum())
    _at_ranks.for_size(gaps.size + size)(curves, chosen, ranks, gaps, observed)
    if is_enumerated(n, total):
        splits = every_split(n, total)
        return count_hits(gaps @ splits, observed) / splits.shape[1]
    exact = distance * n * m
    first_gaps = (gaps > 0).argmax(axis=1)  # a sparse feature has no gap among its many zeros

    def shuffled(places: Ints, stage: int) -> Floats:
        # Only features that are mostly not 0 need the lower half of the ranks.
        first = first_gaps[places].min()
        middle = max(first, len(ranks) // 2)
        deviations = shuffling.deviations(n, total, stage, first)
        dense = first_gaps[places] < middle
        if dense.all():
            return gaps[places, first:] @ deviations
        statistics = gaps[places, middle:] @ deviations[middle - first :]
        statistics[dense] += gaps[places[dense], first:middle] @ deviations[: middle - first]
        return statistics

    def tails(places: Ints, anchors: Floats) -> Floats:
        # A score's centred sum over the smaller group is n m / total times its difference of means.
        return log_tails(curves, chosen[places], exact[places] / total, anchors / total)

    observed = np.maximum(observed, _LEAST_SEEN * exact)
    return sequential_pvalues(observed, shuffled, tails, quick=shuffling.is_quick(total))


@kernel
def _at_ranks(curves: Curves, chosen: Ints, ranks: Floats, gaps: Floats, observed: Floats) -> None:
    for place in range(len(chosen)):
        observed[place] = _measure(curves, chosen[place], ranks, gaps[place])


@helper
def _measure(curves: Curves, feature: int, ranks: Floats, gaps: Floats) -> float:
    """Write a feature's gaps at the kept ranks, and measure its data as a shuffle is measured.

    A gap between two kept ranks is shared between them, the nearer taking more. Where a kept rank
    falls within a run of ties, D there is its mean over their orders.
    """
    values, masses = values_of(curves, feature)
    n = curves.totals[feature, 0]
    m = curves.totals[feature, 1]
    r = 0  # the last kept rank that was passed
    last_rank = last_deviation = 0.0
    next_rank = ranks[1]
    rank = deviation = 0.0  # the rows so far, and n m D there
    passed = moment = 0.0  # the gaps not yet written, and their sum times their ranks beyond r
    statistic = 0.0
    for k in range(len(values)):
        count = masses[k, 0] + masses[k, 1]
        step = masses[k, 0] * m - masses[k, 1] * n
        while next_rank <= rank + count:
            upper_share = moment / (next_rank - last_rank)
            gaps[r] = passed - upper_share
            statistic += (passed - upper_share) * last_deviation
            last_deviation = abs(deviation + step * ((next_rank - rank) / count))
            last_rank = next_rank
            passed = upper_share
            moment = 0.0
            r += 1
            next_rank = ranks[r + 1] if r + 1 < len(ranks) else math.inf
        rank += count
        deviation += step
        if k + 1 < len(values):
            gap = values[k + 1] - values[k]
            passed += gap
            moment += gap * (rank - last_rank)
    return statistic
