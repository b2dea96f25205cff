"""Find the columns that the caller named, in a table of any kind."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable, is_list_like

from selinf_ot._errors import InputError, listing, show, suggestion
from selinf_ot._io.containers import as_column, listed, plain, row_labels
from selinf_ot._io.matrix import Matrix
from selinf_ot._io.periods import is_binning, periods_of
from selinf_ot._io.text import header_advice


class Columns:
    """Looks names up in a table, and explains the ones that are not there.

    `beside` has further columns for the same rows, in which only `one` looks. `reordered` says
    that the rows are not in the caller's order. Without `has_row_labels` the index means nothing.
    """

    def __init__(
        self,
        data: Any,
        source: str = "the data",
        *,
        beside: pd.DataFrame | Matrix | None = None,
        reordered: bool = False,
        has_row_labels: bool = True,
    ) -> None:
        what = "`data`" if source == "the data" else source
        self.frame: pd.DataFrame = plain(data, what)
        if not isinstance(self.frame, pd.DataFrame):
            raise InputError(
                f"{what} must be a data frame or a dict of columns, not {type(data).__name__}. "
                "To compare two arrays, use `wasserstein_2samp(x, y)`."
            )
        self._source = source
        self._beside = beside
        self._reordered = reordered
        self._has_row_labels = has_row_labels
        self.names: list[Hashable] = list(self.frame.columns.tolist())
        self._places: dict[Hashable, list[int]] = {}
        for place, name in enumerate(self.names):
            if not is_hashable(name):
                raise InputError(f"A column of {source} is named {show(name)}. Name it with text.")
            self._places.setdefault(name, []).append(place)
        for name in self.names:
            # A formula spells the column 0 as "0", and pandas knows ("g", "") as "g".
            for alias in (str(name), _short(name)):
                self._places.setdefault(alias, self._places[name])

    def __contains__(self, name: object) -> bool:
        return is_hashable(name) and name in self._places

    def as_names(self, names: Any) -> list[Hashable]:
        """One name or several, as a list."""
        if not is_list_like(names) or (isinstance(names, tuple) and names in self):
            return [names]
        if isinstance(names, set | frozenset):
            return sorted(names, key=str)
        return names.tolist() if isinstance(names, np.ndarray) else listed(names)

    def place(self, name: Any, argument: str) -> int:
        """The position of the one column with this name."""
        if not is_hashable(name):
            raise InputError(
                f"`{argument}` takes a column's name, not its values. Add the values to the "
                "data as a column, and give its name."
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

    def places(self, names: Iterable[Any]) -> set[int]:
        """The positions of the columns with any of these names."""
        return {place for name in names if name in self for place in self._places[name]}

    def take(self, names: Sequence[Any], argument: str) -> pd.DataFrame:
        """The named columns."""
        places = [self.place(name, argument) for name in names]
        spelt = [self._spelt(name, place) for name, place in zip(names, places, strict=True)]
        columns = pd.Index(spelt, dtype=object, tupleize_cols=False)
        return self.frame.iloc[:, places].set_axis(columns, axis=1)

    def one(self, name: Any, argument: str) -> "pd.Series[Any]":
        """The column, or failing that the level of the index, that a name or a Grouper gives."""
        if isinstance(name, pd.Grouper):
            column = self.key_of(name, argument)
            return periods_of(column, name) if is_binning(name) else column
        if isinstance(name, str) and name not in self:
            if list(self.frame.index.names).count(name) == 1:
                return as_column(self.frame.index.get_level_values(name))
            if isinstance(self._beside, pd.DataFrame) and name in self._beside.columns:
                return Columns(self._beside).one(name, argument)
            if isinstance(self._beside, Matrix) and name in self._beside.names:
                found = self._beside.frame(np.flatnonzero(self._beside.names == name))
                return Columns(found).one(name, argument)
        place = self.place(name, argument)
        column = as_column(self.frame.iloc[:, place])
        column.name = self._spelt(name, place)
        return column

    def key_of(self, grouper: Any, argument: str) -> "pd.Series[Any]":
        """The column, or the level of the index, that a Grouper groups by."""
        if grouper.key is not None:
            return self.one(grouper.key, argument)
        try:
            column = as_column(self.frame.index.get_level_values(grouper.level or 0))
        except (KeyError, IndexError, ValueError):
            raise InputError(
                f"The Grouper in `{argument}` names the level {show(grouper.level)}, which the "
                "index does not have. To name a column, use its `key`."
            ) from None
        return column.rename("index") if column.name is None else column

    def check_rows(self, value: Any, argument: str) -> None:
        """Refuse values for the rows that may not be in the frame's order."""
        labels = row_labels(value) if self._has_row_labels else None
        if self._reordered:
            problem = "cannot follow the rows, which the Grouper has sorted"
        elif labels is not None and not labels.equals(self.frame.index):
            problem = "has a different index from the data"
        else:
            return
        raise InputError(
            f"`{argument}` {problem}. Add it to the data as a column, and give that column's name."
        )

    def _spelt(self, name: Hashable, place: int) -> Hashable:
        own = self.names[place]
        return name if isinstance(own, tuple) and name == _short(own) else own


def check_positions(first: Any, second: Any, both: str, *, overlap: bool) -> None:
    """Refuse to match rows by position if the same labels, or with `overlap` any, say otherwise."""
    left, right = row_labels(first), row_labels(second)
    if left is None or right is None or left.equals(right):
        return
    shared = left.to_flat_index().isin(right.to_flat_index())
    if shared.any() if overlap else shared.all():
        raise InputError(
            f"The row labels of {both} are shared, but do not match row by row. Put the rows in "
            "one order, or remove the labels to match the rows by position."
        )


def _short(name: Hashable) -> Hashable:
    """A name on several levels, without its trailing blank ones."""
    while isinstance(name, tuple) and len(name) > 1 and isinstance(name[-1], str) and not name[-1]:
        name = name[:-1] if len(name) > 2 else name[0]
    return name
