"""From any solver's answer, however rough, to a feasible spanning tree close to it."""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._ot.simplex.jit import Kernel, each, helper, where
from selinf_ot._ot.simplex.tree import NONE, Tree, attach
from selinf_ot._typing import Floats, Ints

# On costs scaled to [0, 1], a smaller gain is rounding error. Ignoring it keeps the first
# of many equal arcs, which makes the tree shallow and its pivots cheap.
_LEAST_GAIN = 1e-13


class Guess(NamedTuple):
    """A solver's answer. It need be neither feasible, nor optimal, nor a vertex."""

    mass: Floats  # n by m, with rows that sum to about m
    row_potential: Floats
    col_potential: Floats


class _Forest(NamedTuple):
    """Arcs with flow, as linked lists: entries 2c and 2c + 1 are the ends of arc c."""

    left: Ints  # per node: supply or demand not yet met
    head: Ints
    following: Ints
    other: Ints
    amount: Ints
    used: Ints  # one counter
    scratch: Ints  # (3, node)
    slack: Floats  # per column: the least reduced cost of an arc to the tree


def feasible_tree(costs: Floats, guess: Guess) -> Tree:
    """A feasible basis. If the guess is an optimal vertex, the basis carries its plan."""
    n, m = costs.shape
    arcs = np.flatnonzero(guess.mass > 1e-3)  # a vertex has whole flows; less is solver noise
    arcs = arcs[np.argsort(-guess.mass.ravel()[arcs], kind="stable")]
    rows, cols = np.divmod(arcs, m)
    head, parent, first, after, before = np.full((5, n + m), NONE, dtype=np.int64)
    flow, members, marked = np.zeros((3, n + m), dtype=np.int64)
    expiry, slack = np.full((2, n + m), np.inf)
    exact = np.zeros((6, n + m))
    tree = Tree(n, m, parent, flow, first, after, before, members, marked, expiry, exact)
    left = np.repeat(np.array([m, n], dtype=np.int64), [n, m])
    following, other, amount = np.zeros((3, 2 * (n + m)), dtype=np.int64)
    used, scratch = np.zeros(1, dtype=np.int64), np.zeros((3, n + m), dtype=np.int64)
    forest = _Forest(left, head, following, other, amount, used, scratch, slack)
    potential = np.concatenate([guess.row_potential, guess.col_potential])
    _build.for_size(n * m, at_rest=True)(tree, forest, costs, potential, rows, cols + n)
    return tree


@Kernel
def _build(
    tree: Tree, forest: _Forest, costs: Floats, potential: Floats, rows: Ints, cols: Ints
) -> None:
    _peel_leaves(forest, rows, cols, forest.scratch[0], forest.scratch[1])
    for arc in range(len(rows)):
        _fill(forest, rows[arc], cols[arc])
    _fill_remainder(forest, costs, potential)
    _connect(tree, forest, costs, potential)
    _perturb(tree, forest.scratch[0])


@helper
def _fill(forest: _Forest, a: int, b: int) -> None:
    """Give an arc all it can take. That uses up one of its ends, so no cycle can form."""
    amount = min(forest.left[a], forest.left[b])
    if amount > 0:
        for node, other in ((a, b), (b, a)):
            entry = forest.used[0]
            forest.used[0] += 1
            forest.left[node] -= amount
            forest.other[entry], forest.amount[entry] = other, amount
            forest.following[entry], forest.head[node] = forest.head[node], entry


@helper
def _peel_leaves(forest: _Forest, rows: Ints, cols: Ints, degree: Ints, neighbours: Ints) -> None:
    """Fill the arcs whose flow is forced, because one end has no other arc left."""
    for arc in range(len(rows)):
        for node, other in ((rows[arc], cols[arc]), (cols[arc], rows[arc])):
            degree[node] += 1
            neighbours[node] += other  # once one neighbour is left, the sum names it
    for start in range(len(degree)):
        node = start
        while degree[node] == 1:
            other = neighbours[node]
            _fill(forest, node, other)
            degree[node] = 0
            degree[other] -= 1
            neighbours[other] -= node
            node = other


@helper
def _fill_remainder(forest: _Forest, costs: Floats, potential: Floats) -> None:
    """Send what the guess left over to the cheapest columns that still have room."""
    n, m = costs.shape
    for row in range(n):
        while forest.left[row] > 0:
            best, least = NONE, math.inf
            for col in range(n, n + m):
                value = costs[row, col - n] - potential[col]
                if forest.left[col] > 0 and (best == NONE or value < least):
                    best, least = col, value
            _fill(forest, row, best)


@helper
def _connect(tree: Tree, forest: _Forest, costs: Floats, potential: Floats) -> None:
    """Join the forest's pieces by empty arcs, nearest in reduced cost first (Dijkstra)."""
    (n, m), nearest, slack = costs.shape, forest.scratch[2], forest.slack
    size, done, shift = 1, 0, 0.0
    while done < n + m:
        if done == size:
            top = NONE
            for col in range(n, n + m):
                if tree.parent[col] == NONE and (top == NONE or slack[col] < shift):
                    top, shift = col, slack[col]
            attach(tree, top, nearest[top])
            tree.members[size] = top
            size += 1
        node = tree.members[done]
        done += 1
        entry = forest.head[node]
        while entry != NONE:
            child = forest.other[entry]
            if child != tree.parent[node]:
                attach(tree, child, node)
                tree.flow[child] = forest.amount[entry]
                tree.members[size] = child
                size += 1
            entry = forest.following[entry]
        if node < n:
            of_cols, least, source = potential[n:], slack[n:], nearest[n:]
            for j in each(0, m):
                value = costs[node, j] - potential[node] + shift - of_cols[j]
                nearer = value < least[j] - _LEAST_GAIN
                least[j], source[j] = where(nearer, value, least[j]), where(nearer, node, source[j])


@helper
def _perturb(tree: Tree, columns_below: Ints) -> None:
    """Apply the perturbation that `tree` describes, from the leaves up."""
    for node in range(len(columns_below)):
        columns_below[node] = 0 if node < tree.n else 1
    for place in range(tree.n + tree.m - 1, 0, -1):
        node = tree.members[place]
        extra = -columns_below[node] if node < tree.n else columns_below[node]
        tree.flow[node] = tree.flow[node] * (2 * tree.m + 1) + extra
        columns_below[tree.parent[node]] += columns_below[node]
