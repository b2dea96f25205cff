"""A screen's data, whose features are read only in blocks."""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np

from selinf_ot._errors import InputError, counted, show
from selinf_ot._io.blocks import frame_blocks, matrix_blocks
from selinf_ot._io.labels import UNLABELLED, strata_by
from selinf_ot._io.matrix import Matrix
from selinf_ot._io.roles import Roles
from selinf_ot._io.source import Source
from selinf_ot._typing import Bools, Ints


class Wide(Roles):
    """The rows' roles, the features' names, and `blocks()` to read the features."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.count_unlabelled()
        within = [] if source.within is None else self.columns.as_names(source.within)
        if within and len(within) == len(self.labels.codes) and within[0] not in self.columns:
            self.columns.place(within, "within")  # which refuses values in place of a name
        self.batches = _batches(self, within)
        self.usable = _usable(self, self.batches)

        self.features: list[Any]
        if isinstance(matrix := source.measurements, Matrix):
            is_chosen = source.names.features is not None or source.names.excluded
            places = self.feature_places() if is_chosen else np.arange(len(matrix.names))
            self.features = matrix.names[places].tolist()
            self.blocks = functools.partial(matrix_blocks, matrix.values, places, self.features)
        else:
            frame = self.feature_frame(within)
            self.features = frame.columns.tolist()
            self.blocks = functools.partial(frame_blocks, frame)


def _batches(roles: Roles, within: list[Hashable]) -> Ints | None:
    if not within:
        return None
    if any(roles.columns.one(name, "within").name == roles.labels.name for name in within):
        raise InputError(
            f"Column {show(roles.labels.name)} holds the groups, so it cannot also be `within`. "
            "Name the column that holds the batches."
        )
    return strata_by(roles.columns, within).codes


def _usable(roles: Roles, batches: Ints | None) -> Bools:
    """The rows that have a group, a stratum and all of the design. Others are noted."""
    usable = (roles.labels.codes != UNLABELLED) & (roles.strata.codes != UNLABELLED)
    lacking = {
        "`weights` is 0 or missing": ~(np.asarray(roles.design.get("weights", 1)) > 0),
        "`cluster` is missing": np.isnan(roles.design.get("clusters", 0)),
        "`within` is missing": np.asarray(batches is not None and batches == UNLABELLED),
    }
    for why, rows in lacking.items():
        if count := int((usable & rows).sum()):
            usable &= ~rows
            if not usable.any():
                raise InputError(f"{why} for every row. Check that column.")
            roles.notes.append(f"Dropped {counted(count, 'row')} where {why}.")
    return usable
