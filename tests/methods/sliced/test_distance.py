"""The distance itself, what it does not depend on, and what is refused."""

import numpy as np
import ot
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from selinf_ot import InputError, wasserstein_2samp, wasserstein_table
from selinf_ot._methods.sliced import slices
from selinf_ot._methods.sliced.directions import draw_directions, simulation_error
from tests.helpers import figures
from tests.methods.sliced.common import by_definition, groups, shift_factor, sliced
from tests.ot.routes import through


def test_it_is_pots_to_within_the_simulation_error():
    x, y = groups(30, 40, 4, shift=0.3)
    y[:, 0] *= 2
    theirs, log = ot.sliced_wasserstein_distance(x, y, n_projections=10_000, p=1, seed=0, log=True)
    error = np.std(log["projected_emds"]) / 100
    assert sliced(x, y, n_projections=2000).distance == pytest.approx(theirs, abs=3 * error)


def test_a_shift_is_measured_exactly():
    x, _ = groups(25, 1, 300)
    delta = np.linspace(-1, 2, 300)
    distance = shift_factor(300) * np.linalg.norm(delta)
    assert sliced(x, x + delta, n_projections=2).distance == pytest.approx(distance, rel=1e-12)


def small_counts(d):
    shapes = st.tuples(st.integers(1, 30), st.just(d))
    return arrays(float, shapes, elements=st.integers(-2, 3), fill=st.just(0.0))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 3).flatmap(lambda d: st.tuples(small_counts(d), small_counts(d))))
def test_tied_and_sparse_rows_follow_the_definition(samples):
    x, y = samples
    result = sliced(x, y, n_projections=4)
    low, high = result.conf_int()
    assert result.distance == pytest.approx(by_definition(x, y, 4), abs=1e-12)
    assert 0 <= low <= result.statistic <= result.distance < high
    assert 0 < result.pvalue <= 1


def test_one_feature_gives_scipys_distance_with_weights_too():
    x, y = (group[:, 0] for group in groups(30, 45, 1))
    weights = np.arange(1.0, 31), np.arange(45.0, 0, -1)
    assert sliced(x, y).distance == pytest.approx(stats.wasserstein_distance(x, y), rel=1e-12)
    weighted = stats.wasserstein_distance(x, y, *weights)
    assert sliced(x, y, weights=weights).distance == pytest.approx(weighted, rel=1e-12)


def test_a_constant_feature_counts_as_a_dimension():
    x, y = (np.column_stack([group, np.ones(len(group))]) for group in groups(20, 25, 1, 1.0))
    result = sliced(x, y, n_projections=400)
    along_the_other = stats.wasserstein_distance(x[:, 0], y[:, 0])
    assert result.features == (0, 1)
    assert result.distance == pytest.approx(2 / np.pi * along_the_other, rel=0.01)


def test_the_directions_are_frames_and_their_error_is_their_scatter():
    first, second = np.split(draw_directions(5, 8, 1), [5])
    np.testing.assert_allclose(first @ first.T, np.eye(5), atol=1e-14)
    np.testing.assert_allclose(second @ second.T, np.eye(3), atol=1e-14)
    # In a plane, both axes of a frame give the same |cos sin|: they are far from independent.
    values = [np.abs(draw_directions(2, 64, seed).prod(axis=1)) for seed in range(400)]
    stated = np.mean([simulation_error(each, 2).stderr for each in values])
    assert stated == pytest.approx(np.std(np.mean(values, axis=1)), rel=0.12)


@pytest.mark.parametrize("sizes", [(30, 30), (12, 50)])
def test_the_order_of_rows_and_groups_changes_nothing(sizes):
    x, y = (group.round() for group in groups(*sizes, 3, shift=0.4))
    assert figures(sliced(x, y)) == figures(sliced(y[::-1], x[::-1]))


@pytest.mark.parametrize(("unit", "offset"), [(1e-200, 0), (1e90, 0), (1, 2.0**30)])
def test_nor_do_units_or_an_offset(unit, offset):
    x, y = (np.round(group * 2**20) / 2**20 for group in groups(25, 30, 3, shift=0.7))
    moved = sliced(x * unit + offset, y * unit + offset)
    units = [unit, unit, unit, 1, unit, unit]
    assert np.divide(figures(moved), units) == pytest.approx(figures(sliced(x, y)), rel=1e-9)


@pytest.mark.parametrize("design", [{}, {"paired": True}], ids=str)
def test_nor_do_the_blocks(monkeypatch, design):
    x, y = groups(25, 25, 3, shift=0.7)
    whole = figures(sliced(x, y, n_projections=30, **design))
    monkeypatch.setattr(slices, "_BLOCK_VALUES", 1)
    assert figures(sliced(x, y, n_projections=30, **design)) == pytest.approx(whole, rel=1e-10)


def test_nor_does_the_interpreter():
    x, y = groups(8, 32, 2, shift=0.7)
    with through("interpreted"):
        interpreted = figures(sliced(x, y, n_projections=4, n_resamples=100))
    assert figures(sliced(x, y, n_projections=4, n_resamples=100)) == pytest.approx(interpreted)


@pytest.mark.parametrize("design", [{}, {"paired": True}], ids=str)
def test_counts_are_repeated_rows(design):
    x, y = groups(12, 12, 3, shift=0.7)
    counts = np.arange(12) % 4
    counted = sliced(x, y, freq_weights=(counts, counts), **design)
    repeated = sliced(x.repeat(counts, axis=0), y.repeat(counts, axis=0), **design)
    assert figures(counted) == pytest.approx(figures(repeated), rel=1e-12)


@pytest.fixture
def arms():
    sizes = {"control": 60, "a": 20, "b": 70, "c": 25}
    values = np.vstack([groups(1, size, 3, size / 50, seed=size)[1] for size in sizes.values()])
    return pd.DataFrame(values).assign(arm=np.repeat(list(sizes), list(sizes.values())))


@pytest.mark.parametrize("options", [{}, {"scale": True}, {"n_jobs": 2}], ids=str)
def test_a_tables_row_is_the_single_call(arms, options):
    import joblib

    options = {"rng": 3, "n_resamples": 199, **options}
    with joblib.parallel_config(backend="threading"):
        table = wasserstein_table(arms, group="arm", method="sliced", **options)
    columns = ["distance", "statistic", "stderr", "pvalue", "conf_low", "conf_high"]
    for _, row in table.iterrows():
        x, y = (arms[arms["arm"] == row[side]].iloc[:, :3] for side in ("group1", "group2"))
        assert tuple(row[columns]) == figures(sliced(x, y, **options))


def test_a_table_sorts_its_reference_once(arms, monkeypatch):
    sorted_rows = []
    original = slices._sorted

    def counting(directions, points):
        sorted_rows.append(len(points))
        return original(directions, points)

    monkeypatch.setattr(slices, "_sorted", counting)
    wasserstein_table(arms, group="arm", reference="b", method="sliced", n_resamples=199)
    assert sorted(sorted_rows) == [20, 25, 60, 70]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": 1}, "already in the spread of the rows"),
        ({"noise_data": [[1, 2], [2, 4]]}, "already in the spread of the rows"),
        ({"metric": "euclidean"}, "a move can only cost its length"),
        ({"metric": "sqeuclidean"}, "a move can only cost its length"),
        ({"solver": "network"}, "Leave `solver` out"),
        ({"n_projections": 1}, "`n_projections` must be a whole number from 2"),
        ({"n_projections": 2.5}, "`n_projections` must be a whole number from 2"),
        ({"null_value": -1}, "cannot be below 0"),
        ({"cluster": ([0, 0, 1, 1], [2, 3, 4, 5])}, "only 2 clusters"),
        ({"method": "population", "n_projections": 9}, 'use `method="sliced"`'),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(options, message):
    with pytest.raises(InputError, match=message):
        wasserstein_2samp(*groups(4, 4, 2), **{"method": "sliced", **options})
