"""The features of a frame or a matrix, a block of columns at a time. Sparse data stays sparse."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from selinf_ot._errors import InputError, show
from selinf_ot._io.labels import UNLABELLED, read_labels
from selinf_ot._io.numeric import Features, frame_numbers, holds_measurements, read_numbers
from selinf_ot._model.samples import LARGEST
from selinf_ot._typing import Ints

_BLOCK_VALUES = 2**20
_BLOCK_COLUMNS = 2048  # each may need 2,000 shuffled distances
_SLAB_VALUES = 2**25  # that are held from one pass over a file
_READ_VALUES = 2**22  # of a dense file, at a time
_MOST_CATEGORIES = 10_000


class Block(NamedTuple):
    """Some features, with NaN where a value is missing."""

    places: Ints  # among the features
    values: Any  # an array, or a CSC matrix with no stored zeros
    categorical: bool = False  # if so, the values are codes
    note: str = ""


def is_sparse(value: Any) -> bool:
    """Whether this is one of SciPy's sparse matrices."""
    return hasattr(type(value), "tocsc")


def frame_blocks(frame: pd.DataFrame) -> Iterator[Block]:
    """Columns of text or unordered categories are categorical."""
    dtypes, names = frame.dtypes.tolist(), frame.columns
    simple = {t: (isinstance(t, np.dtype) and t.kind in "fiub") for t in set(dtypes)}
    sparse = {
        t: isinstance(t, pd.SparseDtype) and t.kind in "fiub" and t.fill_value == 0 for t in simple
    }
    is_simple, has_zeros = (np.array([kind[t] for t in dtypes]) for kind in (simple, sparse))
    places = np.flatnonzero(is_simple)
    for part in _runs(np.full(len(places), len(frame)), _block_values(len(frame))):
        values, units = frame_numbers(frame.iloc[:, places[part]])
        yield _checked(places[part], values, names)
    if len(places := np.flatnonzero(has_zeros)):
        matrix = frame.iloc[:, places].sparse.to_coo()  # type: ignore[attr-defined]
        for block in matrix_blocks(matrix, np.arange(len(places)), names[places]):
            yield block._replace(places=places[block.places])
    for place in np.flatnonzero(~is_simple & ~has_zeros).tolist():
        if _is_categorical(column := frame.iloc[:, place]):
            yield Block(np.array([place]), _category_codes(column), categorical=True)
        else:
            values, units = frame_numbers(frame.iloc[:, [place]])
            note = " ".join(Features([names[place]], units).notes())
            yield _checked(np.array([place]), values, names)._replace(note=note)


def matrix_blocks(
    matrix: Any, columns: Ints, names: Sequence[Hashable] | pd.Index
) -> Iterator[Block]:
    """Some columns of an array, a sparse matrix, or one on disk. They have these names."""
    rows, budget = matrix.shape[0], _block_values(matrix.shape[0])
    if isinstance(matrix, np.ndarray):
        for part in _runs(np.full(len(columns), rows), budget):
            yield _checked(part, read_numbers(matrix[:, columns[part]], "The data").values, names)
        return
    for places, slab, within in _slabs(matrix, columns):
        for part in _runs(np.diff(slab.indptr)[within], budget):
            block = slab[:, within[part]]  # a copy, so the caller's matrix stays as it is
            block.data = read_numbers(block.data, "The data").values
            block.sum_duplicates()
            block.eliminate_zeros()
            yield _checked(places[part], block, names)


def _slabs(matrix: Any, columns: Ints) -> Iterator[tuple[Ints, Any, Ints]]:
    """CSC matrices in memory, each with the features that it holds and their places in it."""
    from scipy import sparse

    if is_sparse(matrix):
        yield np.arange(len(columns)), matrix.tocsc(), columns
        return
    if getattr(matrix, "format", None) == "csc":
        sizes = np.diff(matrix.group["indptr"][:])
        for part in _runs(sizes[columns], _SLAB_VALUES, len(columns)):
            ordered = np.sort(columns[part])
            yield part, matrix[:, ordered], ordered.searchsorted(columns[part])
        return
    # Stored by rows: one pass counts each column's entries, and each further one gathers a slab.
    sizes = sum(np.bincount(chunk.indices, minlength=matrix.shape[1]) for chunk in _chunks(matrix))
    for part in _runs(np.asarray(sizes)[columns], _SLAB_VALUES, len(columns)):
        slab = sparse.vstack([chunk[:, columns[part]] for chunk in _chunks(matrix)], format="csr")
        yield part, slab.tocsc(), np.arange(len(part))


def _chunks(matrix: Any) -> Iterator[Any]:
    from scipy import sparse

    step = max(1, _READ_VALUES * (4 if hasattr(matrix, "format") else 1) // matrix.shape[1])
    for start in range(0, matrix.shape[0], step):
        chunk = matrix[start : start + step]
        yield sparse.csr_array(chunk.compute() if hasattr(chunk, "compute") else chunk)


def _block_values(rows: int) -> int:
    return max(_BLOCK_VALUES, 16 * rows)  # enough to repay the work on the rows' labels


def _runs(sizes: Ints, budget: int, most: int = _BLOCK_COLUMNS) -> Iterator[Ints]:
    """Runs of places whose sizes add up to no more than the budget, unless one alone does."""
    start, ends = 0, np.append(0, np.cumsum(sizes, dtype=np.int64))
    while start < len(sizes):
        stop = int(ends.searchsorted(ends[start] + budget, side="right")) - 1
        stop = min(max(stop, start + 1), start + most)
        yield np.arange(start, stop)
        start = stop


def _checked(places: Ints, values: Any, names: Sequence[Hashable] | pd.Index) -> Block:
    stored = values.data if is_sparse(values) else values
    if (huge := np.abs(stored) > LARGEST).any():
        entry = np.argwhere(huge)[0]
        column = (
            values.indptr.searchsorted(entry[0], "right") - 1 if is_sparse(values) else entry[1]
        )
        raise InputError(
            f"Feature {show(names[places[column]])} holds {show(stored[tuple(entry)])}. Values "
            f"must be finite and within {LARGEST:g} of 0: correct it, or make it missing."
        )
    return Block(places, values)


def _is_categorical(column: "pd.Series[Any]") -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return not column.dtype.ordered
    # Numbers that were read as text are refused as such, and not taken for categories.
    kind = pd.api.types.infer_dtype(column, skipna=True)
    return kind in ("string", "bytes") and not holds_measurements(column)


def _category_codes(column: "pd.Series[Any]") -> Any:
    labels = read_labels(column)
    if len(labels.levels) > _MOST_CATEGORIES:
        raise InputError(
            f"Column {show(column.name)} has {len(labels.levels):,} categories, and the limit is "
            f"{_MOST_CATEGORIES:,}. If it is not an id, pool its rare categories."
        )
    return np.where(labels.codes == UNLABELLED, np.nan, labels.codes)[:, None]
