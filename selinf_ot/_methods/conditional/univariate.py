"""The truncation in one dimension, from sorted samples and in linear memory.

Every event here says that certain order statistics stay below certain others. Ranks count
through x and then through y, as the places of one stacked array.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._ot.costs import Metric
from selinf_ot._ot.simplex.arcs import FIRST_INSTANT
from selinf_ot._ot.sorting import staircase
from selinf_ot._typing import EPS, Bools, Floats, Ints

_FEW = 4096  # points for which sorting by position and velocity is cheap


class _Race(NamedTuple):
    """Moving points, and pairs of ranks of which the `lower` has to stay below the `upper`."""

    position: Floats
    velocity: Floats
    n: int  # how many of the points belong to x
    lower: Ints
    upper: Ints


def exits(
    metric: Metric,
    x: Floats,
    y: Floats,
    vx: Floats,
    vy: Floats,
    signed_flows: Floats,
    horizons: tuple[float, float],
    *,
    coupling: bool,
) -> tuple[float, float]:
    """How far the event holds each way as sorted x and y move with velocities vx and vy."""
    n = len(x)
    position = np.concatenate([x, y])[:, 0]
    velocity = np.concatenate([vx, vy])[:, 0]
    same_flow = signed_flows[1:, 0] == signed_flows[:-1, 0]
    lower, upper = _constraints(metric, position, n, same_flow, coupling)
    gaps = position[upper] - position[lower]
    if not gaps.all():
        return 0.0, 0.0
    overtaking = same_flow & (velocity[1:] != velocity[:-1])
    overtaking[n - 1] = False
    if overtaking.any():
        position = position - position[n // 2]
        down, up = (
            _first_contact(_Race(position, sign * velocity, n, lower, upper), horizon)
            for sign, horizon in zip((-1.0, 1.0), horizons, strict=True)
        )
        return down, up
    # Points of equal signed flow move as one, so every rank stays with its point.
    with np.errstate(over="ignore"):
        rates = (velocity[lower] - velocity[upper]) / gaps
    down, up = (
        1 / rate if rate * horizon >= 1 else math.inf
        for rate, horizon in zip((-float(rates.min()), float(rates.max())), horizons, strict=True)
    )
    return down, up


def _constraints(
    metric: Metric, position: Floats, n: int, same_flow: Bools, coupling: bool
) -> tuple[Ints, Ints]:
    """The pairs of ranks that must not meet, lower then upper."""
    may_swap = same_flow.copy()
    if coupling and metric.power == 1:
        merged = position.argsort(kind="stable")
        crosses = (merged[1:] < n) != (merged[:-1] < n)
        first, second = merged[:-1][crosses], merged[1:][crosses]
    else:
        steps = staircase(n, len(position) - n)
        used = steps.flow > 0
        rows, cols = steps.rows[used], steps.cols[used] + n
        below = position[rows] < position[cols]
        first, second = np.where(below, rows, cols), np.where(below, cols, rows)
        if coupling:
            may_swap = _share_their_only_partner(rows, cols, len(position))
    may_swap[n - 1] = True  # the last of x and the first of y are not neighbours
    fixed = np.flatnonzero(~may_swap)
    return np.concatenate([first, fixed]), np.concatenate([second, fixed + 1])


def _share_their_only_partner(rows: Ints, cols: Ints, count: int) -> Bools:
    """For neighbouring ranks: whether the plan stays the same when they change places."""
    ends, others = np.concatenate([rows, cols]), np.concatenate([cols, rows])
    single = np.bincount(ends, minlength=count) == 1
    partner = np.empty(count, dtype=np.int64)
    partner[ends] = others
    return np.asarray(single[1:] & single[:-1] & (partner[1:] == partner[:-1]))


def _first_contact(race: _Race, horizon: float) -> float:
    """Bisect in time, keeping only the pairs and points that bounds cannot rule out."""
    stretches = [(race, 0.0, horizon)]  # a stack, with the earliest on top
    while stretches:
        race, start, stop = stretches.pop()
        race = _undecided(race, start, stop)
        if len(race.lower) == 0:
            continue
        if stop - start <= 4 * EPS * stop or stop <= FIRST_INSTANT:
            return stop  # a pair that is still open has met, to rounding error
        if len(race.position) <= _FEW:
            order = _ranking(race, start)
            contact, reordering = _next_meetings(race, order)
            if contact <= min(reordering, stop):
                return contact
            if reordering > stop:
                # Rounding can put a meeting's time after `stop` and its place before it. The next
                # stretch would then start with the pair's ranks exchanged, and never notice.
                ends = (race.position + stop * race.velocity)[order]
                if (ends[race.lower] >= ends[race.upper]).any():
                    return stop
                continue
        middle = (start + stop) / 2
        stretches += [(race, middle, stop), (race, start, middle)]
    return math.inf


def _undecided(race: _Race, start: float, stop: float) -> _Race:
    """The pairs that might meet between two times, among the points that could be in them."""
    ends = race.position + start * race.velocity, race.position + stop * race.velocity
    low, high = np.minimum(*ends), np.maximum(*ends)
    groups = slice(0, race.n), slice(race.n, len(low))
    # An order statistic stays between those of the points' lowest and highest positions.
    floor, ceiling = (np.concatenate([np.sort(v[group]) for group in groups]) for v in (low, high))
    open_pairs = ceiling[race.lower] >= floor[race.upper]
    lower, upper = race.lower[open_pairs], race.upper[open_pairs]
    watched = np.zeros(len(low), dtype=np.bool_)
    watched[lower] = watched[upper] = True

    kept, new_rank, gone = np.zeros_like(watched), np.arange(len(low)), 0
    for group in groups:
        floors, ceilings = floor[group][watched[group]], ceiling[group][watched[group]]
        nearest = np.append(floors, np.inf)[ceilings.searchsorted(low[group])]
        kept[group] = nearest <= high[group]
        # Any other point is wholly below or wholly above each watched order statistic.
        others = np.sort(high[group][~kept[group]])
        new_rank[group][watched[group]] -= gone + others.searchsorted(floors)
        gone += len(others)
    n = int(kept[: race.n].sum())
    return _Race(race.position[kept], race.velocity[kept], n, new_rank[lower], new_rank[upper])


def _ranking(race: _Race, now: float) -> Ints:
    """The point that holds each rank just after a time."""
    in_y = np.arange(len(race.position)) >= race.n
    return np.lexsort([race.velocity, race.position + now * race.velocity, in_y])


def _next_meetings(race: _Race, order: Ints) -> tuple[float, float]:
    """If ranks stayed with their points: when a pair meets, and when any neighbours do."""

    def earliest(below: Ints, above: Ints) -> float:
        closing = race.velocity[below] - race.velocity[above]
        gaps = race.position[above] - race.position[below]
        with np.errstate(over="ignore"):
            return float((gaps[closing > 0] / closing[closing > 0]).min(initial=math.inf))

    neighbours = np.arange(1, len(order)) != race.n
    return (
        earliest(order[race.lower], order[race.upper]),
        earliest(order[:-1][neighbours], order[1:][neighbours]),
    )
