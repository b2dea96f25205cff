"""Move each value by a multiple of its standard deviation, to where the bounds are tightest.

A move t takes the groups to x + t s and y - t s'. Their distance is within

    c(t) = (mean s + mean s') E|Z + t|,  summed over the features, with Z standard normal,

of the noise-free one, but for an excess that is due to chance. As a feature's t grows without
limit, its part of the lower bound tends to the gap between its means.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from selinf_ot._model.samples import Group, Samples
from selinf_ot._ot.costs import CITYBLOCK
from selinf_ot._ot.solve import solve
from selinf_ot._ot.sorting import staircase
from selinf_ot._typing import Floats, Ints

# In standard deviations. A finer grid gains little, and E|Z + 3| is within 0.001 of its limit.
MOVES = np.array([-3.0, -2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0])


class Ends(NamedTuple):
    """Bounds on the noise-free distance, before any allowance for the excess."""

    lower: float
    upper: float
    mean_gap: float  # the lower bound with every move infinite, which subtracts no c(t)
    mean_error: float  # c(0): the errors' expected absolute size, over both groups


class Columns(NamedTuple):
    """One group, with a row for each feature."""

    values: Floats
    sd: Floats  # one column, if the group's rows share it

    @classmethod
    def of(cls, group: Group, centre: Floats) -> "Columns":
        """About a centre, so that a large offset costs the moves no digits."""
        return cls(np.ascontiguousarray((group.values - centre).T), deviations(group))

    def moved(self, move: float | Floats) -> Floats:
        """The values plus one multiple of their standard deviations, or one for each feature."""
        return self.values + np.reshape(move, (-1, 1)) * self.sd


def deviations(group: Group) -> Floats:
    """The errors' standard deviations: d by n, or d by 1 if the rows share them."""
    return np.ascontiguousarray(np.sqrt(group.model.variances()).T)


def expected_sizes(samples: Samples, moves: Floats) -> Floats:
    """Each feature's part of c(t). The features are on the last axis, as they may be in `moves`."""
    sd = deviations(samples.x).mean(axis=1) + deviations(samples.y).mean(axis=1)
    # The mean of a folded normal distribution.
    folded = moves * special.erf(moves / math.sqrt(2))
    folded += math.sqrt(2 / math.pi) * np.exp(-moves * moves / 2)
    return sd * folded


def best_ends(samples: Samples, distance: float, solver: str) -> Ends:
    """Choose each feature's moves by sorting it alone, and then solve for all of them together.

    To choose on the observed plan would leave the ends to the solver, as many plans are optimal.
    """
    centre = samples.x.values[len(samples.x.values) // 2]
    x = Columns.of(samples.x, centre)
    y = Columns.of(samples.y, centre)
    marginal = _marginal_distances(x, y)
    sizes = expected_sizes(samples, MOVES[:, None])
    mean_gaps = np.abs(x.values.mean(axis=1) - y.values.mean(axis=1))

    def joint(best: Ints, features: Ints) -> float:
        """The distance in some of the features, each after the move at its place in `best`."""
        if len(features) < 2:
            return float(marginal[best[features], features].sum())
        moves = MOVES[best]
        if len(features) == len(moves) and not moves.any():
            return distance
        moved_x = np.ascontiguousarray(x.moved(moves)[features].T)
        moved_y = np.ascontiguousarray(y.moved(-moves)[features].T)
        return solve(CITYBLOCK, moved_x, moved_y, solver).cost(CITYBLOCK, moved_x, moved_y)

    every = np.arange(len(mean_gaps))
    best = (marginal + sizes).argmin(axis=0)
    upper = joint(best, every) + sizes[best, every].sum()

    # A feature whose means give its best lower bound takes an infinite move, and leaves the solve.
    best = (marginal - sizes).argmax(axis=0)
    by_means = mean_gaps >= (marginal - sizes).max(axis=0)
    rest = every[~by_means]
    lower = joint(best, rest) - sizes[best[rest], rest].sum() + mean_gaps[by_means].sum()

    # No move at all can be better, where the groups differ in how their features go together.
    mean_error = float(expected_sizes(samples, np.zeros(1)).sum())
    return Ends(
        lower=max(float(lower), distance - mean_error),
        upper=min(float(upper), distance + mean_error),
        mean_gap=float(mean_gaps.sum()),
        mean_error=mean_error,
    )


def _marginal_distances(x: Columns, y: Columns) -> Floats:
    """Each feature's own distance, with a row for each of the `MOVES`."""
    n = x.values.shape[1]
    m = y.values.shape[1]
    plan = staircase(n, m)
    used = plan.flow > 0
    rows = plan.rows[used]
    cols = plan.cols[used]
    mass = plan.flow[used] / (n * m)
    distances = []
    for move in MOVES:
        gaps = np.sort(x.moved(move)).take(rows, axis=1)
        gaps -= np.sort(y.moved(-move)).take(cols, axis=1)
        distances.append(np.einsum("kc,c->k", np.abs(gaps, out=gaps), mass))
    return np.array(distances)
