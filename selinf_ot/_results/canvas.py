"""What every plot needs: axes, colours, and labels that stay text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from selinf_ot._errors import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Colour-blind readers can tell these apart.
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#777777"
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # the user's text is never maths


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
