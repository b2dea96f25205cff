"""How the rows of one comparison were sampled."""

from typing import Any, NamedTuple

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._typing import Bools, Floats, Ints


class Sampling(NamedTuple):
    """The rows of one comparison, and how they were sampled."""

    second: Bools  # whether each is in the second group
    counts: Floats | None = None
    weights: Floats | None = None
    clusters: Ints | None = None
    batches: Ints | None = None

    @property
    def independent(self) -> bool:
        """Whether the rows could be shuffled between the groups."""
        return self.weights is None and self.clusters is None and self.batches is None

    def take(self, rows: Any) -> "Sampling":
        """Some of the rows."""
        return Sampling(*(None if column is None else column[rows] for column in self))  # type: ignore[arg-type]

    def copies(self) -> Floats:
        """How many rows each stands for."""
        return np.ones(len(self.second)) if self.counts is None else self.counts

    def by_group(self, amounts: Floats) -> Floats:
        """Each row's amount in its group's column, and 0 in the other."""
        return np.column_stack([amounts * ~self.second, amounts * self.second])

    def shares(self) -> Floats:
        """Each row's share of its group. It is 0 in a batch that lacks the other group."""
        side, mass = self.second.astype(np.int64), self.copies()
        sizes = np.bincount(side, mass, 2)
        if self.weights is not None:
            mass = mass * (self.weights / self.weights.max())
            mass *= (sizes / np.bincount(side, mass, 2))[side]
        batch = codes_of(self.batches, np.zeros_like(side))
        cells = np.bincount(2 * batch + side, mass, 2 * batch.max() + 2).reshape(-1, 2)
        harmonic = cells.prod(axis=1) / cells.sum(axis=1)
        if not harmonic.any():
            raise InputError(
                "No batch in `within` holds both groups, so their difference cannot be told from "
                "the batches'. If the batches are donors or sites, give them as `cluster`."
            )
        return (harmonic / harmonic.sum())[batch] * mass / cells[batch, side]


def codes_of(labels: Ints | None, otherwise: Ints) -> Ints:
    return (
        otherwise if labels is None else np.unique(labels, return_inverse=True)[1].astype(np.int64)
    )
