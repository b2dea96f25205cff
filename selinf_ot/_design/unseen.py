"""The margin for events that a group happened to miss.

Where most of a group's units share one value, its variance rests on the few *events*, the units
that are off that value. A sample with too few events has too small a variance as well, and with
none it has no variance at all. If k of n units are events, Clopper and Pearson's bound says how
large their share of the population may be. The margin is that share, less k / n, times the size of
a typical step away from the common value. No end of an interval that those events would move may
lie nearer to the estimate than that.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from selinf_ot._typing import Bools, Floats, Ints

# The most events at which the margin applies. A bootstrap allows for skewness by itself, and fails
# only where its resamples can hardly vary. A t bound needs far more events: with the second limit,
# the exact coverage of yes-or-no data is at least 0.93.
HARDLY_ANY = 1
FEW = 10

# A sample has no event in 5% of draws if its expected number is 3: the rule of three.
_EVENTS_IN_RESERVE = 3
_FEWEST_UNITS = 5  # in a smaller group, one odd unit is ordinary variation
_HALF_TOLERANCE = 1e-9  # masses that are half of a group's on paper differ by rounding error


class Unseen(NamedTuple):
    """The margin. Each field has an entry for each test, and a step of 0 asks for none."""

    step: Floats
    off: Floats  # k
    units: Floats  # n

    def margin(self, level: float) -> Floats:
        """The margin that is exceeded with this chance."""
        margins = np.zeros_like(self.step)
        used = self.step > 0
        step, off, units = (field[used] for field in self)
        margins[used] = step * (special.betainccinv(off + 1, units - off, level) - off / units)
        return margins

    def level(self, margin: Floats | float) -> Floats:
        """The inverse of `margin`."""
        levels = np.zeros_like(self.step)
        used = self.step > 0
        step, off, units = (field[used] for field in self)
        with np.errstate(over="ignore"):
            share = np.broadcast_to(margin, used.shape)[used] / step + off / units
        levels[used] = special.betaincc(off + 1, units - off, share.clip(0, 1))
        return levels

    def only(self, wanted: Bools) -> "Unseen":
        """The same, with no margin for the other tests."""
        return self._replace(step=np.where(wanted, self.step, 0.0))

    def of_test(self, place: int, unit: float = 1.0) -> "Unseen":
        """The margin of one test, with its step times `unit`."""
        return Unseen(self.step[[place]] * unit, self.off[[place]], self.units[[place]])

    def largest(self) -> "Unseen":
        """Of the features of one test, the one that needs the widest margin."""
        return self.of_test(int(self.margin(0.025).argmax()))


class Events(NamedTuple):
    """Each feature's events. All but `step` have a row for each group."""

    off: Floats  # the units off the group's common value; infinite if it has no such value
    units: Floats
    step: Floats  # the root mean square of both groups' steps

    def unseen(self, most: int, counted: Bools | bool = True) -> Unseen:
        """The margin of whichever group needs the wider one, among the `counted` groups.

        A group with over `most` events needs none.
        """
        shares = np.where((self.off <= most) & counted, self._rough_shares(), 0.0)
        first = shares[0] >= shares[1]
        needed = shares.any(axis=0)
        off = np.where(first, self.off[0], self.off[1])
        units = np.where(first, self.units[0], self.units[1])
        return Unseen(np.where(needed, self.step, 0.0), np.where(needed, off, 0.0), units)

    def above(self, estimate: Floats, effect: Floats) -> Unseen:
        """The margin above a distance.

        `effect` is the sign of the change that more events in each group would make to it. Events
        that would lower a distance count if they could carry it through 0 and beyond its estimate.
        """
        beyond = self.step * self._rough_shares() > 2 * estimate
        return self.unseen(FEW, (effect >= 0) | beyond | (self.off <= HARDLY_ANY))

    def below(self, effect: Floats, counted: Bools | bool = True) -> Unseen:
        """The margin below a distance. With no event to go by, the effect is 0, and counts."""
        return self.unseen(FEW, (effect <= 0) & counted)

    def _rough_shares(self) -> Floats:
        """Near the margin at 2.5%, in steps: that is 3.7 / n with no event, 4.6 / n with one."""
        return (4 + np.sqrt(np.minimum(self.off, FEW))) / self.units


def count_events(values: Floats, most: int, unit: Ints | None = None) -> Floats:
    """The units off the common value of each feature, a row of `values`; infinite past `most`."""
    firsts = np.arange(values.shape[1]) if unit is None else np.unique(unit, return_index=True)[1]
    # If at most k units are off the common value, it is the median of any 2k + 1.
    some = np.sort(values[:, firsts[: 2 * most + 1]], axis=1)
    is_off = values != some[:, [some.shape[1] // 2]]
    if unit is not None:
        order = unit.argsort(kind="stable")
        starts = unit[order].searchsorted(unit[firsts])
        is_off = np.logical_or.reduceat(is_off[:, order], starts, axis=1)
    return with_common_value(np.count_nonzero(is_off, axis=1), len(firsts), most)


def with_common_value(off: Floats | Ints, units: Floats | int, most: int) -> Floats:
    """Counts of units off a median, or infinity where too many are for them to be events."""
    few = (off <= most) & (2 * off < units) & ((units >= _FEWEST_UNITS) | (off == 0))
    return np.where(few, off, np.inf)


def events_in(
    groups: tuple[Floats, Floats],
    off: tuple[Floats, Floats],
    units: tuple[float, float],
    masses: tuple[Floats, Floats] | None = None,
) -> Events:
    """From the groups' values, with a row for each feature, and what `count_events` found."""
    needed = np.isfinite(np.minimum(*off))
    step = np.zeros(len(needed))
    if needed.any():
        step[needed] = typical_step((groups[0][needed], groups[1][needed]), masses)
    return Events(np.array(off), np.outer(units, np.ones(len(needed))), step)


def typical_step(groups: tuple[Floats, Floats], masses: tuple[Floats, Floats] | None) -> Floats:
    """The root mean square of the values' gaps from their group's median, zeros aside."""
    # Each group has its own sums, so that no bit depends on which comes first.
    squares = np.zeros((2, len(groups[0])))
    counts = np.zeros((2, len(groups[0])))
    for side, values in enumerate(groups):
        mass = np.ones(values.shape[1]) if masses is None else masses[side]
        for median in _medians(values, None if masses is None else mass):
            gaps = values - median
            squares[side] += (mass * gaps * gaps).sum(axis=1)
            counts[side] += (mass * (gaps != 0)).sum(axis=1)
    count = counts[0] + counts[1]
    return np.sqrt((squares[0] + squares[1]) / np.where(count > 0, count, 1.0))


def _medians(values: Floats, mass: Floats | None) -> list[Floats]:
    """The lower and the upper median of each row of values, each as a column."""
    if mass is None:
        ordered = np.sort(values, axis=1)
        return [ordered[:, [(values.shape[1] - 1) // 2]], ordered[:, [values.shape[1] // 2]]]
    order = values.argsort(axis=1, kind="stable")
    ordered = np.take_along_axis(values, order, axis=1)
    below = mass[order].cumsum(axis=1)
    return [
        np.take_along_axis(ordered, (below < below[:, -1:] * half).sum(axis=1, keepdims=True), 1)
        for half in (0.5 - _HALF_TOLERANCE, 0.5 + _HALF_TOLERANCE)
    ]


def stderr_with_reserve(variances: Floats, step_squares: Floats, squares: Floats) -> Floats:
    """The error of the means if each group had at least a few events: the margin in normal form.

    It adds up both groups, so it holds where neither has many events. `squares` is each group's sum
    of squared shares. It is 0 for a feature with no step.
    """
    least = _EVENTS_IN_RESERVE * step_squares * squares
    return np.sqrt((np.maximum(variances, least) * squares).sum(axis=0)) * (step_squares > 0)


def stderr_of_constants(distance: Floats, units: Floats) -> Floats:
    """The error of two constant groups, taken as if one unit had the other group's value."""
    return distance / units.min(axis=0)
