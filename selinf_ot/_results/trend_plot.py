"""Draw a table or a screen over periods with matplotlib."""

import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from selinf_ot._errors import import_extra
from selinf_ot._results.canvas import GREY, PALETTE, PLAIN, axes, legend
from selinf_ot._results.table_data import LEVEL
from selinf_ot._results.trend_data import Trend, holds_times
from selinf_ot._typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 24
_MOST_DATES = 12
_CROWDED = 60  # periods, past which the points are drawn small


def draw_trend(trend: Trend, table: pd.DataFrame, ax: "Axes | None") -> "Axes":
    """Each line's effects and intervals, from the first period to the last."""
    ax = axes(ax, (9.0, 4.5))
    along = _period_axis(ax, table[trend.column].iloc[trend.periods], trend.period_labels)
    step = np.diff(along).min() if len(along) > 1 else 1.0
    size = 2.5 if len(along) > _CROWDED else 5.0
    ceiling = trend.limits[1]
    styles = ((shape, colour) for shape in "osD" for colour in PALETTE)
    handles: list[Any] = []
    for line, (shape, colour) in enumerate(itertools.islice(styles, len(trend.labels))):
        x = along + step * trend.offsets[line]
        effects, marked = trend.effects[line], trend.marked[line]
        y = np.minimum(effects, ceiling)
        finite = np.isfinite(effects)
        ends = np.clip([trend.low[line], trend.high[line]], *trend.limits)
        ax.vlines(x[finite], *ends[:, finite], color=colour, linewidth=size / 4, alpha=0.5)
        style: dict[str, Any] = {"color": colour, "marker": shape, "markersize": size}
        handles += ax.plot(x, y, linewidth=1.2, markevery=(finite & marked).tolist(), **style)
        ax.plot(x[finite & ~marked], y[finite & ~marked], linestyle="", mfc="white", **style)
        ax.plot(x[np.isinf(effects)], y[np.isinf(effects)], "^", color=colour, clip_on=False)

    key = {f"adjusted p not below {LEVEL}": {"marker": "o", "linestyle": "", "mfc": "white"}}
    if np.isinf(trend.effects).any():
        key["no spread within the groups"] = {"marker": "^", "linestyle": ""}
    if trend.min_effect:
        ax.axhline(trend.min_effect, color=GREY, linewidth=1, linestyle="--")
        key[f"min_effect = {trend.min_effect:g}"] = {"linestyle": "--"}
    from matplotlib.lines import Line2D

    handles += [Line2D([], [], color=GREY, **look) for look in key.values()]  # type: ignore[arg-type]
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    legend(ax, handles, [*trend.labels, *key], fontsize="small", **beside)
    ax.set_ylim(trend.limits)
    ax.set_ylabel(trend.axis_label)
    ax.set_title(trend.title, **PLAIN)
    return ax


def _period_axis(ax: "Axes", periods: "pd.Series[Any]", labels: list[str]) -> Floats:
    """Label the x axis, and give each period's place on it. Times and numbers keep their gaps."""
    dates, ticker = (import_extra(f"matplotlib.{name}", "plot") for name in ("dates", "ticker"))
    kind = infer_dtype(periods)
    if kind in ("integer", "floating"):
        whole = bool((periods % 1 == 0).all())
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=whole, min_n_ticks=1))
        ax.ticklabel_format(axis="x", useOffset=False)
        return periods.to_numpy(float)
    along = np.arange(len(labels), dtype=float)
    if holds_times(periods) and kind not in ("period", "categorical"):
        along = dates.date2num(pd.DatetimeIndex(periods).tz_localize(None).to_numpy())
        ax.xaxis_date()
        # A few times get a tick each, unless two are so near that their labels would collide.
        if len(along) > 1 and np.ptp(along) > _MOST_DATES * np.diff(along).min():
            locator = dates.AutoDateLocator()
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
            return along
    every = math.ceil(len(labels) / _MOST_TICKS)
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    style = slanted if sum(map(len, labels[::every])) > 30 else {}
    ax.set_xticks(along[::every], labels[::every], **style, **PLAIN)
    return along
