"""The marginal bounds: a studentised bootstrap of the area between distribution functions.

For each feature let D be the gap between the groups' distribution functions, and let M add up
the integrals of |D|. M is the distance with one feature, and at most the cityblock distance with
more. The plain bootstrap of M fails where D = 0, since |.| has no derivative there. So
D is shrunk towards 0, the least favourable case, to D~. With E a resample's
change in D, the errors of M are then simulated by

    integral of |D~ + E| - |D~|     for the lower end, and
    integral of sign(D) E           for the upper end,

each times S / S*, the standard error of the mean difference over its value in the resample.
"""

import functools
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from selinf_ot._design.resampling import Units, single_rows
from selinf_ot._model.options import Options
from selinf_ot._parallel import run_tasks
from selinf_ot._typing import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SHRINKAGE = 3.0  # standard deviations of E
_PILOT = 400  # resamples that estimate them
_CELLS = 128  # for one feature; averaging within a cell lowers the simulated errors by under 1%
_MOST_UNITS = 1000  # of a kind; more are merged at random, which leaves their total's law alone
_LEAST_SPREAD = 0.2  # of S: a resample that misses a few rare values has S* = 0
_CHUNK_VALUES = 2**17


class Marginal(NamedTuple):
    """M, and its simulated errors in ascending order."""

    area: float
    areas: Floats  # of each feature
    stderr: float  # S
    lower: Floats
    upper: Floats
    potential: Floats  # with one feature, an optimal potential at each row


class _Curve(NamedTuple):
    area: float
    edges: Floats  # of the grid's cells
    potential: Floats


class _Bootstrap(NamedTuple):
    """All that a resample needs. Each array has a column for each unit."""

    units: Units
    totals: "tuple[csr_array, csr_array]"  # of x and y: mass, centred values, mass on the grid
    moments: "tuple[csr_array, csr_array]"  # the same without the grid
    products: "list[csr_array]"  # of those moments: x with x, x with y, and y with y
    gap: Floats  # D, averaged over each cell of each feature
    widths: Floats
    stderr: float


def marginal_bounds(
    units: Units, n_resamples: int, seed: np.random.SeedSequence, options: Options
) -> Marginal:
    """Resample the units. The cost of a resample does not grow past a few thousand units."""
    values = units.values - units.values[units.n // 2]
    unit = float(np.abs(values).max())  # keeps squares clear of underflow
    units, d = units._replace(values=values / unit), values.shape[1]
    curves = [_curve(units, column, round(_CELLS * math.sqrt(d))) for column in units.values.T]
    stderr = units.standard_error(units.values)
    merging, pilot, main = seed.spawn(3)
    grids = [curve.edges for curve in curves]
    bootstrap = _prepared(_reduced(units, grids[0], merging), grids, stderr)

    step = max(16, _CHUNK_VALUES // (len(bootstrap.gap) + len(bootstrap.units.kind)))
    squares = sum(
        (_resample(bootstrap, task)[0] ** 2).sum(axis=1) for task in _tasks(pilot, _PILOT, step)
    )
    threshold = _SHRINKAGE * np.sqrt(squares / _PILOT)
    shrunk = np.sign(bootstrap.gap) * np.maximum(np.abs(bootstrap.gap) - threshold, 0.0)
    tasks = _tasks(main, n_resamples, step)
    work = functools.partial(_errors, bootstrap, shrunk)
    errors = np.hstack(list(run_tasks(work, tasks, [t[1] for t in tasks], options, "resample")))
    lower, upper = np.sort(errors) * unit
    areas = np.array([curve.area for curve in curves])
    return Marginal(
        math.fsum(areas) * unit,
        areas * unit,
        stderr * unit,
        lower,
        upper,
        curves[0].potential * unit,
    )


def _tasks(
    seed: np.random.SeedSequence, count: int, step: int
) -> list[tuple[np.random.SeedSequence, int]]:
    sizes = [min(step, count - first) for first in range(0, count, step)]
    return list(zip(seed.spawn(len(sizes)), sizes, strict=True))


def _curve(units: Units, column: Floats, cells: int) -> _Curve:
    """One feature's exact area, and a grid that is fine where the resampling noise is."""
    order = column.argsort(kind="stable")
    ordered, in_x, mass = column[order], order < units.n, units.mass[order]
    widths, of_x, of_y = np.diff(ordered), np.cumsum(mass * in_x), np.cumsum(mass * ~in_x)
    of_x, of_y = of_x[:-1] / of_x[-1], of_y[:-1] / of_y[-1]
    gap = _without_rounding(of_x - of_y)
    potential = np.empty_like(column)
    potential[order] = np.concatenate([[0.0], np.cumsum(-np.sign(gap) * widths)])
    starts = np.flatnonzero(widths)
    if len(starts) > cells:
        sds = (
            np.sqrt(f * (1 - f) / n)
            for f, n in zip((of_x, of_y), units.census().counts, strict=True)
        )
        noise = np.cumsum(widths * sum(sds))
        # The odd offset keeps symmetric data off the boundaries.
        chosen = noise.searchsorted(noise[-1] * (np.arange(cells) + 0.382) / cells)
        starts = np.append(0, chosen)
    edges = np.unique(np.append(ordered[starts], ordered[-1]))
    return _Curve(float((widths * np.abs(gap)).sum()), edges, potential)


def _without_rounding(gap: Floats) -> Floats:
    return np.where(np.abs(gap) < 1e-11, 0.0, gap)


def _reduced(units: Units, edges: Floats, seed: np.random.SeedSequence) -> Units:
    """Fewer units that resample in the same way: a histogram, or random bags of units."""
    each = units.mass / units.copies[units.unit]
    if units.are_alike() and units.values.shape[1] == 1:
        column = units.values[:, 0]
        bins = edges.searchsorted(column, "right") + (len(edges) + 1) * (units.kind - 1)
        copies = np.bincount(bins, units.copies).astype(np.float64)
        used = np.flatnonzero(copies)
        means = np.bincount(bins, units.copies * column)[used] / copies[used]
        n = int(used.searchsorted(len(edges) + 1))
        return single_rows(means[:, None], n, copies[used], copies[used])
    if units.copies.max() > 1:
        if units.copies.sum() > 100 * len(each):
            return units
        rows = np.repeat(np.arange(len(each)), units.copies.astype(np.int64))
        n = int(rows.searchsorted(units.n))
        units = single_rows(units.values[rows], n, each[rows], np.ones(len(rows)))
    labels, rng = np.arange(len(units.kind)), np.random.default_rng(seed)
    for kind in units.kinds():
        if (count := kind.stop - kind.start) > _MOST_UNITS:
            labels[kind] = kind.start + rng.permutation(count) % (_MOST_UNITS // 2)
    return units.regrouped(labels)


def _prepared(units: Units, grids: list[Floats], stderr: float) -> _Bootstrap:
    from scipy import sparse

    mass = units.mass / units.copies[units.unit]
    terms = np.vstack([mass, units.centred(units.values).T * mass])
    totals, moments, count = [], [], len(units.kind)
    for side in units.sides:
        unit = units.unit[side]
        moments.append(np.array([np.bincount(unit, term[side], count) for term in terms]))
        parts = [sparse.coo_array(moments[-1])]
        for column, edges in zip(units.values[side].T, grids, strict=True):
            # Sharing a row between the two nearest edges averages D exactly over each cell.
            place = np.interp(column, edges, np.arange(len(edges)))
            left = place.astype(np.int64)
            shares = np.concatenate([left + 1 - place, place - left]) * np.tile(mass[side], 2)
            cells = np.concatenate([left, np.minimum(left + 1, len(edges) - 1)]), np.tile(unit, 2)
            parts.append(sparse.coo_array((shares, cells), shape=(len(edges), count)).tocsr())
        totals.append(sparse.csr_array(sparse.vstack(parts)))
        totals[-1].eliminate_zeros()
    products = [
        sparse.csr_array(np.vstack([a[1:] * b[1:], a[1:] * b[0], a[0] * b[1:], a[0] * b[0]]))
        for a, b in ((moments[0], moments[0]), (moments[0], moments[1]), (moments[1], moments[1]))
    ]
    gap = np.cumsum(((totals[0] - totals[1]) @ units.copies)[len(terms) :])
    widths = np.concatenate([np.diff(edges, append=edges[-1]) for edges in grids])
    # Pairs that all differ by the same amount leave nothing to studentise by.
    studentised = stderr > 1e-5 * math.sqrt((terms[1:] ** 2 @ units.copies[units.unit]).sum())
    sums = (totals[0], totals[1]), (sparse.csr_array(moments[0]), sparse.csr_array(moments[1]))
    return _Bootstrap(units, *sums, products, _without_rounding(gap), widths, stderr * studentised)


def _resample(
    bootstrap: _Bootstrap, task: tuple[np.random.SeedSequence, int]
) -> tuple[Floats, Floats]:
    """E, with a column for each resample, and S*."""
    units, rng, size = bootstrap.units, np.random.default_rng(task[0]), task[1]
    d, times = units.values.shape[1], np.empty((len(units.kind), size))
    for kind in units.kinds():
        copies = units.copies[kind]
        if copies.max() > 1:
            times[kind] = rng.multinomial(int(copies.sum()), copies / copies.sum(), size).T
        else:
            cells = rng.integers(len(copies), size=(len(copies), size)) * size + np.arange(size)
            times[kind] = np.bincount(cells.ravel(), minlength=cells.size).reshape(cells.shape)
    x, y = (totals @ times for totals in bootstrap.totals)
    # Where kinds are pooled, a rare resample has no row of one group. The sample stands in.
    if (empty := (x[0] == 0) | (y[0] == 0)).any():
        times[:, empty] = units.copies[:, None]
        x, y = (totals @ times for totals in bootstrap.totals)
    change = np.cumsum(x[d + 1 :] / x[0] - y[d + 1 :] / y[0], axis=0) - bootstrap.gap[:, None]
    return change, _standard_errors(bootstrap, times, x[: d + 1], y[: d + 1])


def _standard_errors(bootstrap: _Bootstrap, times: Floats, x: Floats, y: Floats) -> Floats:
    """`Units.standard_error` of the values in every resample, from sums over units."""
    units, d = bootstrap.units, len(x) - 1
    variance = np.zeros(times.shape[1])
    for kind in units.kinds():
        own = np.zeros_like(times)
        own[kind] = times[kind]
        # A unit's term for one group is (its total - the group's mean * its mass) / all mass.
        squares = np.zeros_like(variance)
        pairs = (x, x, 1), (x, y, -2), (y, y, 1)
        for products, (a, b, factor) in zip(bootstrap.products, pairs, strict=True):
            sums = products @ own
            both, first, second = sums[:-1].reshape(3, d, -1)
            mean_a, mean_b = a[1:] / a[0], b[1:] / b[0]
            terms = both - first * mean_b - mean_a * second + mean_a * mean_b * sums[-1]
            squares += factor * terms.sum(axis=0) / (a[0] * b[0])
        of_x, of_y = (moments @ own for moments in bootstrap.moments)
        total = (of_x[1:] - x[1:] / x[0] * of_x[0]) / x[0] - (
            of_y[1:] - y[1:] / y[0] * of_y[0]
        ) / y[0]
        count = units.copies[kind].sum()
        if count > 1:
            squares = (squares - (total * total).sum(axis=0) / count) * count / (count - 1)
        variance += squares
    return np.sqrt(np.maximum(variance, 0.0))


def _errors(
    bootstrap: _Bootstrap, shrunk: Floats, task: tuple[np.random.SeedSequence, int]
) -> Floats:
    change, stderrs = _resample(bootstrap, task)
    upper = np.einsum("i,ij", bootstrap.widths * np.sign(bootstrap.gap), change)
    change += shrunk[:, None]
    lower = np.einsum("i,ij", bootstrap.widths, np.abs(change) - np.abs(shrunk)[:, None])
    ratios = np.maximum(stderrs / bootstrap.stderr, _LEAST_SPREAD) if bootstrap.stderr else 1.0
    return np.array([lower, upper]) / ratios
