"""Groups that are dates or times in R. They cross as text, which both languages write alike."""

import datetime
from typing import Any

import pandas as pd


class _Day(datetime.date):
    """A date that messages quote as R writes it."""

    def __repr__(self) -> str:
        return repr(str(self))


def with_times(arguments: dict[str, Any]) -> dict[str, Any]:
    """A call whose groups, in the data and wherever they are named, are the times that they spell.

    If one cannot be read, all stay text, which is in order too.
    """
    group = arguments["group"]
    texts = list(arguments["data"][group].cat.categories)
    try:
        are_days = all(" " not in text for text in texts)
        read = _Day.fromisoformat if are_days else datetime.datetime.fromisoformat
        times = {text: read(text) for text in texts}
    except ValueError:
        return arguments

    def converted(value: Any) -> Any:
        if isinstance(value, pd.DataFrame) and group in value:
            labels = value[group].astype("category")
            return value.assign(**{group: labels.cat.rename_categories(times)})
        if isinstance(value, list | tuple):
            return type(value)(map(converted, value))
        return times.get(value, value) if isinstance(value, str) else value

    named = [name for name in ("data", "noise_data", "levels", "reference") if name in arguments]
    return arguments | {name: converted(arguments[name]) for name in named}
