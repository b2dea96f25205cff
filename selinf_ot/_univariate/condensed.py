"""The curves of many groups against common rows, at a cost that does not grow with those rows.

The common rows are a reference, or all rows when each group meets the rest. They are tabulated
once, with running sums. A comparison's curves then hold each of the group's own values, and
between these a few hundred runs of the common rows, each merged at its mean. A run never holds

- a crossing of F and G, so the distance and the potential's slope are those of the full curves;
- a kept rank, so the permutation test is too, and up to 512 rows nothing is merged at all;
- the median, the value 0 or a wide range of values.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.curves import Curves, Sorted, tabulate, values_of, write_value
from selinf_ot._univariate.groups import NO_GROUP, Groups
from selinf_ot._univariate.kernels import helper, inner, kernel
from selinf_ot._univariate.shuffles import kept_ranks

_WIDEST_RUN = 0.25  # standard deviations, so that merging hardly moves the third moments
_BATCH_VALUES = 2**21  # in the curves that are held at a time


class _Common(NamedTuple):
    """The distinct values of the common rows, with sums over all the values before each.

    Values are cut into stretches, within which runs may form. The powers are those of a value's
    offset from the last of its stretch, so that differences of the sums keep their precision.
    Each feature has one more place at its end, for the sums over all its values.
    """

    starts: Ints
    values: Floats
    stretch_ends: Ints
    below: Floats  # the number of rows
    offsets: Floats
    squares: Floats


class _Own(NamedTuple):
    """The distinct values of each feature in each group, which are indexed in that order."""

    starts: Ints
    stops: Ints
    sizes: Floats  # the group's rows that are not missing
    shared: Floats  # those of them that are common rows too
    values: Floats
    counts: Floats
    places: Ints  # how many of the common rows' values are smaller


def condensed_curves(
    columns: Sorted, groups: Groups, counts: Floats
) -> Iterator[tuple[Ints, Ints, Curves]]:
    """Every comparison of every feature, in batches: their groups, features and curves.

    A row stands for `counts` rows. Groups of one size come together, as they share their shuffles.
    """
    common = _tabulate_common(columns, counts * groups.common)
    own = _tabulate_own(columns, groups, counts, common)
    shape = len(columns.units), groups.n_groups
    others = common.below[common.starts[1:] - 1].repeat(groups.n_groups) - own.shared
    totals, of_total = np.unique(own.sizes + others, return_inverse=True)
    ranks = [kept_ranks(int(total)) for total in totals]
    lengths = np.array([len(each) for each in ranks])
    first_ranks = (lengths.cumsum() - lengths)[of_total]
    all_ranks = np.concatenate(ranks)
    room = _most_values(common, (own.stops - own.starts).reshape(shape), lengths.max())

    by_size = own.sizes.reshape(shape).max(axis=0).argsort(kind="stable")
    batch_of = room.sum(axis=0)[by_size].cumsum() // _BATCH_VALUES
    for batch in np.split(by_size, np.flatnonzero(np.diff(batch_of)) + 1):
        features = np.arange(shape[0]).repeat(len(batch))
        chosen = np.tile(batch, shape[0])
        tests = features * groups.n_groups + chosen
        size = int(room[:, batch].sum())
        curves = Curves.empty(len(tests), size)
        curves.totals[:, 0] = own.sizes[tests]
        curves.totals[:, 1] = others[tests]
        _condense.for_size(size)(common, own, features, tests, all_ranks, first_ranks, curves)
        yield chosen, features, curves


def _most_values(common: _Common, own: Ints, ranks: int) -> Ints:
    """A bound on the length of each feature's curves, for each group with so many `own` values.

    Before each own value, and after the last, there is at most one crossing. That takes up to two
    runs, its own value and the next. A kept rank or the median takes two values, and a stretch one.
    """
    distinct = np.diff(common.starts) - 1
    is_last = common.stretch_ends == np.arange(len(common.values)) + 1
    stretches = np.add.reduceat(is_last, common.starts[:-1], dtype=np.int64)
    merged = 4 * (own + 1) + 2 * (ranks + 1) + stretches[:, None]
    return own + np.minimum(merged, distinct[:, None])


def _tabulate_common(columns: Sorted, counts: Floats) -> _Common:
    curves = tabulate(columns, np.column_stack([counts, np.zeros(len(counts))]))
    starts = curves.starts + np.arange(len(curves.starts))
    size = int(starts[-1])
    values, *sums = np.empty((4, size))
    common = _Common(starts, values, np.empty(size, np.int64), *sums)
    _accumulate.for_size(size)(curves, common)
    return common


@kernel
def _accumulate(curves: Curves, out: _Common) -> None:
    for feature in range(len(curves.totals)):
        values, masses = values_of(curves, feature)
        start = out.starts[feature]
        widest = _WIDEST_RUN * _standard_deviation(values, masses)
        below = offsets = squares = 0.0
        end = 0
        for k in range(len(values) + 1):
            place = np.uint64(start + k)
            out.below[place] = below
            out.offsets[place] = offsets
            out.squares[place] = squares
            if k == len(values):
                out.values[place] = math.inf
                out.stretch_ends[place] = 0
                break
            if k == end:
                end = _stretch_end(values, k, widest)
            out.values[place] = values[k]
            out.stretch_ends[place] = start + end
            offset = values[k] - values[end - 1]
            below += masses[k, 0]
            offsets += masses[k, 0] * offset
            squares += masses[k, 0] * offset * offset


@inner
def _standard_deviation(values: Floats, masses: Floats) -> float:
    total = first = second = 0.0
    for k in range(len(values)):
        offset = values[k] - values[len(values) // 2]
        total += masses[k, 0]
        first += masses[k, 0] * offset
        second += masses[k, 0] * offset * offset
    return math.sqrt(abs(second * total - first * first)) / max(total, 1.0)


@inner
def _stretch_end(values: Floats, k: int, widest: float) -> int:
    """Where a stretch that begins at k ends. Its values have one sign, so 0 stands alone."""
    beyond = values[k] + widest
    if values[k] <= 0:
        beyond = min(beyond, 0.0)
    return _first_at_least(values, beyond, k + 1, len(values))


@inner
def _first_at_least(ascending: Floats, target: float, low: int, high: int) -> int:
    """The first place from `low` whose entry reaches the target, or `high` if none before does."""
    while low < high:
        middle = (low + high) >> 1
        if ascending[np.uint64(middle)] < target:
            low = middle + 1
        else:
            high = middle
    return low


def _tabulate_own(columns: Sorted, groups: Groups, counts: Floats, common: _Common) -> _Own:
    d = len(columns.units)
    grouped = groups.codes != NO_GROUP
    sizes = np.bincount(groups.codes[grouped], counts[grouped], groups.n_groups)
    room = len(columns.values) + d * groups.n_groups  # the entries, and each group's 0
    own = _Own(
        starts=np.zeros(d * groups.n_groups, np.int64),
        stops=np.zeros(d * groups.n_groups, np.int64),
        sizes=np.tile(sizes.astype(float), d),
        shared=np.empty(0),
        values=np.empty(room),
        counts=np.empty(room),
        places=np.empty(room, np.int64),
    )
    zeros = np.empty(groups.n_groups)
    _deal_out.for_size(room)(columns, groups.codes, counts, common, zeros, own)
    return own._replace(shared=own.sizes * groups.against_rest)


@kernel
def _deal_out(
    columns: Sorted, codes: Ints, counts: Floats, common: _Common, zeros: Floats, own: _Own
) -> None:
    """Hand each feature's entries, in ascending order, to their groups."""
    n_groups = len(zeros)
    used = 0
    for feature in range(len(columns.units)):
        stored = slice(columns.starts[feature], columns.starts[feature + 1])
        entries = columns.values[stored]
        rows = columns.rows[stored]
        first = feature * n_groups

        # Count each group's entries, to make room for them. Its zeros are what is left over.
        for group in range(n_groups):
            zeros[group] = own.sizes[first + group]
        for entry in range(len(entries)):
            group = codes[rows[entry]]
            if group != NO_GROUP:
                own.stops[first + group] += 1
                zeros[group] -= counts[rows[entry]]
                if math.isnan(entries[entry]):
                    own.sizes[first + group] -= counts[rows[entry]]
        for test in range(first, first + n_groups):
            own.starts[test] = used
            used += own.stops[test] + 1
            own.stops[test] = own.starts[test]

        place = common.starts[feature]
        positive = _first_at_least(entries, 0.0, 0, len(entries))
        for entry in range(len(entries) + 1):
            if entry == positive:
                place = _first_at_least(common.values, 0.0, place, common.starts[feature + 1])
                for group in range(n_groups):
                    if zeros[group] > 0:
                        _append(own, first + group, 0.0, zeros[group], place)
            if entry == len(entries) or math.isnan(entries[entry]):
                break
            while common.values[np.uint64(place)] < entries[entry]:
                place += 1
            group = codes[rows[entry]]
            if group != NO_GROUP:
                _append(own, first + group, entries[entry], counts[rows[entry]], place)


@inner
def _append(own: _Own, test: int, value: float, count: float, place: int) -> None:
    stop = own.stops[test]
    if stop > own.starts[test] and own.values[stop - 1] == value:
        own.counts[stop - 1] += count
    else:
        own.values[stop] = value
        own.counts[stop] = count
        own.places[stop] = place
        own.stops[test] = stop + 1


@kernel
def _condense(
    common: _Common,
    own: _Own,
    features: Ints,
    tests: Ints,
    ranks: Floats,
    first_ranks: Ints,
    out: Curves,
) -> None:
    for at in range(len(tests)):
        out.starts[at + 1] = out.starts[at]
        if min(out.totals[at, 0], out.totals[at, 1]) > 0:
            own_ranks = ranks[first_ranks[tests[at]] :]
            _write_curves(common, own, features[at], tests[at], own_ranks, out, at)


@helper
def _write_curves(
    common: _Common, own: _Own, feature: int, test: int, ranks: Floats, out: Curves, at: int
) -> None:
    """Write one comparison's curves: in turn, the runs up to an own value, and that value."""
    n = out.totals[at, 0]
    m = out.totals[at, 1]
    written = out.starts[at]
    k = common.starts[feature]  # the next of the common values
    r = 0  # the next kept rank
    below_x = below_y = scatter = 0.0
    for j in range(own.starts[test], own.stops[test] + 1):
        is_last = j == own.stops[test]
        stop = common.starts[feature + 1] - 1 if is_last else own.places[j]
        crossing = below_x * m / n  # where G reaches F
        while k < stop:
            while ranks[r] <= below_x + below_y:
                r += 1
            # The run keeps the second group's count under a limit. Counts are whole numbers.
            limit = ranks[r] + 0.5 - below_x
            limit = min(limit, m / 2 if below_y < m / 2 else math.inf)
            limit = min(limit, crossing if below_y <= crossing else math.inf)
            end = _run_end(common, k, stop, limit - below_y)
            count, mean, squares = _merge(common, k, end)
            write_value(out, written, mean, 0.0, count)
            written += 1
            below_y += count
            scatter += squares
            k = end
        if is_last:
            break

        x = own.counts[j]
        y = 0.0
        if common.values[k] == own.values[j]:
            y = common.below[k + 1] - common.below[k] - (x if own.shared[test] else 0.0)
            k += 1
        write_value(out, written, own.values[j], x, y)
        written += 1
        below_x += x
        below_y += y
    out.starts[at + 1] = written
    out.scatter[at] = scatter


@inner
def _run_end(common: _Common, k: int, stop: int, rows: float) -> int:
    """The end of the longest run from k with fewer than so many rows, or else of k alone."""
    end = max(min(stop, common.stretch_ends[k], k + math.ceil(rows) - 1), k + 1)
    limit = common.below[k] + rows
    if common.below[end] < limit:  # as it is unless values are tied
        return end
    return max(_first_at_least(common.below, limit, k + 1, end) - 1, k + 1)


@inner
def _merge(common: _Common, k: int, end: int) -> tuple[float, float, float]:
    """A run's number of rows, its mean, and its sum of squares about that."""
    count = common.below[end] - common.below[k]
    if end == k + 1:
        return count, common.values[k], 0.0
    offsets = common.offsets[end] - common.offsets[k]
    squares = common.squares[end] - common.squares[k] - offsets * (offsets / count)
    mean = common.values[common.stretch_ends[k] - 1] + offsets / count
    return count, min(max(mean, common.values[k]), common.values[end - 1]), max(squares, 0.0)
