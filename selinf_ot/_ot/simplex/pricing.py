"""Price all of one node's arcs at once: which should enter, and if none, when will one?"""

import math

import numpy as np

from selinf_ot._ot.simplex import arcs
from selinf_ot._ot.simplex.arcs import Points, evaluate, just_after, sign
from selinf_ot._ot.simplex.jit import Kernel, each, helper, inner
from selinf_ot._ot.simplex.tree import NONE
from selinf_ot._typing import Floats, Ints

_FALSE_LEADS = 8  # following this many arcs one by one costs about as much as pricing them all

# The rows of an array of prices; see `arcs.evaluate`. While it is being filled in, six rows
# hold a polynomial and three a squared cost's sums.
VALUE, ERROR, SLOPE, CURVE = range(4)
PRICE_ROWS = 9


@inner
def far_ends(points: Points, node: int) -> tuple[int, int]:
    """The range of the nodes in the other group."""
    return (points.n, len(points.parts)) if node < points.n else (0, points.n)


def price_arcs(points: Points, potential: Floats, node: int, now: float, out: Floats) -> None:
    """Evaluate the node's reduced costs, each into the column of `out` for its far end."""
    first, last = far_ends(points, node)
    for part in range(6):
        own = potential[part, node]
        for j in each(first, last):
            out[part, j] = -own - potential[part, j]
    if points.squared:
        _add_squared(points, node, out)
    else:
        _add_cityblock(points, node, now, out)
    for j in each(first, last):
        r = (out[0, j], out[1, j], out[2, j], out[3, j], out[4, j], out[5, j])
        out[VALUE, j], out[ERROR, j], out[SLOPE, j], out[CURVE, j] = evaluate(r, now)


price_row = Kernel(price_arcs)  # this also lets other kernels call `price_arcs`


@helper
def _add_cityblock(points: Points, node: int, now: float, out: Floats) -> None:
    first, last = far_ends(points, node)
    p = points.by_feature
    for k in range(len(p)):
        p0, p1, p2, p3 = p[k, 0, node], p[k, 1, node], p[k, 2, node], p[k, 3, node]
        for j in each(first, last):
            a, b, c, d = p0 - p[k, 0, j], p1 - p[k, 1, j], p2 - p[k, 2, j], p3 - p[k, 3, j]
            side = sign((a + b) + now * (c + d))
            out[0, j] += side * a
            out[1, j] += side * b
            out[2, j] += side * c
            out[3, j] += side * d


@helper
def _add_squared(points: Points, node: int, out: Floats) -> None:
    first, last = far_ends(points, node)
    q = points.by_feature
    for term in range(6, 9):
        for j in each(first, last):
            out[term, j] = 0.0
    for k in range(len(q)):
        position, velocity = q[k, 0, node], q[k, 1, node]
        for j in each(first, last):
            out[6, j] -= position * q[k, 0, j]
            out[7, j] -= position * q[k, 1, j] + velocity * q[k, 0, j]
            out[8, j] -= velocity * q[k, 1, j]
    for term in range(3):
        coarse, fine = points.rounders[term, 0], points.rounders[term, 1]
        for j in each(first, last):
            high, low = arcs.split(out[6 + term, j], coarse, fine)
            out[2 * term, j] += high
            out[2 * term + 1, j] += low


@helper
def time_to_expiry(points: Points, node: int, now: float, wait: Floats) -> None:
    """How long it is until each of the node's arcs next changes a sign. Cityblock only."""
    first, last = far_ends(points, node)
    p = points.by_feature
    for j in each(first, last):
        wait[j] = np.inf
    for k in range(len(p)):
        p0, p1, p2, p3 = p[k, 0, node], p[k, 1, node], p[k, 2, node], p[k, 3, node]
        for j in each(first, last):
            rate = (p2 - p[k, 2, j]) + (p3 - p[k, 3, j])
            value = (p0 - p[k, 0, j]) + (p1 - p[k, 1, j]) + now * rate
            # A gap that is not closing divides by zero, and `fmin` passes over the result.
            wait[j] = np.fmin(wait[j], abs(value) / (abs(rate) * (sign(value) * rate <= 0)))


@Kernel
def first_expiry(points: Points, row: int, wait: Floats) -> float:
    """The first time by which a sign has changed in any arc of a row. `wait` is scratch."""
    time_to_expiry(points, row, 0.0, wait)
    return just_after(float(wait[points.n + earliest(wait[points.n :])]))


@helper
def earliest(times: Floats) -> int:
    """The place of the least time. numba's own `argmin` may allocate, which kernels may not."""
    best, least = 0, times[0]
    for place, time in enumerate(times):
        if time < least:
            best, least = place, time
    return best


@helper
def entering_arc(points: Points, node: int, others: Ints, now: float, prices: Floats) -> int:
    """The far end of the node's most negative arc, or NONE."""
    entering, least, lasts = NONE, 0.0, 0.0
    for other in others:
        value = prices[VALUE, other]
        if value < -prices[ERROR, other] and value <= least:
            # Of equally good arcs, the one that keeps its signs longest saves pivots.
            expiry = arcs.expiry_of(points, node, other, now)
            if value < least or expiry > lasts:
                entering, least, lasts = other, value, expiry
    return entering


@helper
def next_breakpoint(
    points: Points, potential: Floats, node: int, others: Ints, now: float, end: float, both: Floats
) -> float:
    """The first time by which one of the node's arcs is negative, or `end` if sooner.

    `both` holds the node's prices, and scratch for those at a later time.
    """
    prices, ahead, false_leads = both[0], both[1], 0
    if end == now:
        return end
    for other in others:
        value, error = prices[VALUE, other], prices[ERROR, other]
        slope, curve, span = prices[SLOPE, other], prices[CURVE, other], end - now
        if max(value - error, 0.0) + span * (min(slope, 0.0) + span * min(curve, 0.0)) >= 0:
            continue
        # A convex cost that is not negative at a later time, and not yet rising, never was.
        if false_leads > _FALSE_LEADS and ahead[SLOPE, other] <= 0 <= ahead[VALUE, other]:
            continue
        time = _tangent_time(now, value, error, slope, curve)
        # A cityblock cost is convex in time, so a tangent gives an early estimate. Follow
        # tangents until the arc really is negative, or levels out.
        while time < end and not points.squared:
            r = arcs.reduced_cost(points, potential, node, other, time)
            value, error, slope, curve = evaluate(r, time)
            if value < -error:
                break
            time = _tangent_time(time, value, error, slope, curve)
        if time < end:
            end = time
        elif not points.squared:
            if false_leads == _FALSE_LEADS:
                price_arcs(points, potential, node, end, ahead)
            false_leads += 1
    return end


@inner
def _tangent_time(now: float, value: float, error: float, slope: float, curve: float) -> float:
    """When a reduced cost is negative beyond doubt, if its signs stay as they are."""
    return just_after(now + _time_to_zero(value + 2 * error, slope, curve))


@inner
def _time_to_zero(value: float, slope: float, curve: float) -> float:
    """The first h >= 0 after which ``value + slope h + curve h^2`` is negative."""
    if curve == 0:
        return value / -slope if slope < 0 else math.inf
    # In these units the discriminant can neither overflow nor underflow.
    unit = abs(value) + abs(slope) + abs(curve)
    value, slope, curve = value / unit, slope / unit, curve / unit
    discriminant = slope * slope - 4 * curve * value
    if slope < 0 and discriminant > 0:
        return 2 * value / (math.sqrt(discriminant) - slope)
    if curve < 0:
        return (math.sqrt(discriminant) + slope) / (-2 * curve)
    return math.inf
