"""The bound from the means, for designs in which a unit has rows in both groups.

The distance is at least the norm of the difference in means. Pairing can make that difference far
more precise than the distribution functions are, since each of those moves in whole steps. Each
feature gets the screen's sandwich bound, and the features share the level equally (Bonferroni).
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._design.layout import Design
from selinf_ot._design.resampling import Units
from selinf_ot._typing import Floats
from selinf_ot._univariate.bounds import Bound, means_bound
from selinf_ot._univariate.curves import sort_columns
from selinf_ot._univariate.sandwich import Sandwich

_LEAST_LEVEL = 1e-100


class Means(NamedTuple):
    """The features whose difference in means has a margin of error."""

    difference: Floats
    stderr: Floats
    df: Floats
    floor: Floats
    order: int  # of the norm

    @property
    def estimate(self) -> float:
        """The norm of the differences."""
        return self._norm(self.difference)

    def lower_end(self, level: float) -> float:
        """A bound on the norm that errs with at most this chance, even if the norm is 0."""
        bound = self._bound()
        return self._norm(np.maximum(bound.estimate - bound.margin(level / len(self.df)), 0.0))

    def level(self, null_value: float) -> float:
        """The inverse of `lower_end`."""
        if null_value == 0 or len(self.df) == 1:
            return min(1.0, len(self.df) * float(self._bound().pvalue(null_value).min()))
        if self.lower_end(1.0) <= null_value:
            return 1.0
        low, high = math.log(_LEAST_LEVEL), 0.0
        for _ in range(52):
            middle = (low + high) / 2
            beyond = self.lower_end(math.exp(middle)) > null_value
            low, high = (low, middle) if beyond else (middle, high)
        return math.exp(high)

    def _norm(self, sizes: Floats) -> float:
        unit = sizes.max() or 1.0  # keeps squares clear of underflow
        return float(np.linalg.norm(sizes / unit, self.order) * unit)

    def _bound(self) -> Bound:
        return means_bound(self.difference, self.stderr, self.df, self.floor)


def paired_means(units: Units, design: Design, order: int) -> Means | None:
    """None if the data leave no feature a margin."""
    columns = sort_columns(units.values - units.values[units.n // 2])
    with np.errstate(divide="ignore", invalid="ignore"):
        sandwich = Sandwich(columns, design)
        errors = sandwich.errors_of_means()
    used = errors.stderr > 0
    if not used.any():
        return None
    scale = columns.units[used]
    difference = np.abs(sandwich.moments.mean_diff[used]) * scale
    return Means(
        difference, errors.stderr[used] * scale, errors.df[used], errors.floor[used] * scale, order
    )
