"""Narrow a long walk to the cells whose reduced costs are near zero.

Under the squared cost, with noise that differs from row to row, the plan can change many
thousands of times while the direction stays the same. A watch takes the potentials as they
are, and lists the cells that would come within a margin of zero if no pivot followed. The
other cells cannot be negative until pivots have moved the potentials by that margin.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._ot.simplex.cells import Points, evaluate, reduced_cost
from selinf_ot._ot.simplex.jit import Kernel, each, helper, inner
from selinf_ot._ot.simplex.sweep import CURVE, ERROR, SLOPE, VALUE, new_sweep, sweep
from selinf_ot._ot.simplex.tree import Tree
from selinf_ot._typing import Floats, Ints

_FIRST_PER_ROW = 16
_SAMPLED_ROWS = 32  # to place the margin


class Watch(NamedTuple):
    """A node's watched cells end at ``others[first[node]:last[node]]``."""

    first: Ints
    last: Ints
    others: Ints
    margin: float  # infinite if every cell is watched
    until: float
    potential: Floats


class Watcher:
    """Keeps the current watch, and fits each new one to how the last one ended."""

    def __init__(self, points: Points, tree: Tree) -> None:
        self.watch = _watch_all(tree)
        self._points, self._tree, self._per_row = points, tree, _FIRST_PER_ROW
        self._began, self._pivots = 0.0, 0

    def should_begin(self, now: float, pivots: int) -> bool:
        """Whether a walk that has watched every cell so far is long enough to narrow."""
        # A long cityblock walk makes few pivots of this kind, and has too many cells at zero.
        return self._points.squared and self._began == 0 < now and self._paid_off(pivots)

    def renew(self, now: float, pivots: int) -> None:
        """Start a new watch. One that ran out early is widened, in the end to every cell."""
        if now == self._began or (now < self.watch.until and not self._paid_off(pivots)):
            self._per_row *= 2
        if 4 * self._per_row < self._tree.m:
            span = 2 * (now - self._began)
            self.watch = _watch_some(self._points, self._tree, now, span or now, self._per_row)
        else:
            self.watch = _watch_all(self._tree)
        self._began, self._pivots = now, pivots

    def _paid_off(self, pivots: int) -> bool:
        """Whether the pivots since the watch began cost more than making a watch does."""
        return pivots - self._pivots > min(self._tree.n, self._tree.m) // 4


def _watch_all(tree: Tree) -> Watch:
    """A watch that leaves nothing out, and never runs out."""
    n, m = tree.n, tree.m
    first, last = np.repeat(np.array([[n, 0], [n + m, n]], dtype=np.int64), [n, m], axis=1)
    return Watch(first, last, np.arange(n + m, dtype=np.int64), math.inf, math.inf, tree.potential)


def _watch_some(points: Points, tree: Tree, now: float, span: float, per_row: int) -> Watch:
    """Watch about `per_row` cells of each row, and those that `span` brings as near."""
    n, m = tree.n, tree.m
    swept = new_sweep(n + m)

    def lowest(row: int, span: float) -> Floats:
        _lowest.for_size(n * m * points.parts.shape[1])(
            points, tree.potential, row, now, span, swept
        )
        return swept[VALUE, n:]

    sampled = range(0, n, 1 + n // _SAMPLED_ROWS)
    margin = float(np.median([np.partition(lowest(row, 0.0), per_row)[per_row] for row in sampled]))
    near = [np.flatnonzero(lowest(row, span) < margin) for row in range(n)]
    rows, cols = np.repeat(np.arange(n), [len(cols) for cols in near]), np.concatenate(near)
    nodes, others = np.concatenate([rows, cols + n]), np.concatenate([cols + n, rows])
    counts = np.bincount(nodes, minlength=n + m)
    last = np.cumsum(counts)
    others = others[np.argsort(nodes, kind="stable")]
    return Watch(last - counts, last, others, margin, now + span, tree.potential.copy())


@inner
def _most_fall(slope: float, curve: float, span: float) -> float:
    """A bound on how far a quadratic falls below its present value within `span`."""
    return span * (np.fmax(-slope, 0.0) + span * np.fmax(-curve, 0.0))


@Kernel
def _lowest(
    points: Points, potential: Floats, row: int, now: float, span: float, swept: Floats
) -> None:
    sweep(points, potential, row, now, swept)
    for j in each(points.n, swept.shape[1]):
        swept[VALUE, j] -= swept[ERROR, j] + _most_fall(swept[SLOPE, j], swept[CURVE, j], span)


@helper
def sweep_watched(
    points: Points, tree: Tree, watch: Watch, node: int, now: float, out: Floats
) -> None:
    """As `sweep`, but perhaps only for the watched cells."""
    if watch.margin == math.inf:
        sweep(points, tree.potential, node, now, out)
        return
    for other in watch.others[watch.first[node] : watch.last[node]]:
        r = reduced_cost(points, tree.potential, node, other, now)
        out[VALUE, other], out[ERROR, other], out[SLOPE, other], out[CURVE, other] = evaluate(
            r, now
        )


@helper
def covers(watch: Watch, tree: Tree, now: float, span: float) -> bool:
    """Whether the potentials stay within the margin for `span` longer."""
    if watch.margin == math.inf:
        return True
    p, q, moved = tree.potential, watch.potential, 0.0
    for first, last in ((0, tree.n), (tree.n, tree.n + tree.m)):
        most = -math.inf
        for i in range(first, last):
            change = (
                p[0, i] - q[0, i],
                p[1, i] - q[1, i],
                p[2, i] - q[2, i],
                p[3, i] - q[3, i],
                p[4, i] - q[4, i],
                p[5, i] - q[5, i],
            )
            value, error, slope, curve = evaluate(change, now)
            most = max(most, value + error + _most_fall(-slope, -curve, span))
        moved += most
    return moved < 0.99 * watch.margin  # the rest is room for rounding in `_most_fall`
