"""The curves of many groups against common rows, at a cost that does not grow with those rows.

The common rows are a reference, or all rows when each group meets the rest. They are tallied once,
with running sums. A comparison's curves then merge runs of neighbouring values at their mean: the
common rows' between two of the group's own values and, where those lie thick, both groups' side by
side. A run never holds

- a crossing of F and G, so the distance and the potential's slope are those of the full curves;
- a kept rank, so the permutation test is too, and up to 512 rows nothing is merged at all;
- a median, the value 0 or a wide range of values.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.curves import Curves, Sorted, tabulate, write_value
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
_MANY_OWN = 100  # values; a group with fewer seldom has several between two kept ranks
_FEWEST_OWN = 4  # values in a run of both groups, for it to save any work
_EXACT_COUNTS = 2**52  # rows, up to which a count plus a half is not rounded

_signed = cast(Callable[[Any], int], np.int64)  # numba's int() leaves an unsigned place unsigned


class Batch(NamedTuple):
    """Some tests, each of one group in one feature."""

    groups: Ints
    features: Ints
    curves: Curves  # which count each test as a feature


class _Ranks(NamedTuple):
    """The kept ranks of every test, each list ending in infinity."""

    starts: Ints  # with a row for each feature and a column for each group
    ranks: Floats
    guesses: Ints  # the common value at which each kept rank fell in the last test

    @classmethod
    def of(cls, totals: Floats, shuffling: Shuffling) -> "_Ranks":
        distinct, places = np.unique(totals.ravel(), return_inverse=True)
        ranks = [np.append(shuffling.kept_ranks(int(total)), math.inf) for total in distinct]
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
    d = len(columns.units)
    total = int(counts.sum())
    if groups.n_groups == 1 and len(shuffling.kept_ranks(total)) > total:
        # Nothing would be merged or shared, so the tallies would only cost time.
        masses = counts[:, None] * np.column_stack([groups.codes == 0, groups.codes != 0])
        yield Batch(np.zeros(d, np.int64), np.arange(d), tabulate(columns, masses))
        return

    common = tally_common(columns, counts * groups.common)
    own = tally_groups(columns, groups, counts, common)
    others = common.below[common.starts[1:] - 1, None] - groups.against_rest * own.sizes
    totals = own.sizes + others
    ranks = _Ranks.of(totals, shuffling)

    # With counts that are rounded, any value may seem to hold a kept rank.
    n_ranks = len(ranks.guesses) if totals.max() < _EXACT_COUNTS else len(common.values)
    lengths = _longest_curves(common, own, n_ranks).sum(axis=0)
    by_size = own.sizes.max(axis=0).argsort(kind="stable")
    numbers = lengths[by_size].cumsum() // _BATCH_VALUES
    parts = np.split(by_size, np.flatnonzero(np.diff(numbers)) + 1)
    room = Curves.empty(0, max(lengths[part].sum() for part in parts))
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


class _Walk(NamedTuple):
    """How far one test's curves have been written."""

    j: int  # the next of the group's own values
    k: int  # the next of the common values
    x: float  # the first group's rows so far
    y: float


class _Ceilings(NamedTuple):
    """What the next run must stay under."""

    k: int  # the end of its stretch
    rank: float
    x: float
    y: float


class _Run(NamedTuple):
    """Some rows of one group, with sums of powers of their offsets, as in `CommonValues`."""

    rows: float
    offsets: float
    squares: float


class _Merged(NamedTuple):
    """The same rows, as the curves hold them."""

    rows: float
    mean: float
    scatter: float


@helper
def _write_curves(
    common: CommonValues, own: OwnValues, ranks: _Ranks, against_rest: bool, out: Batch, test: int
) -> None:
    """Walk up one test's values, each time taking the longest step that is allowed."""
    curves = out.curves
    pair = out.features[test], out.groups[test]
    n = curves.totals[test, 0]
    m = curves.totals[test, 1]
    kept = ranks.ranks[ranks.starts[pair] :]
    own_end = _signed(own.stops[pair])
    common_end = common.starts[pair[0] + 1] - 1
    walk = _Walk(_signed(own.starts[pair]), common.starts[pair[0]], 0.0, 0.0)
    may_mix = own_end - walk.j > _MANY_OWN
    stretch_end = walk.k
    r = 0  # the next kept rank
    written = curves.starts[test]
    scatter = 0.0  # of the second group's own runs
    while walk.j < own_end or walk.k < common_end:
        while kept[r] <= walk.x + walk.y:
            r += 1
        if walk.k >= stretch_end:
            stretch_end = common.stretch_ends[walk.k]
        rank_ceiling = kept[r] + 0.5  # counts are whole numbers, so a run may reach the kept rank
        y_ceiling = _ceiling(walk.y, m, walk.x, n)

        if may_mix:  # try a run of both groups
            x_ceiling = _ceiling(walk.x, n, walk.y, m)
            ceilings = _Ceilings(stretch_end, rank_ceiling, x_ceiling, y_ceiling)
            after, first = _mixed_run(common, own, against_rest, walk, own_end, ceilings)
            if after.j - walk.j >= _FEWEST_OWN:
                second = _common_run(common, walk.k, after.k)
                second = _without(second, first) if against_rest else second
                x = _merged(common, first, walk.k, after.k + 1, stretch_end)
                y = _merged(common, second, walk.k, after.k, stretch_end)
                written = _write_both(curves, test, written, x, y)
                walk = after
                continue

        stop = own.places[np.uint64(walk.j)] if walk.j < own_end else common_end
        if walk.k < stop:  # a run of the second group, before the next own value
            rows = min(rank_ceiling - walk.x, y_ceiling) - walk.y
            end = _run_end(common, walk.k, min(stop, stretch_end), rows, ranks.guesses, r)
            y = _merged(common, _common_run(common, walk.k, end), walk.k, end, stretch_end)
            write_value(curves, written, y.mean, 0.0, y.rows)
            scatter += y.scatter
            walk = _Walk(walk.j, end, walk.x, walk.y + y.rows)
        else:  # that value
            after = _past_own_value(common, own, against_rest, walk)
            value = own.values[np.uint64(walk.j)]
            write_value(curves, written, value, after.x - walk.x, after.y - walk.y)
            walk = after
        written += 1
    curves.starts[test + 1] = written
    curves.scatter[test, 1] += scatter


@inner
def _ceiling(below: float, size: float, others_below: float, others_size: float) -> float:
    """The count at which a group next reaches its median, or the other group's curve."""
    median = size / 2
    crossing = others_below * size / others_size
    return min(median if below < median else math.inf, crossing if below <= crossing else math.inf)


@inner
def _past_own_value(common: CommonValues, own: OwnValues, against_rest: bool, walk: _Walk) -> _Walk:
    """Take the group's next value, and all the common values up to it."""
    j = np.uint64(walk.j)
    place = _signed(own.places[j])
    k = place + (_value(common, place) == own.values[j])
    others = _below(common, k) - _below(common, walk.k) - against_rest * own.counts[j]
    return _Walk(walk.j + 1, k, walk.x + own.counts[j], walk.y + others)


@inner
def _mixed_run(
    common: CommonValues,
    own: OwnValues,
    against_rest: bool,
    walk: _Walk,
    own_end: int,
    ceilings: _Ceilings,
) -> tuple[_Walk, _Run]:
    """The end of the longest run that ends at one of the group's own values, and its own rows."""
    run = _Run(0.0, 0.0, 0.0)
    least = _value(common, walk.k)
    while walk.j < own_end:
        j = np.uint64(walk.j)
        if own.values[j] < least or own.places[j] >= ceilings.k:
            break
        after = _past_own_value(common, own, against_rest, walk)
        if after.x + after.y >= ceilings.rank or after.x >= ceilings.x or after.y >= ceilings.y:
            break
        offset = own.values[j] - _value(common, ceilings.k - 1)
        amount = own.counts[j] * offset
        run = _Run(run.rows + own.counts[j], run.offsets + amount, run.squares + amount * offset)
        walk = after
    return walk, run


@inner
def _write_both(curves: Curves, test: int, written: int, x: _Merged, y: _Merged) -> int:
    """Write each group's part of a run, and give the next place. D keeps its sign either way."""
    curves.scatter[test, 0] += x.scatter
    if y.rows == 0:
        write_value(curves, written, x.mean, x.rows, 0.0)
        return written + 1
    curves.scatter[test, 1] += y.scatter
    write_value(curves, written + (x.mean > y.mean), x.mean, x.rows, 0.0)
    write_value(curves, written + (x.mean <= y.mean), y.mean, 0.0, y.rows)
    return written + 2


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
def _common_run(common: CommonValues, k: int, end: int) -> _Run:
    first, beyond = np.uint64(k), np.uint64(end)
    return _Run(
        common.below[beyond] - common.below[first],
        common.offsets[beyond] - common.offsets[first],
        common.squares[beyond] - common.squares[first],
    )


@inner
def _without(run: _Run, part: _Run) -> _Run:
    return _Run(run.rows - part.rows, run.offsets - part.offsets, run.squares - part.squares)


@inner
def _merged(common: CommonValues, run: _Run, k: int, end: int, stretch_end: int) -> _Merged:
    """Merge rows that lie between the common values k and `end` - 1."""
    shift = run.offsets / run.rows
    mean = _value(common, stretch_end - 1) + shift
    scatter = run.squares - run.offsets * shift
    # Rounding may not move the mean out of the run, or give a single value any scatter.
    mean = min(max(mean, _value(common, k)), _value(common, end - 1))
    return _Merged(run.rows, mean, max(scatter, 0.0) * (end > k + 1))


@inner
def _value(common: CommonValues, k: int) -> float:
    return common.values[np.uint64(k)]


@inner
def _below(common: CommonValues, k: int) -> float:
    return common.below[np.uint64(k)]
