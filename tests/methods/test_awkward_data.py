"""Numbers and sizes of the kinds that break numerical code."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from selinf_ot import InputError, wasserstein_2samp
from selinf_ot._methods.departures import ROWS_OR_POPULATIONS
from tests import oracle
from tests.helpers import figures

every_method = pytest.mark.parametrize("method", ["conditional", "randomized", "permutation"])


def assert_valid(result):
    assert 0 <= result.pvalue <= 1
    assert 0 <= result.distance < math.inf
    if result.method == "permutation":
        return
    assert 0 < result.stderr < math.inf
    error = 1e-12 * result.contributions.abs().sum()
    assert result.contributions.sum() == pytest.approx(result.statistic, abs=error)
    (low, high), (inner_low, inner_high) = result.conf_int(0.01), result.conf_int(0.2)
    assert low <= inner_low <= inner_high <= high
    if result.method == "conditional":
        lower, upper = result.truncation
        assert lower <= result.statistic <= upper


@every_method
def test_unsigned_bytes_do_not_wrap(method):
    x, y = np.array([0, 10], np.uint8), np.array([200, 255], np.uint8)
    assert wasserstein_2samp(x, y, method=method).distance == 222.5


@pytest.mark.parametrize("method", ["conditional", "randomized"])
@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize(
    "convert",
    [
        pytest.param(lambda a: a.astype(np.int64), id="int64"),
        pytest.param(lambda a: a.astype(np.float32), id="float32"),
        pytest.param(lambda a: np.repeat(a, 2, axis=0)[::2], id="strided"),
        pytest.param(np.asfortranarray, id="Fortran"),
        pytest.param(lambda a: np.broadcast_to(a, a.shape), id="read-only"),
    ],
)
def test_storage_changes_nothing_and_is_not_changed(convert, d, method):
    x, y = np.random.default_rng(0).integers(0, 9, (2, 6, d)).astype(float)
    options = {"method": method, "solver": "network"}
    given_x, given_y = convert(x.copy()), convert(y.copy())
    result = wasserstein_2samp(given_x, given_y, **options)
    assert figures(result) == figures(wasserstein_2samp(x, y, **options))
    assert np.array_equal([given_x, given_y], [x, y])


@every_method
@pytest.mark.parametrize(("n", "m", "d"), [(5, 960, 1), (292, 2, 1), (5, 960, 2), (292, 2, 2)])
def test_very_unequal_sizes(n, m, d, method):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(n, d)), rng.normal(1.0, size=(m, d))
    few = {"randomized": {"n_draws": 2}, "permutation": {"n_resamples": 9}}.get(method, {})
    result = wasserstein_2samp(x, y, method=method, **few)
    assert_valid(result)
    assert result.distance == pytest.approx(oracle.distance(x, y))


def test_one_row_each_needs_a_known_noise():
    result = wasserstein_2samp([1.0], [4.0], sigma=1.0)
    assert result.pvalue == pytest.approx(2 * stats.norm.sf(3 / math.sqrt(2)))
    with pytest.raises(InputError, match="sigma"):
        wasserstein_2samp([1.0], [4.0, 5.0, 7.0])


def test_constant_groups_need_a_known_noise():
    result = wasserstein_2samp([1] * 5, [2] * 5, sigma=0.1)
    assert result.conf_int() == pytest.approx(stats.norm.interval(0.95, 1, 0.1 * math.sqrt(0.4)))
    with pytest.raises(InputError, match="noise cannot be estimated"):
        wasserstein_2samp([1] * 5, [2] * 5)


@pytest.mark.parametrize("solver", ["network", "cvxpy"])
def test_a_tiny_feature_beside_a_huge_one_still_has_its_best_plan(solver):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 6, 2))
    y[:, 0] += 50  # every plan now costs the same in the huge feature
    units = np.array([1e6, 1e-6])
    result = wasserstein_2samp(x * units, y * units, sigma=units, solver=solver)
    expected = stats.wasserstein_distance(x[:, 1], y[:, 1]) * 1e-6
    assert result.contributions[1] == pytest.approx(expected, rel=1e-9, abs=0)
    assert not result.notes


@pytest.mark.parametrize("conditioning", ["direction", "coupling"])
@pytest.mark.parametrize("solver", ["network", "cvxpy"])
@pytest.mark.parametrize("d", [1, 2])
def test_an_outlier_does_not_disturb_the_other_rows(d, solver, conditioning):
    x, y = np.random.default_rng(d).normal(size=(2, 6, d))
    pvalues = []
    for outlier in (2.0**10, 1e15):
        x[0, 0] = outlier
        options = {"sigma": 1.0, "solver": solver, "conditioning": conditioning}
        result = wasserstein_2samp(x, y, **options)
        assert result.notes == (ROWS_OR_POPULATIONS,)  # so nothing was taken for a tie
        pvalues.append((np.vstack(result.direction), result.pvalue))
    assert np.array_equal(pvalues[0][0], pvalues[1][0])
    assert pvalues[1][1] <= pvalues[0][1]


@pytest.mark.parametrize("metric", ["cityblock", "sqeuclidean"])
def test_an_amount_beside_rare_flags_is_not_refused(metric):
    rng = np.random.default_rng(0)
    amounts = np.round(1e9 * rng.lognormal(size=(2, 120, 1)))
    x, y = np.concatenate([amounts, rng.random((2, 120, 2)) < 0.04], axis=2)
    result = wasserstein_2samp(x, y, metric=metric)
    assert_valid(result)
    assert result.distance == pytest.approx(oracle.distance(x, y, metric))


@pytest.mark.parametrize("conditioning", ["hybrid", "direction"])
def test_too_wide_a_range_is_refused_by_the_call(conditioning):
    with pytest.raises(InputError, match="orders of magnitude"):
        wasserstein_2samp([[0, 1], [0, 2]], [[1e-15, 1e15], [2e-15, 0]], conditioning=conditioning)


@pytest.mark.parametrize("method", ["conditional", "randomized"])
def test_a_variance_that_underflows_is_refused(method):
    x, y = np.random.default_rng(0).normal(size=(2, 6)) * 1e-160
    with pytest.raises(InputError, match="too small"):
        wasserstein_2samp(x, y, method=method)


ELEMENTS = [
    st.integers(0, 3).map(float),
    st.integers(-20, 20).map(lambda tenths: tenths * 0.1 + 0.2),
    st.sampled_from([0.0, 1e-9, 1.0, 1 + 2**-52, -1.0, 1e9, 1e15, -1e21]),
    st.floats(-1e6, 1e6),
]
OPTIONS = [
    {},
    {"conditioning": "direction"},
    {"conditioning": "coupling"},
    {"method": "randomized", "n_draws": 3},
    {"method": "permutation", "n_resamples": 20},
]
REASONS = [
    "cannot be estimated",
    "nothing to compare",
    "no noise",
    "a noise of 0",
    "orders of magnitude",
    "too small",
]


@st.composite
def calls(draw):
    d, elements = draw(st.integers(1, 3)), draw(st.sampled_from(ELEMENTS))
    x, y = (draw(arrays(float, (draw(st.integers(1, 6)), d), elements=elements)) for _ in "xy")
    options = draw(st.sampled_from(OPTIONS)) | {
        "metric": draw(st.sampled_from(["cityblock", "sqeuclidean"])),
        "solver": draw(st.sampled_from(["network", "sort"][: 2 if d == 1 else 1])),
        "scale": draw(st.sampled_from([None, None, "noise"])),
    }
    if options.get("method") != "permutation":
        sigma = draw(st.sampled_from([None, 1.0, 1e-6, 1e6, "per value"]))
        if sigma == "per value":
            sigma, options["sigma_y"] = (1.0 + np.arange(v.size).reshape(v.shape) for v in (x, y))
        options["sigma"] = sigma
    return x, y, options


def result_or_refusal(x, y, options):
    try:
        return wasserstein_2samp(x, y, **options)
    except InputError as error:
        return str(error)


@settings(derandomize=True, deadline=None, max_examples=500, database=None)
@given(calls())
def test_small_inputs_get_a_valid_result_or_a_reason(call):
    result = result_or_refusal(*call)
    if isinstance(result, str):
        assert any(reason in result for reason in REASONS), result
    else:
        assert_valid(result)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(calls())
def test_small_inputs_give_one_answer_in_either_order(call):
    x, y, options = call
    swapped = dict(options)
    if "sigma_y" in options:
        swapped |= {"sigma": options["sigma_y"][::-1], "sigma_y": options["sigma"][::-1]}
    first, second = result_or_refusal(x, y, options), result_or_refusal(y[::-1], x[::-1], swapped)
    assert isinstance(first, str) == isinstance(second, str)
    if not isinstance(first, str):
        assert (first.statistic, first.pvalue) == (second.statistic, second.pvalue)
