"""Turn any argument into float64 with NaN where it is missing, or say why it is not numbers."""

import datetime
import decimal
import numbers
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from selinf_ot._errors import InputError, listing, show
from selinf_ot._io.containers import (
    as_column,
    check_dense,
    decoded,
    has_units,
    masked_column,
    plain_entry,
    unit_of,
    unmasked,
)
from selinf_ot._io.text import LOOKS_NUMERIC, text_advice
from selinf_ot._typing import Floats

_SECONDS, _RANKS = "seconds", "ranks of "
_DURATIONS = (datetime.timedelta, np.timedelta64)


class Numbers(NamedTuple):
    """An argument's values, which may be the caller's own memory."""

    values: Floats
    units: tuple[str, ...] = ("",)  # one for all, or one for each place along the last axis


class Features(NamedTuple):
    """The measurements' names and units, which every other argument must agree with."""

    names: Sequence[Hashable]
    units: tuple[str, ...]

    def check(self, units: tuple[str, ...], what: str, *, strict: bool = False) -> None:
        """Refuse other units. Unless `strict`, plain numbers are in the features' own."""
        d = len(self.names)
        if len(units) not in (1, d):
            raise _mixed_units(units, what)
        if not any(units) and not (strict and any(self.units)):
            return
        own, found = (each * d if len(each) == 1 else each for each in (self.units, units))
        for name, wanted, unit in zip(self.names, own, found, strict=True):
            if unit != wanted and (unit or strict):
                raise InputError(
                    f"{what} is in {_unit(unit)}, but feature {show(name)} is in "
                    f"{_unit(wanted)}. Convert them to the same units."
                )

    def read(self, value: Any, what: str) -> Floats:
        """Numbers in the features' units."""
        values, units = read_numbers(value, what)
        self.check(units, what)
        return values

    def notes(self) -> list[str]:
        """How the features that are not numbers were counted."""
        units = self.units * len(self.names) if len(self.units) == 1 else self.units
        pairs = list(zip(self.names, units, strict=True))
        counted = {
            "Durations count in seconds": [name for name, unit in pairs if unit == _SECONDS],
            "Ordered categories count by rank": [n for n, unit in pairs if unit.startswith(_RANKS)],
        }
        return [f"{how}: {listing(names)}." for how, names in counted.items() if names]


def read_numbers(value: Any, what: str) -> Numbers:
    """Any table or array-like as floats of the same shape. `what` names it in errors.

    The container is unwrapped once, which leaves a frame, a column, a list of parts or an array.
    """
    value = plain_entry(value, what)
    if isinstance(value, pd.DataFrame):
        return frame_numbers(value, f" of {what}")
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return _column_numbers(as_column(value), what)
    if isinstance(value, list | tuple) and _needs_care(value):
        return _stacked([read_numbers(item, what) for item in value], what)
    return _array_numbers(value, what)


def _array_numbers(value: Any, what: str) -> Numbers:
    """An array, or nested lists, with any mask and unit that it carries."""
    units = (str(unit_of(value)),)
    is_list = isinstance(value, list | tuple)
    try:
        array, mask = unmasked(value)
        if array.dtype.kind in "fiub":
            return Numbers(_masked_floats(array, mask, what), units)
        if array.dtype.kind in "US" and is_list:
            array = np.asarray(value, dtype=object)  # one stray word made every number text
        column = masked_column(array.ravel(), mask.ravel())
    except InputError:
        raise
    except (ValueError, TypeError, RuntimeError) as error:
        if is_list:
            raise _ragged(what) from None
        raise InputError(f"{what} cannot be read ({error}). Give an array of numbers.") from error
    # Durations, text and Python's objects are read entry by entry, as a column's are.
    values, own = _column_numbers(column, what)
    return Numbers(values.reshape(array.shape), own if any(own) else units)


def _masked_floats(array: np.ndarray[Any, Any], mask: np.ndarray[Any, Any], what: str) -> Floats:
    values = _floats(array)
    if mask.any():
        values = np.where(mask, np.nan, values)
    if array.dtype.kind in "iu":
        _check_exact(array[np.abs(values) >= 2.0**53].tolist(), what)
    return values


def frame_numbers(frame: pd.DataFrame, of: str = "") -> Numbers:
    """Every column of a frame as floats. `of` follows a column's name in errors."""
    if frame.empty:
        return Numbers(np.empty(frame.shape))
    dtypes = set(frame.dtypes)
    if any(isinstance(dtype, pd.SparseDtype) for dtype in dtypes):
        check_dense(frame.shape, f"The sparse columns{of}")
    if not has_units(frame) and all(isinstance(t, np.dtype) and t.kind in "fiu" for t in dtypes):
        values = _floats(frame.to_numpy())  # one step, for very wide frames
        if all(t.kind == "f" for t in dtypes) or not (np.abs(values) >= 2.0**53).any():
            return Numbers(values)
    parts = [_column_numbers(column, f"Column {show(name)}{of}") for name, column in frame.items()]
    units = tuple(part.units[0] for part in parts)
    values = np.column_stack([part.values for part in parts])
    return Numbers(values, units[:1] if len(set(units)) == 1 else units)


def holds_measurements(column: "pd.Series[Any]") -> bool:
    """Whether a column is meant as numbers, even if some of them were read as text."""
    column = decoded(column)
    if hasattr(column.dtype, "units"):
        return True
    if column.dtype.kind in "fiubmM" or isinstance(column.dtype, pd.CategoricalDtype):
        return column.dtype.kind in "fiu"
    entries = column.dropna().iloc[:1000].tolist()
    numeric = sum(
        bool(LOOKS_NUMERIC.fullmatch(entry[:100]))
        if isinstance(entry, str)
        else _is_number(entry) and not types.is_bool(entry)
        for entry in entries
    )
    return numeric > 0 and 2 * numeric >= len(entries)


def _column_numbers(column: "pd.Series[Any]", what: str) -> Numbers:
    units = (str(unit_of(column)),)
    column = decoded(column)
    dtype = column.dtype
    if hasattr(dtype, "units"):  # pint-pandas
        return Numbers(read_numbers(column.pint.magnitude, what).values, units)
    if isinstance(dtype, pd.CategoricalDtype):
        categories = dtype.categories.tolist()
        measured = all(_is_number(each) or isinstance(each, _DURATIONS) for each in categories)
        if dtype.ordered and not measured:
            ranks = column.cat.codes.to_numpy(np.float64) + 1
            unit = _RANKS + ", ".join(map(repr, categories))
            return Numbers(np.where(ranks > 0, ranks, np.nan), (unit,))
        column = column.astype(object)
    if column.dtype.kind == "M":
        raise InputError(f"{what} holds dates, not numbers. Subtract a start date first.")
    if column.dtype.kind == "f" and isinstance(dtype, np.dtype):
        return Numbers(_floats(column.to_numpy()), units)
    if isinstance(dtype, pd.SparseDtype) and isinstance(dtype.fill_value, type(pd.NA)):
        column = pd.Series(column.astype(object).tolist(), dtype=object)  # no array can hold NA
    if column.dtype.kind in "fiub":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        if column.dtype.kind in "iu":
            _check_exact(column[np.abs(values) >= 2.0**53].tolist(), what)
        return Numbers(values, units)
    if column.dtype.kind == "m" and isinstance(dtype, np.dtype):
        return Numbers(column.to_numpy() / np.timedelta64(1, "s"), (_SECONDS,))
    present = column.notna().to_numpy()
    entries, values = column[present].tolist(), np.full(len(column), np.nan)
    if entries and all(isinstance(entry, _DURATIONS) for entry in entries):
        values[present] = [_seconds(entry) for entry in entries]
        return Numbers(values, (_SECONDS,))
    strays = [entry for entry in entries if not _is_number(entry)]
    for stray in (stray for stray in strays if not isinstance(stray, str)):
        raise InputError(f"{what} holds {show(stray)}, not a real number. Convert it, or drop it.")
    if strays:
        text, advice = text_advice(strays, isinstance(dtype, pd.CategoricalDtype))
        raise InputError(f"{what} holds the text {show(text)}, not a number. {advice}")
    _check_exact([int(entry) for entry in entries if isinstance(entry, numbers.Integral)], what)
    values[present] = [float(entry) for entry in entries]
    return Numbers(values, units)


def _needs_care(items: Sequence[Any]) -> bool:
    """Whether NumPy would drop a mask or a unit in making an array of these."""
    kinds = set(map(type, items))
    if kinds & {list, tuple}:
        kinds.update(type(entry) for row in items if type(row) in (list, tuple) for entry in row)
    if any(issubclass(kind, _DURATIONS) for kind in kinds):
        return len(kinds) > 1
    others = (kind for kind in kinds if kind is not np.ndarray and not issubclass(kind, np.generic))
    return any(hasattr(kind, "__array__") for kind in others)


def _stacked(parts: list[Numbers], what: str) -> Numbers:
    if len({part.values.shape for part in parts}) > 1:
        raise _ragged(what)
    values = np.stack([part.values for part in parts])
    kinds = list(dict.fromkeys(part.units for part in parts if not np.isnan(part.values).all()))
    if len(kinds) <= 1:
        return Numbers(values, *kinds)
    if values.ndim > 1:
        raise _mixed_units([unit for units in kinds for unit in units], what)
    return Numbers(values, tuple(part.units[0] for part in parts))


def _floats(array: np.ndarray[Any, Any]) -> Floats:
    with np.errstate(over="ignore"):  # a long double may become infinite, to be refused as such
        return array.astype(np.float64, copy=False)


def _seconds(duration: datetime.timedelta | np.timedelta64) -> float:
    if isinstance(duration, pd.Timedelta | np.timedelta64):  # these can hold nanoseconds
        return float(duration / np.timedelta64(1, "s"))
    return duration.total_seconds()


def _is_number(entry: object) -> bool:
    real = isinstance(entry, numbers.Real | decimal.Decimal | np.bool_)
    return real and not isinstance(entry, np.timedelta64)


def _check_exact(integers: list[int], what: str) -> None:
    for integer in integers:
        if abs(integer) > 10**300 or int(float(integer)) != integer:
            raise InputError(
                f"{what} holds the integer {show(integer)}, which has more digits than a float "
                "can keep. If it is a measurement, subtract a common offset first."
            )


def _unit(unit: str) -> str:
    return unit[:100] or "plain numbers"


def _mixed_units(units: Sequence[str], what: str) -> InputError:
    first, second, *_ = [*dict.fromkeys(units), ""]
    return InputError(f"{what} mixes {_unit(first)} and {_unit(second)}. Convert them to one unit.")


def _ragged(what: str) -> InputError:
    return InputError(f"The rows of {what} differ in length or kind. Make them all alike.")
