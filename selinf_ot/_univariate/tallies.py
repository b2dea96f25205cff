"""Each feature's values in the common rows and in every group, from one walk along its sort."""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.curves import Curves, Sorted, tabulate, values_of
from selinf_ot._univariate.groups import NO_GROUP, Groups
from selinf_ot._univariate.kernels import Unsigned, helper, inner, kernel

_WIDEST = 0.5  # standard deviations; merging a wider stretch would move the third moments
_FAR_FROM_ZERO = 1e5  # standard deviations; rounding a mean so far out would show in the distance


class CommonValues(NamedTuple):
    """The distinct values of the common rows, with sums over all the values before each.

    Values are cut into narrow stretches. The powers are those of a value's
    offset from the last of its stretch, so that differences of the sums keep their precision.
    Each feature has one more place at its end, for the sums over all its values.
    """

    starts: Ints
    values: Floats
    stretch_ends: Ints
    below: Floats  # the number of rows
    offsets: Floats
    squares: Floats


class OwnValues(NamedTuple):
    """The distinct values of each group, in one feature or, with a row for each, in all."""

    starts: Unsigned
    stops: Unsigned
    sizes: Floats  # the group's rows that are not missing
    values: Floats
    counts: Floats
    places: Unsigned  # that of the first common value that is at least as large


def tally_common(columns: Sorted, counts: Floats) -> CommonValues:
    """`counts` is 0 for a row that is not a common one."""
    curves = tabulate(columns, np.column_stack([counts, np.zeros(len(counts))]))
    starts = curves.starts + np.arange(len(curves.starts))
    size = int(starts[-1])
    values, *sums = np.empty((size, 4)).T  # side by side, as they are read together
    common = CommonValues(starts, values, np.empty(size, np.int64), *sums)
    _accumulate.for_size(size)(curves, common)
    return common


@kernel
def _accumulate(curves: Curves, out: CommonValues) -> None:
    for feature in range(len(curves.totals)):
        values, masses = values_of(curves, feature)
        widest = _widest_stretch(values, masses)
        start = out.starts[feature]
        below = offsets = squares = 0.0
        out.below[start] = out.offsets[start] = out.squares[start] = 0.0
        end = 0
        for k in range(len(values)):
            if k == end:
                end = _stretch_end(values, k, widest)
            place = np.uint64(start + k)
            out.values[place] = values[k]
            out.stretch_ends[place] = start + end

            offset = values[k] - values[end - 1]
            below += masses[k, 0]
            offsets += masses[k, 0] * offset
            squares += masses[k, 0] * offset * offset
            following = np.uint64(start + k + 1)
            out.below[following] = below
            out.offsets[following] = offsets
            out.squares[following] = squares
        out.values[start + len(values)] = math.inf
        out.stretch_ends[start + len(values)] = 0


@inner
def _widest_stretch(values: Floats, masses: Floats) -> float:
    """The range of values that one stretch may span."""
    if len(values) == 0:
        return 0.0
    middle = values[len(values) // 2]
    total = first = second = 0.0
    for k in range(len(values)):
        offset = values[k] - middle
        total += masses[k, 0]
        first += masses[k, 0] * offset
        second += masses[k, 0] * offset * offset
    sd = math.sqrt(abs(second * total - first * first)) / total
    return _WIDEST * sd if abs(middle) < _FAR_FROM_ZERO * sd else 0.0


@inner
def _stretch_end(values: Floats, k: int, widest: float) -> int:
    """Where a stretch that begins at k ends. Its values have one sign, so 0 stands alone."""
    for end in range(k + 1, len(values)):
        if values[end] - values[k] > widest or values[end - 1] <= 0 <= values[end]:
            return end
    return len(values)


@inner
def first_at_least(ascending: Floats, target: float, low: int, high: int) -> int:
    """The first place from `low` whose entry reaches the target, or `high` if none before does."""
    left = high - low
    while left > 0:  # with no branch on the entries, which could not be predicted
        half = (left + 1) >> 1
        low += half * (ascending[np.uint64(low + half - 1)] < target)
        left -= half
    return low


def tally_groups(
    columns: Sorted, groups: Groups, counts: Floats, common: CommonValues
) -> OwnValues:
    """Each group's values, with their places among the common ones."""
    shape = len(columns.units), groups.n_groups
    grouped = groups.codes != NO_GROUP
    sizes = np.bincount(groups.codes[grouped], counts[grouped], groups.n_groups)
    room = len(columns.values) + shape[0] * shape[1]  # the entries, and each group's 0
    own = OwnValues(
        starts=np.zeros(shape, np.uint32),
        stops=np.zeros(shape, np.uint32),
        sizes=np.full(shape, sizes, dtype=float),
        values=np.empty(room),
        counts=np.empty(room),
        places=np.empty(room, np.uint32),
    )
    zeros = own.sizes.copy()
    _deal_out.for_size(room)(columns, _Membership(groups.codes, counts), common, zeros, own)
    return own


class _Membership(NamedTuple):
    """Each row's group, and the number of rows that it stands for."""

    groups: Ints
    counts: Floats


@kernel
def _deal_out(
    columns: Sorted, members: _Membership, common: CommonValues, zeros: Floats, out: OwnValues
) -> None:
    """Hand each feature's entries to their groups, in ascending order."""
    used = 0
    for feature in range(len(columns.units)):
        own = _of_feature(out, feature)
        stored = slice(columns.starts[feature], columns.starts[feature + 1])
        entries = columns.values[stored]
        rows = columns.rows[stored]
        negative = first_at_least(entries, 0.0, 0, len(entries))
        present = first_at_least(entries, math.inf, negative, len(entries))  # NaN comes last

        # Count each group's entries, to make room for them. Its zeros are what is left over.
        for entry in range(len(entries)):
            group = members.groups[rows[entry]]
            if group > NO_GROUP:
                own.stops[group] += 1
                zeros[feature, group] -= members.counts[rows[entry]]
                if entry >= present:
                    own.sizes[group] -= members.counts[rows[entry]]
        for group in range(len(own.starts)):
            own.starts[group] = used
            used += int(own.stops[group]) + 1
            own.stops[group] = own.starts[group]

        first = common.starts[feature]
        zero = first_at_least(common.values, 0.0, first, common.starts[feature + 1])
        _deal_entries(entries[:negative], rows, members, common, first, own)
        for group in range(len(own.starts)):
            if zeros[feature, group] > 0:
                _append(own, group, 0.0, zeros[feature, group], zero)
        _deal_entries(entries[negative:present], rows[negative:], members, common, zero, own)


@inner
def _of_feature(own: OwnValues, feature: int) -> OwnValues:
    starts, stops, sizes = own.starts[feature], own.stops[feature], own.sizes[feature]
    return OwnValues(starts, stops, sizes, own.values, own.counts, own.places)


@helper
def _deal_entries(
    entries: Floats,
    rows: Unsigned,
    members: _Membership,
    common: CommonValues,
    place: int,
    own: OwnValues,
) -> None:
    for entry in range(len(entries)):
        # Every common value but 0 is an entry, so no more than one is passed at a time.
        place += common.values[np.uint64(place)] < entries[entry]
        group = members.groups[rows[entry]]
        if group > NO_GROUP:
            _append(own, group, entries[entry], members.counts[rows[entry]], place)


@inner
def _append(own: OwnValues, group: int, value: float, count: float, place: int) -> None:
    stop = own.stops[group]
    if stop > own.starts[group] and own.values[np.uint64(stop - 1)] == value:
        own.counts[np.uint64(stop - 1)] += count
    else:
        own.values[stop] = value
        own.counts[stop] = count
        own.places[stop] = place
        own.stops[group] = stop + 1
