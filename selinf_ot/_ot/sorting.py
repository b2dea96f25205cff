"""One dimension: matching the sorted samples is optimal under both costs."""

import functools

import numpy as np

from selinf_ot._ot.plan import Plan
from selinf_ot._typing import Floats


def staircase(n: int, m: int) -> Plan:
    """The optimal basis for two sorted samples, which depends only on their sizes."""
    return _small_staircase(n, m) if n + m <= 10_000 else _staircase(n, m)


def _staircase(n: int, m: int) -> Plan:
    # Lay both samples along a line of n m units, and cut it wherever either one steps on.
    cuts = np.concatenate(
        [np.arange(1, n, dtype=np.int64) * m, np.arange(1, m, dtype=np.int64) * n]
    )
    order = np.argsort(cuts, kind="stable")
    rows = np.concatenate([[0], np.cumsum(order < n - 1)])
    flow = np.diff(cuts[order], prepend=0, append=n * m)
    return Plan(rows, np.arange(n + m - 1) - rows, flow)


_small_staircase = functools.lru_cache(maxsize=32)(_staircase)


def sorted_plan(x: Floats, y: Floats) -> Plan:
    """The optimal plan for two single columns, with its cells in ascending order."""
    steps = staircase(len(x), len(y))
    rows, cols = x[:, 0].argsort(kind="stable"), y[:, 0].argsort(kind="stable")
    return Plan(rows[steps.rows], cols[steps.cols], steps.flow)
