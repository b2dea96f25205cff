"""Distances with weights, counts, the Euclidean cost and blocks, against SciPy and POT."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

from selinf_ot import NotApplicableError, SolverError, wasserstein_2samp
from selinf_ot._methods.population import joint
from selinf_ot._ot import solve, weighted
from tests import oracle
from tests.helpers import population


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.integers(0, 999), st.integers(1, 3), st.sampled_from([0, 12]), st.booleans())
def test_distances_equal_scipys(seed, d, decimals, has_weights):
    rng = np.random.default_rng(seed)
    x, y = (rng.normal(0, 2, (rng.integers(6, 14), d)).round(decimals) for _ in "xy")
    weights = (rng.uniform(1, 9, len(x)), rng.uniform(1, 9, len(y))) if has_weights else None
    result = population(x, y, metric="euclidean", weights=weights, n_resamples=9)
    masses = weights or (np.ones(len(x)), np.ones(len(y)))
    assert result.distance == pytest.approx(stats.wasserstein_distance_nd(x, y, *masses), rel=1e-7)
    assert result.statistic == result.distance
    plan = result.plan.toarray()
    assert plan.sum(axis=1) == pytest.approx(masses[0] / masses[0].sum())
    assert plan.sum(axis=0) == pytest.approx(masses[1] / masses[1].sum())
    assert (plan * cdist(x, y)).sum() == pytest.approx(result.distance, rel=1e-12)
    if d == 1:
        expected = stats.wasserstein_distance(x[:, 0], y[:, 0], *masses)
        assert population(x, y, weights=weights).distance == pytest.approx(expected, rel=1e-12)


def test_whole_weights_give_the_cityblock_distance_of_the_repeated_rows():
    rng = np.random.default_rng(0)
    (x, y), (a, b) = rng.normal(size=(2, 7, 3)), rng.integers(1, 4, (2, 7))
    expected = oracle.distance(x.repeat(a, axis=0), y.repeat(b, axis=0))
    assert population(x, y, weights=(a, b)).distance == pytest.approx(expected, rel=1e-12)


def test_a_shared_outlier_does_not_hide_the_other_costs():
    x, y = np.random.default_rng(0).normal(size=(2, 12, 2))
    expected = stats.wasserstein_distance_nd(x, y) * 12 / 13
    far = [[1e14, 0]]
    result = population(np.vstack([x, far]), np.vstack([y, far]), metric="euclidean")
    assert result.distance == pytest.approx(expected, rel=1e-7)


def test_a_plan_that_is_not_optimal_is_refused(monkeypatch):
    class Careless:
        def emd(self, a, b, costs, *_, **__):
            return np.outer(a, b), {"v": np.zeros(len(b))}

    monkeypatch.setattr(weighted, "import_pot", Careless)
    with pytest.raises(SolverError, match="certified"):
        population(*np.random.default_rng(0).normal(size=(2, 9, 2)), metric="euclidean")


@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sigma": 1.0},
        {"method": "randomized", "n_draws": 4},
        {"method": "permutation", "n_resamples": 99, "scale": "noise"},
        {"method": "population", "n_resamples": 199},
        {"method": "population", "n_resamples": 199, "scale": "noise"},
        {"method": "population", "n_resamples": 199, "weights": [np.arange(8.0) % 3 + 1] * 2},
        {"method": "population", "n_resamples": 199, "cluster": [np.arange(8)] * 2},
    ],
    ids=str,
)
def test_freq_weights_equal_repeating_the_rows(options, d):
    x, y = np.random.default_rng(d).integers(0, 6, (2, 8, d))
    a, b = np.array([3, 1, 0, 4, 2, 2, 1, 5]), np.array([1, 1, 2, 6, 1, 3, 0, 2])
    repeated = {
        name: (value[0].repeat(a), value[1].repeat(b)) if isinstance(value, list) else value
        for name, value in options.items()
    }
    result = wasserstein_2samp(x, y, freq_weights=(a, b), **options)
    expected = wasserstein_2samp(x.repeat(a, axis=0), y.repeat(b, axis=0), **repeated)
    assert result.nobs == expected.nobs == (18, 16)
    found, wanted = (r.summary_frame().to_numpy() for r in (result, expected))
    assert found == pytest.approx(wanted, rel=1e-9, nan_ok=True)


def test_a_histogram_of_a_billion_values():
    bins, counts = np.arange(10.0), np.full(10, 10**8)
    other = counts + np.array([-(10**6), 0, 0, 0, 0, 0, 0, 0, 0, 10**6])
    result = population(bins, bins, freq_weights=(counts, other))
    assert (result.distance, result.nobs) == (pytest.approx(0.009), (10**9, 10**9))
    # One distribution dominates, so the distance is the mean difference.
    stderr = np.sqrt(2 * bins.var() / 10**9)
    assert result.conf_int() == pytest.approx(
        stats.norm.interval(0.95, 0.009, stderr), abs=stderr / 2
    )


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(joint, "BLOCK_ROWS", 40)
    monkeypatch.setattr(joint, "_WHOLE_ROWS", 60)
    monkeypatch.setattr(solve, "MAX_CELLS", 1000)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(("n", "m"), [(150, 150), (130, 250), (12, 300)])
@pytest.mark.parametrize("has_weights", [False, True])
def test_blocks_give_the_cost_of_a_feasible_plan(n, m, has_weights):
    rng = np.random.default_rng(n)
    x, y = rng.normal(size=(n, 2)), rng.normal(size=(m, 2))
    a, b = (rng.integers(1, 9, size) if has_weights else np.ones(size) for size in (n, m))
    options = {"weights": (a, b) if has_weights else None}
    result = population(x, y, **options)
    exact = weighted.import_pot().emd2(a / a.sum(), b / b.sum(), cdist(x, y, "cityblock"))
    assert exact < result.distance < 2.5 * exact
    assert "upper bound" in " ".join(result.notes)
    # Far apart, every plan with the right margins costs the difference of the means.
    far = population(x + 50, y, **options)
    expected = (np.average(x + 50, 0, a) - np.average(y, 0, b)).sum()
    assert far.distance == pytest.approx(expected, rel=1e-6)
    assert 99 - 4 < far.conf_int().low < 100 < far.conf_int().high
    with pytest.raises(NotApplicableError, match="blocks"):
        _ = result.plan
    assert "Shaded area" in result.plot("ecdf").get_title()
