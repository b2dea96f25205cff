"""The directions that the rows are projected on, and the error of averaging over only some."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from selinf_ot._typing import Floats

# With this many, another seed moves an end by a few hundredths of the interval's length.
_USUAL_COUNT = 256
# The means of fewer frames would give too rough a variance.
_ENOUGH_FRAMES = 8


def usual_count(d: int) -> int:
    """How many directions to take by default: whole frames, unless one frame is too many."""
    return _USUAL_COUNT if d > _USUAL_COUNT else d * math.ceil(_USUAL_COUNT / d)


def draw_directions(d: int, count: int, seed: int | None) -> Floats:
    """Unit vectors, a row for each, of which every d in turn form a random orthonormal frame.

    A whole frame gives every axis exactly its share of the squared lengths, which independent
    directions do only on average. A line has one direction, whatever the `count`.
    """
    if d == 1:
        return np.ones((1, 1))
    rng = np.random.default_rng([d, 0 if seed is None else seed + 1])
    width = min(d, count)
    normals = rng.standard_normal((math.ceil(count / width), d, width))
    frames, _ = np.linalg.qr(normals)
    return np.ascontiguousarray(frames.transpose(0, 2, 1).reshape(-1, d)[:count])


def shift_factor(d: int) -> float:
    """c, the mean length of a unit vector's projection: Gamma(d/2) / (sqrt(pi) Gamma((d+1)/2))."""
    return 1.0 if d == 1 else float(special.beta(d / 2, 0.5) / math.pi)


class SimulationError(NamedTuple):
    """How much a mean over the directions varies from seed to seed."""

    stderr: float
    df: float


def simulation_error(values: Floats, d: int) -> SimulationError:
    """For the mean of a figure that each direction has."""
    if d == 1:
        return SimulationError(0.0, math.inf)
    count = len(values)
    # Frames are independent. Where they are few, d is large, and the directions nearly are.
    size = d if count >= _ENOUGH_FRAMES * d else 1
    totals = np.bincount(np.arange(count) // size, values - values.mean())
    df = len(totals) - 1.0
    return SimulationError(math.sqrt((totals**2).sum() * len(totals) / df) / count, df)
