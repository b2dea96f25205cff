"""A number for each row and feature, held so that zeros cost nothing."""

from typing import Any, NamedTuple

import numpy as np

from selinf_ot._typing import Floats, Ints


class Scores(NamedTuple):
    """A matrix in compressed columns. A row that a feature does not list has the score 0."""

    starts: Ints  # of each feature's entries
    rows: Any  # unsigned
    values: Floats

    @classmethod
    def of_dense(cls, matrix: Floats) -> "Scores":
        """From a column for each feature. No variance depends on the offset that is taken off."""
        count, features = matrix.shape
        rows = np.tile(np.arange(count, dtype=np.uint32), features)
        values = (matrix - matrix[count // 2]).T.ravel()
        return cls(np.arange(features + 1, dtype=np.int64) * count, rows, values)

    @property
    def features(self) -> int:
        """Their number."""
        return len(self.starts) - 1
