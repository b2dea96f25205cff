"""Two distribution functions F and G for each feature, and all that is read off them.

Between neighbouring values lies a cut, with a gap s and a difference D = F - G. The distance is
the sum of s |D|, and the difference of the means is minus the sum of s D (Vallender, 1974). The
potential has slope -sign(D), so that the difference of its means is the distance.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from selinf_ot._typing import Bools, Floats, Ints
from selinf_ot._univariate.kernels import inner, kernel

MEAN_ERROR = math.sqrt(2 / math.pi)  # E|Z|
NO_SIGN = 1e-13  # weighted curves that agree differ by rounding error


class Sorted(NamedTuple):
    """The entries other than 0 of each feature, in ascending order with NaN last."""

    starts: Ints
    values: Floats  # divided by the feature's unit
    rows: Any  # unsigned, so that compiled code need not wrap them round
    units: Floats  # powers of two, which divide exactly and keep cubes from overflowing

    def take(self, features: list[int], kept: Bools) -> "Sorted":
        """Some features, in the rows that are kept."""
        parts = [np.arange(self.starts[each], self.starts[each + 1]) for each in features]
        parts = [part[kept[self.rows[part]]] for part in parts]
        entries, starts = np.concatenate(parts), np.cumsum([0, *map(len, parts)], dtype=np.int64)
        rows = kept.cumsum(dtype=np.uint32)[self.rows[entries]] - np.uint32(1)
        return Sorted(starts, self.values[entries], rows, self.units[features])


class Curves(NamedTuple):
    """The distinct values of each feature, and each group's mass there."""

    starts: Ints
    values: Floats
    masses: Floats  # a column for each group
    totals: Floats  # a row for each feature

    def at_values(self, figures: Any) -> Any:
        """Each feature's figure, repeated for each of its values."""
        return figures.repeat(np.diff(self.starts), axis=-1)

    def means(self, scores: Floats) -> Floats:
        """Each group's mean of a score at the values, for each feature."""
        features, d = self.at_values(np.arange(len(self.totals))), len(self.totals)
        amounts = self.masses[: len(features)].T * scores
        return np.array([np.bincount(features, each, d) for each in amounts]) / self.totals.T

    def centred(self, scores: Floats) -> Floats:
        """A score less its mean, with a row for each group."""
        return scores - self.at_values(self.means(scores))


class Moments(NamedTuple):
    """What the curves say of each feature. Those from `deviation` on have a row for each group."""

    distance: Floats
    mean_diff: Floats
    bias: Floats  # if the rows are independent
    excursion: Floats  # the mean square about a value that most rows share, of the other rows
    deviation: Floats  # mean absolute, about the median
    off_mode: Floats  # the share of rows that differ from the commonest value
    variance: Floats
    third: Floats
    potential_variance: Floats
    potential_third: Floats


def sort_columns(block: Any) -> Sorted:
    """Sort an array, or a CSC matrix with no stored zeros. One sort serves every comparison."""
    if isinstance(block, np.ndarray):
        stored = block.T != 0
        values, starts = block.T[stored], np.append(0, stored.sum(axis=1).cumsum())
        rows = np.broadcast_to(np.arange(len(block)), stored.shape)[stored]
    else:
        values, rows, starts = block.data, block.indices, block.indptr
    starts, sizes = starts.astype(np.int64), np.diff(starts)
    if sizes.min() == sizes.max():
        order = values.reshape(len(sizes), sizes[0]).argsort(axis=1).ravel()
    else:
        ends = itertools.pairwise(starts.tolist())
        order = np.concatenate([values[start:stop].argsort() for start, stop in ends])
    order += starts[:-1].repeat(sizes)
    largest = np.ones(len(sizes))
    largest[sizes > 0] = np.fmax.reduceat(np.abs(values), starts[:-1][sizes > 0])
    units = np.ldexp(1.0, np.frexp(np.nan_to_num(largest))[1])
    return Sorted(starts, values[order] / units.repeat(sizes), rows[order].astype(np.uint32), units)


def tabulate(columns: Sorted, masses: Floats) -> Curves:
    """The curves, given each row's mass in each group. A missing value has none."""
    d = len(columns.units)
    size = len(columns.values) + d
    curves = Curves(
        np.zeros(d + 1, np.int64), np.empty(size), np.empty((size, 2)), np.empty((d, 2))
    )
    (n, rows), (m, others) = ((each.sum(), np.count_nonzero(each)) for each in masses.T)
    _tabulate.for_size(size)(columns, masses, n, m, int(rows), int(others), curves)
    return curves


@kernel
def _tabulate(
    columns: Sorted, masses: Floats, n: float, m: float, rows: int, others: int, out: Curves
) -> None:
    end = 0
    for feature in range(len(columns.units)):
        start, stop = columns.starts[feature], columns.starts[feature + 1]
        entries, places = columns.values[start:stop], columns.rows[start:stop]
        total_x, total_y, unseen_x, unseen_y = n, m, rows, others
        zero, last, seen_x, seen_y = -1, 0.0, 0.0, 0.0
        for entry in range(len(entries)):
            value, row = entries[entry], places[entry]
            x, y = masses[row, 0], masses[row, 1]
            unseen_x, unseen_y = unseen_x - (x > 0), unseen_y - (y > 0)
            if value != value:
                total_x, total_y = total_x - x, total_y - y
            elif x + y > 0:
                seen_x, seen_y = seen_x + x, seen_y + y
                if value == last and value != 0:
                    out.masses[end - 1, 0] += x
                    out.masses[end - 1, 1] += y
                    continue
                if zero < 0 and value > 0:
                    zero, end = end, end + 1
                at = np.uint64(end)
                out.values[at], out.masses[at, 0], out.masses[at, 1] = value, x, y
                last, end = value, end + 1
        if zero < 0:
            zero, end = end, end + 1
        # The zeros are what is left over. Counting rows tells none from a rounding error.
        out.values[zero] = 0.0
        out.masses[zero, 0] = max(total_x - seen_x, 0.0) if unseen_x else 0.0
        out.masses[zero, 1] = max(total_y - seen_y, 0.0) if unseen_y else 0.0
        if unseen_x + unseen_y == 0:
            end -= 1
            for k in range(zero, end):
                out.values[k] = out.values[k + 1]
                out.masses[k, 0], out.masses[k, 1] = out.masses[k + 1, 0], out.masses[k + 1, 1]
        out.starts[feature + 1] = end
        out.totals[feature, 0], out.totals[feature, 1] = total_x, total_y


def moments(curves: Curves) -> tuple[Moments, Floats]:
    """The moments, which are NaN where a group is empty, and the potential at each value."""
    d, size = len(curves.totals), int(curves.starts[-1])
    found, potential = (
        Moments(*np.full((4, d), np.nan), *np.full((6, 2, d), np.nan)),
        np.zeros(size),
    )
    _moments.for_size(size)(curves, found, potential)
    return found, potential


@inner
def bias_of(difference: float, stderr: float) -> float:
    """How far |D| may overstate the truth, taken to be two standard errors nearer to 0.

    With u that truth in standard errors, it is E|u + Z| - u. The quartic is within 0.012 of it.
    """
    if abs(difference) <= 2 * stderr:
        return stderr * MEAN_ERROR
    u = abs(difference) / max(stderr, 1e-300) - 2
    root = max(1 - u * (0.25 / MEAN_ERROR), 0.0)
    return stderr * MEAN_ERROR * (root * root) * (root * root)


@kernel
def _moments(curves: Curves, out: Moments, potential: Floats) -> None:
    for feature in range(len(curves.totals)):
        start, stop = curves.starts[feature], curves.starts[feature + 1]
        n, m = curves.totals[feature, 0], curves.totals[feature, 1]
        if n <= 0 or m <= 0:
            continue
        values, masses, phi = (
            curves.values[start:stop],
            curves.masses[start:stop],
            potential[start:stop],
        )
        per_x, per_y, per_pair = 1 / n, 1 / m, 1 / (n * m)
        free_x, free_y = 1 / max(n - 1, 1.0), 1 / max(m - 1, 1.0)
        below_x = below_y = distance = mean_diff = bias = deviation_x = deviation_y = 0.0
        mean_x = mean_phi = height = most = 0.0
        mode, phi[0] = 0, 0.0
        for k in range(len(values) - 1):
            x, y = masses[k, 0], masses[k, 1]
            if x + y > most:
                mode, most = k, x + y
            gap, below_x, below_y = values[k + 1] - values[k], below_x + x, below_y + y
            f, g, difference = (
                below_x * per_x,
                below_y * per_y,
                (below_x * m - below_y * n) * per_pair,
            )
            stderr = math.sqrt(abs(f * (1 - f) * free_x + g * (1 - g) * free_y))
            rise = math.copysign(gap, -difference) if abs(difference) > NO_SIGN else 0.0
            distance, mean_diff = distance + gap * abs(difference), mean_diff - gap * difference
            bias += gap * bias_of(difference, stderr)
            deviation_x, deviation_y = (
                deviation_x + gap * min(f, 1 - f),
                deviation_y + gap * min(g, 1 - g),
            )
            mean_x, mean_phi, height = (
                mean_x + gap * (1 - f),
                mean_phi + rise * (1 - f),
                height + rise,
            )
            phi[k + 1] = height
        if masses[-1, 0] + masses[-1, 1] > most:
            mode, most = len(values) - 1, masses[-1, 0] + masses[-1, 1]
        out.distance[feature], out.mean_diff[feature], out.bias[feature] = distance, mean_diff, bias
        out.deviation[0, feature], out.deviation[1, feature] = deviation_x, deviation_y
        squares = 0.0
        for side in range(2):
            total = curves.totals[feature, side]
            mean, centre = mean_x - side * mean_diff, mean_phi - side * distance
            second = third = second_phi = third_phi = 0.0
            for k in range(len(values)):
                mass, e, h = masses[k, side], values[k] - values[0] - mean, phi[k] - centre
                second, third = second + mass * e * e, third + mass * e * e * e
                second_phi, third_phi = second_phi + mass * h * h, third_phi + mass * h * h * h
            out.variance[side, feature], out.third[side, feature] = second / total, third / total
            out.potential_variance[side, feature] = second_phi / total
            out.potential_third[side, feature] = third_phi / total
            out.off_mode[side, feature] = 1 - masses[mode, side] / total
            offset = values[mode] - values[0] - mean
            squares += second + total * offset * offset
        out.excursion[feature] = squares / (n + m - most) if (n + m) / 2 < most < n + m else 0.0
