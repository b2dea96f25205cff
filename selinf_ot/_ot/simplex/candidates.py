"""Candidate lists: narrow a long search to the arcs whose reduced costs are near zero.

Under the squared cost, with noise that differs from row to row, the plan can change many
thousands of times while the direction stays the same. A list takes the potentials as they
are, and holds the arcs that would come within a margin of zero if no pivot followed. The
other arcs cannot be negative until pivots have moved the potentials by that margin.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._ot.simplex.arcs import Points, evaluate, less, reduced_cost
from selinf_ot._ot.simplex.jit import Kernel, each, helper, inner
from selinf_ot._ot.simplex.pricing import CURVE, ERROR, PRICE_ROWS, SLOPE, VALUE, price_arcs
from selinf_ot._ot.simplex.tree import Tree
from selinf_ot._typing import Floats, Ints

_SAMPLED_ROWS = 32  # to place the margin


class Candidates(NamedTuple):
    """A node's candidate arcs end at ``others[first[node]:last[node]]``."""

    first: Ints
    last: Ints
    others: Ints
    margin: float  # infinite if every arc is listed
    until: float
    potential: Floats


def all_arcs(tree: Tree) -> Candidates:
    """A list that leaves nothing out, and never runs out."""
    n, m, nodes = tree.n, tree.m, np.arange(tree.n + tree.m, dtype=np.int64)
    first, last = np.repeat(np.array([[n, 0], [n + m, n]], dtype=np.int64), [n, m], axis=1)
    return Candidates(first, last, nodes, math.inf, math.inf, tree.potential)


def near_arcs(points: Points, tree: Tree, now: float, span: float, per_row: int) -> Candidates:
    """List about `per_row` arcs of each row, and those that `span` brings as near."""
    n, m = tree.n, tree.m
    if 4 * per_row >= m:
        return all_arcs(tree)
    prices, size = np.empty((PRICE_ROWS, n + m)), n * m * points.parts.shape[1]

    def lowest(row: int, span: float) -> Floats:
        _lowest.for_size(size)(points, tree.potential, row, now, span, prices)
        return prices[VALUE, n:]

    sampled = range(0, n, 1 + n // _SAMPLED_ROWS)
    margin = float(np.median([np.partition(lowest(row, 0.0), per_row)[per_row] for row in sampled]))
    near = [np.flatnonzero(lowest(row, span) < margin) for row in range(n)]
    rows, cols = np.repeat(np.arange(n), [len(cols) for cols in near]), np.concatenate(near)
    nodes, others = np.concatenate([rows, cols + n]), np.concatenate([cols + n, rows])
    counts = np.bincount(nodes, minlength=n + m)
    last = np.cumsum(counts)
    others = others[np.argsort(nodes, kind="stable")]
    return Candidates(last - counts, last, others, margin, now + span, tree.potential.copy())


@inner
def _most_fall(slope: float, curve: float, span: float) -> float:
    """A bound on how far a quadratic falls below its present value within `span`."""
    return span * (np.fmax(-slope, 0.0) + span * np.fmax(-curve, 0.0))


@Kernel
def _lowest(points: Points, p: Floats, row: int, now: float, span: float, out: Floats) -> None:
    price_arcs(points, p, row, now, out)
    for j in each(points.n, out.shape[1]):
        out[VALUE, j] -= out[ERROR, j] + _most_fall(out[SLOPE, j], out[CURVE, j], span)


@helper
def price_candidates(
    points: Points, tree: Tree, listed: Candidates, node: int, now: float, out: Floats
) -> None:
    """As `price_arcs`, but perhaps only for the node's candidate arcs."""
    if listed.margin == math.inf:
        price_arcs(points, tree.potential, node, now, out)
        return
    for j in listed.others[listed.first[node] : listed.last[node]]:
        r = reduced_cost(points, tree.potential, node, j, now)
        out[VALUE, j], out[ERROR, j], out[SLOPE, j], out[CURVE, j] = evaluate(r, now)


@helper
def covers(listed: Candidates, tree: Tree, now: float, span: float) -> bool:
    """Whether the potentials stay within the margin for `span` longer."""
    if listed.margin == math.inf:
        return True
    p, moved = tree.potential, 0.0
    for first, last in ((0, tree.n), (tree.n, tree.n + tree.m)):
        most = -math.inf
        for i in range(first, last):
            own = p[0, i], p[1, i], p[2, i], p[3, i], p[4, i], p[5, i]
            value, error, slope, curve = evaluate(less(own, listed.potential, i), now)
            most = max(most, value + error + _most_fall(-slope, -curve, span))
        moved += most
    return moved < 0.99 * listed.margin  # the rest is room for rounding in `_most_fall`
