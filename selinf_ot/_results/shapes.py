"""What the plots show, as plain numbers that Python and R can both draw."""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._errors import NotApplicableError
from selinf_ot._methods import METHODS
from selinf_ot._methods.pivot import Pivot
from selinf_ot._methods.record import Record
from selinf_ot._methods.truncated_normal import log_density
from selinf_ot._ot.costs import METRICS
from selinf_ot._typing import Floats, Ints

MOST_LINES = 2000  # more would only be a smear


class Density(NamedTuple):
    """The statistic's density under the null hypothesis, given the event."""

    values: Floats
    heights: Floats  # relative to the highest


class Coupling(NamedTuple):
    """The plan's cells, over the data in one or two features."""

    columns: list[int]  # of `Record.points`
    rows: Ints
    cols: Ints
    shares: Floats  # each cell's flow relative to the largest
    total: int  # the number of cells with flow, of which these may be a part


def window(centres: Floats, stderrs: Floats, ends: Floats, null: float) -> tuple[float, float]:
    """Limits for an axis that shows every estimate, and every end that is not far off."""
    reach = np.concatenate([centres - 3 * stderrs, centres + 3 * stderrs, centres])
    reach = reach[np.isfinite(reach)]
    low, high = (float(reach.min()), float(reach.max())) if len(reach) else (null, null)
    span = high - low or abs(high) or 1.0
    extra = np.append(ends, null)
    near = extra[(extra >= low - 3 * span) & (extra <= high + 3 * span)]
    shown = np.concatenate([near, [low, high]])
    margin = 0.12 * (float(np.ptp(shown)) or span)
    return float(shown.min()) - margin, float(shown.max()) + margin


def truncated_pivot(record: Record) -> Pivot:
    """The pivot of a conditional result."""
    pivot = METHODS[record.method].truncated(record)
    if pivot is None:
        raise NotApplicableError(
            f'`method="{record.method}"` has no truncated density. Use `kind="coupling"`.'
        )
    return pivot


def null_density(record: Record) -> Density:
    """A curve over the part of the truncation that holds the mass and the statistic."""
    pivot = truncated_pivot(record)
    excess = (pivot.statistic - record.null_value) / pivot.stderr
    mode = min(max(-excess, -pivot.below), pivot.above)
    first, last = max(min(mode, 0) - 4, -pivot.below), min(max(mode, 0) + 4, pivot.above)
    # Far from the null value the density is a spike at one end, which needs points of its own.
    spike = mode + np.linspace(-8, 8, 201) / math.hypot(1, excess + mode)
    offsets = np.union1d(np.linspace(first, last, 301), [0.0, *spike.clip(first, last)])
    logs = log_density(offsets, excess, pivot.below, pivot.above)
    return Density(pivot.statistic + offsets * pivot.stderr, np.exp(logs - logs.max()))


def coupling(record: Record) -> Coupling:
    """The cells to draw, in the two features that add most to the distance."""
    used = np.flatnonzero(record.flow)
    total = len(used)
    gaps = record.points[record.rows[used]] - record.points[record.nobs[0] + record.cols[used]]
    costs = record.flow[used] @ np.abs(gaps) ** METRICS[record.metric].power
    used = used[:: math.ceil(total / MOST_LINES)]
    columns = sorted(np.argsort(-costs, kind="stable")[:2].tolist())
    shares = record.flow[used] / record.flow.max()
    return Coupling(columns, record.rows[used], record.cols[used], shares, total)
