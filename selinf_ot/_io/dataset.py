"""From a frame and its column names to the comparisons that it holds."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from selinf_ot._errors import InputError, counted, listing, show
from selinf_ot._io.arrays import plain_replicates
from selinf_ot._io.columns import Columns, as_frame, as_names, is_table
from selinf_ot._io.design import frame_design
from selinf_ot._io.formula import Formula
from selinf_ot._io.labels import UNLABELLED, read_labels, split_groupby, strata_by
from selinf_ot._io.noise_arguments import Assembler, named_columns
from selinf_ot._io.numeric import frame_numbers, holds_measurements
from selinf_ot._model.options import Options
from selinf_ot._model.samples import Group, Samples
from selinf_ot._typing import Floats, Ints


class Dataset:
    """A frame read once, from which any pair of levels in any stratum can be taken."""

    def __init__(self, data: Any, names: Formula, options: Options) -> None:
        if isinstance(data, DataFrameGroupBy):
            if names.strata:
                raise InputError("The strata are given twice. Use a GroupBy or `by`, not both.")
            frame, self.strata = split_groupby(data)
            columns = Columns(frame)
        else:
            columns = Columns(as_frame(data))
            self.strata = strata_by(columns, as_names(names.strata, columns.frame))
        self.labels = read_labels(columns.labels(names.group, "group"))
        if self.labels.name in self.strata.keys.columns:
            raise InputError(
                f"Column {show(self.labels.name)} cannot hold both the groups and the strata. "
                "To compare its levels, give it only as `group`."
            )
        self._options = options
        self._notes: list[str] = []
        self._design, self._design_columns = frame_design(options, columns, self.labels.name)
        chosen = self._feature_columns(columns, names)
        self.features: list[Hashable] = list(chosen.columns.tolist())
        self._values = frame_numbers(chosen)
        self._assembler = Assembler(self.features, options, columns)
        self._blocks = self._labelled_replicates()
        pooled = tuple(block for blocks in self._blocks.values() for block in blocks)
        self._shared = (
            (pooled, pooled) if pooled else plain_replicates(options.noise_data, self.features)
        )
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
        roles = [self.labels.name, *self.strata.keys.columns]
        if names.features is None:
            features = self._other_measurements(columns, roles, names.excluded)
        else:
            features = as_names(names.features, columns.frame)
        chosen = columns.take(features, "features")
        if not features:
            raise InputError("There is no numeric column to compare. Name some in `features`.")
        for name in chosen.columns[chosen.columns.duplicated()]:
            raise InputError(f"`features` names {show(name)} twice. Name each column once.")
        for name in chosen.columns[chosen.columns.isin(roles)]:
            raise InputError(
                f"Column {show(name)} labels the rows, so it cannot also be a feature. "
                "Leave it out of `features`."
            )
        return chosen

    def _other_measurements(
        self, columns: Columns, roles: list[Hashable], excluded: list[str]
    ) -> list[Hashable]:
        taken = {*roles, *(columns.names[columns.place(name, "formula")] for name in excluded)}
        taken.update(self._design_columns)
        for sigma in (self._options.sigma, self._options.sigma_y):
            taken.update(named_columns(sigma))
        features: list[Hashable] = []
        skipped: list[Hashable] = []
        for place, (name, dtype) in enumerate(columns.frame.dtypes.items()):
            if name not in taken:
                numeric = dtype.kind in "fiu" or holds_measurements(columns.frame.iloc[:, place])
                (features if numeric else skipped).append(name)
        for name in features:
            if str(name).startswith("Unnamed: "):
                raise InputError(
                    f"Column {show(name)} has no name in its file, and may hold row numbers. "
                    "Drop it, read the file with `index_col=0`, or list the `features`."
                )
        if skipped:
            self._notes.append(f"Not numeric, so not used as features: {listing(skipped)}.")
        return features

    def _labelled_replicates(self) -> dict[Any, list[Floats]]:
        """If `noise_data` has the group column: its rows, split wherever the mean may differ."""
        if not is_table(self._options.noise_data):
            return {}
        columns = Columns(as_frame(self._options.noise_data, "noise_data"), "`noise_data`")
        if self.labels.name not in columns:
            return {}
        values = frame_numbers(columns.take(self.features, "features"), " of `noise_data`")
        keys = [self.labels.name, *(key for key in self.strata.keys.columns if key in columns)]
        cells = strata_by(columns, keys)
        if (cells.codes == UNLABELLED).any():
            raise InputError(
                f"Some rows of `noise_data` have no label in {listing(keys)}. Drop them."
            )
        blocks: dict[Any, list[Floats]] = {}
        for level, rows in zip(cells.keys.iloc[:, 0].tolist(), cells.rows(), strict=True):
            blocks.setdefault(level, []).append(values[rows])
        return blocks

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
            raise InputError(
                f"The label in {names} is missing for {counted(count, 'row')}. Fill it in, or "
                'use `missing="drop"`.'
            )
        if count:
            self._notes.append(f"Dropped {counted(count, 'row')} with a missing label in {names}.")
