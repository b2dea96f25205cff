"""What a conditional result holds, and the words for it."""

import dataclasses
import math

import numpy as np

from selinf_ot._design.degrees import has_tiny_group
from selinf_ot._methods.conditional import selection, tie_breaking
from selinf_ot._methods.conditional.hybrid import OneHybrid
from selinf_ot._methods.pivot import Pivot
from selinf_ot._methods.record import POPULATIONS, Record, Score, Target
from selinf_ot._methods.selective import SIGNED_COST, SQUARED_UNITS, Selected
from selinf_ot._model.cleaning import with_noise
from selinf_ot._model.ordering import Order
from selinf_ot._model.samples import KNOWN, SAMPLES, Group, Samples
from selinf_ot._typing import Floats

_LONG = 5  # times the naive length
_INSTANT = 1e-9  # standard errors: the room that is reported where a tie leaves none


def target_under(conditioning: str) -> Target:
    """The default bounds the distance itself, and every other rule the matching's cost."""
    return POPULATIONS if conditioning == "auto" else SIGNED_COST


@dataclasses.dataclass(frozen=True, kw_only=True)
class Conditioned(Selected):
    """The statistic's law given an event, or the hybrid rule."""

    pivot: Pivot | OneHybrid
    conditioning: str
    dithered: bool
    nudge: Floats | None  # what broke ties; like `direction`

    matching = "the matching that the data chose"

    @property
    def target(self) -> Target:
        return target_under(self.conditioning)

    @property
    def guarantee(self) -> str:
        return "approximate" if self.dithered or self.noise_source != KNOWN else "exact"

    @property
    def setting(self) -> str:
        return self.conditioning.replace("auto", "default")

    def reordered(self, order: Order) -> Selected:
        nudge = None if self.nudge is None else order.values(self.nudge)
        return Selected.reordered(dataclasses.replace(self, nudge=nudge), order)

    def hypothesis(self, record: Record) -> str:
        default = self.conditioning == "auto" and record.tests_for_any
        return "no difference in means" if default else super().hypothesis(record)

    def explanation(self, record: Record) -> list[str]:
        if not isinstance(self.pivot, OneHybrid):
            return super().explanation(record)
        stable = self.pivot.rule.conditional[0]
        assumed = "Approximate: it assumes independent rows, and sample means close to normal."
        if has_tiny_group(*record.nobs) and not stable:
            assumed += (
                f" As a group has only {min(record.nobs)} rows, it allows fewer degrees of "
                "freedom than Welch's test."
            )
        if self.conditioning == "auto":
            seen = "Its lower end responds only to means."
            return [
                f"The interval is for the distance between the two populations. {seen}",
                assumed,
            ]
        covered = "The interval also covers the distance between the two populations."
        return [
            "The target is the chosen matching's signed cost on the groups' true means. "
            + (covered if record.metric.is_distance else SQUARED_UNITS),
            "The matching's signs are stable, so the conditional interval is used."
            if stable
            else "A small change in the data would alter the matching's signs, so the lower end "
            "is a simultaneous bound, which holds for any matching.",
            assumed,
        ]

    def advice(self, record: Record, interval: tuple[float, float], alpha: float) -> list[str]:
        if isinstance(self.pivot, OneHybrid):
            return []
        low, high = self.naive._replace(statistic=0.0).interval(alpha)
        ratio = (interval[1] - interval[0]) / (high - low) if high > low else math.inf
        if ratio <= _LONG:
            return []
        times = f"{ratio:,.0f}" if ratio < 1e9 else f"{ratio:.0e}"
        remedy = selection.steadier_choice(self.noise_source, record.metric)
        return [
            f"The interval is {times} times the naive length.",
            "Duy and Takeuchi's event fixes the whole matching, which leaves the statistic "
            'little room to vary; conditioning="direction" is usually much shorter.'
            if self.conditioning == "coupling"
            else "Some matched gaps are near zero, so a small change in the data would change "
            "their signs.",
            f"For such data, decide beforehand on {remedy}: switching now voids the guarantee.",
        ]

    def truncated(self, record: Record) -> Pivot:
        rule = self.pivot
        if not isinstance(rule, OneHybrid):
            return rule
        pivot = Pivot(rule.statistic, rule.stderr, rule.df)
        limits = selection.horizons(pivot, record.null_value)
        ends = float(rule.rule.below[0]), float(rule.rule.above[0])
        if math.isnan(ends[0]):
            x, y = (Group(None, rows) for rows in np.split(record.rows.points, record.nobs[:1]))
            samples = with_noise(Samples(x, y, record.features, SAMPLES))
            ends = tie_breaking.search_ends(samples, record.metric, self.nudge, limits)
        below, above = (
            max(end, _INSTANT) if end <= limit else math.inf
            for end, limit in zip(ends, limits, strict=True)
        )
        return pivot._replace(below=below, above=above)

    def score(self, record: Record) -> Score | None:
        rule = self.pivot
        if not isinstance(rule, OneHybrid) or rule.rule.conditional[0]:
            return None
        null, ellipsoid = record.null_value, rule.rule.ellipsoid
        if record.alternative != "less" and record.pvalue == rule.pvalue(null, "greater"):
            radius = ellipsoid.radius(
                null - ellipsoid.fixed[0] * (record.pvalue > ellipsoid.chance[0])
            )
            return Score(float(radius[0]), float(ellipsoid.dfn[0]), float(ellipsoid.dfd[0]))
        return Score((rule.statistic - null) / rule.stderr, None, rule.df)
