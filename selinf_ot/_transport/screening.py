"""Choose the cells that the simplex has to watch.

A cell whose reduced cost is above some margin cannot turn negative until the costs and
potentials have moved by that much in all. The simplex tracks that movement, and asks for
a new screen before the margin is used up, so leaving such cells out loses nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from selinf_ot._transport.jit import Kernel
from selinf_ot._typing import Bools, Floats, Ints

_SAMPLE = 2**14  # cells used to place the margin
_BLOCK = 2**16  # cells compared at once: they stay in the processor's cache


class Screen(NamedTuple):
    """The watched cells of each node, and what is known about the others."""

    start: Ints
    neighbour: NDArray[np.int32]
    margin: float  # the least reduced cost of an unwatched cell at `time`
    time: float
    potential: Floats  # at `time`
    rate: float  # see `Metric.drift`
    curve: float


def choose_cells(
    costs: Floats, potential: Floats, error: float, share: float
) -> tuple[Bools, float]:
    """Pick the cells of zero reduced cost and about `share` of all cells besides.

    `error` bounds the rounding error of a reduced cost. Returns a mask and the margin.
    """
    n, m = costs.shape
    # A large prime stride spreads the sample over rows and columns alike.
    rows, cols = np.divmod(np.arange(min(_SAMPLE, n * m)) * 1_000_003 % (n * m), m)
    sample = np.sort(costs[rows, cols] - potential[rows] - potential[n + cols])
    place = int(np.searchsorted(sample, 4 * error)) + int(share * len(sample))
    if place >= len(sample):
        return np.ones((n, m), dtype=np.bool_), math.inf
    watched = np.empty((n, m), dtype=np.bool_)
    step = max(1, _BLOCK // m)
    for first in range(0, n, step):
        block = slice(first, min(first + step, n))
        limit = potential[block, None] + sample[place]
        np.less_equal(costs[block] - potential[n:], limit, out=watched[block])
    return watched, float(sample[place]) - 2 * error


def neighbour_lists(watched: Bools, size: int) -> tuple[Ints, NDArray[np.int32]]:
    """The mask as a list of neighbours for each node."""
    start = np.zeros(sum(watched.shape) + 2, dtype=np.int64)
    neighbour = np.empty(2 * np.count_nonzero(watched), dtype=np.int32)
    _list_neighbours.for_size(size)(watched, start, neighbour)
    return start, neighbour


@Kernel
def _list_neighbours(watched: Bools, start: Ints, neighbour: NDArray[np.int32]) -> None:
    # A counting sort. start[node + 1] is the node's write position, and so ends as its end.
    n, m = watched.shape
    for row in range(n):
        count = 0
        for col in range(m):
            count += int(watched[row, col])
            start[n + col + 2] += int(watched[row, col])
        start[row + 2] = count
    for node in range(2, n + m + 2):
        start[node] += start[node - 1]
    for row in range(n):
        for col in range(m):
            if watched[row, col]:
                neighbour[start[row + 1]] = n + col
                neighbour[start[n + col + 1]] = row
                start[row + 1] += 1
                start[n + col + 1] += 1
