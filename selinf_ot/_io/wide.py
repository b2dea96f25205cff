"""A screen's data: a frame, an AnnData or a matrix, whose features are read only in blocks."""

import dataclasses
import functools
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from selinf_ot._errors import InputError, counted, listing, show, suggestion
from selinf_ot._io.blocks import frame_blocks, is_sparse, matrix_blocks
from selinf_ot._io.columns import Columns
from selinf_ot._io.containers import as_column, plain, plain_entry, row_annotations, row_labels
from selinf_ot._io.formula import read_call
from selinf_ot._io.labels import UNLABELLED, strata_by
from selinf_ot._io.numeric import read_numbers
from selinf_ot._io.roles import Roles
from selinf_ot._io.transforms import Transform
from selinf_ot._model.options import Options
from selinf_ot._typing import Bools, Ints

_SEVERAL = ("by", "within", "cluster")  # which may take several columns


class Wide:
    """The rows' roles, the features' names, and `blocks()` to read the features.

    `given` has the arguments that describe the rows: group, by, within, cluster and weights.
    """

    def __init__(
        self,
        data: Any,
        formula: Any,
        features: Any,
        layer: Any,
        given: dict[str, Any],
        options: Options,
    ) -> None:
        by_value = is_list_like(given["group"]) and not isinstance(given["group"], tuple)
        frame, matrix, names = _parts(data, layer, by_value)
        if by_value:
            frame, given = _described(data, matrix.shape, given)
        _, call = read_call((formula, frame), given["group"], features, given["by"])
        options = dataclasses.replace(options, cluster=given["cluster"], weights=given["weights"])
        self.roles = roles = Roles(frame, call, options)
        roles.count_unlabelled()
        within = [] if given["within"] is None else roles.columns.as_names(given["within"])
        if len(within) == len(roles.labels.codes) and within[0] not in roles.columns:
            roles.columns.place(within, "within")  # which refuses values in place of a name
        self.batches = _batches(roles, within)
        self.usable = _usable(roles, self.batches)
        self.features: list[Any]
        if matrix is None or isinstance(matrix, pd.DataFrame):
            chosen = roles.feature_columns(
                roles.columns if matrix is None else Columns(matrix), within
            )
            self.features, self.blocks = (
                chosen.columns.tolist(),
                functools.partial(frame_blocks, chosen),
            )
            return
        places = np.arange(len(names))
        if formula and any(isinstance(each, Transform) for each in call.features or []):
            raise InputError("A formula transforms only a frame's columns. Transform the matrix.")
        if call.features is not None or call.excluded:
            columns = Columns(pd.DataFrame(np.empty((0, len(names))), columns=names))
            places = np.array(
                [columns.place(name, "features") for name in roles.feature_columns(columns)]
            )
        self.features = names[places].tolist()
        self.blocks = functools.partial(matrix_blocks, matrix, places, self.features)


def _parts(data: Any, layer: Any, by_value: bool) -> tuple[Any, Any, Any]:
    """The table that describes the rows, any features apart from it, and their names."""
    if (annotations := row_annotations(data)) is not None:
        matrix, names = _layer(data, layer)
    elif layer is not None:
        raise InputError("`layer` is for an AnnData. Leave it out.")
    elif not by_value:
        if is_sparse(data) or (isinstance(data, np.ndarray) and data.dtype.names is None):
            raise InputError("A matrix has no named columns. Give `group` a label for each row.")
        return data, None, None
    else:
        matrix = data if is_sparse(data) else plain(data, "`data`")
        matrix = matrix.to_frame() if isinstance(matrix, pd.Series) else matrix
        if not isinstance(matrix, pd.DataFrame):
            if not is_sparse(matrix) and type(matrix) is not np.ndarray:
                matrix = read_numbers(matrix, "`data`").values
            matrix = matrix.reshape(-1, 1) if matrix.ndim == 1 else matrix
        names = getattr(matrix, "columns", pd.RangeIndex(matrix.shape[-1] if matrix.ndim else 0))
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise InputError(
            f"The data has shape {matrix.shape}. It needs a row for each observation, and a "
            "column for each feature."
        )
    return annotations, matrix, names


def _layer(data: Any, layer: Any) -> tuple[Any, Any]:
    known = [*filter(None, data.layers), *(["raw"] if data.raw is not None else [])]
    if layer is None and (matrix := data.X) is not None:
        return matrix, data.var_names
    if not isinstance(layer, str) or layer not in known:
        problem = "The AnnData has no `X`" if layer is None else f"There is no layer {show(layer)}"
        choices = f"`layer` can be {listing(known)}" if known else "It has no layers"
        raise InputError(f"{problem}. {choices}.{suggestion(layer, known)}")
    if layer in data.layers:
        return data.layers[layer], data.var_names
    return data.raw.X, data.raw.var_names


def _described(
    data: Any, shape: tuple[int, int], given: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A table of the arguments that were given as arrays, and the same arguments as its names."""
    table: dict[Hashable, Any] = {}
    names = dict.fromkeys(given)
    for argument, value in given.items():
        if value is None:
            continue
        own, index = row_labels(value), row_labels(data)
        if own is not None and index is not None and not own.equals(index):
            raise InputError(f"`{argument}` has a different index from the data. Align them.")
        value = plain_entry(value, f"`{argument}`")
        if isinstance(value, pd.DataFrame) and (argument in _SEVERAL or value.shape[1] == 1):
            parts = dict(value.items())
        elif is_list_like(value) and getattr(value, "ndim", 1) == 1:
            parts = {getattr(value, "name", None) or argument: value}
        else:
            raise InputError(
                f"As `group` is an array, `{argument}` must be one too, with a value for each row."
            )
        keys = (
            list(parts)
            if argument == "by"
            else [f"<{argument}{k or ''}>" for k in range(len(parts))]
        )
        for key, part in zip(keys, parts.values(), strict=True):
            table[key] = as_column(part if hasattr(part, "ndim") else list(part)).array
            if len(part) != shape[0]:
                turned = " Rows are observations, so transpose the data." * (len(part) == shape[1])
                raise InputError(
                    f"`{argument}` has {counted(len(part), 'value')}, and the data has "
                    f"{counted(shape[0], 'row')}.{turned or ' Give one for each.'}"
                )
        names[argument] = keys if argument in _SEVERAL else keys[0]
    return pd.DataFrame(table), names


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
