"""The main loop: keep a basis optimal as time runs forward, from breakpoint to breakpoint.

A pivot changes only the arcs between a subtree and the rest, so only the smaller of those
two sides is priced again. With no motion, the same loop pivots a feasible basis to optimality.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from selinf_ot._errors import SolverError
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.simplex import arcs, candidates, pricing
from selinf_ot._ot.simplex.arcs import Points, expiry_of
from selinf_ot._ot.simplex.candidates import Candidates
from selinf_ot._ot.simplex.jit import Kernel, P, R, helper, inner
from selinf_ot._ot.simplex.tight_arcs import TightArcs, no_tight_arcs, replace_arc
from selinf_ot._ot.simplex.tree import NONE, Tree, pivot, set_potentials, shift_subtree, true_flow
from selinf_ot._typing import Floats, Ints

_PAUSED, _LIST_SPENT, _CHANGED, _FINISHED = range(4)  # why `_advance` returned
_WAITING, _PIVOTS, _TOUCHED = range(3)  # places in `_State.counts`

# Breakpoints this close are one breakpoint, split by rounding: the state between them
# says nothing about the data.
_SAME_TIME = 1.0 + 2.0**-40

_PIVOTS_PER_ARC = 100  # far beyond any search measured, so only a fault can reach it
_CANDIDATES_PER_ROW = 16  # at first

# The kernel runs in bursts, so that Python can see Ctrl-C between them. A step reads each
# value about once.
_BURST_VALUES = 2 * 10**7
_BURST_STEPS = 4000
_STEPS_PER_EXPIRY = 50  # replacing an arc takes about as long as pricing this many nodes


class _State(NamedTuple):
    """A search, which can be paused and resumed."""

    keep_plan: bool  # whether to stop when any mass moves
    horizon: float
    now: Floats  # one number
    counts: Ints
    next_breakpoint: Floats  # per node; -1 while it is waiting
    waiting: Ints  # a stack of the nodes to price
    signed_flows: Floats  # (2, node, feature): those to keep, if any, and scratch
    prices: Floats  # scratch for two sets


class Simplex:
    """The points ``x + t vx`` and ``y + t vy`` with a feasible basis, changed in place."""

    def __init__(self, metric: Metric, tree: Tree, x: Floats, y: Floats, *motion: Floats) -> None:
        vx, vy = motion or (np.zeros_like(x), np.zeros_like(y))
        self._points = arcs.moving_points(metric, x, y, vx, vy)
        self._size, self._at_rest = x.size * len(y), not motion
        self._prices = np.empty((2, pricing.PRICE_ROWS, tree.n + tree.m))
        self.restart_from(tree)

    def restart_from(self, tree: Tree) -> None:
        """Take another feasible basis."""
        self.tree = tree
        self._form(set_potentials)(tree, self._points)

    def optimise(self, doubtful: Ints, patience: float = math.inf) -> bool:
        """Pivot until no reduced cost is negative at time 0, given the rows where one may be.

        Return False, with the basis still feasible, on giving up after `patience` pivots.
        """
        if len(doubtful) == 0:  # as is common, and spares loading the largest kernel
            return True
        return self._run(np.empty((0, 0)), False, 0.0, doubtful, patience) == math.inf

    def reduced_costs(self, out: Floats) -> None:
        """Fill in the matrix of reduced costs at time 0, each rounded only at the end."""
        tree, prices = self.tree, self._prices[0]
        for row in range(tree.n):
            self._form(pricing.price_row)(self._points, tree.potential, row, 0.0, prices)
            out[row] = prices[pricing.VALUE, tree.n :]

    def first_change(self, signed_flows: Floats, horizon: float, *, of_plan: bool) -> float:
        """When the optimal plan's signed flows first change; infinite if after `horizon`.

        With `of_plan`, also when the first plan stops being optimal.
        """
        # Every arc has a row, so pricing the rows covers them all.
        return self._run(signed_flows, of_plan, float(horizon), np.arange(self.tree.n), math.inf)

    def first_crossing(self) -> float:
        """When any row first passes any column in any feature."""
        kernel, wait = pricing.first_expiry, self._prices[0, 0]
        return float(min(self._form(kernel)(self._points, i, wait) for i in range(self.tree.n)))

    def _form(self, kernel: Kernel[P, R]) -> Callable[P, R]:
        return kernel.for_size(self._size, at_rest=self._at_rest)

    def _run(self, kept: Floats, plan: bool, horizon: float, rows: Ints, patience: float) -> float:
        """The time of the first change or of giving up; infinite if the horizon came first."""
        points, tree, n, m = self._points, self.tree, self.tree.n, self.tree.m
        counts, waiting = np.zeros(3, dtype=np.int64), np.empty(n + m, dtype=np.int64)
        clock, breakpoints, flows = np.zeros(1), np.empty(n + m), np.stack([kept, kept])
        state = _State(plan, horizon, clock, counts, breakpoints, waiting, flows, self._prices)
        tight, listed = no_tight_arcs(n, m, horizon), candidates.all_arcs(tree)
        per_row, listed_at, pivots_then = _CANDIDATES_PER_ROW, 0.0, 0
        steps = min(_BURST_STEPS, 1 + _BURST_VALUES // ((n + m) * points.parts.shape[1]))
        _restart(state, rows)
        while True:
            status = self._form(_advance)(points, tree, tight, listed, state, steps)
            now, pivots = float(state.now[0]), int(counts[_PIVOTS])
            if status == _FINISHED:
                return math.inf
            if status == _CHANGED or pivots > patience:
                return now
            if pivots > _PIVOTS_PER_ARC * n * m:
                raise SolverError(
                    "The simplex did not reach a plan that it could certify as optimal. "
                    'Try `scale="noise"`, and please report these data as a bug.'
                )
            # A list pays once the pivots have cost more than making it does. A long cityblock
            # search makes few such pivots, and has too many arcs at zero.
            paid = pivots - pivots_then > min(n, m) // 4
            if status == _LIST_SPENT or (points.squared and listed_at == 0 < now and paid):
                if now == listed_at or (now < listed.until and not paid):
                    per_row *= 2  # it ran out early
                span = 2 * (now - listed_at) or now
                listed = candidates.near_arcs(points, tree, now, span, per_row)
                listed_at, pivots_then = now, pivots
                _restart(state, np.arange(n))


def _restart(state: _State, nodes: Ints) -> None:
    """Start afresh, knowing that only an arc with an end in `nodes` may turn negative."""
    state.next_breakpoint[:], state.counts[_WAITING] = np.inf, len(nodes)
    state.next_breakpoint[nodes], state.waiting[: len(nodes)] = -1.0, nodes


@Kernel
def _advance(
    points: Points, tree: Tree, tight: TightArcs, listed: Candidates, state: _State, steps: int
) -> int:
    """Pivot and move on, until what is kept changes, the horizon comes or the steps run out."""
    end = min(state.horizon, listed.until)
    while steps > 0:
        steps -= 1
        if state.counts[_WAITING] > 0:
            if _price_node(points, tree, listed, state) > 0:
                if state.keep_plan:
                    return _CHANGED
                state.counts[_TOUCHED] = 1
            continue

        top, node = pricing.earliest(tree.expiry), pricing.earliest(state.next_breakpoint)
        soonest = min(tree.expiry[top], state.next_breakpoint[node])
        if not candidates.covers(listed, tree, state.now[0], min(soonest, end) - state.now[0]):
            return _LIST_SPENT
        if state.counts[_TOUCHED] and soonest > state.now[0] * _SAME_TIME:
            state.counts[_TOUCHED] = 0
            if _signed_flows_changed(points, tree, state):
                return _CHANGED
        if soonest >= end:
            state.now[0] = end
            return _FINISHED if end == state.horizon else _LIST_SPENT
        state.now[0] = soonest
        if tree.expiry[top] == soonest:
            _expire(points, tree, tight, state, top)
            steps -= _STEPS_PER_EXPIRY
        else:
            _enqueue(state, node)
    return _PAUSED


@helper
def _price_node(points: Points, tree: Tree, listed: Candidates, state: _State) -> int:
    """Take a waiting node, and pivot or else set its breakpoint. Return the mass moved."""
    now, node = state.now[0], state.waiting[state.counts[_WAITING] - 1]
    others = listed.others[listed.first[node] : listed.last[node]]
    candidates.price_candidates(points, tree, listed, node, now, state.prices[0])
    other = pricing.entering_arc(points, node, others, now, state.prices[0])
    if other == NONE:
        state.counts[_WAITING] -= 1
        state.next_breakpoint[node] = pricing.next_breakpoint(
            points, tree.potential, node, others, now, state.horizon, state.prices
        )
        return 0
    top, moved = pivot(tree, node, other, expiry_of(points, node, other, now))
    state.counts[_PIVOTS] += 1
    _update_potentials(points, tree, state, top, min(state.horizon, listed.until))
    return moved


@helper
def _expire(points: Points, tree: Tree, tight: TightArcs, state: _State, top: int) -> None:
    """Deal with a change of sign in the arc that `top` owns: replace it, or else reprice it."""
    if not points.squared:
        top = replace_arc(points, tree, tight, top, state.now[0])
        if top == NONE:
            return
        _update_potentials(points, tree, state, top, state.horizon)
    tree.expiry[top] = expiry_of(points, top, tree.parent[top], state.now[0])
    state.counts[_TOUCHED] = 1


@inner
def _enqueue(state: _State, node: int) -> None:
    if state.next_breakpoint[node] >= 0:
        state.next_breakpoint[node] = -1.0
        state.waiting[state.counts[_WAITING]] = node
        state.counts[_WAITING] += 1


@helper
def _update_potentials(points: Points, tree: Tree, state: _State, top: int, end: float) -> None:
    """Make the reduced cost of `top`'s arc zero again, with breakpoints valid up to `end`."""
    now, nodes = state.now[0], tree.n + tree.m
    excess = arcs.reduced_cost(points, tree.potential, top, tree.parent[top], now)
    size = shift_subtree(tree, top, excess)
    # Arcs that cross the cut the same way as this one lose its excess, and the others gain
    # it. While the excess is negative, only those others can need an earlier breakpoint.
    value, _, slope, curve = arcs.evaluate(excess, now)
    one_way = value <= 0 and slope <= 0 and slope + (end - now) * curve <= 0
    if 2 * size <= nodes:
        for node in tree.members[:size]:
            if not one_way or (node < tree.n) != (top < tree.n):
                _enqueue(state, node)
        return
    for node in tree.members[:size]:
        tree.marked[node] = 1
    for node in range(nodes):
        if not tree.marked[node] and (not one_way or (node < tree.n) == (top < tree.n)):
            _enqueue(state, node)
        tree.marked[node] = 0


@helper
def _signed_flows_changed(points: Points, tree: Tree, state: _State) -> bool:
    kept, balance = state.signed_flows[0], state.signed_flows[1]  # equal between calls
    nodes, d = kept.shape
    for node in range(1, nodes):
        flow, parent = true_flow(tree.flow[node], tree.m), tree.parent[node]
        for k in range(d if flow > 0 else 0):
            signed = flow * arcs.sign_at(points, node, parent, k, state.now[0])
            balance[node, k] -= signed
            balance[parent, k] += signed
    for node in range(nodes):
        for k in range(d):
            if balance[node, k] != 0:
                return True
            balance[node, k] = kept[node, k]
    return False
