"""The units, arranged for the bootstrap, and standard errors that respect them.

A unit is a row, or a cluster. It is of one of three kinds: it has rows only in x, only in y, or
in both. Each kind is an independent sample, which covers clustered, paired and blocked designs.
A kind with too few units to resample on their own counts as one with its neighbour.
"""

import itertools
from typing import NamedTuple

import numpy as np

from selinf_ot._design.sampling import Sampling
from selinf_ot._design.units import FEWEST_FOR_RESAMPLING, UnitCounts, count_units
from selinf_ot._design.unseen import HARDLY_ANY, Unseen, count_events, events_in
from selinf_ot._model.samples import Samples
from selinf_ot._typing import Floats, Ints

_LEAST_MASS = np.finfo(np.float64).tiny  # a row counts, though its weight underflows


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

    def sampling(self, copies: Floats) -> Sampling:
        """The same rows for the sandwich variance, given each one's count."""
        return Sampling(np.arange(len(copies)) >= self.n, copies, self.mass / copies, self.unit)

    def census(self, noun: str = "row") -> UnitCounts:
        """How many units each group has."""
        group = (np.arange(len(self.unit)) >= self.n).astype(np.int64)
        mass = np.maximum(self.mass, _LEAST_MASS)
        return count_units(self.unit, group, mass, self.copies, noun)

    def are_rows(self) -> bool:
        """Whether each row is a unit of its own."""
        return len(self.kind) == len(self.unit)

    def are_alike(self) -> bool:
        """Whether they are, and each weighs as much as the others in its group."""
        each = self.mass / self.copies[self.unit]
        return self.are_rows() and all(np.ptp(each[s]) <= 1e-12 * each[s][0] for s in self.sides)

    def unseen(self, scores: Floats) -> Unseen:
        """The margin for missed events in each column of scores, where a group's hardly vary."""
        x, y = (np.ascontiguousarray(scores[side].T) for side in self.sides)
        off = self._events(x, self.sides[0]), self._events(y, self.sides[1])
        n, m = np.maximum(self.census().effective, HARDLY_ANY + 1)
        masses = self.mass[: self.n] * n, self.mass[self.n :] * m
        return events_in((x, y), off, (n, m), masses).unseen(HARDLY_ANY)

    def _events(self, scores: Floats, side: slice) -> Floats:
        copies = self.copies[self.unit[side]]
        if copies.max() > 1:  # a few copies of each row show all that its count would
            few = np.minimum(copies, FEWEST_FOR_RESAMPLING).astype(int)
            return count_events(scores.repeat(few, axis=1), HARDLY_ANY)
        return count_events(scores, HARDLY_ANY, self.unit[side])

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
        if np.count_nonzero(kind == pool) < FEWEST_FOR_RESAMPLING and (kind == 3).any():
            kind[kind == pool] = 3
    if np.count_nonzero(kind == 3) < FEWEST_FOR_RESAMPLING and (kind == 1).any():
        kind[kind == 3] = 1
    order = kind.argsort(kind="stable")[np.count_nonzero(kind == 0) :]
    number = np.empty_like(kind)
    number[order] = np.arange(len(order))
    return Units(values, n, _normalised(mass, n), number[labels], kind[order], np.ones(len(order)))


def _normalised(mass: Floats, n: int) -> Floats:
    return np.concatenate([mass[:n] / mass[:n].sum(), mass[n:] / mass[n:].sum()])
