"""How far the data can move along the line, either way, before the event fails."""

from selinf_ot._selection import multivariate, univariate
from selinf_ot._selection.line import Line
from selinf_ot._transport.costs import Metric
from selinf_ot._transport.plan import Plan
from selinf_ot._typing import Floats


def exits(
    metric: Metric,
    plan: Plan,
    line: Line,
    weights: Floats,
    horizons: tuple[float, float],
    *,
    coupling: bool,
) -> tuple[float, float]:
    """Standard errors to the lower and the upper end; infinite beyond that end's horizon.

    `weights` are the plan's signed flows. A plan from sorting needs sorted samples.
    """
    if plan.tree is None:
        return univariate.exits(metric, line, weights, horizons, coupling=coupling)
    below, above = (
        multivariate.first_exit(metric, plan, way, weights, horizon, coupling=coupling)
        for way, horizon in zip((line.reversed(), line), horizons, strict=True)
    )
    return below, above
