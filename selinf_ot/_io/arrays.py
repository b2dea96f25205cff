"""From two arrays to a comparison."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from selinf_ot._errors import InputError, counted, listing
from selinf_ot._io.columns import Columns, as_frame, is_table
from selinf_ot._io.design import array_design
from selinf_ot._io.noise_arguments import Assembler
from selinf_ot._io.numeric import array_numbers
from selinf_ot._model.options import Options
from selinf_ot._model.samples import Group, Samples
from selinf_ot._typing import Floats


def samples_from_arrays(x: Any, y: Any, options: Options) -> Samples:
    """Two tables are matched by column name, and anything else by position."""
    x, y = (as_frame(v, name) if is_table(v) else v for v, name in ((x, "x"), (y, "y")))
    names = [v.columns.tolist() for v in (x, y) if isinstance(v, pd.DataFrame)]
    if len(names) == 2 and max(map(len, names)) > 1:
        if set(names[0]) != set(names[1]):
            odd = [name for name in names[0] + names[1] if (name in names[0]) != (name in names[1])]
            raise InputError(
                f"Only one of `x` and `y` has the columns {listing(odd)}. Give both the same "
                "columns, or pass plain arrays to match them by position."
            )
        y = Columns(y, "`y`").take(names[0], "x")
    first, second = _matrix(x, "`x`"), _matrix(y, "`y`")
    if first.shape[1] != second.shape[1]:
        raise InputError(
            f"`x` has {counted(first.shape[1], 'feature')} and `y` has {second.shape[1]}. Both "
            "need one row for each observation and the same columns."
        )
    features: Sequence[Hashable] = names[0] if names else list(range(first.shape[1]))
    if not names and isinstance(x, pd.Series) and x.name is not None:
        features = [x.name]
    own = plain_replicates(options.noise_data, features)
    of_x, of_y = array_design(options, x, y, len(first), len(second))
    return Assembler(features, options).join(
        Group("x", first, None, own[0], **of_x), Group("y", second, None, own[1], **of_y)
    )


def plain_replicates(
    noise_data: Any, features: Sequence[Hashable]
) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
    """Each group's share of `noise_data` that has no labels: one table, or a tuple of two."""
    if noise_data is None:
        return (), ()
    if isinstance(noise_data, tuple) and len(noise_data) == 2 and hasattr(noise_data[0], "__len__"):
        return (_replicates(noise_data[0], features),), (_replicates(noise_data[1], features),)
    shared = (_replicates(noise_data, features),)
    return shared, shared


def _replicates(data: Any, features: Sequence[Hashable]) -> Floats:
    if is_table(data):
        data = as_frame(data, "noise_data")
        if list(features) != list(range(len(features))):
            data = Columns(data, "`noise_data`").take(features, "features")
    values = _matrix(data, "`noise_data`")
    if values.shape[1] != len(features):
        raise InputError(
            f"`noise_data` has {counted(values.shape[1], 'column')}. It needs one for each of "
            f"the {counted(len(features), 'feature')}."
        )
    return values


def _matrix(data: Any, what: str) -> Floats:
    if isinstance(data, pd.DataFrame) and data.empty:
        data = []
    values = array_numbers(data, what)
    if values.ndim not in (1, 2) or values.size == 0:
        raise InputError(
            f"{what} has shape {values.shape}. It needs at least one observation, as a vector "
            "or as a table with one row for each."
        )
    return values.reshape(len(values), -1)
