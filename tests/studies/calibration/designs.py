"""Ways to draw two samples whose noise-free values, or whose populations, are known.

A design is a function from a generator to a `Draw`.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from selinf_ot import datasets


class Draw(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    mean_x: np.ndarray | float
    mean_y: np.ndarray | float
    options: dict  # those that describe the noise or the sampling; often none
    distance: float = math.nan  # between the populations


NOISE_KINDS = ("sigma", "per value", "cov", "full cov")


def random_covariance(rng, size):
    """Strong correlations of both signs, and unequal variances near 1."""
    factor = rng.normal(size=(size + 1, size))
    return factor.T @ factor / (size + 1) + 0.05 * np.eye(size)


def known_noise(rng, kind, n, m, d):
    """Options for one kind of known noise, and the dense covariance that they describe."""
    if kind == "sigma":
        given = [rng.uniform(0.5, 1.5, d) for _ in range(2)]
        blocks = [np.diag(np.tile(sd**2, rows)) for sd, rows in zip(given, (n, m), strict=True)]
    elif kind == "per value":
        given = [rng.uniform(0.3, 2.0, (rows, d)) for rows in (n, m)]
        blocks = [np.diag(sd.ravel() ** 2) for sd in given]
    elif kind == "cov":
        given = [random_covariance(rng, d) for _ in range(2)]
        blocks = [np.kron(np.eye(rows), cov) for cov, rows in zip(given, (n, m), strict=True)]
    else:
        given = blocks = [random_covariance(rng, rows * d) for rows in (n, m)]
    name = "cov" if "cov" in kind else "sigma"
    between = np.zeros((n * d, m * d))
    dense = np.block([[blocks[0], between], [between.T, blocks[1]]])
    return {name: given[0], f"{name}_y": given[1]}, dense


def spread_out(kind, n, m, d, shift=1.0):
    """Every row has a mean of its own, and the noise is known."""

    def draw(rng):
        noise, dense = known_noise(rng, kind, n, m, d)
        means = 1.5 * rng.normal(size=(n + m, d))
        means[n:] += shift
        errors = np.linalg.cholesky(dense) @ rng.normal(size=len(dense))
        data = means + errors.reshape(means.shape)
        return Draw(data[:n], data[n:], means[:n], means[n:], noise)

    return draw


def shifted(n, m, d, shift, *, correlation=0.0, sd_y=1.0, known=False, replicates=0):
    """Each group has one mean. Every two features have the same correlation."""

    def errors(rng, rows):
        common, own = rng.normal(size=(rows, 1)), rng.normal(size=(rows, d))
        return np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own

    def draw(rng):
        x, y = errors(rng, n), shift + sd_y * errors(rng, m)
        noise = {"sigma": 1.0, "sigma_y": sd_y} if known else {}
        if replicates:
            noise = {"noise_data": errors(rng, replicates)}
        return Draw(x, y, 0.0, shift, noise, d * abs(shift) if sd_y == 1 else math.nan)

    return draw


def recorded(record, n, shift, *, d=1, noise=None):
    """Unit normal values, as `record` writes them down."""
    quantiles = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    means = [record(quantiles + mean).mean() for mean in (0.0, shift)]

    def draw(rng):
        x, y = (record(rng.normal(mean, size=(n, d))) for mean in (0.0, shift))
        return Draw(x, y, *means, noise or {})

    return draw


def rounded(step):
    # The offset keeps the mean off the grid, where symmetry could hide a fault.
    return lambda values: step * np.rint(values / step + 0.3)


def rounded_then_logged(values):
    """Log-normal values around 12, recorded as whole numbers."""
    return np.log(np.maximum(np.rint(np.exp(2.5 + values / 2)), 1))


def clipped(values):
    """Negative values read as 0, as at a detection limit, and two decimals are kept."""
    return np.maximum(values, 0).round(2)


def counts(n, mean_x, mean_y):
    return lambda rng: Draw(rng.poisson(mean_x, n), rng.poisson(mean_y, n), mean_x, mean_y, {})


def exponential(n, mean_x, mean_y):
    def draw(rng):
        return Draw(rng.exponential(mean_x, n), rng.exponential(mean_y, n), mean_x, mean_y, {})

    return draw


def halves(name, level, features=None):
    """One class of a bundled data set, split at random, so that the target is 0."""
    frame = getattr(datasets, f"load_{name}")()
    label = "species" if name == "iris" else "class"
    rows = frame[frame[label] == level].drop(columns=label)
    values = (rows[features] if features else rows).to_numpy(float)

    def draw(rng):
        x, y = np.array_split(rng.permutation(values), 2)
        return Draw(x, y, 0.0, 0.0, {})

    return draw


def identical(n, d, spread, sd_y):
    """Both groups measure the same points, with known noise."""

    def draw(rng):
        points = spread * rng.normal(size=(n, d))
        noise = {"sigma": 1.0, "sigma_y": sd_y}
        return Draw(rng.normal(points), rng.normal(points, sd_y), points, points, noise)

    return draw


def pairs(n, d, shift):
    """Two standard normal measurements of each subject, with correlation 0.8."""

    def draw(rng):
        x, y = rng.normal(rng.normal(0, 0.8**0.5, (n, d)), 0.2**0.5, (2, n, d))
        return Draw(x, y + shift, 0.0, shift, {"paired": True}, d * shift)

    return draw


def schools(count, d, shift):
    """Clusters of 4 to 16 standard normal rows, with an intraclass correlation of 0.2."""

    def draw(rng):
        labels = [np.repeat(np.arange(count), rng.integers(4, 17, count)) for _ in range(2)]
        x, y = (rng.normal(rng.normal(0, 0.2**0.5, (count, d))[own], 0.8**0.5) for own in labels)
        cluster = labels[0], labels[1] + count
        return Draw(x, y + shift, 0.0, shift, {"cluster": cluster}, d * shift)

    return draw


def ignoring(design):
    """The same draws, with nothing said of their noise or of how they were sampled."""
    return lambda rng: design(rng)._replace(options={})
