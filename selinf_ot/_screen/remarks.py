"""What a screen says about its input, gathered as the blocks of features go by."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from selinf_ot._io.blocks import Block
from selinf_ot._io.matrix import is_sparse
from selinf_ot._io.neighbours import Neighbours, calls_for_check, neighbours_note
from selinf_ot._io.wide import Wide
from selinf_ot._model.missingness import missing_note, shares_differ
from selinf_ot._screen.run import Plan
from selinf_ot._typing import Floats
from selinf_ot._univariate.table import Table, noted


class Remarks:
    """Watches the blocks on their way to the tests, so that the data is read only once."""

    def __init__(self, wide: Wide, plan: Plan, versus: str | None) -> None:
        self._wide = wide
        self._comparisons = [each for own in plan.comparisons for each in own]
        self._tally = _Tally(plan, len(wide.labels.levels))
        self._neighbours = None
        if calls_for_check(wide, versus):
            self._neighbours = Neighbours(wide, wide.usable, wide.batches)

        self._refusals: list[tuple[int, str]] = []
        self._block_notes: list[tuple[Any, str]] = []  # with the features that each is about
        self._missing_notes: list[tuple[int, int, str]] = []  # with its comparison and feature
        self._alike = np.zeros((len(plan.strata), len(wide.features)), dtype=bool)

    def watch(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The same blocks."""
        for block in blocks:
            self._refusals += block.refusals
            if block.note:
                self._block_notes.append((block.places, block.note))
            self._compare_missing(block)
            if self._neighbours:
                self._alike[:, block.places] = self._neighbours.are_alike(block.values)
            yield block

    def _compare_missing(self, block: Block) -> None:
        values = block.values
        if not np.isnan(values.data if is_sparse(values) else values).any():
            return
        missing = self._tally.of(values != values)
        rows = self._tally.of(np.ones((values.shape[0], 1)))
        for row, column in np.argwhere(shares_differ(missing, rows)).tolist():
            names = self._comparisons[row].names(self._wide.labels.levels)
            note = missing_note(names, missing[:, row, column] / rows[:, row, 0])
            self._missing_notes.append((row, block.places[column], note))

    def add_to(self, table: Table) -> None:
        """Add the notes, and blank the numbers of the features that were refused, in place."""
        # Views, with a row for each comparison and a column for each feature.
        grid = {name: each.reshape(len(self._comparisons), -1) for name, each in table.items()}
        notes = grid["note"]
        for place, reason in self._refusals:
            for name in grid.keys() - {"n1", "n2"}:
                grid[name][:, place] = reason if name == "note" else np.nan

        for row, place, note in self._missing_notes:
            notes[row, place] = f"{notes[row, place]} {note}".strip()
        if self._alike.any():
            alike = self._alike.repeat(len(notes) // len(self._alike), axis=0)
            noted(grid, alike & ~np.isnan(grid["pvalue"]), neighbours_note(takes_cluster=True))
        every_row = np.ones(len(notes), dtype=bool)
        for places, note in self._block_notes:
            for place in places:
                noted({"note": notes[:, place]}, every_row, note)
        if self._wide.notes:
            noted(grid, np.ones(notes.shape, dtype=bool), " ".join(self._wide.notes))


class _Tally:
    """Adds up amounts of the rows over both groups of every comparison."""

    def __init__(self, plan: Plan, n_levels: int) -> None:
        self._plan = plan
        self._n_levels = n_levels

    def of(self, amounts: Any) -> Floats:
        """The sums of an array's or a sparse matrix's columns, by group, comparison and column."""
        from scipy import sparse

        cells_of_rows, groups_of_cells = self._incidence
        sums = groups_of_cells @ (cells_of_rows @ sparse.csr_array(amounts))
        return sums.toarray().reshape(-1, 2, amounts.shape[1]).swapaxes(0, 1)

    @functools.cached_property
    def _incidence(self) -> tuple[Any, Any]:
        """Sparse matrices that sum rows into cells, and cells into groups.

        Each stratum has a cell for each level, and one for all its rows. The rest is the whole
        less the first group, so that thousands of levels need no thousands of entries each.
        """
        from scipy import sparse

        plan = self._plan
        whole = self._n_levels
        width = self._n_levels + 1
        n_cells = len(plan.strata) * width

        rows = np.concatenate(plan.strata)
        offsets = np.repeat(np.arange(0, n_cells, width), [len(each) for each in plan.strata])
        cells = np.concatenate([offsets + plan.codes[rows], offsets + whole])
        cells_of_rows = sparse.csr_array(
            (np.ones(len(cells)), (cells, np.tile(rows, 2))), shape=(n_cells, len(plan.codes))
        )

        groups: list[dict[int, int]] = []  # each cell's sign
        for offset, comparisons in zip(range(0, n_cells, width), plan.comparisons, strict=True):
            for first, second in comparisons:
                groups.append({offset + code: 1 for code in first})
                if second is None:
                    groups.append({offset + whole: 1} | {offset + code: -1 for code in first})
                else:
                    groups.append({offset + code: 1 for code in second})
        signs = [sign for group in groups for sign in group.values()]
        members = [cell for group in groups for cell in group]
        starts = np.cumsum([0, *map(len, groups)])
        return cells_of_rows, sparse.csr_array((signs, members, starts), (len(groups), n_cells))
