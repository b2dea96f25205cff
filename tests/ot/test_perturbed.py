"""One solve must serve both the points as given and the nudged ones."""

import numpy as np
import pytest

from selinf_ot._ot.costs import METRICS
from selinf_ot._ot.perturbed import nudged, solve_perturbed
from tests import oracle
from tests.ot.test_solve import AWKWARD, assert_optimal, draw, each_metric


def nudge_for(x, y, size):
    nudge = np.random.default_rng(0).uniform(-0.01, 0.01, (len(x) + len(y), x.shape[1]))
    nudge[: len(x)] += 1
    return size * nudge


@each_metric
@pytest.mark.parametrize("solver", ["network", "HIGHS"])
@pytest.mark.parametrize("change", AWKWARD)
def test_with_no_nudge_the_plan_is_exactly_optimal(change, solver, metric):
    x, y = AWKWARD[change](*draw(14, 21, 2))
    for plan in solve_perturbed(METRICS[metric], x, y, None, solver):
        assert_optimal(plan, x, y, metric)


@each_metric
@pytest.mark.parametrize("size", [1e-7, 0.3], ids=["tiny", "wider than the gaps"])
@pytest.mark.parametrize("digits", [0, 2])
@pytest.mark.parametrize("shape", [(12, 12, 2), (25, 31, 3), (4, 170, 2)], ids=str)
def test_each_plan_is_optimal_for_its_points(shape, digits, size, metric):
    x, y = (values.round(digits) for values in draw(*shape))
    nudge = nudge_for(x, y, size)
    given, exact = solve_perturbed(METRICS[metric], x, y, nudge, "network")
    assert_optimal(exact, *nudged(x, y, nudge), metric)
    distance = oracle.distance(x, y, metric)
    assert given.cost(METRICS[metric], x, y) == pytest.approx(distance, rel=1e-12)


@each_metric
@pytest.mark.parametrize("shift", [0.0, 2.0])
@pytest.mark.parametrize("shape", [(160, 171, 2), (150, 400, 6), (400, 20, 2)], ids=str)
def test_shuffled_problems_give_the_same_direction(shape, shift, metric):
    x, y = draw(*shape, shift)
    _, plan = solve_perturbed(METRICS[metric], x, y, None, "network")
    direction = plan.signed_flows(x, y) / (len(x) * len(y))
    np.testing.assert_array_equal(direction, oracle.direction(x, y, metric))
