"""What the two selective methods share: a direction's statistic, and the words for it.

A plan T gives the direction eta, whose entry for x[i, k] is sum_j T[i, j] sign(x[i, k] - y[j, k]).
With data D ~ N(mu, Sigma), the statistic is eta'D, its variance is eta'Sigma eta, and the
target is eta'mu (Duy and Takeuchi, arXiv:2109.14206).
"""

import dataclasses
import math
from typing import ClassVar, NamedTuple

import numpy as np

from selinf_ot._design.degrees import welch_df
from selinf_ot._errors import InputError
from selinf_ot._methods.pivot import Inference, Pivot
from selinf_ot._methods.record import Findings, Record, Target
from selinf_ot._model.ordering import Order
from selinf_ot._model.samples import KNOWN, POOLED_NOISE_DATA, SAMPLES, Samples
from selinf_ot._ot.plan import Plan
from selinf_ot._typing import Floats

LEAST_VARIANCE = 1e-280  # well clear of the subnormal numbers

SQUARED_UNITS = "The distance is in squared units; the target adds up unsquared gaps."


SIGNED_COST = Target("noise-free signed cost", "Noise-free cost of the matching", "signed cost")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Selected(Findings):
    """Findings whose target is a direction's signed cost on the noise-free values."""

    pivot: Inference
    naive: Pivot
    direction: Floats  # the rows of x, then those of y
    contributions: Floats
    noise_source: str

    title = "selective inference"
    matching: ClassVar[str]  # whose cost the target is
    caveat: ClassVar[str] = ""

    @property
    def inference(self) -> Inference:
        return self.pivot

    @property
    def target(self) -> Target:
        return SIGNED_COST

    def reordered(self, order: Order) -> "Selected":
        direction, contributions = order.values(self.direction), order.features(self.contributions)
        return dataclasses.replace(self, direction=direction, contributions=contributions)

    def explanation(self, record: Record) -> list[str]:
        target = (
            f"The target is the cost of {self.matching}, on the noise-free values and with each "
            f"gap signed as observed. It is not the distance between two populations.{self.caveat}"
        )
        paragraphs = [target if record.metric.is_distance else f"{target} {SQUARED_UNITS}"]
        if self.noise_source == SAMPLES:
            paragraphs[0] += " The test responds only to means."
        elif record.tests_for_any:
            paragraphs[0] += (
                " A small p-value does not show that the two sets of noise-free points differ."
            )
        return [*paragraphs, _assumptions(self)]


def _assumptions(found: Selected) -> str:
    if found.guarantee == "exact":
        return "Exact at any sample size, if the noise is Gaussian and as given."
    if found.guarantee == "conservative":
        return (
            "Conservative at any sample size, if the noise is Gaussian and as given. The "
            "interval covers the target at least as often as stated."
        )
    reasons = []
    if found.noise_source != KNOWN:
        reasons.append(f"the noise was estimated (t calibration, {found.pivot.df:.1f} df)")
    if found.member("dithered"):
        reasons.append("ties were dithered")
    assumed = {
        SAMPLES: "that a group's rows are independent and Gaussian about one mean",
        KNOWN: "Gaussian noise, as given",
    }.get(found.noise_source, "independent rows and Gaussian noise")
    return f"Approximate, because {' and '.join(reasons)}. It assumes {assumed}."


class Spread(NamedTuple):
    """The noise along a direction."""

    x: Floats  # each value's covariance with the statistic
    y: Floats
    variances: tuple[float, float]  # each group's share of the statistic's variance

    @property
    def stderr(self) -> float:
        """The statistic's standard error."""
        return math.sqrt(sum(self.variances))


def spread_along(samples: Samples, direction: Floats) -> Spread:
    """Multiply a direction by the noise covariance."""
    n = len(samples.x.values)
    x, y = samples.x.model.times(direction[:n]), samples.y.model.times(direction[n:])
    variances = max(float(np.vdot(x, direction[:n])), 0), max(float(np.vdot(y, direction[n:])), 0)
    # A singular covariance can cancel the noise, and leave only its rounding error.
    uncorrelated = sum(
        float((part * part * group.model.variances()).sum())
        for part, group in ((direction[:n], samples.x), (direction[n:], samples.y))
    )
    if 0 < uncorrelated < LEAST_VARIANCE:
        raise InputError(
            "The noise is too small to compute with, as its variance would lose its digits. "
            "Multiply the data by a constant."
        )
    if not sum(variances) > 1e-13 * uncorrelated:
        raise InputError(
            "The noise model leaves the statistic with no noise at all, as when features add "
            "up to a constant. Leave out a redundant feature, or give `sigma`."
        )
    return Spread(x, y, variances)


def degrees_of_freedom(samples: Samples, variances: tuple[float, float]) -> float:
    """Welch and Satterthwaite's figure for the sum of the two groups' variances."""
    df_x, df_y = samples.x.model.df, samples.y.model.df
    if df_x == math.inf or samples.noise_source == POOLED_NOISE_DATA:
        return float(df_x)
    return float(welch_df(variances, (df_x, df_y)))


def absolute_gaps(plan: Plan, x: Floats, y: Floats) -> Floats:
    """The plan's direction times the data, by feature. No offset can cost it digits."""
    gaps = np.abs(x.take(plan.rows, axis=0) - y.take(plan.cols, axis=0))
    return np.asarray((plan.flow / (len(x) * len(y))) @ gaps)
