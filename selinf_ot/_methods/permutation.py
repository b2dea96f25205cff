"""Compare the distance with those of other splits of the pooled rows."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._methods.method import Method
from selinf_ot._methods.record import Fit, Record
from selinf_ot._model.options import Options, check_count
from selinf_ot._model.ordering import row_order, seed_sequence
from selinf_ot._model.samples import Samples
from selinf_ot._ot.costs import METRICS, Metric
from selinf_ot._ot.solve import SORT, cost_bounds, solve
from selinf_ot._ot.sorting import staircase
from selinf_ot._parallel import run_tasks
from selinf_ot._typing import EPS, Floats, Ints

_CHUNK_VALUES = 2**15  # a chunk of sorted splits stays in the processor's cache
_CHUNK_CELLS = 2**18  # a chunk of solves takes well under a second
_MOST_POOLED_CELLS = 5 * 10**7  # above this, each split computes its own costs

# Either the rows of x in each split, or a seed and a number of splits to draw.
_Task = Ints | tuple[np.random.SeedSequence, int]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Permutation(Method):
    """The p-value is the share of splits whose distance is at least the observed one."""

    n_resamples: int = 9999

    name = "permutation"
    title = "permutation test"
    repeat = "split"

    def checked(self, options: Options) -> "Permutation":
        if options.alternative != "greater":
            raise InputError(
                "The permutation test already detects a difference in any direction, as a large "
                "distance. Leave `alternative` out."
            )
        return Permutation(n_resamples=check_count("n_resamples", self.n_resamples))

    def fit(self, samples: Samples, options: Options, solver: str) -> Fit:
        return _fit(samples, options, solver, self.n_resamples)

    @classmethod
    def guarantee(cls, record: Record) -> str:
        return "exact"

    @classmethod
    def explanation(cls, record: Record) -> list[str]:
        splits = (
            "Every split of the pooled rows was tried."
            if record.enumerated
            else "The splits were drawn at random, so the p-value has Monte Carlo error and "
            f"cannot be below {1 / (1 + record.repeats):.2g}."
        )
        return [
            "Hypothesis. H0: both samples come from one distribution. The statistic is the "
            "distance itself. Noise inflates it, and this test gives no interval.",
            f"Guarantee. Exact, if the rows are exchangeable under H0. {splits}",
        ]


METHOD = Permutation


def _fit(samples: Samples, options: Options, solver: str, n_resamples: int) -> Fit:
    """Enumerate the splits if there are at most `n_resamples`, and otherwise sample them."""
    metric, x, y = METRICS[options.metric], samples.x.values, samples.y.values
    n, total = len(x), len(x) + len(y)
    plan = solve(metric, x, y, solver)
    distance = plan.cost(metric, x, y)
    pooled = samples.pooled()
    pooled = pooled[row_order(pooled)]
    costs = None
    if solver != SORT and total**2 <= _MOST_POOLED_CELLS:
        costs = metric.pairwise(pooled, pooled)

    splits = _count_splits(total, n, n_resamples)
    count = splits or n_resamples
    # The chunks do not depend on the solver or on `n_jobs`, so neither do the draws.
    step = max(
        1, _CHUNK_VALUES // total if x.shape[1] == 1 else _CHUNK_CELLS // (n * len(y) + 1000)
    )
    sizes = [min(step, count - first) for first in range(0, count, step)]
    tasks: Iterator[_Task]
    if splits:
        subsets = itertools.combinations(range(total), n)
        tasks = (np.array(list(itertools.islice(subsets, size))) for size in sizes)
    else:
        seeds = seed_sequence(samples, options.rng)
        tasks = ((seeds.spawn(1)[0], size) for size in sizes)
    threshold = distance - _rounding_error(metric, pooled, distance)
    work = functools.partial(_count_hits, metric, pooled, costs, n, threshold, solver)
    hits = sum(run_tasks(work, tasks, sizes, options, "split"))
    pvalue = hits / count if splits else (1 + hits) / (1 + count)
    return Fit(plan, pvalue, samples.notes, repeats=count, enumerated=bool(splits))


def _count_splits(total: int, n: int, most: int) -> int:
    """The number of ways to choose the smaller group; 0 if there are more than `most`."""
    count = 1
    for chosen in range(n):
        count = count * (total - chosen) // (chosen + 1)
        if count > most:
            return 0
    return count


def _rounding_error(metric: Metric, pooled: Floats, distance: float) -> float:
    """How far apart two distances can be that would be equal on paper."""
    size = float(metric.of_gaps(pooled).mean()) ** (1 / metric.power)
    slope = 1.0 if metric.power == 1 else 2 * math.sqrt(distance)
    return EPS * (8 * slope * size + 64 * distance)


def _count_hits(
    metric: Metric,
    pooled: Floats,
    costs: Floats | None,
    n: int,
    threshold: float,
    solver: str,
    task: _Task,
) -> int:
    x_rows, y_rows = _splits(task, n, len(pooled))
    if solver == SORT:
        return int((_sorted_distances(metric, pooled[:, 0], x_rows, y_rows) >= threshold).sum())
    hits = 0
    for rows, cols in zip(x_rows, y_rows, strict=True):
        x, y = pooled[rows], pooled[cols]
        own = metric.pairwise(x, y) if costs is None else costs[rows][:, cols]
        lower, upper = cost_bounds(own, solver)
        if lower < threshold <= upper:  # too close to call without a certified plan
            lower = solve(metric, x, y, solver).cost(metric, x, y)
        hits += lower >= threshold
    return hits


def _splits(task: _Task, n: int, total: int) -> tuple[Ints, Ints]:
    """The rows of x and of y in each split, in ascending order."""
    if isinstance(task, tuple):
        seed, count = task
        keys = np.random.default_rng(seed).random((count, total))
    else:
        keys = np.ones((len(task), total))
        np.put_along_axis(keys, task, 0.0, axis=1)
    in_x = keys <= np.partition(keys, n - 1, axis=1)[:, n - 1 : n]
    for split in np.flatnonzero(np.count_nonzero(in_x, axis=1) > n):  # two keys were equal
        in_x[split, keys[split].argsort(kind="stable")[n:]] = False
    starts = np.arange(len(keys))[:, None] * total
    x_rows, y_rows = (np.flatnonzero(mask).reshape(len(keys), -1) for mask in (in_x, ~in_x))
    return x_rows - starts, y_rows - starts


def _sorted_distances(metric: Metric, values: Floats, x_rows: Ints, y_rows: Ints) -> Floats:
    n, m = x_rows.shape[1], y_rows.shape[1]
    steps = staircase(n, m)
    used = steps.flow > 0
    x, y = values.take(x_rows), values.take(y_rows)
    gaps = x - y if n == m else x[:, steps.rows[used]] - y[:, steps.cols[used]]
    costs = np.abs(gaps) if metric.power == 1 else gaps * gaps
    return np.asarray(costs @ (steps.flow[used] / (n * m)))
