import os

import numpy as np
import pandas as pd
import pytest

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture
def frame():
    """Groups p and q of 7 and 9 rows, interleaved, with features a and b."""
    rng = np.random.default_rng(1)
    labels = rng.permutation(["p"] * 7 + ["q"] * 9)
    values = rng.normal(size=(16, 2)) + 2.5 * (labels == "q")[:, None]
    return pd.DataFrame({"g": labels, "a": values[:, 0], "b": values[:, 1]})


@pytest.fixture
def trial():
    """Three arms at two sites, the later site first."""
    rng = np.random.default_rng(2)
    arm = np.tile(["control", "low", "high"], 16)
    values = rng.normal(size=(48, 2)) + np.tile([0.0, 2.0, 5.0], 16)[:, None]
    site = np.repeat(["south", "north"], 24)
    return pd.DataFrame({"site": site, "arm": arm, "a": values[:, 0], "b": values[:, 1]})
