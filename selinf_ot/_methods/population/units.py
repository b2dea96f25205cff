"""The sampling units, and standard errors that respect them.

A unit is a row, or a cluster. It is of one of three kinds: it has rows only in x, only in y, or
in both. Each kind is an independent sample, which covers clustered, paired and blocked designs.
A kind with too few units to resample on their own counts as one with its neighbour.
"""

import itertools
from typing import NamedTuple

import numpy as np

from selinf_ot._methods.unseen import MANY, Unseen, units_off, unseen_in
from selinf_ot._model.samples import Samples
from selinf_ot._typing import Floats, Ints

FEWEST = 5  # units that can be resampled


class Units(NamedTuple):
    """The rows of x and then of y, with their units. Units are numbered kind by kind."""

    values: Floats
    n: int  # the rows of x
    mass: Floats  # per row: its share of its group, copies included
    unit: Ints  # per row
    kind: Ints  # per unit: 1 if only in x, 2 if only in y, 3 if in both
    copies: Floats  # per unit: how many identical units it stands for

    @property
    def sides(self) -> tuple[slice, slice]:
        """The rows of x, and of y."""
        return slice(0, self.n), slice(self.n, None)

    def kinds(self) -> list[slice]:
        """The units of each kind that occurs."""
        starts = self.kind.searchsorted([1, 2, 3, 4]).tolist()
        return [slice(*ends) for ends in itertools.pairwise(starts) if ends[0] < ends[1]]

    def counts(self) -> tuple[int, int]:
        """The number of units that have rows in x, and in y."""
        x, y = (int(self.copies[shares > 0].sum()) for shares in self.shares())
        return x, y

    def span_groups(self) -> bool:
        """Whether any has rows in both groups."""
        return bool(np.isin(self.unit[: self.n], self.unit[self.n :]).any())

    def are_rows(self) -> bool:
        """Whether each row is a unit of its own."""
        return len(self.kind) == len(self.unit)

    def are_alike(self) -> bool:
        """Whether they are, and each weighs as much as the others in its group."""
        each = self.mass / self.copies[self.unit]
        return self.are_rows() and all(np.ptp(each[s]) <= 1e-12 * each[s][0] for s in self.sides)

    def shares(self) -> list[Floats]:
        """Each unit's share of x, and of y."""
        least = np.finfo(np.float64).tiny  # a row counts, though its weight underflows
        masses = (np.maximum(self.mass[side], least) for side in self.sides)
        sides = zip(self.sides, masses, strict=True)
        return [np.bincount(self.unit[side], mass, len(self.kind)) / 1.0 for side, mass in sides]

    def effective_counts(self) -> tuple[float, float]:
        """Kish's figure for each group. A few heavy rows or large clusters can stand for most."""
        x, y = (1 / float((shares**2 / self.copies).sum()) for shares in self.shares())
        return x, y

    def unseen(self, scores: Floats) -> Unseen:
        """The least margin for each column of scores, where a group's hardly vary."""
        groups, off = [np.ascontiguousarray(scores[side].T) for side in self.sides], []
        for values, side in zip(groups, self.sides, strict=True):
            copies = self.copies[self.unit[side]]
            if copies.max() > 1:  # a few copies of each row show all that its count would
                off.append(units_off(values.repeat(np.minimum(copies, FEWEST).astype(int), axis=1)))
            else:
                off.append(units_off(values, self.unit[side]))
        counts = self.effective_counts()
        n, m = (max(count, MANY) for count in counts)
        masses = self.mass[: self.n] * n, self.mass[self.n :] * m
        return unseen_in((groups[0], groups[1]), (off[0], off[1]), (n, m), masses)

    def take(self, rows: Ints) -> "Units":
        """Some of the rows, in ascending order. They must have no copies."""
        n = int(rows.searchsorted(self.n))
        return _grouped(self.values[rows], n, self.mass[rows], self.unit[rows])

    def regrouped(self, labels: Ints) -> "Units":
        """The same rows, with the units that share a label merged."""
        return _grouped(self.values, self.n, self.mass, labels[self.unit])

    def centred(self, scores: Floats) -> Floats:
        """Scores, one column or several for each row, less their group's mean."""
        parts = [scores[side] - scores[side][0] for side in self.sides]
        means = (
            np.einsum("i,i...", self.mass[s], p) for s, p in zip(self.sides, parts, strict=True)
        )
        return np.concatenate([part - mean for part, mean in zip(parts, means, strict=True)])

    def signed_mass(self) -> Floats:
        """The coefficients of a difference of the groups' weighted means."""
        return np.concatenate([self.mass[: self.n], -self.mass[self.n :]])

    def standard_error(self, scores: Floats) -> float:
        """The linearised standard error of that difference, in quadrature over columns."""
        variance = 0.0
        for terms in self.centred(scores).reshape(len(scores), -1).T * self.signed_mass():
            totals = np.bincount(self.unit, terms, len(self.kind))
            for kind in self.kinds():
                copies, count = self.copies[kind], self.copies[kind].sum()
                mean = totals[kind].sum() / count if count > 1 else 0.0
                squares = (copies * (totals[kind] / copies - mean) ** 2).sum()
                variance += squares * count / max(count - 1, 1)
        return float(np.sqrt(variance))


def units_of(samples: Samples) -> Units:
    """The units of clean samples in canonical order."""
    x, y = samples.x, samples.y
    values, n, mass = samples.pooled(), len(x.values), np.concatenate([x.mass(), y.mass()])
    clusters, counts = samples.joined("clusters"), samples.joined("counts")
    if clusters is not None:
        return _grouped(values, n, mass, clusters)
    return single_rows(values, n, mass, np.ones(len(values)) if counts is None else counts / 1.0)


def single_rows(values: Floats, n: int, mass: Floats, copies: Floats) -> Units:
    """Rows that are units of their own."""
    kind = np.repeat([1, 2], [n, len(values) - n])
    return Units(values, n, _normalised(mass, n), np.arange(len(values)), kind, copies)


def _grouped(values: Floats, n: int, mass: Floats, labels: Ints) -> Units:
    kind = np.zeros(labels.max() + 1, dtype=np.int64)
    kind[labels[:n]] = 1
    kind[labels[n:]] |= 2
    for pool in (1, 2):
        if np.count_nonzero(kind == pool) < FEWEST and (kind == 3).any():
            kind[kind == pool] = 3
    if np.count_nonzero(kind == 3) < FEWEST and (kind == 1).any():
        kind[kind == 3] = 1
    order = kind.argsort(kind="stable")[np.count_nonzero(kind == 0) :]
    number = np.empty_like(kind)
    number[order] = np.arange(len(order))
    return Units(values, n, _normalised(mass, n), number[labels], kind[order], np.ones(len(order)))


def _normalised(mass: Floats, n: int) -> Floats:
    return np.concatenate([mass[:n] / mass[:n].sum(), mass[n:] / mass[n:].sum()])
