"""A call's data, as a table that describes the rows and any measurements that lie apart from it.

A frame holds both. An AnnData describes its rows in `obs`. Beside a bare matrix, `group` and the
other arguments are arrays, and the table is made of them.
"""

import dataclasses
import itertools
import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from selinf_ot._errors import InputError, counted, listing, show, suggestion
from selinf_ot._io.columns import check_positions
from selinf_ot._io.containers import as_column, is_annotated, plain, plain_entry, row_labels
from selinf_ot._io.formula import Formula, read_names, split_call
from selinf_ot._io.matrix import Matrix, is_sparse
from selinf_ot._io.numeric import read_numbers
from selinf_ot._model.options import Options

_DESIGN = ("cluster", "weights", "freq_weights")
_SEVERAL = ("by", "within", "cluster")  # which may take several columns


class Source(NamedTuple):
    """The data, and the names of the columns to use in it."""

    rows: Any  # a table of any kind, or a GroupBy
    names: Formula
    options: Options
    measurements: pd.DataFrame | Matrix | None = None  # None if they are columns of `rows`
    within: Any = None
    by_value: bool = False  # whether `rows` was made of arrays
    has_row_labels: bool = True  # if not, nothing can be checked against the index of `rows`
    log_base: float | None = None  # that scanpy's `log1p` recorded, if it was not e


def read_source(
    given: Sequence[Any],
    options: Options,
    *,
    group: Any,
    features: Any,
    layer: Any,
    obsm: Any,
    by: Any = None,
    within: Any = None,
) -> Source:
    """Read the data and the formula, which are among `given`, and the arguments beside them."""
    data, formula = split_call(given)
    by_value = is_list_like(group) and not isinstance(group, tuple)
    if is_annotated(data):
        measurements = _annotated_measurements(data, layer, obsm)
    elif layer is not None or obsm is not None:
        name = "obsm" if layer is None else "layer"
        raise InputError(f"`{name}` is for an AnnData. Leave it out.")
    elif by_value:
        measurements = _bare_measurements(data)
    elif is_sparse(data) or (isinstance(data, np.ndarray) and data.dtype.names is None):
        raise InputError(
            "A matrix has no named columns, so `data` must be a data frame unless `group` holds a "
            "label for each row. To compare two arrays, use `wasserstein_2samp(x, y)`."
        )
    else:
        return Source(data, read_names(formula, group, features, by), options, None, within)

    shape = (measurements.values if isinstance(measurements, Matrix) else measurements).shape
    if len(shape) != 2 or 0 in shape:
        raise InputError(
            f"The data has shape {shape}. It needs a row for each observation, and a column for "
            "each feature."
        )
    if not by_value:
        names = read_names(formula, group, features, by)
        return Source(_obs(data), names, options, measurements, within, log_base=_log_base(data))

    arrays = {"group": group, "by": by, "within": within}
    arrays |= {name: getattr(options, name) for name in _DESIGN}
    arrays = {name: value for name, value in arrays.items() if value is not None}
    index = _common_index(data, arrays)
    rows, columns = _described(arrays, shape)
    design: dict[str, Any] = {name: columns.get(name) for name in _DESIGN}
    return Source(
        rows if index is None else rows.set_axis(index),
        read_names(formula, columns["group"], features, columns.get("by")),
        dataclasses.replace(options, **design),
        measurements,
        columns.get("within"),
        by_value=True,
        has_row_labels=index is not None,
        log_base=_log_base(data),
    )


def _log_base(data: Any) -> float | None:
    recorded = getattr(data, "uns", {}).get("log1p") if is_annotated(data) else None
    base = recorded.get("base") if isinstance(recorded, Mapping) else None
    return float(base) if isinstance(base, numbers.Real) else None


def _obs(data: Any) -> Any:
    if not hasattr(data, "obs"):
        raise InputError(
            "An AnnData's `raw` has no `obs` to find `group` in. Give the AnnData itself with "
            '`layer="raw"`, or give `group` a label for each row.'
        )
    return data.obs


def _annotated_measurements(data: Any, layer: Any, obsm: Any) -> pd.DataFrame | Matrix:
    """An AnnData's `X`, or the layer or the embedding that was asked for."""
    if obsm is not None:
        if layer is not None:
            raise InputError("`layer` and `obsm` each say where the features are. Give only one.")
        _check_key("obsm", obsm, list(getattr(data, "obsm", ())))
        embedding = data.obsm[obsm]
        if isinstance(embedding, pd.DataFrame):
            return embedding
        return (
            _numbered(embedding) if hasattr(embedding, "shape") else _bare_measurements(embedding)
        )
    if not hasattr(data, "var_names"):  # an imitation, which offers only a frame
        return plain(data, "`data`")
    if layer is None and (values := data.X) is not None:
        return Matrix(values, data.var_names)
    layers = list(filter(None, getattr(data, "layers", ())))
    has_raw = getattr(data, "raw", None) is not None
    _check_key("layer", layer, layers + ["raw"] * has_raw)
    if layer in layers:
        return Matrix(data.layers[layer], data.var_names)
    return Matrix(data.raw.X, data.raw.var_names)


def _check_key(argument: str, key: Any, known: list[str]) -> None:
    if isinstance(key, str) and key in known:
        return
    noun = "layer" if argument == "layer" else "embedding"
    problem = "The AnnData has no `X`" if key is None else f"There is no {noun} {show(key)}"
    choices = f"`{argument}` can be {listing(known)}" if known else f"It has no {noun}s"
    raise InputError(f"{problem}. {choices}.{suggestion(key, known)}")


def _bare_measurements(data: Any) -> pd.DataFrame | Matrix:
    values = data if is_sparse(data) else plain(data, "`data`")
    if isinstance(values, pd.DataFrame | pd.Series):
        return values if isinstance(values, pd.DataFrame) else values.to_frame()
    if not is_sparse(values) and type(values) is not np.ndarray:
        values = read_numbers(values, "`data`").values
    return _numbered(values)


def _numbered(values: Any) -> Matrix:
    """A matrix whose columns are named 0, 1, 2 and so on. A vector is one column."""
    if len(values.shape) == 1:
        values = values.reshape(-1, 1)
    return Matrix(values, pd.RangeIndex(values.shape[-1] if values.shape else 0))


def _common_index(data: Any, arrays: dict[str, Any]) -> Any:
    """The labels of the rows, if anything has some. Arrays in different orders are refused."""
    index = row_labels(data)
    if index is None:
        for first, second in itertools.combinations(arrays, 2):
            both = f"`{first}` and `{second}`"
            check_positions(arrays[first], arrays[second], both, overlap=True)
        return row_labels(arrays["group"])
    for argument, value in arrays.items():
        own = row_labels(value)
        if own is not None and not own.equals(index):
            raise InputError(f"`{argument}` has a different index from the data. Align them.")
    return index


def _described(
    arrays: dict[str, Any], shape: tuple[int, ...]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A table of the arguments that were given as arrays, and each argument's columns in it."""
    table: dict[Hashable, Any] = {}
    columns = {}
    for argument, value in arrays.items():
        parts = _vectors(argument, value)
        # The strata's names head a result's columns. The others only have to differ from them.
        keys = [f"<{argument}{place or ''}>" for place in range(len(parts))]
        keys = list(parts) if argument == "by" else keys
        for key, part in zip(keys, parts.values(), strict=True):
            table[key] = as_column(part if hasattr(part, "ndim") else list(part)).array
            if (length := len(table[key])) != shape[0]:
                turned = length == shape[1]
                remedy = "Rows are observations, so transpose the data" if turned else ""
                raise InputError(
                    f"`{argument}` has {counted(length, 'value')}, and the data has "
                    f"{counted(shape[0], 'row')}. {remedy or 'Give one for each'}."
                )
        columns[argument] = keys if argument in _SEVERAL else keys[0]
    return pd.DataFrame(table), columns


def _vectors(argument: str, value: Any) -> dict[Any, Any]:
    """An argument's one vector, or its table's columns, by name."""
    value = plain_entry(value, f"`{argument}`")
    if isinstance(value, pd.DataFrame) and (argument in _SEVERAL or value.shape[1] == 1):
        return dict(value.items())
    if is_list_like(value) and getattr(value, "ndim", 1) == 1:
        return {getattr(value, "name", None) or argument: value}
    raise InputError(
        f"As `group` is an array, `{argument}` must be one too, with a value for each row."
    )
