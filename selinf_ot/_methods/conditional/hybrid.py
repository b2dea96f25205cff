"""The hybrid rule, for noise that is estimated from the samples.

A group's rows then share one mean, so the matching's signed cost is w'delta: the difference of the
two means, weighted by the direction's totals w, which lie in [-1, 1]. Where the truncation reaches
`REACH` standard errors on both sides, the conditional interval stands. Elsewhere the upper end is
the naive one, and the lower end is a bound of `simultaneous`: on w'delta or, by default, on the
distance between the populations.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from selinf_ot._design.unseen import Unseen
from selinf_ot._methods import truncated_normal
from selinf_ot._methods.conditional.simultaneous import Ellipsoid
from selinf_ot._typing import Bools, Floats

REACH = 4.0


class Hybrid(NamedTuple):
    """The rule's inputs, with an entry for each test."""

    statistic: Floats
    stderr: Floats
    df: Floats
    below: Floats  # standard errors to the truncation's ends; NaN if only known not to reach
    above: Floats
    ellipsoid: Ellipsoid
    unseen: Unseen
    floor: Floats  # the target's own range
    ceiling: Floats

    @property
    def conditional(self) -> Bools:
        """Whether the truncation is wide enough for the conditional interval."""
        return np.minimum(self.below, self.above) >= REACH

    def pvalue(self, null_value: float, alternative: str) -> Floats:
        """The p-value for a value of the target."""
        wide = self.conditional
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            score = np.clip((self.statistic - null_value) / self.stderr, -1e150, 1e150)
        score[wide] = truncated_normal.wide_scores(score[wide], self.below[wide], self.above[wide])
        greater = self.ellipsoid.level(null_value)
        greater[wide] = special.stdtr(self.df[wide], -score[wide])
        greater[null_value < self.floor] = 0.0
        if alternative == "greater":
            return greater
        unseen = self.unseen.level(null_value - self.statistic)
        less = np.maximum(special.stdtr(self.df, score), unseen * ~wide)
        less[null_value > self.ceiling] = 0.0
        if alternative == "less":
            return less
        # The bound spends all of alpha on the lower end, as it covers both signs of delta.
        return np.minimum(1.0, np.minimum((1 + wide) * greater, 2 * less))

    def interval(self, alpha: float) -> tuple[Floats, Floats]:
        """The targets that the two-sided test at level `alpha` does not reject."""
        wide, score = self.conditional, -special.stdtrit(self.df, alpha / 2)
        low = self.ellipsoid.lower(alpha)
        high = self.statistic + np.maximum(self.stderr * score, self.unseen.margin(alpha / 2))
        statistic, stderr, _, below, above = (field[wide] for field in self[:5])
        low[wide] = statistic - stderr * truncated_normal.wide_excesses(score[wide], below, above)
        high[wide] = statistic + stderr * truncated_normal.wide_excesses(score[wide], above, below)
        return np.maximum(low, self.floor), np.minimum(high, self.ceiling)


def some_tests(fields: Any, chosen: Bools) -> Any:
    """A rule, or a part of it, for some of its tests."""
    if isinstance(fields, np.ndarray):
        return fields[chosen]
    return type(fields)(*(some_tests(field, chosen) for field in fields))


class OneHybrid(NamedTuple):
    """A batch of one test, with plain numbers for its results."""

    rule: Hybrid

    @property
    def statistic(self) -> float:
        return float(self.rule.statistic[0])

    @property
    def stderr(self) -> float:
        return float(self.rule.stderr[0])

    @property
    def df(self) -> float:
        return float(self.rule.df[0])

    def pvalue(self, null_value: float, alternative: str) -> float:
        return float(self.rule.pvalue(null_value, alternative)[0])

    def interval(self, alpha: float) -> tuple[float, float]:
        low, high = self.rule.interval(alpha)
        return float(low[0]), float(high[0])
