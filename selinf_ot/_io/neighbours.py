"""Whether neighbouring rows are alike, as rows in time order often are.

This is Wald and Wolfowitz's runs test. Each period's rows are marked as high or not, and the
pairs of neighbours that are both marked are counted. If the rows are independent, then for k marks
among n rows that count is hypergeometric, whatever the feature's distribution:

    mean = k (k - 1) / n,    variance = mean (n - k) (n - k + 1) / (n (n - 1)).

A feature's counts are added over the periods of a stratum. A hypergeometric count is a sum of
independent yes-or-no terms, so Bennett's inequality bounds the total's tail, for rare events too.
"""

from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._io.labels import UNLABELLED
from selinf_ot._io.matrix import is_sparse
from selinf_ot._io.roles import Roles
from selinf_ot._typing import Bools, Floats, Ints

_FALSE_NOTES = 0.01  # a bound on the chance that an independent feature gets the note
# Of the marks, at lag one. A smaller one takes a 5% test to no more than about 7%.
_LEAST_CORRELATION = 0.05


def neighbours_note(*, takes_cluster: bool) -> str:
    """The note, with its remedy. A method that takes no clusters must be changed as well."""
    other_method = "" if takes_cluster else ', with `method="population"`'
    return (
        "Neighbouring rows are alike, so they are not independent and the p-value may be far too "
        "small. Cut each period's rows, in time order, into eight blocks of consecutive rows, give "
        f"every block its own label, and pass the labels as `cluster`{other_method}."
    )


def calls_for_check(roles: Roles, versus: str | None) -> bool:
    """Whether the rows may be in time order, and are taken to be independent observations."""
    is_timed = versus == "previous" or roles.labels.are_times()
    return is_timed and not roles.design.keys() & {"clusters", "counts"}


class Neighbours:
    """The rows in order within their cells. A cell is one period of one stratum and batch."""

    def __init__(
        self, roles: Roles, usable: Bools | None = None, batches: Ints | None = None
    ) -> None:
        strata = roles.strata.codes
        periods = roles.labels.codes
        if usable is None:
            usable = (strata != UNLABELLED) & (periods != UNLABELLED)
        rows = roles.rows_in_time_order()
        rows = rows[usable[rows]]
        keys = np.array([periods, strata] if batches is None else [batches, periods, strata])
        self._rows = rows[np.lexsort(keys[:, rows])]

        starts_cell = np.diff(keys[:, self._rows], prepend=UNLABELLED).any(axis=0)
        self._cells = np.cumsum(starts_cell) - 1  # of each of `_rows`
        self._bounds = np.append(np.flatnonzero(starts_cell), len(rows))
        self._strata = strata[self._rows[starts_cell]]  # of each cell
        self._n_strata = len(roles.strata.keys)

    def are_alike(self, values: Any, tests: int = 1) -> Bools:
        """For each stratum, and each column of an array or a CSC matrix.

        `tests` is the number of columns that share one note, and so share its chance of error.
        """
        excess, variance, greatest = self._excess_pairs(values)
        with np.errstate(divide="ignore", invalid="ignore"):  # a constant feature has no variance
            ratio = np.maximum(excess, 0) / variance
            log_tail = -variance * ((1 + ratio) * np.log1p(ratio) - ratio)  # Bennett's
        is_clear = log_tail < np.log(_FALSE_NOTES / tests)
        return is_clear & (excess > _LEAST_CORRELATION * greatest)

    def _excess_pairs(self, values: Any) -> tuple[Floats, Floats, Floats]:
        """The marked pairs less their mean, its variance, and its value at a correlation of 1."""
        length = len(self._rows)
        n_features = values.shape[1]
        marked, missing = self._marks(values[self._rows])
        feature, position = np.divmod(marked, length)
        cell = self._cells[position]

        # The marks are in order, so those of one feature in one cell are a run of them.
        starts_run = np.diff([feature, cell], prepend=-1).any(axis=0)
        run = np.cumsum(starts_run) - 1
        feature = feature[starts_run]
        cell = cell[starts_run]

        # Two rows are neighbours if only missing values lie between them.
        among_present = marked - missing.searchsorted(marked)
        follows_mark = (np.diff(among_present, prepend=0) == 1) & ~starts_run
        pairs = np.bincount(run, follows_mark)
        k = np.bincount(run).astype(np.float64)
        cell_ends = feature * length + self._bounds[[cell, cell + 1]]
        n = np.diff(cell_ends - missing.searchsorted(cell_ends), axis=0)[0].astype(np.float64)

        mean = k * (k - 1) / n
        variance = mean * (n - k) * (n - k + 1) / (n * np.maximum(n - 1, 1))

        def total(terms: Floats) -> Floats:
            places = self._strata[cell] * n_features + feature
            sums = np.bincount(places, terms, self._n_strata * n_features)
            return sums.astype(np.float64).reshape(-1, n_features)

        return total(pairs - mean), total(variance), total(k * (n - k) / n)

    def _marks(self, values: Any) -> tuple[Ints, Ints]:
        """The marked and the missing entries, as sorted places in the columns laid end to end.

        A feature that is mostly 0 is marked where it is not 0, so sparse data stays sparse. Any
        other is marked above its cell's median, or at the greatest value if that is the median.
        """
        length = values.shape[0]
        if is_sparse(values):
            values = values.tocsc().tocoo()
            nonzero = values.col.astype(np.int64) * length + values.row
            is_missing = np.isnan(values.data)
        else:
            nonzero = np.flatnonzero(values.T)
            is_missing = np.isnan(values.T.ravel()[nonzero])
        column = nonzero // length
        is_full = np.bincount(column, minlength=values.shape[1]) > length / 2

        full = np.flatnonzero(is_full)
        dense = values.tocsc()[:, full].toarray() if is_sparse(values) else values[:, full]
        by_cell = pd.DataFrame(dense).groupby(self._cells)
        medians = by_cell.median().to_numpy()[self._cells]
        greatest = by_cell.max().to_numpy()[self._cells]
        high_column, high_row = np.nonzero(((dense > medians) | (dense == greatest)).T)

        marked = [full[high_column] * length + high_row, nonzero[~is_full[column] & ~is_missing]]
        return np.sort(np.concatenate(marked)), np.sort(nonzero[is_missing])
