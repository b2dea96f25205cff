"""Read a `sigma` that gives every row of a frame its own standard errors."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from selinf_ot._errors import InputError, counted
from selinf_ot._io.columns import Columns
from selinf_ot._io.noise_arguments import by_feature, per_value
from selinf_ot._io.numeric import array_numbers, frame_numbers
from selinf_ot._typing import Floats


def named_columns(sigma: Any) -> list[str]:
    """The columns that a `sigma` refers to."""
    entries = list(sigma.values()) if isinstance(sigma, Mapping) else sigma
    entries = entries if isinstance(entries, list | tuple) else [entries]
    return [entry for entry in entries if isinstance(entry, str)]


def row_errors(
    name: str, sigma: Any, columns: Columns, features: Sequence[Hashable]
) -> Floats | None:
    """A row of standard errors for each row of the frame; None if `sigma` has another form."""
    if sigma is None:
        return None
    rows, d = len(columns.frame), len(features)
    value = by_feature(name, sigma, features, blanks=False)
    holds_arrays = isinstance(sigma, Mapping) and any(np.ndim(entry) for entry in value)
    if holds_arrays or named_columns(value):
        entries = [value] * d if isinstance(value, str) else value
        if len(entries) != d:
            raise InputError(f"`{name}` needs an entry for each of the {counted(d, 'feature')}.")
        return per_value(name, np.column_stack([_column(name, e, columns) for e in entries]))
    sd = array_numbers(value, f"`{name}`")
    if sd.shape not in ((rows, d), (rows, 1)) and (sd.shape != (rows,) or rows == d):
        return None
    columns.check_index(value, name)
    return per_value(name, sd.reshape(rows, -1))


def _column(name: str, entry: Any, columns: Columns) -> Floats:
    if isinstance(entry, str):
        return frame_numbers(columns.take([entry], name))[:, 0]
    sd, rows = array_numbers(entry, f"`{name}`"), len(columns.frame)
    if sd.shape not in ((), (rows,)):
        raise InputError(
            f"An entry of `{name}` has shape {sd.shape}. Give each feature one number, a "
            f"column's name, or a number for each of the {counted(rows, 'row')}."
        )
    columns.check_index(entry, name)
    return np.broadcast_to(sd, rows)
