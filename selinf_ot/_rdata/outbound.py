"""From Python's values to R's vectors."""

from typing import Any

import numpy as np
import pandas as pd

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

_KINDS = {"b": LOGICAL, "i": INTEGER, "f": DOUBLE}
_NA_REAL = np.array(0x7FF8_0000_0000_07A2).view(np.float64)  # the NaN that R prints as NA


def as_vector(value: Any) -> Vector:
    """A dict is a named list, a tuple a list, a list a vector, and an array has a `dim`."""
    if isinstance(value, Vector):
        return value
    if value is None:
        return Vector(NULL)
    if isinstance(value, pd.DataFrame):
        return _data_frame(value)
    if isinstance(value, dict):
        return with_attributes(tuple(value.values()), {"names": list(value)})
    if isinstance(value, tuple):
        return Vector(LIST, [as_vector(item) for item in value])
    if isinstance(value, np.ndarray):
        return with_attributes(_atomic(value.ravel(order="F")), {"dim": list(value.shape)})
    items = value if isinstance(value, list) else [value]
    if all(isinstance(item, str) for item in items):
        return Vector(CHARACTER, items)
    return _atomic(np.array(items))


def with_attributes(value: Any, attributes: dict[str, Any]) -> Vector:
    """R's `structure`."""
    vector = as_vector(value)
    added = {name: as_vector(attribute) for name, attribute in attributes.items()}
    return Vector(vector.kind, vector.items, vector.attributes | added)


def _atomic(items: Any) -> Vector:
    if items.dtype.kind == "i" and (items >= 2**31).any():  # a count too large for R's integers
        items = items.astype(np.float64)
    if items.dtype.kind == "f":
        items = np.where(np.isnan(items), _NA_REAL, items)
    return Vector(_KINDS[items.dtype.kind], items)


def _data_frame(frame: pd.DataFrame) -> Vector:
    columns = {
        name: _atomic(column.to_numpy())
        if column.dtype.kind in _KINDS
        else Vector(CHARACTER, [str(item) for item in column])
        for name, column in frame.items()
    }
    numbered = [NA_INTEGER, -len(frame)]  # R's short form of the row names 1 to n
    return with_attributes(columns, {"class": "data.frame", "row.names": numbered})
