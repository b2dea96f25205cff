"""Whether two groups clearly differ in how much of them is missing, which no distance shows."""

from typing import Any

import numpy as np

from selinf_ot._errors import show
from selinf_ot._typing import Bools, Floats

# For the G statistic, which is about chi-squared on one degree of freedom. Chance passes it about
# once in 100,000 times, so a screen of thousands of features seldom has one such note by chance.
_CLEAR_DIFFERENCE = 20.0


def shares_differ(missing: Floats, rows: Floats) -> Bools:
    """The likelihood-ratio test that the groups, along the first axis, miss the same share."""
    from scipy.special import rel_entr

    with np.errstate(invalid="ignore"):  # two empty groups give NaN, and so no note
        share = missing.sum(axis=0) / rows.sum(axis=0)
    terms = rel_entr(missing, rows * share) + rel_entr(rows - missing, rows * (1 - share))
    return 2 * terms.sum(axis=0) > _CLEAR_DIFFERENCE


def missing_note(levels: tuple[Any, Any], shares: Floats) -> str:
    """The note that gives both shares."""
    return (
        f"Values are missing in {100 * shares[0]:.3g}% of group {show(levels[0])} and in "
        f"{100 * shares[1]:.3g}% of group {show(levels[1])}; only those present are compared."
    )
