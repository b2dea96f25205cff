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
from selinf_ot._univariate.kernels import Unsigned, helper, inner, kernel

MEAN_ERROR = math.sqrt(2 / math.pi)  # E|Z|
NO_SIGN = 1e-13  # weighted curves that agree differ by rounding error
_DOUBT = 2  # standard errors by which |D| may exceed its truth, when its bias is bounded
_SPARE_BITS = np.uint64(2**29 - 1)  # the last bits of a double, which a single leaves at 0


class Sorted(NamedTuple):
    """The entries other than 0 of each feature, in ascending order with NaN last."""

    starts: Ints
    values: Floats  # divided by the feature's unit
    rows: Unsigned
    units: Floats  # powers of two, which divide exactly and keep cubes from overflowing

    def take(self, features: list[int], kept: Bools) -> "Sorted":
        """Some features, in the rows that are kept."""
        parts = [np.arange(self.starts[each], self.starts[each + 1]) for each in features]
        parts = [part[kept[self.rows[part]]] for part in parts]
        entries = np.concatenate(parts)
        starts = np.cumsum([0, *map(len, parts)], dtype=np.int64)
        rows = kept.cumsum(dtype=np.uint32)[self.rows[entries]] - np.uint32(1)
        return Sorted(starts, self.values[entries], rows, self.units[features])


class Curves(NamedTuple):
    """The distinct values of each feature, and each group's mass there.

    Neighbouring values of a group may be merged at their mean, where D keeps its sign
    among them. The distance and the means stay as they are, and `scatter` restores the variances.
    """

    starts: Ints
    values: Floats
    masses: Floats  # a column for each group
    totals: Floats  # a row for each feature
    scatter: Floats  # as `totals`: the sum of squares of merged values about their means

    @classmethod
    def empty(cls, features: int, size: int) -> "Curves":
        """Room for this many features, and this many values in all."""
        return cls(
            starts=np.zeros(features + 1, np.int64),
            values=np.empty(size),
            masses=np.empty((size, 2)),
            totals=np.empty((features, 2)),
            scatter=np.zeros((features, 2)),
        )

    def at_values(self, figures: Any) -> Any:
        """Each feature's figure, repeated for each of its values."""
        return figures.repeat(np.diff(self.starts), axis=-1)

    def means(self, scores: Floats) -> Floats:
        """Each group's mean of a score at the values, for each feature."""
        d = len(self.totals)
        features = self.at_values(np.arange(d))
        amounts = self.masses[: len(features)].T * scores
        return np.array([np.bincount(features, each, d) for each in amounts]) / self.totals.T

    def centred(self, scores: Floats) -> Floats:
        """A score less its mean, with a row for each group."""
        return scores - self.at_values(self.means(scores))


class Moments(NamedTuple):
    """What the curves say of each feature, in its unit."""

    distance: Floats
    mean_diff: Floats
    bias: Floats  # a bound on the distance's, if the rows are independent
    excursion: Floats  # the mean square about a value that most rows share, of the other rows
    # These have a row for each group.
    mean: Floats
    median: Floats  # the lower one
    deviation: Floats  # mean absolute, about the median
    nonzero: Floats  # the share of rows that are not 0
    at_median: Floats  # the share of rows that equal the median
    off_mode: Floats  # the share of rows that differ from the commonest value of both groups
    variance: Floats
    third: Floats  # central moment
    potential_variance: Floats
    potential_third: Floats

    @classmethod
    def unknown(cls, features: int) -> "Moments":
        """NaN for this many features."""
        of_both = cls._fields.index("mean")
        of_each = len(cls._fields) - of_both
        return cls(*np.full((of_both, features), np.nan), *np.full((of_each, 2, features), np.nan))


def sort_columns(block: Any, *, any_tie_order: bool = False) -> Sorted:
    """Sort an array, or a CSC matrix with no stored zeros. One sort serves every comparison.

    With `any_tie_order` it can be faster, but the order of a feature's tied rows then depends on
    the other features. That is harmless where their masses are counts, whose sums are exact.
    """
    if isinstance(block, np.ndarray):
        stored = block.T != 0
        starts = np.append(0, stored.sum(axis=1).cumsum()).astype(np.int64)
        values = block.T[stored]
        rows = np.broadcast_to(np.arange(len(block), dtype=np.uint32), stored.shape)[stored]
    else:
        starts = block.indptr.astype(np.int64)
        values = block.data
        rows = block.indices.astype(np.uint32)
    values = values.astype(float, copy=False)
    if any_tie_order and _can_tag(values, block.shape[0]):
        values, rows = _sort_tagged(starts, values, rows)
    else:
        order = np.concatenate([part.argsort().ravel() for part in _by_feature(starts, values)])
        order += starts[:-1].repeat(np.diff(starts))
        values, rows = values[order], rows[order]

    sizes = np.diff(starts)
    largest = np.ones(len(sizes))
    largest[sizes > 0] = np.fmax.reduceat(np.abs(values), starts[:-1][sizes > 0])
    units = np.ldexp(1.0, np.frexp(np.nan_to_num(largest))[1])
    values /= units.repeat(sizes)
    return Sorted(starts, values, rows, units)


def _by_feature(starts: Ints, values: Floats) -> list[Floats]:
    """Views that have one feature's entries along their last axis."""
    sizes = np.diff(starts)
    if sizes.min() == sizes.max():
        return [values.reshape(len(sizes), sizes[0])]
    return [values[start:stop] for start, stop in itertools.pairwise(starts.tolist())]


def _can_tag(values: Floats, n_rows: int) -> bool:
    """Whether each value's last bits have room for its row, as with counts or single precision."""
    spare = not np.bitwise_or.reduce(values.view(np.uint64)) & _SPARE_BITS
    return bool(spare and n_rows <= _SPARE_BITS and not np.isnan(values).any())


def _sort_tagged(starts: Ints, values: Floats, rows: Unsigned) -> tuple[Floats, Unsigned]:
    """Sort values that carry their rows, which is three times as fast as finding their order."""
    bits = values.view(np.uint64) | rows
    for part in _by_feature(starts, bits.view(float)):
        part.sort()
    rows = bits.astype(np.uint32) & np.uint32(_SPARE_BITS)
    bits &= ~_SPARE_BITS
    return bits.view(float), rows


def tabulate(columns: Sorted, masses: Floats) -> Curves:
    """The curves, given each row's mass in each group. A missing value has none."""
    size = len(columns.values) + len(columns.units)  # each feature's entries, and its 0
    curves = Curves.empty(len(columns.units), size)
    x, y = masses.T
    curves.totals[:] = x.sum(), y.sum()
    members = int(np.count_nonzero(x)), int(np.count_nonzero(y))
    _tabulate.for_size(size)(columns, masses, members, curves)
    return curves


@kernel
def _tabulate(columns: Sorted, masses: Floats, members: tuple[int, int], out: Curves) -> None:
    """Add up the masses of equal entries. `members` is the number of rows in each group."""
    end = 0
    for feature in range(len(columns.units)):
        stored = slice(columns.starts[feature], columns.starts[feature + 1])
        entries = columns.values[stored]
        rows = columns.rows[stored]
        zero = end  # the place of the value 0, which follows the negative ones
        last = 0.0
        seen_x = seen_y = 0.0
        zeros_x, zeros_y = members
        end += 1  # each value is written one place on, to leave room for the 0
        for entry in range(len(entries)):
            value = entries[entry]
            x = masses[rows[entry], 0]
            y = masses[rows[entry], 1]
            zeros_x -= x > 0
            zeros_y -= y > 0
            if math.isnan(value):
                out.totals[feature, 0] -= x
                out.totals[feature, 1] -= y
            elif x + y > 0:
                seen_x += x
                seen_y += y
                if value == last and value != 0:
                    out.masses[end - 1, 0] += x
                    out.masses[end - 1, 1] += y
                else:
                    write_value(out, end, value, x, y)
                    zero += value < 0
                    last = value
                    end += 1

        # The zeros are what is left over. Counting rows tells none from a rounding error.
        any_zeros = zeros_x + zeros_y > 0
        end -= not any_zeros
        for k in range(out.starts[feature], zero if any_zeros else end):
            write_value(out, k, out.values[k + 1], out.masses[k + 1, 0], out.masses[k + 1, 1])
        if any_zeros:
            x = max(out.totals[feature, 0] - seen_x, 0.0) if zeros_x else 0.0
            y = max(out.totals[feature, 1] - seen_y, 0.0) if zeros_y else 0.0
            write_value(out, zero, 0.0, x, y)
        out.starts[feature + 1] = end


@inner
def write_value(curves: Curves, place: int, value: float, x: float, y: float) -> None:
    """Set a value, and each group's mass there."""
    at = np.uint64(place)
    curves.values[at] = value
    curves.masses[at, 0] = x
    curves.masses[at, 1] = y


def moments(curves: Curves) -> tuple[Moments, Floats]:
    """The moments, which are NaN where a group is empty, and the potential at each value."""
    found = Moments.unknown(len(curves.totals))
    potential = np.zeros(curves.starts[-1])
    _moments.for_size(len(potential))(curves, found, potential)
    return found, potential


@kernel
def _moments(curves: Curves, out: Moments, potential: Floats) -> None:
    for feature in range(len(curves.totals)):
        if min(curves.totals[feature, 0], curves.totals[feature, 1]) > 0:
            _compare_groups(curves, feature, potential, out)
            for side in range(2):
                _describe_group(curves, feature, side, potential, out)
            _describe_mode(curves, feature, out)


@inner
def values_of(curves: Curves, feature: int) -> tuple[Floats, Floats]:
    """One feature's values, and their masses."""
    own = slice(curves.starts[feature], curves.starts[feature + 1])
    return curves.values[own], curves.masses[own]


@helper
def _compare_groups(curves: Curves, feature: int, potential: Floats, out: Moments) -> None:
    """Sum over the cuts: s |D| for the distance, -s D for the means, and the bias of s |D|."""
    values, masses = values_of(curves, feature)
    heights = potential[curves.starts[feature] :]
    n = curves.totals[feature, 0]
    m = curves.totals[feature, 1]
    below_x = below_y = 0.0
    distance = mean_diff = bias = height = 0.0
    for k in range(len(values) - 1):
        gap = values[k + 1] - values[k]
        below_x += masses[k, 0]
        below_y += masses[k, 1]
        difference = (below_x * m - below_y * n) * (1 / (n * m))  # exactly 0 where counts agree
        variance = _variance_of_share(below_x, n) + _variance_of_share(below_y, m)
        distance += gap * abs(difference)
        mean_diff -= gap * difference
        bias += gap * bias_of(difference, math.sqrt(abs(variance)))
        height += math.copysign(gap, -difference) if abs(difference) > NO_SIGN else 0.0
        heights[k + 1] = height
    out.distance[feature] = distance
    out.mean_diff[feature] = mean_diff
    out.bias[feature] = bias


@inner
def _variance_of_share(below: float, size: float) -> float:
    """The unbiased estimate, F (1 - F) / (n - 1), of the variance of F = below / n."""
    return below * (size - below) * (1 / (size * size * max(size - 1, 1.0)))


@inner
def bias_of(difference: float, stderr: float) -> float:
    """How far |D| may overstate the truth, taken to be two standard errors nearer to 0.

    With u that truth in standard errors, it is E|u + Z| - u. The quartic is within 0.012 of it.
    """
    if abs(difference) <= _DOUBT * stderr:
        return stderr * MEAN_ERROR
    u = abs(difference) / max(stderr, 1e-300) - _DOUBT
    root = max(1 - u * (0.25 / MEAN_ERROR), 0.0)
    return stderr * MEAN_ERROR * (root * root) * (root * root)


@helper
def _describe_group(
    curves: Curves, feature: int, side: int, potential: Floats, out: Moments
) -> None:
    """One group's moments, of the value and of the potential.

    Powers are summed about the median. That is within a standard deviation of the mean, so no
    precision is lost in moving them there.
    """
    values, masses = values_of(curves, feature)
    heights = potential[curves.starts[feature] :]
    total = curves.totals[feature, side]
    middle = _lower_median(masses, side, total)
    of_value = of_potential = _Powers(0.0, 0.0, 0.0)
    deviation = nonzero = 0.0
    for k in range(len(values)):
        mass = masses[k, side]
        of_value = _add_powers(of_value, mass, values[k] - values[middle])
        of_potential = _add_powers(of_potential, mass, heights[k] - heights[middle])
        deviation += mass * abs(values[k] - values[middle])
        nonzero += mass * (values[k] != 0)

    # Among merged values the potential has slope 1 or -1, so it scatters as they do.
    scatter = curves.scatter[feature, side]
    at = side, feature
    out.variance[at], out.third[at] = _central(of_value, scatter, total)
    out.potential_variance[at], out.potential_third[at] = _central(of_potential, scatter, total)
    out.mean[at] = values[middle] + of_value.first / total
    out.median[at] = values[middle]
    out.deviation[at] = deviation / total
    out.nonzero[at] = min(nonzero / total, 1.0)
    out.at_median[at] = masses[middle, side] / total


@inner
def _lower_median(masses: Floats, side: int, total: float) -> int:
    below = 0.0
    for k in range(len(masses)):
        below += masses[k, side]
        if below >= (0.5 - NO_SIGN) * total:
            return k
    return len(masses) - 1


class _Powers(NamedTuple):
    """Sums of mass times the powers of a score."""

    first: float
    second: float
    third: float


@inner
def _add_powers(sums: _Powers, mass: float, score: float) -> _Powers:
    first = mass * score
    second = first * score
    return _Powers(sums.first + first, sums.second + second, sums.third + second * score)


@inner
def _central(sums: _Powers, scatter: float, total: float) -> tuple[float, float]:
    """The second and third moments about the mean."""
    mean = sums.first / total
    variance = max(sums.second / total - mean * mean, 0.0)
    third = sums.third / total - mean * (3 * variance + mean * mean)
    return variance + scatter / total, third


@helper
def _describe_mode(curves: Curves, feature: int, out: Moments) -> None:
    """How many rows differ from the commonest value and, if most share it, by how much."""
    values, masses = values_of(curves, feature)
    mode = 0
    at_mode = 0.0
    for k in range(len(values)):
        if masses[k, 0] + masses[k, 1] > at_mode:
            mode = k
            at_mode = masses[k, 0] + masses[k, 1]
    total = squares = 0.0
    for side in range(2):
        size = curves.totals[feature, side]
        offset = out.mean[side, feature] - values[mode]
        total += size
        squares += size * (out.variance[side, feature] + offset * offset)
        out.off_mode[side, feature] = 1 - masses[mode, side] / size
    out.excursion[feature] = squares / (total - at_mode) if total / 2 < at_mode < total else 0.0
