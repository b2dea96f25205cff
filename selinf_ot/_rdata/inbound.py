"""From the plain vectors of the R package's values.R to what the public functions take."""

import dataclasses
import math
import numbers
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, show
from selinf_ot._rdata.wire import (
    CHARACTER,
    DOUBLE,
    INTEGER,
    LIST,
    LOGICAL,
    NA_INTEGER,
    NULL,
    Vector,
)

_FOREIGN = "selinfot_foreign"  # the class of the stand-in for a function, a formula and the like
PER_GROUP = ("noise_data", "weights", "freq_weights", "cluster")  # these may be a pair of arrays
_PER_ROW = ("group", "by", "within")  # a screen takes these as arrays


@numbers.Real.register
class _Refused:
    """An entry of a column that is meant as numbers, but is an error to use as such."""

    def __init__(self, message: str) -> None:
        self._message = message

    def __float__(self) -> float:
        raise InputError(self._message)

    def __repr__(self) -> str:
        return "<not a measurement>"


@dataclasses.dataclass(frozen=True)
class NamedMatrix:
    """A matrix with its columns' names and a table about its rows, read as an AnnData is."""

    X: Any
    var_names: "pd.Index[Any]"
    obs: pd.DataFrame

    obs_names = raw = None  # rows go by position, as in R
    layers = ()

    @property
    def shape(self) -> tuple[int, int]:
        return self.X.shape

    def to_df(self) -> pd.DataFrame:
        return pd.DataFrame(self.X.toarray(), columns=self.var_names)


def as_matrix(vector: Vector, rows: pd.DataFrame | None = None) -> NamedMatrix:
    """A dense matrix, or the compressed columns of a sparse one, which stays sparse."""
    from scipy.sparse import csc_array

    if _is(vector, "sparse"):
        *parts, shape, names = (part.items for part in vector.items)
        values = csc_array(tuple(parts), shape=tuple(shape))
    else:
        values, names = _array(vector), _dimnames(vector, 1)
    named = names and all(names)
    return NamedMatrix(
        values,
        pd.Index(names) if named else pd.RangeIndex(values.shape[1]),
        pd.DataFrame(index=range(values.shape[0])) if rows is None else rows,
    )


def as_argument(name: str, vector: Vector) -> Any:
    """The value of an argument. R has no scalars, so its name says how to read a short vector."""
    is_name = vector.kind == CHARACTER and len(vector.items) == 1
    if name in ("data", "x", "y") or (name in PER_GROUP and not is_name):
        return _observations(vector, name)
    if name in _PER_ROW and _is(vector, "factor", "ordered"):
        return _column(vector)  # which keeps the levels' order
    return as_value(vector, name)


def as_value(vector: Vector, name: str) -> Any:
    """A vector of length one is a scalar, one with names a dict, and a bare list a tuple."""
    if vector.kind == NULL or "dim" in vector.attributes or _is(vector, "frame", _FOREIGN):
        observations = _observations(vector, name)
        if len(vector.attribute("dim")) != 1 or not _dimnames(vector, 0):
            return observations
        return dict(zip(_dimnames(vector, 0), observations.tolist(), strict=True))  # from tapply
    if vector.kind == LIST:
        items = [as_value(item, name) for item in vector.items]
    else:
        # A stored result has a vector for each feature's name, and a Series for each is slow.
        is_text = vector.kind == CHARACTER and not _is(vector, "digits")
        items = vector.items if is_text else _column(vector).tolist()
        items = [math.nan if pd.isna(item) else item for item in items]  # None asks for a default
    if "names" in vector.attributes:
        names = vector.attribute("names")
        if len(set(names)) < len(names) or not all(names):
            raise InputError(f"`{name}` has blank or repeated names. Name each entry once.")
        return dict(zip(names, items, strict=True))
    if vector.kind == LIST:
        return tuple(items)
    return items[0] if len(items) == 1 else items


def _observations(vector: Vector, name: str) -> Any:
    if vector.kind == NULL:
        return None
    if _is(vector, _FOREIGN):
        raise InputError(f"`{name}` cannot be an R {vector.items[0]}. Give data or plain values.")
    if _is(vector, "frame"):
        return _frame(vector.attribute("names"), vector.items)
    if _is(vector, "sparse"):
        return as_matrix(vector)
    if vector.kind == LIST:
        parts = [_observations(item, name) for item in vector.items]
        names = vector.attribute("names")
        return dict(zip(names, parts, strict=True)) if names else tuple(parts)
    values, rows, columns = _array(vector), _dimnames(vector, 0), _dimnames(vector, 1)
    if values.ndim != 2 or not columns or not all(columns):
        return values
    # Row names matter only in a covariance matrix. Elsewhere rows go by position, as in R.
    return pd.DataFrame(values, rows if set(rows) == set(columns) else None, columns)


def _array(vector: Vector) -> Any:
    column = _column(vector)
    if column.dtype.kind in "biuf" and column.hasnans:
        values = column.to_numpy(np.float64, na_value=np.nan)
    else:
        values = column.to_numpy()
    return values.reshape(vector.attribute("dim") or [len(vector.items)], order="F")


def _frame(names: list[str], vectors: list[Vector]) -> pd.DataFrame:
    labels, columns = [], []
    for name, vector in zip(names, vectors, strict=True):
        bare = vector.kind == DOUBLE and not vector.attributes  # spared a Series, for wide frames
        column = vector.items if bare else _column(vector).array
        width = math.prod(vector.attribute("dim")[1:])
        for reason in vector.attribute("reason"):
            column = pd.array([_Refused(f"Column {show(name)} {reason}")] * len(column), object)
        if width == 1:
            labels.append(name)
            columns.append(column)
            continue
        height, parts = vector.attribute("dim")[0], _dimnames(vector, 1)
        for place in range(width):  # a matrix held in one column
            labels.append(f"{name}.{parts[place] if len(parts) == width else place + 1}")
            columns.append(column[place * height : (place + 1) * height])
    return pd.DataFrame(dict(enumerate(columns))).set_axis(labels, axis=1)


def _column(vector: Vector) -> "pd.Series[Any]":
    items = vector.items
    if vector.kind == LIST:  # its cells are not sent, as no list is a number or a label
        return pd.Series([[] for _ in items], dtype=object)
    if _is(vector, "factor", "ordered"):
        levels = vector.attribute("levels")
        labels = np.array([None, *levels], dtype=object)[np.maximum(items, 0)]
        named = [level for level in dict.fromkeys(levels) if level is not None]
        return pd.Series(pd.Categorical(labels, named, ordered=_is(vector, "ordered")))
    if _is(vector, "digits"):
        return pd.Series([None if item is None else int(item) for item in items], dtype="Int64")
    if _is(vector, "time", "duration"):  # in seconds
        micros = np.rint(np.where(np.isfinite(items), items, np.nan) * 1e6)
        return pd.Series(micros.astype("M8[us]" if _is(vector, "time") else "m8[us]"))
    if vector.kind in (LOGICAL, INTEGER):
        return _whole(items, "boolean" if vector.kind == LOGICAL else "Int64")
    return pd.Series(items, dtype=object if vector.kind == CHARACTER else None)


def _whole(items: Any, dtype: Any) -> "pd.Series[Any]":
    absent = items == NA_INTEGER
    column = pd.Series(np.where(absent, 0, items), dtype=dtype)
    return column.mask(absent) if absent.any() else column.astype(column.dtype.type)


def _dimnames(vector: Vector, axis: int) -> list[str]:
    axes = vector.attribute("dimnames")
    return list(axes[axis].items) if axis < len(axes) else []


def _is(vector: Vector, *classes: str) -> bool:
    return not set(classes).isdisjoint(vector.attribute("class"))
