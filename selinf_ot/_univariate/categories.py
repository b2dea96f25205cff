"""Unordered categories. With a cost of 0 or 1, W is the total variation distance.

Each category is a cut with a gap of one half, and the potential is half the sign of its difference.
"""

import math

import numpy as np
from scipy import special

from selinf_ot._design.layout import Design
from selinf_ot._design.sampling import Sampling
from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.bounds import DISTANCE_SHARE, MEANS_SHARE, Bound, Evidence
from selinf_ot._univariate.curves import (
    MEAN_ERROR,
    NO_SIGN,
    bias_of,
    moments,
    sort_columns,
    tabulate,
)
from selinf_ot._univariate.permutation import STAGES, sequential_pvalues
from selinf_ot._univariate.saddlepoint import log_choose
from selinf_ot._univariate.sandwich import sandwich_evidence

_TILTS = np.geomspace(1e-4, 30, 130)


def category_evidence(
    codes: Ints, rows: Sampling, design: Design, seed: int
) -> tuple[float, Evidence]:
    """The distance, and the evidence. The codes run from 0, and all of them occur."""
    from scipy import sparse

    masses = rows.by_group(design.share)
    shares = np.array([np.bincount(codes, each) for each in masses.T])
    difference = np.where(np.abs(shares[0] - shares[1]) > NO_SIGN, shares[0] - shares[1], 0)
    distance = min(np.abs(difference).sum() / 2, 1.0)
    # The errors are those of the means of the indicators, and of the potential in the last column.
    indicators = sparse.csc_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))
    scores = sparse.csc_array(np.sign(difference)[codes, None] / 2 + 0.5)
    columns = sort_columns(sparse.hstack([indicators, scores], format="csc"))
    curves = tabulate(columns, masses)
    means = sandwich_evidence(columns, curves, *moments(curves), design).lower[1]
    stderrs, floors = means.stderr * columns.units, means.floor * columns.units
    pooled = design.sizes @ shares / design.sizes.sum()
    shuffled = np.sqrt(np.abs(pooled * (1 - pooled)) * design.squares.sum())
    each = np.fmax(stderrs[:-1], shuffled * (not design.paired))
    each, df = np.fmax(each, floors[:-1]), means.df[-1:]
    # Errors of the bias add up over many categories. So it is the whole standard error, which
    # also bounds it for rare ones, and is given up only beyond the t distribution's own 2.
    shrunk = difference * 2 / max(-special.stdtrit(design.dfs.min(), 0.025), 2)
    bias = sum(map(bias_of, shrunk, each)) / MEAN_ERROR / 2
    overall = math.sqrt((each**2).sum() / 2) or np.nan
    stderr = np.where(np.isnan(stderrs[-1:]), overall, stderrs[-1:])
    share = 0.5 if rows.independent else DISTANCE_SHARE
    lower = Bound(distance - bias, stderr, df, share, floors[-1:])
    upper = [Bound(distance, stderr, df, 0.5), Bound(distance, overall, df, 0.5)]
    if not rows.independent:
        # W is at least any one category's difference. Two categories have only one between them.
        share = MEANS_SHARE / (len(each) if len(each) > 2 else 1)
        singles = Bound(np.abs(difference), stderrs[:-1], means.df[:-1], share, floors[:-1])
        k = [np.argmin(np.nan_to_num(singles.pvalue(0), nan=1))]
        single = Bound(singles.estimate[k], stderrs[k], means.df[k], share, floors[k])
        return distance, Evidence([lower, single], upper)
    counts = np.array([np.bincount(codes, each) for each in rows.by_group(rows.copies()).T])
    return distance, Evidence([lower], upper, _permutation_pvalue(counts.astype(np.int64), seed))


def _permutation_pvalue(counts: Ints, seed: int) -> Floats:
    own, sizes = counts[counts.sum(axis=1).argmin()], counts.sum(axis=0)
    n, total, ordered = int(own.sum()), int(sizes.sum()), np.sort(sizes)
    observed = np.abs(own - sizes * (n / total)).sum(keepdims=True)

    def shuffled(_: Ints, stage: int) -> Floats:
        rng = np.random.default_rng([seed, n, total, stage])
        draws = rng.multivariate_hypergeometric(ordered, n, STAGES[stage])
        return np.abs(draws - ordered * (n / total)).sum(axis=1)[None]

    def tails(_: Ints, anchors: Floats) -> Floats:
        # Chernoff's bound, for rows drawn independently. It is scaled to fit at the anchor.
        cumulants = np.zeros(len(_TILTS))
        for size, repeats in zip(*np.unique(sizes, return_counts=True), strict=True):
            k = np.unique(np.linspace(0, size, 20_001).round())
            chances = special.xlogy(k, n / total) + special.xlog1py(size - k, -n / total)
            chances -= special.betaln(k + 1, size - k + 1)
            tilted = chances + _TILTS[:, None] * np.abs(k - size * (n / total))
            cumulants += repeats * (special.logsumexp(tilted, axis=1) - special.logsumexp(chances))
        tail, anchor = ((cumulants - _TILTS * each).min() for each in (observed, anchors))
        alone = sum(map(log_choose, sizes / 1, own / 1)) - log_choose(total, n)
        return np.array([[tail - anchor - 700, -700, alone]])

    return sequential_pvalues(observed, shuffled, tails)
