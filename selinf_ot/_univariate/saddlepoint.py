"""The far tail of the shuffled distance.

The distance is the largest difference of means of any function with slopes of 1 and -1. Far out,
that function is nearly always the value itself or, with two long tails, its distance from the
median. Either is a sum over a sample drawn without replacement, whose tail is given by the double
saddlepoint of Skovgaard (1987), here in Barndorff-Nielsen's r* form.
"""

import math

import numpy as np

from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.curves import Curves
from selinf_ot._univariate.kernels import helper, kernel

_NEVER = -1e300  # the logarithm of 0
_AT_END = 1e-12  # how near the largest possible sum counts as on it
_BIN = 0.25  # the most that a bin spans: of the standard deviation, and of its rank from an end
_COST = 3000  # of a feature, in steps of a plain loop


def log_tails(curves: Curves, chosen: Ints, sums: Floats) -> Floats:
    """For each feature, the log tails of two centred sums, and the log chance of its own split."""
    out, work = np.empty((len(chosen), 3)), np.empty((4, np.diff(curves.starts).max()))
    _log_tails.for_size(_COST * len(chosen))(curves, chosen, sums, work, out)
    return out


@kernel
def _log_tails(curves: Curves, chosen: Ints, sums: Floats, work: Floats, out: Floats) -> None:
    for place in range(len(chosen)):
        feature = chosen[place]
        start, stop = curves.starts[feature], curves.starts[feature + 1]
        values, masses = curves.values[start:stop], curves.masses[start:stop]
        n, m = curves.totals[feature, 0], curves.totals[feature, 1]
        n, total = min(n, m), n + m
        span, alone = values[-1] - values[0], -log_choose(total, n)
        for k in range(len(values)):
            alone += log_choose(masses[k, 0] + masses[k, 1], masses[k, 0])
            if k:
                span = min(span, values[k] - values[k - 1])
        size = _bin(values, masses, n, total, work[0], work[1])
        plain, counts, folded, others = (
            work[0, :size],
            work[1, :size],
            work[2, :size],
            work[3, :size],
        )
        two_tails = _fold(plain, counts, total, folded, others)
        reach = max(_extreme(plain, counts, n, 1)[0], _extreme(plain, counts, n, -1)[0])
        if two_tails:
            reach = max(
                reach, _extreme(folded, others, n, 1)[0], _extreme(folded, others, n, -1)[0]
            )
        for column in range(2):
            target = min(sums[place, column], reach)
            tail = _two_sided(plain, counts, n, total, target, span)
            if two_tails:
                tail = max(tail, _two_sided(folded, others, n, total, target, span))
            out[place, column] = tail
        out[place, 2] = alone + (math.log(2.0) if 2 * n == total else 0.0)


@helper
def log_choose(total: float, k: float) -> float:
    """By Stirling's series, in a form that keeps its precision however large the total is."""
    k, rest = min(k, total - k), max(k, total - k)
    if k <= 0:
        return 0.0
    entropy = k * math.log(total / k) - rest * math.log1p(-k / total)
    series = 1 / (12 * total + 0.4 / total) - 1 / (12 * k + 0.4 / k) - 1 / (12 * rest + 0.4 / rest)
    return entropy + 0.5 * math.log(total / (2 * math.pi * k * rest)) + series


@helper
def _bin(
    values: Floats, masses: Floats, n: float, total: float, means: Floats, counts: Floats
) -> int:
    """Merge close values into centred bins, none across the edge of the n least or greatest."""
    mean = squares = 0.0
    for k in range(len(values)):
        mean += (masses[k, 0] + masses[k, 1]) * (values[k] - values[0])
    mean /= total
    for k in range(len(values)):
        value = values[k] - values[0] - mean
        squares += (masses[k, 0] + masses[k, 1]) * value * value
    width, size, rank, opened, edge = _BIN * math.sqrt(squares / total), 0, 0.0, 0.0, 0.0
    for k in range(len(values)):
        value, count = values[k] - values[0] - mean, masses[k, 0] + masses[k, 1]
        rank += count
        full = rank - opened > _BIN * min(opened, total - rank) or value - edge > width
        if full or opened < n < rank or opened < total - n < rank:
            means[size], counts[size], opened, edge = 0.0, 0.0, rank - count, value
            size += 1
        means[size - 1] += count * value
        counts[size - 1] += count
    for k in range(size):
        means[k] /= counts[k]
    return size


@helper
def _fold(values: Floats, counts: Floats, total: float, folded: Floats, others: Floats) -> bool:
    """Write the centred distances from the median in ascending order. Is it between the ends?"""
    middle, rank = 0, counts[0]
    while 2 * rank < total:
        middle += 1
        rank += counts[middle]
    low, high, mean = 0, len(values) - 1, 0.0
    for k in range(len(values) - 1, -1, -1):
        if values[middle] - values[low] > values[high] - values[middle]:
            taken, low = low, low + 1
        else:
            taken, high = high, high - 1
        folded[k], others[k] = abs(values[taken] - values[middle]), counts[taken]
        mean += folded[k] * others[k] / total
    for k in range(len(values)):
        folded[k] -= mean
    return 0 < middle < len(values) - 1


@helper
def _extreme(values: Floats, counts: Floats, n: float, sign: int) -> tuple[float, float]:
    """The largest sum of n signed values, and the log of the number of ways to get it."""
    k, largest = len(values) - 1 if sign > 0 else 0, 0.0
    while counts[k] < n:
        largest, n, k = largest + sign * values[k] * counts[k], n - counts[k], k - sign
    return largest + sign * values[k] * n, log_choose(counts[k], n)


@helper
def _two_sided(
    values: Floats, counts: Floats, n: float, total: float, target: float, span: float
) -> float:
    both = _NEVER
    for sign in (1, -1):
        largest, ways = _extreme(values, counts, n, sign)
        if target <= largest * (1 + _AT_END):
            tail = ways - log_choose(total, n)
            if target < largest * (1 - _AT_END):
                tail = max(
                    tail, _saddle(values, counts, n / total, sign * (target - span / 2), span)
                )
            both = max(both, tail) + math.log1p(math.exp(-abs(both - tail)))
    return both


@helper
def _saddle(values: Floats, counts: Floats, p: float, target: float, span: float) -> float:
    """The log tail beyond a centred sum, when each row is drawn with chance p, given their number.

    Newton's method, with halved steps, minimises the convex K(a, t) - t * target.
    """
    a = t = step_a = step_t = best = total = curvature = variance = 0.0
    for count in counts:
        total += count
    for turn in range(300):
        objective, slope_a, slope_t, h0, h1, h2 = (
            -(t + step_t) * target,
            0.0,
            -target,
            0.0,
            0.0,
            0.0,
        )
        for k in range(len(values)):
            tilt = a + step_a + (t + step_t) * values[k]
            growth = math.expm1(min(tilt, 200.0))
            objective += counts[k] * (math.log1p(p * growth) + max(tilt - 200, 0.0) - p * tilt)
            share = 1 / (1 + p * growth)
            excess = counts[k] * p * (1 - p) * share
            weight = excess * (1 + growth) * share
            slope_a, slope_t = slope_a + excess * growth, slope_t + excess * growth * values[k]
            h0, h1, h2 = h0 + weight, h1 + weight * values[k], h2 + weight * values[k] * values[k]
        determinant = h0 * h2 - h1 * h1
        if turn and not (objective < best and determinant > 1e-14 * h0 * h2):
            step_a, step_t = step_a / 2, step_t / 2
            continue
        if determinant <= 0:
            break
        a, t, best, curvature = a + step_a, t + step_t, objective, determinant
        step_a = (h1 * slope_t - h2 * slope_a) / determinant
        step_t = (h1 * slope_a - h0 * slope_t) / determinant
        if -(step_a * slope_a + step_t * slope_t) < 1e-7:
            variance = total * p * (1 - p)
            break
        # Far from the minimum, a full step would tilt every row to a chance of 0 or 1.
        damping = min(
            1.0,
            (4 + abs(t) * (values[-1] - values[0]))
            / (abs(step_t) * (values[-1] - values[0]) + 1e-300),
        )
        step_a, step_t = step_a * damping, step_t * damping
    # Chernoff's bound holds at any tilt, so also where the search has failed.
    bound = min(best + 0.5 * math.log(2 * math.pi * total * p * (1 - p)) + 0.2, 0.0)
    if variance == 0 or best > -0.01:
        return bound
    w, half = math.sqrt(-2 * best), min(abs(t) * span / 2, 200.0)
    u = abs(t) * (math.sinh(half) / half if half > 0 else 1.0) * math.sqrt(curvature / variance)
    r = w + math.log(u / w) / w
    if r < 30:
        return min(math.log(math.erfc(r / math.sqrt(2.0)) / 2), bound)
    return min(-r * r / 2 - math.log(r * math.sqrt(2 * math.pi)), bound)
