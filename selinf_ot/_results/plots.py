"""Draw a result or a table with matplotlib."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, NotApplicableError, import_extra, listing
from selinf_ot._methods.record import Record
from selinf_ot._results import plot_data
from selinf_ot._results.formats import number, pvalue_text
from selinf_ot._results.rows import TARGET

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#777777"  # told apart by colour-blind readers
_MOST_ROWS = 100
# A label is the user's text, never maths.
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def plot_table(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Draw a forest plot of a table's intervals. It needs the "plot" extra.

    An interval that runs far off the scale ends in an arrow, with its end written beside it.

    Parameters
    ----------
    table : pandas.DataFrame
        From `wasserstein_table`, or up to 100 of its rows.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    numbers = ["statistic", "stderr", "conf_low", "conf_high"]
    needed = ["group1", "group2", "features", *numbers]
    absent = [name for name in needed if name not in getattr(table, "columns", ())]
    if absent:
        raise InputError(f"`table` lacks {listing(absent)}. Give one from `wasserstein_table`.")
    if not 0 < len(table) <= _MOST_ROWS:
        raise InputError(
            f"A forest plot shows from 1 to {_MOST_ROWS} rows, and `table` has {len(table):,}. "
            'Choose some, as with `table.nsmallest(20, "pvalue")`.'
        )
    if table["conf_low"].isna().all():
        raise NotApplicableError(
            'The table has no intervals to draw. `method="permutation"` gives none.'
        )
    keys = table.iloc[:, : list(table.columns).index("group1")].astype(str).to_numpy().tolist()
    pairs = [f"{a} vs {b}" for a, b in zip(table["group1"], table["group2"], strict=True)]
    parts = [*zip(*keys, strict=True), pairs, [str(name) for name in table["features"]]]
    varying = [part for part in parts if len(set(part)) > 1] or [pairs]
    labels = [", ".join(map(_short, row)) for row in zip(*varying, strict=True)]
    ax = _axes(ax, (7.0, 1.2 + 0.3 * len(table)))
    _forest(ax, labels, table[numbers].to_numpy(float), [_BLUE] * len(table), 0.0)
    shared = [_short(part[0], 60) for part in parts if part not in varying]
    ax.set_xlabel(table.attrs.get(TARGET, "Each row's target"))
    ax.set_title(", ".join(shared), **_PLAIN)
    return ax


def _axes(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "plot")
        return pyplot.subplots(figsize=size, layout="constrained")[1]
    return ax


def _short(label: object, most: int = 40) -> str:
    text = " ".join(str(label).split())
    return text if len(text) <= most else text[: most - 3] + "..."


def _feature(record: Record, column: int) -> str:
    name = record.features[column]
    return f"feature {name}" if isinstance(name, int) else _short(name)


def _title(record: Record) -> str:
    first, second = (_short(level, 25) for level in record.levels)
    return f"{first} vs {second}" if len(first + second) <= 22 else f"{first}\nvs {second}"


def _legend(ax: "Axes", handles: Sequence[Any], labels: Sequence[str], **style: Any) -> None:
    # Set afterwards, since a legend hides a label that starts with an underscore.
    legend = ax.legend(handles, ["label"] * len(labels), **style)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **_PLAIN)


def _forest(
    ax: "Axes", labels: Sequence[str], rows: Any, colours: Sequence[str], null: float
) -> None:
    """Each row holds a statistic, its standard error and its interval's ends."""
    left, right = plot_data.window(rows[:, 0], rows[:, 1], rows[:, 2:].ravel(), null)
    for place, ((statistic, _, low, high), colour) in enumerate(zip(rows, colours, strict=True)):
        if math.isnan(low):
            ax.text((left + right) / 2, place, "no result", color=_GREY, ha="center", va="center")
            continue
        ax.plot(np.clip([low, high], left, right), [place, place], color=colour, linewidth=2)
        ax.plot(statistic, place, "o", color=colour)
        for edge, marker, side, beyond in (
            (left, "<", "left", [end for end in (low, high) if end < left]),
            (right, ">", "right", [end for end in (low, high) if end > right]),
        ):
            if beyond:
                ax.plot(edge, place, marker, color=colour, clip_on=False)
                text = " to ".join(number(end) for end in beyond)
                offset = (6 if side == "left" else -6, 4)
                style: dict[str, Any] = {"ha": side, "color": colour, "size": "small"}
                ax.annotate(text, (edge, place), offset, textcoords="offset points", **style)
    ax.axvline(null, color=_GREY, linewidth=0.8, linestyle=":")
    ax.set_yticks(range(len(labels)), labels, **_PLAIN)
    ax.set(xlim=(left, right), ylim=(len(labels) - 0.4, -0.7))


def _interval(record: Record, alpha: float, ax: "Axes | None") -> "Axes":
    if record.findings.inference is None:
        raise NotApplicableError(
            f'`method="{record.method}"` has no interval. Use `kind="coupling"`.'
        )
    found = record.findings
    rows = [
        (p.statistic, p.stderr, *p.interval(alpha))
        for p in (record.findings.inference, record.findings.member("naive"))
        if p
    ]
    ax = _axes(ax, (7.0, 2.2))
    labels = [f"{record.method}\n({found.guarantee})", "naive\n(not valid)"][: len(rows)]
    _forest(ax, labels, np.array(rows), [_BLUE, _GREY][: len(rows)], record.null_value)
    ax.set_xlabel(found.target.axis_label)
    ax.set_title(f"{_title(record)}: {100 * (1 - alpha):.12g}% intervals", **_PLAIN)
    return ax


def _coupling(record: Record, alpha: float, ax: "Axes | None") -> "Axes":
    ax = _axes(ax, (6.5, 4.5 if len(record.features) > 1 else 2.8))
    from matplotlib.collections import LineCollection

    cells, n = plot_data.coupling(record), record.rows.sizes[0]
    points = record.rows.points[:, cells.columns]
    names = [_feature(record, column) for column in cells.columns]
    levels = [_short(level) for level in record.levels]
    if len(names) == 1:
        points = np.column_stack([points, np.repeat([1.0, 0.0], record.rows.sizes)])
    segments = np.stack([points[cells.rows], points[n + cells.cols]], axis=1)
    widths = 0.2 + 0.9 * cells.shares
    ax.add_collection(LineCollection(list(segments), colors=_GREY, linewidths=widths, alpha=0.45))
    style: dict[str, Any] = {"markersize": 4.5, "rasterized": len(points) > plot_data.MOST_LINES}
    dots = [
        *ax.plot(*points[:n].T, "o", color=_BLUE, **style),
        *ax.plot(*points[n:].T, "s", color=_ORANGE, **style),
    ]
    ax.set_xlabel(names[0], **_PLAIN)
    if len(names) == 1:
        ax.set_yticks([1, 0], levels, **_PLAIN)
        ax.set_ylim(-0.15, 1.15)
    else:
        ax.set_ylabel(names[1], **_PLAIN)
        _legend(ax, dots, levels)
    title = f"An optimal matching\ndistance {number(record.distance)}"
    if len(record.features) > 2:
        title += f"\ncostliest 2 of {len(record.features):,} features"
    if len(segments) < cells.total:
        title += f"\n{len(segments):,} of its {cells.total:,} lines are drawn"
    ax.set_title(title)
    return ax


def _density(record: Record, alpha: float, ax: "Axes | None") -> "Axes":
    pivot = plot_data.truncated_pivot(record)
    curve = plot_data.null_density(pivot, record.null_value)
    ax = _axes(ax, (7.0, 3.6))
    ax.plot(*curve, color=_BLUE, label=f"if the target is {record.null_value:.4g}")
    ax.fill_between(*curve, color=_BLUE, alpha=0.2, linewidth=0)
    ax.axvline(pivot.statistic, color=_ORANGE, label="statistic")
    left, right = ax.get_xlim()
    for shade, end in zip((left, right), pivot.truncation(), strict=True):
        if left <= end <= right:
            label = None if ax.patches else "ruled out"
            ax.axvspan(shade, end, color=_GREY, alpha=0.25, linewidth=0, label=label)
    ax.set(xlim=(left, right), ylim=(0, 1.7), yticks=[], ylabel="Density")
    if right - left < 1e-3 * abs(pivot.statistic):  # more ticks would need an offset's text
        ax.set_xticks([pivot.statistic], [number(pivot.statistic, pivot.stderr)])
    ax.legend(loc="upper center", fontsize="small", framealpha=1, labelspacing=0.2)
    ends = pivot.below, pivot.above
    below, above = ("ample" if end == math.inf else f"{end:.2g}" for end in ends)
    ax.set_xlabel(f"Statistic. Room in standard errors:\n{below} below, {above} above")
    ax.set_title(_title(record), **_PLAIN)
    return ax


def draw_ecdf(record: Record, column: int | None, ax: "Axes | None") -> "Axes":
    """The two distribution functions of one feature, and the area between them."""
    curves, ax = plot_data.ecdf(record, column), _axes(ax, (6.5, 4.0))
    margin = 0.03 * (float(np.ptp(curves.values)) or 1.0)
    values = np.concatenate(
        [[curves.values[0] - margin], curves.values, [curves.values[-1] + margin]]
    )
    x, y = (np.concatenate([[0.0], shares, [1.0]]) for shares in (curves.x, curves.y))
    ax.fill_between(values, x, y, step="post", color=_GREY, alpha=0.3, linewidth=0)
    lines = [
        *ax.step(values, x, where="post", color=_BLUE),
        *ax.step(values, y, where="post", color=_ORANGE),
    ]
    _legend(ax, lines, [_short(level) for level in record.levels], loc="lower right")
    ax.set_xlabel(_feature(record, curves.column), **_PLAIN)
    whole = len(record.features) == 1 and record.metric.is_distance
    meaning = "the distance" if whole else "this feature's own distance"
    title = f"Shaded area {number(curves.area)}:{' ' if whole else chr(10)}{meaning}"
    ax.set(ylabel="Share at or below", title=title, xlim=(values[0], values[-1]))
    return ax


def _null(record: Record, alpha: float, ax: "Axes | None") -> "Axes":
    bins, ax = plot_data.null_histogram(record), _axes(ax, (6.5, 3.6))
    ax.stairs(bins.shares, bins.edges, fill=True, color=_BLUE, alpha=0.5, label="permuted")
    ax.axvline(record.distance, color=_ORANGE, label="observed")
    ax.set(xlabel="Distance", ylabel="Share of splits")
    ax.legend(fontsize="small")
    ax.set_title(f"{_title(record)}\np = {pvalue_text(record.pvalue)}", **_PLAIN)
    return ax


KINDS: dict[str, Callable[[Record, float, "Axes | None"], "Axes"]] = {
    "interval": _interval,
    "coupling": _coupling,
    "density": _density,
    "ecdf": lambda record, _, ax: draw_ecdf(record, None, ax),
    "null": _null,
}
