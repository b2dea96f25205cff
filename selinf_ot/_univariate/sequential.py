"""P-values from shuffles that stop once enough of them reach the data (Besag and Clifford, 1991).

A single test stops at a given hit, which keeps it exact. A screen's tests run side by side, in
stages, and those with next to no hits get an approximate tail that is fitted to their shuffles.
"""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from selinf_ot._typing import Bools, Floats, Ints
from selinf_ot._univariate.shuffles import STAGES

LAST_HIT = 100  # at which a single test stops, with a p-value good to a tenth of itself
_ENOUGH_HITS = 40  # to stop after a stage, with a p-value good to a sixth of itself
_FEW_HITS = 20  # below which the saddlepoint is more precise than the count
_ANCHOR = 0.025  # the share of the largest shuffles at which the tail is made to fit
# A statistic this many times the largest of 512 shuffles is some five standard deviations out.
# The last stage would only refine the anchor, which matters little to so small a p-value.
_FAR_BEYOND = 1.6
_POISSON_LEVEL = 0.005  # on each side, of the interval that the hits put round a fitted tail
_LEAST_LOG = -700  # of a p-value, so that it does not underflow
_TIED = 1 - 1e-10  # far above a product's rounding error, so that BLAS cannot flip a tie


class Stopped(NamedTuple):
    """A single test's outcome."""

    pvalue: float
    shuffles: int  # that it counts


def stop_at_last_hit(batches: Iterable[Bools]) -> Stopped:
    """Read whether each shuffle reaches the data, and take no batch beyond the `LAST_HIT`."""
    hits = done = 0
    for batch in batches:
        places = np.flatnonzero(batch)
        if hits + len(places) >= LAST_HIT:
            done += int(places[LAST_HIT - hits - 1]) + 1
            return Stopped(LAST_HIT / done, done)
        hits += len(places)
        done += len(batch)
    return Stopped((hits + 1) / (done + 1), done)


def count_hits(shuffled: Floats, observed: Floats) -> Floats:
    """How many in each row of shuffled statistics reach the observed one."""
    hits = shuffled >= _TIED * observed[:, None]
    return hits.view(np.uint8).sum(axis=1, dtype=np.uint16).astype(float)  # narrow sums are faster


def sequential_pvalues(
    observed: Floats,
    shuffled: Callable[[Ints, int], Floats],
    tails: Callable[[Ints, Floats], Floats],
    *,
    quick: bool = False,
) -> Floats:
    """P-values from shuffles, with no floor.

    `shuffled(places, stage)` gives the statistics of some tests in one of the `STAGES`, with a row
    for each test. `tails(places, anchors)` gives three logarithms for each: an approximate tail at
    the observed statistic, the same at the anchor, and the chance of the observed split alone. If
    `quick`, a test that is far beyond all its shuffles is spared the last stage.
    """
    pvalues = np.empty(len(observed))
    hits = np.zeros(len(observed))
    running = np.arange(len(observed))
    history: list[tuple[Ints, Floats]] = []  # each stage's tests, and their statistics

    def draws_of(places: Ints) -> Floats:
        return np.hstack([statistics[tests.searchsorted(places)] for tests, statistics in history])

    for stage in range(len(STAGES)):
        statistics = shuffled(running, stage)
        history.append((running, statistics))
        hits[running] += count_hits(statistics, observed[running])
        pvalues[running] = (hits[running] + 1) / (sum(STAGES[: stage + 1]) + 1)

        is_far = np.zeros(len(observed), dtype=bool)
        if stage == len(STAGES) - 1:
            is_far[running] = hits[running] < _FEW_HITS
        elif quick and stage == len(STAGES) - 2:
            unhit = running[hits[running] == 0]
            is_far[unhit] = count_hits(draws_of(unhit), observed[unhit] / _FAR_BEYOND) == 0
        if len(far := np.flatnonzero(is_far)):
            pvalues[far] = _far_tail(draws_of(far), hits[far], functools.partial(tails, far))

        running = running[(hits[running] < _ENOUGH_HITS) & ~is_far[running]]
        if not len(running):
            break
    return pvalues


def _far_tail(draws: Floats, hits: Floats, tails: Callable[[Floats], Floats]) -> Floats:
    """Raise an approximate tail to fit each row of draws at an anchor. Keep it near the hits."""
    done = draws.shape[1]
    place = round(_ANCHOR * done)
    draws.partition(-place, axis=1)
    anchors = draws[:, -place]
    shares = count_hits(draws, anchors) / done

    mantissa, exponent = np.frexp(anchors)  # its last bits depend on BLAS, so they are dropped
    rounded = np.ldexp(mantissa.astype(np.float32), exponent, dtype=float)
    at_observed, at_anchor, own_split = tails(rounded).T
    shortfall = np.maximum(np.log(shares) - at_anchor, 0)
    fitted = np.maximum(at_observed + shortfall, own_split)
    least, most = _poisson_intervals()[:, hits.astype(np.int64)] / done
    return np.exp(fitted.clip(_LEAST_LOG, 0)).clip(least, most)


@functools.cache
def _poisson_intervals() -> Floats:
    """The two ends for the mean, after each number of hits that is few."""
    hits = np.arange(_FEW_HITS)
    least = np.nan_to_num(special.gammaincinv(hits, _POISSON_LEVEL))
    return np.array([least, special.gammaincinv(hits + 1, 1 - _POISSON_LEVEL)])
