"""The ground costs, as arrays. `cells` has the same costs one cell at a time."""

from abc import ABC, abstractmethod

import numpy as np

from selinf_ot._typing import Floats


class Metric(ABC):
    """The cost of moving a point by a gap: the sum over features of ``|gap| ** power``."""

    name: str
    power: int

    def of_gaps(self, gaps: Floats) -> Floats:
        """The cost of each gap, with features on the last axis."""
        return np.sum(np.abs(gaps) if self.power == 1 else gaps * gaps, axis=-1)

    def pairwise(self, x: Floats, y: Floats) -> Floats:
        """The n by m matrix of costs."""
        from scipy.spatial.distance import cdist

        return np.asarray(cdist(x, y, self.name))

    @abstractmethod
    def centre(self, points: Floats) -> Floats:
        """One group's points, moved as far towards 0 as leaves the best plan the same."""

    @abstractmethod
    def working(self, x: Floats, y: Floats) -> Floats:
        """Costs of centred points that rank the plans as `pairwise` does."""

    @abstractmethod
    def bound(self, x: Floats, y: Floats) -> float:
        """A bound on the size of any working cost and of the terms summed to make it."""


class Cityblock(Metric):
    """The sum of absolute differences."""

    name = "cityblock"
    power = 1

    def centre(self, points: Floats) -> Floats:
        return points

    def working(self, x: Floats, y: Floats) -> Floats:
        return self.pairwise(x, y)

    def bound(self, x: Floats, y: Floats) -> float:
        return float(self.of_gaps(x).max() + self.of_gaps(y).max())


class SquaredEuclidean(Metric):
    """The sum of squared differences.

    Only the cross term of the square depends on the plan, so the working cost is minus
    the inner product. It keeps its precision beside an outlier, whose square would not.
    """

    name = "sqeuclidean"
    power = 2

    def centre(self, points: Floats) -> Floats:
        middle = len(points) // 2
        return points - np.partition(points, middle, axis=0)[middle]

    def working(self, x: Floats, y: Floats) -> Floats:
        return -x @ y.T

    def bound(self, x: Floats, y: Floats) -> float:
        return float(np.sqrt(self.of_gaps(x).max()) * np.sqrt(self.of_gaps(y).max()))


METRICS: dict[str, Metric] = {metric.name: metric for metric in (Cityblock(), SquaredEuclidean())}
