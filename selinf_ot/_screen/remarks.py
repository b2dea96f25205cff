"""What a screen says about its input, gathered as the blocks of features go by."""

from collections.abc import Iterable, Iterator

import numpy as np

from selinf_ot._io.blocks import Block
from selinf_ot._io.wide import Wide
from selinf_ot._screen.run import Plan
from selinf_ot._univariate.table import Table, noted


class Remarks:
    """Watches the blocks on their way to the tests, so that the data is read only once."""

    def __init__(self, wide: Wide, plan: Plan) -> None:
        self._wide = wide
        self._plan = plan
        self._refusals: list[tuple[int, str]] = []
        self._of_features: dict[int, str] = {}

    def watch(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """The same blocks."""
        for block in blocks:
            self._refusals += block.refusals
            if block.note:
                self._of_features |= dict.fromkeys(block.places.tolist(), block.note)
            yield block

    def add_to(self, table: Table) -> None:
        """Add the notes, and blank the numbers of the features that were refused, in place."""
        # Views, with a row for each comparison and a column for each feature.
        grid = {name: each.reshape(-1, len(self._wide.features)) for name, each in table.items()}
        for place, reason in self._refusals:
            for name in grid.keys() - {"n1", "n2"}:
                grid[name][:, place] = reason if name == "note" else np.nan
        for place, note in self._of_features.items():
            noted({"note": grid["note"][:, place]}, np.ones(len(grid["note"]), dtype=bool), note)
        if self._wide.notes:
            noted(table, np.ones(len(table["note"]), dtype=bool), " ".join(self._wide.notes))
