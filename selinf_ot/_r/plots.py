"""The numbers behind the plots of a table, as R draws them."""

from typing import Any

import numpy as np
import pandas as pd

from selinf_ot._rdata.spelling import COLUMNS
from selinf_ot._results.pair_data import group_map, pair_matrix
from selinf_ot._results.rows import TARGET
from selinf_ot._results.table_data import MIN_EFFECT
from selinf_ot._results.trend_data import trend


def prepared(
    kind: str, data: pd.DataFrame, top: int | None, axis: str, min_effect: float
) -> dict[str, Any]:
    """The members of a matrix, a map or a trend. `axis` and `min_effect` are the table's own."""
    table = data.rename(columns={r: python for python, r in COLUMNS.items()})
    table.attrs = {TARGET: axis, MIN_EFFECT: min_effect}
    if kind == "matrix":
        matrix = pair_matrix(table)
        members = matrix._asdict() | {"texts": matrix.texts}
    elif kind == "map":
        members = group_map(table)._asdict()
    else:
        lines = trend(table, top)
        column = list(table.columns).index(str(lines.column))
        members = lines._asdict() | {"column": column + 1, "periods": lines.periods + 1}
    # As lists, vectors reach R without a `dim`.
    return {
        name: np.asarray(member).tolist() if np.ndim(member) == 1 else member
        for name, member in members.items()
    }
