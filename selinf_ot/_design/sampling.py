"""How the rows of one comparison were sampled, and each row's share of its group."""

from typing import Any, NamedTuple

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._typing import Bools, Floats, Ints


class Sampling(NamedTuple):
    """Each field has an entry for each row."""

    second: Bools  # whether the row is in the second group
    counts: Floats | None = None
    weights: Floats | None = None
    clusters: Ints | None = None
    batches: Ints | None = None

    @property
    def independent(self) -> bool:
        """Whether the rows could be shuffled between the groups."""
        return self.weights is None and self.clusters is None and self.batches is None

    @property
    def group(self) -> Ints:
        """0 for a row of the first group, and 1 for a row of the second."""
        return self.second.astype(np.int64)

    def take(self, rows: Any) -> "Sampling":
        """Some of the rows."""
        return Sampling(*(None if column is None else column[rows] for column in self))  # type: ignore[arg-type]

    def copies(self) -> Floats:
        """How many rows each stands for."""
        return np.ones(len(self.second)) if self.counts is None else self.counts

    def by_group(self, amounts: Floats) -> Floats:
        """Each row's amount in its group's column, and 0 in the other."""
        return np.column_stack([amounts * ~self.second, amounts * self.second])

    def batch_codes(self) -> Ints:
        """Each row's batch, numbered from 0. Without batches, all rows are in one."""
        if self.batches is None:
            return np.zeros(len(self.second), dtype=np.int64)
        return renumbered(self.batches)

    def masses(self) -> Floats:
        """Each row's count times its weight, scaled so that a group's add up to its rows."""
        copies = self.copies()
        if self.weights is None:
            return copies
        group = self.group
        mass = copies * (self.weights / self.weights.max())
        return mass * (np.bincount(group, copies, 2) / np.bincount(group, mass, 2))[group]

    def shares(self) -> Floats:
        """Each row's share of its group. It is 0 in a batch that lacks the other group.

        A batch with n and m rows gets the weight n m / (n + m) in both groups (Cochran, 1954).
        """
        group = self.group
        mass = self.masses()
        batch = self.batch_codes()
        sizes = totals_by_group(batch, group, mass)
        weight = sizes.prod(axis=1) / sizes.sum(axis=1)
        if not weight.any():
            raise InputError(
                "No batch in `within` holds both groups, so their difference cannot be told from "
                "the batches'. If the batches are donors or sites, give them as `cluster`."
            )
        return (weight / weight.sum())[batch] * mass / sizes[batch, group]


def renumbered(labels: Ints) -> Ints:
    """The labels as consecutive codes from 0, in the same order."""
    return np.unique(labels, return_inverse=True)[1].astype(np.int64)


def totals_by_group(codes: Ints, group: Ints, amounts: Floats) -> Floats:
    """The total amount, with a row for each code and a column for each group."""
    totals = np.bincount(2 * codes + group, amounts, 2 * codes.max() + 2)
    return totals.astype(np.float64, copy=False).reshape(-1, 2)
