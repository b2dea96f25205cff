"""Sandwich variances of the curves, the potential and the means (Liang and Zeger, 1986).

The variance of a score's mean difference is the sum over units of (A_u - sum_c L_uc M_c)^2, where
A_u is the unit's weighted total, M_c the mean at a centre and L the loadings. Only rows with a
score enter A and M, so zeros cost nothing. Updating the variance as each row arrives gives that of
D at every cut, in one sweep.
"""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._design.layout import (
    BATCH,
    CENTRE,
    COEFFICIENT,
    COPIES,
    PIECE,
    PULL,
    SHARE,
    UNIT,
    Design,
    Layout,
    Pools,
)
from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.bounds import DISTANCE_SHARE, Bound, Evidence, means_bound, welch_df
from selinf_ot._univariate.curves import Curves, Moments, Sorted, bias_of
from selinf_ot._univariate.independent import unseen_stderr
from selinf_ot._univariate.kernels import helper, inner, kernel
from selinf_ot._univariate.threshold import widened

_LOPSIDED = 0.15  # the skewness of the mean difference, past which a group's own variance misleads
_ROUNDING = 1e-12  # of a variance, as a share of the size of its terms
_COST = 10  # of an entry, in steps of a plain loop


class _State(NamedTuple):
    totals: Floats  # by unit
    means: Floats  # by centre
    crossed: Floats  # by centre: the loadings times the totals
    pieces: Floats
    batches: Floats


def sandwich_evidence(
    columns: Sorted,
    curves: Curves,
    found: Moments,
    potential: Floats,
    design: Design,
    scores: Floats | None = None,
) -> Evidence:
    """Two lower bounds, from the distance and from the means, and their upper bounds.

    The `scores` are a threshold's.
    """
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
    if scores is None:
        return Evidence(lower, upper)
    signed = curves.values[: len(potential)] * curves.at_values(np.sign(found.mean_diff))
    threshold = []
    for bound, phi in zip(lower, (potential, signed), strict=True):
        _scores.for_size(_COST * len(columns.values))(
            columns, curves, phi + scores, layout, state, sums[:, 0]
        )
        threshold.append(widened(bound, np.sqrt(sums[:, 0, :2].sum(axis=1))))
    return Evidence(lower, upper, threshold=threshold)


def _errors(sums: Floats, design: Design) -> Floats:
    """A standard error, or NaN for none, with its degrees of freedom and its floor."""
    variance, noise, floor = sums[:2].sum(axis=0), _ROUNDING * sums[2], sums[3:].max(axis=0)
    floor = np.where(floor > noise, floor, 0)
    variance = np.where(variance > noise, variance, np.where(floor > 0, floor, np.nan))
    df = np.full(len(floor), design.dfs.min())
    if not design.paired:
        # A small group whose units agree by chance would take the large one's degrees of freedom.
        # So they are at most those for units that vary alike (Bell and McCaffrey, 2002).
        dfs, parts = design.dfs[:, None], np.where(sums[:2] > noise, sums[:2], 0)
        df = np.minimum(welch_df(parts, dfs), welch_df(1 / (dfs + 1), dfs))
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
        origin, monotone, lopsided = _origin(values, masses), True, shuffled[feature] > 0
        for k in range(1, len(values)):
            monotone &= (phi[k] - phi[k - 1]) * phi[-1] > 0
        for which in range(1 if monotone else 2):
            scores, out = phi if which else values, sums[feature, which]
            _score(entries, rows, values, (scores, scores), origin, layout, lopsided, state, out)
        if monotone:  # then the bound from the means is the better one, whatever the bias
            for k in range(sums.shape[2]):
                sums[feature, 1, k] = sums[feature, 0, k]
            continue
        total, floor = 0.0, shuffled[feature]
        for step in (1, -1):  # from each end towards the origin
            k, entry = (0, 0) if step > 0 else (len(values) - 1, len(rows) - 1)
            variance = f = g = 0.0
            while k != origin:
                while 0 <= entry < len(rows) and step * entries[entry] <= step * values[k]:
                    variance += _add(layout, state, rows[entry])
                    entry += step
                f, g = f + masses[k, 0], g + masses[k, 1]
                pooled = weight * f + (1 - weight) * g
                stderr = math.sqrt(max(variance, pooled * (1 - pooled) * floor, 0.0))
                total += abs(values[k + step] - values[k]) * bias_of(f - g, stderr)
                k += step
            added = rows[:entry] if step > 0 else rows[entry + 1 :]
            for k in range(0 if layout.lone else min(len(added), len(state.totals))):
                state.totals[_touched(layout, UNIT, added, len(state.totals), k)] = 0.0
            state.means[:] = state.crossed[:] = 0.0
        bias[feature] = total


@kernel
def _scores(
    columns: Sorted, curves: Curves, scores: Floats, layout: Layout, state: _State, sums: Floats
) -> None:
    """`_score` for every feature, with a row of scores for each group."""
    for feature in range(len(sums)):
        first, last = curves.starts[feature], curves.starts[feature + 1]
        start, stop = columns.starts[feature], columns.starts[feature + 1]
        entries, rows = columns.values[start:stop], columns.rows[start:stop]
        values, own = curves.values[first:last], (scores[0, first:last], scores[1, first:last])
        origin = _origin(values, curves.masses[first:last])
        _score(entries, rows, values, own, origin, layout, False, state, sums[feature])


@helper
def _origin(values: Floats, masses: Floats) -> int:
    """Scores are measured from the zeros, which are not stored, or else from the median."""
    origin, below = 0, 0.0
    for k in range(len(values)):
        if values[k] == 0:
            return k
        if below < 1:
            origin, below = k, below + masses[k, 0] + masses[k, 1]
    return origin


@helper
def _score(
    entries: Floats,
    rows: Ints,
    values: Floats,
    scores: tuple[Floats, Floats],
    origin: int,
    layout: Layout,
    lopsided: bool,
    state: _State,
    out: Floats,
) -> None:
    """Write each group's part of the variance, the size of its terms, and two floors.

    The first floor is from shuffling a cluster's own rows, the second a batch's.
    """
    k, first, second, within, pooled = 0, 0.0, 0.0, 0.0, 0.0
    codes, amounts, loadings, gram = layout.codes, layout.amounts, layout.loadings, layout.gram
    totals, means, crossed = state.totals, state.means, state.crossed
    clustered = len(state.pieces) < len(codes)
    for entry in range(len(rows)):
        row = rows[entry]
        if amounts[row, SHARE] == 0:
            continue
        while values[k] < entries[entry]:
            k += 1
        centre = codes[row, CENTRE]
        side = centre & 1
        x, y = scores[0][k] - scores[0][origin], scores[1][k] - scores[1][origin]
        score = y if side else x
        amount, mass = amounts[row, COEFFICIENT] * score, amounts[row, COPIES] * score
        means[centre] += amounts[row, PULL] * score
        if layout.thin:
            means[side] += amounts[row, SHARE] * score
        if layout.lone:
            crossed[centre] += amounts[row, COEFFICIENT] * amount
            first, second = first + amount * amount * (1.0 - side), second + amount * amount * side
        else:
            totals[codes[row, UNIT]] += amount
        if clustered:
            within += layout.pieces.factors[codes[row, PIECE]] * mass * score
            state.pieces[codes[row, PIECE]] += mass
        if lopsided:
            pooled += layout.batches.factors[codes[row, BATCH]] * mass * score
            state.batches[codes[row, BATCH]] += mass
    out[0], out[1] = first, second
    for k in range(0 if layout.lone else min(len(rows), len(totals))):
        unit = _touched(layout, UNIT, rows, len(totals), k)
        total, totals[unit] = totals[unit], 0.0
        for place in range(loadings.starts[unit], loadings.starts[unit + 1]):
            crossed[loadings.columns[place]] += loadings.values[place] * total
        if total:  # the parts matter only where each unit is in one group
            out[loadings.columns[loadings.starts[unit]] & 1] += total * total
    out[2] = out[0] + out[1] + within + pooled
    for centre in range(len(means)):
        if means[centre]:
            slope = -2 * crossed[centre]
            for place in range(gram.starts[centre], gram.starts[centre + 1]):
                slope += gram.values[place] * means[gram.columns[place]]
            out[centre & 1] += slope * means[centre]
    means[:] = crossed[:] = 0.0
    if clustered:
        within -= _between(layout, PIECE, rows, layout.pieces, state.pieces)
    if lopsided:
        pooled -= _between(layout, BATCH, rows, layout.batches, state.batches)
    out[3], out[4] = within, pooled


@helper
def _between(layout: Layout, code: int, rows: Ints, pools: Pools, totals: Floats) -> float:
    """The part of a sum of squares that lies between the pools. It clears their totals."""
    squares = 0.0
    for k in range(min(len(rows), len(totals))):
        pool = _touched(layout, code, rows, len(totals), k)
        squares += pools.factors[pool] * totals[pool] * totals[pool] / pools.sizes[pool]
        totals[pool] = 0.0
    return squares


@inner
def _touched(layout: Layout, code: int, rows: Ints, count: int, k: int) -> int:
    """The kth of all `count` codes, or the kth row's if the rows are fewer."""
    return k if count <= len(rows) else int(layout.codes[rows[k], code])


@inner
def _add(layout: Layout, state: _State, row: int) -> float:
    """Give a row the score 1, and return the change in the variance."""
    centre, amount = layout.codes[row, CENTRE], layout.amounts[row, COEFFICIENT]
    if layout.lone:
        term = -amount * state.means[centre]
        state.crossed[centre] += amount * amount
    else:
        unit, loadings = layout.codes[row, UNIT], layout.loadings
        term = state.totals[unit]
        state.totals[unit] += amount
        for k in range(loadings.starts[unit], loadings.starts[unit + 1]):
            term -= loadings.values[k] * state.means[loadings.columns[k]]
            state.crossed[loadings.columns[k]] += loadings.values[k] * amount
    change = amount * (2 * term + amount)
    if layout.amounts[row, PULL]:
        change += _move(layout, state, centre, layout.amounts[row, PULL])
    if layout.thin:
        change += _move(layout, state, centre & 1, layout.amounts[row, SHARE])
    return change


@inner
def _move(layout: Layout, state: _State, centre: int, amount: float) -> float:
    slope, gram = -2 * state.crossed[centre], layout.gram
    for k in range(gram.starts[centre], gram.starts[centre + 1]):
        other = gram.columns[k]
        slope += gram.values[k] * (2 * state.means[other] + (amount if other == centre else 0.0))
    state.means[centre] += amount
    return amount * slope
