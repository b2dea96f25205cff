"""Compare the distance with those of other splits of the pooled rows.

Notes
-----
If both samples come from one distribution, every split is equally likely. The p-value is the share
of all splits whose distance is at least the observed one or, for B random splits of which b are,
(1 + b) / (1 + B). Either is exact.

References
----------
Phipson and Smyth (2010), Permutation p-values should never be zero.

See Also
--------
splits : Which splits respect the clusters.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from selinf_ot._design.sampling import renumbered
from selinf_ot._design.units import (
    FEWEST_FOR_RESAMPLING,
    FEWEST_FOR_SANDWICH,
    WITHIN_INSTEAD,
    count_units,
)
from selinf_ot._errors import InputError, counted
from selinf_ot._methods.method import Fit, Method, check_resamples
from selinf_ot._methods.permutation.splits import Shuffles, draw_histograms, shuffles_of
from selinf_ot._methods.record import Findings, Record
from selinf_ot._model.notes import Note, Warns
from selinf_ot._model.options import Options
from selinf_ot._model.ordering import row_order, seed_sequence
from selinf_ot._model.samples import Samples
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.solve import BOUNDS_BYTES, SORT, check_memory, cost_bounds
from selinf_ot._ot.sorting import staircase
from selinf_ot._ot.weighted import optimal_plan, quantile_coupling
from selinf_ot._parallel import run_tasks
from selinf_ot._typing import EPS, Bools, Floats, Ints

_CHUNK_VALUES = 2**15  # a chunk of sorted splits stays in the processor's cache
_CHUNK_CELLS = 2**18  # a chunk of solves takes well under a second
_MOST_POOLED_CELLS = 5 * 10**7  # above this, each split computes its own costs
_LARGE_HISTOGRAM = 20_000  # values; a smaller one is written out, and gets the very same draws
_WITHIN_CLUSTERS = (
    "Rows were shuffled within each cluster, which is right only if they were assigned to the "
    "groups one by one. If a cluster is a donor with many rows in each condition, the p-value "
    "can be far too small."
)

_Draws = tuple[np.random.SeedSequence, int]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Permuted(Findings):
    """The splits that were tried."""

    splits: int
    enumerated: bool
    null: Floats | None  # their distances, which format 1 did not keep

    title = "permutation test"

    @property
    def guarantee(self) -> str:
        return "exact"

    @property
    def setting(self) -> str:
        return counted(self.splits, "split")

    @property
    def parameter(self) -> dict[str, float]:
        return {"splits": self.splits}

    def least_pvalue(self, record: Record) -> float:
        if not self.enumerated or self.null is None:
            return 1 / (1 + self.splits)
        return float(np.mean(self.null >= self.null.max() * (1 - 1e-9)))

    def hypothesis(self, record: Record) -> str:
        return "both samples come from one distribution"

    def explanation(self, record: Record) -> list[str]:
        exchanged = (
            "the labels within a cluster that spans both groups, and the other clusters whole, are"
            if record.rows.cluster_counts
            else "the rows are"
        )
        splits = (
            "Every split was tried."
            if self.enumerated
            else "The splits were drawn at random, so the p-value has Monte Carlo error and "
            f"cannot be below {1 / (1 + self.splits):.2g}."
        )
        return [
            "This tests for any difference at all, in means, spread or shape. It gives no "
            'interval; method="population" does.',
            f"Exact, if {exchanged} exchangeable under H0. {splits}",
        ]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Permutation(Method):
    """The p-value is the share of splits whose distance is at least the observed one."""

    n_resamples: int = 9999

    name = "permutation"
    shared = ("cluster", "paired")
    findings = Permuted

    @classmethod
    def takes_metric(cls, metric: Metric) -> bool:
        return True

    def checked(self, options: Options) -> "Permutation":
        if options.alternative != "greater":
            raise InputError(
                "The permutation test already detects a difference in any direction, as a large "
                "distance. Leave `alternative` out."
            )
        return dataclasses.replace(self, n_resamples=check_resamples(self.n_resamples))

    def keeps_counts(self, samples: Samples) -> bool:
        plain = len(samples.features) == 1 and samples.x.clusters is None
        return plain and sum(samples.nobs) > _LARGE_HISTOGRAM

    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        """Enumerate the splits if there are at most `n_resamples`, and otherwise sample them."""
        metric, x, y = self.metric, samples.x.values, samples.y.values
        order, clusters = row_order(samples.pooled()), samples.joined("clusters")
        pooled = samples.pooled()[order]
        shuffles = shuffles_of(order < len(x), None if clusters is None else clusters[order])
        if solver != SORT:
            check_memory(*shuffles.evenest_sizes(), BOUNDS_BYTES)
        plan = optimal_plan(metric, x, y, samples.masses(), solver)
        distance = plan.cost(metric, x, y)
        threshold = distance - _rounding_error(metric, pooled, distance)

        work: Callable[[Any], Floats]
        notes = samples.notes
        if samples.x.counts is None:
            if clusters is not None:
                notes += _notes_on_blocks(clusters, len(x))
            pool = _Pool(metric, pooled, _shared_costs(metric, pooled, len(x), solver), solver)
            work, splits = (
                functools.partial(_distances, pool, shuffles, threshold),
                shuffles.count(self.n_resamples),
            )
        else:
            values, starts = np.unique(pooled[:, 0], return_index=True)
            counts = np.add.reduceat(np.asarray(samples.joined("counts"))[order], starts)
            work, splits = (
                functools.partial(_histogram_distances, metric, values, counts, samples.nobs[0]),
                0,
            )

        count = splits or self.n_resamples
        # The chunks do not depend on the solver or on `n_jobs`, so neither do the draws.
        flat = x.shape[1] == 1
        step = max(
            1, _CHUNK_VALUES // len(pooled) if flat else _CHUNK_CELLS // (len(x) * len(y) + 1000)
        )
        sizes = [min(step, count - first) for first in range(0, count, step)]
        seeds = seed_sequence(samples, options.rng)
        tasks: Iterator[Bools | _Draws] = (
            shuffles.every_split(sizes) if splits else ((seeds.spawn(1)[0], size) for size in sizes)
        )
        null = np.concatenate(list(run_tasks(work, tasks, sizes, options, "split")))
        hits = int((null >= threshold).sum())
        pvalue = hits / count if splits else (1 + hits) / (1 + count)
        found = Permuted(splits=count, enumerated=bool(splits), null=null)
        return Fit(found, pvalue, plan, notes)


METHOD = Permutation


class _Pool(NamedTuple):
    """The sorted rows of both groups."""

    metric: Metric
    points: Floats
    costs: Floats | None
    solver: str


def _notes_on_blocks(clusters: Ints, n: int) -> tuple[Note, ...]:
    """Warn where a cluster that spans both groups is more than a pair. The first n rows are x's."""
    group = (np.arange(len(clusters)) >= n).astype(np.int64)
    unit = renumbered(clusters)
    census = count_units(unit, group, np.ones(len(unit)), np.ones(unit.max() + 1), "cluster")
    if not census.has_blocks:
        return ()
    if census.fewest >= FEWEST_FOR_RESAMPLING:
        remedy = 'Use `method="population"` or `wasserstein_screen`, with the same `cluster`.'
    elif census.fewest >= FEWEST_FOR_SANDWICH:
        remedy = "Use `wasserstein_screen`, with the same `cluster`."
    else:
        remedy = f"No method can speak for others from so few. {WITHIN_INSTEAD}"
    return (Note(f"{_WITHIN_CLUSTERS} {remedy}", Warns.ALWAYS),)


def _shared_costs(metric: Metric, pooled: Floats, n: int, solver: str) -> Floats | None:
    """The costs between all rows, unless they would dwarf those of one split."""
    cells = len(pooled) ** 2
    worthwhile = cells <= min(_MOST_POOLED_CELLS, max(10**6, 8 * n * (len(pooled) - n)))
    return metric.pairwise(pooled, pooled) if solver != SORT and worthwhile else None


def _rounding_error(metric: Metric, pooled: Floats, distance: float) -> float:
    """How far apart two distances can be that would be equal on paper."""
    size = float(metric.of_gaps(pooled).mean()) ** (1 / metric.power)
    slope = 1.0 if metric.power == 1 else 2 * math.sqrt(distance)
    return EPS * (8 * slope * size + 64 * distance)


def _distances(pool: _Pool, shuffles: Shuffles, threshold: float, task: Bools | _Draws) -> Floats:
    masks = shuffles.draw(*task) if isinstance(task, tuple) else task
    if pool.solver == SORT:
        distances = np.empty(len(masks))
        sizes = np.count_nonzero(masks, axis=1)  # they vary when whole clusters change sides
        for n in np.unique(sizes):
            distances[sizes == n] = _sorted_distances(pool, masks[sizes == n])
        return distances
    return np.array([_solved_distance(pool, mask, threshold) for mask in masks])


def _solved_distance(pool: _Pool, mask: Bools, threshold: float) -> float:
    x, y = pool.points[mask], pool.points[~mask]
    check_memory(len(x), len(y), BOUNDS_BYTES)
    costs = pool.metric.pairwise(x, y) if pool.costs is None else pool.costs[mask][:, ~mask]
    lower, upper = cost_bounds(costs, pool.solver)
    if lower < threshold <= upper or lower < upper * (1 - 1e-9):  # needs a certified plan
        return optimal_plan(pool.metric, x, y, None, pool.solver).cost(pool.metric, x, y)
    return upper


def _sorted_distances(pool: _Pool, masks: Bools) -> Floats:
    values = np.tile(pool.points[:, 0], len(masks))
    x, y = (values.take(np.flatnonzero(side)).reshape(len(masks), -1) for side in (masks, ~masks))
    n, m = x.shape[1], y.shape[1]
    steps = staircase(n, m)
    used = steps.flow > 0
    gaps = x - y if n == m else x[:, steps.rows[used]] - y[:, steps.cols[used]]
    costs = np.abs(gaps) if pool.metric.power == 1 else gaps * gaps
    return np.einsum("ij,j", costs, steps.flow[used] / (n * m))


def _histogram_distances(
    metric: Metric, values: Floats, counts: Ints, n: int, task: _Draws
) -> Floats:
    x = draw_histograms(counts, n, *task)
    y = counts - x
    if metric.power == 1:
        gaps = x.cumsum(axis=1) / n - y.cumsum(axis=1) / (counts.sum() - n)
        return np.einsum("ij,j", np.abs(gaps[:, :-1]), np.diff(values))
    plans = (quantile_coupling(a / 1.0, b / 1.0) for a, b in zip(x, y, strict=True))
    return np.array([(mass * (values[i] - values[j]) ** 2).sum() for i, j, mass in plans])
