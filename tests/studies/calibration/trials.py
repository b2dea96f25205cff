"""Repeat a test on fresh draws, and judge the rates that come out."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from selinf_ot import wasserstein_2samp

FALSE_ALARM = 1e-3  # the chance that a rate which is as claimed fails one bound


class Outcomes(NamedTuple):
    """One entry for each trial, at the 5% level."""

    covered: np.ndarray
    rejected: np.ndarray
    length: np.ndarray
    naive_covered: np.ndarray
    naive_length: np.ndarray


def fit(draw, **options):
    # Every solver gives the same result, and cvxpy is the slowest on small problems.
    solver = "auto" if draw.x.size == len(draw.x) else "network"
    return wasserstein_2samp(draw.x, draw.y, solver=solver, **draw.noise, **options)


def target(result, draw):
    of_x, of_y = result.direction
    return float((of_x * draw.mean_x).sum() + (of_y * draw.mean_y).sum())


def simulate(design, trials, seed=0, **options):
    rng, rows = np.random.default_rng(seed), []
    for _ in range(trials):
        draw = design(rng)
        result = fit(draw, **options)
        truth = target(result, draw)
        (low, high), (naive_low, naive_high) = result.conf_int(), result.naive.conf_int()
        rows.append(
            (
                low <= truth <= high,
                result.pvalue <= 0.05,
                high - low,
                naive_low <= truth <= naive_high,
                naive_high - naive_low,
            )
        )
    return Outcomes(*map(np.array, zip(*rows, strict=True)))


def pivots(design, trials, seed=0, **options):
    """The p-value of the true target, which is uniform if the method is exact."""
    rng, values = np.random.default_rng(seed), []
    for _ in range(trials):
        draw = design(rng)
        truth = target(fit(draw, **options), draw)
        values.append(fit(draw, null_value=truth, **options).pvalue)
    return np.array(values)


def uniformity(values):
    """The Kolmogorov-Smirnov p-value."""
    return float(stats.kstest(values, "uniform").pvalue)


def consistent(events, least=0.0, most=1.0):
    """Whether the true rate could lie between two claims, given the binomial error."""
    count, trials = int(np.sum(events)), len(events)
    too_few = stats.binom.cdf(count, trials, least) < FALSE_ALARM
    too_many = stats.binom.sf(count - 1, trials, most) < FALSE_ALARM
    return not (too_few or too_many)
