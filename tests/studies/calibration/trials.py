"""Repeat a test on fresh draws, and judge the rates that come out."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from selinf_ot import wasserstein_2samp

FALSE_ALARM = 1e-3  # the chance that a rate which is as claimed fails one bound
RESAMPLES = 399  # of the population method, the permutation test and the bootstrap


class Outcomes(NamedTuple):
    """A 95% interval and a p-value for each trial, with what the interval is for."""

    low: np.ndarray
    high: np.ndarray
    pvalue: np.ndarray
    target: np.ndarray
    distance: np.ndarray | None = None  # between the populations
    naive_low: np.ndarray | None = None
    naive_high: np.ndarray | None = None

    @property
    def covered(self):
        return (self.low <= self.target) & (self.target <= self.high)

    @property
    def distance_covered(self):
        return self._replace(target=self.distance).covered

    @property
    def naive_covered(self):
        return self._replace(low=self.naive_low, high=self.naive_high).covered

    @property
    def rejected(self):
        return self.pvalue <= 0.05

    @property
    def length(self):
        return self.high - self.low

    @property
    def naive_length(self):
        return self.naive_high - self.naive_low


def draws(design, trials, seed):
    """With one seed, every method sees the same draws, and fewer trials see the first of them."""
    rng = np.random.default_rng(seed)
    return (design(rng) for _ in range(trials))


def fit(draw, **options):
    # Every solver gives the same result, and cvxpy is the slowest on small problems.
    solver = "auto" if draw.x.size == len(draw.x) else "network"
    if options.get("method") in ("population", "permutation"):
        options = {"n_resamples": RESAMPLES, **options}
    return wasserstein_2samp(draw.x, draw.y, solver=solver, **draw.options, **options)


def target(result, draw):
    total = 0.0
    for weights, mean in zip(result.direction, (draw.mean_x, draw.mean_y), strict=True):
        # A feature with one value in every row is left out of the result.
        used = mean[..., list(result.features)] if np.ndim(mean) else mean
        total += float((weights * used).sum())
    return total


def distance(draw):
    """The default's target. Where a design does not give it, the means' part, also covered."""
    if np.isnan(draw.distance):
        return float(np.abs(np.broadcast_to(draw.mean_x - draw.mean_y, draw.x.shape[1:])).sum())
    return draw.distance


def simulate(design, trials, seed=0, **options):
    rows = []
    for draw in draws(design, trials, seed):
        result = fit(draw, **options)
        if result.method == "population":
            rest = (draw.distance, draw.distance)
        else:
            own = target(result, draw) if options or draw.options else distance(draw)
            rest = (own, draw.distance, *result.naive.conf_int())
        rows.append((*result.conf_int(), result.pvalue, *rest))
    return Outcomes(*np.transpose(rows))


def pivots(design, trials, seed=0, **options):
    """The p-value of the true target, which is uniform if the method is exact."""
    return np.array(
        [
            fit(draw, null_value=target(fit(draw, **options), draw), **options).pvalue
            for draw in draws(design, trials, seed)
        ]
    )


def uniformity(values):
    """The Kolmogorov-Smirnov p-value."""
    return float(stats.kstest(values, "uniform").pvalue)


def consistent(events, least=0.0, most=1.0):
    """Whether the true rate could lie between two claims, given the binomial error."""
    count, trials = int(np.sum(events)), len(events)
    too_few = stats.binom.cdf(count, trials, least) < FALSE_ALARM
    too_many = stats.binom.sf(count - 1, trials, most) < FALSE_ALARM
    return not (too_few or too_many)
