"""Comparisons of rows that have weights, clusters or batches, and of categories."""

import numpy as np

from selinf_ot._design.layout import lay_out
from selinf_ot._design.sampling import Sampling
from selinf_ot._errors import InputError
from selinf_ot._typing import Floats
from selinf_ot._univariate.categories import category_evidence
from selinf_ot._univariate.curves import Sorted, moments, tabulate
from selinf_ot._univariate.sandwich import sandwich_evidence
from selinf_ot._univariate.table import (
    CONSTANT,
    EMPTY,
    NO_MARGIN,
    Settings,
    Table,
    blank,
    inference,
    noted,
    numeric_table,
    pooled_sd,
)
from selinf_ot._univariate.threshold import threshold_scores


def category_table(settings: Settings, codes: Floats, rows: Sampling) -> Table:
    """Compare one feature of unordered categories, with NaN for a missing one."""
    codes, rows = codes[~np.isnan(codes)], rows.take(~np.isnan(codes))
    try:
        _check_groups(rows)
        design = lay_out(rows)
    except InputError as error:
        return blank(1, rows, str(error))
    table = blank(1, rows, " ".join(design.notes))
    table["n1"][0], table["n2"][0] = design.sizes
    if np.ptp(codes[design.share > 0]) == 0:
        table["distance"][0] = table["effect_size"][0] = 0.0
        return noted(table, np.array([True]), CONSTANT)
    with np.errstate(divide="ignore", invalid="ignore"):
        kinds = np.unique(codes, return_inverse=True)[1]
        distance, evidence = category_evidence(kinds, rows, design, settings.seed)
        table["distance"][0] = table["effect_size"][0] = distance
        table |= inference(settings, evidence, table["distance"], 1.0)
    table["conf_high"] = np.minimum(table["conf_high"], 1)
    return noted(table, np.isnan(table["conf_low"]), NO_MARGIN)


@np.errstate(divide="ignore", invalid="ignore")
def designed_table(settings: Settings, columns: Sorted, rows: Sampling) -> Table:
    """Features that miss the same rows share a design."""
    gaps = np.flatnonzero(np.isnan(columns.values))
    if not len(gaps):
        return _designed(settings, columns, rows)
    patterns: dict[bytes, list[int]] = {}
    for feature, lost in enumerate(
        np.split(columns.rows[gaps], gaps.searchsorted(columns.starts[1:-1]))
    ):
        patterns.setdefault(np.sort(lost).tobytes(), []).append(feature)
    table = blank(len(columns.units), rows, "")
    for pattern, features in patterns.items():
        kept = np.ones(len(rows.second), dtype=bool)
        kept[np.frombuffer(pattern, columns.rows.dtype)] = False
        for name, column in _designed(
            settings, columns.take(features, kept), rows.take(kept)
        ).items():
            table[name][features] = column
    return table


def _designed(settings: Settings, columns: Sorted, rows: Sampling) -> Table:
    try:
        _check_groups(rows)
        design = lay_out(rows)
    except InputError as error:
        return blank(len(columns.units), rows, str(error))
    curves = tabulate(columns, rows.by_group(design.share))
    found, potential = moments(curves)
    sizes = design.sizes[:, None].repeat(len(columns.units), axis=1)
    scores = None
    if settings.min_effect:
        scores = threshold_scores(curves, sizes, settings.min_effect / pooled_sd(found, sizes))
    evidence = sandwich_evidence(columns, curves, found, potential, design, scores)
    table = numeric_table(settings, found, sizes, np.diff(curves.starts), evidence, columns.units)
    return noted(table, np.full(len(columns.units), bool(design.notes)), " ".join(design.notes))


def _check_groups(rows: Sampling) -> None:
    if rows.second.all() or not rows.second.any():
        raise InputError(EMPTY)
