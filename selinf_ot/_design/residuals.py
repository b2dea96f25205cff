"""What is left of each feature once its batch or block, and its group, are allowed for.

The fit is least squares, with a mean for each pool and one difference between the groups. That
difference weights a pool with n and m rows by n m / (n + m), as the estimate does. Large batch
effects would swamp the moments of the raw values, but leave those of the residuals alone.
"""

from typing import Any, NamedTuple

import numpy as np

from selinf_ot._design.layout import Design, Pools
from selinf_ot._design.sampling import totals_by_group
from selinf_ot._design.scores import Scores
from selinf_ot._ot.simplex.jit import Kernel, helper
from selinf_ot._typing import Floats

_COST = 10  # of an entry, in steps of a plain loop
_ROUNDING = 1e-9  # of a cell's mass: less is what subtraction leaves where a cell has no zeros


class Residuals(NamedTuple):
    """Sums over each feature's residuals."""

    squares: Floats  # with each row's mass
    variance: Floats  # of the difference of means, when each pool is shuffled
    third: Floats  # its third cumulant
    spent: Floats  # each pool's part of that variance, squared, over its degrees of freedom


class _Cells(NamedTuple):
    """The rows of one group in one pool. Cell 2p + g is group g's in pool p."""

    of_row: Any  # unsigned
    row_mass: Floats
    mass: Floats
    first_share: Floats  # for each pool, the first group's share of its mass
    information: float  # the sum over pools of n m / (n + m)
    df_factors: Floats  # for each pool


def residuals_in(pools: Pools, design: Design, scores: Scores) -> Residuals:
    """Fit each feature in these pools."""
    group = design.second.astype(np.int64)
    pool = pools.of_row.astype(np.int64)
    mass = totals_by_group(pool, group, design.mass)
    first_share = mass[:, 0] / np.where(mass.any(axis=1), mass.sum(axis=1), 1.0)
    # The square of a variance of n values is too large on average, by (n + 1) / (n - 1).
    df_factors = design.df_factors if pools is design.batches else 0.0
    cells = _Cells(
        of_row=(2 * pool + group).astype(np.uint32),
        row_mass=design.mass,
        mass=mass.ravel(),
        first_share=first_share,
        information=float(first_share @ mass[:, 1]),
        df_factors=df_factors * (pools.sizes - 1) / (pools.sizes + 1),
    )
    sums = Residuals(*np.zeros((4, scores.features)))
    work = np.zeros((4, mass.size))
    cost = _COST * (len(scores.values) + scores.features * mass.size)
    _residuals.for_size(cost)(scores, cells, pools, work, sums)
    return sums


def residual_sd(residuals: Residuals, design: Design) -> Floats:
    """The standard deviation that is left after batches and groups."""
    batches = np.count_nonzero(np.bincount(design.batches.of_row, design.share))
    rows = design.sizes.sum()
    return np.sqrt(residuals.squares * (rows / design.mass.sum()) / (rows - batches - 1))


def df_across_batches(residuals: Residuals) -> Floats:
    """Satterthwaite's degrees of freedom, from how much each batch varies.

    If one batch varies far more than the others, the variance rests on that batch's rows alone.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(residuals.spent > 0, residuals.variance**2 / residuals.spent, np.inf)


def cluster_moments(design: Design, scores: Scores) -> tuple[Floats, Floats]:
    """The second and third moments of the residuals of clusters that each lie in one group.

    A cluster has the share s of its group, and its rows' shares times their scores add up to A. If
    its group has k clusters and the mean M, its residual is k (A - s M). The powers of that are
    expanded, so that only the clusters whose A is not 0 are visited.
    """
    from scipy import sparse

    unit = design.layout.rows["unit"].astype(np.int64)
    rows = len(unit)
    by_feature = sparse.csr_array(
        (scores.values, scores.rows, scores.starts), (scores.features, rows)
    )
    totals = by_feature @ sparse.csr_array((design.share, unit, np.arange(rows + 1)))
    squares = totals.power(2)
    # From here on, each array has a column for each group.
    s = totals_by_group(unit, design.second.astype(np.int64), design.share)
    member = (s > 0) / 1.0
    mean = totals @ member
    second = squares @ member - 2 * mean * (totals @ s) + mean**2 * (s**2).sum(axis=0)
    third = (
        totals.power(3) @ member
        - 3 * mean * (squares @ s)
        + 3 * mean**2 * (totals @ s**2)
        - mean**3 * (s**3).sum(axis=0)
    )
    k = design.units.counts
    return np.maximum(second @ k**2, 0) / k.sum(), third @ k**3 / k.sum()


@Kernel
def _residuals(scores: Scores, cells: _Cells, pools: Pools, work: Floats, out: Residuals) -> None:
    fitted = work[0]
    listed = work[1]  # the mass of a cell's rows whose score is listed
    squares = work[2]
    cubes = work[3]
    for feature in range(len(out.squares)):
        start = scores.starts[feature]
        stop = scores.starts[feature + 1]
        rows = scores.rows[start:stop]
        values = scores.values[start:stop]
        for entry in range(len(rows)):
            cell = cells.of_row[rows[entry]]
            fitted[cell] += cells.row_mass[rows[entry]] * values[entry]
            listed[cell] += cells.row_mass[rows[entry]]
        _fit(cells, fitted)
        for entry in range(len(rows)):
            cell = cells.of_row[rows[entry]]
            residual = values[entry] - fitted[cell]
            square = cells.row_mass[rows[entry]] * residual * residual
            squares[cell] += square
            cubes[cell] += square * residual
        for cell in range(len(fitted)):
            zeros = cells.mass[cell] - listed[cell]
            if zeros > _ROUNDING * cells.mass[cell]:
                squares[cell] += zeros * fitted[cell] ** 2
                cubes[cell] -= zeros * fitted[cell] ** 3
        for pool in range(len(pools.sizes)):
            in_pool = squares[2 * pool] + squares[2 * pool + 1]
            part = pools.variance_factors[pool] * in_pool
            out.squares[feature] += in_pool
            out.variance[feature] += part
            out.spent[feature] += cells.df_factors[pool] * part * part
            out.third[feature] += pools.third_factors[pool] * (
                cubes[2 * pool] + cubes[2 * pool + 1]
            )
        for cell in range(len(fitted)):
            fitted[cell] = listed[cell] = squares[cell] = cubes[cell] = 0.0


@helper
def _fit(cells: _Cells, totals: Floats) -> None:
    """Replace each cell's total by its fitted value."""
    difference = 0.0
    for pool in range(len(cells.first_share)):
        share = cells.first_share[pool]
        difference += (1 - share) * totals[2 * pool] - share * totals[2 * pool + 1]
    difference /= cells.information
    for pool in range(len(cells.first_share)):
        share = cells.first_share[pool]
        mass = cells.mass[2 * pool] + cells.mass[2 * pool + 1]
        mean = (totals[2 * pool] + totals[2 * pool + 1]) / mass if mass > 0 else 0.0
        totals[2 * pool] = mean + (1 - share) * difference
        totals[2 * pool + 1] = mean - share * difference
