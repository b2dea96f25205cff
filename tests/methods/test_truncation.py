"""The reported truncation, against three references that share no code with the package."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from selinf_ot import wasserstein_2samp
from tests import oracle
from tests.helpers import reach
from tests.studies.calibration.designs import NOISE_KINDS, known_noise

CASES = json.loads((Path(__file__).parents[1] / "data" / "authors_cases.json").read_text())["cases"]
METRICS = ["cityblock", "sqeuclidean"]
HORIZON = 12.0  # standard errors: the default event may report a farther end as infinite


def assert_matches(result, expected, horizon):
    assert (result.statistic, result.stderr) == pytest.approx(expected[:2], rel=1e-10)
    found = reach(result.statistic, result.stderr, *result.truncation, horizon)
    assert found == pytest.approx(reach(*expected, horizon), rel=1e-7, abs=1e-10)


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_coupling_reproduces_the_authors_program(case):
    result = wasserstein_2samp(case["x"], case["y"], sigma=1, conditioning="coupling")
    assert result.distance == pytest.approx(case["distance"], abs=1e-7)
    assert result.stderr == pytest.approx(case["stderr"], abs=1e-7)
    assert result.truncation == pytest.approx(case["truncation"], abs=1e-7)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("kind", NOISE_KINDS)
@pytest.mark.parametrize(("n", "m", "d"), [(4, 5, 1), (7, 3, 1), (5, 4, 2), (3, 7, 3)])
def test_coupling_is_the_papers_algorithm_on_coprime_sizes(n, m, d, kind, metric):
    rng = np.random.default_rng([n, m, d])
    for shift in (0.0, 1.0, 3.0):
        x, y = rng.normal(size=(n, d)), rng.normal(shift, size=(m, d))
        noise, dense = known_noise(rng, kind, n, m, d)
        result = wasserstein_2samp(x, y, conditioning="coupling", metric=metric, **noise)
        assert_matches(result, oracle.dense(x, y, dense, metric), horizon=1e6)


@pytest.mark.parametrize("conditioning", ["direction", "coupling"])
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("kind", [*NOISE_KINDS, "estimated"])
@pytest.mark.parametrize(("n", "m", "d"), [(5, 5, 2), (6, 4, 2), (4, 5, 3)])
def test_truncation_is_the_first_exit_from_the_event(n, m, d, kind, metric, conditioning):
    rng = np.random.default_rng([n, m, d, len(kind)])
    for shift in (0.5, 2.5):
        x, y = rng.normal(size=(n, d)), rng.normal(shift, size=(m, d))
        if kind == "estimated":
            noise, dense = {}, oracle.shared_covariance(n, m, np.cov(x.T), np.cov(y.T))
        else:
            noise, dense = known_noise(rng, kind, n, m, d)
        result = wasserstein_2samp(
            x, y, metric=metric, conditioning=conditioning, solver="network", **noise
        )
        expected = oracle.scan(x, y, dense, metric, conditioning, HORIZON, steps=80)
        assert_matches(result, expected, HORIZON)
        assert np.vstack(result.direction) == pytest.approx(oracle.direction(x, y, metric))
        assert result.distance == pytest.approx(oracle.distance(x, y, metric))


@pytest.mark.parametrize("d", [1, 2])
def test_a_far_end_still_counts_in_a_small_pvalue(d):
    # One pair with equal gaps changes its signs at 0, which rules out half the null's mass.
    gap, stderr = 30.0, np.sqrt(2 * d)
    result = wasserstein_2samp(np.zeros((1, d)), np.full((1, d), gap), sigma=1)
    assert result.pvalue == pytest.approx(2 * stats.norm.sf(d * gap / stderr), rel=1e-9, abs=0)
