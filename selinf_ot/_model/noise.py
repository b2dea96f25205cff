"""One group's noise covariance: an object that can multiply by it and draw from it."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from selinf_ot._typing import Floats, Ints


class Noise(ABC):
    """The covariance of an n by d array of errors."""

    df: float = math.inf  # the degrees of freedom of an estimate

    @abstractmethod
    def times(self, weights: Floats) -> Floats:
        """The covariance times an n by d array of weights."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, *shape: int) -> Floats:
        """An n by d array of errors for the shape ``n``, or a stack of them for ``count, n``."""

    @abstractmethod
    def variances(self) -> Floats:
        """The variance of each value: n by d, or 1 by d if the rows share them."""

    @abstractmethod
    def absolute_sums(self) -> Floats:
        """Each value's absolute covariances with all the values, added up; like `variances`."""

    @abstractmethod
    def take(self, rows: Ints) -> "Noise":
        """The noise of some rows."""

    @abstractmethod
    def select(self, columns: Ints) -> "Noise":
        """The noise of some features."""

    @abstractmethod
    def divided(self, divisors: Floats) -> "Noise":
        """The noise after dividing each feature by a number."""


@dataclass(frozen=True)
class Independent(Noise):
    """Every value has an error of its own."""

    sd: Floats  # n by d, or 1 by d

    def times(self, weights: Floats) -> Floats:
        return weights * self.variances()

    def draw(self, rng: np.random.Generator, *shape: int) -> Floats:
        return rng.standard_normal((*shape, self.sd.shape[1])) * self.sd

    def variances(self) -> Floats:
        return self.sd * self.sd

    def absolute_sums(self) -> Floats:
        return self.variances()

    def take(self, rows: Ints) -> Noise:
        return self if len(self.sd) == 1 else Independent(self.sd[rows])

    def select(self, columns: Ints) -> Noise:
        return Independent(self.sd[:, columns])

    def divided(self, divisors: Floats) -> Noise:
        return Independent(self.sd / divisors)


class Shared(Noise):
    """Rows are independent and share the covariance ``factor.T @ factor``.

    The factor has at most d rows, and far fewer when it comes from a small sample of many
    features, so no d by d matrix is formed then.
    """

    def __init__(self, factor: Floats, df: float = math.inf) -> None:
        tall = len(factor) > factor.shape[1]
        self._factor = square_root(factor.T @ factor) if tall else factor
        self.df = df

    @classmethod
    def estimate(cls, blocks: list[Floats]) -> "Shared":
        """The pooled sample covariance of blocks of rows, each about its own mean."""
        df = sum(len(block) - 1 for block in blocks)
        # Taking off a row first leaves a constant feature with a variance of exactly 0.
        offsets = [block - block[len(block) // 2] for block in blocks]
        residuals = np.concatenate([block - block.sum(axis=0) / len(block) for block in offsets])
        return cls(residuals / math.sqrt(df), df)

    def times(self, weights: Floats) -> Floats:
        if self._factor.size == 1:
            return weights * self.variances()
        return (weights @ self._factor.T) @ self._factor

    def draw(self, rng: np.random.Generator, *shape: int) -> Floats:
        return rng.standard_normal((*shape, len(self._factor))) @ self._factor

    def variances(self) -> Floats:
        return (self._factor * self._factor).sum(axis=0, keepdims=True)

    def absolute_sums(self) -> Floats:
        sums = [np.abs(column @ self._factor).sum() for column in self._factor.T]
        return np.array([sums])

    def take(self, rows: Ints) -> Noise:
        return self

    def select(self, columns: Ints) -> Noise:
        return Shared(self._factor[:, columns], self.df)

    def divided(self, divisors: Floats) -> Noise:
        return Shared(self._factor / divisors, self.df)


class SharedMatrix(Noise):
    """Rows are independent and share a known covariance, which is factored only to draw."""

    def __init__(self, matrix: Floats, origin: "tuple[SharedMatrix, Ints] | None" = None) -> None:
        self._matrix = matrix
        self._origin = origin  # the same noise with its features in another order

    @functools.cached_property
    def _root(self) -> Floats:
        if self._origin is None:
            return square_root(self._matrix)
        noise, columns = self._origin
        return noise._root[np.ix_(columns, columns)]

    def times(self, weights: Floats) -> Floats:
        return weights @ self._matrix

    def draw(self, rng: np.random.Generator, *shape: int) -> Floats:
        return rng.standard_normal((*shape, len(self._matrix))) @ self._root

    def variances(self) -> Floats:
        return self._matrix.diagonal()[None]

    def absolute_sums(self) -> Floats:
        return np.abs(self._matrix).sum(axis=0, keepdims=True)

    def take(self, rows: Ints) -> Noise:
        return self

    def select(self, columns: Ints) -> Noise:
        origin = (self, columns) if len(columns) == len(self._matrix) else None
        return SharedMatrix(self._matrix[np.ix_(columns, columns)], origin)

    def divided(self, divisors: Floats) -> Noise:
        return SharedMatrix(self._matrix / divisors / divisors[:, None])


class Full(Noise):
    """Any two values may be correlated. The matrix lists the values row by row."""

    def __init__(self, matrix: Floats, d: int) -> None:
        self._matrix, self._d = matrix, d
        self._root: Floats | None = None

    def times(self, weights: Floats) -> Floats:
        return (self._matrix @ weights.ravel()).reshape(weights.shape)

    def draw(self, rng: np.random.Generator, *shape: int) -> Floats:
        if self._root is None:
            self._root = square_root(self._matrix)
        scores = rng.standard_normal((*shape[:-1], len(self._root)))
        return (scores @ self._root).reshape(*shape, self._d)

    def variances(self) -> Floats:
        return self._matrix.diagonal().reshape(-1, self._d)

    def absolute_sums(self) -> Floats:
        return np.abs(self._matrix).sum(axis=0).reshape(-1, self._d)

    def take(self, rows: Ints) -> Noise:
        return self._part(self._places()[rows])

    def select(self, columns: Ints) -> Noise:
        return self._part(self._places()[:, columns])

    def divided(self, divisors: Floats) -> Noise:
        each = np.tile(divisors, len(self._matrix) // self._d)
        return Full(self._matrix / each / each[:, None], self._d)

    def _places(self) -> Ints:
        return np.arange(len(self._matrix)).reshape(-1, self._d)

    def _part(self, places: Ints) -> Noise:
        return Full(self._matrix[np.ix_(places.ravel(), places.ravel())], places.shape[1])


class Widened(Noise):
    """Another noise, plus independent errors with a variance for each feature."""

    def __init__(self, base: Noise, extra: Floats) -> None:
        self._base, self._extra = base, extra
        self.df = base.df

    def times(self, weights: Floats) -> Floats:
        return self._base.times(weights) + weights * self._extra

    def draw(self, rng: np.random.Generator, *shape: int) -> Floats:
        added = Independent(np.sqrt(self._extra)[None])
        return self._base.draw(rng, *shape) + added.draw(rng, *shape)

    def variances(self) -> Floats:
        return self._base.variances() + self._extra

    def absolute_sums(self) -> Floats:
        return self._base.absolute_sums() + self._extra

    def take(self, rows: Ints) -> Noise:
        return Widened(self._base.take(rows), self._extra)

    def select(self, columns: Ints) -> Noise:
        return Widened(self._base.select(columns), self._extra[columns])

    def divided(self, divisors: Floats) -> Noise:
        return Widened(self._base.divided(divisors), self._extra / divisors**2)


def correlations(covariance: Floats) -> tuple[Floats, Floats]:
    """The correlation matrix and the standard deviations. A variance of 0 gives zeros."""
    sd = np.sqrt(covariance.diagonal())
    divisors = np.where(sd > 0, sd, 1.0)
    return covariance / divisors / divisors[:, None], sd


def square_root(covariance: Floats) -> Floats:
    """A factor that changes smoothly with the matrix, so equal data get equal draws."""
    if len(covariance) == 1:
        return np.sqrt(covariance)
    # On the correlation scale, a small feature is not lost beside a large one.
    correlation, sd = correlations(covariance)
    values, vectors = np.linalg.eigh(correlation)
    values[values < 1e-14 * values[-1]] = 0.0  # rounding error, which a root would magnify
    return np.asarray((vectors * np.sqrt(values)) @ vectors.T * sd)
