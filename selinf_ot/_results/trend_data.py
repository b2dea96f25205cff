"""A table or a screen over periods, in plain numbers that Python and R both draw."""

import textwrap
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from selinf_ot._errors import InputError, listing
from selinf_ot._model.options import check_count
from selinf_ot._results import table_data
from selinf_ot._results.formats import short
from selinf_ot._typing import Bools, Floats, Ints

_USUAL_LINES = 6  # as many as there are colours that every reader can tell apart
_MOST_LINES = 18  # each colour with each of three shapes
_FANNED = 0.4  # the part of the shortest step over which one period's intervals stand side by side
_TIMES = ("datetime64", "datetime", "date", "period")  # as pandas infers them


class Trend(NamedTuple):
    """A line for each feature and stratum. Its arrays have a column for each period."""

    column: Hashable  # of the table, which holds the periods
    periods: Ints  # for each period in order, a row of the table that has it
    period_labels: list[str]
    labels: list[str]
    offsets: Floats  # of each line from its periods, in the shortest step between two of them
    effects: Floats  # NaN where there is no result
    low: Floats
    high: Floats
    marked: Bools
    limits: tuple[float, float]  # which hold every finite number; an infinite effect is at the top
    min_effect: float
    title: str
    axis_label: str


def trend(table: pd.DataFrame, top: int | None) -> Trend:
    """The lines that moved most."""
    top = check_count("top", _USUAL_LINES if top is None else top, _MOST_LINES)
    numbers = table_data.estimates(table)
    if np.isnan(numbers[:, 0]).all():
        raise InputError("There is no row with a result to draw. Give a table that has one.")
    column = _period_column(table)
    places = _places(table, column)
    parts = _line_parts(table, column)
    lines = pd.MultiIndex.from_arrays(parts).factorize()[0]
    if pd.MultiIndex.from_arrays([lines, places]).has_duplicates:
        raise InputError(
            "A trend needs one comparison for each period, but a value of "
            f'{listing([column])} has several. Use `versus="previous"`, or a `reference`.'
        )

    chosen = _moved_most(lines, numbers)[:top]
    # Each line's row in each period. Where it has none, -1 picks the blank row that is added.
    rows = np.full((lines.max() + 1, places.max() + 1), -1)
    rows[lines, places] = np.arange(len(table))
    rows = rows[chosen]
    drawn = np.vstack([numbers, np.full(3, np.nan)])[rows]
    periods = np.unique(places, return_index=True)[1]
    names = table_data.names_from(parts, rows.max(axis=1).tolist())
    heading = [names.title, _comparison(table, column, places)]
    title = ", ".join(filter(None, heading))
    if len(chosen) <= lines.max():
        noun = "features" if len(set(parts[-1])) > lines.max() else "lines"
        title += f"\nthe {len(chosen)} of {lines.max() + 1:,} {noun} that moved most"
    min_effect = float(table.attrs.get(table_data.MIN_EFFECT, 0.0))
    return Trend(
        column=column,
        periods=periods,
        period_labels=[short(t, 25) for t in table_data.level_texts(table[column].iloc[periods])],
        labels=names.labels,
        offsets=_FANNED * (np.arange(len(chosen)) - (len(chosen) - 1) / 2) / len(chosen),
        effects=drawn[..., 0],
        low=drawn[..., 1],
        high=drawn[..., 2],
        marked=np.append(table_data.marked(table), False)[rows],
        limits=_limits(drawn, min_effect),
        min_effect=min_effect,
        title=title.strip(),
        axis_label=textwrap.fill(table_data.axis_label(table.iloc[rows[rows >= 0]]), 42),
    )


def holds_times(labels: "pd.Series[Any]") -> bool:
    """Whether labels are dates, times or pandas' periods."""
    return infer_dtype(labels.drop_duplicates().astype(object)) in _TIMES


def _period_column(table: pd.DataFrame) -> Hashable:
    """The side of the comparisons that changes or, if they repeat in each period, the stratum."""
    columns = table_data.naming(table)
    sides = [name for name in (columns.group, columns.versus) if table[name].nunique() > 1]
    strata = [name for name in columns.strata if table[name].nunique() > 1]
    if len(sides) == 2:
        return columns.group
    varying = [*sides, *strata]
    times = [name for name in varying if holds_times(table[name])]
    return [*times, *varying, columns.group][0]


def _places(table: pd.DataFrame, column: Hashable) -> Ints:
    """Each row's place among the periods."""
    labels = table[column]
    if infer_dtype(labels) != "string" and "mixed" not in infer_dtype(labels):
        return pd.factorize(labels, sort=True, use_na_sentinel=False)[0]
    # Text has the order in which the table was made, which its row numbers still hold.
    as_made = labels.sort_index(kind="stable") if labels.index.dtype.kind == "i" else labels
    return pd.Index(as_made.unique()).get_indexer(pd.Index(labels))


def _line_parts(table: pd.DataFrame, column: Hashable) -> list[list[str]]:
    """What names each row's line: all that names the row, but for its period."""
    strata = table_data.naming(table).strata
    parts = [table_data.level_texts(table[key]) for key in strata if key != column]
    if column in strata:
        parts += table_data.pair_parts(table)
    return [*parts, table_data.feature_texts(table)]


def _moved_most(lines: Ints, numbers: Floats) -> Ints:
    """The lines that have results, by their highest lower end and then their largest effect.

    The lower end comes first because a period of few rows has large effects by chance.
    """
    effect, low = numbers[:, 0], numbers[:, 1]
    sizes = pd.DataFrame({"low": np.where(np.isinf(effect), effect, low), "effect": effect})
    largest = sizes.groupby(lines).max().dropna(subset="effect")
    return largest.sort_values(["low", "effect"], ascending=False).index.to_numpy()


def _comparison(table: pd.DataFrame, column: Hashable, places: Ints) -> str:
    """What the periods were compared with, if that can be told from the table."""
    columns = table_data.naming(table)
    if column in columns.strata:
        return ""
    other = table[columns.versus if column == columns.group else columns.group]
    if other.nunique() == 1:
        return f"against {short(table_data.level_texts(other)[0])}"
    place_of = dict(zip(table[column], places, strict=True))
    earlier = [place_of.get(level, -1) < place for level, place in zip(other, places, strict=True)]
    return "each against the one before" if all(earlier) else ""


def _limits(drawn: Floats, min_effect: float) -> tuple[float, float]:
    shown = np.concatenate([drawn[np.isfinite(drawn)], [0.0, min_effect]])
    span = float(np.ptp(shown)) or 1.0
    headroom = 0.2 if np.isinf(drawn[..., 0]).any() else 0.05
    return float(shown.min() - 0.03 * span), float(shown.max() + headroom * span)
