"""How far the data can move along a line, either way, before the event fails."""

import math
from typing import NamedTuple

from selinf_ot._methods.conditional import univariate
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.simplex.parametric import Simplex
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


def exits(
    metric: Metric,
    plan: Plan,
    line: Line,
    flows: Floats,
    horizons: tuple[float, float],
    *,
    coupling: bool,
) -> tuple[float, float]:
    """Standard errors to the lower and the upper end; infinite beyond that end's horizon.

    `flows` are the plan's signed flows. A plan from sorting needs sorted samples.
    """
    if plan.tree is None:
        return univariate.exits(metric, *line, flows, horizons, coupling=coupling)
    below, above = (
        first_exit(metric, plan, way, flows, horizon, coupling=coupling)
        for way, horizon in zip((line.reversed(), line), horizons, strict=True)
    )
    return below, above


def first_exit(
    metric: Metric, plan: Plan, line: Line, flows: Floats, horizon: float, *, coupling: bool
) -> float:
    """The first t > 0 at which the event fails; infinite if that is after `horizon`."""
    assert plan.tree is not None
    simplex = Simplex(metric, plan.tree.copy(), *line)
    crossing = simplex.first_crossing() if coupling and metric.power == 1 else math.inf
    time = min(crossing, simplex.first_change(flows, min(horizon, crossing), of_plan=coupling))
    return time if time <= horizon else math.inf
