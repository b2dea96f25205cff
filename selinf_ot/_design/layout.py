"""Rows with weights, clusters or batches, laid out for a sandwich variance.

A unit is a cluster, or else a row. Batch b gets the share n_b m_b / (n_b + m_b) in both groups,
as in Cochran (1954). A unit's term is its rows' weighted residuals in the first group less those
in the second, so pairs need nothing of their own. A residual is taken from the mean of its group
in its batch, its centre, and is enlarged for its unit's pull on that mean (Bell and
McCaffrey, 2002).
"""

from typing import Any, NamedTuple

import numpy as np

from selinf_ot._design.sampling import Sampling, codes_of
from selinf_ot._errors import InputError, counted
from selinf_ot._typing import Bools, Floats, Ints

_LEAST_UNITS = 3
_FEW_UNITS = 6
UNIT, CENTRE, PIECE, BATCH = range(4)
# A row's share of its group, its pull on its batch's centre, its coefficient in its unit's term,
# and how many rows it stands for.
SHARE, PULL, COEFFICIENT, COPIES = range(4)


class Sparse(NamedTuple):
    """A matrix in compressed rows."""

    starts: Any  # unsigned, as are all codes here
    columns: Any
    values: Floats


class Pools(NamedTuple):
    """Sets of rows that could be shuffled among themselves."""

    sizes: Floats
    factors: Floats  # the sum of squared shares, over the size less 1


class Layout(NamedTuple):
    """What the variance needs. Centres 0 and 1 are the means of the two whole groups.

    A centre's parity is its group. A row's figures lie together, as rows are visited out of order.
    """

    codes: Any  # by row: the UNIT, CENTRE, PIECE and BATCH
    amounts: Floats  # by row: the SHARE, PULL, COEFFICIENT and COPIES
    loadings: Sparse  # by unit and centre: the sum of the coefficients
    gram: Sparse  # of the loadings
    pieces: Pools  # a cluster's rows in one group and batch
    batches: Pools
    lone: bool  # whether each unit is one row
    thin: bool  # whether any row has centre 0 or 1


class Design(NamedTuple):
    """A layout, and the figures that hold for every feature."""

    layout: Layout
    share: Floats  # each row's, of its group
    sizes: Floats  # the rows of each group that count
    squares: Floats  # each group's sum of squared shares
    dfs: Floats
    paired: bool  # whether any unit is in both groups
    imbalance: float  # turns the skewness of a row into that of the mean difference
    notes: list[str]


def lay_out(rows: Sampling) -> Design:
    """Refuse groups that have too few units."""
    from scipy import sparse

    share, side = rows.shares(), rows.second.astype(np.int64)
    copies, batch = rows.copies() * (share > 0), codes_of(rows.batches, np.zeros_like(side))
    cell, unit = 2 * batch + side, codes_of(rows.clusters, np.arange(len(side)))
    piece = codes_of(unit * (cell.max() + 1) + cell, unit) if rows.clusters is not None else unit
    repeats = np.maximum(copies, 1) if rows.clusters is None else np.ones(len(side))
    noun, fewest = _count_units(rows, unit, side, copies)
    # A lone unit has no residual from its own mean. Its batch is measured from the groups' means,
    # and as one unit if it can be, so that the batch's own effect cancels.
    units = np.bincount(cell, repeats / np.bincount(piece)[piece], 2 * batch.max() + 2)
    thin = (units.reshape(-1, 2).min(axis=1) < 1.5)[batch] & (share > 0)
    if thin.any():
        merged = thin & (np.bincount(batch, _crosses(unit, batch)) == 0)[batch]
        unit, repeats = (
            codes_of(np.where(merged, -1 - batch, unit), unit),
            np.where(merged, 1, repeats),
        )
        noun, fewest = _count_units(rows._replace(clusters=unit), unit, side, copies)
    centre = side + 2 * codes_of(np.append(-1, np.where(thin, -1, batch)), batch)[1:]
    pull = share / np.maximum(np.bincount(cell, share)[cell], 1e-300)
    in_group = _unit_totals(unit, side, share) / repeats
    in_cell = np.bincount(piece, pull)[piece] / repeats
    group_squares, cell_squares = (
        np.bincount(side, share * in_group),
        np.bincount(cell, pull * in_cell, len(units)),
    )
    # The variance of a unit's residual, if all units vary alike. With k equal ones it is 1 - 1/k.
    kept = np.where(
        thin, 1 - 2 * in_group + group_squares[side], 1 - 2 * in_cell + cell_squares[cell]
    )
    signed = share * (1 - 2 * side)
    coefficient = signed / np.sqrt(np.maximum(kept, 1e-12) * repeats)
    loadings = sparse.csr_array((coefficient, (unit, centre)), (unit.max() + 1, centre.max() + 2))
    loadings.eliminate_zeros()
    each = signed / np.maximum(copies, 1)
    squares = signed * each
    layout = Layout(
        np.stack([unit, centre, piece, batch], axis=1).astype(np.uint32),
        np.stack([share, pull * ~thin, coefficient, copies], axis=1),
        _compressed(loadings),
        _compressed((loadings.T @ loadings).tocsr()),
        _pools(piece, copies, squares),
        _pools(batch, copies, squares),
        lone=loadings.shape[0] == len(unit),
        thin=bool(thin.any()),
    )
    # Each batch's mean uses up a unit, so Satterthwaite's rule adds up the batches.
    parts = np.bincount(cell, share * ~thin, len(units)) ** 2 * cell_squares
    spent = parts**2 / np.maximum(1 / np.maximum(cell_squares, 1e-300) - 1, 1)
    by_batch = group_squares**2 / np.maximum(spent.reshape(-1, 2).sum(axis=0), 1e-300)
    dfs = 1 / group_squares - 1
    if rows.batches is not None and not _crosses(unit, batch).all():
        dfs = np.minimum(dfs, by_batch)
    notes = _cautions(noun, fewest, 1 / group_squares.max())
    if lost := len(np.unique(batch[share == 0])):
        notes.append(f"Left out {lost:,} of the batches in `within`, for holding only one group.")
    return Design(
        layout,
        share,
        sizes=rows.by_group(copies).sum(axis=0),
        squares=rows.by_group(squares).sum(axis=0),
        dfs=np.maximum(dfs, 1),
        paired=bool(_crosses(unit[share > 0], side[share > 0]).any()),
        imbalance=np.abs(np.bincount(batch, squares * each)).sum() / squares.sum() ** 1.5,
        notes=notes,
    )


def _count_units(rows: Sampling, unit: Ints, side: Ints, copies: Floats) -> tuple[str, int]:
    if rows.clusters is None:
        noun, fewest = "row", int(np.bincount(side, copies).min())
    else:
        present = np.bincount(2 * unit + side, copies, 2 * unit.max() + 2).reshape(-1, 2) > 0
        noun, fewest = "cluster", int(present.sum(axis=0).min())
    if fewest < _LEAST_UNITS:
        shared = "" if rows.batches is None else " in batches that hold both groups"
        raise InputError(
            f"A group has only {counted(fewest, noun)}{shared}, and a margin of error needs "
            f"{_LEAST_UNITS}. Add more, or pool some levels."
        )
    return noun, fewest


def _cautions(noun: str, fewest: int, effective: float) -> list[str]:
    few = f"A group has only {counted(fewest, noun)}, so the inference is rough."
    uneven = f"Unequal sizes or weights make a group count as {effective:.1f} {noun}s."
    if noun == "cluster":
        uneven += " For clusters to count alike, weight each row by 1 / its cluster's size."
    lopsided = bool(effective < min(_FEW_UNITS, 0.7 * fewest))
    return [few] * (fewest < _FEW_UNITS) + [uneven] * lopsided


def _unit_totals(unit: Ints, side: Ints, share: Floats) -> Floats:
    return np.bincount(2 * unit + side, share)[2 * unit + side]


def _crosses(unit: Ints, label: Ints) -> Bools:
    """Whether each row's unit has rows with different labels."""
    own = np.zeros(unit.max() + 1, dtype=np.int64)
    own[unit] = label
    return np.bincount(unit, own[unit] != label)[unit] > 0


def _pools(pool: Ints, copies: Floats, squares: Floats) -> Pools:
    sizes = np.maximum(np.bincount(pool, copies), 1)
    return Pools(sizes, np.bincount(pool, squares) * (sizes > 1) / np.maximum(sizes - 1, 1))


def _compressed(matrix: Any) -> Sparse:
    return Sparse(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data)
