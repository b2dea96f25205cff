"""Draw a table of all pairs with matplotlib."""

from typing import TYPE_CHECKING, Any

import numpy as np

from selinf_ot._results.canvas import BLUE, PLAIN, axes, name_points
from selinf_ot._results.pair_data import Map, Matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_RESULT = "#dddddd"
_CROWDED = 30  # groups, past which a map is larger and its names are smaller
_DARK = 0.6  # the part of the colour scale past which white is easier to read than black


def draw_matrix(matrix: Matrix, ax: "Axes | None") -> "Axes":
    """A heat map, with a dot in the pairs that are marked."""
    count, texts = len(matrix.labels), matrix.texts
    side = min(3.5 + 0.3 * count, 12.0)
    ax = axes(ax, (side + 1.2, side))
    largest = np.nanmax(matrix.distances) or 1.0
    image = ax.imshow(
        matrix.distances, "Blues", vmin=0, vmax=largest, aspect="auto", interpolation="nearest"
    )
    ax.set_facecolor(_NO_RESULT)
    ax.figure.colorbar(image, ax=ax, label=matrix.scale_label, shrink=0.7)
    ax.set_title(matrix.title, **PLAIN)

    cell = 0.85 * 72 * min(ax.bbox.size) / ax.figure.dpi / count  # its side, in points
    size = min(10.0, cell)
    ax.set_xticks(range(count), matrix.labels, rotation=90, size=size, **PLAIN)
    ax.set_yticks(range(count), matrix.labels, size=size, **PLAIN)
    ax.tick_params(length=0)

    inks = np.where(matrix.distances > _DARK * largest, "white", "black")
    rows, cols = np.nonzero(matrix.marked)
    corner = 0.33 if texts else 0.0  # a dot makes way for the number
    dot = min(4.0, cell / 3)
    ax.scatter(cols + corner, rows - corner, dot**2, inks[rows, cols].tolist(), linewidths=0)
    longest = max(map(len, texts), default=1)
    style: dict[str, Any] = {"ha": "center", "va": "center", "size": min(9.0, 1.4 * cell / longest)}
    for (row, col), text in zip(np.ndindex(count, count), texts, strict=False):
        ax.text(col, row, text, color=inks[row, col], **style)
    return ax


def draw_map(places: Map, ax: "Axes | None") -> "Axes":
    """The groups as named points, on axes with one scale."""
    crowded = len(places.labels) > _CROWDED
    width = 12.0 if crowded else 7.0
    flatness = np.ptp(places.y) / (np.ptp(places.x) or 1.0)
    ax = axes(ax, (width, 1.2 + (width - 1) * float(np.clip(flatness, 0.3, 0.85))))
    ax.plot(places.x, places.y, "o", color=BLUE, markersize=3.5 if crowded else 5)
    ax.margins(0.06 if crowded else 0.12)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_title(places.title, **PLAIN)
    ax.set_ylabel("Second coordinate")
    ax.set_xlabel(places.axis_label)
    size = "x-small" if crowded else "small"
    if unnamed := name_points(ax, places.labels, places.x, places.y, size):
        ax.set_xlabel(f"{places.axis_label} (no room for {unnamed:,} of the names)")
    return ax
