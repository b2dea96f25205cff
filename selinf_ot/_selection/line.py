"""The line through the data along which only the statistic changes."""

from typing import NamedTuple

from selinf_ot._typing import Floats


class Line(NamedTuple):
    """The points ``x + t vx`` and ``y + t vy``, where t counts standard errors."""

    x: Floats
    y: Floats
    vx: Floats
    vy: Floats

    def reversed(self) -> "Line":
        """The same line, run so that the statistic falls."""
        return Line(self.x, self.y, -self.vx, -self.vy)
