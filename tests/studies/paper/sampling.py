"""Seeded draws of the paper's synthetic data."""

import math
import zlib
from collections.abc import Callable

import numpy as np
from scipy import stats

from tests.studies.paper.methods import Floats

Noise = Callable[[np.random.Generator, tuple[int, int]], Floats]

_SKEWED_MEAN, _SKEWED_VARIANCE = stats.skewnorm.stats(10)


def generator(*setting: object) -> np.random.Generator:
    """A stream seeded by the setting's name, so that no setting depends on which others run."""
    return np.random.default_rng(zlib.crc32(" ".join(map(str, setting)).encode()))


def normal(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Standard normal noise. The other kinds have mean 0 and variance 1 too."""
    return rng.standard_normal(shape)


def laplace(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Laplace noise."""
    return rng.laplace(scale=math.sqrt(1 / 2), size=shape)


def skew_normal(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Skew-normal noise with shape parameter 10."""
    draws = stats.skewnorm.rvs(10, size=shape, random_state=rng)
    return (draws - _SKEWED_MEAN) / math.sqrt(_SKEWED_VARIANCE)


def student(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Student's t noise with 20 degrees of freedom."""
    return rng.standard_t(20, size=shape) * math.sqrt(18 / 20)


def shifted(
    rng: np.random.Generator, n: int, d: int, shift: float, noise: Noise = normal
) -> tuple[Floats, Floats]:
    """Two samples of n rows, whose d features have mean 1 in x and 1 + shift in y."""
    return 1 + noise(rng, (n, d)), 1 + shift + noise(rng, (n, d))
