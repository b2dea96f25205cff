"""A basis as a rooted spanning tree, and the pivot that changes it.

Each row supplies m units and each column takes n, so flows are integers. They are then
perturbed: a unit is worth 2m + 1, each column takes 1 more, and the root (row 0) supplies
m more. No perturbed flow is ever zero, so every pivot makes progress and none can cycle.
"""

from typing import NamedTuple

import numpy as np

from selinf_ot._ot.simplex.arcs import Points, Polynomial, cost, expiry_of, less
from selinf_ot._ot.simplex.jit import Kernel, helper, inner
from selinf_ot._typing import Floats, Ints

NONE = -1


class Tree(NamedTuple):
    """Arrays over the nodes. Each node but the root owns the arc to its parent."""

    n: int
    m: int
    parent: Ints
    flow: Ints  # perturbed
    first_child: Ints
    next_sibling: Ints
    previous_sibling: Ints
    members: Ints  # scratch: the nodes of a subtree, parents first
    marked: Ints  # scratch: all zero between uses
    expiry: Floats  # of the node's arc
    potential: Floats  # (6, node)

    def copy(self) -> "Tree":
        """A copy that can be pivoted without changing the original."""
        return Tree._make(part.copy() if isinstance(part, np.ndarray) else part for part in self)


def basic_arcs(tree: Tree) -> tuple[Ints, Ints]:
    """The row and column in the cost matrix of each node's arc, from node 1 on."""
    owners, parents = np.arange(1, tree.n + tree.m), tree.parent[1:]
    return np.minimum(owners, parents), np.maximum(owners, parents) - tree.n


@inner
def true_flow(perturbed: int, m: int) -> int:
    """The flow in whole units."""
    return (perturbed + m) // (2 * m + 1)


@helper
def attach(tree: Tree, node: int, parent: int) -> None:
    """Hang a node that has no parent under another."""
    first = tree.first_child[parent]
    tree.parent[node], tree.first_child[parent] = parent, node
    tree.next_sibling[node], tree.previous_sibling[node] = first, NONE
    if first != NONE:
        tree.previous_sibling[first] = node


@helper
def _detach(tree: Tree, node: int) -> None:
    before, after = tree.previous_sibling[node], tree.next_sibling[node]
    if before == NONE:
        tree.first_child[tree.parent[node]] = after
    else:
        tree.next_sibling[before] = after
    if after != NONE:
        tree.previous_sibling[after] = before


@helper
def collect(tree: Tree, top: int) -> int:
    """List the subtree under `top` in ``tree.members``, and return its size."""
    tree.members[0] = top
    size, done = 1, 0
    while done < size:
        child = tree.first_child[tree.members[done]]
        while child != NONE:
            tree.members[size] = child
            size += 1
            child = tree.next_sibling[child]
        done += 1
    return size


@Kernel
def set_potentials(tree: Tree, points: Points) -> None:
    """Set the potentials and expiries, for time 0."""
    for node in tree.members[1 : collect(tree, 0)]:
        parent = tree.parent[node]
        polynomial = less(cost(points, node, parent, 0.0), tree.potential, parent)
        for part in range(6):
            tree.potential[part, node] = polynomial[part]
        tree.expiry[node] = expiry_of(points, node, parent, 0.0)


@helper
def shift_subtree(tree: Tree, top: int, excess: Polynomial) -> int:
    """Move the potentials under `top` so that its arc's reduced cost falls by `excess`.

    The subtree is left in ``tree.members`` and its size returned.
    """
    size = collect(tree, top)
    for node in tree.members[:size]:
        sign = 1.0 if (node < tree.n) == (top < tree.n) else -1.0
        for part in range(6):
            tree.potential[part, node] += sign * excess[part]
    return size


@helper
def _mark_ancestors(tree: Tree, node: int, mark: int) -> None:
    while node != NONE:
        tree.marked[node] = mark
        node = tree.parent[node]


@helper
def _leaving_arc(tree: Tree, end: int, apex: int) -> int:
    """The owner of the least flow among the arcs that lose flow between `end` and `apex`."""
    least, node = NONE, end
    while node != apex:
        loses = (node < tree.n) == (end < tree.n)
        if loses and (least == NONE or tree.flow[node] < tree.flow[least]):
            least = node
        node = tree.parent[node]
    return least


@helper
def pivot(tree: Tree, row: int, col: int, expiry: float) -> tuple[int, int]:
    """Bring an entering arc into the basis. Return the node that owns it and the mass moved."""
    _mark_ancestors(tree, row, 1)
    apex = col
    while not tree.marked[apex]:
        apex = tree.parent[apex]
    _mark_ancestors(tree, row, 0)

    top, parent, leaving = row, col, _leaving_arc(tree, row, apex)
    rival = _leaving_arc(tree, col, apex)
    if leaving == NONE or (rival != NONE and tree.flow[rival] < tree.flow[leaving]):
        top, parent, leaving = col, row, rival
    amount = tree.flow[leaving]
    for end in (row, col):
        node = end
        while node != apex:
            tree.flow[node] += -amount if (node < tree.n) == (end < tree.n) else amount
            node = tree.parent[node]

    # The path from the entering arc up to the leaving one turns upside down.
    node, flow = top, amount
    while parent != leaving:
        above = tree.parent[node]
        _detach(tree, node)
        attach(tree, node, parent)
        flow, tree.flow[node] = tree.flow[node], flow
        expiry, tree.expiry[node] = tree.expiry[node], expiry
        parent, node = node, above
    return top, true_flow(amount, tree.m)
