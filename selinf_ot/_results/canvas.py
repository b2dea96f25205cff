"""What every plot needs: axes, colours, and labels that stay text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from selinf_ot._errors import import_extra
from selinf_ot._typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Colour-blind readers can tell these apart.
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#777777"
PALETTE = [BLUE, ORANGE, GREEN, "#cc79a7", "#e6b800", "#000000"]
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # the user's text is never maths
# Where a point's name may go, best first: its offset in points, and its alignment.
_BESIDE = [
    ((5, 0), "left", "center"),
    ((-5, 0), "right", "center"),
    ((0, 4), "center", "bottom"),
    ((0, -4), "center", "top"),
]


def axes(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    """The caller's axes, or those of a new figure."""
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "plot")
        return pyplot.subplots(figsize=size, layout="constrained")[1]
    return ax


def legend(ax: "Axes", handles: Sequence[Any], labels: Sequence[str], **style: Any) -> None:
    """A legend whose labels are set afterwards, as it hides one that starts with an underscore."""
    drawn = ax.legend(handles, ["label"] * len(labels), **style)
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)


def name_points(
    ax: "Axes", labels: Sequence[str], x: Floats, y: Floats, size: str = "small"
) -> int:
    """Name each point where no earlier name or any of them is in the way. Count those left out."""
    ax.figure.canvas.figure.draw_without_rendering()  # which settles the layout
    dots = ax.transData.transform(np.column_stack([x, y]))
    taken: list[Any] = []
    for label, *point in zip(labels, x, y, strict=True):
        for offset, across, up in _BESIDE:
            style: dict[str, Any] = {"ha": across, "va": up, "size": size, **PLAIN}
            text = ax.annotate(label, tuple(point), offset, textcoords="offset points", **style)
            text.set_in_layout(False)
            box = text.get_window_extent().padded(2)  # text is a little wider at some resolutions
            inside = ax.bbox.x0 <= box.x0 and box.x1 <= ax.bbox.x1
            if inside and not box.count_overlaps(taken) and not box.count_contains(dots):
                taken.append(box)
                break
            text.remove()
    return len(labels) - len(taken)
