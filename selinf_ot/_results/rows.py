"""A comparison as one tidy row."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, show
from selinf_ot._methods.method import Batch
from selinf_ot._methods.record import Record
from selinf_ot._model.samples import Samples
from selinf_ot._typing import Floats

TABLE_COLUMNS = [
    *("group1", "group2", "features", "n1", "n2", "distance", "statistic", "stderr"),
    *("pvalue", "pvalue_adj", "conf_low", "conf_high", "method", "note", "mean_diff"),
]
_ESTIMATES = ["statistic", "stderr", "pvalue", "conf_low", "conf_high"]
TARGET = "selinf_ot.target"  # in a table's `attrs`: the label of its plot's axis
ROW_FIELDS = [name for name in TABLE_COLUMNS if name != "pvalue_adj"]


def after_keys(keys: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Each row's stratum, and then the table.

    Calls have always been free to name a stratum like a column that follows `note`. That column
    then gets an underscore after its name.
    """
    renamed = {name: f"{name}_" for name in table.columns.intersection(keys.columns)}
    return pd.concat([keys.reset_index(drop=True), table.rename(columns=renamed)], axis=1)


def check_keys(keys: pd.DataFrame, columns: list[str], noun: str) -> None:
    """Refuse a stratum that is named like one of the columns up to `note`."""
    for name in keys.columns.intersection(columns[: columns.index("note") + 1]):
        raise InputError(f"The {noun} has a column {show(name)} of its own. Rename the stratum's.")


def tidy_row(record: Record, alpha: float) -> dict[str, Any]:
    """A table's row, but for `pvalue_adj`. What a method does not give is NaN."""
    pivot = record.findings.inference
    interval = pivot.interval(alpha) if pivot else (math.nan, math.nan)
    advice = record.findings.advice(record, interval, alpha)
    return {
        "group1": record.levels[0],
        "group2": record.levels[1],
        "features": _joined((*record.features, *record.left_out)),
        "n1": record.nobs[0],
        "n2": record.nobs[1],
        "distance": record.distance,
        "statistic": record.statistic,
        "stderr": pivot.stderr if pivot else math.nan,
        "pvalue": record.pvalue,
        "conf_low": interval[0],
        "conf_high": interval[1],
        "method": record.method,
        "note": " ".join([*record.notes, *advice[:1]]),
        "mean_diff": _mean_diff(record),
    }


def _mean_diff(record: Record) -> float:
    """The first group's mean less the second's, in the distance's units, for one feature."""
    if len(record.features) + len(record.left_out) > 1:
        return math.nan
    rows = record.rows
    x, y = np.split(rows.points.T, rows.sizes[:1], axis=1)
    masses = (None, None) if rows.mass is None else np.split(rows.mass, rows.sizes[:1])
    return float(_mean_diffs(x, y, *masses)[0])


def _mean_diffs(
    x: Floats, y: Floats, x_mass: Floats | None = None, y_mass: Floats | None = None
) -> Floats:
    """For each feature, which is a row of x and of y. A group's masses add up to 1."""
    origin = x.min(axis=1, keepdims=True)  # or a large offset would swamp the difference

    def mean(values: Floats, mass: Floats | None) -> Floats:
        terms = (values - origin) * (1 / values.shape[1] if mass is None else mass)
        return np.sort(np.ascontiguousarray(terms)).sum(axis=1)  # in no order of the caller's

    return mean(x, x_mass) - mean(y, y_mass)


def estimate_rows(record: Record, alpha: float) -> dict[str, list[float]]:
    """The `_ESTIMATES` for the method and, if it has them, the naive ones."""
    own = tidy_row(record, alpha)
    rows = {record.method: [own[column] for column in _ESTIMATES]}
    if naive := record.findings.member("naive"):
        pvalue = naive.pvalue(record.null_value, record.alternative)
        rows["naive"] = [naive.statistic, naive.stderr, pvalue, *naive.interval(alpha)]
    return rows


def estimates(record: Record, alpha: float) -> pd.DataFrame:
    """The same as a frame."""
    return pd.DataFrame.from_dict(estimate_rows(record, alpha), orient="index", columns=_ESTIMATES)


def bare_row(samples: Samples, method: str, note: str) -> dict[str, Any]:
    """A row with no numbers, as for a comparison that could not be made."""
    return {
        **dict.fromkeys(ROW_FIELDS, math.nan),
        "group1": samples.x.level,
        "group2": samples.y.level,
        "features": _joined(samples.features),
        "n1": samples.nobs[0],
        "n2": samples.nobs[1],
        "method": method,
        "note": note,
    }


def screened_columns(samples: Samples, method: str, screen: Batch | None) -> dict[str, list[Any]]:
    """The columns of a row for each feature, with numbers for those that the screen covers."""
    d = len(samples.features)
    shared = bare_row(samples._replace(features=("",)), method, " ".join(samples.notes))
    columns = {name: [value] * d for name, value in shared.items()}
    if screen:
        numbers = np.full((len(screen) - 1, d), math.nan)
        numbers[:, screen.features] = screen[1:]
        columns.update(zip(screen._fields[1:], numbers.tolist(), strict=True))
        mean_diffs = np.full(d, math.nan)
        x, y = (group.values.T[screen.features] for group in (samples.x, samples.y))
        mean_diffs[screen.features] = _mean_diffs(x, y)  # a batch is neither weighted nor scaled
        columns["mean_diff"] = mean_diffs.tolist()
    return columns | {"features": list(samples.features)}


def _joined(features: Sequence[Hashable]) -> Hashable:
    """One feature keeps its own name, so that a screen can be merged on it."""
    return features[0] if len(features) == 1 else " + ".join(map(str, features))
