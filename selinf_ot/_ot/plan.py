"""An optimal plan, held as the arcs of its basis."""

from dataclasses import dataclass

import numpy as np

from selinf_ot._ot.costs import Metric
from selinf_ot._ot.simplex.tree import Tree
from selinf_ot._typing import Floats, Ints


@dataclass(frozen=True)
class Plan:
    """The n + m - 1 basic arcs and their whole flows, which add up to n m."""

    rows: Ints
    cols: Ints
    flow: Ints
    tree: Tree | None = None  # None when the plan came from sorting

    def cost(self, metric: Metric, x: Floats, y: Floats) -> float:
        """The plan's cost per unit of mass."""
        costs = metric.of_gaps(x[self.rows] - y[self.cols])
        return float((self.flow * costs).sum() / (len(x) * len(y)))

    def signed_flows(self, x: Floats, y: Floats) -> Floats:
        """For each value of x, then of y: its flow to lower values less that to higher ones.

        The entries are whole numbers, so they can be compared exactly.
        """
        (n, d), m = x.shape, len(y)
        signed = (np.sign(x[self.rows] - y[self.cols]) * self.flow[:, None]).ravel()
        features = np.arange(d)
        of_rows = np.bincount((self.rows[:, None] * d + features).ravel(), signed, n * d)
        of_cols = np.bincount((self.cols[:, None] * d + features).ravel(), -signed, m * d)
        return np.concatenate([of_rows, of_cols], dtype=np.float64).reshape(n + m, d)
