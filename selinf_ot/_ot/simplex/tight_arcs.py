"""Replace a basic arc that has expired, without moving a potential.

Under the cityblock cost a large share of the arcs can be tight. Any basis of tight arcs has
the same potentials, so pivots among them disturb no breakpoint and need no pricing. They are
the pivots of the bottleneck transport problem, whose aim is the basis that lasts longest.

The table of expiries only guides the search, so it may be rough or out of date. Each
entering arc is checked exactly, and if none is found the simplex reprices as usual.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from selinf_ot._ot.simplex import pricing
from selinf_ot._ot.simplex.arcs import Points, evaluate, expiry_of, reduced_cost
from selinf_ot._ot.simplex.jit import each, helper, inner
from selinf_ot._ot.simplex.pricing import PRICE_ROWS, SLOPE, VALUE, far_ends
from selinf_ot._ot.simplex.tree import NONE, Tree, collect, pivot
from selinf_ot._typing import Floats, Ints

_FOREVER = 1e30  # finite in single precision


class TightArcs(NamedTuple):
    """The tight arcs, and scratch for searching them."""

    expiry: NDArray[np.float32]  # by row, then again by column: tight until then; 0 if not tight
    listed: Floats  # per node: when its part of `expiry` was filled in; -1 if never
    horizon: float
    enough: Floats  # one number: a bound on how long any basis of tight arcs can last
    inside: NDArray[np.int8]  # per node: whether it hangs below the arc to be replaced
    members: Ints  # the nodes inside
    prices: Floats


def no_tight_arcs(n: int, m: int, horizon: float) -> TightArcs:
    """An empty table. It takes up memory only for the nodes that come to be listed."""
    expiry, listed = np.empty(2 * n * m, dtype=np.float32), np.full(n + m, -1.0)
    inside, members = np.empty(n + m, dtype=np.int8), np.empty(n + m, dtype=np.int64)
    prices = np.empty((PRICE_ROWS, n + m))
    return TightArcs(expiry, listed, horizon, np.zeros(1), inside, members, prices)


@helper
def replace_arc(points: Points, tree: Tree, tight: TightArcs, top: int, now: float) -> int:
    """Pivot out the arc that `top` owns. Return NONE, or its owner if it has to stay."""
    if tight.enough[0] <= now:
        tight.enough[0] = tight.horizon
    anchor = tree.parent[top]
    # Each pivot takes flow from the arc, so this ends.
    while _pivot_across(points, tree, tight, top, now):
        if tree.parent[anchor] == top:
            top, anchor = anchor, top
        elif tree.parent[top] != anchor:
            return NONE
    return top


@helper
def _pivot_across(points: Points, tree: Tree, tight: TightArcs, top: int, now: float) -> bool:
    """Bring in tight arcs that leave `top`'s subtree, for as long as that only grows it.

    This is a breadth-first search for another route to the parent. False if it is stuck.
    """
    anchor = tree.parent[top]
    first, last = far_ends(points, anchor)
    for node in each(0, tree.n + tree.m):
        tight.inside[node] = 0
    size = _take_in(tree, tight, top, 0)
    checked, place, since = 0, 0, 0.0
    _list(points, tree, tight, anchor, now, since)
    to_anchor = _offset(tree, anchor) - first
    while True:
        near, far, longest = NONE, NONE, now
        # An arc to the parent itself is the shortest way round, so look for that first.
        for node in tight.members[checked:size]:
            if first <= node < last and tight.expiry[to_anchor + node] >= tight.enough[0]:
                near, longest = _crossing(points, tree, tight, anchor, now, longest)
                far = anchor
                break
        checked, tried = size, 0
        while longest < tight.enough[0] and tried < size:
            node = tight.members[place]
            if first <= node < last:
                _list(points, tree, tight, node, now, since)
                other, longest = _crossing(points, tree, tight, node, now, longest)
                if other != NONE:
                    near, far = node, other
            if longest < tight.enough[0]:
                place, tried = (place + 1) % size, tried + 1
        if near == NONE and since < now:
            since = now  # arcs may have become tight since they were listed
            continue
        if longest < tight.enough[0]:
            # Every basis has an arc across this cut, and none of those lasts longer.
            tight.enough[0], checked = longest, 0
        if near == NONE:
            return False
        moved, _ = pivot(tree, near, far, expiry_of(points, near, far, now))
        if moved != far:
            return True
        size = _take_in(tree, tight, far, size)


@helper
def _take_in(tree: Tree, tight: TightArcs, top: int, size: int) -> int:
    """Add a subtree to the `size` nodes inside, and return their new number."""
    count = collect(tree, top)
    for place in range(count):
        tight.inside[tree.members[place]], tight.members[size + place] = 1, tree.members[place]
    return size + count


@helper
def _crossing(
    points: Points, tree: Tree, tight: TightArcs, node: int, now: float, floor: float
) -> tuple[int, float]:
    """The far end and expiry of a tight arc from the node across the cut, outliving `floor`.

    It is the first that lasts long enough, or else the one that lasts longest.
    """
    first, last = far_ends(points, node)
    expiry, inside = tight.expiry[_offset(tree, node) :], tight.inside[first:]
    side, enough = tight.inside[node], tight.enough[0]
    while True:
        best, longest = NONE, floor
        for place in range(last - first):
            # As a product this is one branch that is rarely taken, not two that often are.
            if expiry[place] * (inside[place] != side) > longest:
                best, longest = place, float(expiry[place])
                if longest >= enough:
                    break
        if best == NONE:
            return NONE, floor
        r = reduced_cost(points, tree.potential, node, first + best, now)
        value, _, slope, _ = evaluate(r, now)
        if value == 0 and slope == 0:
            return first + best, longest
        _list(points, tree, tight, node, now, now)
        expiry[best] = 0.0


@helper
def _list(
    points: Points, tree: Tree, tight: TightArcs, node: int, now: float, since: float
) -> None:
    """Fill in the node's expiries, unless that was done at or after `since`."""
    if tight.listed[node] >= since:
        return
    tight.listed[node] = now
    first, last = far_ends(points, node)
    pricing.price_arcs(points, tree.potential, node, now, tight.prices)
    pricing.time_to_expiry(points, node, now, tight.prices[-1])
    value, slope = tight.prices[VALUE, first:], tight.prices[SLOPE, first:]
    expiry, wait = tight.expiry[_offset(tree, node) :], tight.prices[-1, first:]
    for j in each(0, last - first):
        expiry[j] = ((value[j] == 0) & (slope[j] == 0)) * np.fmin(now + wait[j], _FOREVER)


@inner
def _offset(tree: Tree, node: int) -> int:
    """Where the node's arcs begin in ``TightArcs.expiry``."""
    return min(node, tree.n) * tree.m + max(node - tree.n, 0) * tree.n
