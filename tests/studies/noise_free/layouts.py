"""Noise-free values with their noise, and repeated measurements of them."""

from typing import NamedTuple

import numpy as np
import ot
from scipy import stats
from scipy.spatial.distance import cdist

from selinf_ot import wasserstein_2samp

# The level holds with any number of draws, and few keep the studies short.
DRAWS = 199


class Layout(NamedTuple):
    """Two groups' noise-free values, n by d and m by d, and the options that give their noise."""

    x: np.ndarray
    y: np.ndarray
    noise: dict

    def distance(self):
        """The truth, from solvers that are not the package's."""
        if self.x.shape[1] == 1:
            return stats.wasserstein_distance(self.x[:, 0], self.y[:, 0])
        return ot.emd2([], [], cdist(self.x, self.y, "cityblock"), numItermax=2**62)

    def measure(self, rng):
        """Both groups, with errors drawn afresh."""
        name = "cov" if "cov" in self.noise else "sigma"
        of_x = self.noise[name]
        of_y = self.noise.get(f"{name}_y", of_x)
        draw = _correlated if name == "cov" else _independent
        return self.x + draw(rng, of_x, self.x.shape), self.y + draw(rng, of_y, self.y.shape)


def _independent(rng, sd, shape):
    return sd * rng.normal(size=shape)


def _correlated(rng, cov, shape):
    scores = rng.normal(size=shape).reshape(-1, len(cov))
    return (scores @ np.linalg.cholesky(cov).T).reshape(shape)


def noise_free(x, y, **options):
    return wasserstein_2samp(x, y, method="noise_free", **options)


def intervals(layout, rng, trials, alpha=0.05):
    """The lower and the upper ends from many measurements."""
    options = {"n_resamples": DRAWS, **layout.noise}
    ends = [noise_free(*layout.measure(rng), **options).conf_int(alpha) for _ in range(trials)]
    return np.transpose(ends)


def covers(ends, truth):
    low, high = ends
    return (low <= truth) & (truth <= high)


def one_mean(n, d, shift):
    """The paper's setting: each group's rows share a mean."""
    return Layout(np.zeros((n, d)), np.full((n, d), float(shift)), {"sigma": 1.0})


def identical(rng, n, d, spread):
    points = spread * rng.normal(size=(n, d))
    return Layout(points, points, {"sigma": 1.0})


def lattices(n, step):
    """Each point of one group lies midway between two of the other's."""
    points = step * np.arange(n, dtype=float)[:, None]
    return Layout(points, points + step / 2, {"sigma": 1.0})


def one_against_two(n, d, gap):
    """Rows at one point, against rows at a gap on either side of it."""
    return Layout(np.zeros((n, d)), np.resize([gap, -gap], (d, n)).T, {"sigma": 1.0})


def clouds(rng, n, m, d, spread, shift, **noise):
    x = spread * rng.normal(size=(n, d))
    y = spread * rng.normal(size=(m, d)) + shift
    return Layout(x, y, noise or {"sigma": 1.0})


def equicorrelated(size, correlation):
    return correlation + (1 - correlation) * np.eye(size)


def serial(size, correlation):
    return correlation ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def dated_grains(rng, n=100):
    """Ages like those of detrital zircons, in three peaks, and their errors of 1 to 4%."""
    peak = rng.choice(3, size=(n, 1), p=rng.dirichlet([10, 8, 2]))
    ages = np.array([95, 160, 1500])[peak] * rng.lognormal(0, 0.15, (n, 1))
    return ages, ages * rng.uniform(0.01, 0.04, (n, 1))


def random_layout(rng):
    """Sizes, clumps, offsets and noise of all kinds, on scales around that of the noise."""
    n, m = rng.choice([1, 2, 3, 6, 15, 40], size=2)
    d = rng.choice([1, 1, 2, 4])

    def clumps(rows):
        centres = rng.choice([0, 0.3, 1, 3, 30]) * rng.normal(size=(rng.integers(1, rows + 1), d))
        return np.resize(centres, (rows, d))

    x = clumps(n)
    y = np.resize(x, (m, d)) if rng.random() < 0.5 else clumps(m)
    y = y + rng.choice([0, 0, 0.3, 2, 30]) * rng.normal(size=d)
    match rng.integers(3):
        case 0:
            noise = {"sigma": 1.0, "sigma_y": rng.choice([0.01, 0.3, 1.0])}
        case 1:
            noise = {"sigma": rng.lognormal(size=(n, d)), "sigma_y": rng.lognormal(size=(m, d))}
        case _:
            of_x, of_y = rng.uniform(-0.99, 0.99, size=2)
            noise = {"cov": serial(n * d, of_x), "cov_y": serial(m * d, of_y)}
    return Layout(x, y, noise)
