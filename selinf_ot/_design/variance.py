"""The sandwich variance of a difference of mean scores (Liang and Zeger, 1986), and its floors.

Let A_u be the sum over unit u's rows of coefficient times score, M_c the mean score in cell c, and
L the loadings of `layout`. Unit u's term is A_u - (LM)_u, so the variance is

    |A - LM|^2  =  A'A  -  2 M'(L'A)  +  M'(L'L)M.

Only rows whose score is not 0 enter A, M and L'A, so the zeros of sparse data cost nothing.

A few units can agree by chance, which makes that variance far too small. So it has floors, each the
variance that some shuffle would give. One shuffles the rows of each cluster among themselves. The
others are for lopsided features: they shuffle the rows of both groups in each batch or block, or
whole clusters between the groups.
"""

from typing import Any, NamedTuple

import numpy as np

from selinf_ot._design.degrees import cautious_df
from selinf_ot._design.layout import Design, Layout, Pools
from selinf_ot._design.lopsided import Lopsided
from selinf_ot._design.scores import Scores
from selinf_ot._ot.simplex.jit import Kernel, helper, inner
from selinf_ot._typing import Bools, Floats, Ints

_ROUNDING = 1e-12  # of a variance, as a share of the sums that cancel in it
_COST = 10  # of an entry, in steps of a plain loop


class Errors(NamedTuple):
    """The sampling error of each feature's difference of mean scores."""

    stderr: Floats  # NaN where the scores show no variation
    df: Floats
    floor: Floats  # a standard error from shuffling, which is known well; 0 if there is none

    def where(self, chosen: Bools, otherwise: "Errors") -> "Errors":
        """These errors for the chosen features, and the others for the rest."""
        return Errors(*np.where(chosen, self, otherwise))


class _Sums(NamedTuple):
    """The running sums of one feature. They are all 0 between features."""

    unit_totals: Floats  # A, unless the units are rows
    cell_means: Floats  # M
    crossed: Floats  # L'A

    @classmethod
    def of(cls, layout: Layout) -> "_Sums":
        units = len(layout.loadings.starts) - 1
        cells = len(layout.gram.starts) - 1
        return cls(np.zeros(units), np.zeros(cells), np.zeros(cells))


def score_errors(design: Design, scores: Scores, lopsided: Lopsided, wanted: Bools) -> Errors:
    """The errors of the wanted features. The others have none."""
    parts, size = sandwich_parts(design, scores, wanted)
    floor = np.where(lopsided.among_clusters, _pooled_variance(parts, design), 0.0)
    for pools, chosen in (
        (design.cluster_cells, wanted),
        (design.batches, wanted & lopsided.in_batches),
        (design.blocks, wanted & lopsided.in_blocks),
    ):
        if pools is not None and chosen.any():
            shuffled, cancelled = _shuffled(pools, scores, chosen)
            floor = np.maximum(floor, shuffled)
            size += cancelled

    rounding = _ROUNDING * size
    floor[floor <= rounding] = 0.0
    variance = parts.sum(axis=0)
    variance = np.where(variance > rounding, variance, np.where(floor > 0, floor, np.nan))
    if design.paired:  # then a unit's term is not one group's
        df = np.full(len(wanted), design.dfs.min())
    else:
        df = cautious_df(np.where(parts > rounding, parts, 0), design.dfs)
    return Errors(np.sqrt(variance), df, np.sqrt(floor))


def shuffled_stderr(pools: Pools, scores: Scores, wanted: Bools) -> Floats:
    """The standard error that shuffling the pools gives the wanted features; 0 for the others."""
    return np.sqrt(np.maximum(_shuffled(pools, scores, wanted)[0], 0))


def _shuffled(pools: Pools, scores: Scores, wanted: Bools) -> tuple[Floats, Floats]:
    """The variances, and the sums of squares that cancel in them."""
    variances = np.zeros(len(wanted))
    size = np.zeros(len(wanted))
    totals = np.zeros(len(pools.sizes))
    _shuffled_variances.for_size(_COST * len(scores.values))(
        scores, np.flatnonzero(wanted), pools, totals, variances, size
    )
    return variances, size


def _pooled_variance(parts: Floats, design: Design) -> Floats:
    """Student's variance in place of Welch's, which is near that of shuffling whole clusters."""
    effective = design.units.effective
    of_one_unit = (effective * design.dfs) @ parts / design.dfs.sum()
    return of_one_unit * (1 / effective).sum()


def sandwich_parts(design: Design, scores: Scores, wanted: Bools) -> tuple[Floats, Floats]:
    """Each group's part of the variance, in a row of its own; and A'A, which cancels in them."""
    parts = np.zeros((2, len(wanted)))
    size = np.zeros(len(wanted))
    _sandwich.for_size(_COST * len(scores.values))(
        scores, np.flatnonzero(wanted), design.layout, _Sums.of(design.layout), parts, size
    )
    return parts, size


def unit_terms(design: Design, scores: Floats) -> Floats:
    """A - LM for dense scores, with a row for each unit. Its cross-product is their covariance."""
    from scipy import sparse

    rows = design.layout.rows
    places = np.arange(len(rows))
    cell = rows["cell"].astype(np.int64)
    cells = len(design.layout.gram.starts) - 1
    means = sparse.csr_array((rows["share_of_cell"], (cell, places)), (cells, len(rows))) @ scores
    means[:2] = [(design.share * (cell % 2 == group)) @ scores for group in (0, 1)]
    by_unit = sparse.csr_array((rows["coefficient"], (rows["unit"].astype(np.int64), places)))
    return by_unit @ (scores - means[cell])


def tail_variances(
    design: Design, scores: Scores, places: Ints, origins: Ints, wanted: Bools, size: int
) -> Floats:
    """The variance of the difference between two distribution functions, at each distinct value.

    A feature's entries are in ascending order, and `places` numbers their values, of which there
    are `size` in all. The score is 1 for a row at or beyond the value, seen from the feature's
    origin, so the rows at the origin are never visited. Adding one row at a time gives every
    value's variance in one sweep from each end.
    """
    variances = np.zeros(size)
    layout = design.layout
    _sweep.for_size(_COST * len(places))(
        scores, places, origins, np.flatnonzero(wanted), layout, _Sums.of(layout), variances
    )
    return variances


@Kernel
def _sandwich(
    scores: Scores, features: Ints, layout: Layout, sums: _Sums, parts: Floats, size: Floats
) -> None:
    for feature in features:
        start = scores.starts[feature]
        stop = scores.starts[feature + 1]
        rows = scores.rows[start:stop]
        values = scores.values[start:stop]
        if layout.units_are_rows:
            first, second = _add_rows(layout, sums, rows, values)
        else:
            first, second = _add_clusters(layout, sums, rows, values)
        size[feature] = first + second  # A'A
        parts[0, feature] = first
        parts[1, feature] = second
        for cell in range(len(sums.cell_means)):  # M'(L'LM - 2 L'A)
            mean = sums.cell_means[cell]
            if mean != 0:
                fitted = _gram_times_means(layout, sums, cell)
                parts[cell & 1, feature] += mean * (fitted - 2 * sums.crossed[cell])
        _clear_cells(sums)


@helper
def _add_rows(layout: Layout, sums: _Sums, rows: Any, values: Floats) -> tuple[float, float]:
    """Find M and L'A where each row is a unit, and return each group's part of A'A."""
    first = 0.0
    second = 0.0
    for entry in range(len(rows)):
        row = layout.rows[rows[entry]]
        total = row["coefficient"] * values[entry]
        _add_to_means(layout, sums, row, values[entry])
        sums.crossed[row["cell"]] += row["coefficient"] * total
        group = row["cell"] & 1
        first += total * total * (1.0 - group)
        second += total * total * group
    return first, second


@helper
def _add_clusters(layout: Layout, sums: _Sums, rows: Any, values: Floats) -> tuple[float, float]:
    """The same for clusters. One that spans both groups is booked to that of its first cell."""
    for entry in range(len(rows)):
        row = layout.rows[rows[entry]]
        _add_to_means(layout, sums, row, values[entry])
        sums.unit_totals[row["unit"]] += row["coefficient"] * values[entry]
    first = 0.0
    second = 0.0
    loadings = layout.loadings
    for k in range(min(len(rows), len(sums.unit_totals))):
        unit = _unit_to_visit(layout, sums, rows, k)
        total = sums.unit_totals[unit]
        if total == 0:
            continue
        sums.unit_totals[unit] = 0.0
        for place in range(loadings.starts[unit], loadings.starts[unit + 1]):
            sums.crossed[loadings.columns[place]] += loadings.values[place] * total
        group = loadings.columns[loadings.starts[unit]] & 1
        first += total * total * (1.0 - group)
        second += total * total * group
    return first, second


@inner
def _add_to_means(layout: Layout, sums: _Sums, row: Any, score: float) -> None:
    sums.cell_means[row["cell"]] += row["share_of_cell"] * score
    if layout.has_sparse_batch:
        sums.cell_means[row["cell"] & 1] += row["share_of_group"] * score


@inner
def _gram_times_means(layout: Layout, sums: _Sums, cell: int) -> float:
    """One entry of L'LM."""
    gram = layout.gram
    total = 0.0
    for place in range(gram.starts[cell], gram.starts[cell + 1]):
        total += gram.values[place] * sums.cell_means[gram.columns[place]]
    return total


@inner
def _unit_to_visit(layout: Layout, sums: _Sums, rows: Any, k: int) -> int:
    """The kth of all units or, if the rows are fewer than the units, the kth row's."""
    return k if len(sums.unit_totals) <= len(rows) else int(layout.rows[rows[k]]["unit"])


@inner
def _clear_cells(sums: _Sums) -> None:
    for cell in range(len(sums.cell_means)):
        sums.cell_means[cell] = 0.0
        sums.crossed[cell] = 0.0


@Kernel
def _shuffled_variances(
    scores: Scores, features: Ints, pools: Pools, totals: Floats, variances: Floats, size: Floats
) -> None:
    """Add up each pool's factor times its sum of squared deviations, sum(s^2) - sum(s)^2 / n."""
    for feature in features:
        start = scores.starts[feature]
        stop = scores.starts[feature + 1]
        rows = scores.rows[start:stop]
        values = scores.values[start:stop]
        squares = 0.0
        for entry in range(len(rows)):
            pool = pools.of_row[rows[entry]]
            amount = pools.copies[rows[entry]] * values[entry]
            squares += pools.variance_factors[pool] * amount * values[entry]
            totals[pool] += amount
        between = 0.0
        for k in range(min(len(rows), len(totals))):
            pool = k if len(totals) <= len(rows) else int(pools.of_row[rows[k]])
            between += pools.variance_factors[pool] * totals[pool] ** 2 / pools.sizes[pool]
            totals[pool] = 0.0
        size[feature] = squares
        variances[feature] = squares - between


@Kernel
def _sweep(
    scores: Scores,
    places: Ints,
    origins: Ints,
    features: Ints,
    layout: Layout,
    sums: _Sums,
    variances: Floats,
) -> None:
    for feature in features:
        start = scores.starts[feature]
        stop = scores.starts[feature + 1]
        for step in (1, -1):  # upwards from the least value, and downwards from the greatest
            entry = start if step > 0 else stop - 1
            variance = 0.0
            while start <= entry < stop and step * places[entry] < step * origins[feature]:
                variance += _switch_on(layout, sums, layout.rows[scores.rows[entry]])
                variances[places[entry]] = variance
                entry += step
            if not layout.units_are_rows:
                visited = scores.rows[start:entry] if step > 0 else scores.rows[entry + 1 : stop]
                for k in range(min(len(visited), len(sums.unit_totals))):
                    sums.unit_totals[_unit_to_visit(layout, sums, visited, k)] = 0.0
            _clear_cells(sums)


@inner
def _switch_on(layout: Layout, sums: _Sums, row: Any) -> float:
    """Raise one row's score from 0 to 1, and return the change in the variance."""
    change = _raise_total(layout, sums, row)
    if row["share_of_cell"] != 0:
        change += _raise_mean(layout, sums, row["cell"], row["share_of_cell"])
    if layout.has_sparse_batch:
        change += _raise_mean(layout, sums, row["cell"] & 1, row["share_of_group"])
    return change


@inner
def _raise_total(layout: Layout, sums: _Sums, row: Any) -> float:
    """Add a to A_u. The square of the unit's term t grows by a (2t + a)."""
    amount = row["coefficient"]
    if layout.units_are_rows:
        term = -amount * sums.cell_means[row["cell"]]
        sums.crossed[row["cell"]] += amount * amount
    else:
        unit = row["unit"]
        loadings = layout.loadings
        term = sums.unit_totals[unit]
        sums.unit_totals[unit] += amount
        for place in range(loadings.starts[unit], loadings.starts[unit + 1]):
            term -= loadings.values[place] * sums.cell_means[loadings.columns[place]]
            sums.crossed[loadings.columns[place]] += loadings.values[place] * amount
    return amount * (2 * term + amount)


@inner
def _raise_mean(layout: Layout, sums: _Sums, cell: int, amount: float) -> float:
    """Add a to M_c. The variance grows by a (2 (L'LM)_c + a (L'L)_cc - 2 (L'A)_c)."""
    gram = layout.gram
    slope = -2 * sums.crossed[cell]
    for place in range(gram.starts[cell], gram.starts[cell + 1]):
        other = gram.columns[place]
        slope += gram.values[place] * (2 * sums.cell_means[other] + amount * (other == cell))
    sums.cell_means[cell] += amount
    return amount * slope
