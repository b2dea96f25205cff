"""Unwrap other libraries' tables and arrays, keeping their names, masks and units.

Each kind is known by its attributes, so none of those libraries is ever imported.
"""

import math
import os
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, show

MOST_DENSE_VALUES = 250_000_000  # 2 GB
_UNITS = "selinf_ot.units"  # in the `attrs` of a frame made here: each column's unit, by name


def plain(value: Any, what: str) -> Any:
    """A DataFrame if there are named columns, a Series if named entries, else an array-like."""
    if isinstance(value, str | os.PathLike):
        refuse_path(value)
    try:
        value = _unwrapped(value, what)
    except InputError:
        raise
    except Exception as error:  # each library has exceptions of its own
        raise InputError(
            f"{what} cannot be read ({str(error)[:200]}). Give a data frame, or columns of "
            "numbers, all of one length."
        ) from error
    if isinstance(value, pd.DataFrame) and any(map(_is_swapped, set(value.dtypes))):
        columns = [as_column(column).array for _, column in value.items()]
        return pd.DataFrame(dict(enumerate(columns)), value.index).set_axis(value.columns, axis=1)
    return value


def listed(values: Any) -> list[Any]:
    """Names or levels as a list. Arrow's and xarray's own entries are wrapped, and equal none."""
    if _library(values) in ("pyarrow", "xarray", "polars"):
        values = plain(values, "A list of names or levels")
    return list(values)


def check_dense(shape: tuple[int, ...], what: str) -> None:
    """Refuse to make too large a table dense."""
    if math.prod(shape) > MOST_DENSE_VALUES:
        raise InputError(
            f"{what} would take {math.prod(shape):,} values as a dense table, and the limit is "
            f"{MOST_DENSE_VALUES:,}. Select some features or rows first."
        )


def refuse_path(value: Any) -> NoReturn:
    """Explain that files are not read here."""
    raise InputError(
        f"{show(os.fspath(value))} is text, not data. If it is a file's path, read the file "
        "with pandas first, as with `pd.read_csv`."
    )


def as_column(value: Any) -> "pd.Series[Any]":
    """A vector as a Series with its exact values, and missing where it was masked."""
    if isinstance(value, list | tuple):
        return pd.Series([None if item is np.ma.masked else item for item in value], dtype=object)
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        column = pd.Series(value, dtype=object if pd.api.types.is_object_dtype(value) else None)
        column.attrs = getattr(value, "attrs", {})
        if not _is_swapped(column.dtype) and column.dtype != np.float16:
            return column
        return pd.Series(as_column(column.to_numpy()), name=column.name)
    return masked_column(*unmasked(value))


def masked_column(array: np.ndarray[Any, Any], mask: np.ndarray[Any, Any]) -> "pd.Series[Any]":
    """A bare vector as a Series, which is missing where the mask is set."""
    if array.ndim > 1 or array.dtype.kind == "V":
        return pd.Series(array.tolist(), dtype=object)
    if array.dtype.kind in "OSTU":
        column = pd.Series(array.astype(object, copy=False), dtype=object)
    else:
        dtype = np.float64 if array.dtype == np.float16 else array.dtype.newbyteorder("=")
        column = pd.Series(array.astype(dtype, copy=False))
    if not mask.any():
        return column
    return (column.convert_dtypes() if array.dtype.kind in "iub" else column).mask(mask)


def decoded(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """Arrow's dictionary of texts as the categorical that it is. Other columns stay as they are."""
    kind = getattr(column.dtype, "pyarrow_dtype", None)
    if not hasattr(kind, "index_type") or "string" not in str(getattr(kind, "value_type", "")):
        return column
    categorical = column.array.__arrow_array__().to_pandas()
    return pd.Series(categorical.array, column.index, name=column.name)


def unmasked(value: Any) -> tuple[np.ndarray[Any, Any], np.ndarray[Any, Any]]:
    """A bare array, without any unit, and its mask."""
    array = np.asanyarray(getattr(value, "magnitude", value))
    return np.asarray(array), np.asarray(getattr(array, "mask", False))


def unit_of(value: Any) -> Any:
    """The unit of a vector or array of pint's or astropy's, or an empty string."""
    if isinstance(value, pd.Series):
        return value.attrs.get(_UNITS, {}).get(value.name, getattr(value.dtype, "units", ""))
    for name in ("units", "unit"):
        if hasattr(unit := getattr(value, name, None), "__pow__") and not hasattr(unit, "ndim"):
            return "" if str(unit) in ("", "dimensionless") else unit
    return ""


def has_units(frame: pd.DataFrame) -> bool:
    """Whether `plain` noted a unit for any column."""
    return _UNITS in frame.attrs


def is_array(value: Any) -> bool:
    """Whether a value has entries. A single number with a unit has none, though it is iterable."""
    return bool(getattr(value, "shape", pd.api.types.is_list_like(value)))


def row_labels(value: Any) -> Any:
    """The labels of an object's rows, if it has any."""
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.index
    if _library(value) == "xarray":
        return value.indexes.get(next(iter(value.dims), None))
    if isinstance(value, Mapping):
        return next((rows for rows in map(row_labels, value.values()) if rows is not None), None)
    if _offers(value, "obs_names"):
        return value.obs_names
    # Dask and the other imitations of pandas have an index, and Arrow can store one.
    is_arrow = _library(value) == "pyarrow" and _offers(value, "schema")
    stored = is_arrow and (value.schema.pandas_metadata or {}).get("index_columns")
    if stored or (_offers(value, "index") and _offers(value, "loc")):
        converted = plain(value, "A table")
        return converted.index if isinstance(converted, pd.Series | pd.DataFrame) else None
    return None


def is_annotated(value: Any) -> bool:
    """Whether this is an AnnData, or its `raw`."""
    return _offers(value, "obs_names")


def _unwrapped(value: Any, what: str) -> Any:
    if isinstance(value, pd.DataFrame | pd.Series):
        return value
    if isinstance(value, Mapping):
        return _table({name: plain_entry(value[name], what) for name in value})
    if isinstance(value, list | tuple):
        named = value and _is_named_row(value[0])
        return _unrounded(list(value)).reset_index(drop=True) if named else value
    if names := getattr(getattr(value, "dtype", None), "names", None):
        if _offers(value, "to_pandas"):  # an astropy Table
            return _with_units(value.to_pandas(), {name: unit_of(value[name]) for name in names})
        # Field by field, as only then are FITS columns scaled.
        return _table({name: np.atleast_1d(value[name]) for name in names})
    if _offers(value, "obs_names") or _offers(value, "toarray") or _library(value) == "anndata":
        check_dense(value.shape, what)
        return _dense(value)
    match _library(value):
        case "polars" if _offers(value, "get_columns"):
            return pd.DataFrame({column.name: _from_polars(column) for column in value})
        case "polars" if _offers(value, "dtype"):
            nested = type(value.dtype).__name__ == "Array"
            return value.to_numpy() if nested else _from_polars(value)
        case "pyarrow" if _offers(value, "to_pandas"):
            return _from_arrow(value)
        case "xarray" if _offers(value, "to_pandas"):
            return _from_xarray(value)
    if _offers(value, "to_pandas"):
        return value.to_pandas()
    if _library(value) in ("dask", "dask_expr") and _offers(value, "compute"):
        return value.compute()
    if _offers(value, "columns"):  # any other table
        if not _offers(value, "__array__"):
            raise TypeError(f"a {type(value).__name__} must be collected or converted first")
        return pd.DataFrame(np.asarray(value), columns=list(value.columns)).infer_objects()
    return value


def plain_entry(value: Any, what: str) -> Any:
    """As `plain`, for a part of something else, where text is only a value."""
    return value if isinstance(value, str | os.PathLike) else plain(value, what)


def _table(columns: dict[Any, Any]) -> pd.DataFrame:
    units = {name: unit_of(column) for name, column in columns.items()}
    for name, column in columns.items():
        if getattr(column, "ndim", 0) and not isinstance(column, pd.Series):
            columns[name] = as_column(column).array
    return _with_units(_unrounded(columns), units)


def _unrounded(data: Any) -> pd.DataFrame:
    """A frame in which a gap has not turned long integers into floats."""
    frame = pd.DataFrame(data)
    floats = np.flatnonzero(frame.dtypes == np.float64)
    long = floats[(np.abs(frame.iloc[:, floats].to_numpy()) >= 2.0**53).any(axis=0)]
    exact = pd.DataFrame(data, dtype=object) if len(long) else frame
    for place in long.tolist():
        if any(isinstance(entry, int | np.integer) for entry in exact.iloc[:, place]):
            frame.isetitem(place, exact.iloc[:, place].array)
    return frame


def _dense(value: Any) -> Any:
    """An AnnData or a sparse matrix, either of which may be on disk."""
    if not _offers(value, "obs_names"):
        return (value if _offers(value, "toarray") else value.to_memory()).toarray()
    if not _offers(value, "var_names") or value.X is None:
        return value.to_df()
    # Its own `to_df` drops a mask, and cannot read a sparse matrix from disk.
    array, mask = unmasked(plain(value.X, "`X`"))
    values = np.where(mask, np.nan, array) if mask.any() else array
    return pd.DataFrame(values, value.obs_names, value.var_names)


def _with_units(table: Any, units: dict[Any, Any]) -> Any:
    if stated := {name: str(unit) for name, unit in units.items() if str(unit)}:
        table.attrs[_UNITS] = stated
    return table


def _is_named_row(row: Any) -> bool:
    if isinstance(row, pd.Series):
        return not isinstance(row.index, pd.RangeIndex)
    return isinstance(row, Mapping)


class _Unread(list[Any]):
    """Fills a column that pandas cannot hold, so that it is refused only if it is used."""

    def __repr__(self) -> str:
        return f"an entry of type {self[0]}"


def _unread(dtype: Any, rows: int) -> Any:
    entries = np.empty(rows, dtype=object)
    entries.fill(_Unread([dtype]))
    return entries


def _from_arrow(value: Any) -> Any:
    try:
        converted = value.to_pandas(integer_object_nulls=True)  # floats would round long ids
    except (ValueError, NotImplementedError, OverflowError):
        if not _offers(value, "schema"):
            return _unread(value.type, len(value))
        columns = pd.DataFrame(dict(enumerate(map(_from_arrow, value.columns))))
        return columns.set_axis(value.schema.names, axis=1)
    return converted.array if converted.ndim == 1 else converted


def _from_polars(column: Any) -> Any:
    # Polars' own conversion needs pyarrow.
    kind = type(column.dtype).__name__
    if kind == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list(), ordered=True)
    if column.dtype.is_nested():
        return _unread(column.dtype, len(column))
    whole = column.dtype.is_integer() and not column.null_count() and "128" not in kind
    if whole or column.dtype.is_float() or kind == "Duration":
        return column.to_numpy()
    # Python's own times stop at microseconds, and at the year 9999.
    if kind == "Time" and (column.dt.nanosecond() % 1000 > 0).any():
        column = column.dt.to_string("%H:%M:%S%.9f")
    elif kind in ("Date", "Datetime") and not _fits_python(times := column.to_numpy()):
        stamps, zone = pd.Series(times).dt, getattr(column.dtype, "time_zone", None)
        return stamps.tz_localize("UTC").dt.tz_convert(zone).array if zone else times
    return pd.Series(column.to_list(), dtype=object).array


def _fits_python(times: Any) -> bool:
    times = times[~np.isnat(times)]
    years = times.astype("M8[Y]").astype(np.int64) + 1970
    return bool(((years > 1) & (years < 9999)).all() and (times.astype("M8[us]") == times).all())


def _from_xarray(array: Any) -> Any:
    if array.ndim not in (1, 2) or array.dims[-1] not in array.indexes:
        return array.data
    values, labels = unmasked(array.data)[0], array.indexes[array.dims[-1]]
    if array.ndim == 1:
        return _with_units(pd.Series(values, labels), {None: unit_of(array.data)})
    frame = pd.DataFrame(values, row_labels(array), labels)
    return _with_units(frame, dict.fromkeys(labels, unit_of(array.data)))


def _is_swapped(dtype: Any) -> bool:
    """Whether the byte order is foreign, in which case pandas cannot even take rows."""
    return isinstance(dtype, np.dtype) and not dtype.isnative


def _library(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def _offers(value: Any, attribute: str) -> bool:
    # Asked of the type, as many tables answer with a column of that name.
    return hasattr(type(value), attribute)
