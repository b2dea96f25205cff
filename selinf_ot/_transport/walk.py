"""Drive the simplex: to an optimal basis, or along a straight-line motion of the points."""

import math

import numpy as np

from selinf_ot._errors import SolverError
from selinf_ot._transport import simplex
from selinf_ot._transport.cells import first_flip, moving_points
from selinf_ot._transport.costs import Metric
from selinf_ot._transport.screening import Screen, choose_cells, neighbour_lists
from selinf_ot._transport.tree import Tree, price
from selinf_ot._typing import EPS, Floats

_WATCHED_PER_NODE = 4  # at first; more once screening costs more than it saves
_PIVOTS_PER_CELL = 100  # far beyond any walk measured, so only a fault can reach it


class Walk:
    """The points ``x + t vx`` and ``y + t vy`` with a feasible basis, changed in place."""

    def __init__(
        self, metric: Metric, tree: Tree, x: Floats, y: Floats, vx: Floats, vy: Floats
    ) -> None:
        self._metric, self._tree = metric, tree
        self._points = moving_points(metric, x, y, vx, vy)
        self._motion = tuple(metric.centre(values) for values in (x, y, vx, vy))
        self._size = x.size * len(y)
        price.for_size(self._size)(tree, self._points)

    def optimise(self, costs: Floats) -> None:
        """Pivot until no reduced cost is negative at time 0, given its working costs."""
        self._run(simplex.KEEP_NOTHING, 0.0, np.empty((0, 0)), costs)

    def first_change(self, weights: Floats, horizon: float, *, of_plan: bool) -> float:
        """When the optimal plan's signed flows stop being `weights`.

        With `of_plan`, also when the first plan stops being optimal. Infinite if that is
        after `horizon`.
        """
        return self._run(simplex.KEEP_PLAN if of_plan else simplex.KEEP_WEIGHTS, horizon, weights)

    def first_crossing(self) -> float:
        """When any row first passes any column in any feature."""
        rows = range(self._tree.n)
        return min(first_flip.for_size(self._size)(self._points, row) for row in rows)

    def _run(
        self, keep: int, horizon: float, weights: Floats, costs: Floats | None = None
    ) -> float:
        n, m = self._tree.n, self._tree.m
        clock = simplex.Clock(
            keep=keep,
            horizon=float(horizon),
            now=np.zeros(1),
            counts=np.zeros(4, dtype=np.int64),
            alarm=np.empty(n + m),
            stale=np.empty(n + m, dtype=np.int64),
            weights=weights,
            balance=np.empty_like(weights),
        )
        share = _WATCHED_PER_NODE * (n + m) / (n * m)
        while True:
            now = float(clock.now[0])
            screen = self._screen(now, share, costs if now == 0 else None)
            # Every cell has a row, so looking at the rows covers them all.
            clock.alarm[:n], clock.alarm[n:], clock.stale[:n] = -1.0, math.inf, np.arange(n)
            clock.counts[simplex.STALE], clock.counts[simplex.WORK] = n, 0
            status = self._advance(screen, clock)
            if status != simplex.SCREEN_SPENT:
                return float(clock.now[0]) if status == simplex.CHANGED else math.inf
            if clock.counts[simplex.WORK] < 4 * self._size or clock.now[0] == now:
                share *= 2

    def _advance(self, screen: Screen, clock: simplex.Clock) -> int:
        """Run the kernel in short bursts, so that Python can see Ctrl-C between them."""
        burst = min(max(self._size, 10**4) * 4, 10**7)
        status = simplex.PAUSED
        while status == simplex.PAUSED:
            limit = int(clock.counts[simplex.WORK]) + burst
            advance = simplex.advance.for_size(self._size)
            status = advance(self._points, self._tree, screen, clock, limit)
            if clock.counts[simplex.PIVOTS] > _PIVOTS_PER_CELL * self._tree.n * self._tree.m:
                raise SolverError(
                    "The simplex did not reach a plan that it could certify as optimal. "
                    'Try `scale="noise"`, and please report these data as a bug.'
                )
        return status

    def _screen(self, now: float, share: float, costs: Floats | None) -> Screen:
        parts = self._tree.potential
        terms = (parts[:, ::2] + parts[:, 1::2]) * [1.0, now, now * now]
        potential = terms.sum(axis=1)
        if share > 0.25:
            watched = np.ones((self._tree.n, self._tree.m), dtype=np.bool_)
            margin, drift = math.inf, (0.0, 0.0)
        else:
            x, y, vx, vy = self._motion
            size = self._metric.bound(np.abs(x) + now * np.abs(vx), np.abs(y) + now * np.abs(vy))
            error = 8 * EPS * ((x.shape[1] + 2) * size + float(np.abs(terms).max()))
            x, y = x + now * vx, y + now * vy
            costs = self._metric.working(x, y) if costs is None else costs
            watched, margin = choose_cells(costs, potential, error, share)
            drift = self._metric.drift(x, y, vx, vy)
        return Screen(*neighbour_lists(watched, self._size), margin, now, potential, *drift)
