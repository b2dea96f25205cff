"""The cost matrix in the form that solvers get, whose tolerances are absolute."""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._ot.costs import Metric
from selinf_ot._ot.simplex.tree import Tree, basic_cells
from selinf_ot._typing import EPS, Floats, Ints


class Scaled(NamedTuple):
    """To within `error`, a cell costs ``unit * costs`` plus the offsets at its two ends."""

    costs: Floats  # in [0, 1]
    unit: float
    offsets: Floats  # per node
    error: float


def scaled_costs(metric: Metric, x: Floats, y: Floats) -> Scaled:
    """Take out of the costs what every plan has to pay, and scale the rest."""
    costs, error = metric.working(x, y)
    of_rows = costs.min(axis=1)
    costs -= of_rows[:, None]
    of_cols = costs.min(axis=0)
    costs -= of_cols
    unit = math.ldexp(1.0, math.frexp(costs.max())[1])  # a power of two divides exactly
    costs /= unit
    return Scaled(costs, unit, np.concatenate([of_rows, of_cols]), error)


def magnify(reduced_costs: Floats) -> None:
    """Scale reduced costs to [0, 1] in place, capping those too large to be of use."""
    # A cycle has fewer cells than this factor, so none through a capped cell can gain.
    gain = -float(reduced_costs.min())
    np.minimum(reduced_costs, gain * sum(reduced_costs.shape), out=reduced_costs)
    reduced_costs += gain
    reduced_costs /= reduced_costs.max() or 1.0


def doubtful_rows(scaled: Scaled, tree: Tree) -> Ints:
    """The rows with a cell outside the priced basis that may have a negative reduced cost.

    This overwrites the costs. It spares most rows the exact arithmetic, which is slower.
    """
    n, costs = tree.n, scaled.costs
    potential = tree.potential[0] + tree.potential[1]
    error = scaled.error + 8 * EPS * (np.abs(potential).max() + np.abs(scaled.offsets).max())
    potential = (potential - scaled.offsets) / scaled.unit
    costs -= potential[n:]
    doubtful = costs <= potential[:n, None] + error / scaled.unit
    doubtful[basic_cells(tree)] = False
    return np.flatnonzero(doubtful.any(axis=1))
