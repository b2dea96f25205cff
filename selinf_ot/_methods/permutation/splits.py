"""The ways to relabel the pooled rows that are equally likely under the null hypothesis."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from selinf_ot._typing import Bools, Ints


class Shuffles(NamedTuple):
    """Labels are shuffled among the items of each block. Items are numbered block by block."""

    item: Ints  # per row
    sizes: Ints  # per block
    in_x: Ints  # per block: how many of its items belong to x

    def count(self, most: int) -> int:
        """The number of splits; 0 if there are more than `most`."""
        count = 1
        for size, chosen in zip(self.sizes.tolist(), self.in_x.tolist(), strict=True):
            for done in range(min(chosen, size - chosen)):
                count = count * (size - done) // (done + 1)
                if count > most:
                    return 0
        return count

    def evenest_sizes(self) -> tuple[int, int]:
        """The groups' sizes in about the most even split, which is the largest problem.

        Only the first block's items, whole clusters, can differ in size. Each run of them in order
        of size is tried as the part of x.
        """
        below = np.append(0, np.sort(np.bincount(self.item)[: self.sizes[0]]).cumsum())
        chosen, total = self.in_x[0], len(self.item)
        sizes = below[chosen:] - below[: len(below) - chosen] + self.in_x[1:].sum()
        n = int(sizes[np.abs(2 * sizes - total).argmin()])
        return n, total - n

    def every_split(self, sizes: list[int]) -> Iterator[Bools]:
        """All splits, in chunks of the given sizes. True marks a row of x."""
        ends = self.sizes.cumsum().tolist()
        blocks = zip([0, *ends[:-1]], ends, self.in_x.tolist(), strict=True)
        first, *others = (itertools.combinations(range(a, b), k) for a, b, k in blocks)
        rest = [sum(parts, ()) for parts in itertools.product(*others)]
        splits = (head + tail for head in first for tail in rest)
        for size in sizes:
            masks = np.zeros((size, ends[-1]), dtype=np.bool_)
            np.put_along_axis(masks, np.array(list(itertools.islice(splits, size))), True, axis=1)
            yield masks[:, self.item]

    def draw(self, seed: np.random.SeedSequence, count: int) -> Bools:
        """Random splits."""
        keys = np.random.default_rng(seed).random((count, self.sizes.sum()))
        if len(self.sizes) == 1:  # needs no sort, unless two keys are equal
            n = self.in_x[0]
            masks = keys <= np.partition(keys, n - 1, axis=1)[:, n - 1 : n]
            for split in np.flatnonzero(np.count_nonzero(masks, axis=1) > n):
                masks[split, keys[split].argsort(kind="stable")[n:]] = False
        else:
            block = np.repeat(np.arange(len(self.sizes)), self.sizes)
            rank = np.arange(len(block)) - (self.sizes.cumsum() - self.sizes)[block]
            masks = (rank < self.in_x[block])[(block + keys / 2).argsort(axis=1)]
        return masks.take(self.item, axis=1)


def shuffles_of(in_x: Bools, clusters: Ints | None) -> Shuffles:
    """Shuffle within each cluster that spans both groups, and the other clusters whole."""
    if clusters is None:
        return Shuffles(np.arange(len(in_x)), np.array([len(in_x)]), np.array([in_x.sum()]))
    rows, of_x = np.bincount(clusters), np.bincount(clusters, in_x).astype(np.int64)
    spans = (of_x > 0) & (of_x < rows)
    whole = ~spans & (rows > 0)
    item = (whole.cumsum() - 1)[clusters]
    shuffled = np.flatnonzero(spans[clusters])
    item[shuffled[clusters[shuffled].argsort(kind="stable")]] = whole.sum() + np.arange(
        len(shuffled)
    )
    sizes, chosen = (
        np.append(whole.sum(), rows[spans]),
        np.append((of_x[whole] > 0).sum(), of_x[spans]),
    )
    return Shuffles(item, sizes[sizes > 0], chosen[sizes > 0])


def draw_histograms(counts: Ints, n: int, seed: np.random.SeedSequence, size: int) -> Ints:
    """How many of each value go to x in random splits: a multivariate hypergeometric draw.

    NumPy's own stops at 10^9 values. Here each value moves to the side that is short, with the
    chance that would make up the shortfall, until none is left. No step favours any value.
    """
    rng, taken = np.random.default_rng(seed), np.zeros((size, len(counts)), dtype=np.int64)
    while len(uneven := np.flatnonzero(short := n - taken.sum(axis=1))):
        short = short[uneven, None]
        source = np.where(short > 0, counts - taken[uneven], taken[uneven])
        chance = np.abs(short) / source.sum(axis=1, keepdims=True)
        taken[uneven] += np.sign(short) * rng.binomial(source, chance)
    return taken
