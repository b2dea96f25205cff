"""Find where the event first fails by following the optimal basis along the line."""

import math

from selinf_ot._selection.line import Line
from selinf_ot._transport.costs import Metric
from selinf_ot._transport.plan import Plan
from selinf_ot._transport.tree import copy_tree
from selinf_ot._transport.walk import Walk
from selinf_ot._typing import Floats


def first_exit(
    metric: Metric, plan: Plan, line: Line, weights: Floats, horizon: float, *, coupling: bool
) -> float:
    """The first t > 0 at which the event fails; infinite if that is after `horizon`."""
    assert plan.tree is not None
    walk = Walk(metric, copy_tree(plan.tree), *line)
    crossing = walk.first_crossing() if coupling and metric.power == 1 else math.inf
    time = min(crossing, walk.first_change(weights, min(horizon, crossing), of_plan=coupling))
    return time if time <= horizon else math.inf
