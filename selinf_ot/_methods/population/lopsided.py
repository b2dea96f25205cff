"""Two guards for a small group beside a long tail.

If that group missed the tail, no resample and no variance of its own shows it, so equal
populations are found apart too often. The pooled rows do show it. So the marginal bound counts only
where a test on them agrees, and the joint bound gets the default method's guarded standard error.
"""

import numpy as np

from selinf_ot._design.layout import Design
from selinf_ot._design.lopsided import (
    LAX_LIMIT,
    imbalance_of,
    lopsided_among_clusters,
    lopsided_rows,
)
from selinf_ot._design.resampling import Units
from selinf_ot._design.scores import Scores
from selinf_ot._methods.means import mean_difference
from selinf_ot._typing import Bools, Floats, Ints
from selinf_ot._univariate import permutation_test, screen_samples
from selinf_ot._univariate.sequential import LAST_HIT, stop_at_last_hit

_CHUNK_VALUES = 2**16


def needs_guard(units: Units, copies: Floats, clustered: Design | None) -> bool:
    """Whether a feature is lopsided, given each row's count, and the design if it has clusters.

    Where clusters span both groups, large effects of theirs can hide the skewness here. But they
    also leave these two bounds far from 0, and the bound from the means has a guard of its own.
    """
    residuals = units.centred(units.values)
    if clustered is None or clustered.paired:
        imbalance = imbalance_of(*(copies[side].sum() for side in units.sides))
        return bool(lopsided_rows(residuals.T, copies, imbalance, LAX_LIMIT).any())
    largest = np.abs(residuals).max(axis=0)
    scores = Scores.of_dense(residuals / np.where(largest > 0, largest, 1.0))
    return bool(lopsided_among_clusters(clustered, scores).any())


def pooled_pvalue(
    units: Units, copies: Floats, shuffles: int, seed: np.random.SeedSequence, rng: int
) -> float:
    """The smaller of the screen's p-values, under the seed `rng`, on the values and their ranks.

    The values alone would seldom show a small group that lies below the tail. Features get
    Bonferroni's correction or, if rows can be shuffled, the sharper test of their summed distances.
    """
    d, alike = units.values.shape[1], units.are_alike()
    ranks = np.column_stack([_midranks(column, copies) for column in units.values.T])
    if alike and d > 1:
        return min(
            _summed_pvalue(each, units.n, shuffles, np.random.default_rng(seed))
            for each in (units.values, ranks)
        )
    both = np.hstack([units.values - units.values[units.n // 2], ranks])
    x, y = np.split(both, [units.n])
    if alike:
        pvalues = permutation_test(x, y, copies, rng)
    else:
        clusters = None if units.are_rows() else units.unit
        table = screen_samples(x, y, weights=units.mass / copies, counts=copies, clusters=clusters)
        pvalues = table["pvalue"]
    return min(1.0, d * float(np.nan_to_num(np.fmin.reduce(pvalues))))


def guard_factor(units: Units, scores: Floats) -> float:
    """How far the guard raises the standard error of a difference in mean scores."""
    x, y = (scores[None, side] for side in units.sides)
    if min(x.size, y.size) < 2:
        return 1.0
    means = mean_difference(x, y)
    return float(means.se[0] / means.welch[0]) if means.welch[0] else 1.0


def _midranks(column: Floats, copies: Floats) -> Floats:
    place = np.unique(column, return_inverse=True)[1]
    counts = np.bincount(place, copies)
    return (counts.cumsum() - counts / 2)[place]


def _summed_pvalue(values: Floats, n: int, shuffles: int, rng: np.random.Generator) -> float:
    """Shuffle whole rows, so that the features stay together. The first n are one group."""
    total = len(values)
    ranks = values.T.argsort(axis=1, kind="stable").argsort(axis=1) + 1
    gaps = np.diff(np.sort(values.T, axis=1), axis=1)
    gaps /= gaps.max()
    sums = np.zeros((2, len(gaps), total + 1))  # of the gaps below each rank, and times their ranks
    sums[:, :, 2:] = np.cumsum([gaps, gaps * np.arange(1, total)], axis=2)
    smaller = np.arange(n) if 2 * n <= total else np.arange(n, total)
    observed = _areas(ranks, sums, smaller[None])[0] * (1 - 1e-9)
    step = max(1, min(LAST_HIT, _CHUNK_VALUES // (len(smaller) * len(gaps))))

    def reach(count: int) -> Bools:
        rows = np.array([rng.choice(total, len(smaller), replace=False) for _ in range(count)])
        return _areas(ranks, sums, rows) >= observed

    batches = (reach(min(step, shuffles - done)) for done in range(0, shuffles, step))
    return stop_at_last_hit(batches).pvalue


def _areas(ranks: Ints, sums: Floats, rows: Ints) -> Floats:
    """The summed distances, but for a factor, of each choice of rows for the smaller group.

    Between its i-th and next ranks, the curves are |i N / n - j| apart at rank j. That changes
    sign once, so running sums give the area in a time that does not grow with the larger group.
    """
    (d, total), n = ranks.shape, rows.shape[1]
    ends = np.pad(np.sort(ranks[:, rows]), [(0, 0), (0, 0), (1, 1)], constant_values=(1, total))
    heights = np.arange(n + 1) * total / n
    crossings = np.clip(np.ceil(heights).astype(np.int64), ends[..., :-1], ends[..., 1:])
    starts = np.arange(d)[:, None, None] * (total + 1)
    (gaps, ranked), (gaps_across, ranked_across) = (
        [each.take(starts + places) for each in sums] for places in (ends, crossings)
    )
    areas = heights * (2 * gaps_across - gaps[..., :-1] - gaps[..., 1:])
    areas -= 2 * ranked_across - ranked[..., :-1] - ranked[..., 1:]
    return areas.sum(axis=(0, 2))
