"""Read the options whose shape depends on the data: noise, scale and resolution."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, counted, listing, show, suggestion
from selinf_ot._io.columns import Columns
from selinf_ot._io.containers import is_array, plain_entry, unit_of
from selinf_ot._io.numeric import Features, read_numbers
from selinf_ot._model.noise import Full, Independent, Noise, Shared, SharedMatrix, correlations
from selinf_ot._model.options import Options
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

    def __init__(self, features: Features, options: Options, frame: Columns | None = None) -> None:
        self._features, self._options = features, options
        self._names = tuple(features.names)
        self._known: dict[tuple[str, int], Noise] = {}  # by option and rows; 0 for any number
        self._divisors = self._resolution = None
        if options.scale is not None and not isinstance(options.scale, str):
            self._divisors = _per_feature("scale", options.scale, features, blanks=False)
        if options.resolution is not None:
            self._resolution = _per_feature("resolution", options.resolution, features, blanks=True)
        names = ("sigma", "cov", "sigma_y", "cov_y")
        given = [name for name in names if getattr(options, name) is not None]
        self.noise_options = given[:1] + given[-1:]  # the first and the second group's
        self._row_errors = {
            name: _row_errors(name, getattr(options, name), frame, features)
            for name in given
            if frame and name.startswith("sigma")
        }

    def join(self, x: Group, y: Group, rows: Sequence[Ints | None] = (None, None)) -> Samples:
        """One comparison. `rows` are each group's places in the frame, if there is one."""
        source = SAMPLES
        if x.replicates:
            source = POOLED_NOISE_DATA if x.replicates is y.replicates else NOISE_DATA
        elif self.noise_options:
            source = KNOWN
            x, y = map(self._with_noise, (x, y), self.noise_options, rows)
        return Samples(x, y, self._names, source, self._divisors, self._resolution)

    def _with_noise(self, group: Group, name: str, rows: Ints | None) -> Group:
        if (sd := self._row_errors.get(name)) is not None:
            return group._replace(noise=Independent(np.broadcast_to(sd[rows], group.values.shape)))
        n = len(group.values)
        noise = self._known.get((name, 0)) or self._known.get((name, n))
        if noise is None:
            read = _covariance if name.startswith("cov") else _deviations
            noise = read(name, getattr(self._options, name), group, self._features)
            self._known[name, 0 if len(noise.variances()) == 1 else n] = noise
        return group._replace(noise=noise)


def named_columns(sigma: Any) -> list[str]:
    """The columns that a `sigma` refers to."""
    entries = list(sigma.values()) if isinstance(sigma, Mapping) else sigma
    entries = entries if isinstance(entries, list | tuple) else [entries]
    return [entry for entry in entries if isinstance(entry, str)]


def _by_feature(name: str, value: Any, features: Sequence[Hashable], *, blanks: bool) -> Any:
    """What is labelled by feature, in the features' order. Anything else goes by position."""
    value = value if isinstance(value, Mapping) else plain_entry(value, f"`{name}`")
    if isinstance(value, pd.DataFrame):
        columns = Columns(value, f"`{name}`")
        found = [feature in columns for feature in features]
        if all(found) or (any(found) and isinstance(features[0], str)):
            return columns.take(features, "features")
    is_series = isinstance(value, pd.Series) and _names_features(value.index, features)
    if not is_series and not isinstance(value, Mapping):
        return value
    places = {str(key): place for place, key in enumerate(value.keys())}
    if len(places) < len(value):
        raise InputError(f"`{name}` has two entries of one name. Name each entry once.")
    absent = [feature for feature in features if str(feature) not in places]
    unused = places.keys() - {str(feature) for feature in features}
    # Spare entries let one mapping serve many calls. Beside a gap, one is likely a typo.
    if absent and (unused or not blanks):
        raise InputError(
            f"`{name}` has no entry for {listing(absent)}. Give one for each feature."
            + suggestion(absent[0], unused).replace("Did you mean", "Is it misspelt as")
        )
    order = [places.get(str(feature), -1) for feature in features]
    if is_series:
        return value.reset_index(drop=True).reindex(order)
    entries = [*value.values(), None]
    return [entries[place] for place in order]


def _names_features(labels: "pd.Index[Any]", features: Sequence[Hashable]) -> bool:
    """Whether labels name features, rather than rows or mere places."""
    if isinstance(features[0], numbers.Integral):
        return len(labels) == len(features) and set(labels) == set(features)
    if isinstance(labels, pd.RangeIndex):
        return False
    as_many = len(labels) == len(features) and isinstance(features[0], str)
    return as_many or set(features) <= set(labels)


def _per_feature(name: str, value: Any, features: Features, *, blanks: bool) -> Floats:
    d = len(features.names)
    values = features.read(_by_feature(name, value, features.names, blanks=blanks), f"`{name}`")
    if values.shape not in ((), (d,), (1, d)):
        raise InputError(
            f"`{name}` has shape {values.shape}. Give one number, or one for each of the "
            f"{counted(d, 'feature')}."
        )
    return np.broadcast_to(_positive(name, values.ravel(), blanks=blanks), d)


def _positive(name: str, values: Floats, *, blanks: bool) -> Floats:
    good = (values >= 1 / LARGEST) & (values <= LARGEST) | (blanks & np.isnan(values))
    if not good.all():
        raise InputError(
            f"`{name}` must be positive and finite (from {1 / LARGEST:g} to {LARGEST:g}), "
            f"but it holds {show(values[~good].flat[0])}."
        )
    return values


def _deviations(name: str, value: Any, group: Group, features: Features) -> Noise:
    n, d = group.values.shape
    entries = _by_feature(name, value, features.names, blanks=False)
    if isinstance(value, Mapping) and any(map(is_array, entries)):
        entries = dict(enumerate(entries))  # columns, where a list would be rows
    sd = features.read(entries, f"`{name}`")
    if sd.shape in ((), (d,), (1, d)):
        return Independent(np.broadcast_to(_positive(name, sd, blanks=False), (1, d)))
    if n > 1 and (sd.shape in ((n, d), (n, 1)) or (d == 1 and sd.shape == (n,))):
        return Independent(np.broadcast_to(_positive(name, sd, blanks=True).reshape(n, -1), (n, d)))
    raise InputError(
        f"`{name}` has shape {sd.shape}, but group {show(group.level)} has shape {n, d}. "
        "Give one number, one for each feature, or one for each value; `sigma_y` takes the "
        "second group's."
    )


def _row_errors(name: str, sigma: Any, frame: Columns, features: Features) -> Floats | None:
    """A row of standard errors for each row of the frame; None if `sigma` has another form."""
    rows, d = len(frame.frame), len(features.names)
    value = _by_feature(name, sigma, features.names, blanks=False)
    holds_arrays = isinstance(sigma, Mapping) and any(map(is_array, value))
    if holds_arrays or named_columns(value):
        entries = [value] * d if isinstance(value, str) else value
        if len(entries) != d:
            raise InputError(f"`{name}` needs an entry for each of the {counted(d, 'feature')}.")
        columns, units = zip(*(_error_column(name, entry, frame) for entry in entries), strict=True)
        features.check(units, f"`{name}`")
        return _positive(name, np.column_stack(columns), blanks=True)
    sd = features.read(value, f"`{name}`")
    if sd.shape not in ((rows, d), (rows, 1)) and (sd.shape != (rows,) or rows == d):
        return None
    frame.check_rows(sigma, name)
    return _positive(name, sd.reshape(rows, sd.size // max(rows, 1)), blanks=True)


def _error_column(name: str, entry: Any, frame: Columns) -> tuple[Floats, str]:
    if isinstance(entry, str):
        sd, units = read_numbers(frame.one(entry, name), f"Column {show(entry)}")
        return sd, units[0]
    (sd, units), rows = read_numbers(entry, f"`{name}`"), len(frame.frame)
    if sd.shape not in ((), (rows,)) or len(units) > 1:
        raise InputError(
            f"An entry of `{name}` has shape {sd.shape}. Give each feature one number, a "
            f"column's name, or a number for each of the {counted(rows, 'row')}, in one unit."
        )
    if sd.ndim:
        frame.check_rows(entry, name)
    return np.broadcast_to(sd, rows), units[0]


def _covariance(name: str, value: Any, group: Group, features: Features) -> Noise:
    n, d = group.values.shape
    value = plain_entry(value, f"`{name}`")
    if isinstance(value, pd.DataFrame):
        value = _labelled_covariance(name, value, features.names)
    matrix, units = read_numbers(value, f"`{name}`")
    if any(units):
        if not hasattr(squared := unit_of(value), "__pow__"):
            raise InputError(f"Give `{name}` as plain numbers, in the square of the data's units.")
        features.check((str(squared**0.5),), f"The square root of `{name}`")
    matrix = matrix.reshape(1, 1) if matrix.size == 1 else matrix
    if matrix.shape not in ((d, d), (n * d, n * d)) or not matrix.size:
        raise InputError(
            f"`{name}` has shape {matrix.shape}. For group {show(group.level)} it must be "
            f"{d, d}, shared by the rows, or {n * d, n * d}, for all values "
            "row by row. `cov_y` takes the second group's, and `sigma` takes standard deviations."
        )
    if not (np.abs(matrix) <= LARGEST**2).all():
        raise InputError(f"`{name}` holds a missing or infinite value. Fill in every entry.")
    if problem := _defect(matrix):
        raise InputError(
            f"`{name}` is not a covariance matrix: it is {problem}. Check its entries, and "
            "give them unrounded."
        )
    matrix = (matrix + matrix.T) / 2
    if len(matrix) > d:
        return Full(matrix, d)
    return Shared(np.sqrt(matrix)) if d == 1 else SharedMatrix(matrix)


def _labelled_covariance(name: str, value: pd.DataFrame, features: Sequence[Hashable]) -> Any:
    if value.shape[0] != value.shape[1] or not _names_features(value.columns, features):
        return value
    columns = Columns(value, f"`{name}`")
    if absent := [feature for feature in features if feature not in columns]:
        raise InputError(f"`{name}` has no column for {listing(absent)}. Label it by feature.")
    places = [columns.place(feature, "features") for feature in features]
    # A RangeIndex beside named columns is only what a table without row names gets.
    if isinstance(value.index, pd.RangeIndex) or not set(features) <= set(value.index):
        return value.iloc[places, places]
    rows = {label: place for place, label in enumerate(value.index)}
    return value.iloc[[rows[feature] for feature in features], places]


def _defect(matrix: Floats) -> str:
    if (matrix.diagonal() < 0).any():
        return "not positive semi-definite, as it has a negative variance"
    with np.errstate(over="ignore"):
        correlation, sd = correlations(matrix)
    if matrix[sd == 0].any() or np.abs(correlation).max() > 2:
        return "not positive semi-definite"
    if np.abs(correlation - correlation.T).max() > _COVARIANCE_ROUNDING:
        return "not symmetric"
    correlation[np.diag_indices(len(sd))] += _COVARIANCE_ROUNDING
    try:
        np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        return "not positive semi-definite"
    return "" if sd.any() else "all zero"
