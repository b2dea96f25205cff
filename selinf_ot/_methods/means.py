"""Each feature's difference in means, with Welch's standard error and the design layer's guards.

The standard error is guarded if the feature is lopsided, or if one group hardly varies.
"""

from typing import NamedTuple

import numpy as np

from selinf_ot._design.degrees import has_tiny_group, welch_df
from selinf_ot._design.lopsided import STRICT_LIMIT, guarded_stderr, imbalance_of, lopsided_rows
from selinf_ot._design.unseen import FEW, HARDLY_ANY, Events, Unseen, count_events, events_in
from selinf_ot._typing import EPS, Floats


class MeanDifference(NamedTuple):
    """The figures for each feature."""

    delta: Floats  # the mean of x less that of y; 0 where that is only rounding error
    variances: tuple[Floats, Floats]  # of one value of x, and of y
    welch: Floats  # the standard error
    se: Floats  # the same, guarded
    df: Floats
    residuals: tuple[Floats, Floats]
    events: Events

    @property
    def unseen(self) -> Unseen:
        """The margin for missed events, where a group hardly varies."""
        return self.events.unseen(HARDLY_ANY)

    def unseen_above(self) -> Unseen:
        """The margin for missed events, above the size of `delta`."""
        has_events = self.events.step > 0
        if not has_events.any():
            return Unseen(*np.zeros((3, len(has_events))))
        # A group's events lie on the other side of its mean from most of its rows.
        sides = np.zeros((2, len(self.delta)))
        for side, residuals in zip(sides, self.residuals, strict=True):
            side[has_events] = -np.sign(np.sign(residuals[has_events]).sum(axis=1))
        effect = sides * [[1], [-1]] * np.sign(self.delta)
        return self.events.above(np.abs(self.delta), effect)


def mean_difference(x: Floats, y: Floats) -> MeanDifference:
    """Compare two arrays that have a row for each feature."""
    n, m = x.shape[1], y.shape[1]
    # Taking off one value first spares the digits that an offset would cost.
    x_middle, y_middle = x[:, n // 2, None], y[:, m // 2, None]
    of_x, of_y = x - x_middle, y - y_middle
    x_mean, y_mean = of_x.sum(axis=1, keepdims=True) / n, of_y.sum(axis=1, keepdims=True) / m
    of_x -= x_mean
    of_y -= y_mean
    squares = (of_x * of_x).sum(axis=1), (of_y * of_y).sum(axis=1)
    variances = squares[0] / (n - 1), squares[1] / (m - 1)
    parts = variances[0] / n, variances[1] / m
    welch = np.sqrt(parts[0] + parts[1])
    delta = ((x_middle - y_middle) + (x_mean - y_mean))[:, 0]
    size = (np.abs(x_middle) + np.abs(y_middle))[:, 0] + np.sqrt(variances[0] + variances[1])
    delta[(np.abs(delta) <= 8 * EPS * size) & (np.abs(delta) <= 1e-4 * welch)] = 0.0
    if has_tiny_group(n, m):
        df = np.full_like(welch, min(n, m) - 1)
    else:
        df = welch_df(parts, (n - 1, m - 1))

    events = events_in((x, y), (count_events(x, FEW), count_events(y, FEW)), (n, m))
    se = welch.copy()
    if n != m:
        pooled = np.sqrt((squares[0] + squares[1]) / (n + m - 2) * (1 / n + 1 / m))
        raised = np.flatnonzero(pooled > welch)
        if len(raised):
            residuals = np.hstack([of_x[raised], of_y[raised]])
            lopsided = lopsided_rows(residuals, None, imbalance_of(n, m), STRICT_LIMIT)
            raised = raised[lopsided | (events.off.min(axis=0)[raised] <= HARDLY_ANY)]
        if len(raised):
            se[raised] = guarded_stderr(*(each[raised] for each in (x, y, delta, welch, pooled)))
    return MeanDifference(delta, variances, welch, se, df, (of_x, of_y), events)
