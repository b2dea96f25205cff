"""The network simplex for points in motion: keep a basis optimal as time runs forward.

Each node has an alarm, and no cell's reduced cost turns negative before the earlier alarm
at its two ends. A pivot changes only the cells between a subtree and the rest, so only the
smaller of those two sides is looked at again. A basic cell whose sign changes is replaced
if that can be done at no cost (see `reroute`), and otherwise repriced.

With no motion, the same loop pivots a feasible basis to an optimal one.
"""

from typing import NamedTuple

import numpy as np

from selinf_ot._transport.alarms import entering_cell, next_alarm
from selinf_ot._transport.cells import Points, next_flip, reduced_cost, sign_at
from selinf_ot._transport.jit import Kernel, helper, inner
from selinf_ot._transport.reroute import Spares, reroute
from selinf_ot._transport.sweep import earliest, new_sweep, sweep
from selinf_ot._transport.tree import NONE, Tree, cell_of, pivot, shift_subtree, true_flow
from selinf_ot._typing import Floats, Ints

# Why `advance` returned.
PAUSED, CHANGED, FINISHED = range(3)

# What has to stay the same.
KEEP_NOTHING, KEEP_PLAN, KEEP_WEIGHTS = range(3)

# Places in `Clock.counts`.
STALE, PIVOTS, TOUCHED = range(3)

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
    swept: Floats  # scratch for two sweeps
    ahead: Floats


def new_clock(nodes: int, keep: int, horizon: float, weights: Floats, stale: Ints) -> Clock:
    """A clock at time 0. Only a cell with an end in `stale` may ever be negative."""
    alarm, stack = np.full(nodes, np.inf), np.empty(nodes, dtype=np.int64)
    alarm[stale], stack[: len(stale)] = -1.0, stale
    return Clock(
        keep=keep,
        horizon=float(horizon),
        now=np.zeros(1),
        counts=np.array([len(stale), 0, 0], dtype=np.int64),
        alarm=alarm,
        stale=stack,
        weights=weights,
        balance=np.empty_like(weights),
        swept=new_sweep(nodes),
        ahead=new_sweep(nodes),
    )


@Kernel
def advance(points: Points, tree: Tree, spares: Spares, clock: Clock, steps: int) -> int:
    """Pivot and move on, until what is kept changes, the horizon comes or the steps run out."""
    for _ in range(steps):
        if clock.counts[STALE] > 0:
            if _look_again(points, tree, clock) > 0:
                if clock.keep == KEEP_PLAN:
                    return CHANGED
                clock.counts[TOUCHED] = 1
            continue

        top, node = earliest(tree.flip), earliest(clock.alarm)
        soonest = min(tree.flip[top], clock.alarm[node])
        if clock.counts[TOUCHED] and soonest > clock.now[0] * _SAME_TIME:
            clock.counts[TOUCHED] = 0
            if clock.keep != KEEP_NOTHING and _weights_changed(points, tree, clock):
                return CHANGED
        if soonest >= clock.horizon:
            return FINISHED
        clock.now[0] = soonest
        if tree.flip[top] == soonest:
            _take_flip(points, tree, spares, clock, top)
        else:
            _make_stale(clock, node)
    return PAUSED


@helper
def _look_again(points: Points, tree: Tree, clock: Clock) -> int:
    """Take a stale node, and pivot or else set its alarm. Return the mass moved."""
    now, potential = clock.now[0], tree.potential
    node = clock.stale[clock.counts[STALE] - 1]
    sweep(points, potential, node, now, clock.swept)
    other = entering_cell(points, node, now, clock.swept)
    if other == NONE:
        clock.counts[STALE] -= 1
        clock.alarm[node] = next_alarm(
            points, potential, node, now, clock.horizon, clock.swept, clock.ahead
        )
        return 0
    top, moved = pivot(
        tree, min(node, other), max(node, other), next_flip(points, node, other, now)
    )
    clock.counts[PIVOTS] += 1
    _reprice(points, tree, clock, top)
    return moved


@helper
def _take_flip(points: Points, tree: Tree, spares: Spares, clock: Clock, top: int) -> None:
    """Deal with a change of sign in the cell that `top` owns."""
    now = clock.now[0]
    if not points.squared:
        top = reroute(points, tree, spares, top, now, clock.horizon)
        if top == NONE:
            return
        _reprice(points, tree, clock, top)
    tree.flip[top] = next_flip(points, top, tree.parent[top], now)
    clock.counts[TOUCHED] = 1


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
