"""Bounds from Kantorovich potentials, which see how several features go together.

The distance is the largest difference in the mean of a 1-Lipschitz function. So a potential that
is fitted on some units and measured on the others estimates, without bias, something no larger
than the distance between the populations. That gives the lower end. The upper end uses the
standard error of the potentials of all rows.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from selinf_ot._design.resampling import Units
from selinf_ot._design.units import FEWEST_FOR_RESAMPLING
from selinf_ot._errors import InputError
from selinf_ot._methods.population.lopsided import guard_factor
from selinf_ot._model.options import Options
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.solve import NETWORK, choose_solver
from selinf_ot._ot.weighted import c_transform, optimal_plan, quantile_coupling, transport
from selinf_ot._parallel import run_tasks
from selinf_ot._typing import Floats, Ints

FOLDS = FEWEST_FOR_RESAMPLING
BLOCK_ROWS = 2000  # of each group
_WHOLE_ROWS = 3000  # a larger group is solved in blocks
_STEPS = 2.0**20 * 1.0471975  # to a typical deviation; no round number, so decimals avoid halves
_CHUNK_ROWS = 1000

_Part = tuple[Ints, Floats]  # rows, and their masses


class Joint(NamedTuple):
    """What the two ends need."""

    estimate: float  # of the held-out difference
    stderr: float
    df: float
    full_stderr: float  # of the potentials of all rows
    feasible_cost: float  # of the blocks' plan; the distance, near enough, if there is one block


class _Block(NamedTuple):
    x: Floats
    y: Floats
    a: Floats
    b: Floats


def joint_bounds(
    units: Units, metric: Metric, seed: np.random.SeedSequence, options: Options, guarded: bool
) -> Joint:
    """Cross-fit the potentials. Past a few thousand rows the cost is linear in their number."""
    rng, given = np.random.default_rng(seed), units.values
    units, step = _on_grid(units)
    large = max(units.n, len(given) - units.n) > _WHOLE_ROWS
    scores, cost = _all_rows(units, given, metric, rng if large else None, options)
    full_stderr = units.standard_error(scores)
    if large:
        training, held_out = _one_split(units, rng)
        units, block = units.take(held_out), _block(units.take(training))
        scores, inflation = _extended(metric, block, options, units.values), 1.0
    else:
        # When the populations are equal, two folds' errors are correlated, since each trains the
        # other. That at most doubles the variance.
        scores, inflation = _cross_fitted(units, metric, rng, options), math.sqrt(2)
    if guarded:
        inflation *= guard_factor(units, scores)
    estimate = float((units.signed_mass() * scores).sum())
    stderr = max(inflation * units.standard_error(scores), 1.0)  # one step of the grid
    return Joint(
        estimate * step, stderr * step, units.census().fewest - 1.0, full_stderr * step, cost
    )


def merged_distance(units: Units, metric: Metric) -> float | None:
    """The exact distance between many rows, if few enough of them are distinct."""
    points, place = np.unique(units.values, axis=0, return_inverse=True)
    # Under a metric, mass that both groups have at a point stays there.
    surplus = np.bincount(place.ravel(), units.signed_mass()) / 1.0
    gives, takes = surplus > 1e-15, surplus < -1e-15
    if not (gives.any() and takes.any()):
        return 0.0
    x, y = points[gives], points[takes]
    try:
        choose_solver(NETWORK, len(x), len(y), points.shape[1], repeated=True)
    except InputError:
        return None
    plan = optimal_plan(metric, x, y, (surplus[gives], -surplus[takes]), NETWORK)
    return plan.cost(metric, x, y) * float(surplus[gives].sum())


def _on_grid(units: Units) -> tuple[Units, float]:
    """Values and masses as whole numbers of a fine step.

    Optimal potentials are far from unique, and rounding error would choose among them. On the
    grid the solver sees the same bits, whatever units the data or the weights came in.
    """
    middle = len(units.values) // 2
    values = units.values - np.partition(units.values, middle, axis=0)[middle]
    step = float(np.abs(values).mean()) / _STEPS
    mass = np.concatenate(
        [np.ceil(units.mass[s] / units.mass[s].mean() * _STEPS) for s in units.sides]
    )
    rounded = units._replace(values=np.rint(values / step), mass=mass)
    return rounded.take(np.arange(len(values))), step


def _block(units: Units) -> _Block:
    x, y = units.sides
    return _Block(units.values[x], units.values[y], units.mass[x], units.mass[y])


def _extended(metric: Metric, block: _Block, options: Options, points: Floats) -> Floats:
    """The block's potential at some points, less its mean on the block."""
    _, _, _, u, v = transport(metric.pairwise(block.x, block.y), block.a, block.b)
    chunks = np.split(points, range(_CHUNK_ROWS, len(points), _CHUNK_ROWS))
    work = functools.partial(c_transform, metric, x=block.x, y=block.y, u=u, v=v)
    scores = list(run_tasks(work, chunks, [len(chunk) for chunk in chunks], options, "row"))
    return np.concatenate(scores) - ((block.a * u).sum() - (block.b * v).sum()) / 2


def _fold_scores(metric: Metric, task: tuple[_Block, Floats]) -> Floats:
    return _extended(metric, task[0], Options(n_jobs=1, progress=False), task[1])


def _cross_fitted(
    units: Units, metric: Metric, rng: np.random.Generator, options: Options
) -> Floats:
    dealt = np.concatenate([rng.permutation(np.arange(k.start, k.stop)) for k in units.kinds()])
    folds = (dealt.argsort() % FOLDS)[units.unit]
    masks = [folds == fold for fold in range(FOLDS)]
    tasks = ((_block(units.take(np.flatnonzero(~mask))), units.values[mask]) for mask in masks)
    work, scores = functools.partial(_fold_scores, metric), np.empty(len(folds))
    for mask, part in zip(masks, run_tasks(work, tasks, [1] * FOLDS, options, "fold"), strict=True):
        scores[mask] = part
    return scores


def _one_split(units: Units, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Rows to train on, at most a block of them, and the rows of all the other units."""
    trains, sizes = np.zeros(len(units.kind), dtype=np.bool_), np.bincount(units.unit)
    for kind in units.kinds():
        count = kind.stop - kind.start
        rows = sizes[kind].sum() / (2 if units.kind[kind.start] == 3 else 1)
        # A block's worth of rows can be a single large cluster, which would be a poor guide.
        wanted = max(math.ceil(count * BLOCK_ROWS / rows), min(count // 4, 50))
        trains[kind.start + rng.permutation(count)[: min(wanted, count // 2)]] = True
    rows_of = np.split(np.flatnonzero(trains[units.unit]), [trains[units.unit[: units.n]].sum()])
    training = np.concatenate([rng.permutation(part)[:BLOCK_ROWS] for part in rows_of])
    return np.sort(training), np.flatnonzero(~trains[units.unit])


def _all_rows(
    units: Units, given: Floats, metric: Metric, rng: np.random.Generator | None, options: Options
) -> tuple[Floats, float]:
    """Each row's potential, and the plan's cost on the given values. `rng` asks for blocks."""
    sides = np.arange(units.n), np.arange(units.n, len(given))
    counts = [math.ceil(len(rows) / BLOCK_ROWS) if rng else 1 for rows in sides]
    # The smaller group's blocks are each used equally often, so the plans add up to a plan.
    total = min(counts) * math.ceil(max(counts) / min(counts))
    x_parts, y_parts = (
        _equal_parts(
            rng.permutation(rows) if rng else rows,
            units.mass,
            total if count > min(counts) else count,
        )
        for rows, count in zip(sides, counts, strict=True)
    )
    pairs = [
        pair
        for k in range(total)
        for pair in _bounded(x_parts[k % len(x_parts)], y_parts[k % len(y_parts)])
    ]
    tasks = (
        (_Block(units.values[i], units.values[j], a, b), given[i], given[j])
        for (i, a), (j, b), _ in pairs
    )
    work = functools.partial(_solved, metric)
    outcomes = run_tasks(work, tasks, [1] * len(pairs), options, "block")
    sums, weights, cost = np.zeros(len(given)), np.zeros(len(given)), 0.0
    for (*pair, share), (*potentials, block_cost) in zip(pairs, outcomes, strict=True):
        cost += share * block_cost / total
        for (rows, mass), potential in zip(pair, potentials, strict=True):
            sums[rows] += mass * (potential - (mass * potential).sum() / mass.sum())
            weights[rows] += mass
    return sums / np.where(weights > 0, weights, 1.0), cost


def _bounded(x: _Part, y: _Part) -> list[tuple[_Part, _Part, float]]:
    """Blocks, and their shares of the mass. Beside heavy rows, one part can hold all the others."""
    if max(len(x[0]), len(y[0])) <= 2 * _WHOLE_ROWS:
        return [(x, y, 1.0)]
    x_parts, y_parts = (
        [(rows[k::count], mass[k::count]) for k in range(count)]
        for rows, mass in (x, y)
        for count in [math.ceil(len(rows) / BLOCK_ROWS)]
    )
    masses = (np.array([mass.sum() for _, mass in parts]) for parts in (x_parts, y_parts))
    cells = zip(*quantile_coupling(*masses), strict=True)
    return [(x_parts[i], y_parts[j], share) for i, j, share in cells if share > 0]


def _equal_parts(rows: Ints, mass: Floats, count: int) -> list[_Part]:
    """Cut the rows into runs of equal mass, sharing any row that a cut falls in."""
    places, parts, shares = quantile_coupling(mass[rows], np.ones(count))
    kept = shares > 1e-14
    starts = parts[kept].searchsorted(range(1, count))
    return list(
        zip(np.split(rows[places[kept]], starts), np.split(shares[kept], starts), strict=True)
    )


def _solved(metric: Metric, task: tuple[_Block, Floats, Floats]) -> tuple[Floats, Floats, float]:
    block, x, y = task
    rows, cols, mass, u, v = transport(metric.pairwise(block.x, block.y), block.a, block.b)
    return u, -v, float((mass * metric.of_gaps(x[rows] - y[cols])).sum())
