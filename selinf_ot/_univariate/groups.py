"""Several groups that are compared with the same rows, so that one sort serves them all."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from selinf_ot._design.sampling import Sampling
from selinf_ot._typing import Bools, Ints
from selinf_ot._univariate.curves import Sorted

NO_GROUP = -1


class Groups(NamedTuple):
    """Groups of rows. Each is compared with the common rows that are not its own.

    The common rows are either a reference, which belongs to no group, or all the rows.
    """

    n_groups: int
    codes: Ints  # each row's group, or NO_GROUP
    against_rest: bool

    @property
    def common(self) -> Bools:
        """Whether each row is a common one."""
        return (self.codes == NO_GROUP) | self.against_rest

    def designs(self, design: Sampling) -> Iterator[tuple[Ints, Sampling]]:
        """Each comparison's rows, in their order, and their part of the design."""
        for group, rows in enumerate(self._involved(self.codes)):
            yield rows, design.take(rows)._replace(second=self.codes[rows] != group)

    def columns(self, columns: Sorted) -> Iterator[Sorted]:
        """Each comparison's own sorted columns, whose rows are numbered as in `designs`."""
        if self.against_rest or self.n_groups == 1:
            yield from [columns] * self.n_groups
            return
        numbers = np.empty(len(self.codes), dtype=columns.rows.dtype)
        of_entries = self._involved(self.codes[columns.rows])
        for rows, entries in zip(self._involved(self.codes), of_entries, strict=True):
            numbers[rows] = np.arange(len(rows))
            yield Sorted(
                starts=entries.searchsorted(columns.starts),
                values=columns.values[entries],
                rows=numbers[columns.rows[entries]],
                units=columns.units,
            )

    def _involved(self, codes: Ints) -> Iterator[Ints]:
        """For each comparison, the ascending places of the codes that take part in it."""
        if self.against_rest:
            yield from [np.arange(len(codes))] * self.n_groups
            return
        narrow = np.min_scalar_type(-self.n_groups - 1)  # which NumPy sorts in linear time
        order = codes.astype(narrow).argsort(kind="stable")
        reference, *groups = np.split(order, codes[order].searchsorted(np.arange(self.n_groups)))
        for own in groups:
            yield np.insert(reference, reference.searchsorted(own), own)
