"""The walk's exits, against the definition of each event and against the paper's algorithm."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from selinf_ot import InputError, wasserstein_2samp
from selinf_ot._methods.conditional.event_ends import Line, first_exit
from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.solve import solve
from tests import oracle
from tests.ot.routes import EXACT_METRICS, ROUTES, through

HORIZON = 40.0
AUTHORS = json.loads((Path(__file__).parents[2] / "data" / "authors_cases.json").read_text())
NOISES = ["unit", "features", "sample", "rows", "values", "full"]

each_metric = pytest.mark.parametrize("metric", EXACT_METRICS)
each_event = pytest.mark.parametrize("conditioning", ["direction", "coupling"])


def draw(n, m, d, shift, seed=0):
    rng = np.random.default_rng([n, m, d, seed])
    return rng.normal(size=(n, d)), rng.normal(size=(m, d)) + shift


def covariance_of(noise, x, y):
    (n, d), m = x.shape, len(y)
    rng, size = np.random.default_rng(1), (n + m) * d
    if noise == "sample":
        return oracle.shared_covariance(n, m, np.cov(x.T), np.cov(y.T))
    if noise == "full":
        factor = rng.normal(size=(size, size))
        return factor @ factor.T / size
    shape = {"unit": (1, 1), "features": (1, d), "rows": (n + m, 1), "values": (n + m, d)}[noise]
    variances = 1.0 if noise == "unit" else rng.uniform(0.25, 2.25, shape)
    return np.diag((np.ones((n + m, d)) * variances).ravel())


def walk(x, y, covariance, metric, conditioning, solver="network", horizon=HORIZON):
    """The line, its standard error, and the exits down and up in standard errors."""
    plan = solve(METRICS[metric], x, y, solver)
    flows, coupling = plan.signed_flows(x, y), conditioning == "coupling"
    eta = flows.ravel() / (len(x) * len(y))
    stderr = math.sqrt(eta @ covariance @ eta)
    line = Line(x, y, *np.split((covariance @ eta / stderr).reshape(-1, x.shape[1]), [len(x)]))
    ends = [
        first_exit(METRICS[metric], plan, way, flows, horizon, coupling=coupling)
        for way in (line.reversed(), line)
    ]
    return line, stderr, ends


def exits(*args, **kwargs):
    return walk(*args, **kwargs)[2]


def in_standard_errors(reference):
    z, s, lower, upper = reference
    return pytest.approx([(z - lower) / s, (upper - z) / s], rel=1e-8, abs=1e-10)


def scanned(x, y, covariance, metric, conditioning):
    return in_standard_errors(oracle.scan(x, y, covariance, metric, conditioning, HORIZON, 40))


@each_event
@each_metric
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    "design", [(12, 12, 2, 1.5), (8, 12, 3, 2.0), (11, 13, 2, 0.3), (14, 9, 1, 1.0)], ids=str
)
def test_exits_match_the_scan(design, noise, metric, conditioning):
    x, y = draw(*design)
    problem = (x, y, covariance_of(noise, x, y), metric, conditioning)
    assert exits(*problem) == scanned(*problem)


@each_event
@each_metric
@pytest.mark.parametrize(
    "design",
    [(1, 1, 3, 1.0), (1, 7, 2, 1.0), (292, 2, 2, 1.0), (5, 960, 1, 4.0), (10, 10, 4, 0.0)],
    ids=str,
)
def test_extreme_sizes_match_the_scan(design, metric, conditioning):
    x, y = draw(*design)
    problem = (x, y, covariance_of("values", x, y), metric, conditioning)
    assert exits(*problem) == scanned(*problem)


@pytest.mark.parametrize("case", AUTHORS["cases"], ids=range(len(AUTHORS["cases"])))
def test_the_authors_truncation(case):
    x, y = np.array(case["x"]), np.array(case["y"])
    identity = np.eye(x.size + y.size)
    _, stderr, (below, above) = walk(x, y, identity, "cityblock", "coupling", horizon=1e9)
    ours = [case["distance"] - below * stderr, case["distance"] + above * stderr]
    assert stderr == pytest.approx(case["stderr"])
    assert ours == pytest.approx(case["truncation"], abs=1e-7)
    assert oracle.dense(x, y, identity)[2:] == pytest.approx(case["truncation"], abs=1e-7)


@each_metric
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("design", [(7, 9, 1, 3.0), (16, 15, 2, 1.0), (6, 11, 5, 0.0)], ids=str)
def test_coupling_is_the_papers_algorithm(design, noise, metric):
    x, y = draw(*design)
    covariance = covariance_of(noise, x, y)
    expected = in_standard_errors(oracle.dense(x, y, covariance, metric))
    assert exits(x, y, covariance, metric, "coupling", horizon=1e9) == expected


def assert_first_exits(x, y, covariance, metric, conditioning, checks):
    """The event holds at evenly spaced points up to each exit, and fails just after it."""
    line, _, ends = walk(x, y, covariance, metric, conditioning)
    same = oracle.event(x, y, metric, conditioning)
    for way, end in zip((line.reversed(), line), ends, strict=True):
        for t in np.linspace(0, min(end, HORIZON) * (1 - 1e-7), checks + 1)[1:]:
            assert same(x + t * way.vx, y + t * way.vy), t
        if end < math.inf:
            t = end * (1 + 1e-7) + 1e-10
            assert not same(x + t * way.vx, y + t * way.vy)


@pytest.mark.parametrize(
    ("metric", "noise", "design"),
    [
        ("cityblock", "sample", (150, 150, 2, 1.0)),
        ("cityblock", "sample", (150, 137, 2, 1.0)),
        ("cityblock", "values", (100, 150, 4, 2.0)),
        ("cityblock", "rows", (120, 120, 3, [2.0, 0.7, -1.0])),
        ("sqeuclidean", "rows", (120, 120, 2, 2.0)),
        ("sqeuclidean", "values", (120, 113, 3, [3.0, -2.0, 2.5])),
    ],
    ids=str,
)
def test_long_walks(metric, noise, design):
    x, y = draw(*design)
    with through("compiled"):
        assert_first_exits(x, y, covariance_of(noise, x, y), metric, "direction", 20)


@pytest.mark.parametrize("per_row", [1, 3])
@pytest.mark.parametrize("shift", [1.0, 2.0])
def test_a_short_candidate_list_misses_nothing(monkeypatch, shift, per_row):
    monkeypatch.setattr("selinf_ot._ot.simplex.parametric._CANDIDATES_PER_ROW", per_row)
    monkeypatch.setattr("selinf_ot._ot.simplex.parametric._BURST_STEPS", 10)
    x, y = draw(50, 47, 2, shift)
    with through("compiled"):
        assert_first_exits(x, y, covariance_of("rows", x, y), "sqeuclidean", "direction", 40)


designs = st.tuples(
    st.integers(2, 16),
    st.integers(2, 16),
    st.integers(1, 5),
    st.sampled_from([0.0, 0.5, 1.0, 2.0, 4.0]),
    st.integers(0, 1000),
)
events = st.tuples(st.sampled_from(EXACT_METRICS), st.sampled_from(["direction", "coupling"]))


@settings(derandomize=True, deadline=None, max_examples=80)
@given(designs, st.sampled_from(NOISES), events)
def test_an_exit_is_the_first_failure(design, noise, event):
    x, y = draw(*design)
    assert_first_exits(x, y, covariance_of(noise, x, y), *event, checks=10)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(designs, events)
def test_the_order_of_rows_and_groups_does_not_matter(design, event):
    x, y = draw(*design)
    identity = np.eye(x.size + y.size)
    expected = exits(x, y, identity, *event)
    assert exits(y[::-1], x[::-1], identity, *event) == pytest.approx(expected, rel=1e-9)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(designs, st.sampled_from(NOISES), events)
def test_both_routes_give_the_same_bits(design, noise, event):
    x, y = draw(*design)
    answers = []
    for route in ROUTES:
        with through(route):
            answers.append(exits(x, y, covariance_of(noise, x, y), *event))
    assert answers[0] == answers[1]


@each_event
@each_metric
@pytest.mark.parametrize("solver", ["HIGHS", "CLARABEL", "SCS"])
def test_the_solver_does_not_matter_when_a_plan_has_many_bases(solver, metric, conditioning):
    x, y = draw(12, 12, 2, 1.0)
    problem = (x, y, covariance_of("values", x, y), metric, conditioning)
    assert exits(*problem, solver) == pytest.approx(exits(*problem), rel=1e-9)


@each_event
@each_metric
class TestScales:
    # On this grid, adding 1e9 loses nothing.
    x, y = (np.round(values * 2**20) / 2**20 for values in draw(10, 15, 2, 1.5))
    covariance = covariance_of("values", x, y)

    @pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0.0), (1e21, 0.0), (1.0, 1e9)])
    def test_units(self, factor, offset, metric, conditioning):
        x, y = self.x * factor + offset, self.y * factor + offset
        ours = exits(x, y, self.covariance * factor**2, metric, conditioning)
        assert ours == scanned(self.x, self.y, self.covariance, metric, conditioning)

    def test_an_outlier_counts_only_as_far_away(self, metric, conditioning):
        near, far = self.x.copy(), self.x.copy()
        near[0, 0], far[0, 0] = -100.0, -1e15
        ours = exits(far, self.y, self.covariance, metric, conditioning)
        assert ours == scanned(near, self.y, self.covariance, metric, conditioning)

    def test_a_small_feature_beside_a_large_one(self, metric, conditioning):
        def problem(units):
            noise = self.covariance * np.tile(units, 25) ** 2
            return self.x * units, self.y * units, noise, metric, conditioning

        # The scan cannot see a ratio of 1e12, but by 1e5 the exits have all but converged.
        # It needs its fine grid: under the squared cost the event fails, then holds again.
        milder = oracle.scan(*problem(np.array([1e-5, 1.0])), HORIZON)
        expected = pytest.approx(in_standard_errors(milder).expected, rel=1e-3)
        assert exits(*problem(np.array([1e-6, 1e6]))) == expected


@each_metric
def test_a_repeated_feature_changes_its_signs_together(metric):
    x, y = (values[:, [0, 1, 0]] * [1.0, 1.0, 3.0] for values in draw(12, 12, 2, 1.5))
    problem = (x, y, covariance_of("sample", x, y), metric, "direction")
    assert exits(*problem) == scanned(*problem)


@each_event
@each_metric
def test_an_exit_past_the_horizon_is_infinite(metric, conditioning):
    x, y = draw(9, 9, 2, 1.0)
    problem = (x, y, np.eye(36), metric, conditioning)
    below = exits(*problem)[0]
    assert exits(*problem, horizon=below * 1.001)[0] == pytest.approx(below)
    assert exits(*problem, horizon=below * 0.999)[0] == math.inf


@each_event
@each_metric
def test_a_tie_that_carries_mass_leaves_no_room(metric, conditioning):
    x, y = np.array([[0.0, 0.0], [5.0, 5.0]]), np.array([[0.0, 1.0], [6.0, 6.0]])
    noise = oracle.shared_covariance(2, 2, [[1.0, 0.5], [0.5, 1.0]], np.eye(2))
    assert max(exits(x, y, noise, metric, conditioning)) < 1e-90


@pytest.mark.parametrize(("unit", "outlier"), [(1e-200, 0.0), (1e-135, 0.0), (1e-200, 1.0)])
def test_squared_costs_that_underflow_are_refused(unit, outlier):
    x, y = draw(8, 8, 2, 0.0)
    x, y = x * 1e-200, y * unit
    y[0] += outlier
    with pytest.raises(InputError, match="too small to square"):
        wasserstein_2samp(x, y, sigma=1e-99, metric="sqeuclidean", solver="network")
