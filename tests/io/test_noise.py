"""Every way to describe the noise, against its dense covariance."""

import math

import numpy as np
import pytest
from scipy import stats

from selinf_ot import InputError, wasserstein_2samp
from tests import oracle
from tests.helpers import figures
from tests.studies.calibration.designs import random_covariance

N, M, D = 6, 4, 2
_rng = np.random.default_rng(0)
X, Y = _rng.normal(size=(N, D)) * [1, 3], _rng.normal(1.5, size=(M, D)) * [1, 3]
SD, SD_X, SD_Y = np.array([0.5, 2.0]), _rng.uniform(0.5, 2, (N, D)), _rng.uniform(0.5, 2, (M, D))
COV, COV_Y, FULL_X, FULL_Y = (random_covariance(_rng, size) for size in (D, D, N * D, M * D))
EXTRA_X, EXTRA_Y = _rng.normal(5, size=(9, D)), _rng.normal(size=(5, D)) * 2


def shared(rows, cov):
    return np.kron(np.eye(rows), cov)


def own(sd):
    return np.diag(np.ravel(sd) ** 2)


# The options, then the covariance of all the values of x and of y.
NOISES = {
    "one sigma": ({"sigma": 0.7}, 0.49 * np.eye(N * D), 0.49 * np.eye(M * D)),
    "sigma by feature": ({"sigma": SD}, shared(N, own(SD)), shared(M, own(SD))),
    "sigma by value": ({"sigma": SD_X, "sigma_y": SD_Y}, own(SD_X), own(SD_Y)),
    "sigma by row": (
        {"sigma": SD_X[:, :1], "sigma_y": 2.0},
        own(np.repeat(SD_X[:, 0], D)),
        4 * np.eye(M * D),
    ),
    "cov": ({"cov": COV}, shared(N, COV), shared(M, COV)),
    "singular cov": ({"cov": np.outer(SD, SD)}, *(shared(k, np.outer(SD, SD)) for k in (N, M))),
    "two covs": ({"cov": COV, "cov_y": COV_Y}, shared(N, COV), shared(M, COV_Y)),
    "full covs": ({"cov": FULL_X, "cov_y": FULL_Y}, FULL_X, FULL_Y),
    "sigma and cov_y": ({"sigma": SD_X, "cov_y": FULL_Y}, own(SD_X), FULL_Y),
    "cov and sigma_y": ({"cov": COV, "sigma_y": SD}, shared(N, COV), shared(M, own(SD))),
    "estimated": ({}, shared(N, np.cov(X.T)), shared(M, np.cov(Y.T))),
    "noise_data": ({"noise_data": EXTRA_X}, *(shared(k, np.cov(EXTRA_X.T)) for k in (N, M))),
    "two noise_data": (
        {"noise_data": (EXTRA_X, EXTRA_Y)},
        shared(N, np.cov(EXTRA_X.T)),
        shared(M, np.cov(EXTRA_Y.T)),
    ),
}
every_noise = pytest.mark.parametrize("name", NOISES)


def run(x=X, y=Y, **options):
    return wasserstein_2samp(x, y, solver="network", **options)


def variances(result, cov_x, cov_y):
    of_x, of_y = (part.ravel() for part in result.direction)
    return np.array([of_x @ cov_x @ of_x, of_y @ cov_y @ of_y])


@every_noise
@pytest.mark.parametrize("scale", [None, [2.0, 5.0]])
def test_the_conditional_method_uses_the_covariance(name, scale):
    options, cov_x, cov_y = NOISES[name]
    divisors = np.tile(scale or [1.0, 1.0], N + M)
    between = np.zeros((N * D, M * D))
    dense = np.block([[cov_x, between], [between.T, cov_y]]) / np.outer(divisors, divisors)
    z, s, *ends = oracle.scan(X / divisors[:D], Y / divisors[:D], dense, horizon=12, steps=40)
    result = run(scale=scale, **options)
    assert (result.statistic, result.stderr) == pytest.approx((z, s))
    limits = z - 12 * s, z + 12 * s
    assert np.clip(result.truncation, *limits) == pytest.approx(np.clip(ends, *limits))


@every_noise
def test_the_randomized_method_draws_from_the_covariance(name):
    options, cov_x, cov_y = NOISES[name]
    # So far apart, the direction is certain, and one draw's error is that of the draw alone.
    far = Y + np.array([500, -500])
    results = [run(X, far, method="randomized", n_draws=1, rng=s, **options) for s in range(150)]
    variance = variances(results[0], cov_x, cov_y).sum()
    assert results[0].stderr == pytest.approx(math.sqrt(2 * variance))
    squares = sum((result.statistic - result.distance) ** 2 for result in results) / variance
    assert 1e-4 < stats.chi2.cdf(squares, len(results)) < 1 - 1e-4


@pytest.mark.parametrize(("name", "each"), [("estimated", (5, 3)), ("two noise_data", (8, 4))])
def test_two_estimates_get_satterthwaites_degrees_of_freedom(name, each):
    options, *covs = NOISES[name]
    result = run(**options)
    parts = variances(result, *covs)
    assert result.df == pytest.approx(parts.sum() ** 2 / (parts**2 / each).sum())


def test_one_estimate_keeps_its_degrees_of_freedom():
    assert run(noise_data=EXTRA_X).df == len(EXTRA_X) - 1
    assert run(cov=COV).df == math.inf


@every_noise
def test_scaling_by_the_noise_divides_by_its_pooled_standard_deviation(name):
    options, *covs = NOISES[name]
    weights = {"estimated": (N - 1, M - 1), "two noise_data": (8, 4)}.get(name, (N, M))
    each = [cov.diagonal().reshape(-1, D).mean(axis=0) for cov in covs]
    sd = np.sqrt(np.average(each, axis=0, weights=weights))
    result = run(scale="noise", **options)
    assert result.distance == pytest.approx(oracle.distance(X / sd, Y / sd))
    assert figures(result) == pytest.approx(figures(run(scale=sd, **options)))


@pytest.mark.parametrize("method", ["conditional", "randomized"])
@pytest.mark.parametrize("decimals", [12, 0])
def test_scaling_by_the_noise_removes_each_features_units(decimals, method):
    x, y, units = X.round(decimals), Y.round(decimals), np.array([1e-6, 1e6])
    options = {"scale": "noise", "method": method}
    expected = figures(run(x, y, **options))
    assert figures(run(x * units, y * units, **options)) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["conditional", "randomized"])
def test_the_noise_of_a_dropped_row_or_feature_is_dropped_too(method):
    rng = np.random.default_rng(1)
    full = random_covariance(rng, (N + 1) * (D + 1))
    x = np.insert(np.insert(X, 1, 7.0, axis=1), 2, np.nan, axis=0)
    kept = np.delete(np.delete(np.arange(len(full)).reshape(x.shape), 2, axis=0), 1, axis=1).ravel()
    result = run(x, np.insert(Y, 1, 7.0, axis=1), cov=full, sigma_y=[0.5, 9, 2], method=method)
    expected = run(cov=full[np.ix_(kept, kept)], sigma_y=SD, method=method)
    assert figures(result) == pytest.approx(figures(expected))


def test_a_group_that_does_not_vary_gives_the_one_sample_interval():
    y = np.array([50.3, 51.9, 49.2, 50.8, 52.4])
    expected = stats.ttest_1samp(y, 0).confidence_interval()
    assert wasserstein_2samp([0.0] * 5, y).conf_int() == pytest.approx(expected)


@pytest.mark.parametrize("method", ["conditional", "randomized"])
def test_noise_that_cancels_is_refused(method):
    x, y = X[:, 0], Y[:, 0]
    with pytest.raises(InputError, match="no noise"):
        run(np.c_[x, -x], np.c_[y + 50, 50 - y], method=method)


@pytest.mark.parametrize("name", ["cov", "full covs"])
def test_a_covariance_is_decomposed_only_to_draw(name, monkeypatch):
    expected = figures(run(**NOISES[name][0]))
    monkeypatch.delattr(np.linalg, "eigh")
    monkeypatch.delattr(np.linalg, "eigvalsh")
    assert figures(run(**NOISES[name][0])) == expected


def test_draws_from_a_covariance_ignore_the_order_of_its_features():
    options = {"method": "randomized", "n_draws": 2}
    backwards = run(X[:, ::-1], Y[:, ::-1], cov=COV[::-1, ::-1], **options)
    assert figures(backwards) == pytest.approx(figures(run(cov=COV, **options)))
