"""Choose a solver, and turn its answer into a certified optimal plan."""

import math
from typing import NamedTuple

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._ot import backends
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.memory import check_room
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.simplex.arcs import check_precision
from selinf_ot._ot.simplex.parametric import Simplex
from selinf_ot._ot.simplex.recovery import feasible_tree
from selinf_ot._ot.simplex.tree import Tree, basic_arcs, true_flow
from selinf_ot._ot.sorting import sorted_plan
from selinf_ot._typing import EPS, Floats, Ints

SORT, NETWORK, HIGHS = "sort", backends.NETWORK, "HIGHS"

AUTO_CVXPY_CELLS = 10_000
MAX_CVXPY_CELLS = 250_000
MAX_CELLS = 10**8
MAX_ROWS = 100_000  # the network simplex takes time in the square of the larger group
_LEAST_BYTES = 18  # for each cell, in a solve on candidate arcs
BOUNDS_BYTES = 32  # in `cost_bounds`, with its costs


def choose_solver(asked: str, n: int, m: int, d: int, *, repeated: bool) -> str:
    """Settle on "sort", "network" or a cvxpy solver's name, and refuse what is too large."""
    if asked == SORT and d > 1:
        raise InputError(
            f'`solver="sort"` needs one feature, but there are {d}. Use `solver="auto"`.'
        )
    if asked == SORT or (asked == "auto" and d == 1):
        return SORT
    size = f"{n:,} vs {m:,} rows make a transport problem of {n * m:,} cells"
    remedy = (
        'Use `solver="auto"`, which sorts and has no limit.'
        if d == 1
        else "Take a random sample of the rows (10,000 vs 10,000 fits), test one feature at a "
        'time, which has no limit, or use `method="population"`, which works in blocks.'
    )
    if n * m > MAX_CELLS:
        raise InputError(f"{size}, and the limit is {MAX_CELLS:,}. {remedy}")
    if max(n, m) > MAX_ROWS:
        raise InputError(
            f"A group has {max(n, m):,} rows, and the limit for a transport problem is "
            f"{MAX_ROWS:,}. {remedy}"
        )
    check_memory(n, m)
    if asked == "auto":
        return NETWORK if repeated or n * m > AUTO_CVXPY_CELLS else HIGHS
    if asked != NETWORK and n * m > MAX_CVXPY_CELLS:
        raise InputError(
            f"{size}, and the limit through cvxpy is {MAX_CVXPY_CELLS:,}. "
            'Use `solver="auto"`, which gives the same result.'
        )
    return asked


def check_memory(n: int, m: int, cell_bytes: int = _LEAST_BYTES) -> None:
    """Refuse a problem that cannot fit in the memory that this process may have.

    Data that turn out to need all of POT's arcs take more, which is checked before POT starts.
    """
    check_room(n, m, cell_bytes * n * m)


def solver_label(solver: str) -> str:
    """The solver's name as a result reports it."""
    return solver if solver in (SORT, NETWORK) else f"cvxpy ({solver})"


def solve(metric: Metric, x: Floats, y: Floats, solver: str) -> Plan:
    """An optimal plan and basis for moving x onto y."""
    if solver == SORT:
        return sorted_plan(x, y)
    x, y = metric.trimmed(x, y)
    check_precision(metric, x, y)
    scaled = scaled_costs(metric, x, y)
    tree = feasible_tree(scaled.costs, backends.guess(scaled.costs, solver))
    simplex = Simplex(metric, tree, x, y)
    return as_plan(certified(simplex, _doubtful_rows(scaled, tree), solver, scaled.costs))


def certified(simplex: Simplex, doubtful: Ints, solver: str, scratch: Floats) -> Tree:
    """An optimal basis, given the rows where a reduced cost may be negative."""
    n, m = scratch.shape
    if not simplex.optimise(doubtful, n + m if solver == NETWORK else np.inf):
        # Some costs were too small for the solver to see beside the others. The reduced
        # costs show them, and a second solve is far quicker than pivoting all the way.
        simplex.reduced_costs(out=scratch)
        _magnify(scratch)
        simplex.restart_from(feasible_tree(scratch, backends.guess(scratch, solver)))
        simplex.optimise(np.arange(n))
    return simplex.tree


def as_plan(tree: Tree) -> Plan:
    """The plan that a basis carries."""
    flow = np.asarray(true_flow(tree.flow[1:], tree.m))  # type: ignore[arg-type]
    return Plan(*basic_arcs(tree), flow, tree)


def cost_bounds(costs: Floats, solver: str) -> tuple[float, float]:
    """Bounds on the optimal cost from one solve, for callers that need no basis."""
    n, m = costs.shape
    unit = float(costs.max()) or 1.0
    guess = backends.guess(costs / unit, solver)
    cols = (guess.col_potential - guess.col_potential[0]) * unit
    lower = float((costs - cols).min(axis=1).mean() + cols.mean())
    mass = np.rint(guess.mass)
    feasible = mass.min() >= 0 and (mass.sum(1) == m).all() and (mass.sum(0) == n).all()
    return lower, float((mass * costs).sum()) / (n * m) if feasible else np.inf


class Scaled(NamedTuple):
    """To within `error`, an arc costs ``unit * costs`` plus the offsets at its two ends."""

    costs: Floats  # in [0, 1]
    unit: float
    offsets: Floats  # per node
    error: float


def scaled_costs(metric: Metric, x: Floats, y: Floats) -> Scaled:
    """Take out what every plan has to pay, and scale the rest: solvers' tolerances are absolute."""
    costs, error = metric.working(x, y)
    of_rows = costs.min(axis=1)
    costs -= of_rows[:, None]
    of_cols = costs.min(axis=0)
    costs -= of_cols
    unit = math.ldexp(1.0, math.frexp(costs.max())[1])  # a power of two divides exactly
    costs /= unit
    return Scaled(costs, unit, np.concatenate([of_rows, of_cols]), error)


def _magnify(reduced_costs: Floats) -> None:
    """Scale reduced costs to [0, 1] in place, capping those too large to be of use."""
    # A cycle has fewer arcs than this factor, so none through a capped arc can gain.
    gain = -float(reduced_costs.min())
    np.minimum(reduced_costs, gain * sum(reduced_costs.shape), out=reduced_costs)
    reduced_costs += gain
    reduced_costs /= reduced_costs.max() or 1.0


def _doubtful_rows(scaled: Scaled, tree: Tree) -> Ints:
    """The rows with an arc outside the basis that may have a negative reduced cost.

    This overwrites the costs. It spares most rows the exact arithmetic, which is slower.
    """
    n, costs = tree.n, scaled.costs
    potential = tree.potential[0] + tree.potential[1]
    error = scaled.error + 8 * EPS * (np.abs(potential).max() + np.abs(scaled.offsets).max())
    potential = (potential - scaled.offsets) / scaled.unit
    costs -= potential[n:]
    doubtful = costs <= potential[:n, None] + error / scaled.unit
    doubtful[basic_arcs(tree)] = False
    return np.flatnonzero(doubtful.any(axis=1))
