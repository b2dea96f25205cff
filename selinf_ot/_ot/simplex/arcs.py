"""One arc's cost as a polynomial in time, in arithmetic that adds without rounding.

Under the cityblock cost most reduced costs can be exactly zero, and a tolerance wide
enough to see that would hide a small feature beside a large one. So each number is held
as a coarse and a fine part, each on a grid chosen so that every sum along a cycle is
exact. That gives 70 to 95 bits, and a zero is a zero.

A cost or potential is six numbers: both parts of its constant, linear and quadratic terms.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._ot.costs import Metric, centred, product_bound
from selinf_ot._ot.simplex.jit import helper, inner
from selinf_ot._typing import EPS, Floats

Polynomial = tuple[float, float, float, float, float, float]

# Time never stands on a breakpoint. It steps this far past, where signs are beyond doubt.
OVERSHOOT = 1.0 + 64 * EPS
FIRST_INSTANT = 1e-100

# A feature's typical spread must span this many steps of the fine grid.
_LEAST_STEPS = 2.0**20
_LEAST_PRODUCT = 1e-290  # below this, squared costs underflow, and time stops moving on


class Points(NamedTuple):
    """Both groups, moving in straight lines."""

    n: int
    squared: bool
    parts: Floats  # (node, feature, 4): position and velocity, coarse and fine
    centred: Floats  # (node, feature, 2): position and velocity; squared cost only
    rounders: Floats  # (3, 2): for each coefficient of a squared cost; see `split`
    by_feature: Floats  # (feature, 4 or 2, node): what the cost is made from, for `price_arcs`


def moving_points(metric: Metric, x: Floats, y: Floats, vx: Floats, vy: Floats) -> Points:
    """Prepare the points ``x + t vx`` and ``y + t vy`` for exact sums."""
    position, velocity = np.concatenate([x, y]), np.concatenate([vx, vy])
    parts = np.empty((*position.shape, 4))
    grids = [_sum_rounders(v) for v in (position, velocity)]
    parts[..., 0], parts[..., 1] = split(position, *grids[0])  # type: ignore[arg-type]
    parts[..., 2], parts[..., 3] = split(velocity, *grids[1])  # type: ignore[arg-type]
    if metric.power == 1:
        unused = np.empty((0, 0, 2)), np.empty((3, 2))
        return Points(len(x), False, parts, *unused, np.moveaxis(parts, 0, -1).copy())

    x, y, vx, vy = (centred(values) for values in (x, y, vx, vy))
    motion = np.empty((*position.shape, 2))
    motion[..., 0], motion[..., 1] = np.concatenate([x, y]), np.concatenate([vx, vy])
    bounds = product_bound(x, y), product_bound(x, vy) + product_bound(vx, y), product_bound(vx, vy)
    rounders = np.array([_product_rounders(bound, len(position)) for bound in bounds])
    of_x, of_y = (float(_spreads(v).max(initial=0.0) or np.abs(v).max()) for v in (x, y))
    if of_x > 0 < of_y and of_x * of_y < _LEAST_PRODUCT:
        raise InputError(
            "The gaps within the groups are too small to square. Multiply the data by a constant."
        )
    return Points(len(x), True, parts, motion, rounders, np.moveaxis(motion, 0, -1).copy())


def _rounders(total: float, count: int) -> tuple[float, float]:
    """Rounders for `count` terms whose sizes add up to at most `total`."""
    coarse = math.ldexp(12.0, math.frexp(total)[1])
    return coarse, coarse * EPS * math.ldexp(8.0, math.frexp(count)[1])


def _sum_rounders(values: Floats) -> tuple[float, float]:
    """For the cityblock cost, where a cycle sums these values."""
    return _rounders(float(np.abs(values).sum()), values.size)


def _product_rounders(bound: float, nodes: int) -> tuple[float, float]:
    """For the squared cost, where a cycle sums a product of at most `bound` for each node."""
    return _rounders(bound * nodes, nodes)


def _spreads(points: Floats) -> Floats:
    """Interquartile ranges, for the features where that is not zero."""
    ordered, quarter = np.sort(points, axis=0), len(points) // 4
    spreads = ordered[-1 - quarter] - ordered[quarter]
    return np.asarray(spreads[spreads > 0])


def check_precision(metric: Metric, x: Floats, y: Floats) -> None:
    """Refuse data whose typical gaps would be lost on the fine grid.

    It is for the data as given. A tie-breaking jitter may be that small, and does no harm.
    """
    if metric.power == 1:
        position = np.concatenate([x, y])
        typical = _spreads(position).min(initial=math.inf)
        _, fine = _sum_rounders(position)
    else:
        x, y = centred(x), centred(y)
        typical = _spreads(x).max(initial=0.0) * _spreads(y).max(initial=0.0)
        _, fine = _product_rounders(product_bound(x, y), len(x) + len(y))
    if 0 < typical < fine * EPS * _LEAST_STEPS:
        raise InputError(
            "The values span too many orders of magnitude for the best plan to be found "
            'reliably. Put the features on one scale with `scale="noise"`, or check for '
            "extreme values that stand for missing data."
        )


@inner
def split(value: float, coarse: float, fine: float) -> tuple[float, float]:
    """Split a value over two grids. Adding and removing a rounder rounds to its last bit."""
    high = (value + coarse) - coarse
    return high, ((value - high) + fine) - fine


@inner
def sign(value: float) -> float:
    """1, -1 or 0, without a branch."""
    return 1.0 * (value > 0) - 1.0 * (value < 0)


@inner
def gap(points: Points, row: int, col: int, k: int) -> tuple[float, float]:
    """Row minus column in feature k at time 0, and its rate of change."""
    p = points.parts
    return (
        (p[row, k, 0] - p[col, k, 0]) + (p[row, k, 1] - p[col, k, 1]),
        (p[row, k, 2] - p[col, k, 2]) + (p[row, k, 3] - p[col, k, 3]),
    )


@inner
def sign_at(points: Points, row: int, col: int, k: int, now: float) -> float:
    """The sign of `gap` at a time."""
    start, rate = gap(points, row, col, k)
    return sign(start + now * rate)


@inner
def cost(points: Points, row: int, col: int, now: float) -> Polynomial:
    """The arc's working cost, valid until one of its signs changes."""
    a = b = c = d = 0.0
    if points.squared:
        q, r = points.centred, points.rounders
        for k in range(q.shape[1]):
            a -= q[row, k, 0] * q[col, k, 0]
            b -= q[row, k, 0] * q[col, k, 1] + q[row, k, 1] * q[col, k, 0]
            c -= q[row, k, 1] * q[col, k, 1]
        return split(a, r[0, 0], r[0, 1]) + split(b, r[1, 0], r[1, 1]) + split(c, r[2, 0], r[2, 1])
    p = points.parts
    for k in range(p.shape[1]):
        side = sign_at(points, row, col, k, now)
        a += side * (p[row, k, 0] - p[col, k, 0])
        b += side * (p[row, k, 1] - p[col, k, 1])
        c += side * (p[row, k, 2] - p[col, k, 2])
        d += side * (p[row, k, 3] - p[col, k, 3])
    return a, b, c, d, 0.0, 0.0


@inner
def less(c: Polynomial, potential: Floats, node: int) -> Polynomial:
    """A polynomial less a node's potential."""
    p = potential[:, node]
    return c[0] - p[0], c[1] - p[1], c[2] - p[2], c[3] - p[3], c[4] - p[4], c[5] - p[5]


@inner
def reduced_cost(points: Points, potential: Floats, row: int, col: int, now: float) -> Polynomial:
    """The arc's cost less the potentials at its two ends."""
    return less(less(cost(points, row, col, now), potential, row), potential, col)


@inner
def evaluate(r: Polynomial, now: float) -> tuple[float, float, float, float]:
    """Value, its rounding error, slope and curvature."""
    constant, linear, curve = r[0] + r[1], r[2] + r[3], r[4] + r[5]
    error = 4 * EPS * (abs(constant) + now * (abs(linear) + now * abs(curve)))
    return constant + now * (linear + now * curve), error, linear + 2 * now * curve, curve


@inner
def just_after(time: float) -> float:
    """The time to step to, to be clear of a breakpoint."""
    return max(time * OVERSHOOT, FIRST_INSTANT)


@helper
def expiry_of(points: Points, row: int, col: int, now: float) -> float:
    """The next time by which one of the arc's signs has changed."""
    soonest = math.inf
    for k in range(points.parts.shape[1]):
        start, rate = gap(points, row, col, k)
        if rate != 0 and sign_at(points, row, col, k, now) * rate <= 0:
            soonest = min(soonest, -start / rate)
    return just_after(max(soonest, now))
