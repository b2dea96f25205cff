"""Unordered categories. With a cost of 0 or 1, W is the total variation distance.

Each category is a cut with a gap of one half, and the potential is half the sign of its difference.
So all the errors are those of the means of indicators.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from selinf_ot._design.layout import Design
from selinf_ot._design.sampling import Sampling, totals_by_group
from selinf_ot._design.variance import Errors
from selinf_ot._typing import Floats, Ints
from selinf_ot._univariate.bounds import DISTANCE_SHARE, END_SHARE, MEANS_SHARE, Bound, Evidence
from selinf_ot._univariate.contingency import SINGLE_SHARE, most_changed, table_pvalues
from selinf_ot._univariate.curves import MEAN_ERROR, NO_SIGN, bias_of, sort_columns
from selinf_ot._univariate.sandwich import Sandwich


class Categories(NamedTuple):
    """The comparison of one feature."""

    evidence: Evidence
    shares: Floats  # with a row for each group
    most_changed: int


def compare_categories(codes: Ints, rows: Sampling, design: Design, seed: int) -> Categories:
    """The codes run from 0, and all of them occur."""
    shares = totals_by_group(codes, rows.group, design.share).T
    difference = shares[0] - shares[1]
    difference[np.abs(difference) <= NO_SIGN] = 0.0
    distance = np.minimum(np.abs(difference).sum(keepdims=True) / 2, 1.0)

    # There is a column for each category's indicator, and a last one for the potential.
    sandwich = _indicators(codes, difference, rows, design)
    units = sandwich.columns.units
    errors = sandwich.errors_of_means()
    errors = errors._replace(stderr=errors.stderr * units, floor=errors.floor * units)
    singles = Errors(*(field[:-1] for field in errors))
    potential = Errors(*(field[-1:] for field in errors))
    below, above = (each.of_test(-1, units[-1]) for each in sandwich.unseen())

    # A category that a group happens to lack has no error of its own, but has one under shuffling.
    pooled = design.sizes @ shares / design.sizes.sum()
    shuffled = np.sqrt(np.abs(pooled * (1 - pooled)) * design.squares.sum())
    stderrs = np.fmax(np.fmax(singles.stderr, singles.floor), shuffled * (not design.paired))
    overall = math.sqrt((stderrs**2).sum() / 2) or np.nan
    potential = potential._replace(stderr=np.nan_to_num(potential.stderr, nan=overall))
    share = END_SHARE if rows.independent else DISTANCE_SHARE
    lower = Bound.of(distance - _bias(difference, stderrs, design), potential, share)
    upper = [
        Bound(distance, potential.stderr, potential.df, END_SHARE),
        Bound(distance, overall, potential.df, END_SHARE),
    ]
    evidence = Evidence(distance, [lower], upper, unseen_below=below, unseen_above=above)

    # W is at least any one category's difference. Two categories have only one between them.
    choices = len(difference) if len(difference) > 2 else 1
    if not rows.independent:
        each = Bound.of(np.abs(difference), singles, MEANS_SHARE / choices)
        k = int(np.nan_to_num(each.pvalue(0), nan=1).argmin())
        single = _single_bound(k, difference, singles, MEANS_SHARE / choices)
        return Categories(evidence._replace(lower=[lower, single]), shares, k)

    counts = totals_by_group(codes, rows.group, rows.copies()).T.astype(np.int64)
    k = most_changed(counts)
    pvalues = table_pvalues(counts, seed)
    if pvalues.single < pvalues.overall:
        cautious = singles._replace(floor=stderrs)
        single = _single_bound(k, difference, cautious, END_SHARE * SINGLE_SHARE / choices)
        evidence = evidence._replace(lower=[lower, single])
    return Categories(evidence._replace(pvalue=np.array([min(pvalues)])), shares, k)


def _indicators(codes: Ints, difference: Floats, rows: Sampling, design: Design) -> Sandwich:
    from scipy import sparse

    indicators = sparse.csc_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))
    potential = sparse.csc_array(np.sign(difference)[codes, None] / 2 + 0.5)
    columns = sort_columns(sparse.hstack([indicators, potential], format="csc"))
    return Sandwich(columns, design, has_batches=rows.batches is not None)


def _bias(difference: Floats, stderrs: Floats, design: Design) -> float:
    """A bound on the distance's bias.

    Its own errors add up over many categories. So each category counts with its whole standard
    error, which also bounds the bias of a rare one, in place of the mean error. `bias_of` lets that
    go beyond 2 standard errors, and the differences are shrunk to make that t's own 2.5% point.
    """
    shrunk = difference * 2 / max(-special.stdtrit(design.dfs.min(), 0.025), 2)
    return float(sum(map(bias_of, shrunk, stderrs))) / MEAN_ERROR / 2


def _single_bound(k: int, difference: Floats, errors: Errors, share: float) -> Bound:
    return Bound.of(np.abs(difference[[k]]), Errors(*(field[[k]] for field in errors)), share)
