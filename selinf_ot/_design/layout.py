"""A design, laid out once for the sandwich variance of any feature.

The estimate is a difference of weighted means. Its variance is the sum of the squares of one term
for each unit: that unit's weighted residuals in the first group, less those in the second. So
pairs need nothing of their own.

A *cell* is the rows of one group in one batch, and a residual is taken from its cell's mean. Since
a unit pulls that mean towards itself, its residuals are enlarged to make up for it (Bell and
McCaffrey, 2002). A cell of one unit would have no residual at all. A batch with such a cell is
*sparse*, and its rows are measured from the means of the whole groups, which are cells 0 and 1.
"""

from typing import Any, NamedTuple

import numpy as np

from selinf_ot._design.sampling import Sampling, renumbered, totals_by_group
from selinf_ot._design.units import FEWEST_FOR_SANDWICH, WITHIN_INSTEAD, UnitCounts, count_units
from selinf_ot._errors import InputError
from selinf_ot._typing import Bools, Floats, Ints

# These three only set when a note appears.
_FEW_UNITS = 6  # with fewer, no exact test of pairs could reach 5%
_UNEVEN = 0.7  # the effective count over the real one, below which it is worth a mention
_SMALL_BATCH = 3  # rows: about their median, so few show hardly any spread or shape

_TINY = 1e-300  # in place of 0, as a divisor
_LEAST_RESIDUAL_VARIANCE = 1e-12

# A row's figures lie together in memory, because rows are visited in the order of their values.
_ROW = np.dtype(
    [
        ("unit", np.uint32),
        ("cell", np.uint32),  # even in the first group, and odd in the second
        ("share_of_group", np.float64),
        ("share_of_cell", np.float64),  # 0 in a sparse batch
        ("coefficient", np.float64),  # of its residual, in its unit's term
    ]
)


class Sparse(NamedTuple):
    """A matrix in compressed rows. Its codes are unsigned, which compiles to faster indexing."""

    starts: Any
    columns: Any
    values: Floats


class Layout(NamedTuple):
    """What the sandwich variance needs."""

    rows: Any  # of type `_ROW`
    loadings: Sparse  # for each unit and cell, the sum of the coefficients
    gram: Sparse  # the loadings' cross-product
    units_are_rows: bool
    has_sparse_batch: bool


class Pools(NamedTuple):
    """Sets of rows that could be shuffled among themselves.

    Let c be a row's signed share of its group. When values are shuffled in a pool of n rows, the
    sum of c times the value has a variance of sum(c^2) k2, and a third cumulant near sum(c^3) k3.
    Here k2 and k3 are the values' unbiased cumulants.
    """

    of_row: Any  # unsigned
    copies: Floats  # of each row; 0 if it has no share
    sizes: Floats  # n
    variance_factors: Floats  # sum(c^2) k2, over the values' sum of squared deviations
    third_factors: Floats  # sum(c^3) k3, over their sum of cubed deviations


class Design(NamedTuple):
    """All that holds for every feature of one comparison."""

    layout: Layout
    second: Bools  # whether each row is in the second group
    share: Floats  # each row's share of its group
    mass: Floats  # each row's count times its weight; 0 if it has no share
    sizes: Floats  # the rows of each group that have a share
    squares: Floats  # each group's sum of squared shares, which is 1 over its effective rows
    units: UnitCounts
    dfs: Floats  # of each group's part of the variance
    df_factors: Floats  # for each batch, 1 over the degrees of freedom of its part of the variance
    imbalance: float  # turns the skewness of one row into that of the difference of means
    batches: Pools
    blocks: Pools | None  # a cluster's rows in one batch, if some cluster has both groups there
    cluster_cells: Pools | None  # a cluster's rows in one cell, if some are more than one
    notes: list[str]

    @property
    def shares_by_group(self) -> Floats:
        """Each row's share in its group's column, and 0 in the other."""
        return Sampling(self.second).by_group(self.share)

    @property
    def paired(self) -> bool:
        """Whether any unit has rows in both groups."""
        return bool(self.units.spanning.any())


class _Units(NamedTuple):
    """The rows' units."""

    of_row: Ints
    repeats: Floats  # for each row: with counts and no clusters, it stands for that many units
    noun: str

    def totals(self, within: Ints, amounts: Floats) -> Floats:
        """For each row, the total amount of one unit's rows that have the same code as it has."""
        return np.bincount(within, amounts)[within] / self.repeats


class _Cells(NamedTuple):
    """Each field has a row for each batch, and a column for each group."""

    parts: Floats  # of the variance, if all units vary alike; 0 in a sparse batch
    dfs: Floats


def lay_out(rows: Sampling) -> Design:
    """Lay out a design, or refuse groups that have too few units."""
    share = rows.shares()
    group = rows.group
    batch = rows.batch_codes()
    copies = rows.copies() * (share > 0)
    signed = share * (1 - 2 * group)

    if rows.clusters is None:
        units = _Units(np.arange(len(group)), np.maximum(copies, 1), "row")
        cluster_cell = units.of_row
    else:
        units = _Units(renumbered(rows.clusters), np.ones(len(group)), "cluster")
        cluster_cell = _combined(units.of_row, 2 * batch + group)
    block = None if rows.clusters is None else _blocks(units.of_row, batch, group, share)
    counts = _counted(units, rows, share)

    in_sparse_batch = _in_sparse_batch(units, cluster_cell, batch, group) & (share > 0)
    if in_sparse_batch.any():
        units = _batches_as_units(units, batch, in_sparse_batch)
        counts = _counted(units, rows, share)
    layout, cells = _layout(units, cluster_cell, batch, group, share, in_sparse_batch)

    dfs = counts.effective - 1
    df_factors = np.zeros(len(cells.parts))
    if rows.batches is not None and not _crosses(units.of_row, batch).all():
        # Each cell's mean uses up one of its units. Satterthwaite's rule adds up the cells.
        spent = cells.parts**2 / cells.dfs
        dfs = np.minimum(dfs, counts.effective**-2.0 / np.maximum(spent.sum(axis=0), _TINY))
        df_factors = spent.sum(axis=1) / np.maximum(cells.parts.sum(axis=1) ** 2, _TINY)
    each = signed / np.maximum(copies, 1)  # of one copy of a row
    squares = signed * each
    cubes = squares * each
    batches = _pools(batch, copies, squares, cubes)
    several = cluster_cell.max() + 1 < len(group)
    return Design(
        layout=layout,
        second=rows.second,
        share=share,
        mass=rows.masses() * (share > 0),
        sizes=rows.by_group(copies).sum(axis=0),
        squares=rows.by_group(squares).sum(axis=0),
        units=counts,
        dfs=np.maximum(dfs, 1),
        df_factors=df_factors,
        imbalance=np.abs(np.bincount(batch, cubes)).sum() / squares.sum() ** 1.5,
        batches=batches,
        blocks=None if block is None else _pools(block, copies, squares, cubes),
        cluster_cells=_pools(cluster_cell, copies, squares, cubes) if several else None,
        notes=_notes_on_units(counts) + _notes_on_batches(rows, batches, share),
    )


def _counted(units: _Units, rows: Sampling, share: Floats) -> UnitCounts:
    """Count the units, and refuse too few."""
    repeats = np.ones(units.of_row.max() + 1)
    repeats[units.of_row] = units.repeats
    counts = count_units(units.of_row, rows.group, share, repeats, units.noun)
    if counts.fewest >= FEWEST_FOR_SANDWICH:
        return counts
    where = "" if rows.batches is None else " in batches that hold both groups"
    remedy = "Add more, or pool some levels."
    if rows.clusters is not None and counts.has_blocks:
        remedy = WITHIN_INSTEAD
    raise InputError(
        f"{counts.too_few()}{where}, and a margin of error needs {FEWEST_FOR_SANDWICH}. {remedy}"
    )


def _blocks(cluster: Ints, batch: Ints, group: Ints, share: Floats) -> Ints | None:
    block = _combined(cluster, batch) if batch.any() else cluster
    return block if (totals_by_group(block, group, share) > 0).all(axis=1).any() else None


def _in_sparse_batch(units: _Units, cluster_cell: Ints, batch: Ints, group: Ints) -> Bools:
    """For each row, whether a cell of its batch has fewer than two units."""
    part_of_unit = units.repeats / np.bincount(cluster_cell)[cluster_cell]
    units_in_cell = totals_by_group(batch, group, part_of_unit).round()
    return (units_in_cell.min(axis=1) < 2)[batch]


def _batches_as_units(units: _Units, batch: Ints, in_sparse_batch: Bools) -> _Units:
    """Make one unit of each sparse batch, so that the batch's own effect cancels in its term.

    A batch stays as it is if one of its clusters reaches into another batch.
    """
    self_contained = np.bincount(batch, _crosses(units.of_row, batch)) == 0
    merged = in_sparse_batch & self_contained[batch]
    of_row = renumbered(np.where(merged, -1 - batch, units.of_row))
    return _Units(of_row, np.where(merged, 1, units.repeats), "cluster")


def _layout(
    units: _Units,
    cluster_cell: Ints,
    batch: Ints,
    group: Ints,
    share: Floats,
    in_sparse_batch: Bools,
) -> tuple[Layout, _Cells]:
    from scipy import sparse

    share_of_cell = share / np.maximum(totals_by_group(batch, group, share)[batch, group], _TINY)

    # A unit that has the share h of a mean keeps 1 - 2h + sum(h^2) of its variance in its
    # residual, if all units vary alike. With k equal units that is 1 - 1/k.
    leverage_in_group = units.totals(2 * units.of_row + group, share)
    leverage_in_cell = units.totals(cluster_cell, share_of_cell)
    group_squares = np.bincount(group, share * leverage_in_group)
    cell_squares = totals_by_group(batch, group, share_of_cell * leverage_in_cell)
    kept = np.where(
        in_sparse_batch,
        1 - 2 * leverage_in_group + group_squares[group],
        1 - 2 * leverage_in_cell + cell_squares[batch, group],
    )
    kept = np.maximum(kept, _LEAST_RESIDUAL_VARIANCE)
    coefficient = share * (1 - 2 * group) / np.sqrt(kept * units.repeats)

    # The sparse batches all get the code 0, and the others follow from 1.
    has_own_cells = np.bincount(batch, in_sparse_batch) == 0
    cell = 2 * (has_own_cells.cumsum() * has_own_cells)[batch] + group
    shape = units.of_row.max() + 1, 2 * has_own_cells.sum() + 2
    loadings = sparse.csr_array((coefficient, (units.of_row, cell)), shape)
    loadings.eliminate_zeros()

    rows = np.empty(len(group), _ROW)
    rows["unit"] = units.of_row
    rows["cell"] = cell
    rows["share_of_group"] = share
    rows["share_of_cell"] = share_of_cell * ~in_sparse_batch
    rows["coefficient"] = coefficient
    layout = Layout(
        rows,
        loadings=_compressed(loadings),
        gram=_compressed((loadings.T @ loadings).tocsr()),
        units_are_rows=loadings.shape[0] == len(group),
        has_sparse_batch=bool(in_sparse_batch.any()),
    )
    parts = totals_by_group(batch, group, share * ~in_sparse_batch) ** 2 * cell_squares
    return layout, _Cells(parts, dfs=np.maximum(1 / np.maximum(cell_squares, _TINY) - 1, 1))


def _pools(pool: Ints, copies: Floats, squares: Floats, cubes: Floats) -> Pools:
    n = np.maximum(np.bincount(pool, copies), 1)
    variance_factors = np.bincount(pool, squares) * (n > 1) / np.maximum(n - 1, 1)
    third_factors = np.bincount(pool, cubes) * (n > 2) * n / np.maximum((n - 1) * (n - 2), 1)
    return Pools(pool.astype(np.uint32), copies, n, variance_factors, third_factors)


def _notes_on_units(counts: UnitCounts) -> list[str]:
    notes = []
    if counts.fewest < _FEW_UNITS:
        notes.append(f"{counts.too_few()}, so the inference is rough.")
    effective = counts.effective.min()
    if effective < min(_FEW_UNITS, _UNEVEN * counts.fewest):
        note = f"Unequal sizes or weights make a group count as {effective:.1f} {counts.noun}s."
        if counts.noun == "cluster":
            note += " For clusters to count alike, weight each row by 1 / its cluster's size."
        notes.append(note)
    return notes


def _notes_on_batches(rows: Sampling, batches: Pools, share: Floats) -> list[str]:
    if rows.batches is None:
        return []
    notes = []
    shares = np.bincount(batches.of_row, share / 2)
    if lost := np.count_nonzero(shares == 0):
        notes.append(f"Left out {lost:,} of the batches in `within`, for holding only one group.")
    if shares[batches.sizes <= _SMALL_BATCH].sum() > 0.5:
        notes.append(
            "Batches of two or three rows show little but a difference in location. To see spread "
            "and shape too, give them as `cluster` in place of `within`."
        )
    return notes


def _combined(first: Ints, second: Ints) -> Ints:
    """A code for each pair of codes that occurs."""
    return renumbered(first * (second.max() + 1) + second)


def _crosses(unit: Ints, label: Ints) -> Bools:
    """For each row, whether its unit has rows with different labels."""
    one_label = np.zeros(unit.max() + 1, dtype=np.int64)
    one_label[unit] = label
    return np.bincount(unit, one_label[unit] != label)[unit] > 0


def _compressed(matrix: Any) -> Sparse:
    return Sparse(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data)
