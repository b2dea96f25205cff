"""What each column of a frame is for: the groups, the strata, the design or a feature."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from selinf_ot._errors import InputError, counted, listing, show
from selinf_ot._io.columns import Columns
from selinf_ot._io.design import frame_design
from selinf_ot._io.labels import UNLABELLED, read_labels, split_groupby, strata_by
from selinf_ot._io.matrix import Matrix
from selinf_ot._io.numeric import holds_measurements
from selinf_ot._io.periods import is_binning
from selinf_ot._io.source import Source
from selinf_ot._io.text import is_unnamed
from selinf_ot._io.transforms import Transform, take_features
from selinf_ot._typing import Ints


class Roles:
    """The labels, strata and design of a frame's rows, which tests, tables and screens share."""

    def __init__(self, source: Source) -> None:
        names = source.names
        if isinstance(source.rows, DataFrameGroupBy):
            if names.strata:
                raise InputError("The strata are given twice. Use a GroupBy or `by`, not both.")
            columns, self.strata = split_groupby(source.rows)
        else:
            columns = Columns(
                source.rows, beside=source.measurements, has_row_labels=source.has_row_labels
            )
            self.strata = strata_by(columns, columns.as_names(names.strata))
        self.labels = read_labels(columns.one(names.group, "group"))
        keys = self.strata.keys.columns.tolist()
        if self.labels.name in keys or columns.places(keys) & columns.places([self.labels.name]):
            raise InputError(
                f"Column {show(self.labels.name)} cannot hold both the groups and the strata. "
                "To compare its levels, give it only as `group`."
            )
        self.columns = columns
        self._measurements = source.measurements
        self._names = names
        self._options = source.options
        self.notes: list[str] = []
        # The times that a Grouper gathers into periods, such as days, can also be the clusters.
        reserved = None if is_binning(names.group) else self.labels.name
        self.design, self._design_columns = frame_design(
            source.options, columns, reserved, self.labels.codes
        )

    def rows_in_time_order(self) -> Ints:
        """By the times that a Grouper gathers into periods. Otherwise, as the rows stand."""
        if not is_binning(self._names.group):
            return np.arange(len(self.labels.codes))
        times = self.columns.key_of(self._names.group, "group").reset_index(drop=True)
        return times.sort_values(kind="stable").index.to_numpy()

    def feature_frame(self, reserved: Sequence[Any] = ()) -> pd.DataFrame:
        """The features' columns. Of a matrix, only those that are used are read."""
        columns = self._candidates()
        terms = self._feature_terms(columns, reserved)
        if isinstance(self._measurements, Matrix):
            used = (term.column if isinstance(term, Transform) else term for term in terms)
            places = np.unique([columns.place(name, "features") for name in used])
            columns = Columns(self._measurements.frame(places))
        return take_features(columns, terms)

    def feature_places(self) -> Ints:
        """The features' places among the columns of a matrix, which is not read."""
        columns = self._candidates()
        terms = self._feature_terms(columns, ())
        if any(isinstance(term, Transform) for term in terms):
            raise InputError("A formula transforms only a frame's columns. Transform the matrix.")
        return np.array([columns.place(name, "features") for name in terms])

    def _candidates(self) -> Columns:
        """The columns that the features are among. A matrix's have their names, but no rows."""
        if isinstance(self._measurements, Matrix):
            names = self._measurements.names
            return Columns(pd.DataFrame(np.empty((0, len(names))), columns=names))
        return self.columns if self._measurements is None else Columns(self._measurements)

    def _feature_terms(self, columns: Columns, reserved: Sequence[Any]) -> list[Any]:
        """The named features, or else every measurement that has no role and is not `reserved`."""
        names = self._names
        roles = columns.places([self.labels.name, *self.strata.keys.columns])
        if names.features is None:
            features = self._other_measurements(columns, roles | columns.places(reserved))
        else:
            features = columns.as_names(names.features)
        if not features:
            raise InputError("There is no numeric column to compare. Name some in `features`.")
        seen: set[int] = set()
        for name in features:
            if isinstance(name, Transform):
                if not columns.places([name.column]) & roles:
                    continue
                name = name.column
            if (place := columns.place(name, "features")) in seen:
                raise InputError(f"`features` names {show(name)} twice. Name each column once.")
            if place in roles:
                raise InputError(
                    f"Column {show(name)} labels the rows, so it cannot also be a feature. "
                    "Leave it out of `features`."
                )
            seen.add(place)
        return features

    def _other_measurements(self, columns: Columns, roles: set[int]) -> list[Hashable]:
        taken = roles | columns.places(self._design_columns)
        taken.update(columns.place(name, "formula") for name in self._names.excluded)
        features: list[Hashable] = []
        skipped: list[Hashable] = []
        for place, dtype in enumerate(columns.frame.dtypes):
            if place not in taken:
                numeric = dtype.kind in "fiu" or holds_measurements(columns.frame.iloc[:, place])
                (features if numeric else skipped).append(columns.names[place])
        for name in filter(is_unnamed, features):
            raise InputError(
                f"Column {show(name)} has no name in its file, and may hold row numbers. Drop it, "
                "read the file with `index_col=0`, or list the "
                "`features`."
            )
        if skipped:
            self.notes.append(f"Not numeric, so not used as features: {listing(skipped)}.")
        return features

    def count_unlabelled(self) -> None:
        """Note the rows that are in no group or no stratum, or refuse them."""
        count = int(((self.labels.codes == UNLABELLED) | (self.strata.codes == UNLABELLED)).sum())
        names = listing([self.labels.name, *self.strata.keys.columns])
        if count and count == len(self.labels.codes):
            raise InputError(f"Every row lacks a label in {names}. Check `group` and `by`.")
        if count and self._options.missing == "raise":
            raise InputError(
                f"The label in {names} is missing for {counted(count, 'row')}. Fill it in, or "
                'use `missing="drop"`.'
            )
        if count:
            self.notes.append(f"Dropped {counted(count, 'row')} with a missing label in {names}.")
