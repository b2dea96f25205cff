"""Centre each batch at the median of its pooled rows, before the batches are mixed.

Mixed as they are, batches that lie apart would hide a change of spread inside each. The centre
ignores the groups' labels, so a true null stays true. A feature that is mostly 0 has the median 0,
so sparse data stays sparse.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from selinf_ot._design.layout import Design
from selinf_ot._design.scores import Scores
from selinf_ot._ot.simplex.jit import Kernel, helper
from selinf_ot._typing import EPS, Bools, Floats, Ints

_HALF_TOLERANCE = 1e-9  # masses that are half of a batch's on paper differ by rounding error
_TIE = 4 * EPS  # of the largest value: centred values that are equal on paper are this close
_COST = 10  # of an entry, in steps of a plain loop


class _Batches(NamedTuple):
    of_row: Any  # unsigned
    row_mass: Floats
    mass: Floats
    members: Any  # the rows that have mass, batch by batch
    starts: Ints  # of each batch's members


class _Work(NamedTuple):
    """Room for one feature. All but the last have an entry for each batch."""

    zeros: Floats  # the mass at 0
    below: Floats
    median: Floats
    cursor: Ints
    listed_in: Ints  # for each row, the last feature that listed it


def centred_in_batches(columns: Scores, design: Design) -> Scores:
    """Centre features whose entries are in ascending order, below 1 in size, and never NaN.

    The result is in order too. Nothing is sorted afresh: each batch's entries stay in order as they
    move, so the batches need only be merged.
    """
    batches = _batches(design)
    count = len(batches.mass)
    work = _Work(
        zeros=np.empty(count),
        below=np.empty(count),
        median=np.empty(count),
        cursor=np.empty(count, dtype=np.int64),
        listed_in=np.full(len(design.mass), -1, dtype=np.int64),
    )
    # A batch moves only if half its mass is listed, but with weights that can be very few rows.
    heaviest = design.mass.max() / design.mass[design.mass > 0].min()
    room = np.minimum(2 * heaviest * np.diff(columns.starts) + 1, len(design.mass))
    size = int(room.sum()) + 1
    runs = Scores(np.zeros_like(columns.starts), np.empty(size, np.uint32), np.empty(size))
    moved = np.zeros(columns.features, dtype=np.bool_)
    cost = _COST * (len(columns.values) + columns.features * count)
    _centre.for_size(cost)(columns, batches, work, runs, moved)
    if not moved.any():
        return columns

    size = runs.starts[-1]
    order = np.arange(size)
    for start, stop in itertools.compress(itertools.pairwise(runs.starts.tolist()), moved):
        order[start:stop] = start + runs.values[start:stop].argsort(kind="stable")  # merges runs
    merged = Scores(np.zeros_like(runs.starts), np.empty(size, np.uint32), np.empty(size))
    _gather.for_size(cost)(runs, order, moved, merged)
    size = merged.starts[-1]
    return Scores(merged.starts, merged.rows[:size], merged.values[:size])


def _batches(design: Design) -> _Batches:
    of_row = design.batches.of_row
    count = len(design.batches.sizes)
    used = np.flatnonzero(design.mass)
    members = used[of_row[used].argsort(kind="stable")].astype(np.uint32)
    starts = np.append(0, np.bincount(of_row[used], minlength=count).cumsum())
    return _Batches(of_row, design.mass, np.bincount(of_row, design.mass) / 1.0, members, starts)


@Kernel
def _centre(columns: Scores, batches: _Batches, work: _Work, out: Scores, moved: Bools) -> None:
    """Write each feature's centred values as runs that are each in order."""
    end = 0
    for feature in range(len(moved)):
        start = columns.starts[feature]
        stop = columns.starts[feature + 1]
        rows = columns.rows[start:stop]
        values = columns.values[start:stop]
        moved[feature] = _find_medians(rows, values, batches, work)
        if moved[feature]:
            _write_listed(feature, rows, values, batches, work, out, end)
            end = _write_former_zeros(feature, batches, work, out, end + len(rows))
        else:
            for entry in range(len(rows)):
                out.rows[end + entry] = rows[entry]
                out.values[end + entry] = values[entry]
            end += len(rows)
        out.starts[feature + 1] = end


@helper
def _find_medians(rows: Any, values: Floats, batches: _Batches, work: _Work) -> bool:
    """Find the mean of each batch's lower and upper median, and say whether any may not be 0."""
    for batch in range(len(batches.mass)):
        work.zeros[batch] = batches.mass[batch]
        work.below[batch] = 0.0
        work.median[batch] = 0.0
    for row in rows:
        work.zeros[batches.of_row[row]] -= batches.row_mass[row]
    mostly_zero = True
    for batch in range(len(batches.mass)):
        mostly_zero &= work.zeros[batch] >= batches.mass[batch] * (0.5 + _HALF_TOLERANCE)
    if mostly_zero:
        return False
    for entry in range(len(rows)):
        batch = batches.of_row[rows[entry]]
        mass = batches.row_mass[rows[entry]]
        before = work.below[batch] + (work.zeros[batch] if values[entry] > 0 else 0.0)
        work.below[batch] += mass
        for level in (0.5 - _HALF_TOLERANCE, 0.5 + _HALF_TOLERANCE):
            if before < level * batches.mass[batch] <= before + mass:
                work.median[batch] += values[entry] / 2
    return True


@helper
def _write_listed(
    feature: int, rows: Any, values: Floats, batches: _Batches, work: _Work, out: Scores, end: int
) -> None:
    """Write the listed entries batch by batch, by a counting sort."""
    for batch in range(len(work.cursor)):
        work.cursor[batch] = 0
    for row in rows:
        work.cursor[batches.of_row[row]] += 1
        work.listed_in[row] = feature
    for batch in range(len(work.cursor)):
        count = work.cursor[batch]
        work.cursor[batch] = end
        end += count
    for entry in range(len(rows)):
        batch = batches.of_row[rows[entry]]
        out.rows[work.cursor[batch]] = rows[entry]
        out.values[work.cursor[batch]] = values[entry] - work.median[batch]
        work.cursor[batch] += 1


@helper
def _write_former_zeros(feature: int, batches: _Batches, work: _Work, out: Scores, end: int) -> int:
    for batch in range(len(batches.mass)):
        if work.median[batch] == 0:
            continue
        for row in batches.members[batches.starts[batch] : batches.starts[batch + 1]]:
            if work.listed_in[row] != feature:
                out.rows[end] = row
                out.values[end] = -work.median[batch]
                end += 1
    return end


@Kernel
def _gather(runs: Scores, order: Ints, moved: Bools, out: Scores) -> None:
    """Put the entries in order, restore the ties that rounding broke, and drop the new zeros."""
    end = 0
    for feature in range(len(moved)):
        tie = _TIE if moved[feature] else 0.0
        last = -np.inf
        for entry in order[runs.starts[feature] : runs.starts[feature + 1]]:
            value = runs.values[entry]
            if abs(value) <= tie:
                continue
            if value - last > tie:
                last = value
            out.rows[end] = runs.rows[entry]
            out.values[end] = last
            end += 1
        out.starts[feature + 1] = end
