"""The far tail of the shuffled distance.

The distance is the largest difference of means of any score with slopes of 1 and -1. Far out, that
score is nearly always the value itself or, with two long tails, its distance from the median.
Either gives a sum over n of the `total` rows, drawn without replacement. Its tail is given by the
double saddlepoint of Skovgaard (1987), here in Barndorff-Nielsen's r* form.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.curves import Curves, values_of
from selinf_ot._univariate.kernels import helper, inner, kernel

_NEVER = -1e300  # the logarithm of 0
_AT_END = 1e-12  # how near the largest possible sum counts as on it
_BIN = 0.25  # the most that a bin spans: of the standard deviation, and of its rank from an end
_COST = 3000  # of a feature, in steps of a plain loop
_MOST_TURNS = 300  # of Newton's method
_CONVERGED = 1e-7  # the Newton decrement, which is twice what the log tail may still fall
_SINGULAR = 1e-14  # a Hessian's determinant, as a share of the product of its diagonal
_LONGEST_STEP = 4  # in log odds across the scores' range, beyond doubling the tilt
_LARGEST_TILT = 200.0  # in log odds; exponentials of more could overflow when multiplied
_SMALL = 1e-4  # below which expm1 and log1p are needed; exp and log are three times as fast
_CENTRAL = -0.01  # the exponent above which a sum is so near its mean that r* is unstable
_LAST_ERFC = 30  # standard deviations, past which the normal tail nears underflow


class _Scores(NamedTuple):
    """The pooled rows' scores, centred and in ascending order."""

    values: Floats
    counts: Floats


class _Draw(NamedTuple):
    """A sample of n of the `total` rows."""

    n: float
    total: float
    span: float  # the least step of its sum, for the continuity correction


def log_tails(curves: Curves, chosen: Ints, observed: Floats, anchors: Floats) -> Floats:
    """For each feature, the log tails of two centred sums, and the log chance of its own split."""
    out = np.empty((len(chosen), 3))
    longest = (curves.starts[chosen + 1] - curves.starts[chosen]).max()
    room = _Scores(*np.empty((2, longest))), _Scores(*np.empty((2, longest)))
    _log_tails.for_size(_COST * len(chosen))(curves, chosen, (observed, anchors), room, out)
    return out


@kernel
def _log_tails(
    curves: Curves,
    chosen: Ints,
    sums: tuple[Floats, Floats],
    room: tuple[_Scores, _Scores],
    out: Floats,
) -> None:
    for place in range(len(chosen)):
        values, masses = values_of(curves, chosen[place])
        n = curves.totals[chosen[place], 0]
        m = curves.totals[chosen[place], 1]
        draw = _Draw(min(n, m), n + m, _least_gap(values))
        plain = _bin(values, masses, draw, room[0])
        folded, two_tails = _fold(plain, draw, room[1])

        # Binning can put the observed sum just out of reach.
        reach = _reach(plain, draw)
        if two_tails:
            reach = max(reach, _reach(folded, draw))
        for which in range(2):
            target = min(sums[which][place], reach)
            out[place, which] = _two_sided(plain, draw, target)
            if two_tails:
                out[place, which] = max(out[place, which], _two_sided(folded, draw, target))
        out[place, 2] = _log_chance_of_split(masses, draw)


@helper
def log_choose(total: float, k: float) -> float:
    """By Stirling's series, in a form that keeps its precision however large the total is."""
    rest = max(k, total - k)
    k = min(k, total - k)
    if k <= 0:
        return 0.0
    entropy = k * math.log(total / k) - rest * math.log1p(-k / total)
    series = 1 / (12 * total + 0.4 / total) - 1 / (12 * k + 0.4 / k) - 1 / (12 * rest + 0.4 / rest)
    return entropy + 0.5 * math.log(total / (2 * math.pi * k * rest)) + series


# Most ties are of a few rows, and looking these up is several times as fast.
_FEW_ROWS = 24
_LOG_CHOOSE = np.array([[log_choose(x + y, x) for y in range(_FEW_ROWS)] for x in range(_FEW_ROWS)])


@inner
def _log_chance_of_split(masses: Floats, draw: _Draw) -> float:
    """That of the observed counts, or with equal groups of those or their mirror image."""
    chance = -log_choose(draw.total, draw.n)
    for k in range(len(masses)):
        x = masses[k, 0]
        y = masses[k, 1] if x > 0 else 0.0  # rows of one group alone can be split in one way
        chance += _LOG_CHOOSE[int(x), int(y)] if x + y < _FEW_ROWS else log_choose(x + y, x)
    return chance + (math.log(2.0) if 2 * draw.n == draw.total else 0.0)


@inner
def _least_gap(values: Floats) -> float:
    least = values[-1] - values[0]
    for k in range(1, len(values)):
        least = min(least, values[k] - values[k - 1])
    return least


@helper
def _bin(values: Floats, masses: Floats, draw: _Draw, room: _Scores) -> _Scores:
    """Merge close values into centred bins, none across the edge of the n least or greatest."""
    n, total, _ = draw
    mean = squares = 0.0  # the mean is measured from the least value
    for k in range(len(values)):
        mean += (masses[k, 0] + masses[k, 1]) * (values[k] - values[0])
    mean /= total
    for k in range(len(values)):
        squares += (masses[k, 0] + masses[k, 1]) * (values[k] - values[0] - mean) ** 2
    widest = _BIN * math.sqrt(squares / total)

    bins = 0
    rank = first_rank = first_value = 0.0  # of the open bin
    for k in range(len(values)):
        value = values[k] - values[0] - mean
        count = masses[k, 0] + masses[k, 1]
        rank += count
        too_many = rank - first_rank > _BIN * min(first_rank, total - rank)
        across_edge = first_rank < n < rank or first_rank < total - n < rank
        if too_many or across_edge or value - first_value > widest:
            first_rank = rank - count
            first_value = value
            room.values[bins] = room.counts[bins] = 0.0
            bins += 1
        room.values[bins - 1] += count * value
        room.counts[bins - 1] += count
    for k in range(bins):
        room.values[k] /= room.counts[k]
    return _Scores(room.values[:bins], room.counts[:bins])


@helper
def _fold(scores: _Scores, draw: _Draw, room: _Scores) -> tuple[_Scores, bool]:
    """The distances from the median, and whether it has values on both sides."""
    values, counts = scores
    middle = 0
    rank = counts[0]
    while 2 * rank < draw.total:
        middle += 1
        rank += counts[middle]

    # Merge the two sides, from the farthest value inwards.
    low = 0
    high = len(values) - 1
    mean = 0.0
    for k in range(len(values) - 1, -1, -1):
        if values[middle] - values[low] > values[high] - values[middle]:
            farthest = low
            low += 1
        else:
            farthest = high
            high -= 1
        room.values[k] = abs(values[farthest] - values[middle])
        room.counts[k] = counts[farthest]
        mean += room.values[k] * room.counts[k] / draw.total
    for k in range(len(values)):
        room.values[k] -= mean
    folded = _Scores(room.values[: len(values)], room.counts[: len(values)])
    return folded, 0 < middle < len(values) - 1


@helper
def _extreme(scores: _Scores, n: float, sign: int) -> tuple[float, float]:
    """The largest sum of n signed scores, and the log of the number of ways to get it."""
    k = len(scores.values) - 1 if sign > 0 else 0
    largest = 0.0
    while scores.counts[k] < n:
        largest += sign * scores.values[k] * scores.counts[k]
        n -= scores.counts[k]
        k -= sign
    return largest + sign * scores.values[k] * n, log_choose(scores.counts[k], n)


@helper
def _reach(scores: _Scores, draw: _Draw) -> float:
    """The farthest from 0 that a sum can be."""
    reach = 0.0
    for sign in (1, -1):
        largest, _ = _extreme(scores, draw.n, sign)
        reach = max(reach, largest)
    return reach


@helper
def _two_sided(scores: _Scores, draw: _Draw, target: float) -> float:
    """The log chance that a sum is at least `target` from 0."""
    both = _NEVER
    for sign in (1, -1):
        largest, ways = _extreme(scores, draw.n, sign)
        if target > largest * (1 + _AT_END):
            continue
        tail = ways - log_choose(draw.total, draw.n)  # that of the largest sum itself
        if target < largest * (1 - _AT_END):
            tail = max(tail, _one_sided(scores, draw, sign * (target - draw.span / 2)))
        both = max(both, tail) + math.log1p(math.exp(-abs(both - tail)))
    return both


class _Tilt(NamedTuple):
    """Each row is drawn on its own, with log odds that are raised by a + t * score."""

    a: float
    t: float


class _Exponent(NamedTuple):
    """K(a, t) - t * target at some tilt, with its derivatives in a and t.

    K is the cumulant generating function of the number drawn, less n, and of their scores' sum.
    """

    value: float
    da: float
    dt: float
    daa: float
    dat: float
    dtt: float


@helper
def _one_sided(scores: _Scores, draw: _Draw, target: float) -> float:
    """The log chance that the sum lies beyond `target`, given that n rows are drawn."""
    count_variance = draw.n * (1 - draw.n / draw.total)
    tilt, exponent, converged = _saddlepoint(scores, draw.n / draw.total, target)

    # Chernoff's bound, over the chance of drawing n rows, holds at any tilt. So it holds where the
    # search has failed. That chance is within a factor exp(0.2) of the normal density at its mean.
    bound = min(exponent.value + 0.5 * math.log(2 * math.pi * count_variance) + 0.2, 0.0)
    if not converged or exponent.value > _CENTRAL:
        return bound

    # r* = w + log(u / w) / w, with Skovgaard's second continuity correction in u.
    w = math.sqrt(-2 * exponent.value)
    half = min(abs(tilt.t) * draw.span / 2, _LARGEST_TILT)
    correction = math.sinh(half) / half if half > 0 else 1.0
    u = abs(tilt.t) * correction * math.sqrt(_determinant(exponent) / count_variance)
    r = w + math.log(u / w) / w
    if r < _LAST_ERFC:
        return min(math.log(math.erfc(r / math.sqrt(2.0)) / 2), bound)
    return min(-r * r / 2 - math.log(r * math.sqrt(2 * math.pi)), bound)


@helper
def _saddlepoint(scores: _Scores, p: float, target: float) -> tuple[_Tilt, _Exponent, bool]:
    """Minimise the convex exponent by Newton's method, halving a step that does not lower it."""
    extent = scores.values[-1] - scores.values[0]
    tilt = _Tilt(0.0, 0.0)
    best = _exponent(scores, p, target, tilt)
    if _determinant(best) <= 0:
        return tilt, best, False
    length = 1.0
    for _ in range(_MOST_TURNS):
        step_a = (best.dat * best.dt - best.dtt * best.da) / _determinant(best)
        step_t = (best.dat * best.da - best.daa * best.dt) / _determinant(best)
        if -(step_a * best.da + step_t * best.dt) < _CONVERGED:
            return tilt, best, True

        # Far from the minimum, a full step would tilt every row to a chance of 0 or 1.
        allowed = _LONGEST_STEP + abs(tilt.t) * extent
        share = length * min(1.0, allowed / (abs(step_t) * extent + 1e-300))
        moved = _Tilt(tilt.a + share * step_a, tilt.t + share * step_t)
        tried = _exponent(scores, p, target, moved)
        if tried.value < best.value and _determinant(tried) > _SINGULAR * tried.daa * tried.dtt:
            tilt = moved
            best = tried
            length = 1.0
        else:
            length /= 2
    return tilt, best, False


@helper
def _exponent(scores: _Scores, p: float, target: float, tilt: _Tilt) -> _Exponent:
    """A row that is drawn with chance p adds log(1 + p (e^x - 1)) - p x, at x = a + t * score."""
    value = -tilt.t * target
    dt = -target
    da = daa = dat = dtt = 0.0
    for k in range(len(scores.values)):
        score = scores.values[k]
        count = scores.counts[k]
        x = tilt.a + tilt.t * score
        growth = math.expm1(x) if abs(x) < _SMALL else math.exp(min(x, _LARGEST_TILT)) - 1
        logged = math.log1p(p * growth) if abs(p * growth) < _SMALL else math.log(1 + p * growth)
        value += count * (logged + max(x - _LARGEST_TILT, 0.0) - p * x)

        # With q the tilted chance, the slope in x is q - p and the curvature is q (1 - q).
        inverse = 1 / (1 + p * growth)
        common = count * p * (1 - p) * inverse
        slope = common * growth
        curvature = common * (1 + growth) * inverse
        da += slope
        dt += slope * score
        daa += curvature
        dat += curvature * score
        dtt += curvature * score * score
    return _Exponent(value, da, dt, daa, dat, dtt)


@inner
def _determinant(exponent: _Exponent) -> float:
    return exponent.daa * exponent.dtt - exponent.dat * exponent.dat
