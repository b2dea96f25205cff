"""Read the options whose shape depends on the data: noise, scale and resolution."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, counted, listing, show, suggestion
from selinf_ot._io.columns import Columns
from selinf_ot._io.numeric import array_numbers
from selinf_ot._model.noise import Full, Independent, Noise, Shared, correlations, square_root
from selinf_ot._model.options import NOISE_OPTIONS, Options
from selinf_ot._model.samples import (
    KNOWN,
    LARGEST,
    NOISE_DATA,
    POOLED_NOISE_DATA,
    SAMPLES,
    Group,
    Samples,
)
from selinf_ot._typing import Floats, Ints

_COVARIANCE_ROUNDING = 1e-8  # on the correlation scale


class Assembler:
    """Reads the options once, and joins any two groups with them."""

    def __init__(
        self, features: Sequence[Hashable], options: Options, columns: Columns | None = None
    ) -> None:
        self._features, self._options = tuple(features), options
        self._known: dict[tuple[str, int], Noise] = {}  # by option and rows; 0 for any number
        self._divisors = self._resolution = None
        if options.scale is not None and not isinstance(options.scale, str):
            self._divisors = _per_feature("scale", options.scale, features, blanks=False)
        if options.resolution is not None:
            self._resolution = _per_feature("resolution", options.resolution, features, blanks=True)
        given = [name for name in NOISE_OPTIONS[:4] if getattr(options, name) is not None]
        self._names = given[:1] + given[-1:]  # the first and the second group's
        self._row_errors = {
            name: _row_errors(name, getattr(options, name), columns, features)
            for name in given
            if columns and name.startswith("sigma")
        }

    def join(self, x: Group, y: Group, rows: Sequence[Ints | None] = (None, None)) -> Samples:
        """One comparison. `rows` are each group's places in the frame, if there is one."""
        source = SAMPLES
        if x.replicates:
            source = POOLED_NOISE_DATA if x.replicates is y.replicates else NOISE_DATA
        elif self._names:
            source = KNOWN
            x, y = map(self._with_noise, (x, y), self._names, rows)
        return Samples(x, y, self._features, source, self._divisors, self._resolution)

    def _with_noise(self, group: Group, name: str, rows: Ints | None) -> Group:
        if (sd := self._row_errors.get(name)) is not None:
            return group._replace(noise=Independent(np.broadcast_to(sd[rows], group.values.shape)))
        n = len(group.values)
        noise = self._known.get((name, 0)) or self._known.get((name, n))
        if noise is None:
            noise = _known(name, getattr(self._options, name), group, self._features)
            self._known[name, n if len(noise.variances()) != 1 or n == 1 else 0] = noise
        return group._replace(noise=noise)


def by_feature(name: str, value: Any, features: Sequence[Hashable], *, blanks: bool) -> Any:
    """What is labelled by feature, in the features' order. Anything else is left as it is."""
    if isinstance(value, pd.DataFrame) and set(features) <= set(value.columns):
        return value[list(features)]
    if isinstance(value, pd.Series) and _labelled_by_feature(value.index, features):
        value = value.to_dict()
    if not isinstance(value, Mapping):
        return value
    entries = {str(key): entry for key, entry in value.items()}
    absent = [feature for feature in features if str(feature) not in entries]
    unused = entries.keys() - {str(feature) for feature in features}
    # Spare entries let one mapping serve many calls. Beside a gap, one is likely a typo.
    if absent and (unused or not blanks):
        raise InputError(
            f"`{name}` has no entry for {listing(absent)}. Give one for each feature."
            + suggestion(absent[0], unused).replace("Did you mean", "Is it misspelt as")
        )
    return [entries.get(str(feature)) for feature in features]


def _per_feature(name: str, value: Any, features: Sequence[Hashable], *, blanks: bool) -> Floats:
    numbers = array_numbers(by_feature(name, value, features, blanks=blanks), f"`{name}`")
    if numbers.shape not in ((), (len(features),)):
        raise InputError(
            f"`{name}` has shape {numbers.shape}. Give one number, or one for each of the "
            f"{counted(len(features), 'feature')}."
        )
    return np.broadcast_to(_positive(name, numbers, blanks), len(features))


def _labelled_by_feature(index: "pd.Index[Any]", features: Sequence[Hashable]) -> bool:
    """Whether a Series' labels name features, rather than rows or mere places."""
    if isinstance(index, pd.RangeIndex):
        return False
    named = isinstance(features[0], str)
    if len(index) == len(features):
        return named or set(index) == set(features)
    return named and all(feature in index for feature in features)


def _positive(name: str, numbers: Floats, blanks: bool) -> Floats:
    good = (numbers >= 1 / LARGEST) & (numbers <= LARGEST) | (blanks & np.isnan(numbers))
    if not good.all():
        raise InputError(
            f"`{name}` must be positive and finite (from {1 / LARGEST:g} to {LARGEST:g}), "
            f"but it holds {show(numbers[~good].flat[0])}."
        )
    return numbers


def _known(name: str, value: Any, group: Group, features: Sequence[Hashable]) -> Noise:
    if name.startswith("cov"):
        return _covariance(name, value, group, features)
    n, d = group.values.shape
    sd = array_numbers(by_feature(name, value, features, blanks=False), f"`{name}`")
    if sd.shape in ((), (d,), (1, d)):
        return Independent(np.broadcast_to(_positive(name, sd, False), (1, d)))
    if sd.shape in ((n, d), (n, 1)) or (d == 1 and sd.shape == (n,)):
        return Independent(np.broadcast_to(_positive(name, sd, True).reshape(n, -1), (n, d)))
    raise InputError(
        f"`{name}` has shape {sd.shape}, but group {show(group.level)} has shape {(n, d)}. Give "
        f"one number, one for each feature, or one for each value; `sigma_y` takes the second "
        "group's."
    )


def named_columns(sigma: Any) -> list[str]:
    """The columns that a `sigma` refers to."""
    entries = list(sigma.values()) if isinstance(sigma, Mapping) else sigma
    entries = entries if isinstance(entries, list | tuple) else [entries]
    return [entry for entry in entries if isinstance(entry, str)]


def _row_errors(
    name: str, sigma: Any, columns: Columns, features: Sequence[Hashable]
) -> Floats | None:
    """A row of standard errors for each row of the frame; None if `sigma` has another form."""
    rows, d = len(columns.frame), len(features)
    value = by_feature(name, sigma, features, blanks=False)
    holds_arrays = isinstance(sigma, Mapping) and any(np.ndim(entry) for entry in value)
    if holds_arrays or named_columns(value):
        entries = [value] * d if isinstance(value, str) else value
        if len(entries) != d:
            raise InputError(f"`{name}` needs an entry for each of the {counted(d, 'feature')}.")
        return _positive(name, np.column_stack([_column(name, e, columns) for e in entries]), True)
    sd = array_numbers(value, f"`{name}`")
    if sd.shape not in ((rows, d), (rows, 1)) and (sd.shape != (rows,) or rows == d):
        return None
    columns.check_index(value, name)
    return _positive(name, sd.reshape(rows, -1), True)


def _column(name: str, entry: Any, columns: Columns) -> Floats:
    if isinstance(entry, str):
        return array_numbers(columns.one(entry, name), f"Column {show(entry)}")
    sd, rows = array_numbers(entry, f"`{name}`"), len(columns.frame)
    if sd.shape not in ((), (rows,)):
        raise InputError(
            f"An entry of `{name}` has shape {sd.shape}. Give each feature one number, a "
            f"column's name, or a number for each of the {counted(rows, 'row')}."
        )
    columns.check_index(entry, name)
    return np.broadcast_to(sd, rows)


def _covariance(name: str, value: Any, group: Group, features: Sequence[Hashable]) -> Noise:
    n, d = group.values.shape
    if isinstance(value, pd.DataFrame):
        value = _labelled_covariance(name, value, features)
    matrix = array_numbers(value, f"`{name}`")
    matrix = matrix.reshape(1, 1) if matrix.size == 1 else matrix
    if matrix.shape not in ((d, d), (n * d, n * d)):
        raise InputError(
            f"`{name}` has shape {matrix.shape}. For group {show(group.level)} it must be "
            f"{(d, d)}, shared by the rows, or {(n * d, n * d)}, for all values row by row. "
            "`cov_y` takes the second group's, and `sigma` takes standard deviations."
        )
    if not (np.abs(matrix) <= LARGEST**2).all():
        raise InputError(f"`{name}` holds a missing or infinite value. Fill in every entry.")
    problem = _defect(matrix)
    if problem:
        raise InputError(
            f"`{name}` is not a covariance matrix: it is {problem}. Check its entries, and "
            "give them unrounded."
        )
    matrix = (matrix + matrix.T) / 2
    return Shared(square_root(matrix)) if len(matrix) == d else Full(matrix, d)


def _labelled_covariance(name: str, value: pd.DataFrame, features: Sequence[Hashable]) -> Any:
    wanted = list(features)
    if isinstance(value.columns, pd.RangeIndex) or not isinstance(wanted[0], str):
        return value
    absent = [feature for feature in wanted if feature not in value.columns]
    if absent and len(value) == len(wanted):
        raise InputError(f"`{name}` has no column for {listing(absent)}. Label it by feature.")
    if absent or value.shape[0] != value.shape[1]:
        return value
    rows = value.index if set(wanted) <= set(value.index) else value.columns
    return value.set_axis(rows).loc[wanted, wanted]


def _defect(matrix: Floats) -> str:
    if (matrix.diagonal() < 0).any():
        return "not positive semi-definite, as it has a negative variance"
    correlation, sd = correlations(matrix)
    if np.abs(correlation - correlation.T).max() > _COVARIANCE_ROUNDING:
        return "not symmetric"
    if matrix[sd == 0].any() or np.linalg.eigvalsh(correlation)[0] < -_COVARIANCE_ROUNDING:
        return "not positive semi-definite"
    return "" if sd.any() else "all zero"
