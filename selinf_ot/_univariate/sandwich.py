"""Sandwich variances of the curves, the potential and the means (Liang and Zeger, 1986).

The variance of a score's mean difference is the sum over units of (A_u - sum_c L_uc M_c)^2, where
A_u is the unit's weighted total, M_c the mean at a centre and L the loadings. It is updated as each
row's score arrives. So zeros cost nothing, and one sweep gives the variance of D at every cut.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.bounds import DISTANCE_SHARE, Bound, Evidence, means_bound, welch_df
from selinf_ot._univariate.curves import Curves, Moments, Sorted, bias_of
from selinf_ot._univariate.design import Design, Layout, Pools
from selinf_ot._univariate.independent import unseen_stderr
from selinf_ot._univariate.kernels import helper, inner, kernel

_LOPSIDED = 0.15  # the skewness of the mean difference, past which a group's own variance misleads
_ROUNDING = 1e-12  # of a variance, as a share of the sum of the sizes of its updates
_COST = 10  # of an entry, in steps of a plain loop


class _State(NamedTuple):
    totals: Floats  # by unit
    means: Floats  # by centre
    crossed: Floats  # by centre: the loadings times the totals
    pieces: Floats
    batches: Floats


def sandwich_evidence(
    columns: Sorted, curves: Curves, found: Moments, potential: Floats, design: Design
) -> Evidence:
    """Two lower bounds, from the distance and from the means, and their upper bounds."""
    sizes, layout = design.sizes[:, None], design.layout
    third, second = (
        (sizes * each).sum(axis=0) / sizes.sum() for each in (found.third, found.variance)
    )
    lopsided = np.abs(third) * design.imbalance > _LOPSIDED * second**1.5
    shuffled = lopsided * design.squares.sum()
    centres = np.zeros((2, len(layout.gram.starts) - 1))
    pools = (np.zeros(len(each.sizes)) for each in (layout.pieces, layout.batches))
    state = _State(np.zeros(len(layout.loadings.starts) - 1), *centres, *pools)
    sums, bias = np.zeros((len(lopsided), 2, 5)), np.zeros(len(lopsided))
    weight = design.sizes[0] / design.sizes.sum()
    _sweep.for_size(_COST * len(columns.values))(
        columns, curves, potential, layout, shuffled, weight, state, sums, bias
    )
    plain, own = (_errors(each.T, design) for each in sums.transpose(1, 0, 2))
    stderr, df, floor = np.where(np.isnan(own[0]), plain, own)
    unseen = unseen_stderr(found, design.squares[:, None])
    lower = [
        Bound(found.distance - bias, stderr, df, DISTANCE_SHARE, floor),
        means_bound(found.mean_diff, *plain),
    ]
    upper = [
        Bound(found.distance, stderr, df, 0.5, np.maximum(floor, unseen)),
        Bound(found.distance, plain[0], plain[1], 0.5, plain[2]),
    ]
    return Evidence(lower, upper)


def _errors(sums: Floats, design: Design) -> Floats:
    """A standard error, or NaN for none, with its degrees of freedom and its floor."""
    variance, noise, floor = sums[:2].sum(axis=0), _ROUNDING * sums[2], sums[3:].max(axis=0)
    floor = np.where(floor > noise, floor, 0)
    variance = np.where(variance > noise, variance, np.where(floor > 0, floor, np.nan))
    df = np.full(len(floor), design.dfs.min())
    if not design.paired:
        df = welch_df(np.where(sums[:2] > noise, sums[:2], 0), design.dfs[:, None])
    return np.array([np.sqrt(variance), df, np.sqrt(floor)])


@kernel
def _sweep(
    columns: Sorted,
    curves: Curves,
    potential: Floats,
    layout: Layout,
    shuffled: Floats,
    weight: float,
    state: _State,
    sums: Floats,
    bias: Floats,
) -> None:
    for feature in range(len(bias)):
        first, last = curves.starts[feature], curves.starts[feature + 1]
        start, stop = columns.starts[feature], columns.starts[feature + 1]
        values, masses, phi = (
            curves.values[first:last],
            curves.masses[first:last],
            potential[first:last],
        )
        entries, rows = columns.values[start:stop], columns.rows[start:stop]
        # Scores are measured from the zeros, which are not stored, or else from the median.
        origin, below = 0, 0.0
        for k in range(len(values)):
            if values[k] == 0:
                origin = k
                break
            if below < 1:
                origin, below = k, below + masses[k, 0] + masses[k, 1]
        monotone = True
        for k in range(1, len(values)):
            monotone &= (phi[k] - phi[k - 1]) * phi[-1] > 0
        for which in range(1 if monotone else 2):
            scores, out = phi if which else values, sums[feature, which]
            _score(entries, rows, values, scores, origin, layout, shuffled[feature] > 0, state, out)
        if monotone:
            for k in range(sums.shape[2]):
                sums[feature, 1, k] = sums[feature, 0, k]
        for step in (1, -1):  # from each end towards the origin
            k, entry = (0, 0) if step > 0 else (len(values) - 1, len(rows) - 1)
            variance = f = g = 0.0
            while k != origin:
                while 0 <= entry < len(rows) and step * entries[entry] <= step * values[k]:
                    variance += _add(layout, state, rows[entry], 1.0)
                    entry += step
                f, g = f + masses[k, 0], g + masses[k, 1]
                pooled = weight * f + (1 - weight) * g
                stderr = math.sqrt(max(variance, pooled * (1 - pooled) * shuffled[feature], 0.0))
                bias[feature] += abs(values[k + step] - values[k]) * bias_of(f - g, stderr)
                k += step
            _clear(layout, state, rows[:entry] if step > 0 else rows[entry + 1 :])


@helper
def _score(
    entries: Floats,
    rows: Ints,
    values: Floats,
    scores: Floats,
    origin: int,
    layout: Layout,
    lopsided: bool,
    state: _State,
    out: Floats,
) -> None:
    """Write each group's part of the variance, the size of its updates, and two floors.

    The first floor is from shuffling a cluster's own rows, the second a batch's.
    """
    k, gross, within, pooled = 0, 0.0, 0.0, 0.0
    clustered = len(state.pieces) < len(layout.unit)
    for entry in range(len(rows)):
        row = rows[entry]
        if layout.share[row] > 0:
            while values[k] < entries[entry]:
                k += 1
            score = scores[k] - scores[origin]
            change = _add(layout, state, row, score)
            out[layout.side[row]] += change
            gross += abs(change)
            if clustered:
                within += _pool(layout.pieces, state.pieces, row, layout.copies[row], score)
            if lopsided:
                pooled += _pool(layout.batches, state.batches, row, layout.copies[row], score)
    out[2], out[3], out[4] = gross, within, pooled
    _clear(layout, state, rows)


@inner
def _add(layout: Layout, state: _State, row: int, score: float) -> float:
    """Give a row its score, and return the change in the variance."""
    unit, amount, loadings = layout.unit[row], layout.coefficient[row] * score, layout.loadings
    term = state.totals[unit]
    state.totals[unit] += amount
    for k in range(loadings.starts[unit], loadings.starts[unit + 1]):
        term -= loadings.values[k] * state.means[loadings.columns[k]]
        state.crossed[loadings.columns[k]] += loadings.values[k] * amount
    change = amount * (2 * term + amount)
    if layout.centre[row] > 1:
        change += _move(layout, state, layout.centre[row], layout.pull[row] * score)
    if layout.gram.starts[2] > 0:
        change += _move(layout, state, layout.side[row], layout.share[row] * score)
    return change


@inner
def _move(layout: Layout, state: _State, centre: int, amount: float) -> float:
    slope, gram = -2 * state.crossed[centre], layout.gram
    for k in range(gram.starts[centre], gram.starts[centre + 1]):
        other = gram.columns[k]
        slope += gram.values[k] * (2 * state.means[other] + (amount if other == centre else 0.0))
    state.means[centre] += amount
    return amount * slope


@inner
def _pool(pools: Pools, totals: Floats, row: int, copies: float, score: float) -> float:
    pool, amount = pools.of_row[row], copies * score
    change = amount * (score - (2 * totals[pool] + amount) / pools.sizes[pool])
    totals[pool] += amount
    return pools.factors[pool] * change


@helper
def _clear(layout: Layout, state: _State, rows: Ints) -> None:
    if len(state.pieces) > 8 * len(rows):
        for row in rows:
            state.totals[layout.unit[row]] = state.pieces[layout.pieces.of_row[row]] = 0.0
    else:
        state.totals[:] = state.pieces[:] = 0.0
    state.means[:] = state.crossed[:] = state.batches[:] = 0.0
