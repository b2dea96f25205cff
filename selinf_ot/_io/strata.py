"""Split a frame's rows into strata, in the order that groupby gives them."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from selinf_ot._io.columns import Columns
from selinf_ot._io.labels import UNLABELLED, read_labels
from selinf_ot._typing import Ints


class Strata(NamedTuple):
    """The strata that occur, and each row's place among them."""

    keys: pd.DataFrame  # a row for each stratum
    codes: Ints

    def rows(self) -> list[Ints]:
        """The rows of each stratum."""
        order = np.argsort(self.codes, kind="stable")
        return np.split(order, np.searchsorted(self.codes[order], range(len(self.keys))))[1:]


def strata_by(columns: Columns, by: list[Hashable]) -> Strata:
    """The strata of the named columns. With no names, all rows form one."""
    if not by:
        return Strata(pd.DataFrame(index=[0]), np.zeros(len(columns.frame), dtype=np.int64))
    series = [columns.labels(name, "by") for name in by]
    each = np.column_stack([_codes(column) for column in series])
    labelled = np.flatnonzero((each != UNLABELLED).all(axis=1))
    _, first, inverse = np.unique(each[labelled], axis=0, return_index=True, return_inverse=True)
    codes = np.full(len(each), UNLABELLED)
    codes[labelled] = inverse.ravel()
    keys = [column.iloc[labelled[first]].reset_index(drop=True) for column in series]
    return Strata(pd.concat(keys, axis=1), codes)


def split_groupby(grouped: "DataFrameGroupBy[Any, Any]") -> tuple[pd.DataFrame, Strata]:
    """The frame behind a GroupBy, and its strata."""
    frame, selected = grouped.obj, grouped.head(0).columns
    sizes: Any = grouped.size()
    if isinstance(sizes, pd.DataFrame):  # as_index=False
        keys = sizes[sizes.iloc[:, -1] > 0].iloc[:, :-1].reset_index(drop=True)
    else:
        keys = sizes[sizes > 0].index.to_frame(index=False)
    for _, column in keys.items():
        _codes(column)
    numbers = grouped.ngroup().to_numpy(dtype=np.float64, na_value=np.nan)
    codes = np.full(len(numbers), UNLABELLED)
    codes[numbers >= 0] = np.unique(numbers[numbers >= 0], return_inverse=True)[1]
    return frame.loc[:, frame.columns.isin(selected)], Strata(keys, codes)


def _codes(column: "pd.Series[Any]") -> Ints:
    labels = read_labels(column)
    labels.check_distinct(range(len(labels.levels)), "If they really differ, rename them.")
    return labels.codes
