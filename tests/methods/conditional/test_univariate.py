"""The sorting route, against the definition and against the general route."""

import numpy as np
import pytest

from selinf_ot import wasserstein_2samp
from selinf_ot._methods.conditional import univariate
from selinf_ot._methods.departures import ROWS_OR_POPULATIONS
from tests import oracle
from tests.helpers import reach
from tests.studies.calibration.designs import known_noise

HORIZON = 12.0

pytestmark = [
    pytest.mark.parametrize("conditioning", ["direction", "coupling"]),
    pytest.mark.parametrize("metric", ["cityblock", "sqeuclidean"]),
]

# Under "sigma" the points of one weight move together. Under the others they overtake.
KINDS = ["sigma", "per value", "full cov"]


def reach_of(x, y, **options):
    result = wasserstein_2samp(x, y, **options)
    assert set(result.notes) <= {ROWS_OR_POPULATIONS}
    return reach(result.statistic, result.stderr, *result.truncation, HORIZON)


def close_to(expected):
    return pytest.approx(expected, rel=1e-7, abs=1e-10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "m"), [(1, 4), (6, 6), (9, 3), (4, 6), (7, 5)])
def test_sorting_finds_the_first_exit(n, m, kind, metric, conditioning):
    rng = np.random.default_rng([n, m, len(kind)])
    for shift in (0.3, 2.5):
        x, y = rng.normal(size=n), rng.normal(shift, size=m)
        noise, dense = known_noise(rng, kind, n, m, 1)
        expected = oracle.scan(x, y, dense, metric, conditioning, HORIZON, steps=60)
        found = reach_of(x, y, metric=metric, conditioning=conditioning, solver="sort", **noise)
        assert found == close_to(reach(*expected, HORIZON))


@pytest.mark.parametrize("few", [0, 8, 4096])
@pytest.mark.parametrize("kind", KINDS)
def test_sorting_agrees_with_the_simplex(kind, few, metric, conditioning, monkeypatch):
    monkeypatch.setattr(univariate, "_FEW", few)
    rng = np.random.default_rng([few, len(kind)])
    for _ in range(12):
        n, m = rng.choice([2, 3, 6, 8, 12, 17, 24], 2)
        x, y = rng.normal(size=n), rng.normal(rng.choice([0, 1, 3]), rng.choice([0.3, 1]), m)
        options = {"metric": metric, "conditioning": conditioning}
        options |= known_noise(rng, kind, n, m, 1)[0]
        assert reach_of(x, y, **options) == close_to(reach_of(x, y, solver="network", **options))


@pytest.mark.parametrize("few", [0, 4096])
def test_repeats_within_a_group_may_part_either_way(few, metric, conditioning, monkeypatch):
    monkeypatch.setattr(univariate, "_FEW", few)
    x, y = [0.0, 0.0, 0.0, 1.0, 1.0, 2.0], [2.5, 2.5, 3.5, 3.5, 3.5, 4.5]
    sd = np.random.default_rng(0).uniform(0.3, 2.0, (2, 6))
    options = {"sigma": sd[0], "sigma_y": sd[1], "metric": metric, "conditioning": conditioning}
    ours, general = (wasserstein_2samp(x, y, solver=s, **options) for s in ("sort", "network"))
    assert ours.truncation == close_to(general.truncation)
    assert ours.notes == general.notes


@pytest.mark.parametrize(("n", "m"), [(3000, 3000), (2000, 3001)])
def test_thousands_of_rows_keep_their_direction_up_to_each_end(n, m, metric, conditioning):
    rng = np.random.default_rng(n)
    x, y = rng.normal(size=n), rng.normal(1.0, size=m)
    sd_x, sd_y = rng.uniform(0.5, 1.5, n), rng.uniform(0.5, 1.5, m)
    result = wasserstein_2samp(
        x, y, sigma=sd_x, sigma_y=sd_y, metric=metric, conditioning=conditioning
    )
    of_x, of_y = (part[:, 0] / result.stderr for part in result.direction)
    cuts = np.union1d(np.arange(n) * m, np.arange(m) * n)  # where the sorted match steps on

    def selection(t):
        new_x, new_y = x + t * sd_x**2 * of_x, y + t * sd_y**2 * of_y
        rows, cols = new_x.argsort()[cuts // m], new_y.argsort()[cuts // n]
        signs = np.sign(new_x[rows] - new_y[cols])
        flows = signs * np.diff(cuts, append=n * m)
        parts = [np.bincount(rows, flows), np.bincount(cols, flows)]
        if conditioning == "coupling" and metric == "cityblock":
            parts.append(np.sort(new_y).searchsorted(new_x))
        elif conditioning == "coupling":
            parts.append(np.sort(rows * m + cols))
        return np.concatenate(parts)

    start = selection(0.0)
    for way, end in zip((-1, 1), result.truncation, strict=True):
        room = abs(end - result.statistic) / result.stderr
        for t in np.linspace(0, min(room, HORIZON), 12)[1:]:
            assert np.array_equal(selection(way * t * 0.999), start)
        assert room == np.inf or not np.array_equal(selection(way * room * 1.001), start)


def test_values_over_hundreds_of_orders_of_magnitude(metric, conditioning, monkeypatch):
    monkeypatch.setattr(univariate, "_FEW", 64)  # as if there were tens of thousands of rows
    rng = np.random.default_rng(0)
    (x, y), sd = rng.gamma(0.03, size=(2, 600)), rng.uniform(0.5, 1.5, (2, 600))
    options = {"sigma": sd[0], "sigma_y": sd[1], "metric": metric, "conditioning": conditioning}
    result = wasserstein_2samp(x, y, **options)
    power = 1 if metric == "cityblock" else 2
    assert result.distance == pytest.approx(np.mean(np.abs(np.sort(x) - np.sort(y)) ** power))
    assert result.truncation == pytest.approx((result.statistic,) * 2, abs=1e-9)
    assert any("dithered" in note for note in result.notes)
