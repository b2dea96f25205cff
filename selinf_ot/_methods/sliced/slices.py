"""Project the rows on each direction, sort them, and measure the distance along it.

Between neighbouring projections lies a gap s, where the two distribution functions differ by D.
As in the screen, the distance is the sum of s |D|, and the potential has slope -sign(D).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from selinf_ot._design.sampling import Sampling
from selinf_ot._methods.sliced.directions import draw_directions
from selinf_ot._typing import Floats
from selinf_ot._univariate.curves import NO_SIGN, bias_of
from selinf_ot._univariate.kernels import kernel

_BLOCK_VALUES = 2**17  # projections of the larger group in a block, which stays in the cache
_LEAST_BLOCK = 8  # directions; with fewer, reading the rows would take longer than sorting them
_MOST_KEPT = 2**28  # bytes of a reference's sorted projections: 87,000 rows on 256 directions


class Slices(NamedTuple):
    """Projections in ascending order, with a row for each direction of a block."""

    values: Floats
    rows: NDArray[np.uint32]  # the row that each came from


class Projector:
    """One call's directions. For a table, it also keeps the last large group's sorted projections.

    What is kept is just what would be computed again, so it changes no result.
    """

    def __init__(self, directions: Floats, y: Floats, room: int) -> None:
        self.directions = directions
        self.y = y
        self._room = room
        self._kept: dict[int, Slices] = {}

    def blocks(self, x: Floats, unit: float) -> Iterator[tuple[slice, Slices]]:
        """Each block of directions, with the projections of x and y together, divided by `unit`."""
        # Measuring from one of the rows spares the digits that an offset would cost.
        x_offsets = x - self.y[0]
        y_offsets = self.y - self.y[0]
        width = max(_LEAST_BLOCK, _BLOCK_VALUES // len(self.y))
        for first in range(0, len(self.directions), width):
            block = slice(first, first + width)
            of_x = _sorted(self.directions[block], x_offsets)
            of_y = self._kept.get(first)
            if of_y is None:
                of_y = _sorted(self.directions[block], y_offsets)
                self._keep(first, of_y)
            shape = len(of_x.values), len(x) + len(self.y)
            merged = Slices(np.empty(shape), np.empty(shape, dtype=np.uint32))
            _merge.for_size(len(self.directions) * shape[1])(of_x, of_y, unit, merged)
            yield block, merged

    def _keep(self, first: int, slices: Slices) -> None:
        size = slices.values.nbytes + slices.rows.nbytes
        if size <= self._room:
            self._kept[first] = slices
            self._room -= size


class Memory:
    """What the comparisons of one table share."""

    def __init__(self) -> None:
        self._last: Projector | None = None

    def projector(self, y: Floats, count: int, seed: int | None) -> Projector:
        """The last comparison's, if its larger group was this one, as a reference usually is."""
        last = self._last
        if last is None or last.y.shape[1] != y.shape[1]:
            directions = draw_directions(y.shape[1], count, seed)
        elif np.array_equal(last.y, y):
            return last
        else:
            directions = last.directions
        self._last = new = Projector(directions, y, _MOST_KEPT)
        return new


def _sorted(directions: Floats, points: Floats) -> Slices:
    projections = directions @ points.T
    order = projections.argsort(axis=1)
    return Slices(np.take_along_axis(projections, order, axis=1), order.astype(np.uint32))


@kernel
def _merge(x: Slices, y: Slices, unit: float, out: Slices) -> None:
    """Merge the groups' sorted projections. The rows of y are numbered after those of x."""
    n = x.values.shape[1]
    m = y.values.shape[1]
    for direction in range(len(out.values)):
        i = j = 0
        for rank in range(n + m):
            if j == m or (i < n and x.values[direction, i] <= y.values[direction, j]):
                out.values[direction, rank] = x.values[direction, i] / unit
                out.rows[direction, rank] = x.rows[direction, i]
                i += 1
            else:
                out.values[direction, rank] = y.values[direction, j] / unit
                out.rows[direction, rank] = n + y.rows[direction, j]
                j += 1


class Measures:
    """What the directions show, gathered a block at a time."""

    def __init__(self, shares: Floats, n: int, count: int) -> None:
        """`shares` has each row's share of its group, for the n rows of x and then those of y."""
        self._n = n
        self._masses = Sampling(np.arange(len(shares)) >= n).by_group(shares)
        self.distances = np.empty(count)
        self.biases = np.empty(count)  # the screen's bounds, as for independent rows
        self.potential = np.zeros(len(shares))  # of each row, summed over the directions

    def add(self, block: slice, slices: Slices) -> None:
        """Measure a block of directions."""
        measure = _measure.for_size(len(self.distances) * len(self.potential))
        own = self.distances[block], self.biases[block]
        measure(slices, self._masses, self._n, *own, self.potential)

    def mean_difference(self, points: Floats) -> Floats:
        """The mean of x less that of y."""
        n = self._n
        return self._masses[:n, 0] @ points[:n] - self._masses[n:, 1] @ points[n:]


@kernel
def _measure(
    slices: Slices, masses: Floats, n: int, distances: Floats, biases: Floats, potential: Floats
) -> None:
    total = len(masses)
    # The variance of a distribution function is F (1 - F) over the group's size less 1.
    per_x = 1 / max(n - 1, 1)
    per_y = 1 / max(total - n - 1, 1)
    for direction in range(len(slices.values)):
        values = slices.values[direction]
        rows = slices.rows[direction]
        f = g = height = distance = bias = 0.0
        for rank in range(total - 1):
            f += masses[rows[rank], 0]
            g += masses[rows[rank], 1]
            gap = values[rank + 1] - values[rank]
            stderr = math.sqrt(abs(f * (1 - f) * per_x + g * (1 - g) * per_y))
            distance += gap * abs(f - g)
            bias += gap * bias_of(f - g, stderr)
            if abs(f - g) > NO_SIGN:
                height += math.copysign(gap, g - f)
            potential[rows[rank + 1]] += height
        distances[direction] = distance
        biases[direction] = bias
