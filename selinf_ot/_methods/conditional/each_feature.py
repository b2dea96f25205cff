"""The hybrid rule on one feature at a time, for a whole batch of features at once.

Every step works along the last axis and treats x and y alike, so a feature's numbers have the
same bits in any batch, a single test included.
"""

from typing import NamedTuple

import numpy as np

from selinf_ot._design.degrees import welch_df
from selinf_ot._methods.conditional.hybrid import Hybrid
from selinf_ot._methods.conditional.simultaneous import each_feature
from selinf_ot._methods.means import mean_difference
from selinf_ot._ot.sorting import staircase
from selinf_ot._typing import Floats


class FeatureFits(NamedTuple):
    """The findings for each feature."""

    distance: Floats
    rule: Hybrid
    direction: tuple[Floats, Floats]  # like the sorted x and y


def fit_columns(x: Floats, y: Floats, power: int, limits: Floats) -> FeatureFits:
    """Each row of x and of y is one feature's sorted values. Some must vary within a group.

    `limits` are each target's least and greatest value. A distance's start at 0.
    """
    n, m = x.shape[1], y.shape[1]
    steps = staircase(n, m)
    used = steps.flow > 0
    rows, cols, flow = steps.rows[used], steps.cols[used], steps.flow[used].astype(np.float64)
    means = mean_difference(x, y)
    gaps = x.take(rows, axis=1) - y.take(cols, axis=1)
    # A tie goes the way of the means. If they tie too, it goes the way of the first gap.
    lean = np.sign(means.delta)
    level = gaps[lean == 0]
    lean[lean == 0] = np.copysign(1.0, level[np.arange(len(level)), (level != 0).argmax(axis=1)])
    signs = np.where(gaps == 0, lean[:, None], np.sign(gaps))
    gaps = np.abs(gaps)

    signed = signs * flow
    eta_x = np.add.reduceat(signed, rows.searchsorted(np.arange(n)), axis=1) / (n * m)
    eta_y = np.add.reduceat(signed, cols.searchsorted(np.arange(m)), axis=1) / -(n * m)
    of_x = means.variances[0] * (eta_x * eta_x).sum(axis=1)
    of_y = means.variances[1] * (eta_y * eta_y).sum(axis=1)
    stderr = np.sqrt(of_x + of_y)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        vx = eta_x * (means.variances[0] / stderr)[:, None]
        vy = eta_y * (means.variances[1] / stderr)[:, None]
        # The direction holds until a matched pair, or two neighbours of unequal weight, meet.
        rates = [
            signs * (vy.take(cols, axis=1) - vx.take(rows, axis=1)) / gaps,
            (vx[:, :-1] - vx[:, 1:]) / np.abs(np.diff(x)),
            (vy[:, :-1] - vy[:, 1:]) / np.abs(np.diff(y)),
        ]
        below = 1 / np.abs(np.min([np.fmin.reduce(r, axis=1, initial=0) for r in rates], axis=0))
        above = 1 / np.abs(np.max([np.fmax.reduce(r, axis=1, initial=0) for r in rates], axis=0))

    statistic = (gaps * flow).sum(axis=1) / (n * m)
    distance = statistic if power == 1 else (gaps * gaps * flow).sum(axis=1) / (n * m)
    total, df = signed.sum(axis=1) / (n * m), welch_df((of_x, of_y), (n - 1, m - 1))
    rule = Hybrid(
        statistic=statistic,
        stderr=stderr,
        df=df,
        below=below,
        above=above,
        ellipsoid=each_feature(means, total if limits[0].any() else None),
        unseen=means.unseen_above(),
        floor=limits[0],
        ceiling=limits[1],
    )
    return FeatureFits(distance, rule, (eta_x, eta_y))
