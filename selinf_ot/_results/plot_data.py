"""What the plots show, as plain numbers that Python and R can both draw."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from selinf_ot._errors import NotApplicableError
from selinf_ot._methods.pivot import Pivot
from selinf_ot._methods.record import Record
from selinf_ot._methods.truncated_normal import log_density
from selinf_ot._typing import Bools, Floats, Ints
from selinf_ot._univariate.shift import Quantiles, shift_band

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_LINES = 2000  # more would only be a smear
# Where both groups hold one value over this many of the quantile levels, as when most rows are 0,
# those levels are squeezed into a small part of the axis, to make room for the ones that differ.
_MOSTLY = 0.75
_SQUEEZED = 0.15


class Density(NamedTuple):
    """The statistic's density under the null hypothesis, given the event."""

    values: Floats
    heights: Floats  # relative to the highest


class Coupling(NamedTuple):
    """The plan's cells, over the data in one or two features."""

    columns: list[int]  # of the record's points
    rows: Ints
    cols: Ints
    shares: Floats  # each cell's flow relative to the largest
    total: int  # the number of cells with flow, of which these may be a part


class LevelAxis(NamedTuple):
    """An axis of quantile levels, which is straight between each two of its four knots."""

    levels: Floats  # 0, the ends of the squeezed stretch, and 1
    places: Floats  # where they are on the axis, from 0 to 1
    ticks: Floats
    words: str  # on the squeezed stretch

    def place(self, levels: Floats) -> Floats:
        """Where some levels are on the axis."""
        return np.interp(levels, self.levels, self.places)

    def level(self, places: Floats) -> Floats:
        """The levels at some places on the axis."""
        return np.interp(places, self.places, self.levels)


class Ecdf(NamedTuple):
    """Two step functions that rise at the same values."""

    column: int  # of the record's points
    values: Floats
    x: Floats  # the share of the first group at or below each value
    y: Floats
    area: float  # between them: that feature's own distance under the cityblock cost
    axis: LevelAxis | None  # unless the plain one will do


class Shift(NamedTuple):
    """The first group's quantiles less the second's, which are constant between the levels."""

    column: int  # of the record's points
    levels: Floats  # one more than the other arrays have
    difference: Floats
    low: Floats | None  # the band, which only independent rows have; its ends may be infinite
    high: Floats | None
    axis: LevelAxis | None


class Law(NamedTuple):
    """The null density of a score, whose tail beyond the observed one is the p-value."""

    values: Floats
    heights: Floats  # relative to the highest
    observed: float
    in_tail: Bools
    name: str
    axis_label: str


class Histogram(NamedTuple):
    """The shares of some values between each two edges."""

    edges: Floats
    shares: Floats


def window(centres: Floats, stderrs: Floats, ends: Floats, null: float) -> tuple[float, float]:
    """Limits for an axis that shows every estimate, and every end that is not far off."""
    # With no standard error to judge an end by, it is shown.
    unjudged = ends.reshape(len(centres), -1)[np.isnan(stderrs)].ravel()
    reach = np.concatenate([centres - 3 * stderrs, centres + 3 * stderrs, centres, unjudged])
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
    pivot = record.findings.truncated(record)
    if pivot is None:
        kind = "interval" if record.findings.inference else "coupling"
        raise NotApplicableError(
            f'`method="{record.method}"` has no truncated density. Use `kind="{kind}"`.'
        )
    return pivot


def null_density(pivot: Pivot, null_value: float) -> Density:
    """A curve over the part of the truncation that holds the mass and the statistic."""
    excess = (pivot.statistic - null_value) / pivot.stderr
    mode = min(max(-excess, -pivot.below), pivot.above)
    first, last = max(min(mode, 0) - 4, -pivot.below), min(max(mode, 0) + 4, pivot.above)
    # Far from the null value the density is a spike at one end, which needs points of its own.
    spike = mode + np.linspace(-8, 8, 201) / math.hypot(1, excess + mode)
    offsets = np.union1d(np.linspace(first, last, 301), [0.0, *spike.clip(first, last)])
    logs = log_density(offsets, excess, pivot.below, pivot.above)
    return Density(pivot.statistic + offsets * pivot.stderr, np.exp(logs - logs.max()))


def null_law(record: Record) -> Law | None:
    """The law that gives the p-value, where that is not the truncated normal."""
    if (score := record.findings.score(record)) is None:
        return None
    observed, dfn, dfd = float(np.clip(score.observed, -1e6, 1e6)), score.dfn, score.dfd
    values = np.union1d(np.linspace(-5, 5, 1001), np.linspace(0, 1.1 * observed, 111))
    values = np.union1d(values, [observed])
    if dfn is None:
        heights, name = (1 + values**2 / dfd) ** (-(dfd + 1) / 2), f"t({dfd:.3g})"
        label = "Distance less the null value, in standard errors"
        return Law(values, heights, observed, values <= observed, name, label)
    values = values[values > 0]
    logs = (dfn - 1) * np.log(values) - (dfn + dfd) / 2 * np.log1p(dfn * values**2 / dfd)
    name = f"|t({dfd:.3g})|" if dfn == 1 else f"root of F({dfn:.3g}, {dfd:.3g})"
    label = "Difference in means, in standard errors"
    if len(record.features) > 1:
        label += "\n(root mean square over the features)"
    return Law(values, np.exp(logs - logs.max()), observed, values >= observed, name, label)


def plan_cells(record: Record) -> tuple[Ints, Ints, Floats]:
    """The row, column and mass of each cell of the plan's basis."""
    if record.findings.averages_slices:
        raise NotApplicableError(
            "The sliced distance averages a plan for each direction, so it has no single plan. "
            'To see how the groups differ, plot `kind="features"` or `kind="ecdf"`.'
        )
    if record.plan is None:
        raise NotApplicableError(
            "These rows were too many for one plan, and were merged or matched in random blocks. "
            "For a plan, take a sample of the rows."
        )
    return record.plan.rows, record.plan.cols, record.plan.flow / math.prod(record.rows.sizes)


def plan_matrix(record: Record) -> "csr_array":
    """The plan, as a sparse array."""
    from scipy.sparse import csr_array

    rows, cols, mass = plan_cells(record)
    used = mass > 0
    return csr_array((mass[used], (rows[used], cols[used])), shape=record.rows.sizes)


def basis(record: Record) -> Ints:
    """The row and column of each cell of the plan's basis."""
    rows, cols, _ = plan_cells(record)
    if len(rows) != sum(record.rows.sizes) - 1:
        raise NotApplicableError(
            "With weights or the Euclidean cost the solver gives no `basis`. Use `plan`."
        )
    return np.column_stack([rows, cols])


def coupling(record: Record) -> Coupling:
    """The cells to draw, in the two features that add most to the distance."""
    rows, cols, mass = plan_cells(record)
    used = np.flatnonzero(mass)
    columns = sorted(np.argsort(-feature_costs(record), kind="stable")[:2].tolist())
    drawn = used
    if len(used) > MOST_LINES:
        # Where most rows are 0, most cells move nothing, and would crowd out those that do.
        points = record.rows.points[:, columns]
        moves = (points[rows[used]] != points[record.rows.sizes[0] + cols[used]]).any(axis=1)
        still = _thinned(used[~moves], MOST_LINES // 10)
        drawn = np.union1d(still, _thinned(used[moves], MOST_LINES - len(still)))
    return Coupling(columns, rows[drawn], cols[drawn], mass[drawn] / mass.max(), len(used))


def _thinned(cells: Ints, most: int) -> Ints:
    return cells[:: math.ceil(len(cells) / most) or 1]


def feature_costs(record: Record) -> Floats:
    """What each feature costs under the plan or, if there is none, on its own."""
    if record.plan is None:
        return np.array([_steps(record, column).area for column in range(len(record.features))])
    rows, cols, mass = plan_cells(record)
    gaps = record.rows.points[rows] - record.rows.points[record.rows.sizes[0] + cols]
    if record.metric.is_polynomial:
        return mass @ np.abs(gaps) ** record.metric.power
    lengths = record.metric.of_gaps(gaps)[:, None]
    return mass @ (gaps * (gaps / np.where(lengths > 0, lengths, 1.0)))


def ecdf(record: Record, column: int | None = None) -> Ecdf:
    """A feature's two distribution functions; by default, those of the one that costs most."""
    if column is None:
        column = int(feature_costs(record).argmax())
    steps = _steps(record, column)
    values, axis = steps.values, _level_axis(steps)
    heights = steps.x + steps.y if axis is None else axis.place(steps.x) + axis.place(steps.y)
    # A step is drawn if it is more than a pixel or so from the last, along either axis.
    path = heights + (values - values[0]) / (values[-1] - values[0] or 1.0)
    drawn = np.flatnonzero(np.diff(np.floor(path * MOST_LINES), append=math.inf))
    drawn = np.union1d([0], drawn)
    return steps._replace(values=values[drawn], x=steps.x[drawn], y=steps.y[drawn], axis=axis)


def _steps(record: Record, column: int) -> Ecdf:
    """Every step of a feature's two distribution functions."""
    order = record.rows.points[:, column].argsort()
    values, in_x = record.rows.points[order, column], order < record.rows.sizes[0]
    mass = np.ones(len(order)) if record.rows.mass is None else record.rows.mass[order]
    last = np.flatnonzero(np.diff(values, append=math.inf))
    x, y = (np.cumsum(mass * side)[last] / (mass * side).sum() for side in (in_x, ~in_x))
    values = values[last]
    area = float((np.abs(x - y)[:-1] * np.diff(values)).sum())
    return Ecdf(column, values, x, y, area, axis=None)


def _level_axis(steps: Ecdf) -> LevelAxis | None:
    """An axis that squeezes the levels at which both groups hold one value, if most are such."""
    # Both quantile functions equal a value from the later of their starts to the earlier end.
    starts = np.append(0.0, np.maximum(steps.x, steps.y)[:-1])
    ends = np.minimum(steps.x, steps.y)
    common = int((ends - starts).argmax())
    start, end = starts[common], ends[common]
    others = 1 - (end - start)
    if len(steps.values) == 1 or not 0 < others <= 1 - _MOSTLY:
        return None
    before = start / others * (1 - _SQUEEZED)
    # Round levels, with three to seven steps in the part that is not squeezed.
    decade = 10.0 ** math.floor(math.log10(others / 7))
    step = next(each * decade for each in (1, 2, 5, 10) if each * decade >= others / 7)
    counts = np.arange(8)
    ticks = np.union1d(
        counts[counts * step <= start] * step, 1 - counts[counts * step <= 1 - end] * step
    )
    return LevelAxis(
        levels=np.array([0.0, start, end, 1.0]),
        places=np.array([0.0, before, min(before + _SQUEEZED, 1.0), 1.0]),
        ticks=ticks.round(14),
        words=f"both are {steps.values[common] + 0.0:.4g} (not to scale)",
    )


def shift(record: Record, column: int | None, alpha: float) -> Shift:
    """A feature's shift function; by default, that of the one that costs most."""
    rows = record.rows
    if column is None:
        column = int(feature_costs(record).argmax())
    mass = np.ones(len(rows.points)) if rows.mass is None else rows.mass
    parts = (np.split(each, rows.sizes[:1]) for each in (rows.points[:, column], mass))
    x, y = map(Quantiles.of, *parts, record.nobs)
    axis = _level_axis(_steps(record, column))
    places = np.linspace(0, 1, MOST_LINES + 1)
    # A step across a knot would take its difference from the squeezed side.
    levels = places if axis is None else np.union1d(axis.level(places), axis.levels)
    middles = (levels[:-1] + levels[1:]) / 2
    independent = not (rows.weighted or rows.cluster_counts)
    low, high = shift_band(x, y, levels, alpha) if independent else (None, None)
    return Shift(column, levels, x.at(middles) - y.at(middles), low, high, axis)


def null_distances(record: Record) -> Floats:
    """The distances of the other splits, from a method that permutes the labels."""
    if (null := record.findings.member("null")) is None:
        raise NotApplicableError(
            'This result has no `null_distribution`. Only `method="permutation"` gives one, and '
            "only from version 0.2 on."
        )
    return null


def null_histogram(record: Record) -> Histogram:
    """The permuted distances, in bins."""
    distances = null_distances(record)
    low, high = float(distances.min()), float(distances.max())
    pad = 0.01 * (abs(high) or 1.0) if high - low <= 1e-9 * high else 0.0
    counts, edges = np.histogram(distances, 40, (low - pad, high + pad))
    return Histogram(edges, counts / len(distances))
