"""Drive the simplex: to an optimal basis, or along a straight-line motion of the points."""

import math

import numpy as np

from selinf_ot._errors import SolverError
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.simplex import simplex
from selinf_ot._ot.simplex.cells import moving_points
from selinf_ot._ot.simplex.reroute import new_spares
from selinf_ot._ot.simplex.sweep import VALUE, first_flip, new_sweep, sweep_row
from selinf_ot._ot.simplex.tree import Tree, price
from selinf_ot._ot.simplex.watch import Watcher
from selinf_ot._typing import Floats, Ints

_PIVOTS_PER_CELL = 100  # far beyond any walk measured, so only a fault can reach it

# The kernel runs in bursts, so that Python can see Ctrl-C between them. A step reads each
# value about once.
_BURST_VALUES = 2 * 10**7
_BURST_STEPS = 4000


class Walk:
    """The points ``x + t vx`` and ``y + t vy`` with a feasible basis, changed in place."""

    def __init__(
        self, metric: Metric, tree: Tree, x: Floats, y: Floats, vx: Floats, vy: Floats
    ) -> None:
        self._tree, self._points = tree, moving_points(metric, x, y, vx, vy)
        self._size = x.size * len(y)
        price.for_size(self._size)(tree, self._points)

    def optimise(self, doubtful: Ints, patience: float = math.inf) -> bool:
        """Pivot until no reduced cost is negative at time 0, given the rows where one may be.

        Return False, with the basis still feasible, on giving up after `patience` pivots.
        """
        if len(doubtful) == 0:  # as is common, and spares loading the largest kernel
            return True
        return (
            self._run(simplex.KEEP_NOTHING, 0.0, np.empty((0, 0)), doubtful, patience) == math.inf
        )

    def reduced_costs(self, out: Floats) -> None:
        """Fill in the matrix of reduced costs at time 0, each rounded only at the end."""
        n, swept = self._tree.n, new_sweep(self._tree.n + self._tree.m)
        for row in range(n):
            sweep_row.for_size(self._size)(self._points, self._tree.potential, row, 0.0, swept)
            out[row] = swept[VALUE, n:]

    def first_change(self, weights: Floats, horizon: float, *, of_plan: bool) -> float:
        """When the optimal plan's signed flows stop being `weights`.

        With `of_plan`, also when the first plan stops being optimal. Infinite if that is
        after `horizon`.
        """
        keep = simplex.KEEP_PLAN if of_plan else simplex.KEEP_WEIGHTS
        # Every cell has a row, so looking at the rows covers them all.
        return self._run(keep, horizon, weights, np.arange(self._tree.n))

    def first_crossing(self) -> float:
        """When any row first passes any column in any feature."""
        rows, wait = range(self._tree.n), np.empty(self._tree.n + self._tree.m)
        return float(min(first_flip.for_size(self._size)(self._points, row, wait) for row in rows))

    def _run(
        self, keep: int, horizon: float, weights: Floats, stale: Ints, patience: float = math.inf
    ) -> float:
        """The time of the first change or of giving up; infinite if the horizon came first."""
        points, tree = self._points, self._tree
        n, m = tree.n, tree.m
        clock, spares = simplex.new_clock(n + m, keep, horizon, weights), new_spares(n, m)
        simplex.reset_alarms(clock, stale)
        watcher = Watcher(points, tree)
        steps = min(_BURST_STEPS, 1 + _BURST_VALUES // ((n + m) * points.parts.shape[1]))
        while True:
            advance = simplex.advance.for_size(self._size)
            status = advance(points, tree, spares, watcher.watch, clock, steps)
            now, pivots = float(clock.now[0]), int(clock.counts[simplex.PIVOTS])
            if status == simplex.FINISHED:
                return math.inf
            if status == simplex.CHANGED or pivots > patience:
                return now
            if pivots > _PIVOTS_PER_CELL * n * m:
                raise SolverError(
                    "The simplex did not reach a plan that it could certify as optimal. "
                    'Try `scale="noise"`, and please report these data as a bug.'
                )
            if status == simplex.WATCH_SPENT or watcher.should_begin(now, pivots):
                watcher.renew(now, pivots)
                simplex.reset_alarms(clock, np.arange(n))
