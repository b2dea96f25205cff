"""The permutation test of the sliced distance, which shuffles whole rows.

A direction's distance is the sum, over the cuts between neighbouring projections, of the gap
times |D|. A shuffle changes only how many rows of x lie below each cut. So the rows are sorted
into bins once, and a shuffle counts the bins of the rows that it gives to x.

Few rows keep every cut, and the statistic is then the distance itself. Otherwise each direction
keeps a systematic sample of its cuts, weighted so that the shuffles' mean is unchanged. The sample
depends on the pooled rows alone, and the observed split is measured as the shuffles are, so the
test is still exact. A run of ties has no gaps, and is never cut.

References
----------
Besag and Clifford (1991), Sequential Monte Carlo p-values, for stopping early.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from selinf_ot._methods.permutation.splits import Shuffles
from selinf_ot._methods.sliced.directions import shift_factor
from selinf_ot._methods.sliced.slices import Slices
from selinf_ot._parallel import progress_bar
from selinf_ot._typing import Bools, Floats, Ints
from selinf_ot._univariate.kernels import each, kernel
from selinf_ot._univariate.sequential import LAST_HIT, stop_at_last_hit

# A histogram is one 64-bit word, with a byte for each bin, so that one addition counts a row.
_BITS = 8
_CUTS = 7  # between its eight bins
_FULL = 255  # the rows that it can hold
_LEAST_HISTOGRAMS = 32  # over all directions, so that a few directions get finer bins
_FEW_ROWS = 36  # up to which every cut is kept: five histograms for each direction
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples stagger the directions' cuts evenly

_TIED = 1e-9  # the relative difference within which two statistics would be equal on paper
_BATCH_VALUES = 2**17  # counts or members in a batch of shuffles
_LEAST_BATCH = 32  # shuffles, which read the same rows while those are in the cache

Members = NDArray[np.uint32]  # for each split, the rows that it gives to x


class Shuffled(NamedTuple):
    """The test's outcome, and the law of the distance where the groups do not differ."""

    pvalue: float
    least_pvalue: float  # that any data could have given
    splits: int  # that the p-value rests on
    enumerated: bool
    mean: float
    sd: float


class Bins:
    """Each row's bin in each histogram, and what the cuts between the bins weigh."""

    def __init__(self, points: Floats, n: int, directions: Floats) -> None:
        """The `points` are the n rows of x and then those of y, less their mean."""
        total = len(points)
        self._points = points
        self._n = n
        self._directions = directions
        self._every_cut = total <= _FEW_ROWS
        self._per_direction = math.ceil(
            (total - 1) / _CUTS if self._every_cut else _LEAST_HISTOGRAMS / len(directions)
        )
        histograms = self._per_direction * len(directions)
        self._shifts = np.empty((total, histograms), dtype=np.uint8)  # a bin's place in its word
        # A cut that is not needed stays above all the rows, where it measures nothing.
        self._ranks = np.full((histograms, _CUTS), total, dtype=np.int64)  # the rows below each
        self._widths = np.zeros((histograms, _CUTS))  # the gaps that it stands for
        self._deviations = _mean_deviations(n, total)

    def add(self, block: slice, slices: Slices) -> None:
        """Cut a block of directions."""
        count, total = slices.values.shape
        first = block.start * self._per_direction
        own = slice(first, first + count * self._per_direction)
        ranks = self._ranks[own].reshape(count, -1)
        widths = self._widths[own].reshape(count, -1)
        if self._every_cut:
            ranks[:, : total - 1] = np.arange(1, total)
            widths[:, : total - 1] = np.diff(slices.values, axis=1)
        else:
            starts = (np.arange(block.start, block.start + count) * _GOLDEN + 0.5) % 1
            sample = _sample_cuts.for_size(slices.values.size)
            sample(slices.values, self._deviations, starts, ranks, widths)
        shifts = np.empty((count * self._per_direction, total), dtype=np.uint8)
        _bin_rows.for_size(shifts.size)(slices.rows, self._ranks[own], shifts)
        self._shifts[:, own] = shifts.T

    def statistics(self, members: Members) -> Floats:
        """The sliced distance of some splits, each given by its rows of x in ascending order."""
        total, d = self._points.shape
        n = self._n
        excess = np.empty((len(members), _CUTS, len(self._ranks)))
        excess[:] = -(n / total) * self._ranks.T
        sums = np.zeros((len(members), d))
        words = np.zeros(len(self._ranks), dtype=np.uint64)
        count = _count.for_size(members.size * len(words))
        count(members, self._shifts, self._points, words, excess, sums)
        areas = np.abs(excess, out=excess).reshape(len(members), -1) @ self._widths.T.ravel()
        along = np.abs(sums @ self._directions.T).sum(axis=1)
        exact = shift_factor(d) * np.linalg.norm(sums, axis=1)
        # The same factor turns an excess of rows into D, and a sum of rows into a mean difference.
        return (exact + (areas - along) / len(self._directions)) * (total / (n * (total - n)))

    def test(self, n_resamples: int, rng: np.random.Generator, progress: bool | None) -> Shuffled:
        """Try every split if there are at most `n_resamples`, and otherwise draw them."""
        total = len(self._points)
        observed = float(self.statistics(np.arange(self._n, dtype=np.uint32)[None])[0])
        batch = max(_LEAST_BATCH, _BATCH_VALUES // max(self._n, self._ranks.size))
        shuffles = Shuffles(np.arange(total), np.array([total]), np.array([self._n]))
        if shuffles.count(n_resamples):
            return self._enumerated(observed, batch)

        # With this many at least, the error of the shuffles' mean is a tenth of their scatter.
        wanted = max(n_resamples, LAST_HIT)
        batches = []
        hits = 0
        with progress_bar(wanted, "shuffle", progress) as advance:
            for done in range(0, wanted, batch):
                batches.append(self.statistics(self._draw(rng, min(batch, wanted - done))))
                advance(len(batches[-1]))
                hits += int(self._reach(batches[-1], observed).sum())
                if hits >= LAST_HIT:
                    break
        null = np.concatenate(batches)
        pvalue, splits = stop_at_last_hit([self._reach(null[:n_resamples], observed)])
        null = null[: max(splits, LAST_HIT)]
        least = 1 / (1 + n_resamples)
        return Shuffled(pvalue, least, splits, False, float(null.mean()), float(null.std()))

    def _enumerated(self, observed: float, batch: int) -> Shuffled:
        splits = itertools.combinations(range(len(self._points)), self._n)
        batches = []
        while members := list(itertools.islice(splits, batch)):
            batches.append(self.statistics(np.array(members, dtype=np.uint32)))
        null = np.concatenate(batches)
        pvalue = float(self._reach(null, observed).mean())
        least = float(self._reach(null, null.max()).mean())
        return Shuffled(pvalue, least, len(null), True, float(null.mean()), float(null.std()))

    def _reach(self, statistics: Floats, observed: float) -> Bools:
        """Which are at least the observed one, but for rounding. That may be 0 on paper."""
        scale = self._widths.sum() / (len(self._directions) * self._n)
        return statistics >= observed - _TIED * scale

    def _draw(self, rng: np.random.Generator, count: int) -> Members:
        """The rows of x in some random splits. The work does not grow with the rows of y."""
        uniforms = rng.random((count, self._n))
        members = np.empty((count, self._n), dtype=np.uint32)
        taken = np.zeros(len(self._points), dtype=np.bool_)
        _choose.for_size(members.size)(uniforms, taken, members)
        members.sort(axis=1)
        return members


def _mean_deviations(n: int, total: int) -> Floats:
    """For each rank r from 1 to total - 1, how far a shuffle's count of x strays on average.

    The count below r is hypergeometric. With k the first whole number above its mean, its mean
    absolute deviation is 2 k (total - r - n + k) P(k) / total.
    """

    def log_choose(among: Ints | int, chosen: Ints | int) -> Floats:
        return -np.log1p(among) - special.betaln(chosen + 1, among - chosen + 1)

    ranks = np.arange(1, total, dtype=np.int64)
    k = ranks * n // total + 1
    log_chance = log_choose(ranks, k) + log_choose(total - ranks, n - k) - log_choose(total, n)
    return 2 * k * (total - ranks - n + k) * np.exp(log_chance) / total


@kernel
def _sample_cuts(
    values: Floats, deviations: Floats, starts: Floats, ranks: Ints, widths: Floats
) -> None:
    """Cut each direction where its mean shuffled distance has grown by equal steps."""
    cuts = ranks.shape[1]
    for direction in range(len(values)):
        ordered = values[direction]
        whole = 0.0
        for rank in range(len(deviations)):
            whole += (ordered[rank + 1] - ordered[rank]) * deviations[rank]
        step = whole / cuts
        grown = 0.0
        cut = 0
        for rank in range(len(deviations)):
            grown += (ordered[rank + 1] - ordered[rank]) * deviations[rank]
            while cut < cuts and grown > step * (starts[direction] + cut):
                ranks[direction, cut] = rank + 1
                widths[direction, cut] = step / deviations[rank]
                cut += 1


@kernel
def _bin_rows(rows: NDArray[np.uint32], ranks: Ints, shifts: NDArray[np.uint8]) -> None:
    """Give each row its bin in each histogram, of which a direction may have several."""
    for histogram in range(len(shifts)):
        ordered = rows[histogram * len(rows) // len(shifts)]
        start = 0
        for place in range(_CUTS + 1):
            stop = ranks[histogram, place] if place < _CUTS else len(ordered)
            for rank in each(start, stop):
                shifts[histogram, ordered[rank]] = _BITS * place
            start = stop


@kernel
def _choose(uniforms: Floats, taken: Bools, members: Members) -> None:
    """Floyd's sample without replacement, which takes one random number for each member."""
    n = members.shape[1]
    for split in range(len(members)):
        for member in range(n):
            last = len(taken) - n + member
            row = int(uniforms[split, member] * (last + 1))
            row += taken[row] * (last - row)
            taken[row] = True
            members[split, member] = row
        for member in range(n):
            taken[members[split, member]] = False


@kernel
def _count(
    members: Members,
    shifts: NDArray[np.uint8],
    points: Floats,
    words: NDArray[np.uint64],
    below: Floats,
    sums: Floats,
) -> None:
    """Add each split's members below each cut to `below`, and their points to `sums`."""
    n = members.shape[1]
    one = np.uint64(1)
    byte = np.uint64(_FULL)
    for first in range(0, n, _FULL):
        for split in range(len(members)):
            for member in range(first, min(first + _FULL, n)):
                row = members[split, member]
                for histogram in each(0, len(words)):
                    words[histogram] += one << np.uint64(shifts[row, histogram])
                for feature in each(0, points.shape[1]):
                    sums[split, feature] += points[row, feature]
            # This product adds each byte to all that are above it, which makes counts cumulative.
            for histogram in each(0, len(words)):
                words[histogram] *= np.uint64(0x0101010101010101)
            for cut in range(_CUTS):
                place = np.uint64(_BITS * cut)
                for histogram in each(0, len(words)):
                    below[split, cut, histogram] += np.int32((words[histogram] >> place) & byte)
            for histogram in each(0, len(words)):
                words[histogram] = 0
