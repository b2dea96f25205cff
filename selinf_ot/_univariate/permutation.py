"""The permutation test of every feature at once.

Under a shuffle, |D| at a cut depends on its rank and on the groups' sizes, never on the values.
So one matrix of shuffled |D| serves all features, and their shuffled distances are its product
with their gaps. Features with many hits stop early (Besag and Clifford, 1991), and those with
next to none get a saddlepoint tail.
"""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.curves import Curves
from selinf_ot._univariate.kernels import kernel
from selinf_ot._univariate.saddlepoint import log_tails

STAGES = (128, 384, 1488)  # shuffles
_ENOUGH_HITS = 40  # to stop after a stage
_FEW_HITS = 20  # below which the tail is extrapolated
_ANCHOR = 50  # the place among the largest shuffles at which it is made to fit
_TIED = 1 - 1e-10  # far above a product's rounding error, so that BLAS cannot flip a tie
_ALL_RANKS = 512  # rows
_RANK_RATIO = 1.05
_MOST_SPLITS = 4000  # that are enumerated
_MOST_HYPERGEOMETRIC = 10**9  # NumPy's limit


def permutation_pvalues(curves: Curves, distance: Floats, seed: int) -> Floats:
    """The p-value of each feature that varies and has both groups. The masses must be counts."""
    pvalues = np.full(len(distance), np.nan)
    tested = np.flatnonzero((np.diff(curves.starts) > 1) & ~np.isnan(distance))
    sizes = curves.totals[tested].min(axis=1) + 1j * curves.totals[tested].sum(axis=1)
    for size in np.unique(sizes):
        chosen = tested[sizes == size]
        pvalues[chosen] = _of_one_size(
            curves, chosen, distance, int(size.real), int(size.imag), seed
        )
    return pvalues


def is_enumerated(n: int, total: int) -> bool:
    """Whether the splits of `total` rows, with n in one group, are few enough to list them all."""
    return total <= _ALL_RANKS and math.comb(total, n) <= _MOST_SPLITS


def _of_one_size(
    curves: Curves, chosen: Ints, distance: Floats, n: int, total: int, seed: int
) -> Floats:
    ranks = _ranks(total)
    gaps, observed = np.zeros((len(chosen), len(ranks))), np.zeros(len(chosen))
    _at_ranks.for_size(gaps.size + int(curves.starts[-1]))(curves, chosen, ranks, gaps, observed)
    if is_enumerated(n, total):
        return (gaps @ _every_split(n, total) >= _TIED * observed[:, None]).mean(axis=1)
    first = gaps.any(axis=0).argmax()  # sparse features have no gap among their many zeros

    def shuffled(places: Ints, stage: int) -> Floats:
        return gaps[places, first:] @ _shuffles(n, total, seed, stage)[first:]

    def tails(places: Ints, anchors: Floats) -> Floats:
        sums = np.column_stack([distance[chosen[places]] * n * (total - n), anchors]) / total
        return log_tails(curves, chosen[places], sums)

    return sequential_pvalues(observed, shuffled, tails)


def sequential_pvalues(
    observed: Floats,
    shuffled: Callable[[Ints, int], Floats],
    tails: Callable[[Ints, Floats], Floats],
) -> Floats:
    """P-values from shuffles, with no floor.

    `shuffled` gives the statistics of some features in one of the `STAGES`. `tails` gives three
    logarithms for each: an approximate tail at the observed statistic, the same at an anchor, and
    the chance of the observed split alone.
    """
    pvalues, hits = np.empty(len(observed)), np.zeros(len(observed))
    places, done = np.arange(len(observed)), 0
    stages: list[tuple[Ints, Floats]] = []
    for stage, count in enumerate(STAGES):
        if len(places):
            stages.append((places, shuffled(places, stage)))
            hits[places] += np.count_nonzero(
                stages[-1][1] >= _TIED * observed[places, None], axis=1
            )
            done += count
            pvalues[places] = (hits[places] + 1) / (done + 1)
            places = places[hits[places] < _ENOUGH_HITS]
    far = places[hits[places] < _FEW_HITS]
    if len(far):
        draws = np.hstack([each[kept.searchsorted(far)] for kept, each in stages])
        draws.partition(-_ANCHOR, axis=1)
        anchors = draws[:, -_ANCHOR]
        share = np.count_nonzero(draws >= _TIED * anchors[:, None], axis=1) / done
        mantissa, exponent = np.frexp(anchors)  # its last bits depend on BLAS, so they are dropped
        tail, at_anchor, alone = tails(
            far, np.ldexp(mantissa.astype(np.float32), exponent, dtype=float)
        ).T
        fitted = np.maximum(tail + np.maximum(np.log(share) - at_anchor, 0), alone)
        # It must stay within the 99% Poisson interval of the hits.
        least = np.nan_to_num(special.gammaincinv(hits[far], 0.005)) / done
        most = special.gammaincinv(hits[far] + 1, 0.995) / done
        pvalues[far] = np.clip(np.exp(np.clip(fitted, -700, 0)), least, most)
    return pvalues


def _ranks(total: int) -> Floats:
    """The ranks at which shuffles are drawn: all of them, or more and more towards both ends."""
    if total <= _ALL_RANKS:
        return np.arange(total + 1.0)
    half = np.geomspace(1, total / 2, math.ceil(math.log(total / 2, _RANK_RATIO))).round()
    return np.unique(np.concatenate([[0, total], half, total - half]))


def _deviations(below: Floats | Ints, n: int, total: int) -> Floats:
    """n m |D|, from the count of one group's rows up to each rank. A column is a shuffle."""
    return np.abs(below * float(total) - _ranks(total)[:, None] * n)


@functools.lru_cache(maxsize=8)
def _every_split(n: int, total: int) -> Floats:
    splits = np.array(list(itertools.combinations(range(1, total + 1), n)))
    members = np.zeros((total + 1, len(splits)))
    members[splits.T, np.arange(len(splits))] = 1
    return _deviations(members.cumsum(axis=0), n, total)


@functools.lru_cache(maxsize=32 * len(STAGES))
def _shuffles(n: int, total: int, seed: int, stage: int) -> Floats:
    rng, ranks = np.random.default_rng([seed, n, total, stage]), _ranks(total).astype(np.int64)
    below = np.zeros((len(ranks), STAGES[stage]), dtype=np.int64)
    if total <= _ALL_RANKS:
        members = np.tile(np.arange(total) < n, (STAGES[stage], 1))
        below[1:] = rng.permuted(members, axis=1).cumsum(axis=1).T
        return _deviations(below, n, total)
    below[-1], known = n, np.array([0, len(ranks) - 1])
    while len(known) < len(ranks):  # halve each stretch whose ends have their counts
        low, high = (ends[np.diff(known) > 1] for ends in (known[:-1], known[1:]))
        middle = (low + high) // 2
        sizes, parts = ((ranks[each] - ranks[low])[:, None] for each in (high, middle))
        below[middle] = below[low] + _hypergeometric(rng, below[high] - below[low], sizes, parts)
        known = np.union1d(known, middle)
    return _deviations(below, n, total)


def _hypergeometric(rng: np.random.Generator, counts: Ints, sizes: Ints, parts: Ints) -> Ints:
    """How many of a stretch's members fall in its first part. Each row is a stretch."""
    huge, drawn = sizes[:, 0] >= _MOST_HYPERGEOMETRIC, np.empty_like(counts)
    drawn[~huge] = rng.hypergeometric(parts[~huge], (sizes - parts)[~huge], counts[~huge])
    counts, sizes, parts = counts[huge], sizes[huge], parts[huge]
    # Beyond NumPy's reach, a binomial draw is shrunk to the right variance.
    mean = counts * (parts / sizes)
    excess = (rng.binomial(counts, parts / sizes) - mean) * np.sqrt(1 - counts / sizes)
    drawn[huge] = (mean + excess).round().clip(np.maximum(counts + parts - sizes, 0), parts)
    return drawn


@kernel
def _at_ranks(curves: Curves, chosen: Ints, ranks: Floats, gaps: Floats, observed: Floats) -> None:
    """Share each gap between the two nearest ranks, and measure the data as a shuffle is measured.

    Within a run of ties, D is taken at its mean over their orders.
    """
    for place in range(len(chosen)):
        feature, shares = chosen[place], gaps[place]
        n, m = curves.totals[feature, 0], curves.totals[feature, 1]
        rank = deviation = reached = total = 0.0
        start, stop = curves.starts[feature], curves.starts[feature + 1]
        values, masses = curves.values[start:stop], curves.masses[start:stop]
        r, low, high, whole, upper = 0, ranks[0], ranks[1], 0.0, 0.0
        for k in range(len(values)):
            x, y = masses[k, 0], masses[k, 1]
            step = x * m - y * n
            while high <= rank + x + y:
                upper /= high - low
                shares[r] += whole - upper
                total += shares[r] * reached
                r += 1
                shares[r], whole, upper = upper, 0.0, 0.0
                reached = abs(deviation + step * ((high - rank) / (x + y)))
                low, high = high, ranks[r + 1] if r + 1 < len(ranks) else math.inf
            rank, deviation = rank + x + y, deviation + step
            if k < len(values) - 1:
                gap = values[k + 1] - values[k]
                whole, upper = whole + gap, upper + gap * (rank - low)
        observed[place] = total
