"""The answers by maximum flow, against the definition and against the parametric simplex."""

import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from selinf_ot._methods.conditional.event_ends import Line, first_exit
from selinf_ot._ot import sign_flows
from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.solve import solve
from tests import oracle

CITYBLOCK = METRICS["cityblock"]
sizes, seeds = st.integers(1, 30), st.integers(0, 1000)
seeded = settings(derandomize=True, deadline=None, max_examples=80)


@seeded
@given(sizes, sizes, st.floats(0.05, 0.9), st.sampled_from([1, 12]), seeds)
def test_a_violator_is_found_just_when_there_is_no_plan(n, m, share, sampled, seed):
    import ot

    allowed = np.random.default_rng(seed).random((n, m)) < share
    with mock.patch.object(sign_flows, "_SAMPLED_ARCS", sampled):
        rows = sign_flows._hall_violator(allowed)
    assert (rows is None) == (ot.emd2(ot.unif(n), ot.unif(m), 1.0 - allowed) < 1e-9)
    assert rows is None or allowed[rows].any(axis=0).mean() < rows.mean()


@seeded
@given(sizes, sizes, st.integers(2, 4), st.sampled_from([0.0, 1.0, 3.0]), seeds)
def test_an_optimal_plans_flows_are_never_ruled_out(n, m, d, shift, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(n, d)), rng.normal(shift, size=(m, d))
    flows = np.rint(oracle.direction(x, y, "cityblock") * n * m)
    assert sign_flows.may_keep_flows(x, y, flows)


def test_flows_that_only_the_features_together_rule_out():
    x, y = np.array([[1.0, 3.0], [3.0, 1.0]]), np.array([[0.0, 0.0], [2.0, 2.0]])
    flows = np.array([[2.0, 2.0], [2.0, 2.0], [-2.0, -2.0], [-2.0, -2.0]])  # x above y throughout
    assert all(sign_flows.may_keep_flows(x[:, [k]], y[:, [k]], flows[:, [k]]) for k in (0, 1))
    assert not sign_flows.may_keep_flows(x, y, flows)


@pytest.mark.parametrize("rates", [(1.0, 0.7), (1.0, 0.0), (0.6, -1.0), (-1.0, -0.1)], ids=str)
@pytest.mark.parametrize(("n", "m"), [(1, 5), (12, 12), (25, 38), (60, 45)])
@pytest.mark.parametrize("seed", range(3))
def test_the_last_feasible_time_is_the_directions_end(n, m, rates, seed):
    rng, rates = np.random.default_rng([n, seed]), np.array(rates)
    x, y = rng.uniform(2, 5, size=(n, 2)), rng.uniform(-1, 2.4, size=(m, 2)) - 0.4 * (n == 1)
    plan = solve(CITYBLOCK, x, y, "network")
    flows = plan.signed_flows(x, y)
    np.testing.assert_array_equal(sign_flows.common_signs(flows, n), [1, 1])
    end = sign_flows.last_feasible(plan, x, y, rates, 10.0)
    line = Line(x, y, np.zeros_like(x) - rates, np.zeros_like(y))
    expected = first_exit(CITYBLOCK, plan, line, flows, 10.0, coupling=False)
    assert end == pytest.approx(expected, rel=1e-12)
    same = oracle.event(x, y, "cityblock", "direction")
    assert same(x - min(end, 10.0) * 0.9999 * rates, y)
    assert end == math.inf or not same(x - end * 1.0001 * rates, y)


def test_mixed_signs_are_not_common():
    x, y = np.array([[0.0, 5.0], [3.0, 6.0]]), np.array([[1.0, 0.0], [2.0, 1.0]])
    assert sign_flows.common_signs(solve(CITYBLOCK, x, y, "network").signed_flows(x, y), 2) is None
