"""What a sliced result stores, and the words for it."""

import dataclasses
import math

from selinf_ot._errors import counted
from selinf_ot._methods.record import Findings, Record, Target
from selinf_ot._methods.sliced.bounds import SlicedBounds

SLICED = Target(
    "sliced distance between the populations",
    "Sliced distance between the populations",
    "corrected distance",
)
# Of the standard error. At this share, exact directions would shorten the interval by a quarter.
_MUCH_SIMULATION = 2 / 3


@dataclasses.dataclass(frozen=True, kw_only=True)
class SlicedFindings(Findings):
    """The bounds, and how much was simulated to get them."""

    bounds: SlicedBounds
    projections: int
    simulation_error: float
    splits: int  # that the permutation test tried; 0 if the design rules it out
    enumerated: bool
    pvalue_floor: float  # the least that the permutation test can give

    title = "the sliced distance"
    estimate_label = "Corrected:"
    averages_slices = True

    @property
    def inference(self) -> SlicedBounds:
        return self.bounds

    @property
    def target(self) -> Target:
        return SLICED

    @property
    def guarantee(self) -> str:
        return "approximate"

    @property
    def setting(self) -> str:
        projections = counted(self.projections, "projection")
        return f"{projections}, {counted(self.splits, 'split')}" if self.splits else projections

    @property
    def parameter(self) -> dict[str, float]:
        return {"projections": self.projections}

    def hypothesis(self, record: Record) -> str:
        if record.tests_for_any:
            return "the populations do not differ"
        return super().hypothesis(record).replace("target", "sliced distance")

    def explanation(self, record: Record) -> list[str]:
        units = "clusters" if record.rows.cluster_counts else "rows"
        assumption = f"independent {units}, and enough to show the tails."
        meaning = (
            "The interval is for the sliced distance between the two populations: the distance "
            "along a direction, averaged over all directions. Sampling variation adds to the "
            "samples' distance, most of all in small groups, so rank by the corrected one "
            "(statistic)."
        )
        if not self.splits or record.null_value != 0 or record.alternative == "less":
            return [meaning, f"Approximate: it assumes {assumption}"]
        splits = (
            "Every split was tried."
            if self.enumerated
            else "The splits were drawn at random, so it has Monte Carlo error and cannot be "
            f"below {self.pvalue_floor:.2g}."
        )
        return [
            meaning,
            f"The interval is approximate: it assumes {assumption} The p-value is a permutation "
            f"test's, and exact. {splits}",
        ]

    def advice(self, record: Record, interval: tuple[float, float], alpha: float) -> list[str]:
        if self.pvalue_floor >= alpha and not self.enumerated:
            return [
                f"A lower end above 0 at this level needs {math.floor(1 / alpha):,} as "
                "`n_resamples`."
            ]
        if self.simulation_error > _MUCH_SIMULATION * self.bounds.stderr:
            return [
                "Much of the margin of error is from the choice of directions: raise "
                "`n_projections` for a shorter interval."
            ]
        return []

    def least_pvalue(self, record: Record) -> float:
        # A p-value from the upper end needs no shuffles.
        by_upper_end = record.alternative == "less" or (
            record.alternative == "two-sided" and record.null_value > 0
        )
        return 0.0 if by_upper_end else self.pvalue_floor
