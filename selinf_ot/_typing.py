"""Names for the choices that options take, and for the arrays that the stages exchange."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Each is a module of `_methods` that defines `METHOD`.
MethodName = Literal[
    "conditional",
    "randomized",
    "noise_free",
    "permutation",
    "population",
    "sliced",
]
Conditioning = Literal["auto", "hybrid", "direction", "coupling"]
MetricName = Literal["cityblock", "sqeuclidean", "euclidean"]
Alternative = Literal["greater", "two-sided", "less"]
Ties = Literal["dither", "raise"]
Missing = Literal["drop", "raise"]
Versus = Literal["pairs", "rest", "previous"]
PlotKind = Literal["interval", "features", "shift", "ecdf", "coupling", "density", "null"]
Seed = int | np.integer | np.random.Generator | np.random.SeedSequence | np.random.BitGenerator
Adjust = Literal[
    "fdr_bh", "fdr_by", "fdr_tsbh", "fdr_tsbky", "fdr_gbs", "holm", "bonferroni", "sidak",
    "holm-sidak", "simes-hochberg", "hommel", "none",
]  # fmt: skip
PerFeature = ArrayLike | Mapping[Any, Any]
Pair = Sequence[ArrayLike]  # one for each sample

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

EPS = float(np.finfo(np.float64).eps)
