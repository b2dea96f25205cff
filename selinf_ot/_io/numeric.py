"""Turn columns and arrays into float64, or say exactly why they are not numbers."""

import decimal
import numbers
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from selinf_ot._errors import InputError, show
from selinf_ot._io.text import LOOKS_NUMERIC, text_advice
from selinf_ot._typing import Floats


def column_numbers(column: "pd.Series[Any]", what: str) -> Floats:
    """A column as floats, with NaN where it is missing. `what` names it in errors."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if column.dtype.kind in "mM":
        raise InputError(
            f"{what} holds dates or durations, not numbers. Convert it first, for example to "
            "days since a start date."
        )
    if column.dtype.kind in "fiub":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        if column.dtype.kind in "iu":
            _check_whole(column[np.abs(values) >= 2.0**53].tolist(), what)
        return values
    present = column.notna().to_numpy()
    entries = column[present].tolist()
    strays = [entry for entry in entries if not _is_number(entry)]
    for stray in (stray for stray in strays if not isinstance(stray, str)):
        raise InputError(f"{what} holds {show(stray)}, not a real number. Convert it, or drop it.")
    if strays:
        text, advice = text_advice(strays)
        raise InputError(f"{what} holds the text {show(text)}, not a number. {advice}")
    _check_whole([int(entry) for entry in entries if isinstance(entry, numbers.Integral)], what)
    values = np.full(len(column), np.nan)
    values[present] = [float(entry) for entry in entries]
    return values


def frame_numbers(frame: pd.DataFrame, of: str = "") -> Floats:
    """Every column of a frame as floats. `of` follows a column's name in errors."""
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in set(frame.dtypes)):
        values = frame.to_numpy(dtype=np.float64)  # one step, for very wide frames
        if not (np.abs(values) >= 2.0**53).any():
            return values
    columns = [column_numbers(column, f"Column {show(name)}{of}") for name, column in frame.items()]
    return np.column_stack(columns)


def array_numbers(value: Any, what: str) -> Floats:
    """Any array-like as floats of the same shape. It may be the caller's own memory."""
    if isinstance(value, pd.DataFrame):
        return frame_numbers(value, f" of {what}")
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return column_numbers(pd.Series(value), what)
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, array_numbers(value.data, what))
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"The rows of {what} differ in length. Make them all alike.") from None
    if array.dtype.kind == "f":
        return array.astype(np.float64, copy=False)
    if array.dtype.kind in "US":  # one stray word has turned every number into text
        array = np.asarray(value, dtype=object)
    return column_numbers(pd.Series(array.ravel()), what).reshape(array.shape)


def holds_measurements(column: "pd.Series[Any]") -> bool:
    """Whether a column is meant as numbers, even if some of them were read as text."""
    if column.dtype.kind in "fiubmM" or isinstance(column.dtype, pd.CategoricalDtype):
        return column.dtype.kind in "fiu"
    entries = column.dropna().iloc[:1000].tolist()
    numeric = sum(
        bool(LOOKS_NUMERIC.fullmatch(entry))
        if isinstance(entry, str)
        else _is_number(entry) and not types.is_bool(entry)
        for entry in entries
    )
    return numeric > 0 and 2 * numeric >= len(entries)


def _is_number(entry: object) -> bool:
    real = isinstance(entry, numbers.Real | decimal.Decimal | np.bool_)
    return real and not isinstance(entry, np.timedelta64)


def _check_whole(integers: list[int], what: str) -> None:
    for integer in integers:
        if abs(integer) > 10**300 or int(float(integer)) != integer:
            raise InputError(
                f"{what} holds the integer {show(integer)}, which has more digits than a float "
                "can keep. Subtract a common offset first."
            )
