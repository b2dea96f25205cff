"""The ground costs, as arrays. `simplex.arcs` has the same costs one arc at a time."""

import math
from abc import ABC, abstractmethod

import numpy as np

from selinf_ot._typing import EPS, Floats

# POT's potentials reach the largest cost times the number of nodes, up to 2^15, and it
# ignores their last few bits.
_SOLVER_BITS = 32
_BLOCK_VALUES = 2**28  # a fraction of a second, after which Python can see Ctrl-C


class Metric(ABC):
    """The cost of moving a point by a gap. With one feature it is ``|gap| ** power``."""

    name: str
    power: int
    is_polynomial = True  # piecewise, in the gaps: the exact simplex and the direction need that
    squares = True  # its gaps, so that tiny ones can underflow

    @property
    def is_distance(self) -> bool:
        """Whether it keeps the triangle inequality, which Kantorovich's duality needs."""
        return self.power == 1

    @property
    def is_additive(self) -> bool:
        """Whether the features' own distances add up to a lower bound on the joint one."""
        return not self.squares

    def of_gaps(self, gaps: Floats) -> Floats:
        """The cost of each gap, with features on the last axis."""
        return np.sum(np.abs(gaps) if self.power == 1 else gaps * gaps, axis=-1)

    def pairwise(self, x: Floats, y: Floats) -> Floats:
        """The n by m matrix of costs."""
        from scipy.spatial.distance import cdist

        costs, step = np.empty((len(x), len(y))), 1 + _BLOCK_VALUES // y.size
        for first in range(0, len(x), step):
            cdist(x[first : first + step], y, self.name, out=costs[first : first + step])
        return costs

    def trimmed(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Points that are easier to solve for, with exactly the same reduced costs."""
        return x, y

    @abstractmethod
    def working(self, x: Floats, y: Floats) -> tuple[Floats, float]:
        """The matrix of `arcs.cost` as a solver should see it, and a bound on its error."""


class Cityblock(Metric):
    """The sum of absolute differences."""

    name = "cityblock"
    power = 1
    squares = False

    def trimmed(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        # Every plan pays the same for the way from a value to the other group's range.
        # Without it, an outlier cannot drown the costs that matter.
        low, high = np.maximum(x.min(0), y.min(0)), np.minimum(x.max(0), y.max(0))
        return np.clip(x, low, high), np.clip(y, low, high)

    def working(self, x: Floats, y: Floats) -> tuple[Floats, float]:
        # On a grid the costs add without rounding, so plans that tie do so exactly. A
        # solver can otherwise spend most of its time choosing between them.
        low, high = np.minimum(x.min(0), y.min(0)), np.maximum(x.max(0), y.max(0))
        step = math.ldexp(1.0, math.frexp((high - low).sum())[1] - _SOLVER_BITS)
        x, y = (np.rint((values - low) / step) * step for values in (x, y))
        return self.pairwise(x, y), 2 * len(low) * step


class SquaredEuclidean(Metric):
    """The sum of squared differences.

    Only the cross term of the square depends on the plan, so the working cost is minus
    the inner product. It keeps its precision beside an outlier, whose square would not.
    """

    name = "sqeuclidean"
    power = 2

    def working(self, x: Floats, y: Floats) -> tuple[Floats, float]:
        x, y = centred(x), centred(y)
        return -x @ y.T, 8 * EPS * (x.shape[1] + 2) * product_bound(x, y)


class Euclidean(Metric):
    """The straight-line distance."""

    name = "euclidean"
    power = 1
    is_polynomial = False

    def of_gaps(self, gaps: Floats) -> Floats:
        return np.hypot.reduce(np.abs(gaps), axis=-1)

    def working(self, x: Floats, y: Floats) -> tuple[Floats, float]:
        raise AssertionError("The Euclidean cost is solved in `weighted`.")


def centred(points: Floats) -> Floats:
    """One group moved to its median, which leaves the best plan for the squared cost alone."""
    middle = len(points) // 2
    return points - np.partition(points, middle, axis=0)[middle]


def product_bound(x: Floats, y: Floats) -> float:
    """A bound on the inner product of any two rows, and on the terms summed to make it."""
    return float(np.linalg.norm(x, axis=1).max() * np.linalg.norm(y, axis=1).max())


CITYBLOCK = Cityblock()
METRICS = {metric.name: metric for metric in (CITYBLOCK, SquaredEuclidean(), Euclidean())}
