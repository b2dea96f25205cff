"""All the cells of one node at once, in the arithmetic of `cells` but in vector form."""

import numpy as np

from selinf_ot._ot.simplex.cells import Points, evaluate, just_after, sign, split
from selinf_ot._ot.simplex.jit import Kernel, each, helper, inner
from selinf_ot._typing import Floats

# The rows of a sweep's result; see `cells.evaluate`.
VALUE, ERROR, SLOPE, CURVE = range(4)


def new_sweep(nodes: int) -> Floats:
    """Room to sweep in: six rows for a polynomial, and three for a squared cost's sums."""
    return np.empty((9, nodes))


@inner
def far_ends(points: Points, node: int) -> tuple[int, int]:
    """The range of the nodes in the other group."""
    return (points.n, len(points.parts)) if node < points.n else (0, points.n)


def sweep(points: Points, potential: Floats, node: int, now: float, out: Floats) -> None:
    """Evaluate the node's reduced costs, each into the column of `out` for its far end."""
    first, last = far_ends(points, node)
    for part in range(6):
        own = potential[part, node]
        for j in each(first, last):
            out[part, j] = -own - potential[part, j]
    if points.squared:
        _add_squared(points, node, out)
    else:
        _add_cityblock(points, node, now, out)
    for j in each(first, last):
        r = (out[0, j], out[1, j], out[2, j], out[3, j], out[4, j], out[5, j])
        out[VALUE, j], out[ERROR, j], out[SLOPE, j], out[CURVE, j] = evaluate(r, now)


sweep_row = Kernel(sweep)  # this also lets other kernels call `sweep`


@helper
def _add_cityblock(points: Points, node: int, now: float, out: Floats) -> None:
    first, last = far_ends(points, node)
    p = points.by_feature
    for k in range(len(p)):
        p0, p1, p2, p3 = p[k, 0, node], p[k, 1, node], p[k, 2, node], p[k, 3, node]
        for j in each(first, last):
            a, b, c, d = p0 - p[k, 0, j], p1 - p[k, 1, j], p2 - p[k, 2, j], p3 - p[k, 3, j]
            side = sign((a + b) + now * (c + d))
            out[0, j] += side * a
            out[1, j] += side * b
            out[2, j] += side * c
            out[3, j] += side * d


@helper
def _add_squared(points: Points, node: int, out: Floats) -> None:
    first, last = far_ends(points, node)
    q = points.by_feature
    for term in range(6, 9):
        for j in each(first, last):
            out[term, j] = 0.0
    for k in range(len(q)):
        position, velocity = q[k, 0, node], q[k, 1, node]
        for j in each(first, last):
            out[6, j] -= position * q[k, 0, j]
            out[7, j] -= position * q[k, 1, j] + velocity * q[k, 0, j]
            out[8, j] -= velocity * q[k, 1, j]
    for term in range(3):
        coarse, fine = points.rounders[term, 0], points.rounders[term, 1]
        for j in each(first, last):
            high, low = split(out[6 + term, j], coarse, fine)
            out[2 * term, j] += high
            out[2 * term + 1, j] += low


@helper
def sweep_flips(points: Points, node: int, now: float, wait: Floats) -> None:
    """How long it is until each of the node's cells next changes a sign. Cityblock only."""
    first, last = far_ends(points, node)
    p = points.by_feature
    for j in each(first, last):
        wait[j] = np.inf
    for k in range(len(p)):
        p0, p1, p2, p3 = p[k, 0, node], p[k, 1, node], p[k, 2, node], p[k, 3, node]
        for j in each(first, last):
            rate = (p2 - p[k, 2, j]) + (p3 - p[k, 3, j])
            value = (p0 - p[k, 0, j]) + (p1 - p[k, 1, j]) + now * rate
            # A gap that is not closing divides by zero, and `fmin` passes over the result.
            wait[j] = np.fmin(wait[j], abs(value) / (abs(rate) * (sign(value) * rate <= 0)))


@Kernel
def first_flip(points: Points, row: int, wait: Floats) -> float:
    """The first time by which a sign has changed in any cell of a row. `wait` is scratch."""
    sweep_flips(points, row, 0.0, wait)
    return just_after(float(wait[points.n + earliest(wait[points.n :])]))


@helper
def earliest(times: Floats) -> int:
    """The place of the least time. numba's own `argmin` may allocate, which kernels may not."""
    best, least = 0, times[0]
    for place, time in enumerate(times):
        if time < least:
            best, least = place, time
    return best
