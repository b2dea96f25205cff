"""One feature at a time: the distance, its test and interval, and how the groups differ."""

from typing import Any

import numpy as np

from selinf_ot._design.sampling import Sampling
from selinf_ot._typing import Floats
from selinf_ot._univariate.curves import Sorted, moments, sort_columns, tabulate
from selinf_ot._univariate.designed import designed_table
from selinf_ot._univariate.independent import independent_evidence
from selinf_ot._univariate.permutation import permutation_pvalues
from selinf_ot._univariate.table import (
    COLUMNS,
    Settings,
    Table,
    description,
    numeric_table,
    pooled_sd,
)
from selinf_ot._univariate.threshold import score_errors, threshold_scores


@np.errstate(divide="ignore", invalid="ignore")
def compare_numbers(settings: Settings, columns: Sorted, rows: Sampling) -> Table:
    """Compare numeric features. One that cannot be compared has NaN, and a note."""
    if not rows.independent:
        return designed_table(settings, columns, rows)
    curves = tabulate(columns, rows.by_group(rows.copies()))
    found, potential = moments(curves)
    sizes, threshold = curves.totals.T, None
    if settings.min_effect:
        scores = threshold_scores(curves, sizes, settings.min_effect / pooled_sd(found, sizes))
        threshold = score_errors(curves, potential + scores)
    pvalues = permutation_pvalues(curves, found.distance, settings.seed)
    evidence = independent_evidence(found, sizes, pvalues, threshold)
    return numeric_table(settings, found, sizes, np.diff(curves.starts), evidence, columns.units)


def screen_samples(
    x: Floats,
    y: Floats,
    alpha: float = 0.05,
    *,
    weights: Floats | None = None,
    counts: Floats | None = None,
    clusters: Any = None,
    seed: int = 0,
) -> Table:
    """The `COLUMNS` for two arrays. The design covers the rows of x and then those of y."""
    table = compare_numbers(Settings(alpha, seed=seed), *_stacked(x, y, weights, counts, clusters))
    return {
        name: table[name].astype(np.int64) if name in COLUMNS[:2] else table[name]
        for name in COLUMNS
    }


def describe_samples(
    x: Floats, y: Floats, *, weights: Floats | None = None, counts: Floats | None = None
) -> Table:
    """The distance, the effect size and the split, with no test. `spread_sign` is x's less y's.

    With `weights`, no value may be missing.
    """
    columns, rows = _stacked(x, y, weights, counts, None)
    curves = tabulate(columns, rows.by_group(rows.copies() if weights is None else rows.shares()))
    sizes = (
        curves.totals.T if weights is None else rows.by_group(rows.copies()).sum(axis=0)[:, None]
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return description(moments(curves)[0], sizes, columns.units)


def _stacked(
    x: Floats, y: Floats, weights: Any, counts: Any, clusters: Any
) -> tuple[Sorted, Sampling]:
    amounts = (
        None if each is None else np.asarray(each, dtype=float) for each in (counts, weights)
    )
    rows = Sampling(np.arange(len(x) + len(y)) >= len(x), next(amounts), next(amounts), clusters)
    kept = (rows.copies() > 0) & (True if rows.weights is None else rows.weights > 0)
    return sort_columns(np.concatenate([x, y], dtype=float)[kept]), rows.take(kept)
