"""From two arrays or tables to a comparison."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from selinf_ot._errors import InputError, counted, listing
from selinf_ot._io.columns import Columns, check_positions
from selinf_ot._io.containers import is_array, plain
from selinf_ot._io.design import array_design
from selinf_ot._io.noise_arguments import Assembler
from selinf_ot._io.numeric import Features, Numbers, read_numbers
from selinf_ot._model.options import Options
from selinf_ot._model.samples import Group, Samples
from selinf_ot._typing import Floats


def samples_from_arrays(x: Any, y: Any, options: Options) -> Samples:
    """Two tables are matched by column name, and anything else by position."""
    features, first, second = _observations(x, y)
    n, m = len(first), len(second)
    own = plain_replicates(options.noise_data, features)
    of_x, of_y = array_design(options, x, y, n, m)
    assembler = Assembler(features, options)
    groups = Group("x", first, None, own[0], **of_x), Group("y", second, None, own[1], **of_y)
    samples = assembler.join(*groups)._replace(notes=tuple(features.notes()))
    for name, sample, group in zip(assembler.noise_options, (x, y), samples[:2], strict=False):
        if name.startswith("sigma") and len(group.model.variances()) > 1:
            both = f"`{name}` and `{group.level}`"
            check_positions(getattr(options, name), sample, both, overlap=False)
    return samples


def plain_replicates(
    noise_data: Any, features: Features
) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
    """Each group's share of `noise_data` that has no labels: one table, or a tuple of two."""
    if noise_data is None:
        return (), ()
    if is_pair(noise_data):
        return (_replicates(noise_data[0], features),), (_replicates(noise_data[1], features),)
    shared = (_replicates(noise_data, features),)
    return shared, shared


def is_pair(noise_data: Any) -> bool:
    """Whether `noise_data` is one table for each group, and not two rows."""
    return isinstance(noise_data, tuple) and len(noise_data) == 2 and is_array(noise_data[0])


def _observations(x: Any, y: Any) -> tuple[Features, Floats, Floats]:
    axes = [value.dims if hasattr(type(value), "dims") else () for value in (x, y)]
    if isinstance(axes[0], tuple) and len(axes[0]) == 2 and axes[0][::-1] == axes[1]:
        raise InputError(f"`x` has the axes {listing(axes[0])}, `y` the reverse. Transpose one.")
    x, y = plain(x, "`x`"), plain(y, "`y`")
    both = (x, "`x`"), (y, "`y`")
    tables = [Columns(v, what) for v, what in both if isinstance(v, pd.DataFrame)]
    names = [table.names for table in tables]
    if len(names) == 2 and max(map(len, names)) > 1:
        if unmatched := set(names[0]) ^ set(names[1]):
            odd = [name for name in names[0] + names[1] if name in unmatched]
            raise InputError(
                f"Only one of `x` and `y` has the columns {listing(odd)}. Give both the same "
                "columns, or pass plain arrays to match them by position."
            )
        x, y = (table.take(names[0], "x") for table in tables)
    first, second = _matrix(x, "`x`"), _matrix(y, "`y`")
    d = first.values.shape[1]
    if d != second.values.shape[1]:
        raise InputError(
            f"`x` has {counted(d, 'feature')} and `y` has {second.values.shape[1]}. Both "
            "need one row for each observation and the same columns."
        )
    labels: Sequence[Hashable] = names[0] if names else range(d)
    if not names and isinstance(x, pd.Series) and x.name is not None:
        labels = [x.name]
    features = Features(labels, first.units)
    features.check(first.units, "`x`")
    features.check(second.units, "`y`", strict=True)
    return features, first.values, second.values


def _replicates(data: Any, features: Features) -> Floats:
    data, d = plain(data, "`noise_data`"), len(features.names)
    if isinstance(data, pd.DataFrame):
        unnamed = list(features.names) == list(range(d))
        if not unnamed or set(data.columns) == set(features.names):
            data = Columns(data, "`noise_data`").take(features.names, "features")
    values, units = _matrix(data, "`noise_data`")
    if values.shape[1] != d:
        raise InputError(
            f"`noise_data` has {counted(values.shape[1], 'column')}. It needs one for each of "
            f"the {counted(d, 'feature')}."
        )
    features.check(units, "`noise_data`")
    return values


def _matrix(data: Any, what: str) -> Numbers:
    values, units = read_numbers(data, what)
    if values.ndim not in (1, 2) or values.size == 0:
        raise InputError(
            f"{what} has shape {values.shape}. It needs at least one observation, as a vector "
            "or as a table with one row for each."
        )
    return Numbers(values.reshape(len(values), -1), units)
