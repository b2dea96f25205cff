"""Bounds for rows that have weights, clusters or batches, from the design layer's variances.

Three things vary from sample to sample: the difference of the means; the difference of the means of
the potential, which is the distance; and D, the gap between the curves, whose error is the bias.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._design.layout import Design
from selinf_ot._design.lopsided import LAX_LIMIT, Lopsided, is_lopsided, lopsided_under
from selinf_ot._design.residuals import df_across_batches, residuals_in
from selinf_ot._design.scores import Scores
from selinf_ot._design.unseen import Unseen, stderr_of_constants, stderr_with_reserve
from selinf_ot._design.variance import (
    Errors,
    sandwich_parts,
    score_errors,
    shuffled_stderr,
    tail_variances,
)
from selinf_ot._typing import Bools, Floats, Ints
from selinf_ot._univariate.bounds import DISTANCE_SHARE, END_SHARE, Bound, Evidence, means_bound
from selinf_ot._univariate.curves import MEAN_ERROR, Curves, Sorted, bias_of, moments, tabulate
from selinf_ot._univariate.events import are_constant, effect_of_events, events_of
from selinf_ot._univariate.kernels import helper, kernel
from selinf_ot._univariate.threshold import widened

# The margin for missed events treats the groups as independent. Where units span both, it counts
# below the distance only for a group with under this share of the other's rows, or if none varies.
_MUCH_SMALLER = 0.5


class CurveErrors(NamedTuple):
    """What sampling error in the curves does to each feature's distance."""

    bias: Floats  # a bound on how far it overstates the truth
    if_equal: Floats  # its mean, if the populations are equal


class Sandwich:
    """Some features under a design: their curves and moments, and the errors of those."""

    def __init__(self, columns: Sorted, design: Design, *, has_batches: bool = False) -> None:
        self.columns = columns
        self._design = design
        self.curves = tabulate(columns, design.shares_by_group)
        self.moments, self._potential = moments(self.curves)
        self._everything = np.ones(len(columns.units), dtype=np.bool_)

        # Each entry's place among the curves' values, and the place that scores are measured from.
        self._places = np.empty(len(columns.values), dtype=np.int64)
        self._origins = np.empty(len(columns.units), dtype=np.int64)
        _locate.for_size(len(columns.values))(columns, self.curves, self._places, self._origins)
        self._values = self._scores(self.curves.values)

        self.residuals = residuals_in(design.batches, design, self._values) if has_batches else None
        by_moments = self._are_lopsided(self.moments.variance, self.moments.third)
        self._lopsided = lopsided_under(design, self._values, by_moments, self.residuals)

    def errors_of_means(self) -> Errors:
        """The errors of the difference of the means."""
        errors = self._errors(self._values, self._lopsided, self._everything)
        if_constant = stderr_of_constants(self.moments.distance, self._design.units.effective)
        constant = are_constant(self.moments) & (if_constant > 0)
        return errors._replace(stderr=np.where(constant, if_constant, errors.stderr))

    def curve_errors(self, wanted: Bools) -> CurveErrors:
        """The errors of the wanted features' curves. The others' are 0."""
        curves, design = self.curves, self._design
        size = int(curves.starts[-1])
        variances = tail_variances(design, self._values, self._places, self._origins, wanted, size)
        shuffled = self._lopsided.anywhere * design.squares.sum()
        first_share = float(design.sizes[0] / design.sizes.sum())
        out = CurveErrors(*np.zeros((2, len(wanted))))
        _add_up_cuts.for_size(size)(
            curves, np.flatnonzero(wanted), self._origins, variances, shuffled, first_share, out
        )
        return out

    def evidence(self, threshold: Floats | None = None) -> Evidence:
        """Two lower bounds, from the distance and from the means, and their upper bounds.

        `threshold` has the scores of `threshold_scores`.
        """
        found = self.moments
        design = self._design
        potential = self._potential
        # Where the curves never cross or touch, the potential is the value itself, or its negative.
        # The bound from the means is then the better one, whatever the bias.
        crossing = np.empty(len(self._origins), dtype=np.bool_)
        _find_crossings.for_size(len(potential))(self.curves, potential, crossing)
        of_means = self.errors_of_means()
        of_potential = guarded = of_means
        bias = np.zeros(len(crossing))
        if crossing.any():
            of_potential, guarded = self._errors_of_potential(crossing, of_means)
            bias = self.curve_errors(crossing).bias

        lower = [
            Bound.of(found.distance - bias, guarded, DISTANCE_SHARE),
            means_bound(found.mean_diff, *of_means),
        ]
        reserve = stderr_with_reserve(found.variance, found.excursion, design.squares[:, None])
        with_reserve = of_potential._replace(floor=np.maximum(of_potential.floor, reserve))
        upper = [
            Bound.of(found.distance, with_reserve, END_SHARE),
            Bound.of(found.distance, of_means, END_SHARE),
        ]
        below, above = self.unseen()
        return Evidence(
            found.distance,
            lower,
            upper,
            threshold=None if threshold is None else self._widened(lower, potential, threshold),
            unseen_below=below,
            unseen_above=above,
        )

    def unseen(self) -> tuple[Unseen, Unseen]:
        """The margins for missed events, below the distance and above it."""
        rows = np.outer(1 / self._design.squares, self._everything)
        events = events_of(self.moments, rows)
        effect = effect_of_events(self.moments)
        counted: Bools | bool = True
        if self._design.paired:
            counted = (rows < _MUCH_SMALLER * rows[::-1]) | are_constant(self.moments)
        return events.below(effect, counted), events.above(self.moments.distance, effect)

    def _errors(self, scores: Scores, lopsided: Lopsided, wanted: Bools) -> Errors:
        errors = score_errors(self._design, scores, lopsided, wanted)
        if self.residuals is None:
            return errors
        return errors._replace(df=np.minimum(errors.df, df_across_batches(self.residuals)))

    def _errors_of_potential(self, crossing: Bools, of_means: Errors) -> tuple[Errors, Errors]:
        """The errors of the distance for its upper end, and for its lower end.

        For a change of spread the potential is like |value|, which is skewed even where the value
        is not. A small group that is narrow by chance then has too small a variance of it, and so
        too high a lower end.
        """
        found = self.moments
        scores = self._scores(self._potential)
        errors = self._errors(scores, self._lopsided, crossing)
        errors = errors.where(~np.isnan(errors.stderr), of_means)
        skewed = self._are_lopsided(found.potential_variance, found.potential_third)
        skewed &= crossing & ~self._lopsided.anywhere
        if not skewed.any():
            return errors, errors
        floor = shuffled_stderr(self._design.blocks or self._design.batches, scores, skewed)
        return errors, errors._replace(floor=np.maximum(errors.floor, floor))

    def _are_lopsided(self, variances: Floats, thirds: Floats) -> Bools:
        """The rule on the moments of both groups together."""
        weights = self._design.sizes[:, None] / self._design.sizes.sum()
        second = (weights * variances).sum(axis=0)
        third = (weights * thirds).sum(axis=0)
        return is_lopsided(second, third, self._design.imbalance, LAX_LIMIT)

    def _widened(self, lower: list[Bound], potential: Floats, threshold: Floats) -> list[Bound]:
        """The lower bounds, allowing for the error of the threshold too."""
        signs = self.curves.at_values(np.sign(self.moments.mean_diff))
        in_second = self._design.second[self.columns.rows]
        bounds = []
        for bound, own in zip(
            lower, (potential, self.curves.values[: len(potential)] * signs), strict=True
        ):
            first, second = (self._scores(own + each) for each in threshold)
            scores = first._replace(values=np.where(in_second, second.values, first.values))
            parts, _ = sandwich_parts(self._design, scores, self._everything)
            bounds.append(widened(bound, np.sqrt(parts.sum(axis=0))))
        return bounds

    def _scores(self, at_values: Floats) -> Scores:
        """Each entry's score, from a score at each of the curves' values."""
        columns = self.columns
        scores = Scores(columns.starts, columns.rows, np.empty(len(self._places)))
        _look_up.for_size(len(self._places))(at_values, self._places, self._origins, scores)
        return scores


@kernel
def _locate(columns: Sorted, curves: Curves, places: Ints, origins: Ints) -> None:
    for feature in range(len(origins)):
        place = curves.starts[feature]
        last = curves.starts[feature + 1] - 1
        origins[feature] = _origin(curves, place, last)
        for entry in range(columns.starts[feature], columns.starts[feature + 1]):
            while place < last and curves.values[place] < columns.values[entry]:
                place += 1
            places[entry] = place


@helper
def _origin(curves: Curves, first: int, last: int) -> int:
    """The place of the zeros, which are not stored, or else of the two groups' median."""
    origin = first
    below = 0.0
    for place in range(first, last + 1):
        if curves.values[place] == 0:
            return place
        if below < 1:  # each group's masses add up to 1
            origin = place
            below += curves.masses[place, 0] + curves.masses[place, 1]
    return origin


@kernel
def _look_up(at_values: Floats, places: Ints, origins: Ints, out: Scores) -> None:
    for feature in range(len(origins)):
        at_origin = at_values[origins[feature]]
        for entry in range(out.starts[feature], out.starts[feature + 1]):
            out.values[entry] = at_values[places[entry]] - at_origin


@kernel
def _find_crossings(curves: Curves, potential: Floats, crossing: Bools) -> None:
    for feature in range(len(crossing)):
        heights = potential[curves.starts[feature] : curves.starts[feature + 1]]
        crossing[feature] = False
        for k in range(1, len(heights)):
            if (heights[k] - heights[k - 1]) * (heights[-1] - heights[0]) <= 0:
                crossing[feature] = True
                break


@kernel
def _add_up_cuts(
    curves: Curves,
    features: Ints,
    origins: Ints,
    variances: Floats,
    shuffled: Floats,
    first_share: float,
    out: CurveErrors,
) -> None:
    """Add up each cut's gap times the error of |D|, from each end towards the origin.

    Shuffling gives D the variance H (1 - H) times `shuffled`, for the pooled curve H.
    """
    for feature in features:
        bias = 0.0
        spread = 0.0
        for step in (1, -1):
            place = curves.starts[feature] if step > 0 else curves.starts[feature + 1] - 1
            first = 0.0  # each group's share beyond the cut
            second = 0.0
            while place != origins[feature]:
                first += curves.masses[place, 0]
                second += curves.masses[place, 1]
                pooled = first_share * first + (1 - first_share) * second
                least = pooled * (1 - pooled) * shuffled[feature]
                stderr = math.sqrt(max(variances[place], least, 0.0))
                gap = abs(curves.values[place + step] - curves.values[place])
                bias += gap * bias_of(first - second, stderr)
                spread += gap * stderr
                place += step
        out.bias[feature] = bias
        out.if_equal[feature] = spread * MEAN_ERROR
