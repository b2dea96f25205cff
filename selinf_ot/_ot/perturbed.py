"""Solve once for points and for a tiny perturbation of them, which breaks their ties.

A basis that is optimal under a small enough perturbation is optimal without it too. A solver
cannot see one that small, so it gets a larger copy, and its basis is checked against both.
"""

import numpy as np

from selinf_ot._ot import backends
from selinf_ot._ot.costs import Metric
from selinf_ot._ot.plan import Plan
from selinf_ot._ot.simplex.parametric import Simplex
from selinf_ot._ot.simplex.recovery import feasible_tree
from selinf_ot._ot.simplex.tree import Tree, basic_arcs
from selinf_ot._ot.solve import NETWORK, as_plan, certified, scaled_costs, solve
from selinf_ot._typing import EPS, Floats

_OF_A_GAP = 1 / 16  # this times a typical gap between values seldom changes which plan is best
_OF_THE_RANGE = 2.0**-21, 2.0**-13  # less would leave the solver few bits for the finer detail


def solve_perturbed(
    metric: Metric, x: Floats, y: Floats, nudge: Floats | None, solver: str
) -> tuple[Plan, Plan]:
    """A plan that is optimal to rounding error, and one that is exactly so for `nudged` points."""
    exact = guide = given = metric.trimmed(x, y)
    if nudge is not None:
        exact = metric.trimmed(*nudged(x, y, nudge))
        larger = nudge * max(1.0, _visible_size(*given) / (np.abs(nudge).max() or 1.0))
        guide = metric.trimmed(*nudged(x, y, larger))
    costs = scaled_costs(metric, *guide).costs
    guess = backends.shuffled_guess(costs) if solver == NETWORK else backends.guess(costs, solver)
    tree = feasible_tree(costs, guess)
    least, error = _least_reduced_costs(metric, *exact, tree)
    if len(doubtful := np.flatnonzero(~(least > error))):
        tree = certified(Simplex(metric, tree, *exact), doubtful, solver, costs)
    plan = as_plan(tree)
    if nudge is not None:
        least, error = _least_reduced_costs(metric, *given, tree)
        if not least.min() >= -error:  # some gaps are smaller than the perturbation
            return solve(metric, x, y, solver), plan
    return plan, plan


def nudged(x: Floats, y: Floats, nudge: Floats | None) -> tuple[Floats, Floats]:
    """The points plus a row of `nudge` each, centred first so that it keeps its digits."""
    if nudge is None:
        return x, y
    pooled = np.concatenate([x, y])
    pooled = (pooled - np.partition(pooled, len(pooled) // 2, axis=0)[len(pooled) // 2]) + nudge
    return pooled[: len(x)], pooled[len(x) :]


def _visible_size(x: Floats, y: Floats) -> float:
    """A size of perturbation that a solver can see, and that is small beside the data's gaps."""
    gaps = np.sort(np.diff(np.sort(np.concatenate([x, y]), axis=0), axis=0), axis=0)
    medians = gaps[-1 - np.count_nonzero(gaps, axis=0) // 2, np.arange(x.shape[1])]
    size = _OF_A_GAP * medians.min(where=medians > 0, initial=np.inf)
    return float(np.clip(size, *np.multiply(_OF_THE_RANGE, gaps.sum())))


def _least_reduced_costs(metric: Metric, x: Floats, y: Floats, tree: Tree) -> tuple[Floats, float]:
    """Each row's least reduced cost outside the basis, in plain floats, and their error bound."""
    n, costs, basis = len(x), metric.pairwise(x, y), basic_arcs(tree)
    # Pointer jumping: each round doubles the part of its path to the root that a node has summed.
    above, depth = np.maximum(tree.parent, 0), 1
    sides = np.repeat([1.0, -1.0], [n, len(y)])
    sums = sides * np.concatenate([[0.0], costs[basis]])
    while above.any():
        sums, above, depth = sums + sums[above], above[above], 2 * depth
    error = 2 * EPS * (depth + 1) * (x.shape[1] + 2 + np.log2(depth)) * costs.max()
    costs += sums[n:]
    costs[basis] = np.inf
    return costs.min(axis=1) - sums[:n], float(error)
