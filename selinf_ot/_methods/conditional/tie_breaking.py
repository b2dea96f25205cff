"""The hybrid's direction with several features, and whether its truncation is wide.

Tied data have many optimal directions. The one used is optimal after x takes a tiny step along
the signs of the mean difference, and every value a jitter that is smaller still. The data alone
seed the jitter, so that nobody can choose among the results by `rng`. Dithering would leave the
direction to chance on data that are mostly zeros.
"""

import math

import numpy as np

from selinf_ot._methods.conditional import ties
from selinf_ot._methods.conditional.event_ends import Line, exits
from selinf_ot._methods.conditional.hybrid import REACH
from selinf_ot._methods.conditional.selection import Search, Selection, horizons
from selinf_ot._methods.pivot import Pivot
from selinf_ot._methods.selective import absolute_gaps, degrees_of_freedom, spread_along
from selinf_ot._model.ordering import seed_sequence
from selinf_ot._model.samples import Samples
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.perturbed import nudged, solve_perturbed
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.sign_flows import common_signs, last_feasible, may_keep_flows
from selinf_ot._ot.simplex.arcs import check_precision
from selinf_ot._ot.solve import NETWORK
from selinf_ot._typing import Floats

_STEP = 1e-7  # of the narrowest feature's mean deviation: far below any recording step
_JITTER = 1e-2  # of the step
_SHORT = 0.999 * REACH  # an end before this is no matter of rounding


def choose(samples: Samples, delta: Floats, search: Search) -> Selection:
    """Solve, and search only as far as the rule needs: the ends are NaN unless both are wide."""
    metric, x, y = search.metric, samples.x.values, samples.y.values
    check_precision(metric, x, y)
    nudge = _nudge(samples, delta)
    given, plan = solve_perturbed(metric, x, y, nudge, search.solver)
    moved_x, moved_y = nudged(x, y, nudge)
    flows = plan.signed_flows(moved_x, moved_y)
    direction = flows / (len(x) * len(y))
    spread, contributions = spread_along(samples, direction), absolute_gaps(plan, x, y)
    df = degrees_of_freedom(samples, spread.variances)
    pivot = Pivot(float(contributions.sum()), spread.stderr, df, math.nan, math.nan)
    line = Line(moved_x, moved_y, spread.x / spread.stderr, spread.y / spread.stderr)
    if ends := _wide_ends(metric, plan, line, flows, horizons(pivot, search.options.null_value)):
        pivot = pivot._replace(below=ends[0], above=ends[1])
    return Selection(given, direction, contributions, pivot, nudge=nudge)


def _wide_ends(
    metric: Metric, plan: Plan, line: Line, flows: Floats, limits: tuple[float, float]
) -> tuple[float, float] | None:
    """The truncation's ends if both reach `REACH`. The simplex is the last resort."""
    ways = line.reversed(), line
    signs = common_signs(flows, len(line.x)) if metric.power == 1 else None
    if signs is not None:
        ends = []
        # The rows of a group share their noise and their signed flows, so they move as one.
        for (x, y, vx, vy), limit in zip(ways, limits, strict=True):
            end = last_feasible(plan, signs * x, signs * y, signs * (vy[0] - vx[0]), limit)
            if end is None:
                break
            if end < REACH:
                return None
            ends.append(end)
        else:
            return ends[0], ends[1]
    for x, y, vx, vy in ways:
        if not may_keep_flows(x + _SHORT * vx, y + _SHORT * vy, flows):
            return None
    if min(exits(metric, plan, line, flows, (REACH, REACH), coupling=False)) < REACH:
        return None
    return exits(metric, plan, line, flows, limits, coupling=False)


def search_ends(
    samples: Samples, metric: Metric, nudge: Floats | None, limits: tuple[float, float]
) -> tuple[float, float]:
    """The rest of the search that `choose` left, in standard errors below and above."""
    _, plan = solve_perturbed(metric, samples.x.values, samples.y.values, nudge, NETWORK)
    x, y = nudged(samples.x.values, samples.y.values, nudge)
    flows = plan.signed_flows(x, y)
    spread = spread_along(samples, flows / (len(x) * len(y)))
    line = Line(x, y, spread.x / spread.stderr, spread.y / spread.stderr)
    return exits(metric, plan, line, flows, limits, coupling=False)


def _nudge(samples: Samples, delta: Floats) -> Floats | None:
    """None for continuous data, whose direction is unique."""
    ordered = np.sort(samples.pooled(), axis=0)
    if not ties.may_be_rounded(ordered):
        return None
    deviations = np.abs(ordered - ordered[len(ordered) // 2]).mean(axis=0)
    # Beside a far wider feature, a common step would be lost in that one's rounding error.
    steps = np.maximum(_STEP * deviations.min(), 1e-11 * deviations)
    rng = np.random.default_rng(seed_sequence(samples, None))
    nudge = rng.uniform(-_JITTER, _JITTER, ordered.shape)
    nudge[: len(samples.x.values)] += np.where(delta < 0, -1.0, 1.0)
    return nudge * steps
