"""The sampling errors of the rows' scores, under the way that the rows were sampled.

Both classes give the screen's errors. A score is treated as the screen treats a feature.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from selinf_ot._design.degrees import welch_df
from selinf_ot._design.layout import Design
from selinf_ot._design.unseen import Unseen, stderr_of_constants, stderr_with_reserve
from selinf_ot._design.variance import unit_terms
from selinf_ot._methods.sliced.slices import Slices
from selinf_ot._typing import Floats
from selinf_ot._univariate.curves import Sorted, moments, sort_columns, tabulate
from selinf_ot._univariate.events import are_constant, effect_of_events, events_of
from selinf_ot._univariate.independent import welch_errors
from selinf_ot._univariate.sandwich import CurveErrors, Sandwich

# Scores are in units that make them about 1, and less than this is rounding error. Left in, it
# would hide a value that most rows share.
ROUNDING = 2.0**-43
_LEAST_DF = 2  # of three units. With one degree of freedom, |t| has no mean


class Error(NamedTuple):
    """How much the difference in a score's means varies. The fields are those of a `Bound`."""

    stderr: float  # NaN if the data show no sampling variation
    df: float
    floor: float
    skewness: float

    def times(self, unit: float) -> "Error":
        """The same in other units."""
        return self._replace(stderr=self.stderr * unit, floor=self.floor * unit)


class ScoreError(NamedTuple):
    """A score's error, and what allows for the events that a group may have missed."""

    error: Error
    reserve: float  # a floor under the standard error, for the upper end
    below: Unseen
    above: Unseen | None


class IndependentRows(NamedTuple):
    """The n rows of x and then the m rows of y, with no weights or clusters."""

    n: int
    m: int

    def shares(self) -> Floats:
        """Each row's share of its group."""
        return np.repeat([1 / self.n, 1 / self.m], [self.n, self.m])

    @np.errstate(divide="ignore", invalid="ignore")
    def error(self, scores: Floats) -> ScoreError:
        """For a score of each row. A group of one row has no error."""
        column = _column(scores)
        found, _ = moments(tabulate(column, np.eye(2).repeat([self.n, self.m], axis=0)))
        sizes = np.array([[size if size > 1 else math.nan] for size in self])
        stderr, df, skewness = welch_errors(found.variance, found.third, sizes, found.distance)
        if are_constant(found)[0] and found.distance[0] > 0:
            stderr = stderr_of_constants(found.distance, sizes)
        unit = float(column.units[0])
        return ScoreError(
            Error(stderr.item(), df.item(), 0.0, skewness.item()).times(unit),
            reserve=stderr_with_reserve(found.variance, found.excursion, 1 / sizes).item() * unit,
            below=events_of(found, sizes).below(effect_of_events(found)).of_test(0, unit),
            above=None,
        )

    def terms(self, points: Floats) -> Floats:
        """A matrix whose cross-product is the covariance of the difference in means."""
        terms = points.copy()
        for group in (terms[: self.n], terms[self.n :]):
            group -= group.mean(axis=0)
            group /= math.sqrt(len(group) * (len(group) - 1))
        return terms


class DesignedRows(NamedTuple):
    """The same, for rows that have weights or clusters."""

    design: Design

    def shares(self) -> Floats:
        return self.design.share

    @np.errstate(divide="ignore", invalid="ignore")
    def error(self, scores: Floats) -> ScoreError:
        sandwich = Sandwich(_column(scores), self.design)
        stderr, df, floor = sandwich.errors_of_means()
        found = sandwich.moments
        unit = float(sandwich.columns.units[0])
        if np.isnan(stderr[0]) and abs(found.mean_diff[0]) * unit > ROUNDING:
            # Every pair differs by the same amount.
            stderr = stderr_of_constants(np.abs(found.mean_diff), self.design.units.effective)
        reserve = stderr_with_reserve(found.variance, found.excursion, self.design.squares[:, None])
        below, above = sandwich.unseen()
        terms = self.terms(scores[:, None]) / (stderr * unit)
        skewness = float(np.nan_to_num((terms**3).sum()))
        return ScoreError(
            Error(stderr.item(), df.item(), floor.item(), skewness).times(unit),
            reserve=reserve.item() * unit,
            below=below.of_test(0, unit),
            above=above.of_test(0, unit),
        )

    def terms(self, points: Floats) -> Floats:
        return unit_terms(self.design, points)

    @np.errstate(divide="ignore", invalid="ignore")
    def curve_errors(self, slices: Slices) -> CurveErrors:
        """Each direction's bound on the bias, and its mean distance between equal populations.

        Both rest on estimated standard errors, which are too small on average. In one feature the
        t quantile hides that. Over many directions the sampling error averages out and the
        shortfall does not, so five pairs would reject a fifth of true nulls.
        """
        stored = slices.values != 0
        starts = np.append(0, stored.sum(axis=1).cumsum()).astype(np.int64)
        columns = Sorted(starts, slices.values[stored], slices.rows[stored], np.ones(len(stored)))
        errors = Sandwich(columns, self.design).curve_errors(np.ones(len(stored), dtype=np.bool_))

        dfs = self.design.dfs
        df = dfs.min() if self.design.paired else welch_df(1 / (dfs + 1), dfs)
        half = max(df, _LEAST_DF) / 2
        mean_t = math.sqrt(half) / special.poch(half - 0.5, 0.5)  # E|t| over E|Z|
        mean_sd = special.poch(half, 0.5) / math.sqrt(half)  # of an estimated SD, over the true one
        return CurveErrors(errors.bias * mean_t, errors.if_equal / mean_sd)


def _column(scores: Floats) -> Sorted:
    """The scores as a feature of the screen's, measured from their median."""
    steps = np.rint((scores - np.median(scores)) / ROUNDING)
    return sort_columns(ROUNDING * steps[:, None])
