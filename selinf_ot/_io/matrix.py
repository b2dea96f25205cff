"""Read a matrix's columns a few at a time, be it dense or sparse, in memory, on disk or in Dask."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from selinf_ot._io.containers import check_dense
from selinf_ot._io.numeric import read_numbers
from selinf_ot._typing import Ints

_BLOCK_VALUES = 2**21  # each size of group has its shuffles unpacked once for each block
_BLOCK_COLUMNS = 2048  # as each adds to the work and the results of every comparison
_SLAB_VALUES = 2**25  # that are held from one pass over a file
_READ_VALUES = 2**22  # of a dense file, at a time

# The places of some columns among those asked for, and their values: floats with NaN where one is
# missing, in an array or in a CSC matrix with no stored zeros.
Piece = tuple[Ints, Any]


class Matrix(NamedTuple):
    """Measurements that are not a frame's columns, and have not been read yet."""

    values: Any
    names: "pd.Index[Any]"

    def frame(self, columns: Ints) -> pd.DataFrame:
        """Some columns, as a dense frame."""
        shape = self.values.shape[0], len(columns)
        check_dense(shape, "The data")
        dense = np.empty(shape)
        for places, values in pieces(self.values, columns):
            dense[:, places] = values.toarray() if is_sparse(values) else values
        return pd.DataFrame(dense, columns=self.names[columns], copy=False)


def is_sparse(value: Any) -> bool:
    """Whether this is one of SciPy's sparse matrices."""
    return hasattr(type(value), "tocsc")


def pieces(matrix: Any, columns: Ints) -> Iterator[Piece]:
    """The given columns, in pieces of a bounded size. Sparse data stays sparse."""
    if is_sparse(matrix):
        return _sparse_pieces(matrix.tocsc(), columns)
    if isinstance(matrix, np.ndarray):
        return _dense_pieces(matrix, columns)
    if hasattr(matrix, "compute"):
        return _dask_pieces(matrix, columns)
    if getattr(matrix, "format", None) == "csc":
        return _pieces_of_stored_columns(matrix, columns)
    # A sparse file's rows are mostly zeros, so more of them are read at a time.
    step = max(1, _READ_VALUES * (4 if hasattr(matrix, "format") else 1) // matrix.shape[1])
    bounds = np.append(np.arange(0, matrix.shape[0], step), matrix.shape[0])
    return _pieces_of_stored_rows(matrix, columns, bounds)


def column_runs(rows: int, columns: int) -> Iterator[Ints]:
    """The places of a dense table's columns, a piece at a time."""
    return _runs(np.full(columns, rows), _block_values(rows))


def _dense_pieces(matrix: Any, columns: Ints) -> Iterator[Piece]:
    for places in column_runs(matrix.shape[0], len(columns)):
        yield places, read_numbers(matrix[:, columns[places]], "The data").values


def _sparse_pieces(matrix: Any, columns: Ints) -> Iterator[Piece]:
    sizes = np.diff(matrix.indptr)[columns]
    for places in _runs(sizes, _block_values(matrix.shape[0])):
        piece = matrix[:, columns[places]]  # a copy, so the caller's matrix stays as it is
        piece.sum_duplicates()  # in its own type, in which True and True make True
        piece.data = read_numbers(piece.data, "The data").values
        piece.eliminate_zeros()
        yield places, piece


def _among(places: Ints, found: Iterator[Piece]) -> Iterator[Piece]:
    """The pieces of a part of the columns, whose places among them all are given."""
    return ((places[own], values) for own, values in found)


def _dask_pieces(matrix: Any, columns: Ints) -> Iterator[Piece]:
    """Dask computes a whole chunk for any part of it, so every read follows the chunks' bounds."""
    row_bounds, column_bounds = (np.cumsum([0, *sizes]) for sizes in matrix.chunks)
    bands = column_bounds.searchsorted(columns, side="right") - 1
    for band in np.unique(bands):
        start, stop = column_bounds[band : band + 2]
        places = np.flatnonzero(bands == band)
        part = matrix[:, start:stop]
        if len(row_bounds) == 2:
            found = pieces(part.compute(), columns[places] - start)
        else:
            # Small chunks are computed several at a time.
            runs = _runs(np.diff(row_bounds) * (stop - start), _READ_VALUES)
            bounds = row_bounds[[0, *(run[-1] + 1 for run in runs)]]
            found = _pieces_of_stored_rows(part, columns[places] - start, bounds)
        yield from _among(places, found)


def _pieces_of_stored_columns(matrix: Any, columns: Ints) -> Iterator[Piece]:
    """From a CSC matrix on disk, of which any run of columns is one read."""
    from scipy import sparse

    sizes = np.diff(matrix.group["indptr"][:])
    for places in _runs(sizes[columns], _SLAB_VALUES, len(columns)):
        ordered = np.unique(columns[places])
        runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
        parts = [_stored_lines(matrix, run[0], run[-1] + 1) for run in runs]
        slab = sparse.vstack(parts, format="csr").T
        yield from _among(places, _sparse_pieces(slab, ordered.searchsorted(columns[places])))


def _pieces_of_stored_rows(matrix: Any, columns: Ints, bounds: Ints) -> Iterator[Piece]:
    """One pass over the rows counts each column's entries, and each further one gathers a slab."""
    from scipy import sparse

    sizes = np.zeros(matrix.shape[1], dtype=np.int64)
    for chunk in _row_chunks(matrix, bounds):
        sizes += np.bincount(chunk.indices, minlength=len(sizes))
    for places in _runs(sizes[columns], _SLAB_VALUES, len(columns)):
        parts = [chunk[:, columns[places]] for chunk in _row_chunks(matrix, bounds)]
        slab = sparse.vstack(parts, format="csr").tocsc()
        del parts
        yield from _among(places, _sparse_pieces(slab, np.arange(len(places))))


def _row_chunks(matrix: Any, bounds: Ints) -> Iterator[Any]:
    """The rows from each bound to the next, as CSR matrices."""
    from scipy import sparse

    for start, stop in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        if getattr(matrix, "format", None) == "csr":
            yield _stored_lines(matrix, start, stop)
            continue
        chunk = matrix[start:stop]
        chunk = chunk.compute() if hasattr(chunk, "compute") else chunk
        yield sparse.csr_array(chunk if is_sparse(chunk) else _for_scipy(chunk))


def _stored_lines(matrix: Any, start: int, stop: int) -> Any:
    """A run of the rows of a CSR file, or of the columns of a CSC file, as a CSR matrix's rows."""
    from scipy import sparse

    stored = matrix.group
    starts = stored["indptr"][start : stop + 1].astype(np.int64)
    entries = slice(starts[0], starts[-1])
    data = _for_scipy(stored["data"][entries])
    indices = _for_scipy(stored["indices"][entries])
    length = matrix.shape[1 if matrix.format == "csr" else 0]
    return sparse.csr_array((data, indices, starts - starts[0]), shape=(stop - start, length))


def _for_scipy(array: Any) -> Any:
    """SciPy's sparse matrices drop masks, and refuse half floats and a foreign byte order."""
    if type(array) is np.ndarray and array.dtype.kind in "fiub" and array.dtype.char != "e":
        return array.astype(array.dtype.newbyteorder("="), copy=False)
    return read_numbers(array, "The data").values


def _block_values(rows: int) -> int:
    return max(_BLOCK_VALUES, 16 * rows)  # enough to repay the work on the rows' labels


def _runs(sizes: Ints, budget: int, most: int = _BLOCK_COLUMNS) -> Iterator[Ints]:
    """Runs of places whose sizes add up to no more than the budget, unless one alone does."""
    start = 0
    ends = np.append(0, np.cumsum(sizes, dtype=np.int64))
    while start < len(sizes):
        stop = int(ends.searchsorted(ends[start] + budget, side="right")) - 1
        stop = min(max(stop, start + 1), start + most)
        yield np.arange(start, stop)
        start = stop
