"""From a frame and its column names to the comparisons that it holds."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, listing, show
from selinf_ot._io.arrays import is_pair, plain_replicates
from selinf_ot._io.columns import Columns
from selinf_ot._io.comparisons import Comparison
from selinf_ot._io.containers import plain
from selinf_ot._io.labels import UNLABELLED, strata_by
from selinf_ot._io.matrix import Matrix, column_runs
from selinf_ot._io.neighbours import Neighbours, calls_for_check
from selinf_ot._io.noise_arguments import Assembler, named_columns
from selinf_ot._io.numeric import Features, frame_numbers
from selinf_ot._io.roles import Roles
from selinf_ot._io.source import Source
from selinf_ot._io.transforms import Transform, check_scale, transformed_replicates
from selinf_ot._model.samples import Group, Samples
from selinf_ot._typing import Bools, Floats, Ints


class Dataset(Roles):
    """A frame read once, from which any pair of levels in any stratum can be taken."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        names = source.names
        options = source.options
        errors = named_columns(options.sigma) + named_columns(options.sigma_y)
        chosen = self.feature_frame(errors)
        terms = names.features if isinstance(names.features, list) else []
        self._transforms = [term for term in terms if isinstance(term, Transform)]
        check_scale(self._transforms, options)
        self.features: list[Hashable] = list(chosen.columns.tolist())
        self._values, units = frame_numbers(chosen)
        if (
            source.by_value
            and names.features is None
            and not isinstance(source.measurements, Matrix)
        ):
            self._check_no_role_is_a_feature()
        features = Features(self.features, units)
        self.notes += features.notes()
        self._assembler = Assembler(features, options, self.columns)
        self._blocks: dict[Any, list[Floats]] = {}
        self._shared = self._read_replicates(features)
        self.count_unlabelled()
        self._sorted: tuple[Ints | None, Ints, Ints] = None, np.arange(0), np.arange(0)

    def _check_no_role_is_a_feature(self) -> None:
        """With ``group=df.g``, the column g would count among the features, and part the groups."""
        for role, column in self.columns.frame.items():
            if column.dtype.kind not in "fiu":
                continue
            own = column.to_numpy(np.float64, na_value=np.nan)[:, None]
            is_copy = ((self._values == own) | np.isnan(own)).all(axis=0)
            for place in np.flatnonzero(is_copy):
                raise InputError(
                    f"Column {show(self.features[place])} holds the same values as "
                    f"`{str(role).strip('<>')}`, and would count as a feature. Name the columns "
                    "in place of giving arrays, or list the `features`."
                )

    def neighbours_alike(self, versus: str | None, *, each_feature: bool = False) -> Bools:
        """Whether rows in time order are clearly dependent, by stratum and by feature or jointly.

        Known noise is a model for the errors alone, so it leaves the rows free to be alike.
        """
        d = len(self.features)
        alike = np.zeros((len(self.strata.keys), d), dtype=bool)
        if calls_for_check(self, versus) and not self._assembler.noise_options:
            neighbours = Neighbours(self)
            for run in column_runs(len(self._values), d):
                alike[:, run] = neighbours.are_alike(self._values[:, run], 1 if each_feature else d)
        return alike if each_feature else np.asarray(alike.any(axis=1, keepdims=True))

    def samples(self, rows: Ints, comparison: Comparison) -> Samples:
        """A comparison's two groups, within some rows.

        Calls in a run with the same `rows` object take time in proportion to their groups alone.
        """
        codes = comparison.sides(len(self.labels.levels))
        names = comparison.names(self.labels.levels)
        members = self._members(rows, codes)
        x, y = map(self._group, names, members, self._replicates(codes))
        return self._assembler.join(x, y, members)._replace(notes=tuple(self.notes))

    def _members(self, rows: Ints, codes: Sequence[tuple[int, ...]]) -> list[Ints]:
        """Each group's rows, in the frame's order."""
        known, ordered, starts = self._sorted
        if rows is not known:
            ordered = rows[np.argsort(self.labels.codes[rows], kind="stable")]
            starts = np.searchsorted(self.labels.codes[ordered], range(len(self.labels.levels) + 1))
            self._sorted = rows, ordered, starts
        parts = ([ordered[starts[code] : starts[code + 1]] for code in each] for each in codes)
        return [part[0] if len(part) == 1 else np.sort(np.concatenate(part)) for part in parts]

    def _group(self, level: Any, rows: Ints, replicates: tuple[Floats, ...]) -> Group:
        design = {field: column[rows] for field, column in self.design.items()}
        return Group(level, self._values[rows], None, replicates, **design)

    def _read_replicates(self, features: Features) -> Sequence[tuple[Floats, ...]]:
        """The replicates that any two groups share. Those with a group's label go by it too."""
        given = self._options.noise_data
        if given is not None and self._transforms:
            parts = given if is_pair(given) else [given]
            parts = [transformed_replicates(part, self._transforms) for part in parts]
            given = tuple(parts) if is_pair(given) else parts[0]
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
        self.labels.check_spelling(cells.keys.iloc[:, 0].tolist(), "`noise_data`")
        for level, rows in zip(cells.keys.iloc[:, 0].tolist(), cells.rows(), strict=True):
            self._blocks.setdefault(level, []).append(values[rows])
        return [tuple(block for blocks in self._blocks.values() for block in blocks)] * 2

    def _replicates(self, codes: Sequence[tuple[int, ...]]) -> Sequence[tuple[Floats, ...]]:
        """Each group's own, if every level in the comparison has some."""
        own = [[self._blocks.get(self.labels.levels[code], []) for code in each] for each in codes]
        if not all(map(all, own)):
            return self._shared
        return [tuple(block for blocks in each for block in blocks) for each in own]
