"""Draw a table or a screen with matplotlib."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, NotApplicableError, listing
from selinf_ot._model.options import check_choice, check_count
from selinf_ot._results import plot_data
from selinf_ot._results.canvas import BLUE, GREEN, GREY, ORANGE, PLAIN, axes
from selinf_ot._results.formats import feature_name, number, short
from selinf_ot._results.rows import TARGET

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 100
_TOP = 20
_MIXED_UNITS = 20  # the ratio of two features' scales at which one axis hides the smaller
_LEVEL = 0.05  # of the adjusted p-values that are drawn in colour
_NUMBERS = ["statistic", "stderr", "conf_low", "conf_high"]
_OF_TABLE = ["group1", "group2", "features", *_NUMBERS]
_OF_SCREEN = [
    *("group", "versus", "feature", "distance", "conf_low", "conf_high", "effect_size"),
    *("mean_diff", "location", "spread", "shape", "pvalue_adj"),
]
_KINDS = {BLUE: "differs mostly in location", ORANGE: "mostly in spread or shape"}
_KINDS |= {GREEN: "categories differ", GREY: f"adjusted p not below {_LEVEL}"}


def plot_table(
    table: pd.DataFrame,
    ax: "Axes | None" = None,
    *,
    kind: Literal["forest", "volcano"] = "forest",
    top: int = _TOP,
) -> "Axes":
    """Draw a table's intervals, or a screen's largest effects. It needs the "plot" extra.

    An interval that runs far off the scale ends in an arrow, with its end written beside it.
    A table's features each get their own scale if their units differ widely. A screen is drawn
    in standard deviations, and in colour where `pvalue_adj` is below 0.05.

    Parameters
    ----------
    table : pandas.DataFrame
        From `wasserstein_screen` or a result's `by_feature`, or up to 100 rows from
        `wasserstein_table`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    kind : "forest" (the default) or "volcano"
        For a screen: its largest effects with their intervals, or every effect against its
        adjusted p-value.
    top : int
        For a screen: how many effects to draw or, in a volcano, to name if there is room.

    Returns
    -------
    matplotlib.axes.Axes
    """
    volcano = check_choice("kind", kind, ["forest", "volcano"]) == "volcano"
    top, columns = check_count("top", top, _MOST_ROWS), list(getattr(table, "columns", ()))
    screen = "effect_size" in columns
    if absent := [name for name in (_OF_SCREEN if screen else _OF_TABLE) if name not in columns]:
        raise InputError(
            f"`table` lacks {listing(absent)}. Give one from `wasserstein_table` or "
            "`wasserstein_screen`."
        )
    if not screen:
        if volcano or top != _TOP:
            raise InputError("`kind` and `top` are for a screen. Use `wasserstein_screen`.")
        return _intervals(table, ax)
    effects = table[table["effect_size"].notna()]
    if effects.empty:
        reason = next(iter(table.get("note", ())), "Give a table that has one.")
        raise InputError(f"There is no row with an effect to draw. {reason}")
    effects = effects.sort_values("effect_size", ascending=False, kind="stable")
    return (_volcano if volcano else _largest)(effects, top, ax)


def _intervals(table: pd.DataFrame, ax: "Axes | None") -> "Axes":
    if not 0 < len(table) <= _MOST_ROWS:
        raise InputError(
            f"A forest plot shows from 1 to {_MOST_ROWS} rows, and `table` has {len(table):,}. "
            'Choose some, as with `table.nsmallest(20, "pvalue")`.'
        )
    if table["conf_low"].isna().all():
        raise NotApplicableError(
            'The table has no intervals to draw. `method="permutation"` gives none.'
        )
    labels, title = _labels(table, _OF_TABLE, len(table))
    rows, axis = table[_NUMBERS].to_numpy(float), table.attrs.get(TARGET, "Each row's target")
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
    ax.set_title(title, **PLAIN)
    return ax


def _largest(screen: pd.DataFrame, top: int, ax: "Axes | None") -> "Axes":
    shown = screen.head(top)
    labels, title = _labels(screen, _OF_SCREEN, top)
    effect, colours = shown["effect_size"].to_numpy(float), _colours(shown)
    with np.errstate(divide="ignore", invalid="ignore"):
        ends = shown[["conf_low", "conf_high"]].to_numpy(float).T * (
            effect / shown["distance"].to_numpy(float)
        )
    ax = axes(ax, (7.5, 1.7 + 0.27 * len(shown)))
    forest(ax, labels, np.column_stack([effect, effect * np.nan, *ends]), colours, 0.0)
    if len(shown) < len(screen):
        title += f"\nthe largest {len(shown):,} of {len(screen):,} effects"
    ax.set_xlabel(_effect_label(shown))
    ax.set_title(title.strip(), **PLAIN)
    _key(ax, colours, "best")
    return ax


def _volcano(screen: pd.DataFrame, top: int, ax: "Axes | None") -> "Axes":
    screen = screen[screen["pvalue_adj"].notna() & np.isfinite(screen["effect_size"])]
    if screen.empty:
        raise NotApplicableError('The screen has no p-values to draw. Use `kind="forest"`.')
    x = screen["effect_size"].to_numpy(float) * np.where(screen["mean_diff"] < 0, -1, 1)
    y = -np.log10(screen["pvalue_adj"].to_numpy(float).clip(min=1e-300))
    colours, ax = np.array(_colours(screen)), axes(ax, (7.5, 5.5))
    many = len(x) > plot_data.MOST_LINES
    for colour in (GREY, BLUE, ORANGE, GREEN):
        dots = x[colours == colour], y[colours == colour]
        ax.plot(
            *dots,
            "o",
            color=colour,
            markersize=2.5 if many else 5,
            alpha=0.7,
            mew=0,
            rasterized=many,
        )
    ax.axhline(-math.log10(_LEVEL), color=GREY, linewidth=0.8, linestyle=":")
    width, height = 1.25 * np.abs(x).max() or 1.0, 1.3 * max(y.max(), 2)
    ax.set(
        xlim=(-width, width), ylim=(-0.02 * height, height), ylabel="-log10 of the adjusted p-value"
    )
    ax.set_xlabel(f"{_effect_label(screen)};\nnegative where the group's mean is the lower")
    labels, title = _labels(screen, _OF_SCREEN, top)
    ax.set_title(title, **PLAIN)
    _key(ax, colours.tolist(), "upper center")
    ax.figure.canvas.figure.draw_without_rendering()  # which settles the layout
    taken: list[Any] = []
    for label, point, colour in zip(labels, zip(x, y, strict=True), colours, strict=False):
        if colour == GREY:
            continue
        # A name points inwards, and gives way to those of larger effects.
        side, step = ("right", -4) if point[0] > 0 else ("left", 4)
        style: dict[str, Any] = {
            "textcoords": "offset points",
            "ha": side,
            "size": "small",
            **PLAIN,
        }
        text = ax.annotate(short(label, 28), point, (step, 2), **style)
        if (box := text.get_window_extent()).count_overlaps(taken):
            text.remove()
        else:
            taken.append(box)
    return ax


def _colours(screen: pd.DataFrame) -> list[str]:
    located = screen["location"] >= screen[["spread", "shape"]].max(axis=1)
    cases = [~(screen["pvalue_adj"] < _LEVEL), screen["location"].isna(), located]
    return np.select(cases, [GREY, GREEN, BLUE], ORANGE).tolist()


def _effect_label(screen: pd.DataFrame) -> str:
    categories = " (for categories, a share of rows)" if screen["location"].isna().any() else ""
    return f"Distance, in standard deviations{categories}"


def _key(ax: "Axes", colours: list[str], place: Any) -> None:
    from matplotlib.lines import Line2D

    used = [colour for colour in _KINDS if colour in colours]
    handles = [Line2D([], [], marker="o", linestyle="", color=c, label=_KINDS[c]) for c in used]
    ax.legend(handles=handles, loc=place, fontsize="small", framealpha=0.7)


def _labels(table: pd.DataFrame, columns: list[str], top: int) -> tuple[list[str], str]:
    """What tells the first rows apart, and what all rows share."""
    group, versus, feature = columns[:3]
    keys = table.iloc[:, : min(map(list(table.columns).index, (group, feature)))]
    pairs = [f"{a} vs {b}" for a, b in zip(table[group], table[versus], strict=True)]
    parts = [*keys.astype(str).to_numpy().T.tolist(), pairs, table[feature].tolist()]
    varies = [len(set(map(str, part))) > 1 for part in parts]
    varies[-2 if feature == "features" else -1] |= not any(varies)
    rows = zip(*(part[:top] for part, own in zip(parts, varies, strict=True) if own), strict=True)
    shared = (part[0] for part, own in zip(parts, varies, strict=True) if not own)
    return [", ".join(map(feature_name, row)) for row in rows], ", ".join(
        feature_name(each, 60) for each in shared
    )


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
