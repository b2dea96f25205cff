"""The truncated normal distribution, accurate in far tails and in very thin windows.

Everything is measured from the observed value, in standard errors: the window runs from
`below` under it to `above` over it, and the value lies `excess` above the mean. The mass
on each side is taken relative to the density there, so the large terms never arise.
"""

import math

import numpy as np
from scipy import special

from selinf_ot._typing import Floats

_ROOT_HALF = math.sqrt(0.5)
_ROOT_HALF_PI = math.sqrt(math.pi / 2)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_QUADRATURE = list(zip(((_NODES + 1) / 2).tolist(), (_WEIGHTS / 2).tolist(), strict=True))
_FARTHEST = 1e150  # its square is still finite
_MODERATE = 5.0  # up to this score, each iteration gains most of a digit
_ITERATIONS = 40


def log_odds(excess: float, below: float, above: float) -> float:
    """The log of the mass below the observed value over the mass above it."""
    return _log_mass(-excess, below) - _log_mass(excess, above)


def normal_score(excess: float, below: float, above: float) -> float:
    """The standard normal quantile with the same two tails as the observed value."""
    if below == above == math.inf:
        return excess
    odds = log_odds(excess, below, above)
    return math.copysign(special.ndtri_exp(special.log_expit(-abs(odds))), odds)


def excess_at(score: float, below: float, above: float) -> float:
    """The inverse of `normal_score`."""
    if below == above == math.inf or abs(score) > _FARTHEST:
        return score
    from scipy.optimize import brentq

    target = float(special.log_ndtr(score) - special.log_ndtr(-score))

    def error(excess: float) -> float:
        return log_odds(excess, below, above) - target

    side = -1.0 if error(score) > 0 else 1.0
    # Close to an end of the window the tail is exponential, with that width as its scale.
    near, step = score, max(1.0, abs(target) / (above if side < 0 else below))
    while side * error(near + side * step) < 0:
        near, step = near + side * step, 4 * step
        if abs(near) > _FARTHEST:
            return side * math.inf
    return float(brentq(error, near, near + side * step, xtol=1e-13, rtol=1e-14, maxiter=500))


def wide_scores(excess: Floats, below: Floats, above: Floats) -> Floats:
    """`normal_score` for arrays, where every window reaches a few standard errors both ways."""
    side = np.where(excess < 0, -1.0, 1.0)
    size = np.minimum(np.abs(excess), _MODERATE**4)
    near, far = np.where(excess < 0, above, below), np.where(excess < 0, below, above)
    beyond, inside, outside = (special.log_ndtr(-v) for v in (size, size - near, size + far))
    tail = beyond - inside + np.log(np.expm1(outside - beyond) / np.expm1(outside - inside))
    scores = -side * special.ndtri_exp(tail)
    for place in np.flatnonzero(size < np.abs(excess)):  # the logs above would cancel
        scores[place] = normal_score(*(float(v[place]) for v in (excess, below, above)))
    return scores


def wide_excesses(score: Floats, below: Floats, above: Floats) -> Floats:
    """`excess_at` for such windows and positive scores, by fixed-point iteration.

    The upper tails satisfy Q(e) = q Q(e - below) + (1 - q) Q(e + above), with q = Q(score).
    """
    excess, q = score.copy(), special.ndtr(-score)
    moving = np.flatnonzero(score <= _MODERATE)
    for _ in range(_ITERATIONS):
        if len(moving) == 0:
            break
        e, share = excess[moving], q[moving]
        inside, outside = special.ndtr(below[moving] - e), special.ndtr(-e - above[moving])
        excess[moving] = -special.ndtri(share * inside + (1 - share) * outside)
        moving = moving[np.abs(excess[moving] - e) > 1e-13]
    for place in [*moving, *np.flatnonzero(score > _MODERATE)]:
        excess[place] = excess_at(*(float(v[place]) for v in (score, below, above)))
    return excess


def log_density(offsets: Floats, excess: float, below: float, above: float) -> Floats:
    """The log density at offsets from the observed value that lie within the window."""
    total = np.logaddexp(_log_mass(-excess, below), _log_mass(excess, above))
    return -offsets * (excess + offsets / 2) - total


def _log_mass(slope: float, width: float) -> float:
    """The log of the integral of ``exp(-slope u - u^2 / 2)`` for u from 0 to `width`."""
    if width * (abs(slope) + width) < 0.5:
        # The closed forms would subtract two nearly equal numbers.
        a, b = -slope * width, -width * width / 2
        mean = sum(weight * math.exp(u * (a + b * u)) for u, weight in _QUADRATURE)
        return math.log(width) + math.log(mean)
    far = slope + width
    if slope >= 0:
        mass = special.erfcx(slope * _ROOT_HALF)
        if width < math.inf:
            mass -= math.exp(-width * (slope + far) / 2) * special.erfcx(far * _ROOT_HALF)
        return math.log(_ROOT_HALF_PI * mass)
    if far <= 0:  # the density is highest at the far end, so measure from there
        return -width * (slope + far) / 2 + _log_mass(-far, width)
    mass = math.erf(far * _ROOT_HALF) + math.erf(-slope * _ROOT_HALF)
    return slope * slope / 2 + math.log(_ROOT_HALF_PI * mass)
