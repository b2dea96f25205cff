"""Transport that the integer-flow simplex cannot take: real masses, or the Euclidean cost.

POT minimises sum T[i, j] c[i, j] over plans T with margins a and b. Any potentials with
u[i] + v[j] <= c[i, j] bound that minimum below by a'u + b'v, which certifies POT's plan.
"""

from typing import NamedTuple

import numpy as np

from selinf_ot._errors import InputError, SolverError
from selinf_ot._ot.backends import emd, import_pot
from selinf_ot._ot.costs import CITYBLOCK, Metric
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.solve import NETWORK, SORT, solve
from selinf_ot._typing import Floats, Ints

_GAP = 1e-7  # the largest duality gap that certifies a plan, relative to its cost
_MASS_ERROR = 1e-9  # how far a plan's margins may be off, in all
_SLOW_CELLS = 10**6


class Solution(NamedTuple):
    """The cells of an optimal plan, and optimal potentials."""

    rows: Ints
    cols: Ints
    mass: Floats  # adds up to 1
    u: Floats
    v: Floats


def optimal_plan(
    metric: Metric, x: Floats, y: Floats, masses: tuple[Floats, Floats] | None, solver: str
) -> Plan:
    """A plan under any cost, for rows with these masses or, if None, with equal ones."""
    if metric.is_distance and x.shape[1] == 1:
        metric = CITYBLOCK
    if masses is None and metric.is_polynomial:
        return solve(metric, x, y, solver)
    a, b = masses or (np.ones(len(x)), np.ones(len(y)))
    if solver == SORT:
        x_order, y_order = x[:, 0].argsort(kind="stable"), y[:, 0].argsort(kind="stable")
        rows, cols, mass = quantile_coupling(a[x_order], b[y_order])
        rows, cols = x_order[rows], y_order[cols]
    elif solver == NETWORK:
        centre = x[len(x) // 2]
        unit = float(max(np.abs(x - centre).max(), np.abs(y - centre).max())) or 1.0
        rows, cols, mass, _, _ = transport(
            metric.pairwise((x - centre) / unit, (y - centre) / unit), a, b
        )
    else:
        raise InputError(
            "With weights or the Euclidean cost, only the network simplex is available. Use "
            '`solver="auto"`.'
        )
    return Plan(rows, cols, mass * (len(x) * len(y)))  # type: ignore[arg-type]


def quantile_coupling(a: Floats, b: Floats) -> tuple[Ints, Ints, Floats]:
    """The north-west corner rule: n + m - 1 cells that match two lists of masses in order."""
    ends = a.cumsum(), b.cumsum()
    cuts = np.concatenate([end[:-1] / end[-1] for end in ends])
    order = cuts.argsort(kind="stable")
    rows = np.concatenate([[0], np.cumsum(order < len(a) - 1)])
    return rows, np.arange(len(rows)) - rows, np.diff(cuts[order], prepend=0.0, append=1.0)


def transport(costs: Floats, a: Floats, b: Floats) -> Solution:
    """A certified solution for non-negative costs, and masses of any total."""
    a, b = a / a.sum(), b / b.sum()
    first = found = _attempt(costs, costs, a, b)
    for _ in range(2):
        if _is_certified(found, costs, a, b):
            return found
        # The solver cannot see small costs beside huge ones, which no good plan uses anyway.
        cost = found.mass @ costs[found.rows, found.cols]
        found = _attempt(costs, np.minimum(costs, cost * 1e4), a, b)
    if _is_certified(found, costs, a, b):
        return found
    # A good plan does use them, for very little mass. In the reduced costs they are small too.
    reduced = costs - first.v - first.u[:, None]
    np.minimum(reduced, reduced[first.rows, first.cols].max() * sum(costs.shape), out=reduced)
    if _is_certified(found := _attempt(costs, reduced, a, b, first.v), costs, a, b):
        return found
    raise SolverError(
        "No transport plan could be certified as optimal. Check for extreme values that stand "
        "for missing data, and for weights that span many orders of magnitude."
    )


def _attempt(costs: Floats, seen: Floats, a: Floats, b: Floats, v: Floats | float = 0) -> Solution:
    """POT's plan for the costs `seen`, which lack `v`, with potentials feasible for `costs`."""
    unit = float(seen.max()) or 1.0
    plan, log = emd(import_pot(), a, b, seen / unit, slow=costs.size >= _SLOW_CELLS)
    rows, cols = plan.nonzero()
    mass, of_cols = plan[rows, cols], log["v"] * unit + v
    return Solution(rows, cols, mass, np.subtract(costs, of_cols, out=plan).min(axis=1), of_cols)


def _is_certified(solution: Solution, costs: Floats, a: Floats, b: Floats) -> bool:
    rows, cols, mass, u, v = solution
    moved = np.bincount(rows, mass, len(a)) - a, np.bincount(cols, mass, len(b)) - b
    if not np.abs(np.concatenate(moved)).sum() < _MASS_ERROR:
        return False
    used = costs[rows, cols]
    cost, gap = mass @ used, mass @ (used - u[rows] - v[cols])
    if min(cost, gap) <= _GAP * cost or cost <= 1e-14 * np.median(costs):
        return True
    # If almost no mass moves, the cost is far below that of the arcs in use, and rounding in
    # the potentials is not. The gap then need only match the error of the margins.
    return bool(gap <= _MASS_ERROR * np.median(used[used > 0]))


def c_transform(
    metric: Metric, points: Floats, x: Floats, y: Floats, u: Floats, v: Floats
) -> Floats:
    """Extend optimal potentials to new points, as a 1-Lipschitz function that is high on x.

    It is midway between the largest such function, min_j c(p, y_j) - v_j, and the smallest,
    max_i u_i - c(x_i, p).
    """
    largest = (metric.pairwise(points, y) - v).min(axis=1)
    return (largest + (u - metric.pairwise(points, x)).max(axis=1)) / 2
