"""A band for the difference of two quantile functions, at every level at once.

Write each group as its quantile function of uniform values, whose empirical distribution functions
are off by a(u) and b(u) at level u. Then n a^2 + m b^2 stays below c^2 at all levels, but for a
chance of about sqrt(8 pi) c exp(-2 c^2) (Kiefer, 1959), whatever the populations and their ties.
The band is the range of the difference over that ellipse. Doksum and Sievers' (1976) band is a
little narrower, but holds against one group's values, not against the level.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._typing import Floats

_ANGLES = np.linspace(0, math.pi / 2, 65)


class Quantiles(NamedTuple):
    """A sample's distinct or repeated values in order, with the share at or below each."""

    values: Floats
    shares: Floats
    size: int

    @classmethod
    def of(cls, values: Floats, mass: Floats, size: int) -> "Quantiles":
        """From rows in any order."""
        order = values.argsort()
        shares = mass[order].cumsum()
        return cls(values[order], shares / shares[-1], size)

    def at(self, levels: Floats) -> Floats:
        """The quantiles, which are infinite outside the levels from 0 to 1."""
        places = np.searchsorted(np.append(0.0, self.shares), levels)
        return np.concatenate([[-math.inf], self.values, [math.inf]])[places]


def shift_band(x: Quantiles, y: Quantiles, edges: Floats, alpha: float) -> tuple[Floats, Floats]:
    """Bounds on x's population quantile less y's, between each two neighbouring levels."""
    radius = 2.0
    for _ in range(50):  # a contraction, for any alpha below 1
        radius = math.sqrt(math.log(math.sqrt(8 * math.pi) * radius / alpha) / 2)

    def most(first: Quantiles, second: Quantiles) -> Floats:
        # The corners of a staircase just outside a quarter of the ellipse.
        up = radius * np.cos(_ANGLES[:-1, None]) / math.sqrt(first.size)
        down = radius * np.sin(_ANGLES[1:, None]) / math.sqrt(second.size)
        return (first.at(edges[1:] + up) - second.at(edges[:-1] - down)).max(axis=0)

    return -most(y, x), most(x, y)
