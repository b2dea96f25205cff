"""Pairs of populations, real and simulated, whose distance is known without this package."""

import functools

import numpy as np
import ot
from scipy import spatial, stats
from statsmodels.datasets import anes96, fair, randhie, star98

from selinf_ot import datasets
from tests.studies.calibration.designs import Draw

_ORDERS = {"cityblock": 1, "euclidean": 2}


class Finite:
    """Two tables, from which rows are drawn with replacement."""

    def __init__(self, x, y):
        self.x, self.y = (np.asarray(rows, float).reshape(len(rows), -1) for rows in (x, y))
        self.d = self.x.shape[1]
        self.distance = functools.cache(self._distance)

    def _distance(self, metric):
        if self.d == 1:
            return stats.wasserstein_distance(self.x[:, 0], self.y[:, 0])
        (x, a), (y, b) = (np.unique(v, axis=0, return_counts=True) for v in (self.x, self.y))
        costs = spatial.distance.cdist(x, y, metric)
        return float(ot.emd2(a / a.sum(), b / b.sum(), costs, numItermax=10**9))

    def standardised(self):
        sd = np.sqrt((self.x.var(axis=0) + self.y.var(axis=0)) / 2)
        return Finite(self.x / sd, self.y / sd)

    def sampled(self, n, m=None, metric="cityblock"):
        """A design. It draws again if neither sample varies, as every method refuses that."""
        known = self.x.mean(axis=0), self.y.mean(axis=0), {}, self.distance(metric)

        def draw(rng):
            while True:
                x, y = rng.choice(self.x, n), rng.choice(self.y, m or n)
                if np.ptp(x, axis=0).any() or np.ptp(y, axis=0).any():
                    return Draw(x, y, *known)

        return draw

    def surveyed(self, n):
        """A design with weights: x's rows above its median are four times as likely as the rest."""
        chance = np.where(self.x[:, 0] > np.median(self.x[:, 0]), 4.0, 1.0)
        plain = self.sampled(n)

        def draw(rng):
            rows = rng.choice(len(chance), n, p=chance / chance.sum())
            weights = 1 / chance[rows], np.ones(n)
            return plain(rng)._replace(x=self.x[rows], options={"weights": weights})

        return draw


class Moved:
    """Independent features, and the same either shifted or stretched away from 0.

    That map is optimal under any norm, so the distance is the mean length of its steps.
    """

    def __init__(self, values, d, shift=0.0, stretch=1.0):
        assert shift == 0 or stretch == 1
        self.values, self.d, self.shift, self.stretch = values, d, shift, stretch

    def sampled(self, n, m=None, metric="cityblock"):
        rows = np.random.default_rng(0).choice(self.values, (100_000, self.d))
        steps = self.shift + (self.stretch - 1) * rows
        distance = np.linalg.norm(steps, _ORDERS[metric], axis=1).mean()
        mean = self.values.mean()

        def draw(rng):
            x, y = (rng.choice(self.values, (count, self.d)) for count in (n, m or n))
            y = self.shift + self.stretch * y
            return Draw(x, y, mean, self.shift + self.stretch * mean, {}, distance)

        return draw


_GRID = (np.arange(100_000) + 0.5) / 100_000
NORMAL = stats.norm.ppf(_GRID)
LOGNORMAL = np.exp(NORMAL)
EXPONENTIAL = -np.log(_GRID)
STUDENT = stats.t.ppf(_GRID[5::10], 3)
RATINGS = np.repeat([1.0, 2, 3, 4, 5], [9, 14, 20, 6, 3])


def _poisson(mean):
    return stats.poisson.cdf(np.arange(30), mean).searchsorted(_GRID)


def _zero_inflated(zeros):
    """Exponential values, but for a share of zeros."""
    return np.maximum(-np.log(_GRID / (1 - zeros)), 0)


def _mirrored():
    """A thousand normal points with correlation 0.9, and their mirror image: equal margins."""
    half = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 500)
    points = np.vstack([half, -half])
    return Finite(points, points * [1, -1])


SKEWED = {"Lognormal": LOGNORMAL, "Bernoulli(0.01)": _GRID < 0.01, "Poisson(0.02)": _poisson(0.02)}
ONE_FEATURE = {
    "Normal, equal": Finite(NORMAL, NORMAL),
    "Normal, shift 0.5": Finite(NORMAL, NORMAL + 0.5),
    "Normal, sd 1 vs 2": Finite(NORMAL, 2 * NORMAL),
    "Poisson, means 0.5 vs 1.5": Finite(_poisson(0.5), _poisson(1.5)),
    "Exponential, means 1 vs 2": Finite(EXPONENTIAL, 2 * EXPONENTIAL),
    "Zeros, 70% vs 50%": Finite(_zero_inflated(0.7), _zero_inflated(0.5)),
    "Student's t(3), shift 1": Finite(STUDENT, STUDENT + 1),
    "Lognormal, doubled": Finite(LOGNORMAL, 2 * LOGNORMAL),
}
# A sample often holds none of the values that make the difference.
RARE_VALUES = {
    "Normal, 5% moved by 20 sd": Finite(NORMAL, np.append(NORMAL, NORMAL[9::19] + 20)),
    "Zeros, 99% vs 95%": Finite(_zero_inflated(0.99), _zero_inflated(0.95)),
}
SEVERAL_FEATURES = {
    "Normal, equal, d = 2": Moved(NORMAL, 2),
    "Normal, shift 1, d = 2": Moved(NORMAL, 2, shift=1),
    "Correlation 0.9 vs -0.9, d = 2": _mirrored(),
    "Normal, sd 1 vs 2, d = 5": Moved(NORMAL, 5, stretch=2),
    "Ratings, equal, d = 5": Moved(RATINGS, 5),
    "70% zeros, tripled, d = 3": Moved(_zero_inflated(0.7), 3, stretch=3),
    "Lognormal, tripled, d = 3": Moved(LOGNORMAL, 3, stretch=3),
    "Normal, equal, d = 30": Moved(NORMAL, 30),
    "Normal, shift 0.5, d = 30": Moved(NORMAL, 30, shift=0.5),
}


def _split(frame, first, features):
    return Finite(frame.loc[first, features], frame.loc[~first, features])


@functools.cache
def real():
    """Each group of a real data set, taken as a population."""
    rand, women, voters, districts = (
        source.load_pandas().data for source in (randhie, fair, anes96, star98)
    )
    tumours = datasets.load_breast_cancer()
    malignant = tumours.pop("class").pipe(lambda labels: labels == labels[0])
    dole, firm = voters["vote"] == 1, voters["PID"].isin([0, 6])
    passing = districts["NABOVE"] / (districts["NABOVE"] + districts["NBELOW"])
    background = _split(voters, dole, ["age", "educ", "income"])
    traits = ["rate_marriage", "religious", "children", "occupation"]
    return {
        "Doctor visits": _split(rand, rand["lncoins"] == 0, ["mdvis"]),
        "Marriage rating": _split(women, women["affairs"] > 0, ["rate_marriage"]),
        "Time in affairs": _split(women, women["religious"] <= 2, ["affairs"]),
        "Town size": _split(voters, dole, ["popul"]),
        "Left-right position": _split(voters, firm, ["selfLR"]),
        "Voters": background,
        "Voters, standardised": background.standardised(),
        "Marriages": _split(women, women["affairs"] > 0, traits),
        "School districts": _split(
            districts, passing > passing.median(), districts.columns[2:14]
        ).standardised(),
        "Tumours": _split(tumours, malignant, tumours.columns),
    }
