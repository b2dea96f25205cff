"""When data are dithered, by how much, and with which random numbers."""

import functools
import math
import re

import numpy as np
import pytest
from scipy import stats

from selinf_ot import InputError, wasserstein_2samp
from selinf_ot._methods.departures import ROWS_OR_POPULATIONS
from tests.helpers import figures

on_direction = functools.partial(wasserstein_2samp, conditioning="direction")

X, Y = [1, 2, 3, 5], [2, 4, 6, 7]


def step(result):
    """The width of the dither, as the notes state it; 0 if there was none."""
    found = re.search(r"Ties: .*\(([^ ]+)\)", " ".join(result.notes))
    return float(found[1]) if found else 0.0


def has_pile(result):
    return any("pile up" in note for note in result.notes)


def normal_pair(n, shift=0.5, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=n), rng.normal(shift, size=n)


@pytest.mark.parametrize("conditioning", ["direction", "coupling"])
@pytest.mark.parametrize("solver", ["sort", "network"])
def test_a_shared_value_is_dithered(solver, conditioning):
    result = on_direction(X, Y, solver=solver, conditioning=conditioning)
    lower, upper = result.truncation
    assert (result.distance, step(result), result.guarantee) == (2, 1, "approximate")
    assert lower < result.statistic < upper
    assert abs(result.statistic - 2) < 1


@pytest.mark.parametrize("metric", ["cityblock", "sqeuclidean"])
@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize("decimals", [0, 15])
def test_equal_samples_are_at_distance_zero(decimals, d, metric):
    x = np.random.default_rng(0).normal(0, 2, (8, d)).round(decimals)
    result = on_direction(x, x, metric=metric, solver="network")
    assert result.distance == 0
    assert result.truncation[0] < result.statistic < result.truncation[1]


@pytest.mark.parametrize("solver", ["sort", "network"])
@pytest.mark.parametrize(
    ("x", "y"),
    [
        pytest.param([2, 2, 7], [1, 3, 9], id="equal values matched in opposite directions"),
        pytest.param([0.1 + 0.2, 0.5, 0.6], [0.3, 0.8, 0.9], id="equal but for rounding error"),
    ],
)
def test_a_statistic_on_the_edge_is_dithered_without_a_shared_value(x, y, solver):
    assert step(on_direction(x, y, solver=solver)) > 0


def test_untied_data_are_left_alone():
    for x, y in (normal_pair(500), ([1, 2, 2, 3], [7, 8, 8, 9])):
        result = on_direction(x, y, sigma=1, ties="raise")
        assert (result.notes, result.guarantee) == ((), "exact")
        assert result.statistic == pytest.approx(result.distance)


@pytest.mark.parametrize("conditioning", ["direction", "auto"])
def test_ties_can_be_refused(conditioning):
    with pytest.raises(InputError, match="tied"):
        wasserstein_2samp(X, Y, ties="raise", conditioning=conditioning)


@pytest.mark.parametrize("width", [1e-9, 0.1, 0.25, 1 / 3, 2.54, 5.0, 1e12])
@pytest.mark.parametrize(
    "store",
    [
        pytest.param(lambda values, width: values, id="as they are"),
        pytest.param(lambda values, width: values + math.pi * 1e6 * width, id="offset"),
        pytest.param(lambda values, width: values.astype(np.float32), id="float32"),
        pytest.param(
            lambda values, width: (values + (base := np.arange(40) * 10 * width)) - base,
            id="differences",
        ),
    ],
)
def test_the_grid_is_detected(store, width):
    x, y = (store(np.rint(values * 4) * width, width) for values in normal_pair(40))
    assert step(on_direction(x, y)) == pytest.approx(width, rel=5e-3, abs=0)


def test_the_step_can_be_smaller_than_every_gap():
    assert step(on_direction([0, 2, 5, 11], [5, 8, 13, 20])) == 1


def test_a_step_in_the_last_digits_is_found():
    assert step(on_direction(np.add(X, 4e15), np.add(Y, 4e15))) == 1


def test_logged_values_get_the_gap_beside_their_ties():
    x, y = np.log([7, 10, 10, 11, 15]), np.log([9, 10, 12, 16, 23])
    assert step(on_direction(x, y)) == pytest.approx(math.log(11 / 10), rel=5e-3)


def test_only_rounded_features_are_dithered():
    x, y = (np.c_[values, other] for values, other in zip((X, Y), normal_pair(4, 9), strict=True))
    result = on_direction(x, y, solver="network")
    assert "dithered 0 by" in result.notes[0]
    assert result.contributions[1] == pytest.approx(y[:, 1].mean() - x[:, 1].mean())


def test_a_given_resolution_is_in_the_units_of_the_data():
    assert step(on_direction(X, Y, resolution=0.5)) == 0.5
    assert step(on_direction(X, Y, resolution=0.5, scale=10)) == 0.05


@pytest.mark.parametrize(
    ("noise", "variance"),
    [
        ({"sigma": 2.0}, 4 + 9 / 6),
        ({"cov": 4.0}, 4 + 9 / 6),
        ({"noise_data": [0, 2, 4]}, 4 + 9 / 12),
    ],
)
def test_the_noise_allows_for_rounding_and_dither(noise, variance):
    result = on_direction(X, Y, resolution=3, **noise)
    assert result.stderr == pytest.approx(math.sqrt(variance * (1 / 4 + 1 / 4)))


def test_the_direction_of_dithered_data_is_in_the_callers_order():
    x, y = np.array([9, 0, 5, 9, 0]), np.array([2, 5, 7, 2, 7])
    of_x, of_y = (part[:, 0] for part in on_direction(x, y, resolution=1).direction)
    assert of_x[[0, 1, 3, 4]] == pytest.approx([0.2, -0.2, 0.2, -0.2])
    assert of_y[[0, 2, 3, 4]] == pytest.approx([0.2, -0.2, 0.2, -0.2])


@pytest.mark.parametrize("decimals", [2, 15])
def test_a_pile_is_spread_over_the_room_that_its_rows_need(decimals):
    x, y = (np.maximum(values, 0).round(decimals) for values in normal_pair(50, shift=1))
    pooled = np.sort(np.concatenate([x, y]))
    result = on_direction(x, y)
    assert step(result) == pytest.approx(pooled[2 * np.sum(pooled == 0) - 1], rel=5e-3)
    assert has_pile(result)


def test_a_given_resolution_is_kept_beside_a_pile():
    x, y = (np.maximum(values, 0).round(2) for values in normal_pair(50))
    result = on_direction(x, y, resolution=0.01)
    assert (step(result), has_pile(result)) == (0.01, True)


@pytest.mark.parametrize("n", [30, 3000])
@pytest.mark.parametrize("width", [0.1, 1.0, 3.0])
def test_plain_rounding_is_no_pile(width, n):
    for seed in range(10):
        x, y = (np.rint(values / width) for values in normal_pair(n, seed=seed))
        result = on_direction(x, y)
        assert (step(result), has_pile(result)) == (1, False)


@pytest.mark.parametrize(
    "method", [{"conditioning": "direction"}, {"method": "randomized"}], ids=str
)
def test_a_call_repeats_unless_its_seed_changes(method):
    def run(rng):
        return figures(wasserstein_2samp(X, Y, rng=rng, **method))

    generator = np.random.default_rng(3)
    first = [run(None), run(0), run(1), run(generator)]
    assert first == [run(None), run(0), run(1), run(np.random.default_rng(3))]
    assert len({*first, run(generator)}) == 5


@pytest.mark.parametrize("rng", [None, 0])
def test_different_data_get_unrelated_dither(rng):
    errors = []
    for last in range(10, 210):
        result = on_direction([0, 1, 2, 3], [3, 5, 6, last], rng=rng)
        errors.append(result.statistic - result.distance)
    # Each error is a signed sum of 8 uniforms, over 4. The bounds are 4 standard errors.
    sd = math.sqrt(8 / 12) / 4
    assert abs(np.mean(errors)) < 4 * sd / math.sqrt(200)
    assert np.std(errors) == pytest.approx(sd, rel=4 / math.sqrt(400))


def logged_whole_numbers(rng, shape):
    return np.log(rng.normal(30, 5, size=shape).round())


def test_one_value_at_two_precisions_is_a_tie():
    rng, trials = np.random.default_rng(0), 600
    pairs = logged_whole_numbers(rng, (trials, 2, 30))
    rejected = sum(on_direction(x, y.astype(np.float32)).pvalue < 0.05 for x, y in pairs)
    low, high = stats.binom.interval(0.999, trials, 0.05)
    assert low <= rejected <= high


def test_a_near_tie_is_dithered_along_with_another_features_tie():
    x, y = np.random.default_rng(0).normal(size=(2, 5, 3))
    y[0, 0], y[1, 1] = x[0, 0], x[1, 1] + 1e-7
    assert "dithered 0, 1 by" in on_direction(x, y, solver="network").notes[0]


def test_continuous_data_are_seldom_taken_for_tied_or_skewed():
    trials = 1000
    pairs = np.random.default_rng(0).normal(size=(trials, 2, 40))
    noted = sum(bool(on_direction(x, y, conditioning="coupling").notes) for x, y in pairs)
    assert noted <= stats.binom.isf(0.001, trials, 0.002)


def test_strong_skew_is_pointed_out_where_it_can_matter():
    x, y = np.random.default_rng(0).exponential(size=(2, 300))
    assert "strongly skewed" in on_direction(x, 2 * y).notes[0]
    assert on_direction(x, y + 100).notes == ()
    # With the noise given, the skew is in the signal.
    assert on_direction(x, 2 * y, sigma=0.1).notes == (ROWS_OR_POPULATIONS,)
