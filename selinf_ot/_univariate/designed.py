"""The tables of numbers whose rows have weights, clusters or batches, and of categories."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from selinf_ot._design.centring import centred_in_batches
from selinf_ot._design.layout import Design, lay_out
from selinf_ot._design.residuals import residual_sd
from selinf_ot._design.sampling import Sampling
from selinf_ot._design.scores import Scores
from selinf_ot._errors import InputError, show
from selinf_ot._typing import Floats
from selinf_ot._univariate.categories import compare_categories
from selinf_ot._univariate.curves import Sorted
from selinf_ot._univariate.sandwich import Sandwich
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
    without_rounding,
)
from selinf_ot._univariate.threshold import threshold_scores

_CONSTANT_IN_BATCHES = "Constant within each batch, so there is nothing to test."


@np.errstate(divide="ignore", invalid="ignore")
def category_table(
    settings: Settings, codes: Floats, rows: Sampling, names: Sequence[Any] | None = None
) -> Table:
    """Compare one feature of unordered categories. Its codes are places in `names`, or NaN."""
    rows = rows.take(~np.isnan(codes))
    codes = codes[~np.isnan(codes)]
    try:
        design = _laid_out(rows)
    except InputError as error:
        return blank(1, rows, str(error))
    table = blank(1, rows, " ".join(design.notes))
    table["n1"][0], table["n2"][0] = design.sizes
    if np.ptp(codes[design.share > 0]) == 0:
        table["distance"][0] = table["effect_size"][0] = 0.0
        return noted(table, np.array([True]), CONSTANT)

    present, codes_from_0 = np.unique(codes, return_inverse=True)
    found = compare_categories(codes_from_0, rows, design, settings.seed)
    table["distance"][:] = table["effect_size"][:] = found.evidence.distance
    table |= inference(settings, found.evidence, 1.0)
    table["conf_high"] = np.minimum(table["conf_high"], 1)
    if names is not None and len(present) > 2:
        first, second = (_percent(share) for share in found.shares[:, found.most_changed])
        name = show(names[int(present[found.most_changed])])
        note = f"The category that moved most is {name}: {first} against {second}."
        noted(table, table["pvalue"] < settings.alpha, note)
    return noted(table, np.isnan(table["conf_low"]), NO_MARGIN)


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


@np.errstate(divide="ignore", invalid="ignore")
def designed_table(settings: Settings, columns: Sorted, rows: Sampling) -> Table:
    """Compare numeric features. Those that miss the same rows share a design."""
    missing = np.flatnonzero(np.isnan(columns.values))
    if not len(missing):
        return _complete_table(settings, columns, rows)
    lost_rows = np.split(columns.rows[missing], missing.searchsorted(columns.starts[1:-1]))
    patterns: dict[bytes, list[int]] = {}
    for feature, lost in enumerate(lost_rows):
        patterns.setdefault(np.sort(lost).tobytes(), []).append(feature)
    table = blank(len(columns.units), rows, "")
    for pattern, features in patterns.items():
        kept = np.ones(len(rows.second), dtype=bool)
        kept[np.frombuffer(pattern, columns.rows.dtype)] = False
        part = _complete_table(settings, columns.take(features, kept), rows.take(kept))
        for name, column in part.items():
            table[name][features] = column
    return table


def _complete_table(settings: Settings, columns: Sorted, rows: Sampling) -> Table:
    """The table of features that miss no row."""
    try:
        design = _laid_out(rows)
    except InputError as error:
        return blank(len(columns.units), rows, str(error))
    has_batches = rows.batches is not None
    centred = _centred(columns, design) if has_batches else columns
    sandwich = Sandwich(centred, design, has_batches=has_batches)
    found = sandwich.moments
    sizes = design.sizes[:, None].repeat(len(columns.units), axis=1)
    if sandwich.residuals is None:
        sd = pooled_sd(found, sizes)
    else:
        sd = without_rounding(residual_sd(sandwich.residuals, design), found)

    scores = None
    if settings.min_effect:
        scores = threshold_scores(sandwich.curves, sizes, settings.min_effect / sd)
    distinct = np.diff(sandwich.curves.starts)
    table = numeric_table(
        settings, found, sizes, distinct, sandwich.evidence(scores), columns.units, sd
    )
    if centred is not columns:
        # The groups' own means and zeros are those of the values as they were given.
        table |= _as_given(columns, design)
        table["note"][table["note"] == CONSTANT] = _CONSTANT_IN_BATCHES
    return noted(table, np.full(len(columns.units), bool(design.notes)), " ".join(design.notes))


def _centred(columns: Sorted, design: Design) -> Sorted:
    given = Scores(columns.starts, columns.rows, columns.values)
    centred = centred_in_batches(given, design)
    return columns if centred is given else columns._replace(**centred._asdict())


def _as_given(columns: Sorted, design: Design) -> Table:
    from scipy import sparse

    shape = len(columns.units), len(design.share)
    values = sparse.csr_array((columns.values, columns.rows, columns.starts), shape)
    shares = design.shares_by_group
    mean1, mean2 = (values @ shares).T * columns.units
    values.data = np.ones(len(values.data))
    nonzero1, nonzero2 = np.minimum(values @ shares, 1).T
    return {"mean1": mean1, "mean2": mean2, "nonzero1": nonzero1, "nonzero2": nonzero2}


def _laid_out(rows: Sampling) -> Design:
    if rows.second.all() or not rows.second.any():
        raise InputError(EMPTY)
    return lay_out(rows)
