"""The network simplex for points in motion: keep a basis optimal as time runs forward.

Each node has an alarm, and no cell's reduced cost turns negative before the earlier alarm
at its two ends. A pivot changes only the cells between a subtree and the rest, so only the
smaller of those two sides is looked at again. A basic cell whose sign changes is replaced
if that can be done at no cost (see `reroute`), and otherwise repriced. Alarms cover only the
watched cells, which are all of them unless the walk is long (see `watch`).

With no motion, the same loop pivots a feasible basis to an optimal one.
"""

from typing import NamedTuple

import numpy as np

from selinf_ot._ot.simplex.alarms import entering_cell, next_alarm
from selinf_ot._ot.simplex.cells import Points, evaluate, next_flip, reduced_cost, sign_at
from selinf_ot._ot.simplex.jit import Kernel, helper, inner
from selinf_ot._ot.simplex.reroute import Spares, reroute
from selinf_ot._ot.simplex.sweep import earliest, new_sweep
from selinf_ot._ot.simplex.tree import NONE, Tree, cell_of, pivot, shift_subtree, true_flow
from selinf_ot._ot.simplex.watch import Watch, covers, sweep_watched
from selinf_ot._typing import Floats, Ints

# Why `advance` returned.
PAUSED, WATCH_SPENT, CHANGED, FINISHED = range(4)

# What has to stay the same.
KEEP_NOTHING, KEEP_PLAN, KEEP_WEIGHTS = range(3)

# Places in `Clock.counts`.
STALE, PIVOTS, TOUCHED = range(3)

# Breakpoints this close are one breakpoint, split by rounding: the state between them
# says nothing about the data.
_SAME_TIME = 1.0 + 2.0**-40

_STEPS_PER_FLIP = 50  # rerouting takes about as long as this many sweeps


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
    swept: Floats  # scratch for two sweeps
    ahead: Floats


def new_clock(nodes: int, keep: int, horizon: float, weights: Floats) -> Clock:
    """A clock at time 0. Its alarms have yet to be reset."""
    return Clock(
        keep=keep,
        horizon=float(horizon),
        now=np.zeros(1),
        counts=np.zeros(3, dtype=np.int64),
        alarm=np.empty(nodes),
        stale=np.empty(nodes, dtype=np.int64),
        weights=weights,
        balance=np.empty_like(weights),
        swept=new_sweep(nodes),
        ahead=new_sweep(nodes),
    )


def reset_alarms(clock: Clock, stale: Ints) -> None:
    """Start afresh, knowing that only a cell with an end in `stale` may turn negative."""
    clock.alarm[:] = np.inf
    clock.alarm[stale], clock.stale[: len(stale)], clock.counts[STALE] = -1.0, stale, len(stale)


@Kernel
def advance(
    points: Points, tree: Tree, spares: Spares, watch: Watch, clock: Clock, steps: int
) -> int:
    """Pivot and move on, until what is kept changes, the horizon comes or the steps run out."""
    end = min(clock.horizon, watch.until)
    while steps > 0:
        steps -= 1
        if clock.counts[STALE] > 0:
            if _look_again(points, tree, watch, clock) > 0:
                if clock.keep == KEEP_PLAN:
                    return CHANGED
                clock.counts[TOUCHED] = 1
            continue

        top, node = earliest(tree.flip), earliest(clock.alarm)
        soonest = min(tree.flip[top], clock.alarm[node])
        if not covers(watch, tree, clock.now[0], min(soonest, end) - clock.now[0]):
            return WATCH_SPENT
        if clock.counts[TOUCHED] and soonest > clock.now[0] * _SAME_TIME:
            clock.counts[TOUCHED] = 0
            if clock.keep != KEEP_NOTHING and _weights_changed(points, tree, clock):
                return CHANGED
        if soonest >= end:
            clock.now[0] = end
            return FINISHED if end == clock.horizon else WATCH_SPENT
        clock.now[0] = soonest
        if tree.flip[top] == soonest:
            _take_flip(points, tree, spares, clock, top)
            steps -= _STEPS_PER_FLIP
        else:
            _make_stale(clock, node)
    return PAUSED


@helper
def _look_again(points: Points, tree: Tree, watch: Watch, clock: Clock) -> int:
    """Take a stale node, and pivot or else set its alarm. Return the mass moved."""
    now, potential = clock.now[0], tree.potential
    node = clock.stale[clock.counts[STALE] - 1]
    others = watch.others[watch.first[node] : watch.last[node]]
    sweep_watched(points, tree, watch, node, now, clock.swept)
    other = entering_cell(points, node, others, now, clock.swept)
    if other == NONE:
        clock.counts[STALE] -= 1
        clock.alarm[node] = next_alarm(
            points, potential, node, others, now, clock.horizon, clock.swept, clock.ahead
        )
        return 0
    top, moved = pivot(
        tree, min(node, other), max(node, other), next_flip(points, node, other, now)
    )
    clock.counts[PIVOTS] += 1
    _reprice(points, tree, clock, top, min(clock.horizon, watch.until))
    return moved


@helper
def _take_flip(points: Points, tree: Tree, spares: Spares, clock: Clock, top: int) -> None:
    """Deal with a change of sign in the cell that `top` owns."""
    now = clock.now[0]
    if not points.squared:
        top = reroute(points, tree, spares, top, now, clock.horizon)
        if top == NONE:
            return
        _reprice(points, tree, clock, top, clock.horizon)
    tree.flip[top] = next_flip(points, top, tree.parent[top], now)
    clock.counts[TOUCHED] = 1


@inner
def _make_stale(clock: Clock, node: int) -> None:
    if clock.alarm[node] >= 0:
        clock.alarm[node] = -1.0
        clock.stale[clock.counts[STALE]] = node
        clock.counts[STALE] += 1


@helper
def _reprice(points: Points, tree: Tree, clock: Clock, top: int, end: float) -> None:
    """Make the reduced cost of the cell that `top` owns zero again, with alarms up to `end`."""
    now, nodes = clock.now[0], tree.n + tree.m
    excess = reduced_cost(points, tree.potential, top, tree.parent[top], now)
    size = shift_subtree(tree, top, excess)
    # Cells that cross the cut the same way as this one lose its excess, and the others gain
    # it. While the excess is negative, only those others can need an earlier alarm.
    value, _, slope, curve = evaluate(excess, now)
    one_way = value <= 0 and slope <= 0 and slope + (end - now) * curve <= 0
    if 2 * size <= nodes:
        for node in tree.members[:size]:
            if not one_way or (node < tree.n) != (top < tree.n):
                _make_stale(clock, node)
        return
    for node in tree.members[:size]:
        tree.marked[node] = 1
    for node in range(nodes):
        if not tree.marked[node] and (not one_way or (node < tree.n) == (top < tree.n)):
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
