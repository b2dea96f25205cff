"""The LP solvers. Each takes costs scaled to [0, 1], and its answer is only a guess."""

import functools
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

from selinf_ot._errors import SolverError
from selinf_ot._ot.memory import check_room
from selinf_ot._ot.simplex.recovery import Guess
from selinf_ot._ot.sorting import staircase
from selinf_ot._typing import Bools, Floats

R = TypeVar("R")

NETWORK = "network"
NETWORK_ITERATIONS = 2**62  # POT's default stops short on large problems
_POT_BYTES = 33  # for each cell: the plan, and an arc's ends, cost, flow and state
_THREAD_BYTES = 72 * 2**20  # the stack and the heap that a new thread maps
_SLOW_ROWS = 2000  # in the larger group: where one solve can start to take about a second
_SLOW_CVXPY_CELLS = 20_000

_SPARSE_ROWS = 150  # with fewer in either group, a solve on candidate arcs saves nothing
_SPARSE_ROUNDS = 4
_ARCS_PER_NODE, _MOST_ARCS_PER_NODE = 12, 36
_MOST_TIGHT = 0.1  # as a share of the arcs: with more, a solve on candidates is wasted
_LEAST_MISS = 1e-11  # a reduced cost less negative than this is the solver's rounding

_REGULARISATION = 0.05  # of the mean cost; less ranks the arcs better, but needs more passes
_SINKHORN_PASSES = 20
_LEAST_EXPONENT = -40.0  # keeps products clear of subnormal numbers, which are slow
_SAMPLE_STEP = 17

_cvxpy_lock = threading.Lock()  # cvxpy numbers its variables from one unguarded counter


def _renew_lock() -> None:
    """A solve that Ctrl-C left running holds the lock, and has no thread in a forked child."""
    global _cvxpy_lock
    _cvxpy_lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def import_pot() -> ModuleType:
    """POT, which is slow to import."""
    import ot

    if not hasattr(ot, "emd"):
        raise SolverError(f"{ot!r} hides the POT library, which is also called ot. Rename it.")
    return ot


def guess(costs: Floats, solver: str) -> Guess:
    """A solver's answer."""
    return network_guess(costs) if solver == NETWORK else cvxpy_guess(costs, solver)


def shuffled_guess(costs: Floats) -> Guess:
    """As `network_guess`, but quicker on large problems, and perhaps another of the best plans.

    POT is slow on sorted rows, and on many more columns than rows.
    """
    n, m = costs.shape
    if max(n, m) < _SPARSE_ROWS:
        return network_guess(costs)
    if m > 2 * n:
        mass, of_cols, of_rows = shuffled_guess(costs.T)
        return Guess(mass.T, of_rows, of_cols)
    rng = np.random.default_rng(0)
    rows, cols = rng.permutation(n), rng.permutation(m)
    if min(n, m) >= _SPARSE_ROWS:
        sample = costs[np.ix_(rows[:_SPARSE_ROWS], cols[: _SPARSE_ROWS - 1])]
        _, u, v = _network_simplex(sample)
        if np.mean(sample - v < u[:, None] + _LEAST_MISS) < _MOST_TIGHT:
            return network_guess(np.ascontiguousarray(costs))
    shuffled, u, v = _network_simplex(costs[rows].take(cols, axis=1))
    mass, (i, j) = np.zeros((n, m)), np.divmod(np.flatnonzero(shuffled > 0), m)
    mass[rows[i], cols[j]] = shuffled[i, j]
    return Guess(mass, u[rows.argsort()], v[cols.argsort()])


def network_guess(costs: Floats) -> Guess:
    """Solve with POT's network simplex: on candidate arcs if that works, else on all."""
    sparse = _sparse_guess(costs) if min(costs.shape) >= _SPARSE_ROWS else None
    return sparse or Guess(*_network_simplex(costs))


def _sparse_guess(costs: Floats) -> Guess | None:
    """Solve on the candidate arcs, adding any others that would lower the cost."""
    from scipy.sparse import coo_array

    n, m = costs.shape
    listed = candidate_arcs(costs)
    for _ in range(_SPARSE_ROUNDS):
        if np.count_nonzero(listed) > _MOST_ARCS_PER_NODE * (n + m):
            break
        arcs = np.divmod(np.flatnonzero(listed), m)
        # Adding 1 changes no plan's rank, and keeps a cost of 0 from being read as no arc.
        mass, rows, cols = _network_simplex(coo_array((costs[arcs] + 1, arcs), shape=(n, m)))
        missed = (costs - cols < rows[:, None] - (1 + _LEAST_MISS)) & ~listed
        if not missed.any():
            return Guess(mass.toarray(), rows - 1, cols)
        listed |= missed
    return None


def candidate_arcs(costs: Floats) -> Bools:
    """The largest entries of a rough Sinkhorn plan, and enough other arcs to hold a plan."""
    n, m = costs.shape
    mass = np.multiply(costs, -1 / (_REGULARISATION * costs.mean() or 1.0), dtype=np.float32)
    np.exp(np.maximum(mass, _LEAST_EXPONENT, out=mass), out=mass)
    of_cols = np.ones(m, dtype=np.float32)
    with np.errstate(all="ignore"):  # an overflow only makes a poor list, which is then given up
        for _ in range(_SINKHORN_PASSES):
            # Unlike BLAS, einsum gives the same bits with any number of threads.
            of_rows = 1 / np.einsum("ij,j->i", mass, of_cols)
            of_cols = 1 / np.einsum("ij,i->j", mass, of_rows)
        mass *= of_cols
        mass *= of_rows[:, None]
    sample = mass.ravel()[::_SAMPLE_STEP]
    place = len(sample) - _ARCS_PER_NODE * (n + m) // _SAMPLE_STEP
    listed = np.asarray(mass > np.partition(sample, place)[place])
    any_plan = staircase(n, m)
    listed[any_plan.rows, any_plan.cols] = True
    return listed


def _network_simplex(costs: Any) -> tuple[Any, Floats, Floats]:
    """The mass, dense or sparse as the costs are, and the potentials."""
    n, m = costs.shape
    supply, demand = np.full(n, float(m)), np.full(m, float(n))
    plain = {"center_dual": False, "check_marginals": False}
    mass, log = emd(import_pot(), supply, demand, costs, slow=max(n, m) >= _SLOW_ROWS, **plain)
    return mass, log["u"], log["v"]


def emd(
    pot: ModuleType, a: Floats, b: Floats, costs: Any, *, slow: bool, **settings: bool
) -> tuple[Any, Any]:
    """POT's plan and its log. Ctrl-C gets through if the solve is said to be `slow`."""
    solve = functools.partial(pot.emd, a, b, costs, NETWORK_ITERATIONS, log=True)
    if isinstance(costs, np.ndarray):
        check_room(len(a), len(b), _POT_BYTES * costs.size + _THREAD_BYTES * slow)
    return interruptibly(lambda: solve(**settings)) if slow else solve(**settings)


def cvxpy_guess(costs: Floats, solver: str) -> Guess:
    """State the LP in cvxpy, and solve it with one of its solvers."""
    import cvxpy  # here, as a thread that Ctrl-C left importing it would hang a forked child

    work = functools.partial(_cvxpy_solve, cvxpy, costs, solver)
    return work() if costs.size < _SLOW_CVXPY_CELLS else interruptibly(work)


def _cvxpy_solve(cp: ModuleType, costs: Floats, solver: str) -> Guess:
    n, m = costs.shape
    remedy = 'Use `solver="network"`, which gives the same result.'
    with _cvxpy_lock:
        mass = cp.Variable((n, m), nonneg=True)
        margins = [cp.sum(mass, axis=1) == m, cp.sum(mass, axis=0) == n]
        problem = cp.Problem(cp.Minimize(costs.ravel() @ cp.vec(mass, order="C")), margins)
        try:
            # These are the steps of `problem.solve`, less its warning of an inaccurate answer,
            # which basis recovery finishes. A filter for it would leak into other threads.
            data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
            answer = chain.solve_via_data(problem, data, solver_opts={})
            if _was_interrupted(answer):
                raise KeyboardInterrupt
            problem.unpack(chain.invert(answer, inverse))
        except (cp.SolverError, ValueError) as error:  # the latter for a status that cvxpy lacks
            raise SolverError(f"cvxpy's solver {solver} failed: {error} {remedy}") from error
    if mass.value is None:
        raise SolverError(f"cvxpy's solver {solver} gave no plan ({problem.status}). {remedy}")
    rows, cols = (
        np.zeros(size) if margin.dual_value is None else -np.nan_to_num(np.ravel(margin.dual_value))
        for margin, size in zip(margins, (n, m), strict=True)
    )
    return Guess(np.asarray(mass.value), rows, cols)


def _was_interrupted(answer: Any) -> bool:
    """SCS and OSQP catch Ctrl-C themselves, and cvxpy reports that as any other failure."""
    info = answer.get("info") if isinstance(answer, dict) else getattr(answer, "info", None)
    status = info.get("status") if isinstance(info, dict) else getattr(info, "status", None)
    return "interrupt" in str(status).lower()


def interruptibly(work: Callable[[], R]) -> R:
    """Wait for compiled code in another thread, since Ctrl-C cannot break into it."""
    outcome: Future[R] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)
    return outcome.result()
