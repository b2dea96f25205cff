"""What the moments say of each group's events, the rows that are off its common value."""

import numpy as np

from selinf_ot._design.unseen import FEW, Events, with_common_value
from selinf_ot._typing import Bools, Floats
from selinf_ot._univariate.curves import Moments

_ALL = 1 - 1e-12  # the whole of a group, but for rounding error


def are_constant(found: Moments) -> Bools:
    """Whether neither group varies."""
    return (found.at_median[0] > _ALL) & (found.at_median[1] > _ALL)


def events_of(found: Moments, rows: Floats) -> Events:
    """The events, given each group's effective number of rows."""
    # A count that is whole on paper must not fall on the wrong side of a limit.
    off = (rows * (1 - found.at_median)).round(6)
    squares = rows * (found.variance + (found.mean - found.median) ** 2)
    step = np.sqrt((squares[0] + squares[1]) / (off[0] + off[1]))
    step = np.where(off[0] + off[1] == 0, found.distance, step)
    return Events(with_common_value(off, rows, FEW), rows, step)


def effect_of_events(found: Moments) -> Floats:
    """The sign of the change in the distance from more events in each group; 0 if it has none.

    The distance is the potential's mean in the first group less that in the second, and a group's
    events lie on the side to which its potential is skewed.
    """
    return np.sign(found.potential_third) * (found.at_median <= _ALL) * np.array([[1], [-1]])
