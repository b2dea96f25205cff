"""Draw a result with matplotlib."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from selinf_ot._errors import NotApplicableError
from selinf_ot._methods.record import Record
from selinf_ot._results import plot_data
from selinf_ot._results.canvas import BLUE, GREY, ORANGE, PLAIN, axes, legend
from selinf_ot._results.features import by_feature
from selinf_ot._results.formats import feature_name, number, percent, pvalue_text, short
from selinf_ot._results.rows import estimate_rows
from selinf_ot._results.table_plots import forest, plot_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _title(record: Record) -> str:
    first, second = (short(level, 25) for level in record.levels)
    return f"{first} vs {second}" if len(first + second) <= 22 else f"{first}\nvs {second}"


def _interval(record: Record, alpha: float, ax: "Axes | None") -> "Axes":
    if record.findings.inference is None:
        raise NotApplicableError(
            f'`method="{record.method}"` has no interval. Use `kind="coupling"`.'
        )
    found = record.findings
    rows = np.delete(list(estimate_rows(record, alpha).values()), 2, axis=1)  # but the p-values
    ax = axes(ax, (7.0, 2.2))
    labels = [f"{record.method}\n({found.guarantee})", "naive\n(not valid)"][: len(rows)]
    forest(ax, labels, rows, [BLUE, GREY][: len(rows)], record.null_value)
    ax.set_xlabel(found.target.axis_label)
    ax.set_title(f"{_title(record)}: {percent(alpha)} intervals", **PLAIN)
    return ax


def _coupling(record: Record, alpha: float, ax: "Axes | None") -> "Axes":
    cells, n = plot_data.coupling(record), record.rows.sizes[0]
    ax = axes(ax, (6.5, 4.5 if len(record.features) > 1 else 2.8))
    from matplotlib.collections import LineCollection

    points = record.rows.points[:, cells.columns]
    names = [feature_name(record.features[column]) for column in cells.columns]
    levels = [short(level) for level in record.levels]
    if len(names) == 1:
        points = np.column_stack([points, np.repeat([1.0, 0.0], record.rows.sizes)])
    segments = np.stack([points[cells.rows], points[n + cells.cols]], axis=1)
    widths = 0.2 + 0.9 * cells.shares
    ax.add_collection(LineCollection(list(segments), colors=GREY, linewidths=widths, alpha=0.45))
    style: dict[str, Any] = {"markersize": 4.5, "rasterized": len(points) > plot_data.MOST_LINES}
    dots = [
        *ax.plot(*points[:n].T, "o", color=BLUE, **style),
        *ax.plot(*points[n:].T, "s", color=ORANGE, **style),
    ]
    ax.set_xlabel(names[0], **PLAIN)
    if len(names) == 1:
        ax.set_yticks([1, 0], levels, **PLAIN)
        ax.set_ylim(-0.15, 1.15)
    else:
        ax.set_ylabel(names[1], **PLAIN)
        legend(ax, dots, levels)
    title = f"An optimal matching\ndistance {number(record.distance)}"
    if len(record.features) > 2:
        title += f"\ncostliest 2 of {len(record.features):,} features"
    if len(segments) < cells.total:
        title += f"\n{len(segments):,} of its {cells.total:,} lines are drawn"
    ax.set_title(title)
    return ax


def _density(record: Record, alpha: float, ax: "Axes | None") -> "Axes":
    if law := plot_data.null_law(record):
        return _law(record, law, ax)
    pivot = plot_data.truncated_pivot(record)
    curve = plot_data.null_density(pivot, record.null_value)
    ax = axes(ax, (7.0, 3.6))
    ax.plot(*curve, color=BLUE, label=f"if the target is {record.null_value:.4g}")
    ax.fill_between(*curve, color=BLUE, alpha=0.2, linewidth=0)
    ax.axvline(pivot.statistic, color=ORANGE, label="statistic")
    left, right = ax.get_xlim()
    for shade, end in zip((left, right), pivot.truncation(), strict=True):
        if left <= end <= right:
            label = None if ax.patches else "ruled out"
            ax.axvspan(shade, end, color=GREY, alpha=0.25, linewidth=0, label=label)
    ax.set(xlim=(left, right), ylim=(0, 1.7), yticks=[], ylabel="Density")
    if right - left < 1e-3 * abs(pivot.statistic):  # more ticks would need an offset's text
        ax.set_xticks([pivot.statistic], [number(pivot.statistic, pivot.stderr)])
    ax.legend(loc="upper center", fontsize="small", framealpha=1, labelspacing=0.2)
    ends = pivot.below, pivot.above
    below, above = ("ample" if end == math.inf else f"{end:.2g}" for end in ends)
    ax.set_xlabel(f"Statistic. Room in standard errors:\n{below} below, {above} above")
    ax.set_title(_title(record), **PLAIN)
    return ax


def _law(record: Record, law: plot_data.Law, ax: "Axes | None") -> "Axes":
    ax = axes(ax, (7.0, 3.6))
    ax.plot(law.values, law.heights, color=BLUE, label=f"under H0: {law.name}")
    tail = law.values[law.in_tail], law.heights[law.in_tail]
    ax.fill_between(*tail, color=ORANGE, alpha=0.3, linewidth=0)
    ax.axvline(law.observed, color=ORANGE, label="observed")
    ax.set(ylim=(0, 1.4), yticks=[], ylabel="Density", xlabel=law.axis_label)
    ax.legend(loc="upper center", fontsize="small", framealpha=1, labelspacing=0.2)
    ax.set_title(f"{_title(record)}\np = {pvalue_text(record.pvalue)}", **PLAIN)
    return ax


def _shift(record: Record, alpha: float, ax: "Axes | None", column: int | None = None) -> "Axes":
    curve, ax = plot_data.shift(record, column, alpha), axes(ax, (6.5, 4.0))
    ax.stairs(curve.difference, curve.levels, baseline=None, color=BLUE, linewidth=1.5)
    ax.axhline(0, color=GREY, linewidth=0.8, linestyle=":")
    band = [] if curve.low is None or curve.high is None else [curve.low, curve.high]
    seen = np.concatenate([[0.0], curve.difference, *band])
    seen = seen[np.isfinite(seen)]
    limits = np.array([seen.min(), seen.max()]) + np.array([-0.1, 0.1]) * (np.ptp(seen) or 1.0)
    words = "No band: the rows are weighted or clustered"
    if band:
        low, high = np.clip(band, *limits)
        ax.stairs(high, curve.levels, baseline=low, fill=True, color=BLUE, alpha=0.15)
        words = f"{percent(alpha)} band for the whole curve"
    first, second = (short(level, 18) for level in record.levels)
    ax.set_ylabel(f"Quantile of {first}\nless that of {second}", **PLAIN)
    ax.set_title(f"{feature_name(record.features[curve.column])}\n{words}", **PLAIN)
    ax.set(xlabel="Quantile level", xlim=(0, 1), ylim=tuple(limits))
    if curve.axis:
        _squeeze(ax, "x", curve.axis)
    return ax


def _squeeze(ax: "Axes", side: str, axis: plot_data.LevelAxis) -> None:
    """Put the quantile levels on the "x" or "y" side on this scale, and mark the squeezed ones."""
    margin = 0.0 if side == "x" else 0.03  # a distribution function runs along 0 and 1
    # Past its ends the scale goes on as it does outside the squeezed stretch.
    beyond = np.diff(axis.levels)[::2].sum() / np.diff(axis.places)[::2].sum()
    scale = axis._replace(
        levels=np.concatenate([[-beyond], axis.levels, [1 + beyond]]),
        places=np.concatenate([[-1.0], axis.places, [2.0]]),
    )
    getattr(ax, f"set_{side}scale")("function", functions=(scale.place, scale.level))
    getattr(ax, f"set_{side}ticks")(axis.ticks, [f"{tick:.12g}" for tick in axis.ticks])
    getattr(ax, f"set_{side}lim")(-margin * beyond, 1 + margin * beyond)
    start, end = axis.levels[1:3]
    middle = (start + end) / 2
    band: dict[str, Any] = {"color": GREY, "alpha": 0.1, "linewidth": 0}
    # A pale box keeps the words legible where a curve runs through them.
    box = {"color": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
    words: dict[str, Any] = {"size": "small", "ha": "center", "va": "center", "bbox": box}
    if side == "x":
        ax.axvspan(start, end, **band)
        ax.text(middle, 0.5, axis.words, rotation=90, transform=ax.get_xaxis_transform(), **words)
    else:
        ax.axhspan(start, end, **band)
        ax.text(0.5, middle, axis.words, transform=ax.get_yaxis_transform(), **words)


def _ecdf(record: Record, alpha: float, ax: "Axes | None", column: int | None = None) -> "Axes":
    curves, ax = plot_data.ecdf(record, column), axes(ax, (6.5, 4.0))
    margin = 0.03 * (float(np.ptp(curves.values)) or 1.0)
    values = np.concatenate(
        [[curves.values[0] - margin], curves.values, [curves.values[-1] + margin]]
    )
    x, y = (np.concatenate([[0.0], shares, [1.0]]) for shares in (curves.x, curves.y))
    ax.fill_between(values, x, y, step="post", color=GREY, alpha=0.3, linewidth=0)
    lines = [
        *ax.step(values, x, where="post", color=BLUE),
        *ax.step(values, y, where="post", color=ORANGE),
    ]
    place = "center right" if curves.axis and curves.axis.levels[1] == 0 else "lower right"
    legend(ax, lines, [short(level) for level in record.levels], loc=place)
    ax.set_xlabel(feature_name(record.features[curves.column]), **PLAIN)
    whole = len(record.features) == 1 and record.metric.is_distance
    meaning = "the distance" if whole else "this feature's own distance"
    title = f"Shaded area {number(curves.area)}:{' ' if whole else chr(10)}{meaning}"
    ax.set(ylabel="Share at or below", title=title, xlim=(values[0], values[-1]))
    if curves.axis:
        _squeeze(ax, "y", curves.axis)
    return ax


def _null(record: Record, alpha: float, ax: "Axes | None") -> "Axes":
    bins, ax = plot_data.null_histogram(record), axes(ax, (6.5, 3.6))
    ax.stairs(bins.shares, bins.edges, fill=True, color=BLUE, alpha=0.5, label="permuted")
    ax.axvline(record.distance, color=ORANGE, label="observed")
    ax.set(xlabel="Distance", ylabel="Share of splits")
    ax.legend(fontsize="small")
    ax.set_title(f"{_title(record)}\np = {pvalue_text(record.pvalue)}", **PLAIN)
    return ax


OF_ONE_FEATURE = {"ecdf": _ecdf, "shift": _shift}
KINDS: dict[str, Callable[[Record, float, "Axes | None"], "Axes"]] = {
    "interval": _interval,
    "features": lambda record, alpha, ax: plot_table(by_feature(record, alpha, "holm"), ax),
    **OF_ONE_FEATURE,
    "coupling": _coupling,
    "density": _density,
    "null": _null,
}
