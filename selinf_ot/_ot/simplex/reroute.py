"""Replace a basic cell whose sign has changed, without moving a potential.

Under the cityblock cost a large share of the cells can be tight: their reduced cost is
zero, and stays zero until one of their signs changes. Any basis of tight cells has the
same potentials, so pivots among them disturb no alarm and need no new sweep. They are the
pivots of the bottleneck transport problem, whose aim is the basis that lasts longest.

The table of lifetimes only guides the search, so it may be rough or out of date. Each
entering cell is checked exactly, and if none is found the simplex reprices as usual.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from selinf_ot._ot.simplex.cells import Points, evaluate, next_flip, reduced_cost
from selinf_ot._ot.simplex.jit import each, helper, inner
from selinf_ot._ot.simplex.sweep import SLOPE, VALUE, far_ends, new_sweep, sweep, sweep_flips
from selinf_ot._ot.simplex.tree import NONE, Tree, collect, pivot
from selinf_ot._typing import Floats, Ints

_FOREVER = 1e30  # finite in single precision


class Spares(NamedTuple):
    """The tight cells, and scratch for searching them."""

    life: NDArray[np.float32]  # by row, then again by column: tight until then; 0 if not tight
    listed: Floats  # per node: when its part of `life` was filled in; -1 if never
    enough: Floats  # one number: a bound on how long any basis of tight cells can last
    inside: NDArray[np.int8]  # per node: whether it hangs below the cell to be replaced
    members: Ints  # the nodes inside
    swept: Floats
    wait: Floats


def new_spares(n: int, m: int) -> Spares:
    """An empty table. It takes up memory only for the nodes that come to be listed."""
    return Spares(
        life=np.empty(2 * n * m, dtype=np.float32),
        listed=np.full(n + m, -1.0),
        enough=np.zeros(1),
        inside=np.empty(n + m, dtype=np.int8),
        members=np.empty(n + m, dtype=np.int64),
        swept=new_sweep(n + m),
        wait=np.empty(n + m),
    )


@helper
def reroute(
    points: Points, tree: Tree, spares: Spares, top: int, now: float, horizon: float
) -> int:
    """Pivot out the cell that `top` owns. Return NONE, or its owner if it has to stay."""
    if spares.enough[0] <= now:
        spares.enough[0] = horizon
    anchor = tree.parent[top]
    # Each pivot takes flow from the cell, so this ends.
    while _pivot_across(points, tree, spares, top, now):
        if tree.parent[anchor] == top:
            top, anchor = anchor, top
        elif tree.parent[top] != anchor:
            return NONE
    return top


@helper
def _pivot_across(points: Points, tree: Tree, spares: Spares, top: int, now: float) -> bool:
    """Bring in tight cells that leave `top`'s subtree, for as long as that only grows it.

    This is a breadth-first search for another route to the parent. False if it is stuck.
    """
    anchor = tree.parent[top]
    first, last = far_ends(points, anchor)
    for node in each(0, tree.n + tree.m):
        spares.inside[node] = 0
    size = _take_in(tree, spares, top, 0)
    checked, place, since = 0, 0, 0.0
    _list(points, tree, spares, anchor, now, since)
    to_anchor = _offset(tree, anchor) - first
    while True:
        near, far, longest = NONE, NONE, now
        # A cell to the parent itself is the shortest way round, so look for that first.
        for node in spares.members[checked:size]:
            if first <= node < last and spares.life[to_anchor + node] >= spares.enough[0]:
                near, longest = _crossing(points, tree, spares, anchor, now, longest)
                far = anchor
                break
        checked, tried = size, 0
        while longest < spares.enough[0] and tried < size:
            node = spares.members[place]
            if first <= node < last:
                _list(points, tree, spares, node, now, since)
                other, longest = _crossing(points, tree, spares, node, now, longest)
                if other != NONE:
                    near, far = node, other
            if longest < spares.enough[0]:
                place, tried = (place + 1) % size, tried + 1
        if near == NONE and since < now:
            since = now  # cells may have become tight since they were listed
            continue
        if longest < spares.enough[0]:
            # Every basis has a cell across this cut, and none of those lasts longer.
            spares.enough[0], checked = longest, 0
        if near == NONE:
            return False
        moved, _ = pivot(tree, min(near, far), max(near, far), next_flip(points, near, far, now))
        if moved != far:
            return True
        size = _take_in(tree, spares, far, size)


@helper
def _take_in(tree: Tree, spares: Spares, top: int, size: int) -> int:
    """Add a subtree to the `size` nodes inside, and return their new number."""
    count = collect(tree, top)
    for place in range(count):
        spares.inside[tree.members[place]], spares.members[size + place] = 1, tree.members[place]
    return size + count


@helper
def _crossing(
    points: Points, tree: Tree, spares: Spares, node: int, now: float, floor: float
) -> tuple[int, float]:
    """The far end and life of a tight cell from the node across the cut, outliving `floor`.

    It is the first that lasts long enough, or else the one that lasts longest.
    """
    first, last = far_ends(points, node)
    life, inside = spares.life[_offset(tree, node) :], spares.inside[first:]
    side, enough = spares.inside[node], spares.enough[0]
    while True:
        best, longest = NONE, floor
        for place in range(last - first):
            # As a product this is one branch that is rarely taken, not two that often are.
            if life[place] * (inside[place] != side) > longest:
                best, longest = place, float(life[place])
                if longest >= enough:
                    break
        if best == NONE:
            return NONE, floor
        r = reduced_cost(points, tree.potential, node, first + best, now)
        value, _, slope, _ = evaluate(r, now)
        if value == 0 and slope == 0:
            return first + best, longest
        _list(points, tree, spares, node, now, now)
        life[best] = 0.0


@helper
def _list(points: Points, tree: Tree, spares: Spares, node: int, now: float, since: float) -> None:
    """Fill in the node's lifetimes, unless that was done at or after `since`."""
    if spares.listed[node] >= since:
        return
    spares.listed[node] = now
    first, last = far_ends(points, node)
    sweep(points, tree.potential, node, now, spares.swept)
    sweep_flips(points, node, now, spares.wait)
    value, slope = spares.swept[VALUE, first:], spares.swept[SLOPE, first:]
    life, wait = spares.life[_offset(tree, node) :], spares.wait[first:]
    for j in each(0, last - first):
        life[j] = ((value[j] == 0) & (slope[j] == 0)) * np.fmin(now + wait[j], _FOREVER)


@inner
def _offset(tree: Tree, node: int) -> int:
    """Where the node's cells begin in ``Spares.life``."""
    return min(node, tree.n) * tree.m + max(node - tree.n, 0) * tree.n
