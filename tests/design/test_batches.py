"""`within`: centring, the standard deviation that is left, and the level under batch effects."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from selinf_ot import wasserstein_screen
from tests.screen.common import SHAPES
from tests.studies.calibration.trials import consistent

NUMBERS = [
    *("distance", "conf_low", "conf_high", "effect_size", "mean_diff"),
    *("location", "spread", "shape", "pvalue"),
]


def batches(count, n, m):
    """Each row's group and batch."""
    return np.tile(np.repeat([0, 1], [n, m]), count), np.arange(count).repeat(n + m)


@pytest.mark.parametrize("kind", ["lognormal", "rare counts", "logs of counts"])
def test_a_batch_effect_makes_no_discovery(kind):
    rng, (group, batch) = np.random.default_rng(0), batches(2, 8, 200)
    shape, apart = (len(group), 2000), batch[:, None]
    values = {
        "lognormal": lambda: rng.lognormal(size=shape) + 10 * apart,
        "rare counts": lambda: rng.poisson(0.1, shape) + 10 * apart,
        "logs of counts": lambda: np.log1p(rng.poisson(np.where(apart, 20, 0.1), shape)),
    }[kind]()
    table = wasserstein_screen(values, group=group, within=batch)
    assert consistent(table.pvalue < 0.05, most=0.05)
    assert not (table.pvalue_adj < 0.05).any()


def test_spread_and_shift_are_measured_inside_the_batches():
    rng, (group, batch) = np.random.default_rng(0), batches(10, 20, 20)
    values, first = rng.normal(size=(400, 300)), (group == 0)[:, None]
    wider = wasserstein_screen(values * (1 + first) + batch[:, None], group=group, within=batch)
    assert consistent(wider.pvalue < 0.05, least=0.99)
    shifted = wasserstein_screen(values + 0.3 * first + batch[:, None], group=group, within=batch)
    assert consistent(shifted.pvalue < 0.05, least=0.8)
    assert shifted.effect_size.mean() == pytest.approx(0.31, abs=0.02)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    shape=st.sampled_from(list(SHAPES)),
    offset=st.sampled_from([0.1, -1, 10, 1e4]),
    rows=st.sampled_from([(1, 1), (2, 3), (4, 12)]),
    other=st.sampled_from([None, "weights", "cluster", "min_effect"]),
)
def test_adding_a_constant_to_one_batch_changes_no_number(seed, shape, offset, rows, other):
    rng, (group, batch) = np.random.default_rng(seed), batches(6, *rows)
    values = SHAPES[shape](rng, (len(group), 2)) + (group == 0)[:, None] * [0, 2]
    given = {
        "weights": rng.uniform(1, 3, len(group)),
        "cluster": np.arange(len(group)) % 7,
        "min_effect": 0.5,
    }
    options = {"group": group, "within": batch} | ({other: given[other]} if other else {})
    before, after = (
        wasserstein_screen(values + each * (batch == 1)[:, None], **options)[NUMBERS]
        for each in (0, offset)
    )
    pd.testing.assert_frame_equal(before, after, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_numbers_are_those_of_centred_batches_and_least_squares(shape):
    rng, (group, batch) = np.random.default_rng(1), batches(4, 7, 12)
    group[:3] = 1  # so that the batches differ in balance
    values = SHAPES[shape](rng, len(group)) * (1 + batch) - np.array([0, 2, 0, -1])[batch]
    row = wasserstein_screen(values, group=group, within=batch).iloc[0]

    sizes = pd.crosstab(batch, group).to_numpy()
    weights = (sizes.prod(axis=1) / sizes.sum(axis=1))[batch] / sizes[batch, group]
    centred = values - pd.Series(values).groupby(batch).transform("median").to_numpy()
    first = group == 0
    distance = stats.wasserstein_distance(
        centred[first], centred[~first], weights[first], weights[~first]
    )
    terms = np.column_stack([first, batch[:, None] == np.arange(4)]) / 1.0
    fit, squares = np.linalg.lstsq(terms, values, rcond=None)[:2]
    assert row.distance == pytest.approx(distance)
    assert row.mean_diff == pytest.approx(fit[0])
    assert row.effect_size == pytest.approx(distance / np.sqrt(squares[0] / (len(values) - 5)))
    assert row.mean1 == pytest.approx(np.average(values[first], weights=weights[first]))
    assert row.nonzero2 == pytest.approx(np.average(values[~first] != 0, weights=weights[~first]))


def test_sparse_data_stays_sparse():
    rng, (group, batch) = np.random.default_rng(0), batches(4, 2500, 2500)
    rows, columns = rng.integers(20_000, size=40_000), rng.integers(1000, size=40_000)
    values = sparse.csc_array((rng.random(40_000), (rows, columns)), (20_000, 1000))
    wasserstein_screen(values, group=group, within=batch)  # whatever has to be compiled
    tracemalloc.start()
    wasserstein_screen(values, group=group, within=batch)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 20_000 * 1000 / 10  # a tenth of the dense matrix


def test_batches_of_two_rows_point_to_cluster():
    for rows, noted in ((1, True), (5, False)):
        group, batch = batches(10, rows, rows)
        values = np.random.default_rng(0).normal(size=len(group))
        note = wasserstein_screen(values, group=group, within=batch).note[0]
        assert ("as `cluster`" in note) == noted


def test_a_feature_that_only_tells_the_batches_apart_says_so():
    group, batch = batches(3, 5, 5)
    row = wasserstein_screen(batch + 1.0, group=group, within=batch).iloc[0]
    assert row.distance == 0
    assert row.note.startswith("Constant within each batch")
