"""From a statistic and its distribution to p-values and intervals."""

import math
from typing import NamedTuple, Protocol

from selinf_ot._methods import student
from selinf_ot._methods.truncated_normal import excess_at, normal_score


class Inference(Protocol):
    """A named tuple of plain values that gives a test and an interval at any level."""

    @property
    def statistic(self) -> float:
        """The estimate that the interval is built on."""

    @property
    def stderr(self) -> float:
        """Its standard error; NaN if there is no noise model."""

    @property
    def df(self) -> float:
        """The degrees of freedom of that error."""

    def pvalue(self, null_value: float, alternative: str) -> float:
        """The p-value for a value of the target."""

    def interval(self, alpha: float) -> tuple[float, float]:
        """The targets that the two-sided test at level `alpha` does not reject."""


class Pivot(NamedTuple):
    """A statistic that is normal about its target, perhaps truncated or averaged.

    With estimated noise, the normal score of a tail is read as a t statistic. That gives
    Welch's test wherever the truncation does not bite.
    """

    statistic: float
    stderr: float
    df: float
    below: float = math.inf  # standard errors from the statistic to the truncation's ends
    above: float = math.inf
    averaged: bool = False  # the error is a mean of normals, with any dependence

    def pvalue(self, null_value: float, alternative: str) -> float:
        """The p-value for a value of the target."""
        excess = (self.statistic - null_value) / self.stderr
        score = normal_score(max(-1e150, min(excess, 1e150)), self.below, self.above)
        tail = student.shortfall_tail if self.averaged else student.tail
        if alternative == "two-sided":
            return min(1.0, 2 * tail(abs(score), self.df))
        return tail(score if alternative == "greater" else -score, self.df)

    def interval(self, alpha: float) -> tuple[float, float]:
        """The targets that the two-sided test at level `alpha` does not reject."""
        score = student.quantile(alpha / 2, self.df)
        if self.averaged:
            score = student.tail_mean(score, self.df)
        return (
            self.statistic - self.stderr * excess_at(score, self.below, self.above),
            self.statistic - self.stderr * excess_at(-score, self.below, self.above),
        )

    def truncation(self) -> tuple[float, float]:
        """The window's ends, in the statistic's units."""
        return self.statistic - self.below * self.stderr, self.statistic + self.above * self.stderr
