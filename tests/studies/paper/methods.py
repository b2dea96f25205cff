"""The methods that are compared, and what is recorded about each on one pair of samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from selinf_ot import wasserstein_2samp

Floats = NDArray[np.float64]
Row = dict[str, Any]

ALPHA = 0.05
NAIVE, PAPER, DEFAULT, RANDOMIZED = "Naive", "Paper's event", "Default", "Randomized"
PERMUTATION = "Permutation"
OPTIONS: dict[str, dict[str, Any]] = {
    PAPER: {"conditioning": "coupling"},
    DEFAULT: {},
    RANDOMIZED: {"method": "randomized"},
}


def compare(x: Floats, y: Floats, shift: float | None = None, **options: Any) -> list[Row]:
    """A row for each method. `shift` is the true mean of y less that of x, if it is known."""
    # On LPs this small, cvxpy's set-up would take most of the time. No result depends on it.
    solver = "auto" if x.shape[1] == 1 else "network"
    results = {
        name: wasserstein_2samp(x, y, solver=solver, **own, **options)
        for name, own in OPTIONS.items()
    }
    rows = []
    for name in (NAIVE, *results):
        result = results[DEFAULT if name == NAIVE else name]
        inference = result.naive if name == NAIVE else result
        low, high = inference.conf_int(ALPHA)
        row = {
            "method": name,
            "distance": result.distance,
            "pvalue": inference.pvalue,
            "length": high - low,
        }
        if shift is not None:
            # A direction's weights sum to zero, so the mean that both groups share drops out.
            target = shift * result.direction[1].sum()
            row["covered"] = bool(low <= target <= high)
        rows.append(row)
    return rows
