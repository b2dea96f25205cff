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

from selinf_ot._methods.conditional.ties import has_repeats
from selinf_ot._model.ordering import seed_sequence
from selinf_ot._model.samples import Group, Samples
from selinf_ot._ot.backends import network_guess
from selinf_ot._ot.costs import CITYBLOCK, METRICS
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.solve import SORT, scaled_costs, solve
from selinf_ot._ot.sorting import staircase
from selinf_ot._typing import Bools, Floats, Ints

# In standard deviations. A finer grid gains little, and E|Z + 3| is within 0.001 of its limit.
MOVES = np.array([-3.0, -2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0])

_TIE_BREAK = 1e-3  # of the noise: enough for the solver to see, and too little to spoil the guide


class Ends(NamedTuple):
    """Bounds on the noise-free distance, before any allowance for the excess."""

    lower: float
    upper: float
    mean_gap: float  # the lower bound with every move infinite, which subtracts no c(t)
    mean_error: float  # c(0): the errors' expected absolute size, over both groups


def deviations(group: Group) -> Floats:
    """The errors' standard deviations: n by d, or 1 by d if the rows share them."""
    return np.sqrt(group.model.variances())


def expected_sizes(samples: Samples, moves: Floats) -> Floats:
    """Each feature's part of c(t). The features are on the last axis, as they may be in `moves`."""
    sd = deviations(samples.x).mean(axis=0) + deviations(samples.y).mean(axis=0)
    # The mean of a folded normal distribution.
    folded = moves * special.erf(moves / math.sqrt(2))
    folded += math.sqrt(2 / math.pi) * np.exp(-moves * moves / 2)
    return sd * folded


def best_ends(samples: Samples, distance: float, solver: str) -> Ends:
    """Choose each feature's move for each end on one plan, and then solve for the moved values."""
    # About one of the rows, a large offset costs the moves no digits.
    centre = samples.x.values[len(samples.x.values) // 2]
    x = samples.x._replace(values=samples.x.values - centre)
    y = samples.y._replace(values=samples.y.values - centre)
    costs = _guided_costs(*_untied(samples._replace(x=x, y=y)))
    sizes = expected_sizes(samples, MOVES[:, None])
    mean_gaps = np.abs(x.values.mean(axis=0) - y.values.mean(axis=0))

    moves = MOVES[(costs + sizes).argmin(axis=0)]
    every = np.ones(len(moves), dtype=np.bool_)
    upper = _moved_distance(x, y, moves, every, distance, solver)
    upper += expected_sizes(samples, moves).sum()

    # A feature whose means give its best lower bound takes an infinite move, and leaves the solve.
    moves = MOVES[(costs - sizes).argmax(axis=0)]
    finite = (costs - sizes).max(axis=0) > mean_gaps
    lower = _moved_distance(x, y, moves, finite, distance, solver)
    lower += mean_gaps[~finite].sum() - expected_sizes(samples, moves)[finite].sum()

    # The guide is not the best plan after every move, so no move at all can still be better.
    mean_error = float(expected_sizes(samples, np.zeros(1)).sum())
    return Ends(
        lower=max(float(lower), distance - mean_error),
        upper=min(float(upper), distance + mean_error),
        mean_gap=float(mean_gaps.sum()),
        mean_error=mean_error,
    )


def _untied(samples: Samples) -> tuple[Group, Group]:
    """The groups with any ties broken, so that no rounding error picks among plans or moves."""
    x = samples.x
    y = samples.y
    if len(samples.features) == 1 or not has_repeats(samples):
        return x, y
    rng = np.random.default_rng(seed_sequence(samples, None).spawn(1)[0])
    x = x._replace(values=x.values + _TIE_BREAK * x.model.draw(rng, len(x.values)))
    y = y._replace(values=y.values + _TIE_BREAK * y.model.draw(rng, len(y.values)))
    return x, y


def _guide(x: Floats, y: Floats) -> Plan:
    """The best plan for the squared cost. With one feature, the rows are sorted already.

    A common shift leaves it alone, so it stays a good plan after any move. It is also unique. The
    cityblock cost has many best plans, and to choose on one would leave the ends to the solver.
    The guide only sharpens the bounds, so it needs no certificate.
    """
    if x.shape[1] == 1:
        return staircase(len(x), len(y))
    flow = network_guess(scaled_costs(METRICS["sqeuclidean"], x, y).costs).mass
    rows, cols = flow.nonzero()
    return Plan(rows, cols, np.rint(flow[rows, cols]).astype(np.int64))


def _guided_costs(x: Group, y: Group) -> Floats:
    """What each feature costs under the guide, with a row for each of the `MOVES`."""

    def at(values: Floats, places: Ints) -> Floats:
        return values if len(values) == 1 else values[places]

    plan = _guide(x.values, y.values)
    gaps = x.values[plan.rows] - y.values[plan.cols]
    steps = at(deviations(x), plan.rows) + at(deviations(y), plan.cols)
    mass = plan.flow / (len(x.values) * len(y.values))
    return np.array([np.einsum("c,ck->k", mass, np.abs(gaps + move * steps)) for move in MOVES])


def _moved_distance(
    x: Group, y: Group, moves: Floats, features: Bools, unmoved: float, solver: str
) -> float:
    """The distance in some of the features, after their moves."""
    if not features.any():
        return 0.0
    if features.all() and not moves.any():
        return unmoved
    moved_x = (x.values + moves * deviations(x)).compress(features, axis=1)
    moved_y = (y.values - moves * deviations(y)).compress(features, axis=1)
    plan = solve(CITYBLOCK, moved_x, moved_y, SORT if features.sum() == 1 else solver)
    return plan.cost(CITYBLOCK, moved_x, moved_y)
