"""Accept a table of any kind, and find the columns that the caller named."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, listing, show, suggestion
from selinf_ot._io.text import header_advice


def as_frame(data: Any, argument: str = "data") -> pd.DataFrame:
    """A pandas view of a pandas, Polars or Arrow table, or of a dict of columns."""
    if isinstance(data, pd.DataFrame):
        return data
    if _is_polars(data):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    if isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.dtype.names):
        try:
            return pd.DataFrame(dict(data) if isinstance(data, Mapping) else data)
        except ValueError as error:
            raise InputError(
                f"`{argument}` must map each name to a column, all of one length ({error})."
            ) from None
    if hasattr(type(data), "to_pandas"):
        return pd.DataFrame(data.to_pandas())
    raise InputError(
        f"`{argument}` must be a data frame or a dict of columns, not {type(data).__name__}. "
        "To compare two arrays, use `wasserstein_2samp(x, y)`."
    )


def is_table(data: Any) -> bool:
    """Whether an object has named columns."""
    return isinstance(data, pd.DataFrame | Mapping) or _is_polars(data)


def _is_polars(data: Any) -> bool:
    return type(data).__module__.startswith("polars") and hasattr(data, "get_columns")


def _from_polars(column: Any) -> Any:
    # Polars' own conversion needs pyarrow.
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), categories=column.dtype.categories.to_list())
    if column.dtype.is_float() or (column.dtype.is_integer() and not column.null_count()):
        return column.to_numpy()
    return pd.Series(column.to_list(), dtype=object)


def as_names(names: Any, frame: pd.DataFrame) -> list[Hashable]:
    """One name or several, as a list."""
    is_one = isinstance(names, str) or not isinstance(names, Iterable)
    if is_one or (isinstance(names, tuple) and frame.columns.nlevels > 1 and names in frame):
        return [names]
    if isinstance(names, set | frozenset):
        return sorted(names, key=str)
    return names.tolist() if isinstance(names, np.ndarray) else list(names)


class Columns:
    """Looks names up in a frame, and explains the ones that are not there."""

    def __init__(self, frame: pd.DataFrame, source: str = "the data") -> None:
        self.frame, self._source = frame, source
        self.names: list[Hashable] = list(frame.columns.tolist())
        self._places: dict[Hashable, list[int]] = {}
        for place, name in enumerate(self.names):
            self._places.setdefault(name, []).append(place)
        # A formula can spell the column 0 only as the text "0".
        for name in self.names:
            self._places.setdefault(str(name), self._places[name])

    def __contains__(self, name: object) -> bool:
        return pd.api.types.is_hashable(name) and name in self._places

    def place(self, name: Any, argument: str) -> int:
        """The position of the one column with this name."""
        if not isinstance(name, Hashable) or isinstance(name, pd.Series):
            raise InputError(
                f"`{argument}` takes a column's name, not a {type(name).__name__}. Add the "
                "values to the data as a column, and give its name."
            )
        if name not in self._places:
            raise InputError(
                f"`{argument}` names {show(name)}, but {self._source} has no such column."
                + (suggestion(name, self.names) or f" Its columns are {listing(self.names)}.")
                + header_advice(self.names)
            )
        places = self._places[name]
        if len(places) > 1:
            raise InputError(
                f"In {self._source}, {len(places)} columns are named {show(name)}. "
                "Rename or drop all but one."
            )
        return places[0]

    def take(self, names: Sequence[Any], argument: str) -> pd.DataFrame:
        """The named columns."""
        return self.frame.iloc[:, [self.place(name, argument) for name in names]]

    def one(self, name: Any, argument: str) -> "pd.Series[Any]":
        """The named column."""
        return self.frame.iloc[:, self.place(name, argument)]

    def check_index(self, value: Any, argument: str) -> None:
        """Refuse values for the rows that are labelled otherwise than the frame's."""
        if isinstance(value, pd.Series | pd.DataFrame) and not value.index.equals(self.frame.index):
            raise InputError(
                f"`{argument}` has a different index from the data. Add it to the data as a "
                "column, and give that column's name."
            )

    def labels(self, name: Any, argument: str) -> "pd.Series[Any]":
        """The named column, or failing that the named level of the index."""
        if isinstance(name, str) and name not in self and name in self.frame.index.names:
            return self.frame.index.get_level_values(name).to_series()
        return self.one(name, argument)
