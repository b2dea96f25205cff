"""One feature at a time: the distance, its test and interval, and how the groups differ."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from selinf_ot._design.sampling import Sampling
from selinf_ot._typing import Floats
from selinf_ot._univariate.condensed import condensed_curves
from selinf_ot._univariate.curves import Curves, Sorted, moments, sort_columns, tabulate
from selinf_ot._univariate.designed import designed_table
from selinf_ot._univariate.groups import NO_GROUP, Groups
from selinf_ot._univariate.independent import independent_evidence
from selinf_ot._univariate.permutation import permutation_pvalues
from selinf_ot._univariate.shuffles import Shuffling, release_shuffles
from selinf_ot._univariate.table import (
    COLUMNS,
    MARKER_COLUMNS,
    Settings,
    Table,
    description,
    numeric_table,
    pooled_sd,
)
from selinf_ot._univariate.threshold import score_errors, threshold_scores

_NAMES = (*COLUMNS, *MARKER_COLUMNS)


def compare_numbers(settings: Settings, columns: Sorted, groups: Groups, rows: Sampling) -> Table:
    """Compare numeric features, with a row of each column for each group.

    A feature that cannot be compared has NaN, and a note. `rows.second` is not read.
    """
    if not rows.independent:
        each = zip(groups.columns(columns), groups.designs(rows), strict=True)
        return stack_tables(designed_table(settings, own, design) for own, (_, design) in each)
    table = empty_table((groups.n_groups, len(columns.units)))
    shuffling = Shuffling(settings.seed)
    for batch in condensed_curves(columns, groups, rows.copies(), shuffling):
        part = _independent_table(settings, shuffling, batch.curves, columns.units[batch.features])
        for name, column in table.items():
            column[batch.groups, batch.features] = part[name]
    return table


@np.errstate(divide="ignore", invalid="ignore")
def _independent_table(
    settings: Settings, shuffling: Shuffling, curves: Curves, units: Floats
) -> Table:
    found, potential = moments(curves)
    sizes = curves.totals.T
    threshold = None
    if settings.min_effect:
        scores = threshold_scores(curves, sizes, settings.min_effect / pooled_sd(found, sizes))
        threshold = score_errors(curves, potential + scores)
    pvalues = permutation_pvalues(curves, found.distance, shuffling)
    evidence = independent_evidence(found, sizes, pvalues, threshold)
    return numeric_table(settings, found, sizes, np.diff(curves.starts), evidence, units)


def empty_table(shape: tuple[int, int]) -> Table:
    """Room for the columns of so many comparisons and features."""
    return {name: np.empty(shape, object if name == "note" else float) for name in _NAMES}


def stack_tables(tables: Iterable[Table]) -> Table:
    """The columns of several comparisons, with a row for each."""
    parts = list(tables)
    return {name: np.stack([each[name] for each in parts]) for name in _NAMES}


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
    """The columns for two arrays. The design covers the rows of x and then those of y."""
    columns, rows = _stacked(x, y, weights, counts, clusters)
    groups = Groups(1, np.where(rows.second, NO_GROUP, 0), against_rest=False)
    table = compare_numbers(Settings(alpha, seed=seed), columns, groups, rows)
    release_shuffles()
    table |= {name: table[name].astype(np.int64) for name in ("n1", "n2")}
    return {name: column[0] for name, column in table.items()}


def permutation_test(x: Floats, y: Floats, counts: Floats, seed: int) -> Floats:
    """Each feature's permutation p-value alone, by the draws that the population method keeps."""
    columns, rows = _stacked(x, y, None, counts, None)
    curves = tabulate(columns, rows.by_group(rows.copies()))
    found, _ = moments(curves)
    pvalues = permutation_pvalues(curves, found.distance, Shuffling(seed, quick=False))
    release_shuffles()
    return pvalues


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
