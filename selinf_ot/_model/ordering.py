"""One order of features, rows and groups, and one seed, however the data were listed."""

import hashlib
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from selinf_ot._model.noise import Full
from selinf_ot._model.samples import KNOWN, Group, Samples
from selinf_ot._typing import Floats, Ints

Hashes = NDArray[np.uint64]
T = TypeVar("T")

_ECHOES = 4  # each one reaches a step further through a banded covariance


class Order(NamedTuple):
    """How the caller's data were rearranged."""

    x_rows: Ints  # the caller's row at each place of the working x
    y_rows: Ints
    columns: Ints
    swapped: bool  # the working x is the caller's y

    def pair(self, of_x: T, of_y: T) -> tuple[T, T]:
        """Something of each working group, in the caller's order."""
        return (of_y, of_x) if self.swapped else (of_x, of_y)

    def rows(self, values: NDArray[Any]) -> NDArray[Any]:
        """Something of each row, x before y, in the caller's order."""
        x_start, y_start = (len(self.y_rows), 0) if self.swapped else (0, len(self.x_rows))
        restored = np.empty_like(values)
        restored[np.concatenate([self.x_rows + x_start, self.y_rows + y_start])] = values
        return restored

    def features(self, values: Floats) -> Floats:
        """Something of each feature, along the last axis, in the caller's order."""
        return values.take(self.columns.argsort(), axis=-1)

    def values(self, values: Floats) -> Floats:
        """Something of each value, in the caller's order."""
        return self.features(self.rows(values))


def row_order(values: Floats, tie_breakers: Floats | None = None) -> Ints:
    """Sort rows by the first feature, then the second, and so on."""
    order = values[:, 0].argsort()
    leading = values[:, 0].take(order)
    if (leading[1:] != leading[:-1]).all():
        return order
    keys = values if tie_breakers is None else np.hstack([values, tie_breakers])
    return np.lexsort(keys.T[::-1])


def canonical(samples: Samples, *, keep_features: bool = False) -> tuple[Samples, Order]:
    """Sort the features, then each group's rows, and put the smaller (or lower) group first."""
    columns = np.arange(len(samples.features), dtype=np.int64)
    if len(columns) > 1 and not keep_features:
        columns = _feature_order(samples)
        samples = samples.select(columns)._replace(places=columns)
    x_rows, y_rows = (row_order(g.values, _tie_breakers(g)) for g in (samples.x, samples.y))
    x, y = (
        group.take(rows)._replace(replicates=tuple(b[row_order(b)] for b in group.replicates))
        for group, rows in ((samples.x, x_rows), (samples.y, y_rows))
    )
    ways = [
        (samples._replace(x=x, y=y), Order(x_rows, y_rows, columns, False)),
        (samples._replace(x=y, y=x), Order(y_rows, x_rows, columns, True)),
    ]
    if (swap := _comes_first(y, x)) or x.clusters is None or _comes_first(x, y):
        return _by_cluster(*ways[swap])
    # The groups have the same rows, and differ at most in how the clusters link them.
    linked = [_by_cluster(*way) for way in ways]
    return min(linked, key=lambda way: np.asarray(way[0].joined("clusters")).tobytes())


def _by_cluster(samples: Samples, order: Order) -> tuple[Samples, Order]:
    """Number the clusters by the rows that they hold, and sort equal rows by that number."""
    clusters, n = samples.joined("clusters"), len(samples.x.values)
    if clusters is None:
        return samples, order
    keys = np.vstack([np.column_stack([g.values, g.mass()]) for g in (samples.x, samples.y)])
    is_new = np.append(True, (keys[1:] != keys[:-1]).any(axis=1))
    is_new[n] = True
    ranks = is_new.cumsum(dtype=np.uint64)
    labels, first, clusters = np.unique(clusters, return_index=True, return_inverse=True)
    numbers = np.empty(len(labels))
    numbers[np.lexsort([_sums(_mixed(ranks), clusters), ranks[first]])] = np.arange(len(labels))
    rows = np.lexsort([numbers[clusters], ranks])
    x, y = (
        group._replace(clusters=numbers[codes]).take(part)
        for group, codes, part in (
            (samples.x, clusters[:n], rows[:n]),
            (samples.y, clusters[n:], rows[n:] - n),
        )
    )
    order = order._replace(x_rows=order.x_rows[rows[:n]], y_rows=order.y_rows[rows[n:] - n])
    return samples._replace(x=x, y=y), order


def _sums(hashes: Hashes, codes: Ints) -> Hashes:
    sums = np.zeros(codes.max() + 1, dtype=np.uint64)
    np.add.at(sums, codes, hashes)
    return sums


def _feature_order(samples: Samples) -> Ints:
    """Most distinct values first, and then by keys that ignore units for as long as they can."""
    pooled = samples.pooled()
    ordered = np.sort(np.ascontiguousarray(pooled.T))
    middle, span = ordered[:, len(pooled) // 2], ordered[:, -1] - ordered[:, 0]
    repeats = (ordered[:, 1:] == ordered[:, :-1]).sum(axis=1)
    unit = np.where(span > 0, span, 1.0)
    shape = np.abs(ordered - middle[:, None]).mean(axis=1) / unit
    # Among thousands of continuous features, some have the same shape by chance.
    quartiles = ordered[:, -1 - len(pooled) // 4] - ordered[:, len(pooled) // 4]
    spare = np.where(repeats == 0, quartiles / unit, 0.0)
    keys = [np.rint(np.arcsinh(spare) * 1e9), np.rint(np.arcsinh(shape) * 1e9), repeats]
    order = np.lexsort(keys)
    if np.diff(np.array(keys)[:, order]).any(axis=0).all():
        return order
    noise = [g.noise.variances().max(axis=0) for g in (samples.x, samples.y) if g.noise]
    given = [noise[0] + noise[1]] if noise else []
    given += [key for key in (samples.divisors, samples.resolution) if key is not None]
    return np.lexsort([middle, *given, span, _rank_signatures(samples), *keys])


def _rank_signatures(samples: Samples) -> Hashes:
    """A hash of how each feature's ranks go with the design and the other features' ranks."""
    pooled, n, clusters = samples.pooled(), len(samples.x.values), samples.joined("clusters")
    masses = [np.unique(g.mass(), return_inverse=True)[1] for g in (samples.x, samples.y)]
    order = pooled.argsort(axis=0)
    steps = np.diff(np.take_along_axis(pooled, order, axis=0), axis=0, prepend=-np.inf) > 0
    cells = np.empty(pooled.shape, dtype=np.uint64)
    np.put_along_axis(cells, order, steps.cumsum(axis=0, dtype=np.uint64), axis=0)
    for _ in range(2):  # colour refinement, as for graphs
        cells = _mixed(cells + _mixed(cells).sum(axis=0))
        rows = cells.sum(axis=1) + np.concatenate(masses).astype(np.uint64)
        for group in (rows[:n], rows[n:]):
            group += _mixed(group).sum()
        if clusters is not None:
            rows += _sums(_mixed(rows), clusters)[clusters]
        cells += _mixed(rows)[:, None]
    return _mixed(cells).sum(axis=0)


def _mixed(values: Hashes) -> Hashes:
    """Scramble the bits, so that different sets of values have different sums."""
    for _ in range(2):
        values = (values + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        values ^= values >> np.uint64(29)
    return values


def seed_sequence(samples: Samples, seed: int | None) -> np.random.SeedSequence:
    """Random streams for these data, in canonical order.

    Different data get unrelated streams even under one seed, since a fixed set of draws
    would bias coverage. A shift or a change of units leaves the streams alone.
    """
    offsets = samples.pooled() - samples.x.values[0]
    sizes = np.abs(offsets)
    place = 3 * len(sizes) // 4
    spread = np.partition(sizes, place, axis=0)[place]
    spread = np.where(spread > 0, spread, sizes.max(axis=0))
    spread[spread == 0] = 1.0
    parts = [offsets]
    if samples.noise_source == KNOWN:
        parts.append(np.sqrt(samples.x.model.variances().mean(axis=0, keepdims=True)))
    with np.errstate(over="ignore"):
        ratios = (np.concatenate(parts) / spread).clip(-1e300, 1e300)
    # Round coarsely, so that rounding error does not count. arcsinh keeps values on a grid
    # from landing on the boundaries of that rounding.
    coarse = np.rint(np.arcsinh(ratios) * 1024).astype("<i4")
    design = (samples.joined("counts"), samples.joined("clusters"))
    whole = [part.astype("<i8").tobytes() for part in design if part is not None]
    digest = hashlib.sha256(b"".join([coarse.tobytes(), *whole])).digest()
    entropy = [int.from_bytes(digest[:16], "little"), len(samples.x.values)]
    return np.random.SeedSequence([*entropy, 0 if seed is None else seed + 1])


def _tie_breakers(group: Group) -> Floats | None:
    """What can tell equal rows apart: their masses, variances, and correlations with others."""
    if design := [column for column in (group.weights, group.counts) if column is not None]:
        return np.column_stack(design)
    if group.noise is None or len(variances := group.noise.variances()) == 1:
        return None
    if not isinstance(group.noise, Full):
        return variances
    echo = group.values - group.values.min(axis=0)
    for _ in range(_ECHOES):
        echo = group.noise.times(echo / (np.abs(echo).max() or 1.0))
    return np.hstack([variances, echo])


def _comes_first(a: Group, b: Group) -> bool:
    if len(a.values) != len(b.values):
        return len(a.values) < len(b.values)
    left, right = a.values, b.values
    if a.noise and b.noise and np.array_equal(left, right):
        left, right = np.broadcast_arrays(a.noise.variances(), b.noise.variances())
    elif (a.weights is not None or a.counts is not None) and np.array_equal(left, right):
        left, right = (_design_keys(group) for group in (a, b))
    place = (left != right).argmax()
    return bool(left.flat[place] < right.flat[place])


def _design_keys(group: Group) -> Floats:
    # Single precision forgets the rounding error of a change in the weights' units.
    mass = group.mass().astype(np.float32)
    return np.column_stack([mass, mass if group.counts is None else group.counts]).astype(
        np.float64
    )
