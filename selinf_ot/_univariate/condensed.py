"""The curves of many groups against common rows, at a cost that does not grow with those rows.

The common rows are a reference, or all rows when each group meets the rest. They are tallied once,
with running sums. A comparison's curves then hold each of the group's own values, and between
these a few hundred runs of the common rows, each merged at its mean. A run never holds

- a crossing of F and G, so the distance and the potential's slope are those of the full curves;
- a kept rank, so the permutation test is too, and up to 512 rows nothing is merged at all;
- the median, the value 0 or a wide range of values.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.curves import Curves, Sorted, write_value
from selinf_ot._univariate.groups import Groups
from selinf_ot._univariate.kernels import helper, inner, kernel
from selinf_ot._univariate.shuffles import Shuffling
from selinf_ot._univariate.tallies import (
    CommonValues,
    OwnValues,
    first_at_least,
    tally_common,
    tally_groups,
)

_BATCH_VALUES = 2**22  # for which there is room in the curves that are held at a time


class Batch(NamedTuple):
    """Some tests, each of one group in one feature."""

    groups: Ints
    features: Ints
    curves: Curves  # which count each test as a feature


class _Ranks(NamedTuple):
    """The kept ranks of every test."""

    starts: Ints  # with a row for each feature and a column for each group
    ranks: Floats
    guesses: Ints  # the common value at which each kept rank fell in the last test

    @classmethod
    def of(cls, totals: Floats, shuffling: Shuffling) -> "_Ranks":
        distinct, places = np.unique(totals.ravel(), return_inverse=True)
        ranks = [shuffling.kept_ranks(int(total)) for total in distinct]
        lengths = np.array([len(each) for each in ranks])
        starts = (lengths.cumsum() - lengths)[places].reshape(totals.shape)
        return cls(starts, np.concatenate(ranks), np.zeros(lengths.max(), np.int64))


def condensed_curves(
    columns: Sorted, groups: Groups, counts: Floats, shuffling: Shuffling
) -> Iterator[Batch]:
    """The curves of every group in every feature, where a row stands for `counts` rows.

    Groups of one size come together, as they share their shuffles. A batch's curves are
    overwritten by the next batch's, since fresh memory is slow.
    """
    common = tally_common(columns, counts * groups.common)
    own = tally_groups(columns, groups, counts, common)
    others = common.below[common.starts[1:] - 1, None] - groups.against_rest * own.sizes
    ranks = _Ranks.of(own.sizes + others, shuffling)

    lengths = _longest_curves(common, own, len(ranks.guesses)).sum(axis=0)
    by_size = own.sizes.max(axis=0).argsort(kind="stable")
    numbers = lengths[by_size].cumsum() // _BATCH_VALUES
    parts = np.split(by_size, np.flatnonzero(np.diff(numbers)) + 1)
    room = Curves.empty(0, max(lengths[part].sum() for part in parts))
    d = len(columns.units)
    for part in parts:
        curves = Curves.empty(d * len(part), 0)._replace(values=room.values, masses=room.masses)
        batch = Batch(np.tile(part, d), np.arange(d).repeat(len(part)), curves)
        curves.totals[:, 0] = own.sizes[batch.features, batch.groups]
        curves.totals[:, 1] = others[batch.features, batch.groups]
        _condense.for_size(int(lengths[part].sum()))(common, own, ranks, groups.against_rest, batch)
        yield batch


def _longest_curves(common: CommonValues, own: OwnValues, n_ranks: int) -> Ints:
    """A bound on the number of values in the curves of each feature and group.

    Before each own value, and after the last, G crosses F at most once. That makes two runs, the
    value at the crossing and the next. A kept rank or the median adds two values, a stretch one.
    """
    n_own = (own.stops - own.starts).astype(np.int64)
    n_common = np.diff(common.starts) - 1
    ends_stretch = common.stretch_ends == np.arange(len(common.values)) + 1
    n_stretches = np.add.reduceat(ends_stretch, common.starts[:-1], dtype=np.int64)
    n_merged = 4 * (n_own + 1) + 2 * (n_ranks + 1) + n_stretches[:, None]
    return n_own + np.minimum(n_merged, n_common[:, None])


@kernel
def _condense(
    common: CommonValues, own: OwnValues, ranks: _Ranks, against_rest: bool, out: Batch
) -> None:
    for test in range(len(out.features)):
        out.curves.starts[test + 1] = out.curves.starts[test]
        if min(out.curves.totals[test, 0], out.curves.totals[test, 1]) > 0:
            _write_curves(common, own, ranks, against_rest, out, test)


@helper
def _write_curves(
    common: CommonValues, own: OwnValues, ranks: _Ranks, against_rest: bool, out: Batch, test: int
) -> None:
    """Write in turn the runs up to one of the group's own values, and that value."""
    curves = out.curves
    feature = out.features[test]
    pair = feature, out.groups[test]
    n = curves.totals[test, 0]
    m = curves.totals[test, 1]
    kept = ranks.ranks[ranks.starts[pair] :]
    written = curves.starts[test]
    k = stretch_end = common.starts[feature]  # k is the next of the common values
    r = 0  # the next kept rank
    below_x = below_y = scatter = 0.0
    last = int(own.stops[pair])
    for j in range(own.starts[pair], last + 1):
        stop = int(own.places[j]) if j < last else common.starts[feature + 1] - 1
        crossing = below_x * m / n  # the second group's count at which G reaches F
        while k < stop:
            while kept[r] <= below_x + below_y:
                r += 1
            if k >= stretch_end:
                stretch_end = common.stretch_ends[k]
            # A run may reach the next kept rank, but not the median or the crossing.
            limit = kept[r] + 0.5 - below_x
            limit = min(limit, m / 2 if below_y < m / 2 else math.inf)
            limit = min(limit, crossing if below_y <= crossing else math.inf)
            end = _run_end(common, k, min(stop, stretch_end), limit - below_y, ranks.guesses, r)
            count, mean, squares = _merge(common, k, end, stretch_end)
            write_value(curves, written, mean, 0.0, count)
            written += 1
            below_y += count
            scatter += squares
            k = end
        if j < last:
            x = own.counts[j]
            y = 0.0
            if _value(common, k) == own.values[j]:
                y = _below(common, k + 1) - _below(common, k) - against_rest * x
                k += 1
            write_value(curves, written, own.values[j], x, y)
            written += 1
            below_x += x
            below_y += y
    curves.starts[test + 1] = written
    curves.scatter[test] = scatter


@inner
def _run_end(common: CommonValues, k: int, stop: int, rows: float, guesses: Ints, r: int) -> int:
    """The end of the longest run from k that has fewer than so many rows, or else of k alone."""
    limit = _below(common, k) + rows
    if _below(common, stop) < limit:
        return stop
    end = guesses[r]
    if not (k <= end < stop and _below(common, end) < limit <= _below(common, end + 1)):
        end = min(stop, k + int(rows))  # which is right unless values are tied
        if _below(common, end) >= limit:
            end = first_at_least(common.below, limit, k + 1, end) - 1
        guesses[r] = end
    return max(end, k + 1)


@inner
def _merge(common: CommonValues, k: int, end: int, stretch_end: int) -> tuple[float, float, float]:
    """A run's number of rows, its mean, and its sum of squares about that."""
    first, beyond = np.uint64(k), np.uint64(end)
    count = common.below[beyond] - common.below[first]
    offsets = common.offsets[beyond] - common.offsets[first]
    squares = common.squares[beyond] - common.squares[first] - offsets * (offsets / count)
    mean = _value(common, stretch_end - 1) + offsets / count
    # Rounding may not move the mean out of the run, or give a single value any scatter.
    mean = min(max(mean, _value(common, k)), _value(common, end - 1))
    return count, mean, max(squares, 0.0) * (end > k + 1)


@inner
def _value(common: CommonValues, k: int) -> float:
    return common.values[np.uint64(k)]


@inner
def _below(common: CommonValues, k: int) -> float:
    return common.below[np.uint64(k)]
