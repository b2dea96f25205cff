"""Two groups of rows, with what is known about their noise."""

from collections.abc import Hashable
from typing import Any, Literal, NamedTuple

import numpy as np

from selinf_ot._errors import listing
from selinf_ot._model.noise import Noise
from selinf_ot._typing import Bools, Floats, Ints

LARGEST = 1e100  # squares and their sums must stay far from overflow

# Where the noise comes from.
KNOWN, SAMPLES, NOISE_DATA, POOLED_NOISE_DATA, NO_MODEL = (
    "known",
    "samples",
    "noise_data",
    "pooled noise_data",
    "none",
)


class Group(NamedTuple):
    """One group's rows. Until they are cleaned, NaN marks a missing value in any array."""

    level: Any
    values: Floats
    noise: Noise | None = None  # None until it is estimated
    replicates: tuple[Floats, ...] = ()  # blocks of `noise_data`, each with its own mean
    weights: Floats | None = None  # sampling weights
    counts: Floats | None = None  # how often each row occurs: whole numbers
    clusters: Floats | None = None  # whole codes, common to both groups

    def take(self, rows: Ints) -> "Group":
        """Some of the rows, in the given order."""
        noise = self.noise and self.noise.take(rows)
        design = (None if column is None else column[rows] for column in self[4:])
        return Group(self.level, self.values.take(rows, axis=0), noise, self.replicates, *design)

    def select(self, columns: Ints) -> "Group":
        """Some of the features."""
        return self._replace(
            values=self.values.take(columns, axis=1),
            noise=self.noise and self.noise.select(columns),
            replicates=tuple(block.take(columns, axis=1) for block in self.replicates),
        )

    def mass(self) -> Floats:
        """Each row's mass in the transport problem, up to a common factor."""
        mass = (
            np.ones(len(self.values)) if self.weights is None else self.weights / self.weights.max()
        )
        return mass if self.counts is None else mass * self.counts

    @property
    def model(self) -> Noise:
        """The noise, once it is known or estimated."""
        assert self.noise is not None
        return self.noise


class Samples(NamedTuple):
    """One comparison."""

    x: Group
    y: Group
    features: tuple[Hashable, ...]
    noise_source: str
    divisors: Floats | None = None  # from `scale`
    resolution: Floats | None = None  # NaN where it is to be detected
    notes: tuple[str, ...] = ()
    places: Ints | None = None  # where the caller listed each feature, once they are reordered

    def select(self, columns: Ints) -> "Samples":
        """The same comparison on some of the features."""
        return self._replace(
            x=self.x.select(columns),
            y=self.y.select(columns),
            features=tuple(self.features[column] for column in columns.tolist()),
            divisors=None if self.divisors is None else self.divisors[columns],
            resolution=None if self.resolution is None else self.resolution[columns],
            places=None,
        )

    @property
    def nobs(self) -> tuple[int, int]:
        """The number of observations in each group, counting a row as often as it occurs."""
        n, m = (len(g.values) if g.counts is None else int(np.nansum(g.counts)) for g in self[:2])
        return n, m

    def noted(self, note: str) -> "Samples":
        """The same, with one more remark on what was done to the data."""
        return self._replace(notes=(*self.notes, note))

    def names(self, chosen: Bools) -> str:
        """The first few of the chosen features, quoted for a message."""
        columns = np.flatnonzero(chosen)
        if self.places is not None:
            columns = columns[self.places[columns].argsort()]
        return listing([self.features[column] for column in columns])

    def named(self, chosen: Any) -> str:
        """The same, after the word "feature"."""
        return f"feature{'s' * (int(chosen.sum()) != 1)} {self.names(chosen)}"

    def masses(self) -> tuple[Floats, Floats] | None:
        """Each group's masses; None if no group's rows differ in mass."""
        if self.x.weights is None and self.x.counts is None:
            return None
        a, b = self.x.mass(), self.y.mass()
        return (a, b) if np.ptp(a) or np.ptp(b) else None

    def joined(self, field: Literal["counts", "clusters"]) -> Ints | None:
        """The whole numbers of x, then those of y."""
        parts = getattr(self.x, field), getattr(self.y, field)
        return None if parts[0] is None else np.concatenate(parts).astype(np.int64)

    def pooled(self) -> Floats:
        """The rows of x, then those of y."""
        return np.concatenate([self.x.values, self.y.values])
