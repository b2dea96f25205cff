"""Small figures of estimates, with one colour and marker for each method."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from tests.studies.paper import trials

_STYLES = {
    trials.NAIVE: ("#777777", "x"),
    trials.PAPER: ("#d55e00", "s"),
    trials.DIRECTION: ("#0072b2", "o"),
    trials.HYBRID: ("#e69f00", "D"),
    trials.RANDOMIZED: ("#009e73", "^"),
    trials.ASYMPTOTIC: ("#000000", "*"),
    trials.PERMUTATION: ("#cc79a7", "P"),
    trials.POPULATION: ("#56b4e9", "v"),
}
_OTHER_STYLE = ("#56b4e9", "v")
_DPI = 90


class Panel(NamedTuple):
    """Estimates against the column `x`. `line` marks a nominal rate."""

    title: str
    estimates: pd.DataFrame
    x: str
    line: float | None = None
    log: bool = False


def curves(panels: list[Panel], columns: int, *, sharey: bool | str = False) -> Figure:
    """A grid of panels, with a curve for each method."""
    rows = len(panels) // columns
    figure = Figure(figsize=(9, 0.4 + 2.7 * rows), layout="constrained")
    for ax, panel in zip(
        np.ravel(figure.subplots(rows, columns, sharey=sharey)), panels, strict=True
    ):
        for method, own in panel.estimates.groupby("method", sort=False):
            ax.errorbar(own[panel.x], own["value"], 2 * own["error"], **_style(method))
        if panel.line is not None:
            ax.axhline(panel.line, color="black", linewidth=0.8, linestyle=":")
        if panel.log:
            ax.set_yscale("log")
            _plain_log_labels(ax.yaxis)
        ax.set(xlabel=panel.x, xticks=panel.estimates[panel.x].unique())
        ax.set_title(panel.title, size="medium")
    return _with_legend(figure)


def dots(lengths: pd.DataFrame, distances: pd.Series) -> Figure:
    """A row for each setting, with a dot at each method's median length and its distance beside."""
    labels = lengths["Features"] + ": " + lengths["Classes"]
    places, names = pd.factorize(labels)
    figure = Figure(figsize=(9, 1.2 + 0.36 * len(names)), layout="constrained")
    ax = figure.subplots()
    for step, (method, own) in enumerate(lengths.groupby("method", sort=False)):
        heights = places[own.index] + 0.16 * (step - 2)
        factor = np.exp(2 * own["error"] / own["value"])
        bars = own["value"] * (1 - 1 / factor), own["value"] * (factor - 1)
        ax.errorbar(own["value"], heights, xerr=bars, ls="none", **_style(method))
    for place in range(0, len(names), 2):
        ax.axhspan(place - 0.5, place + 0.5, color="#f2f2f2", linewidth=0, zorder=0)
    ax.set(xscale="log", xlabel="Median length of the 95% interval")
    ax.set(yticks=range(len(names)), yticklabels=names, ylim=(len(names) - 0.5, -0.5))
    _plain_log_labels(ax.xaxis)
    right = ax.secondary_yaxis("right", ylabel="Median distance")
    right.set_yticks(range(len(names)), distances)
    return _with_legend(figure)


def save(figure: Figure, path: Path) -> None:
    """Write a PNG that does not change with matplotlib's version string."""
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=_DPI, metadata={"Software": None})


def _style(method: Any) -> dict[str, Any]:
    colour, marker = _STYLES.get(method, _OTHER_STYLE)
    # Large and hollow, so that it shows where it coincides with the direction's event.
    size = {"markersize": 7, "fillstyle": "none"} if method == trials.PAPER else {"markersize": 4}
    return {"label": method, "color": colour, "marker": marker, "linewidth": 1, **size}


def _plain_log_labels(axis: Any) -> None:
    if axis.get_data_interval().max() > 1e5:  # longer labels would collide
        return
    axis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def _with_legend(figure: Figure) -> Figure:
    fullest = max(figure.axes, key=lambda ax: len(ax.containers))
    handles, labels = fullest.get_legend_handles_labels()
    spacing = {"ncols": len(labels), "columnspacing": 1, "handletextpad": 0.3}
    figure.legend(handles, labels, loc="outside upper center", frameon=False, **spacing)
    return figure
