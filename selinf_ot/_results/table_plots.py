"""Draw a table or a screen with matplotlib."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, NotApplicableError
from selinf_ot._model.options import check_choice, check_count, check_flag
from selinf_ot._results import plot_data, table_data
from selinf_ot._results.canvas import BLUE, GREEN, GREY, ORANGE, PLAIN, axes, name_points
from selinf_ot._results.formats import number, short
from selinf_ot._results.pair_data import group_map, pair_matrix
from selinf_ot._results.pair_plots import draw_map, draw_matrix
from selinf_ot._results.table_data import LEVEL
from selinf_ot._results.trend_data import trend
from selinf_ot._results.trend_plot import draw_trend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Kind = Literal["forest", "volcano", "matrix", "map", "trend"]

_MOST_ROWS = 100
_TOP = 20
_MIXED_UNITS = 20  # the ratio of two features' scales at which one axis hides the smaller
_KINDS = {BLUE: "differs mostly in location", ORANGE: "mostly in spread or shape"}
_KINDS |= {GREEN: "categories differ", GREY: f"adjusted p not below {LEVEL}"}


def plot_table(
    table: pd.DataFrame,
    ax: "Axes | None" = None,
    *,
    kind: Kind = "forest",
    top: int | None = None,
    sort: bool = False,
) -> "Axes":
    """Draw a table or a screen. It needs the "plot" extra.

    A screen's effects are drawn in standard deviations. Colours, dots and filled points mark the
    rows whose `pvalue_adj` is below 0.05. The intervals are not adjusted for their number.

    Parameters
    ----------
    table : pandas.DataFrame
        From `wasserstein_table`, `wasserstein_screen` or a result's `by_feature`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    kind : "forest" (the default), "volcano", "matrix", "map" or "trend"
        - "forest": up to 100 of a table's intervals, or a screen's largest effects. An interval
          that runs far off the scale ends in an arrow, with its end written beside it. A
          table's features each get their own scale if their units differ widely.
        - "volcano": each of a screen's effects against its adjusted p-value.
        - "matrix": all pairs of groups as a heat map, with similar groups side by side. The rows
          must share their stratum and features.
        - "map": the same groups as points, placed by metric multidimensional scaling. Its
          stress is the root mean square error of the map's distances, relative to the table's.
        - "trend": each feature's effect and interval in the periods' order, with a screen's
          `min_effect` as a line. The periods are the groups, as with ``versus="previous"`` or a
          `reference`, or else the strata.
    top : int, optional
        How many of the largest rows a forest draws: by default, all of a table's and 20 of a
        screen's. How many effects a volcano names, if there is room: by default, 20. How many
        lines a trend draws, of those with the highest lower ends: by default 6, and at most 18.
    sort : bool
        Draw a table's forest from the largest `statistic` down, as `top` also does.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    A matrix and a map show `distance` or, for ``method="sliced"``, the corrected `statistic`.
    """
    check_choice("kind", kind, get_args(Kind))
    table_data.naming(table)
    if check_flag("sort", sort) and kind != "forest":
        raise InputError('`sort` is for `kind="forest"`. Leave it out.')
    if kind == "trend":
        return draw_trend(trend(table, top), table, ax)
    if kind in ("matrix", "map"):
        if top is not None:
            raise InputError("A matrix or a map shows every group. Leave `top` out.")
        if kind == "matrix":
            return draw_matrix(pair_matrix(table), ax)
        return draw_map(group_map(table), ax)

    top = None if top is None else check_count("top", top, _MOST_ROWS)
    if not table_data.is_screen(table):
        if kind == "volcano":
            raise InputError("A volcano is for a screen. Use `wasserstein_screen`.")
        return _intervals(table, top, sort, ax)
    effects = table[table["effect_size"].notna()]
    if effects.empty:
        reason = next(iter(table.get("note", ())), "Give a table that has one.")
        raise InputError(f"There is no row with an effect to draw. {reason}")
    effects = effects.sort_values("effect_size", ascending=False, kind="stable")
    return (_volcano if kind == "volcano" else _largest)(effects, top or _TOP, ax)


def _intervals(table: pd.DataFrame, top: int | None, sort: bool, ax: "Axes | None") -> "Axes":
    count = min(len(table), top or len(table))
    if not 0 < count <= _MOST_ROWS:
        raise InputError(
            f"A forest plot shows from 1 to {_MOST_ROWS} rows, and `table` has {len(table):,}. "
            'Choose some, as with `top=20` or `table.nsmallest(20, "pvalue")`. For all pairs of '
            'many groups, use `kind="matrix"`.'
        )
    if table["conf_low"].isna().all():
        raise NotApplicableError(
            'The table has no intervals to draw. `method="permutation"` gives none.'
        )
    if sort or top:
        table = table.sort_values("statistic", ascending=False, kind="stable")
    labels, title = table_data.row_names(table, count)
    if count < len(table):
        title += f"\nthe largest {count:,} of {len(table):,}"
    table = table.head(count)

    rows, axis = table[table_data.NUMBERS].to_numpy(float), table_data.axis_label(table)
    reach = pd.Series(np.fmax(np.abs(rows[:, 0]), rows[:, 1]))
    units = reach.groupby(table["features"].map(str).to_numpy()).transform("max").to_numpy()
    units = np.where(units > 0, units, np.nan)
    mixed = np.fmax.reduce(units) > _MIXED_UNITS * np.fmin.reduce(units)
    ax = axes(ax, (9.0 if mixed else 7.0, 1.2 + 0.3 * len(table)))
    drawn = rows / np.nan_to_num(units, nan=1.0)[:, None] if mixed else rows
    forest(ax, labels, drawn, [BLUE] * len(table), 0.0)
    if mixed:
        texts = [
            "" if math.isnan(low) else f"{number(value)} ({number(low)} to {number(high)})"
            for value, _, low, high in rows
        ]
        ax.secondary_yaxis("right").set_yticks(range(len(rows)), texts, size="small")
        ax.set_xticks([0], ["0"])
        axis += ",\nwith each feature on its own scale"
    ax.set_xlabel(axis)
    ax.set_title(title.strip(), **PLAIN)
    return ax


def _largest(screen: pd.DataFrame, top: int, ax: "Axes | None") -> "Axes":
    shown = screen.head(top)
    labels, title = table_data.row_names(screen, top)
    rows = np.insert(table_data.estimates(shown), 1, np.nan, axis=1)  # with no standard errors
    colours = _colours(shown)
    ax = axes(ax, (7.5, 1.7 + 0.27 * len(shown)))
    forest(ax, labels, rows, colours, 0.0)
    if len(shown) < len(screen):
        title += f"\nthe largest {len(shown):,} of {len(screen):,} effects"
    ax.set_xlabel(table_data.axis_label(shown))
    ax.set_title(title.strip(), **PLAIN)
    _key(ax, colours, "best")
    return ax


def _volcano(screen: pd.DataFrame, top: int, ax: "Axes | None") -> "Axes":
    screen = screen[screen["pvalue_adj"].notna()]
    if screen.empty:
        raise NotApplicableError('The screen has no p-values to draw. Use `kind="forest"`.')
    effects = screen["effect_size"].to_numpy(float)
    # With no spread within its groups a feature's effect is infinite, and is drawn at the edge.
    endless = np.isinf(effects)
    edge = 1.25 * effects[~endless].max(initial=0) or 1.0
    x = np.minimum(effects, edge) * np.where(screen["mean_diff"] < 0, -1, 1)
    y = -np.log10(screen["pvalue_adj"].to_numpy(float).clip(min=1e-300))

    colours, ax = np.array(_colours(screen)), axes(ax, (7.5, 5.5))
    many = len(x) > plot_data.MOST_LINES
    dots: dict[str, Any] = {"markersize": 2.5 if many else 5, "mew": 0, "rasterized": many}
    for colour in (GREY, BLUE, ORANGE, GREEN):
        own = (colours == colour) & ~endless
        ax.plot(x[own], y[own], "o", color=colour, alpha=0.7, **dots)
    for arrow, own in (("<", endless & (x < 0)), (">", endless & (x > 0))):
        if own.any():
            ax.scatter(x[own], y[own], c=colours[own].tolist(), marker=arrow, clip_on=False)
    ax.axhline(-math.log10(LEVEL), color=GREY, linewidth=0.8, linestyle=":")

    height = 1.3 * max(y.max(), 2)
    ax.set(xlim=(-edge, edge), ylim=(-0.02 * height, height))
    ax.set_ylabel("-log10 of the adjusted p-value")
    axis = f"{table_data.axis_label(screen)};\nnegative where the group's mean is the lower"
    ax.set_xlabel(f"{axis}; infinite at an arrow" if endless.any() else axis)
    labels, title = table_data.row_names(screen, top)
    ax.set_title(title, **PLAIN)
    _key(ax, colours.tolist(), "upper center")
    named = np.flatnonzero(colours[:top] != GREY)
    name_points(ax, [short(labels[row], 28) for row in named], x[named], y[named])
    return ax


def _colours(screen: pd.DataFrame) -> list[str]:
    location, spread, shape = screen[["location", "spread", "shape"]].to_numpy(float).T
    cases = [~table_data.marked(screen), np.isnan(location), location >= np.fmax(spread, shape)]
    return np.select(cases, [GREY, GREEN, BLUE], ORANGE).tolist()


def _key(ax: "Axes", colours: list[str], place: Any) -> None:
    from matplotlib.lines import Line2D

    used = [colour for colour in _KINDS if colour in colours]
    handles = [Line2D([], [], marker="o", linestyle="", color=c, label=_KINDS[c]) for c in used]
    ax.legend(handles=handles, loc=place, fontsize="small", framealpha=0.7)


def forest(
    ax: "Axes", labels: Sequence[str], rows: Any, colours: Sequence[str], null: float
) -> None:
    """Each row holds a statistic, its standard error and its interval's ends."""
    left, right = plot_data.window(rows[:, 0], rows[:, 1], rows[:, 2:].ravel(), null)
    for place, ((statistic, _, low, high), colour) in enumerate(zip(rows, colours, strict=True)):
        if not math.isfinite(statistic):
            words = "no result" if math.isnan(statistic) else "no spread within the groups"
            ax.text((left + right) / 2, place, words, color=GREY, ha="center", va="center")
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
    ax.axvline(null, color=GREY, linewidth=0.8, linestyle=":")
    ax.set_yticks(range(len(labels)), labels, **PLAIN)
    ax.set(xlim=(left, right), ylim=(len(labels) - 0.4, -0.7))
