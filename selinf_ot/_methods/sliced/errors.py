"""The sampling errors of scores of the rows, under the way that the rows were sampled."""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._typing import Floats
from selinf_ot._univariate.curves import moments, sort_columns, tabulate
from selinf_ot._univariate.independent import independent_evidence


class Error(NamedTuple):
    """How much the difference in a score's means varies. The fields are those of a `Bound`."""

    stderr: float  # NaN if the data show no sampling variation
    df: float
    floor: float
    skewness: float

    def times(self, unit: float) -> "Error":
        """The same in other units."""
        return self._replace(stderr=self.stderr * unit, floor=self.floor * unit)


class IndependentRows(NamedTuple):
    """The n rows of x and then the m rows of y, with no weights or clusters."""

    n: int
    m: int

    def shares(self) -> Floats:
        """Each row's share of its group."""
        return np.repeat([1 / self.n, 1 / self.m], [self.n, self.m])

    @np.errstate(divide="ignore", invalid="ignore")
    def error(self, scores: Floats) -> tuple[Error, float]:
        """A score's error, and the standard error that allows for missed events."""
        columns = sort_columns(scores[:, None])
        curves = tabulate(columns, np.eye(2).repeat([self.n, self.m], axis=0))
        found, _ = moments(curves)
        found = found._replace(potential_variance=found.variance, potential_third=found.third)
        own, plain = independent_evidence(found, curves.totals.T, np.ones(1), None).upper
        error = Error(float(own.stderr[0]), float(own.df[0]), 0.0, float(own.skewness[0]))
        return error.times(float(columns.units[0])), float(plain.floor[0] * columns.units[0])

    def terms(self, points: Floats) -> Floats:
        """A matrix whose cross-product is the covariance of the difference in means."""
        terms = points.copy()
        for group in (terms[: self.n], terms[self.n :]):
            group -= group.mean(axis=0)
            group /= math.sqrt(len(group) * (len(group) - 1))
        return terms
