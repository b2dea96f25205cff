"""How many independent units each group has, and how many are too few."""

from typing import NamedTuple

import numpy as np

from selinf_ot._design.sampling import totals_by_group
from selinf_ot._errors import counted
from selinf_ot._typing import Bools, Floats, Ints

# A t bound has a use from 2 degrees of freedom up. A bootstrap needs more units: four have only 35
# distinct resamples, too few to show a tail of 2.5%.
FEWEST_FOR_SANDWICH = 3
FEWEST_FOR_RESAMPLING = 5

WITHIN_INSTEAD = (
    "To compare the groups inside these clusters, give them to `wasserstein_screen` as `within` "
    "in place of `cluster`. That result is about these clusters only, not about others like them."
)


class UnitCounts(NamedTuple):
    """The units of the two groups."""

    noun: str  # "row" or "cluster"
    counts: Floats  # how many have rows in each group
    effective: Floats  # Kish's figure, which is lower if a few units carry most of the weight
    spanning: Bools  # for each unit, whether it has rows in both groups
    has_blocks: bool  # whether any such unit is more than a pair

    @property
    def fewest(self) -> int:
        """The smaller count."""
        return int(self.counts.min())

    def too_few(self) -> str:
        """The start of a sentence on the smaller count."""
        return f"A group has only {counted(self.fewest, self.noun)}"


def count_units(unit: Ints, group: Ints, share: Floats, repeats: Floats, noun: str) -> UnitCounts:
    """Count units, from each row's unit, group and share of that group.

    `repeats` says how many identical units each stands for.
    """
    shares = totals_by_group(unit, group, share)
    present = shares > 0
    spanning = present[:, 0] & present[:, 1]
    return UnitCounts(
        noun,
        counts=repeats @ present,
        effective=1 / ((1 / repeats) @ shares**2),
        spanning=spanning,
        has_blocks=bool((np.bincount(unit)[spanning] > 2).any()),
    )
