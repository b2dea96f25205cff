"""From a frame and its column names to the comparisons that it holds."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from selinf_ot._errors import InputError, counted, listing, show, worded
from selinf_ot._io.arrays import is_pair, plain_replicates
from selinf_ot._io.columns import Columns
from selinf_ot._io.containers import plain
from selinf_ot._io.design import frame_design
from selinf_ot._io.formula import Formula
from selinf_ot._io.labels import UNLABELLED, read_labels, split_groupby, strata_by
from selinf_ot._io.noise_arguments import Assembler, named_columns
from selinf_ot._io.numeric import Features, frame_numbers, holds_measurements
from selinf_ot._io.text import is_unnamed
from selinf_ot._model.options import Options
from selinf_ot._model.samples import Group, Samples
from selinf_ot._typing import Floats, Ints


class Dataset:
    """A frame read once, from which any pair of levels in any stratum can be taken."""

    def __init__(self, data: Any, names: Formula, options: Options) -> None:
        if isinstance(data, DataFrameGroupBy):
            if names.strata:
                raise InputError("The strata are given twice. Use a GroupBy or `by`, not both.")
            columns, self.strata = split_groupby(data)
        else:
            columns = Columns(data)
            self.strata = strata_by(columns, columns.as_names(names.strata))
        self.labels = read_labels(columns.one(names.group, "group"))
        keys = self.strata.keys.columns.tolist()
        if self.labels.name in keys or columns.places(keys) & columns.places([self.labels.name]):
            raise InputError(
                f"Column {show(self.labels.name)} cannot hold both the groups and the strata. "
                "To compare its levels, give it only as `group`."
            )
        self._options = options
        self._notes: list[str] = []
        self._design, self._design_columns = frame_design(options, columns, self.labels.name)
        chosen = self._feature_columns(columns, names)
        self.features: list[Hashable] = list(chosen.columns.tolist())
        self._values, units = frame_numbers(chosen)
        features = Features(self.features, units)
        self._notes += features.notes()
        self._assembler = Assembler(features, options, columns)
        self._blocks: dict[Any, list[Floats]] = {}
        self._shared = self._read_replicates(features)
        self._count_unlabelled()
        self._sorted: tuple[Ints | None, Ints, Ints] = None, np.arange(0), np.arange(0)

    def samples(self, rows: Ints, first: int, second: int | list[int]) -> Samples:
        """Compare two levels, given by their codes, within some rows.

        The levels in a list are pooled as "rest". Calls in a run with the same `rows` object
        take time in proportion to their two groups alone.
        """
        codes = [first], second if isinstance(second, list) else [second]
        levels = self.labels.levels
        names = levels[first], "rest" if isinstance(second, list) else levels[second]
        members = self._members(rows, codes)
        x, y = map(self._group, names, members, self._replicates(codes))
        return self._assembler.join(x, y, members)._replace(notes=tuple(self._notes))

    def _members(self, rows: Ints, codes: Sequence[list[int]]) -> list[Ints]:
        """Each group's rows, in the frame's order."""
        known, ordered, starts = self._sorted
        if rows is not known:
            ordered = rows[np.argsort(self.labels.codes[rows], kind="stable")]
            starts = np.searchsorted(self.labels.codes[ordered], range(len(self.labels.levels) + 1))
            self._sorted = rows, ordered, starts
        parts = ([ordered[starts[code] : starts[code + 1]] for code in each] for each in codes)
        return [part[0] if len(part) == 1 else np.sort(np.concatenate(part)) for part in parts]

    def _group(self, level: Any, rows: Ints, replicates: tuple[Floats, ...]) -> Group:
        design = {field: column[rows] for field, column in self._design.items()}
        return Group(level, self._values[rows], None, replicates, **design)

    def _feature_columns(self, columns: Columns, names: Formula) -> pd.DataFrame:
        roles = columns.places([self.labels.name, *self.strata.keys.columns])
        if names.features is None:
            features = self._other_measurements(columns, roles, names.excluded)
        else:
            features = columns.as_names(names.features)
        if not features:
            raise InputError("There is no numeric column to compare. Name some in `features`.")
        seen: set[int] = set()
        for name in features:
            if (place := columns.place(name, "features")) in seen:
                raise InputError(f"`features` names {show(name)} twice. Name each column once.")
            if place in roles:
                raise InputError(
                    f"Column {show(name)} labels the rows, so it cannot also be a feature. "
                    "Leave it out of `features`."
                )
            seen.add(place)
        return columns.take(features, "features")

    def _other_measurements(
        self, columns: Columns, roles: set[int], excluded: list[str]
    ) -> list[Hashable]:
        errors = named_columns(self._options.sigma) + named_columns(self._options.sigma_y)
        taken = roles | columns.places([*self._design_columns, *errors])
        taken.update(columns.place(name, "formula") for name in excluded)
        features: list[Hashable] = []
        skipped: list[Hashable] = []
        for place, dtype in enumerate(columns.frame.dtypes):
            if place not in taken:
                numeric = dtype.kind in "fiu" or holds_measurements(columns.frame.iloc[:, place])
                (features if numeric else skipped).append(columns.names[place])
        for name in filter(is_unnamed, features):
            raise InputError(
                f"Column {show(name)} has no name in its file, and may hold row numbers. Drop it, "
                f"read the file with `{worded('index_col=0', r='row.names = 1')}`, or list the "
                "`features`."
            )
        if skipped:
            self._notes.append(f"Not numeric, so not used as features: {listing(skipped)}.")
        return features

    def _read_replicates(self, features: Features) -> Sequence[tuple[Floats, ...]]:
        """The replicates that any two groups share. Those with a group's label go by it too."""
        given = self._options.noise_data
        data = given if is_pair(given) else plain(given, "`noise_data`")
        columns = Columns(data, "`noise_data`") if isinstance(data, pd.DataFrame) else None
        if columns is None or self.labels.name not in columns:
            return plain_replicates(data, features)
        values, units = frame_numbers(columns.take(self.features, "features"), " of `noise_data`")
        features.check(units, "`noise_data`")
        if not len(values):
            raise InputError("`noise_data` has no rows. Give some, or leave it out.")
        keys = [self.labels.name, *(key for key in self.strata.keys.columns if key in columns)]
        cells = strata_by(columns, keys)  # the mean may differ between any two of these
        if (cells.codes == UNLABELLED).any():
            raise InputError(
                f"Some rows of `noise_data` have no label in {listing(keys)}. Drop them."
            )
        for level, rows in zip(cells.keys.iloc[:, 0].tolist(), cells.rows(), strict=True):
            self._blocks.setdefault(level, []).append(values[rows])
        return [tuple(block for blocks in self._blocks.values() for block in blocks)] * 2

    def _replicates(self, codes: Sequence[list[int]]) -> Sequence[tuple[Floats, ...]]:
        """Each group's own, if every level in the comparison has some."""
        own = [[self._blocks.get(self.labels.levels[code], []) for code in each] for each in codes]
        if not all(map(all, own)):
            return self._shared
        return [tuple(block for blocks in each for block in blocks) for each in own]

    def _count_unlabelled(self) -> None:
        count = int(((self.labels.codes == UNLABELLED) | (self.strata.codes == UNLABELLED)).sum())
        names = listing([self.labels.name, *self.strata.keys.columns])
        if count and count == len(self._values):
            raise InputError(f"Every row lacks a label in {names}. Check `group` and `by`.")
        if count and self._options.missing == "raise":
            drop = worded('missing="drop"', r="na.action = na.omit")
            raise InputError(
                f"The label in {names} is missing for {counted(count, 'row')}. Fill it in, or "
                f"use `{drop}`."
            )
        if count:
            self._notes.append(f"Dropped {counted(count, 'row')} with a missing label in {names}.")
