"""Look at one node's cells: is a reduced cost negative, and if not, when will one be?"""

import math

from selinf_ot._ot.simplex.cells import Points, evaluate, just_after, next_flip, reduced_cost
from selinf_ot._ot.simplex.jit import helper, inner
from selinf_ot._ot.simplex.sweep import CURVE, ERROR, SLOPE, VALUE, sweep
from selinf_ot._ot.simplex.tree import NONE
from selinf_ot._typing import Floats, Ints

# Following this many cells one by one costs about as much as a sweep.
_FALSE_ALARMS = 8


@helper
def entering_cell(points: Points, node: int, others: Ints, now: float, swept: Floats) -> int:
    """The far end of the node's most negative cell, or NONE."""
    entering, least, lasts = NONE, 0.0, 0.0
    for other in others:
        value = swept[VALUE, other]
        if value < -swept[ERROR, other] and value <= least:
            # Of equally good cells, the one that keeps its signs longest saves pivots.
            flip = next_flip(points, node, other, now)
            if value < least or flip > lasts:
                entering, least, lasts = other, value, flip
    return entering


@helper
def next_alarm(
    points: Points,
    potential: Floats,
    node: int,
    others: Ints,
    now: float,
    end: float,
    swept: Floats,
    ahead: Floats,
) -> float:
    """The first time by which one of the node's cells is negative, or `end` if sooner."""
    alarm, false_alarms = end, 0
    for other in others:
        span = alarm - now
        fall = min(swept[SLOPE, other], 0.0) + span * min(swept[CURVE, other], 0.0)
        if max(swept[VALUE, other] - swept[ERROR, other], 0.0) + span * fall >= 0:
            continue
        # A convex cost that is not negative at a later time, and not yet rising, never was.
        if false_alarms > _FALSE_ALARMS and ahead[SLOPE, other] <= 0 <= ahead[VALUE, other]:
            continue
        time = _tangent_time(
            now, swept[VALUE, other], swept[ERROR, other], swept[SLOPE, other], swept[CURVE, other]
        )
        if points.squared:
            alarm = min(alarm, time)
            continue
        time = _follow_tangents(points, potential, node, other, time, alarm)
        if time < alarm:
            alarm = time
        else:
            if false_alarms == _FALSE_ALARMS:
                sweep(points, potential, node, alarm, ahead)
            false_alarms += 1
    return alarm


@helper
def _follow_tangents(
    points: Points, potential: Floats, node: int, other: int, time: float, end: float
) -> float:
    """When a cityblock cell is first negative from `time` on, if that is before `end`.

    Its cost is convex in time, so a tangent gives an early estimate. Follow tangents until
    the cell really is negative, or levels out.
    """
    while time < end:
        r = reduced_cost(points, potential, node, other, time)
        value, error, slope, curve = evaluate(r, time)
        if value < -error:
            break
        time = _tangent_time(time, value, error, slope, curve)
    return time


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
