"""Degrees of freedom for a variance that is the sum of one part from each group."""

from typing import Any

import numpy as np

# Welch's test keeps its level unless a group is under this size, and the other is this much larger.
_TINY_ROWS = 5
_TINY_RATIO = 1.5


def welch_df(parts: Any, dfs: Any) -> Any:
    """Welch and Satterthwaite's figure, from each group's part and its degrees of freedom.

    Both arguments are pairs, of numbers or of arrays. Where both parts are 0, the figure is the
    smaller group's, which is the least that it can be.
    """
    total = parts[0] + parts[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse = (
            np.divide(parts[0], total) ** 2 / dfs[0] + np.divide(parts[1], total) ** 2 / dfs[1]
        )
        return np.fmax(1 / inverse, np.minimum(dfs[0], dfs[1]))


def cautious_df(parts: Any, dfs: Any) -> Any:
    """Welch's figure, but at most that for units that vary alike (Bell and McCaffrey, 2002).

    A few units that agree by chance would otherwise take the larger group's degrees of freedom.
    """
    if_alike = 1 / (dfs[0] + 1), 1 / (dfs[1] + 1)
    return np.minimum(welch_df(parts, dfs), welch_df(if_alike, dfs))


def has_tiny_group(n: int, m: int) -> bool:
    """Whether Welch's degrees of freedom are too many, so that a bound takes the smaller group's.

    A tiny group whose variance comes out too low gets both too small a standard error and the
    larger group's degrees of freedom. At 3 vs 30 rows Welch's test rejects 7% of true nulls.
    """
    return min(n, m) < _TINY_ROWS and max(n, m) > _TINY_RATIO * min(n, m)
