"""A least margin of error for a group that varies in one unit at most.

Its standard error is then 0, or rests on that unit, though the population need not be constant.
If k of n units are off the common value, Clopper and Pearson's bound says how large a share of
the population may be. The margin is that share, less k / n, times the size of a typical step away
from a group's median.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from selinf_ot._model.samples import Samples
from selinf_ot._typing import Bools, Floats, Ints

MANY = 2  # units off the common value: enough for the usual standard error
_FEWEST = 5  # in a smaller group, one odd unit is ordinary variation


class Unseen(NamedTuple):
    """Each field has an entry for each test. A step of 0 asks for no margin."""

    step: Floats
    off: Floats  # k
    units: Floats  # n

    def margin(self, level: float) -> Floats:
        """The margin that is exceeded with this chance."""
        margins, used = np.zeros_like(self.step), self.step > 0
        step, off, units = (field[used] for field in self)
        margins[used] = step * (special.betainccinv(off + 1, units - off, level) - off / units)
        return margins

    def level(self, margin: Floats | float) -> Floats:
        """The inverse of `margin`."""
        levels, used = np.zeros_like(self.step), self.step > 0
        step, off, units = (field[used] for field in self)
        with np.errstate(over="ignore"):
            share = np.broadcast_to(margin, used.shape)[used] / step + off / units
        levels[used] = special.betaincc(off + 1, units - off, share.clip(0, 1))
        return levels

    def largest(self) -> "Unseen":
        """Of the features of one test, the one that needs the widest margin."""
        place = self.margin(0.025).argmax()
        return Unseen(*(field[[place]] for field in self))


def units_off(values: Floats, unit: Ints | None = None) -> Ints:
    """For each feature, a row of `values`: 0, 1 or `MANY` units are off the common value."""
    labels = np.arange(values.shape[1]) if unit is None else unit
    firsts = labels[:_FEWEST] if unit is None else np.unique(unit, return_index=True)[1]
    # If one unit at most is off, the median of any three is the common value.
    three = np.sort(values[:, firsts[:3]], axis=1)
    off = values != three[:, [three.shape[1] // 2]]
    first = labels[off.argmax(axis=1)]
    count = off.any(axis=1).astype(np.int64) + (off & (labels != first[:, None])).any(axis=1)
    return count if len(firsts) >= _FEWEST else MANY * (count > 0)


def unseen_in(
    groups: tuple[Floats, Floats],
    off: tuple[Ints, Ints],
    units: tuple[float, float],
    masses: tuple[Floats, Floats] | None = None,
) -> Unseen:
    """For each feature, the margin of whichever group needs the wider one."""
    shares = [np.where(k < MANY, (k + 4) / n, 0.0) for k, n in zip(off, units, strict=True)]
    first, thin = shares[0] >= shares[1], np.minimum(*off) < MANY
    step = np.zeros(len(thin))
    if thin.any():
        step[thin] = typical_step((groups[0][thin], groups[1][thin]), masses)
    return Unseen(step, np.where(first, *off) / 1.0, np.where(first, *units) / 1.0)


def typical_step(groups: tuple[Floats, Floats], masses: tuple[Floats, Floats] | None) -> Floats:
    """The root mean square of the values' gaps from their group's median, zeros aside."""
    sums = np.zeros((2, 2, len(groups[0])))
    for side, values in enumerate(groups):
        mass = np.ones(values.shape[1]) if masses is None else masses[side]
        order = values.argsort(axis=1, kind="stable")
        values, mass = np.take_along_axis(values, order, axis=1), mass[order]
        below = mass.cumsum(axis=1)
        for half in (0.5 - 1e-9, 0.5 + 1e-9):  # the lower and the upper median
            middle = (below < below[:, -1:] * half).sum(axis=1, keepdims=True)
            gaps = values - np.take_along_axis(values, middle, axis=1)
            sums[side] += (mass * gaps * gaps).sum(axis=1), (mass * (gaps != 0)).sum(axis=1)
    squares, count = sums[0] + sums[1]
    return np.sqrt(squares / np.where(count > 0, count, 1.0))


def unseen_note(samples: Samples, features: Bools) -> str:
    """Say why an interval is wider than the data's scatter would make it."""
    return (
        f"A group varies in one {'row' if samples.x.clusters is None else 'cluster'} at most in "
        f"{samples.named(features)}, so the interval allows for values that it missed."
    )
