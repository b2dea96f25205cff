"""Times as labels: the periods of a `pd.Grouper`, and text that spells a date or a period."""

import copy
import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, show

# The year comes first, so that a day is never taken for a month.
_SPELLS_TIME = re.compile(r"\d{4}(-?[Qq][1-4]|-\d\d?(-\d\d?([ T][\d:.]+)?)?)?")


def is_time(level: object) -> bool:
    """Whether a label is a date, a period, or a time since some start."""
    return isinstance(level, datetime.date | datetime.timedelta | pd.Period)


def is_binning(group: object) -> bool:
    """Whether this is a Grouper that gathers times into periods."""
    return isinstance(group, pd.Grouper) and getattr(group, "freq", None) is not None


def periods_of(times: "pd.Series[Any]", grouper: Any) -> "pd.Series[Any]":
    """Each row's period, with the label that pandas gives it."""
    if times.dtype == object and pd.api.types.infer_dtype(times) in ("date", "datetime"):
        times = pd.Series(pd.Index(times.tolist()), name=times.name)
        times = times if times.dtype != object else pd.to_datetime(times, utc=_has_zones(times))
    times = times.reset_index(drop=True)
    # In sorted times, each period is a run of rows, so its size is enough to place it.
    by_index = copy.copy(grouper)
    by_index.key = by_index.level = None
    try:
        known = times.dropna().sort_values(kind="stable")
        sizes = pd.Series(0, pd.Index(known)).groupby(by_index).size()
    except (TypeError, ValueError) as error:
        held = f", such as {show(times.dropna().iloc[0])}," if times.notna().any() else ""
        raise InputError(
            f"The values of {show(times.name)}{held} are not times that the Grouper can gather "
            "into periods. Its `key` must name a column of times: convert text with "
            "`pd.to_datetime`, and give the `format` if day and month could be confused."
        ) from error
    labels = sizes.index.repeat(np.asarray(sizes))
    return pd.Series(labels, known.index, name=times.name).reindex(times.index)


def _has_zones(times: "pd.Series[Any]") -> bool:
    return any(getattr(time, "tzinfo", None) is not None for time in times)


def within_span(levels: list[Any], name: object) -> list[int]:
    """The places of the dates or periods that lie within the span of time that `name` spells.

    So "2007Q1" is that quarter among quarters, and its three months among months.
    """
    dated = [isinstance(level, datetime.date | pd.Period) for level in levels]
    if not all(dated):
        return []
    # A level's own spelling comes first: a fiscal year's quarters are not the calendar's.
    if spelt := [place for place, level in enumerate(levels) if str(level) == name]:
        return spelt
    if (span := _spelt_period(name)) is None:
        return []
    start, end = span.start_time, span.end_time
    extents = map(_extent, levels)
    return [place for place, (first, last) in enumerate(extents) if start <= first and last <= end]


def _spelt_period(name: object) -> pd.Period | None:
    if isinstance(name, pd.Period):
        return name
    if type(name) is datetime.date:
        name = name.isoformat()
    if not isinstance(name, str) or not _SPELLS_TIME.fullmatch(name.strip()):
        return None
    try:
        return pd.Period(name.strip())
    except ValueError:  # such as a thirteenth month
        return None


def _extent(level: Any) -> tuple[pd.Timestamp, pd.Timestamp]:
    """A level's first and last moments, by the clock of its own time zone."""
    if isinstance(level, pd.Period):
        return level.start_time, level.end_time
    moment = pd.Timestamp(level).tz_localize(None)
    return moment, moment
