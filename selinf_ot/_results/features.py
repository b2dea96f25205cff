"""Which of a result's features differ, and how."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._methods.record import Record
from selinf_ot._model.multiplicity import adjusted
from selinf_ot._model.samples import SAMPLES
from selinf_ot._results.plot_data import feature_costs
from selinf_ot._typing import Floats
from selinf_ot._univariate import describe_samples, screen_samples
from selinf_ot._univariate.table import COLUMNS, MARKER_COLUMNS

_BLOCK_VALUES = 2**22
_LARGER_UNITS = 3.0  # a feature's mean deviation within groups, over the median of the others'
_LOST_CLUSTERS = "This result was saved without its clusters. Run the test again for the rest."


def are_samples(record: Record) -> bool:
    """Whether the rows were taken as draws from populations, as they are unless noise is given."""
    return record.findings.member("noise_source") in (None, SAMPLES)


def by_feature(record: Record, alpha: float, adjust: str) -> pd.DataFrame:
    """The screen of the rows that were used, with their weights, counts and clusters."""
    rows, (n, _) = record.rows, record.rows.sizes
    step = max(1, _BLOCK_VALUES // len(rows.points))
    blocks = [
        screen_samples(part[:n], part[n:], alpha, clusters=rows.clusters, **_amounts(record))
        for part in np.split(rows.points, range(step, len(record.features), step), axis=1)
    ]
    names = *COLUMNS, *MARKER_COLUMNS
    table = pd.DataFrame({name: np.concatenate([b[name] for b in blocks]) for name in names})
    if rows.cluster_counts and rows.clusters is None:
        table = table.assign(conf_low=np.nan, conf_high=np.nan, pvalue=np.nan, note=_LOST_CLUSTERS)
    table.insert(
        len(COLUMNS) - 1, "pvalue_adj", adjusted(table["pvalue"].to_numpy(), adjust, alpha)
    )
    first, second = (pd.Series([level] * len(table)) for level in record.levels)
    labels = pd.DataFrame({"feature": pd.Series(record.features), "group": first, "versus": second})
    return pd.concat([labels, table], axis=1)


def mostly(record: Record, columns: list[int]) -> list[str]:
    """The largest part of each of these features' distances, as it holds of the first group."""
    x, y = np.split(record.rows.points[:, columns], record.rows.sizes[:1])
    found = describe_samples(x, y, **_amounts(record))
    words = [
        np.where(found["mean_diff"] > 0, "higher", "lower"),
        np.where(found["spread_sign"] > 0, "more spread", "less spread"),
        np.full(len(columns), "shape"),
    ]
    largest = np.argmax([found[part] for part in ("location", "spread", "shape")], axis=0)
    return np.where(found["distance"] > 0, np.choose(largest, words), "-").tolist()


def dominant(record: Record) -> tuple[Hashable, float] | None:
    """A feature that makes up most of the distance and has far larger units, with its share."""
    if len(record.features) < 2 or not (costs := feature_costs(record)).any():
        return None
    column, share = int(costs.argmax()), float(costs.max() / costs.sum())
    groups = np.split(record.rows.points, record.rows.sizes[:1])
    spread: Floats = np.abs(np.vstack([each - each.mean(axis=0) for each in groups])).mean(axis=0)
    larger = spread[column] > _LARGER_UNITS * np.median(np.delete(spread, column))
    return (record.features[column], share) if share > 0.5 and larger else None


def _amounts(record: Record) -> dict[str, Any]:
    rows = record.rows
    weights = rows.mass if rows.weighted else None
    if weights is not None and rows.counts is not None:
        weights = weights / rows.counts
    return {"weights": weights, "counts": rows.counts}
