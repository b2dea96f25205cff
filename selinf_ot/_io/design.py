"""Read how the rows were sampled: their weights, counts, clusters and pairs."""

from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, counted, show
from selinf_ot._io.columns import Columns, check_positions
from selinf_ot._io.containers import as_column, plain_entry
from selinf_ot._io.labels import UNLABELLED, check_ids, factorized, is_label
from selinf_ot._io.numeric import read_numbers
from selinf_ot._model.options import Options
from selinf_ot._typing import Floats, Ints

GroupFields = dict[str, Floats]
_FIELDS = {"weights": "weights", "freq_weights": "counts", "cluster": "clusters"}


def frame_design(
    options: Options, columns: Columns, group: Any, group_codes: Ints
) -> tuple[GroupFields, list[Any]]:
    """The design of all of a frame's rows, and the columns that hold it.

    `group` is the name of the groups' column, or None if the groups are only made from one.
    """
    if options.paired:
        raise InputError(
            "`paired` is for two samples whose rows match by position. With a data frame, give "
            "the column that identifies each pair as `cluster`."
        )
    groups = np.where(group_codes == UNLABELLED, np.nan, group_codes)
    design, used = {}, []
    for name, field in _FIELDS.items():
        if (value := getattr(options, name)) is None:
            continue
        if name == "cluster" and _names_columns(value, columns):
            parts = [columns.one(each, name) for each in value]
            used += [part.name for part in parts]
            design[field] = _cluster_codes(parts, groups)
            continue
        if name == "cluster" and isinstance(value, list) and len(value) == 1 < len(columns.frame):
            value = value[0]
        if value in columns or pd.api.types.is_scalar(value) or isinstance(value, pd.Grouper):
            value = columns.one(value, name)
            if value.name == group or columns.places([value.name]) & columns.places([group]):
                raise InputError(
                    f"Column {show(group)} holds the groups, so it cannot also be `{name}`. "
                    "Name another column."
                )
            used.append(value.name)
        else:
            columns.check_rows(value, name)
        column = _per_row(name, value, len(columns.frame), "the data")
        if name == "cluster":
            column = _cluster_codes(column, groups)
        design[field] = column
    return design, used


def _names_columns(value: Any, columns: Columns) -> bool:
    """Whether a value names several columns, rather than one, or a label for each row."""
    if not isinstance(value, list | tuple) or len(value) in (0, 1, len(columns.frame)):
        return False
    return value not in columns and isinstance(value[0], str) and any(v in columns for v in value)


def array_design(
    options: Options, x: Any, y: Any, n: int, m: int
) -> tuple[GroupFields, GroupFields]:
    """The designs of `x` and `y`, which have n and m rows."""
    both = {"clusters": _pairs(options, x, y, n, m)} if options.paired else {}
    for name, field in _FIELDS.items():
        if (pair := getattr(options, name)) is None:
            continue
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(
                f"With two samples, `{name}` takes one for each: `{name}=(of_x, of_y)`."
            )
        parts = []
        for value, sample, rows, side in zip(pair, (x, y), (n, m), ("`x`", "`y`"), strict=True):
            check_positions(value, sample, f"`{name}` and {side}", overlap=True)
            blank = value is None and name != "cluster"
            parts.append(_per_row(name, np.ones(rows) if blank else value, rows, side))
        if name == "cluster":
            both[field] = _cluster_codes(_stacked(*parts), np.repeat([0, 1], [n, m]))
        else:
            both[field] = np.concatenate(parts)
    return {f: v[:n] for f, v in both.items()}, {f: v[n:] for f, v in both.items()}


def _stacked(of_x: list[Any], of_y: list[Any]) -> list[Any]:
    """Each column of ids, for x and then for y."""
    if len(of_x) != len(of_y) or [part.name for part in of_x[1:]] != [p.name for p in of_y[1:]]:
        raise InputError("`cluster` needs the same columns, in one order, for `x` and for `y`.")
    # A common numeric type could round two long ids to one.
    return [
        pd.concat([a, b] if a.dtype == b.dtype else [a.astype(object), b.astype(object)])
        for a, b in zip(of_x, of_y, strict=True)
    ]


def _pairs(options: Options, x: Any, y: Any, n: int, m: int) -> Floats:
    if options.cluster is not None:
        raise InputError("`paired` and `cluster` each say which rows belong together. Give one.")
    if n != m:
        raise InputError(
            f"`paired` needs samples of one length, but `x` has {counted(n, 'row')} and `y` has "
            f"{m:,}. For incomplete pairs, give each row's pair as `cluster`."
        )
    check_positions(x, y, "`x` and `y`", overlap=True)
    return np.tile(np.arange(n, dtype=np.float64), 2)


def _per_row(name: str, value: Any, rows: int, source: str) -> Any:
    """Labels as a list of Series, or amounts as floats."""
    value = plain_entry(value, f"`{name}`")
    if name != "cluster":
        value = _amounts(name, value)
    elif isinstance(value, pd.DataFrame) and len(value) == rows and value.shape[1]:
        return [as_column(column) for _, column in value.items()]
    elif isinstance(value, list | tuple) or np.ndim(value) == 1:
        value = as_column(value)
    if np.shape(value) != (rows,):
        raise InputError(
            f"`{name}` needs one value for each of the {counted(rows, 'row')} of {source}."
        )
    return [value] if name == "cluster" else value


def _amounts(name: str, value: Any) -> Floats:
    values, units = read_numbers(value, f"`{name}`")
    if any(units):
        raise InputError(f"`{name}` has units or categories. Give it as plain numbers.")
    values = values[:, 0] if values.shape[1:] == (1,) else values
    bad, wanted = (values < 0) | np.isinf(values), "finite numbers of 0 or more"
    if name == "freq_weights":
        bad |= (values > 2.0**53) | (np.floor(values) < values)
        wanted = "whole numbers from 0 to 2^53 (`weights` takes any others)"
    if bad.any():
        raise InputError(f"`{name}` holds {show(values[bad][0])}. It takes {wanted}.")
    return values


def _cluster_codes(parts: list[Any], groups: Any) -> Floats:
    """Codes in order of appearance for each mix of ids, with NaN if any is missing or blank."""
    codes = _id_codes(parts[0], groups)
    for part in parts[1:]:
        mixes = pd.factorize(codes + 1j * _id_codes(part, groups))[0]
        codes = np.where(mixes < 0, np.nan, mixes)
    return codes


def _id_codes(column: "pd.Series[Any]", groups: Any) -> Floats:
    try:
        codes, labels = factorized(column)
    except (TypeError, NotImplementedError, OverflowError):
        raise InputError("`cluster` holds lists or the like. Give each row one label.") from None
    if labels.dtype.kind not in "OSU":
        return np.where(codes < 0, np.nan, codes)
    kept = np.array([is_label(label) for label in labels.tolist()], dtype=bool)
    codes = np.append(np.where(kept, kept.cumsum() - 1, -1), -1)[codes]  # the last is for -1
    check_ids(labels[kept].tolist(), codes, groups)
    return np.where(codes < 0, np.nan, codes)
