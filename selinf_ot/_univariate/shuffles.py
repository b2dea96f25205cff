"""Shuffles of two groups' labels, which every feature shares.

Under a shuffle, |D| at a cut depends on its rank and on the groups' sizes, never on the values. So
a shuffle is a count of the smaller group's rows up to each rank. Throughout, that group has n of
the `total` rows, and an array of shuffles has a row for each kept rank and a column for each.
"""

import functools
import itertools
import math
import threading
from typing import Any, NamedTuple

import numpy as np

from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.kernels import each, kernel

STAGES = (128, 384, 1488)  # shuffles; a test that has enough hits after one stage stops there
_ALL_RANKS = 512  # rows, up to which every rank is kept
# Between neighbouring kept ranks, counted from the nearer end. With the larger ratio, real genes'
# p-values differ from those on all ranks by about their simulation error.
_RANK_RATIO = 1.05
_QUICK_RANK_RATIO = 1.1
_MOST_SPLITS = 4000  # that are enumerated: twice the shuffles, for an exact p-value
# Up to these sizes, drawing a group's positions is faster than drawing a count for each kept rank.
_MOST_POSITIONS = 10_000
_LARGEST_DECK = 4_000_000
_UNIFORMS = 2**16  # that are drawn at a time
_MOST_HYPERGEOMETRIC = 10**9  # NumPy's limit
_BUSY_BYTES = 2**28  # of shuffles, kept during a screen: enough for some 400 sizes of group
_IDLE_BYTES = 2**25  # kept between calls


class Shuffling(NamedTuple):
    """Which shuffles are drawn. Nothing else but the groups' sizes has a say in that."""

    seed: int
    # Beyond 512 rows, a screen saves time in three ways: it keeps fewer ranks, draws a small
    # group's positions, and stops early in the far tail. The population method does none of these.
    quick: bool = True

    def is_quick(self, total: int) -> bool:
        """Whether a test of so many rows saves time in those ways."""
        return self.quick and total > _ALL_RANKS

    def kept_ranks(self, total: int) -> Floats:
        """The ranks at which shuffles are measured: all, or ever more towards both ends."""
        return _kept_ranks(total, _QUICK_RANK_RATIO if self.quick else _RANK_RATIO)

    def deviations(self, n: int, total: int, stage: int, first: int) -> Floats:
        """n m |D| at the kept ranks from the `first` on, for the shuffles of one stage."""
        below = _CACHE.get(_draw, n, total, self, stage)
        return _deviations(below[first:], self.kept_ranks(total)[first:], n, total)


@functools.lru_cache(maxsize=1024)
def _kept_ranks(total: int, ratio: float) -> Floats:
    if total <= _ALL_RANKS:
        return np.arange(total + 1.0)
    lower = np.geomspace(1, total / 2, math.ceil(math.log(total / 2, ratio))).round()
    return np.unique(np.concatenate([[0, total], lower, total - lower]))


def is_enumerated(n: int, total: int) -> bool:
    """Whether the splits of `total` rows, with n in one group, are few enough to list them all."""
    return total <= _ALL_RANKS and math.comb(total, n) <= _MOST_SPLITS


def every_split(n: int, total: int) -> Floats:
    """n m |D| at each rank, for every split."""
    return _deviations(_CACHE.get(_enumerate, n, total), np.arange(total + 1.0), n, total)


def _deviations(below: Any, ranks: Floats, n: int, total: int) -> Floats:
    out = np.empty(below.shape)
    _deviate.for_size(out.size, at_rest=True)(below, float(total), ranks * n, out)
    return out


@kernel
def _deviate(below: Any, total: float, expected: Floats, out: Floats) -> None:
    """With k of the n rows up to rank r, n m D = k m - (r - k) n = k total - r n."""
    for r in range(len(below)):
        for shuffle in each(0, below.shape[1]):
            out[r, shuffle] = abs(np.float64(below[r, shuffle]) * total - expected[r])


def _enumerate(n: int, total: int) -> Any:
    splits = np.array(list(itertools.combinations(range(1, total + 1), n)))
    members = np.zeros((total + 1, len(splits)), dtype=np.uint8)
    members[splits.T, np.arange(len(splits))] = 1
    return members.cumsum(axis=0, dtype=np.uint8)


def _draw(n: int, total: int, shuffling: Shuffling, stage: int) -> Any:
    """One stage's counts, in the smallest type that holds them."""
    rng = np.random.default_rng([shuffling.seed, n, total, stage])
    ranks = shuffling.kept_ranks(total).astype(np.int64)
    below = np.zeros((len(ranks), STAGES[stage]), dtype=np.min_scalar_type(n))
    if total <= _ALL_RANKS:
        members = np.tile(np.arange(total) < n, (STAGES[stage], 1))
        below[1:] = rng.permuted(members, axis=1).cumsum(axis=1).T
    elif shuffling.quick and n <= _MOST_POSITIONS and total <= _LARGEST_DECK:
        _draw_positions(rng, n, ranks, below)
    else:
        below[:] = _draw_counts(rng, n, ranks, STAGES[stage])
    return below


def _draw_positions(rng: np.random.Generator, n: int, ranks: Ints, below: Any) -> None:
    """Deal n cards from a deck that names, for each row, the first kept rank that counts it."""
    deck = np.arange(1, len(ranks), dtype=np.uint16).repeat(np.diff(ranks))
    step = max(_UNIFORMS // n, 1)
    for start in range(0, below.shape[1], step):
        shuffles = min(step, below.shape[1] - start)
        # Each of the generator's words holds two uniforms of 32 bits.
        uniforms = rng.bit_generator.random_raw((shuffles, (n + 1) // 2)).view(np.uint32)
        _deal.for_size(shuffles * n)(uniforms, n, deck, below, start)


@kernel
def _deal(uniforms: Any, n: int, deck: Any, below: Any, start: int) -> None:
    """The first n steps of Fisher and Yates's shuffle, which is fair from any order of the deck."""
    for turn in range(len(uniforms)):
        shuffle = np.uint64(start + turn)
        for dealt in range(n):
            left = len(deck) - dealt
            place = np.uint64(dealt + (int(uniforms[turn, dealt]) * left >> 32))
            card = deck[place]
            deck[place] = deck[dealt]
            deck[dealt] = card
            below[card, shuffle] += 1
    for r in range(1, len(below)):
        for shuffles in each(start, start + len(uniforms)):
            below[r, shuffles] += below[r - 1, shuffles]


def _draw_counts(rng: np.random.Generator, n: int, ranks: Ints, shuffles: int) -> Ints:
    """Halve each stretch of ranks whose ends have their counts, until all have."""
    below = np.zeros((len(ranks), shuffles), dtype=np.int64)
    below[-1] = n
    known = np.array([0, len(ranks) - 1])
    while len(known) < len(ranks):
        divisible = np.diff(known) > 1
        low = known[:-1][divisible]
        high = known[1:][divisible]
        middle = (low + high) // 2
        sizes = (ranks[high] - ranks[low])[:, None]
        parts = (ranks[middle] - ranks[low])[:, None]
        below[middle] = below[low] + _hypergeometric(rng, below[high] - below[low], sizes, parts)
        known = np.union1d(known, middle)
    return below


def _hypergeometric(rng: np.random.Generator, counts: Ints, sizes: Ints, parts: Ints) -> Ints:
    """How many of a stretch's members fall in its first part. Each row is a stretch."""
    huge = sizes[:, 0] >= _MOST_HYPERGEOMETRIC
    drawn = np.empty_like(counts)
    drawn[~huge] = rng.hypergeometric(parts[~huge], (sizes - parts)[~huge], counts[~huge])

    # Beyond NumPy's reach, a binomial draw is shrunk to the right variance.
    counts, sizes, parts = counts[huge], sizes[huge], parts[huge]
    mean = counts * (parts / sizes)
    excess = (rng.binomial(counts, parts / sizes) - mean) * np.sqrt(1 - counts / sizes)
    drawn[huge] = (mean + excess).round().clip(np.maximum(counts + parts - sizes, 0), parts)
    return drawn


class _Cache:
    """Arrays of shuffles, up to a number of bytes.

    A screen asks for its sizes of group in the same order for each block of features. Once the
    cache is full, making room by dropping the oldest would miss every time, so it takes no more.
    """

    def __init__(self) -> None:
        self._arrays: dict[tuple[Any, ...], Any] = {}
        self.nbytes = 0
        self._lock = threading.Lock()

    def get(self, make: Any, *arguments: Any) -> Any:
        key = (make, *arguments)
        array = self._arrays.get(key)
        if array is None:
            array = make(*arguments)
            with self._lock:
                if self.nbytes + array.nbytes <= _BUSY_BYTES and key not in self._arrays:
                    self._arrays[key] = array
                    self.nbytes += array.nbytes
        return array

    def trim(self, most: int) -> None:
        with self._lock:
            while self.nbytes > most:
                self.nbytes -= self._arrays.pop(next(iter(self._arrays))).nbytes


_CACHE = _Cache()


def release_shuffles(*, everything: bool = False) -> None:
    """At the end of a call, forget all but the newest shuffles."""
    _CACHE.trim(0 if everything else _IDLE_BYTES)
