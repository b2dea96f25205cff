"""Guess the few cells that an optimal plan will use, so that a solver can skip the rest."""

import numpy as np

from selinf_ot._ot.sorting import staircase
from selinf_ot._typing import Bools, Floats

CELLS_PER_NODE = 12

_BLUR = 0.05  # of the mean cost; less ranks the cells better, but needs more passes
_PASSES = 20
_LEAST_EXPONENT = -40.0  # keeps products clear of subnormal numbers, which are slow
_SAMPLE_STEP = 17


def likely_cells(costs: Floats) -> Bools:
    """The heaviest cells of a blurred plan (Sinkhorn's), and enough others to hold a plan."""
    n, m = costs.shape
    mass = np.multiply(costs, -1 / (_BLUR * costs.mean() or 1.0), dtype=np.float32)
    np.exp(np.maximum(mass, _LEAST_EXPONENT, out=mass), out=mass)
    of_cols = np.ones(m, dtype=np.float32)
    with np.errstate(all="ignore"):  # an overflow only makes a poor list, which is then given up
        for _ in range(_PASSES):
            # Unlike BLAS, einsum gives the same bits with any number of threads.
            of_rows = 1 / np.einsum("ij,j->i", mass, of_cols)
            of_cols = 1 / np.einsum("ij,i->j", mass, of_rows)
        mass *= of_cols
        mass *= of_rows[:, None]
    sample = mass.ravel()[::_SAMPLE_STEP]
    place = len(sample) - CELLS_PER_NODE * (n + m) // _SAMPLE_STEP
    listed = np.asarray(mass > np.partition(sample, place)[place])
    any_plan = staircase(n, m)
    listed[any_plan.rows, any_plan.cols] = True
    return listed
