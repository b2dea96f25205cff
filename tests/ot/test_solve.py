"""Every solver's answer must end as a basis that is optimal in exact arithmetic."""

import warnings
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from selinf_ot._errors import InputError, SolverError
from selinf_ot._ot import backends
from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.simplex import parametric
from selinf_ot._ot.simplex.recovery import Guess
from selinf_ot._ot.solve import choose_solver, cost_bounds, scaled_costs, solve, solver_label
from tests import oracle
from tests.ot.routes import EXACT_METRICS, ROUTES, through

SOLVERS = ["network", "HIGHS", "CLARABEL", "SCS"]
SHAPES = [(1, 1, 2), (1, 6, 2), (7, 1, 3), (9, 9, 1), (12, 12, 2), (8, 12, 3), (11, 13, 5)]

each_metric = pytest.mark.parametrize("metric", EXACT_METRICS)
rational = np.frompyfunc(Fraction, 1, 1)


def draw(n, m, d, shift=0.7):
    rng = np.random.default_rng([n, m, d])
    return rng.normal(size=(n, d)), rng.normal(size=(m, d)) + shift


def assert_optimal(plan, x, y, metric):
    """Check LP duality in rational numbers: feasible flows, and no negative reduced cost."""
    n, m = len(x), len(y)
    assert len(plan.flow) == n + m - 1
    assert plan.flow.min() >= 0
    assert (np.bincount(plan.rows, plan.flow, n) == m).all()
    assert (np.bincount(plan.cols, plan.flow, m) == n).all()

    costs = oracle.cost_matrix(rational(x), rational(y), metric)
    u, v = {0: Fraction(0)}, {}
    while len(u) + len(v) < n + m:
        known = len(u) + len(v)
        for i, j in zip(plan.rows, plan.cols, strict=True):
            if i in u and j not in v:
                v[j] = costs[i, j] - u[i]
            elif j in v and i not in u:
                u[i] = costs[i, j] - v[j]
        assert len(u) + len(v) > known, "the cells do not span the nodes"
    assert all(costs[i, j] >= u[i] + v[j] for i in range(n) for j in range(m))


@each_metric
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_every_solver_gives_the_optimum(shape, solver, metric):
    x, y = draw(*shape)
    plan = solve(METRICS[metric], x, y, solver)
    assert_optimal(plan, x, y, metric)
    assert plan.cost(METRICS[metric], x, y) == pytest.approx(oracle.distance(x, y, metric))
    direction = plan.signed_flows(x, y) / (len(x) * len(y))
    np.testing.assert_array_equal(direction, oracle.direction(x, y, metric))


@each_metric
@pytest.mark.parametrize("shape", [(292, 2, 2), (5, 960, 2)], ids=str)
def test_lopsided_sizes(shape, metric):
    x, y = draw(*shape)
    assert_optimal(solve(METRICS[metric], x, y, "network"), x, y, metric)


def with_outlier(values):
    values = values.copy()
    values[0, 0] = 1e15
    return values


AWKWARD = {
    "tiny": lambda x, y: (x * 1e-9, y * 1e-9),
    "huge": lambda x, y: (x * 1e21, y * 1e21),
    "offset": lambda x, y: (x + 1e9, y + 1e9),
    "mixed scales": lambda x, y: (x * [1e-6, 1e6], y * [1e-6, 1e6]),
    "outlier in x": lambda x, y: (with_outlier(x), y),
    "outlier in y": lambda x, y: (x, with_outlier(y)),
    "apart": lambda x, y: (x, y + 100),
    "equal": lambda x, y: (x, x),
    "rounded": lambda x, y: (x.round(), y.round()),
    "constant": lambda x, y: (np.ones_like(x), np.ones_like(y)),
    "fortran order": lambda x, y: (np.asfortranarray(x), np.asfortranarray(y)),
}


@each_metric
@pytest.mark.parametrize("solver", ["network", "HIGHS"])
@pytest.mark.parametrize("change", AWKWARD)
def test_awkward_data(change, solver, metric):
    x, y = AWKWARD[change](*draw(14, 21, 2))
    x.flags.writeable = y.flags.writeable = False
    assert_optimal(solve(METRICS[metric], x, y, solver), x, y, metric)


@pytest.mark.parametrize(
    ("change", "metric"), [("mixed scales", "cityblock"), ("outlier in x", "sqeuclidean")]
)
def test_costs_that_the_solver_cannot_see_get_a_second_solve(monkeypatch, change, metric):
    solves = mock.Mock(wraps=backends.network_guess)
    monkeypatch.setattr(backends, "network_guess", solves)
    monkeypatch.setattr(parametric, "_BURST_STEPS", 10)  # the pivots are counted between bursts
    x, y = AWKWARD[change](*draw(70, 73, 2))
    assert_optimal(solve(METRICS[metric], x, y, "network"), x, y, metric)
    assert solves.call_count == 2


def solves_on_all_arcs(monkeypatch, x, y, metric):
    """Check the direction, and say of each solve whether it was on all the arcs."""
    solves = mock.Mock(wraps=backends._network_simplex)
    monkeypatch.setattr(backends, "_network_simplex", solves)
    direction = solve(METRICS[metric], x, y, "network").signed_flows(x, y) / (len(x) * len(y))
    np.testing.assert_array_equal(direction, oracle.direction(x, y, metric))
    return [isinstance(call.args[0], np.ndarray) for call in solves.call_args_list]


@each_metric
@pytest.mark.parametrize("shape", [(200, 200, 12), (160, 301, 3)], ids=str)
def test_candidate_arcs_spare_the_solve_on_all_arcs(monkeypatch, shape, metric):
    assert not any(solves_on_all_arcs(monkeypatch, *draw(*shape), metric))


@each_metric
def test_arcs_that_the_candidates_miss_are_added(monkeypatch, metric):
    x, y = draw(200, 171, 12)
    listed = oracle.optimal_plan(x, y, metric) > 0
    listed |= backends.candidate_arcs(scaled_costs(METRICS[metric], x, y).costs)
    listed[0] = ~listed[0]
    monkeypatch.setattr(backends, "candidate_arcs", lambda costs: listed.copy())
    kinds = solves_on_all_arcs(monkeypatch, x, y, metric)
    assert len(kinds) > 1
    assert not any(kinds)


@each_metric
def test_useless_candidates_are_given_up(monkeypatch, metric):
    monkeypatch.setattr(backends, "candidate_arcs", lambda costs: np.eye(len(costs), dtype=bool))
    assert solves_on_all_arcs(monkeypatch, *draw(200, 200, 12), metric) == [False, True]


@each_metric
@pytest.mark.parametrize("change", AWKWARD)
def test_awkward_data_on_candidate_arcs(change, metric):
    x, y = AWKWARD[change](*draw(150, 155, 2))
    assert_optimal(solve(METRICS[metric], x, y, "network"), x, y, metric)


def test_a_feature_too_small_to_see_is_refused():
    x, y = (values * [1e-20, 1e20] for values in draw(14, 21, 2))
    with pytest.raises(InputError, match="orders of magnitude"):
        solve(METRICS["cityblock"], x, y, "network")


def test_costs_closer_than_the_solver_can_see():
    x = np.array([[0.0, 0.0], [1e-13, 1.0], [5.0, 5.0]])
    y = np.array([[1.0, 0.5 + 1e-13], [0.0, 0.5], [-5.0, 6.0]])
    for rows in ([0, 1, 2], [1, 0, 2], [2, 1, 0]):
        assert_optimal(solve(METRICS["cityblock"], x[rows], y, "network"), x[rows], y, "cityblock")


whole_points = st.integers(1, 3).flatmap(
    lambda d: st.tuples(
        *[arrays(np.int64, st.tuples(st.integers(1, 8), st.just(d)), elements=st.integers(-3, 3))]
        * 2
    )
)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(whole_points, st.sampled_from(EXACT_METRICS))
def test_tied_data(points, metric):
    x, y = (values.astype(float) for values in points)
    assert_optimal(solve(METRICS[metric], x, y, "network"), x, y, metric)


def worst_plan(costs, honest=backends.network_guess):
    return honest(-costs)


def noise(costs):
    rng, (n, m) = np.random.default_rng(0), costs.shape
    return Guess(rng.normal(size=(n, m)), rng.normal(size=n), rng.normal(size=m))


def not_a_number(costs):
    return Guess(np.full(costs.shape, np.nan), costs[:, 0] * np.nan, costs[0] * np.nan)


@each_metric
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("shape", [(15, 15, 2), (14, 17, 3)], ids=str)
@pytest.mark.parametrize("guess", [worst_plan, noise, not_a_number])
def test_a_useless_guess_is_finished(monkeypatch, guess, shape, route, metric):
    monkeypatch.setattr(backends, "network_guess", guess)
    x, y = draw(*shape)
    with through(route):
        assert_optimal(solve(METRICS[metric], x, y, "network"), x, y, metric)


@each_metric
def test_a_solver_stopped_early_is_finished(monkeypatch, metric):
    monkeypatch.setattr(backends, "NETWORK_ITERATIONS", 5)
    x, y = draw(20, 25, 2)
    with pytest.warns(UserWarning, match="numItermax"):
        plan = solve(METRICS[metric], x, y, "network")
    assert_optimal(plan, x, y, metric)


def test_a_failed_solver_is_an_error_with_a_remedy():
    with pytest.raises(SolverError, match=r'NO_SUCH.*solver="network"'):
        solve(METRICS["cityblock"], *draw(4, 5, 2), "NO_SUCH")


def test_a_large_solve_runs_in_a_thread_and_passes_errors_on(monkeypatch):
    monkeypatch.setattr(backends, "_SLOW_ROWS", 0)
    x, y = draw(6, 7, 2)
    assert_optimal(solve(METRICS["cityblock"], x, y, "network"), x, y, "cityblock")
    monkeypatch.setattr(backends, "NETWORK_ITERATIONS", 1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match="numItermax"):
            solve(METRICS["cityblock"], x, y, "network")


@each_metric
@pytest.mark.parametrize("solver", SOLVERS)
def test_cost_bounds_hold(solver, metric):
    x, y = draw(9, 12, 2)
    lower, upper = cost_bounds(oracle.cost_matrix(x, y, metric), solver)
    best = oracle.distance(x, y, metric)
    assert 0.99 * best < lower <= best * (1 + 1e-14)
    assert upper >= best * (1 - 1e-14)
    if solver in ("network", "HIGHS"):  # these end on a vertex
        assert (lower, upper) == pytest.approx((best, best), rel=1e-9)


@pytest.mark.parametrize(
    ("asked", "shape", "repeated", "label"),
    [
        ("auto", (10**6, 10**6, 1), False, "sort"),
        ("auto", (80, 80, 2), False, "cvxpy (HIGHS)"),
        ("auto", (80, 80, 2), True, "network"),
        ("auto", (10**4, 10**4, 2), False, "network"),
        ("CLARABEL", (80, 80, 1), False, "cvxpy (CLARABEL)"),
    ],
)
def test_choice_of_solver(asked, shape, repeated, label):
    assert solver_label(choose_solver(asked, *shape, repeated=repeated)) == label


@pytest.mark.parametrize(
    ("asked", "shape", "message"),
    [
        ("sort", (5, 5, 2), "needs one feature"),
        ("auto", (10**4 + 1, 10**4, 2), "random sample"),
        ("auto", (10**5, 10**5, 2), 'method="population"'),
        ("auto", (50, 10**6, 2), '1,000,000 rows, and the limit .* 100,000.*method="population"'),
        ("network", (10**5, 10**5, 1), "sorts and has no limit"),
        ("HIGHS", (600, 600, 2), "limit through cvxpy"),
    ],
)
def test_what_cannot_be_solved_is_refused(asked, shape, message):
    with pytest.raises(InputError, match=message):
        choose_solver(asked, *shape, repeated=False)
