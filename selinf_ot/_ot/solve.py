"""Choose a solver, and turn its answer into a certified optimal plan."""

import numpy as np

from selinf_ot._errors import InputError
from selinf_ot._ot import backends
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.scaling import doubtful_rows, magnify, scaled_costs
from selinf_ot._ot.simplex.recovery import Guess, feasible_tree
from selinf_ot._ot.simplex.tree import Tree, basic_cells, true_flow
from selinf_ot._ot.simplex.walk import Walk
from selinf_ot._ot.sorting import sorted_plan
from selinf_ot._typing import Floats

SORT, NETWORK, HIGHS = "sort", "network", "HIGHS"

AUTO_CVXPY_CELLS = 10_000
MAX_CVXPY_CELLS = 250_000
MAX_CELLS = 10**8


def choose_solver(asked: str, n: int, m: int, d: int, *, repeated: bool) -> str:
    """Settle on "sort", "network" or a cvxpy solver's name, and refuse what is too large."""
    if asked == SORT and d > 1:
        raise InputError(
            f'`solver="sort"` needs one feature, but there are {d}. Use `solver="auto"`.'
        )
    if asked == SORT or (asked == "auto" and d == 1):
        return SORT
    size = f"{n:,} v {m:,} rows make a transport problem of {n * m:,} cells"
    if n * m > MAX_CELLS:
        remedy = (
            'Use `solver="auto"`, which sorts and has no limit.'
            if d == 1
            else "Take a random sample of the rows (10,000 v 10,000 fits), or test one "
            "feature at a time, which has no limit."
        )
        raise InputError(f"{size}, and the limit is {MAX_CELLS:,}. {remedy}")
    if asked == "auto":
        return NETWORK if repeated or n * m > AUTO_CVXPY_CELLS else HIGHS
    if asked != NETWORK and n * m > MAX_CVXPY_CELLS:
        raise InputError(
            f"{size}, and the limit through cvxpy is {MAX_CVXPY_CELLS:,}. "
            'Use `solver="auto"`, which gives the same result.'
        )
    return asked


def solver_label(solver: str) -> str:
    """The solver's name as a result reports it."""
    return solver if solver in (SORT, NETWORK) else f"cvxpy ({solver})"


def solve(metric: Metric, x: Floats, y: Floats, solver: str) -> Plan:
    """An optimal plan and basis for moving x onto y."""
    if solver == SORT:
        return sorted_plan(x, y)
    x, y = metric.trimmed(x, y)
    scaled = scaled_costs(metric, x, y)
    tree, walk = _start(metric, x, y, scaled.costs, solver)
    patience = len(x) + len(y) if solver == NETWORK else np.inf
    if not walk.optimise(doubtful_rows(scaled, tree), patience):
        # Some costs were too small for the solver to see beside the others. The reduced
        # costs show them, and a second solve is far quicker than pivoting all the way.
        walk.reduced_costs(out=scaled.costs)
        magnify(scaled.costs)
        tree, walk = _start(metric, x, y, scaled.costs, solver)
        walk.optimise(np.arange(len(x)))
    flow = np.asarray(true_flow(tree.flow[1:], len(y)))  # type: ignore[arg-type]
    return Plan(*basic_cells(tree), flow, tree)


def cost_bounds(costs: Floats, solver: str) -> tuple[float, float]:
    """Bounds on the optimal cost from one solve, for callers that need no basis."""
    n, m = costs.shape
    unit = float(costs.max()) or 1.0
    guess = _guess(costs / unit, solver)
    cols = (guess.col_potential - guess.col_potential[0]) * unit
    lower = float((costs - cols).min(axis=1).mean() + cols.mean())
    mass = np.rint(guess.mass)
    feasible = mass.min() >= 0 and (mass.sum(1) == m).all() and (mass.sum(0) == n).all()
    return lower, float((mass * costs).sum()) / (n * m) if feasible else np.inf


def _start(metric: Metric, x: Floats, y: Floats, scaled: Floats, solver: str) -> tuple[Tree, Walk]:
    """The basis that a solver's answer leads to, ready to be pivoted."""
    tree = feasible_tree(scaled, _guess(scaled, solver), x.size * len(y))
    return tree, Walk(metric, tree, x, y, np.zeros_like(x), np.zeros_like(y))


def _guess(scaled: Floats, solver: str) -> Guess:
    if solver == NETWORK:
        return backends.network_guess(scaled)
    return backends.cvxpy_guess(scaled, solver)
