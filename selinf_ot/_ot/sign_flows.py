"""Questions about moving points that a maximum flow settles, with no parametric simplex.

A value is *saturated* if all its mass goes one way: to lower values, or to higher ones. Any plan
with the same signed flows can use only arcs that agree with the saturated values at their ends.
"""

import math

import numpy as np

from selinf_ot._ot.plan import Plan
from selinf_ot._ot.simplex.arcs import just_after
from selinf_ot._typing import Bools, Floats

_SAMPLED_ARCS = 12  # of each node, at first
_BLOCK = 2**18  # arcs times features compared at once
_MOST_ROUNDS = 16


def may_keep_flows(x: Floats, y: Floats, signed_flows: Floats) -> bool:
    """False only if no plan between these points has these signed flows."""
    (n, d), m = x.shape, len(y)
    allowed, step = np.ones((n, m), dtype=np.bool_), max(1, _BLOCK // (n * m))
    for first in range(0, d, step):
        a, b, flows = (v[:, first : first + step].T.copy() for v in (x, y, signed_flows))
        a, p = a[:, :, None], np.trunc(flows[:, :n, None] / m)  # 1 or -1 if saturated, else 0
        b, q = b[:, None, :], np.trunc(flows[:, None, n:] / -n)
        wrong = ((a < b) & ((p > 0) | (q > 0))) | ((a > b) & ((p < 0) | (q < 0)))
        wrong |= ((p > 0) & (q < 0)) | ((p < 0) & (q > 0))
        allowed &= ~wrong.any(axis=0)
        if not (allowed.any(axis=0).all() and allowed.any(axis=1).all()):
            return False
    return _hall_violator(allowed) is None


def common_signs(signed_flows: Floats, n: int) -> Floats | None:
    """The sign of each feature's gaps, if that is the same on every arc with flow."""
    signs = signed_flows[0] / (len(signed_flows) - n)
    same = (np.abs(signs) == 1).all() and (signed_flows[:n] == signed_flows[0]).all()
    return signs if same else None


def last_feasible(plan: Plan, x: Floats, y: Floats, rates: Floats, horizon: float) -> float | None:
    """Until when some plan has ``x - t rates`` above y in every feature, on all its arcs.

    `plan` is one at 0. The sum of the gaps is then that plan's cityblock cost, and a lower
    bound on any other's. Infinite if after `horizon`; None if the search is left to the simplex.
    """
    rows, cols = plan.rows[plan.flow > 0], plan.cols[plan.flow > 0]
    if (x[rows] - y[cols] > horizon * rates).all():
        return math.inf
    begins, ends = np.zeros((len(x), len(y))), np.full((len(x), len(y)), np.inf)
    gaps = np.empty_like(ends)
    for k in np.flatnonzero(x.min(0) - y.max(0) <= horizon * np.maximum(rates, 0)):
        np.subtract.outer(x[:, k].copy(), y[:, k].copy(), out=gaps)
        if rates[k] == 0:
            ends[gaps <= 0] = -np.inf
            continue
        with np.errstate(over="ignore"):  # infinite is as good as late
            gaps /= rates[k]
        if rates[k] > 0:
            np.minimum(ends, gaps, out=ends)
        else:
            np.maximum(begins, gaps, out=begins)
    now = 0.0
    for _ in range(_MOST_ROUNDS):
        later = begins > now
        end = _bottleneck(np.where(later, -np.inf, ends) if later.any() else ends, horizon)
        if end >= horizon:
            return math.inf
        end = just_after(max(end, 0.0))
        if end <= now or not (ends[later & (begins <= end)] > end).any():
            return max(end, now)
        now = end
    return None


def _bottleneck(ends: Floats, most: float) -> float:
    """The latest time, up to `most`, to which all the arcs of some plan last."""
    n, m = ends.shape
    time = min(most, ends.max(axis=0).min(), ends.max(axis=1).min())
    while (rows := _hall_violator(ends >= time)) is not None:
        needed = -(-int(rows.sum()) * m // n)  # columns, to take these rows' mass
        time = np.sort(ends[rows].max(axis=0))[-needed]
    return float(time)


def _hall_violator(allowed: Bools) -> Bools | None:
    """Rows whose allowed arcs reach too few columns to take their mass; None if a plan exists.

    The flow runs on a sample of the arcs, which grows until its minimum cut holds for them all.
    """
    from scipy.sparse import csgraph, csr_array

    n, m = allowed.shape
    rng, source, sink = np.random.default_rng(0), n + m, n + m + 1
    tails = [np.full(n, source), np.arange(n, n + m)]
    heads = [np.arange(n), np.full(m, sink)]
    unused, rows, cols = allowed.copy(), np.arange(n), np.arange(m)
    part = unused
    while True:
        of_rows, of_cols = (
            np.minimum(256 * _SAMPLED_ARCS // (1 + part.sum(axis, np.int32)), 255).astype(np.uint8)
            for axis in (1, 0)
        )
        draws = np.frombuffer(rng.bytes(part.size), np.uint8).reshape(part.shape)
        drawn = part & ((draws <= of_rows[:, None]) | (draws <= of_cols))
        i, j = np.divmod(np.flatnonzero(drawn), len(cols))
        unused[rows[i], cols[j]] = False
        tails.append(rows[i])
        heads.append(cols[j] + n)
        ends = tuple(np.concatenate(nodes).astype(np.int32) for nodes in (tails, heads))
        capacities = np.repeat(np.array([m, n, n + m], np.int32), [n, m, len(ends[0]) - n - m])
        graph = csr_array((capacities, ends), shape=(n + m + 2, n + m + 2))
        found = csgraph.maximum_flow(graph, source, sink)
        if found.flow_value == n * m:
            return None
        reached = np.zeros(n + m + 2, dtype=np.bool_)
        residual = (graph - found.flow) > 0
        reached[csgraph.breadth_first_order(residual, source, return_predecessors=False)] = True
        rows, cols = np.flatnonzero(reached[:n]), np.flatnonzero(~reached[n:source])
        if np.count_nonzero(allowed[rows].any(axis=0)) * n < len(rows) * m:
            return reached[:n]
        part = unused[np.ix_(rows, cols)]
