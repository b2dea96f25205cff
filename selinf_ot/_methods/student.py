"""Student's t distribution, which is the normal one when `df` is infinite."""

import math

from scipy import special


def tail(value: float, df: float) -> float:
    """The probability of exceeding a value."""
    return float(special.ndtr(-value) if df == math.inf else special.stdtr(df, -value))


def quantile(share: float, df: float) -> float:
    """The value that is exceeded with probability `share`."""
    return -float(special.ndtri(share) if df == math.inf else special.stdtrit(df, share))


def quantile_bound(share: float, df: float) -> float:
    """An upper bound on `quantile` that holds however small the share is."""
    exponent = -2 * math.log(share)
    return math.sqrt(exponent if df == math.inf else df * math.expm1(min(exponent / df, 200.0)))


def tail_mean(value: float, df: float) -> float:
    """The mean beyond a value: the expected shortfall. It is infinite unless df > 1."""
    if df == math.inf:
        return math.sqrt(2 / math.pi) / float(special.erfcx(value / math.sqrt(2)))
    if df <= 1:
        return math.inf
    log_density = -(df + 1) / 2 * math.log1p(value * value / df) - special.betaln(df / 2, 0.5)
    beyond = math.exp(log_density - math.log(tail(value, df))) / math.sqrt(df)
    return (df + value * value) / (df - 1) * beyond


def shortfall_tail(mean: float, df: float) -> float:
    """The probability of the tail that has this mean."""
    from scipy.optimize import brentq

    lowest = -quantile(1e-15, df)
    if mean <= max(tail_mean(lowest, df), 0.0):
        return 1.0
    # A tail's mean is over df / (df - 1) times its start, and never less than the start.
    highest = mean * (1 - 1 / df)
    if tail(highest, df) < 1e-300:
        return 0.0
    if tail_mean(highest, df) <= mean:  # the bound is tight, to rounding error
        return tail(highest, df)
    start = brentq(lambda value: tail_mean(value, df) - mean, lowest, highest, maxiter=500)
    return tail(start, df)
