"""From a frame and its column names to the comparisons that it holds."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, listing
from selinf_ot._io.arrays import is_pair, plain_replicates
from selinf_ot._io.columns import Columns
from selinf_ot._io.containers import plain
from selinf_ot._io.formula import Formula
from selinf_ot._io.labels import UNLABELLED, strata_by
from selinf_ot._io.noise_arguments import Assembler, named_columns
from selinf_ot._io.numeric import Features, frame_numbers
from selinf_ot._io.roles import Roles
from selinf_ot._io.transforms import Transform, check_scale, transformed_replicates
from selinf_ot._model.options import Options
from selinf_ot._model.samples import Group, Samples
from selinf_ot._typing import Floats, Ints


class Dataset(Roles):
    """A frame read once, from which any pair of levels in any stratum can be taken."""

    def __init__(self, data: Any, names: Formula, options: Options) -> None:
        super().__init__(data, names, options)
        errors = named_columns(options.sigma) + named_columns(options.sigma_y)
        chosen = self.feature_columns(self.columns, errors)
        terms = names.features if isinstance(names.features, list) else []
        self._transforms = [term for term in terms if isinstance(term, Transform)]
        check_scale(self._transforms, options)
        self.features: list[Hashable] = list(chosen.columns.tolist())
        self._values, units = frame_numbers(chosen)
        features = Features(self.features, units)
        self.notes += features.notes()
        self._assembler = Assembler(features, options, self.columns)
        self._blocks: dict[Any, list[Floats]] = {}
        self._shared = self._read_replicates(features)
        self.count_unlabelled()
        self._sorted: tuple[Ints | None, Ints, Ints] = None, np.arange(0), np.arange(0)

    def samples(self, rows: Ints, first: int | list[int], second: int | list[int]) -> Samples:
        """Compare two levels, given by their codes, within some rows.

        The levels in a list are pooled, the second's as "rest". Calls in a run with the same
        `rows` object take time in proportion to their two groups alone.
        """
        codes = [each if isinstance(each, list) else [each] for each in (first, second)]
        own = [self.labels.levels[code] for code in codes[0]]
        names = (
            own[0] if len(own) == 1 else " + ".join(map(str, own)),
            "rest" if isinstance(second, list) else self.labels.levels[second],
        )
        members = self._members(rows, codes)
        x, y = map(self._group, names, members, self._replicates(codes))
        return self._assembler.join(x, y, members)._replace(notes=tuple(self.notes))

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

    def _replicates(self, codes: Sequence[list[int]]) -> Sequence[tuple[Floats, ...]]:
        """Each group's own, if every level in the comparison has some."""
        own = [[self._blocks.get(self.labels.levels[code], []) for code in each] for each in codes]
        if not all(map(all, own)):
            return self._shared
        return [tuple(block for blocks in each for block in blocks) for each in own]
