"""A screen's features, a block of columns at a time. Sparse data stays sparse."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, show
from selinf_ot._io.containers import decoded
from selinf_ot._io.labels import UNLABELLED, read_labels
from selinf_ot._io.matrix import column_runs, is_sparse, pieces
from selinf_ot._io.numeric import Features, frame_numbers, holds_measurements
from selinf_ot._model.samples import LARGEST
from selinf_ot._typing import Ints

_MOST_CATEGORIES = 10_000


class Block(NamedTuple):
    """Some features. Every value is finite, or NaN where it is missing."""

    places: Ints  # among the features
    values: Any  # an array, or a CSC matrix with no stored zeros
    categories: list[Any] | None = None  # if given, the one feature's values are places in it
    note: str = ""
    # The places of features that cannot be used, each with the reason. Their values are blanked.
    refusals: tuple[tuple[int, str], ...] = ()

    @property
    def categorical(self) -> bool:
        """Whether the values are codes."""
        return self.categories is not None


def frame_blocks(frame: pd.DataFrame) -> Iterator[Block]:
    """Columns of text or unordered categories are categorical."""
    names = frame.columns.tolist()
    dtypes = frame.dtypes.tolist()
    is_plain = np.array([isinstance(each, np.dtype) and each.kind in "fiub" for each in dtypes])
    omits_zeros = np.array([_omits_zeros(each) for each in dtypes])

    places = np.flatnonzero(is_plain)
    for run in column_runs(len(frame), len(places)):
        yield _checked(places[run], frame_numbers(frame.iloc[:, places[run]]).values, names)

    if len(places := np.flatnonzero(omits_zeros)):
        matrix = frame.iloc[:, places].sparse.to_coo()  # type: ignore[attr-defined]
        for run, values in pieces(matrix, np.arange(len(places))):
            yield _checked(places[run], values, names)

    for place in np.flatnonzero(~is_plain & ~omits_zeros).tolist():
        if _is_categorical(column := decoded(frame.iloc[:, place])):
            yield _category_block(place, column)
            continue
        try:
            values, units = frame_numbers(frame.iloc[:, [place]])
        except InputError as error:
            if not any(isinstance(entry, str) for entry in column):
                raise
            remedy = 'If it holds categories, say so with `astype("category")`.'
            raise InputError(f"{error} {remedy}") from None
        note = " ".join(Features([names[place]], units).notes())
        yield _checked(np.array([place]), values, names)._replace(note=note)


def matrix_blocks(matrix: Any, columns: Ints, names: Sequence[Hashable]) -> Iterator[Block]:
    """Some columns of a matrix of any kind. They have these names."""
    return (_checked(places, values, names) for places, values in pieces(matrix, columns))


def _omits_zeros(dtype: Any) -> bool:
    if not isinstance(dtype, pd.SparseDtype) or dtype.kind not in "fiub":
        return False
    return not pd.isna(dtype.fill_value) and dtype.fill_value == 0


def _checked(places: Ints, values: Any, names: Sequence[Hashable]) -> Block:
    """The block, in which a feature with an infinite or a huge value is refused and made 0."""
    stored = values.data if is_sparse(values) else values
    huge = np.abs(stored) > LARGEST
    if not huge.any():
        return Block(places, values)

    if is_sparse(values):
        column_of = np.repeat(np.arange(len(places)), np.diff(values.indptr))
    else:
        column_of = np.broadcast_to(np.arange(len(places)), values.shape)
    columns, first = np.unique(column_of[huge], return_index=True)
    refusals = tuple(
        (
            place,
            f"Feature {show(names[place])} holds {show(value)}. Values must be finite and within "
            f"{LARGEST:g} of 0: correct it, or make it missing.",
        )
        for place, value in zip(places[columns].tolist(), stored[huge][first], strict=True)
    )

    blanked = np.where(np.isin(column_of, columns) & ~np.isnan(stored), 0.0, stored)
    if not is_sparse(values):
        return Block(places, blanked, refusals=refusals)
    values.data = blanked
    values.eliminate_zeros()
    return Block(places, values, refusals=refusals)


def _is_categorical(column: "pd.Series[Any]") -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return not column.dtype.ordered
    # Numbers that were read as text are refused as such, and not taken for categories.
    kind = pd.api.types.infer_dtype(column, skipna=True)
    return kind in ("string", "bytes") and not holds_measurements(column)


def _category_block(place: int, column: "pd.Series[Any]") -> Block:
    labels = read_labels(column)
    if len(labels.levels) > _MOST_CATEGORIES:
        raise InputError(
            f"Column {show(column.name)} has {len(labels.levels):,} categories, and the limit is "
            f"{_MOST_CATEGORIES:,}. If it is not an id, pool its rare categories."
        )
    codes = np.where(labels.codes == UNLABELLED, np.nan, labels.codes)
    return Block(np.array([place]), codes[:, None], labels.levels)
