"""The network simplex for points in motion: keep a basis optimal as time runs forward.

Each node has an alarm, and no watched cell's reduced cost turns negative before the
earlier alarm at its two ends. A pivot changes only the cells between a subtree and the
rest, so only the smaller of those two sides is looked at again. Cells that are not
watched are covered by the screen; see `screening`.

With no motion, the same loop pivots a feasible basis to an optimal one.
"""

import math
from typing import NamedTuple

from selinf_ot._transport.cells import (
    Points,
    Polynomial,
    just_after,
    next_flip,
    reduced_cost,
    sign_at,
)
from selinf_ot._transport.jit import Kernel, helper, inner
from selinf_ot._transport.screening import Screen
from selinf_ot._transport.tree import NONE, Tree, cell_of, pivot, shift_subtree, true_flow
from selinf_ot._typing import EPS, Floats, Ints

# Why `advance` returned.
PAUSED, SCREEN_SPENT, CHANGED, FINISHED = range(4)

# What has to stay the same.
KEEP_NOTHING, KEEP_PLAN, KEEP_WEIGHTS = range(3)

# Places in `Clock.counts`.
STALE, PIVOTS, WORK, TOUCHED = range(4)

# Breakpoints this close are one breakpoint, split by rounding: the state between them
# says nothing about the data.
_SAME_TIME = 1.0 + 2.0**-40


class Clock(NamedTuple):
    """The state of a walk, which can be paused and resumed."""

    keep: int
    horizon: float
    now: Floats  # one number
    counts: Ints
    alarm: Floats  # per node; -1 while it waits in `stale`
    stale: Ints  # a stack of nodes to look at again
    weights: Floats  # (node, feature): the signed flows at time 0
    balance: Floats  # scratch of the same shape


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


@inner
def _evaluate(r: Polynomial, now: float) -> tuple[float, float, float, float]:
    """Value, its rounding error, slope and curvature."""
    constant, linear, curve = r[0] + r[1], r[2] + r[3], r[4] + r[5]
    error = 4 * EPS * (abs(constant) + now * (abs(linear) + now * abs(curve)))
    return constant + now * (linear + now * curve), error, linear + 2 * now * curve, curve


@helper
def _scan(points: Points, tree: Tree, screen: Screen, clock: Clock, node: int) -> int:
    """Return the far end of the node's best entering cell; if it has none, set its alarm."""
    now, alarm = clock.now[0], math.inf
    entering, least, lasts = NONE, 0.0, 0.0
    for place in range(screen.start[node], screen.start[node + 1]):
        other = int(screen.neighbour[place])
        row, col = min(node, other), max(node, other)
        r = reduced_cost(points, tree.potential, row, col, now)
        value, error, slope, curve = _evaluate(r, now)
        if value < -error:
            if value <= least:
                # Of equally good cells, the one that keeps its signs longest saves pivots.
                flip = next_flip(points, row, col, now)
                if value < least or flip > lasts:
                    entering, least, lasts = other, value, flip
        elif entering == NONE and (slope < 0 or curve < 0):
            # A cityblock cost is convex in time, so its tangent gives an early estimate.
            # Follow tangents until the cell really is negative, or levels out.
            time = now
            while value >= -error and time < alarm:
                time = just_after(time + _time_to_zero(value + 2 * error, slope, curve))
                if points.squared or time >= alarm:
                    break
                r = reduced_cost(points, tree.potential, row, col, time)
                value, error, slope, curve = _evaluate(r, time)
            alarm = min(alarm, time)
    clock.alarm[node] = alarm
    clock.counts[WORK] += (screen.start[node + 1] - screen.start[node]) * points.parts.shape[1]
    return entering


@inner
def _make_stale(clock: Clock, node: int) -> None:
    if clock.alarm[node] >= 0:
        clock.alarm[node] = -1.0
        clock.stale[clock.counts[STALE]] = node
        clock.counts[STALE] += 1


@helper
def _reprice(points: Points, tree: Tree, clock: Clock, top: int) -> None:
    """Make the reduced cost of the cell that `top` owns zero again."""
    row, col = cell_of(tree, top)
    size = shift_subtree(tree, top, reduced_cost(points, tree.potential, row, col, clock.now[0]))
    nodes = tree.n + tree.m
    clock.counts[WORK] += size
    if 2 * size <= nodes:
        for place in range(size):
            _make_stale(clock, tree.members[place])
        return
    for place in range(size):
        tree.marked[tree.members[place]] = 1
    for node in range(nodes):
        if not tree.marked[node]:
            _make_stale(clock, node)
        tree.marked[node] = 0


@helper
def _weights_changed(points: Points, tree: Tree, clock: Clock) -> bool:
    nodes, d = clock.weights.shape
    for node in range(nodes):
        for k in range(d):
            clock.balance[node, k] = clock.weights[node, k]
    for node in range(1, nodes):
        row, col = cell_of(tree, node)
        flow = true_flow(tree.flow[node], tree.m)
        if flow > 0:
            for k in range(d):
                signed = flow * sign_at(points, row, col, k, clock.now[0])
                clock.balance[row, k] -= signed
                clock.balance[col, k] += signed
    for node in range(nodes):
        for k in range(d):
            if clock.balance[node, k] != 0:
                return True
    return False


@helper
def _screen_time_left(tree: Tree, screen: Screen, now: float) -> float:
    """For how much longer no unwatched cell can be negative; -1 if one may be already."""
    if screen.margin == math.inf:
        return math.inf
    age = now - screen.time
    room = screen.margin - age * (screen.rate + age * screen.curve)
    rate, curve = screen.rate + 2 * age * screen.curve, screen.curve
    p = tree.potential
    for first, last in ((0, tree.n), (tree.n, tree.n + tree.m)):
        rise = fastest = sharpest = -math.inf
        for i in range(first, last):
            polynomial = (p[i, 0], p[i, 1], p[i, 2], p[i, 3], p[i, 4], p[i, 5])
            value, _, slope, bend = _evaluate(polynomial, now)
            rise = max(rise, value - screen.potential[i])
            fastest, sharpest = max(fastest, slope), max(sharpest, bend)
        room, rate, curve = room - rise, rate + fastest, curve + sharpest
    return -1.0 if room < 0 else _time_to_zero(room, -rate, -curve)


@helper
def _step_to(points: Points, tree: Tree, clock: Clock, now: float) -> None:
    """Move the clock, and take up the flips and alarms that have come due."""
    clock.now[0] = now
    clock.counts[WORK] += tree.n + tree.m
    for node in range(tree.n + tree.m):
        if tree.flip[node] <= now:
            row, col = cell_of(tree, node)
            tree.flip[node] = next_flip(points, row, col, now)
            clock.counts[TOUCHED] = 1
            if not points.squared:
                _reprice(points, tree, clock, node)
        if clock.alarm[node] <= now:
            _make_stale(clock, node)


@Kernel
def advance(points: Points, tree: Tree, screen: Screen, clock: Clock, work_limit: int) -> int:
    """Pivot and move on, until what is kept changes, the horizon comes or a limit is met."""
    counts = clock.counts
    while counts[WORK] < work_limit:
        now = clock.now[0]
        if counts[STALE] > 0:
            counts[STALE] -= 1
            node = clock.stale[counts[STALE]]
            other = _scan(points, tree, screen, clock, node)
            if other != NONE:
                row, col = min(node, other), max(node, other)
                top, moved = pivot(tree, row, col, next_flip(points, row, col, now))
                counts[PIVOTS] += 1
                if moved > 0:
                    if clock.keep == KEEP_PLAN:
                        return CHANGED
                    counts[TOUCHED] = 1
                _make_stale(clock, node)
                _reprice(points, tree, clock, top)
            continue

        time_left = _screen_time_left(tree, screen, now)
        if time_left < 0:
            return SCREEN_SPENT
        soonest = math.inf
        for node in range(tree.n + tree.m):
            soonest = min(soonest, clock.alarm[node], tree.flip[node])
        if counts[TOUCHED] and soonest > now * _SAME_TIME:
            counts[TOUCHED] = 0
            if clock.keep != KEEP_NOTHING and _weights_changed(points, tree, clock):
                return CHANGED
        if now + time_left < min(soonest, clock.horizon):
            clock.now[0] = now + time_left
            return SCREEN_SPENT
        if soonest > clock.horizon:
            return FINISHED
        _step_to(points, tree, clock, soonest)
    return PAUSED
