"""A result depends on the data, not on how they were listed, their units or the solver."""

import itertools

import numpy as np
import pytest

from selinf_ot import wasserstein_2samp
from tests import oracle
from tests.studies.calibration.designs import known_noise

METHODS = {
    "default": {},
    "direction": {"conditioning": "direction"},
    "coupling": {"conditioning": "coupling"},
    "randomized": {"method": "randomized", "n_draws": 4},
    "permutation": {"method": "permutation", "n_resamples": 39},
}

every_method = pytest.mark.parametrize("method", METHODS)
both_costs = pytest.mark.parametrize("metric", ["cityblock", "sqeuclidean"])
tied_or_not = pytest.mark.parametrize("tied", [False, True], ids=["continuous", "tied"])
shapes = pytest.mark.parametrize("shape", [(8, 8, 1), (9, 6, 1), (6, 6, 2), (7, 5, 3)], ids=str)


def samples(shape, tied):
    n, m, d = shape
    rng = np.random.default_rng(shape)
    x, y = rng.normal(size=(n, d)), rng.normal(1.0, size=(m, d))
    return (np.rint(x * 2) * 0.3, np.rint(y * 2) * 0.3) if tied else (x, y)


def run(x, y, method, **options):
    solver = "auto" if x.shape[1] == 1 else "network"
    return wasserstein_2samp(x, y, **{"solver": solver, **METHODS[method], **options})


def assert_same(result, expected, unit=1.0, rel=1e-6):
    assert result.pvalue == pytest.approx(expected.pvalue, rel=rel, abs=0)
    if result.method != "permutation":
        found, wanted = (
            np.array([r.statistic, r.stderr, *r.conf_int(), *r.naive.conf_int()])
            for r in (result, expected)
        )
        assert found / unit == pytest.approx(wanted, rel=rel, abs=rel * expected.stderr)


@pytest.mark.parametrize("solver", ["HIGHS", "CLARABEL", "SCS"])
@every_method
@both_costs
@tied_or_not
@pytest.mark.parametrize("shape", [(6, 4, 1), (6, 6, 2)], ids=str)
def test_solvers_agree(shape, tied, metric, method, solver):
    x, y = samples(shape, tied)
    options = {"metric": metric} | ({"n_resamples": 9} if method == "permutation" else {})
    result = run(x, y, method, solver=solver, **options)
    assert solver in result.solver
    assert result.distance == pytest.approx(oracle.distance(x, y, metric), rel=1e-12)
    for other in ("network", "sort")[: 2 if shape[2] == 1 else 1]:
        assert_same(result, run(x, y, method, solver=other, **options))


@pytest.mark.parametrize(
    ("x", "y", "options"),
    [
        ([20, 32, 1], [12, 16, 10, 12, 31], {"sigma": 1.0}),
        ([10, 0, 10], [6, 6], {"metric": "sqeuclidean"}),
        ([1, 1], [0, 2, 2, 0], {"metric": "sqeuclidean"}),
    ],
)
def test_solvers_agree_when_the_line_runs_along_a_tie(x, y, options):
    options = {"conditioning": "direction", **options}
    for solver in ("network", "cvxpy", "CLARABEL"):
        result = wasserstein_2samp(x, y, solver=solver, **options)
        assert_same(result, wasserstein_2samp(x, y, solver="sort", **options))


@every_method
@both_costs
@tied_or_not
@shapes
def test_order_of_rows_and_groups_changes_nothing(shape, tied, metric, method):
    x, y = samples(shape, tied)
    expected = run(x, y, method, metric=metric)
    rows, cols = (np.random.default_rng(0).permutation(size) for size in shape[:2])
    result = run(y[cols], x[rows], method, metric=metric)
    assert_same(result, expected, rel=1e-12)
    if method != "permutation" and not tied:
        assert result.direction[0] == pytest.approx(expected.direction[1][cols])
        assert result.direction[1] == pytest.approx(expected.direction[0][rows])


@every_method
@both_costs
@tied_or_not
@pytest.mark.parametrize("shape", [(6, 6, 2), (7, 5, 3)], ids=str)
def test_order_of_features_changes_nothing(shape, tied, metric, method):
    x, y = samples(shape, tied)
    expected = run(x, y, method, metric=metric)
    result = run(x[:, ::-1], y[:, ::-1], method, metric=metric)
    assert_same(result, expected, rel=1e-12)
    if method != "permutation":
        assert result.direction[0] == pytest.approx(expected.direction[0][:, ::-1])
        assert list(result.contributions) == list(expected.contributions)[::-1]


@pytest.mark.parametrize("method", ["direction", "randomized"])
@pytest.mark.parametrize("kind", ["sigma", "per value", "cov", "full cov", "noise_data"])
def test_noise_follows_its_features(kind, method):
    (x, y), rng, columns = samples((7, 5, 3), True), np.random.default_rng(1), [2, 0, 1]
    noise = (
        {kind: rng.normal(size=(3, 3))}
        if kind == "noise_data"
        else known_noise(rng, kind, 7, 5, 3)[0]
    )

    def moved(given):
        places = np.arange(len(given)).reshape(-1, 3)[:, columns].ravel() if "cov" in kind else None
        return given[..., columns] if places is None else given[np.ix_(places, places)]

    result = run(x[:, columns], y[:, columns], method, **{k: moved(v) for k, v in noise.items()})
    assert_same(result, run(x, y, method, **noise))


@every_method
def test_features_with_the_same_values_are_ordered_by_how_they_go_together(method):
    rng = np.random.default_rng(0)
    pooled = np.column_stack([rng.permutation(np.arange(14) % 4) for _ in range(3)])
    expected = run(pooled[:7], pooled[7:], method)
    for columns in itertools.permutations(range(3)):
        assert_same(run(pooled[7:, columns], pooled[:7, columns], method), expected, rel=1e-12)


@pytest.mark.parametrize("method", ["direction", "coupling", "randomized"])
@pytest.mark.parametrize("kind", ["per value", "full cov", "serial"])
@tied_or_not
@shapes
def test_noise_follows_its_rows(shape, tied, kind, method):
    (n, m, d), (x, y) = shape, samples(shape, tied)
    rng = np.random.default_rng(1)
    if kind == "serial":  # equal rows then have equal variances, but different neighbours
        lags = (np.abs(np.subtract.outer(*[np.arange(size * d)] * 2)) for size in (n, m))
        noise = dict(zip(("cov", "cov_y"), (0.6**lag for lag in lags), strict=True))
    else:
        noise = known_noise(rng, kind, n, m, d)[0]

    def moved(given, rows):
        places = (rows[:, None] * d + np.arange(d)).ravel()
        return given[rows] if kind == "per value" else given[np.ix_(places, places)]

    rows, cols = np.arange(n)[::-1], rng.permutation(m)
    (first, of_x), (second, of_y) = noise.items()
    swapped = {first: moved(of_y, cols), second: moved(of_x, rows)}
    assert_same(run(y[cols], x[rows], method, **swapped), run(x, y, method, **noise))


@pytest.mark.parametrize("known", [False, True], ids=["estimated", "known"])
@every_method
@both_costs
@tied_or_not
@shapes
def test_units_and_origin_change_nothing(shape, tied, metric, method, known):
    x, y = samples(shape, tied)

    def in_units(unit, origin):
        noise = {"sigma": 0.7 * unit} if known and method != "permutation" else {}
        return run((x + origin) * unit, (y + origin) * unit, method, metric=metric, **noise)

    expected = in_units(1.0, 0.0)
    for unit, origin in [(1e-9, 0.0), (1e21, 0.0), (2.54, np.array([-273.15, 40, 1])[: shape[2]])]:
        result = in_units(unit, origin)
        assert_same(result, expected, unit)
        power = 1 if metric == "cityblock" else 2
        assert result.distance / unit**power == pytest.approx(expected.distance)


@every_method
@both_costs
@tied_or_not
@shapes
def test_an_offset_of_a_billion_changes_nothing(shape, tied, metric, method):
    x, y = (values + 1e9 for values in samples(shape, tied))
    # Adding 1e9 rounds to 1e-7. Taking it off again is exact, so both calls see the same gaps.
    near = samples(shape, tied) if tied else (x - 1e9, y - 1e9)
    expected = run(*near, method, metric=metric)
    assert_same(run(x, y, method, metric=metric), expected, rel=1e-3 if tied else 1e-6)
