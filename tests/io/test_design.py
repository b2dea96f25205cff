"""Weights, counts, clusters and pairs stay with their rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from selinf_ot import InputError
from selinf_ot._io.arrays import samples_from_arrays
from selinf_ot._io.dataset import Dataset
from selinf_ot._io.formula import parse_formula
from selinf_ot._model.options import Options

DATA = pd.DataFrame(
    {
        "g": list("qprqpr"),
        "a": [1.0, 2, 3, 4, 5, 6],
        "w": [0.5, np.nan, 2, 0, 7, 8],
        "n": [1, 2, 3, 4, 5, 6],
        "id": [10, 10, 30, 40, None, 30],
    }
)


def from_frame(data=DATA, second=1, formula=". ~ g", **options):
    dataset = Dataset(data, parse_formula(formula), Options(**options))
    return dataset.samples(np.arange(6), 0, second)


def from_arrays(x=(1.0, 2, 3), y=(4.0, 5, 6), **options):
    return samples_from_arrays(x, y, Options(**options))


@pytest.mark.parametrize("data", [DATA, DATA.set_index("id")])
def test_columns_are_read_and_left_out_of_the_dot(data):
    x, y, features, *_ = from_frame(data, weights="w", freq_weights="n", cluster="id")
    assert features == ("a",)
    assert_array_equal([x.weights, y.weights], [[np.nan, 7], [0.5, 0]])
    assert_array_equal([x.counts, y.counts], [[2, 5], [1, 4]])
    assert_array_equal([x.clusters, y.clusters], [[0, np.nan], [0, 2]])


def test_pairs_of_arrays():
    x, y, *_ = from_arrays(weights=(None, [1, 2, None]), freq_weights=([0, 1, 2**53], [1, 1, 1]))
    assert_array_equal([x.weights, y.weights], [[1, 1, 1], [1, 2, np.nan]])
    assert_array_equal(x.counts, [0, 1, 2**53])
    x, y, *_ = from_arrays(paired=True)
    assert_array_equal([x.clusters, y.clusters], [[0, 1, 2]] * 2)


@pytest.mark.parametrize(
    "pair",
    [
        (["a", "A", " "], ["A", "b", "a"]),
        ([(1, 2), (1, 3), None], [(1, 3), 7, (1, 2)]),
        (np.ma.masked_equal([2**60, 2**60 + 1, 0], 0), np.uint64([2**60 + 1, 5, 2**60])),
        (pd.Categorical(["u", "v", None]), pd.Categorical(["v", "a", "u"])),
    ],
)
def test_clusters_have_codes_common_to_both_groups(pair):
    x, y, *_ = from_arrays(cluster=pair)
    assert_array_equal([x.clusters, y.clusters], [[0, 1, np.nan], [1, 2, 0]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: from_frame(paired=True), "as `cluster`"),
        (lambda: from_frame(cluster="g"), "cannot also be `cluster`"),
        (lambda: from_frame(weights="wt"), "`weights` names 'wt'"),
        (lambda: from_frame(weights=DATA.w[::-1]), "different index"),
        (lambda: from_frame(weights=([1, 2], [3, 4])), "each of the 6 rows"),
        (lambda: from_frame(freq_weights="w"), "holds 0.5.*whole"),
        (lambda: from_arrays(weights="w"), "one for each"),
        (lambda: from_arrays(weights=([1, 2], None)), "3 rows of `x`"),
        (lambda: from_arrays(weights=([1, 2, -1], None)), "holds -1"),
        (lambda: from_arrays(weights=([1, 2, np.inf], None)), "holds inf"),
        (lambda: from_arrays(freq_weights=([1, 2, 2.0**54], None)), r"2\^53"),
        (lambda: from_arrays(cluster=([1, 2, 3], None)), "3 rows of `y`"),
        (lambda: from_arrays(y=[1, 2], paired=True), "one length"),
        (lambda: from_arrays(paired=True, cluster=([1, 2, 3], [1, 2, 3])), "Give one"),
        (lambda: from_arrays(DATA.a, DATA.n[::-1], paired=True), "labels.*are shared"),
        (lambda: from_arrays(DATA.a.drop(1), DATA.n.drop(2), paired=True), "labels.*are shared"),
        (lambda: from_arrays(DATA.a, DATA.n, weights=(DATA.w[::-1], None)), "labels.*are shared"),
    ],
)
def test_a_bad_design_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_rest_is_pooled_in_the_frames_order():
    y = from_frame(second=[2, 1], formula="a ~ g", sigma="n", weights="w").y
    assert y.level == "rest"
    assert_array_equal([y.values[:, 0], y.noise.sd[:, 0]], [[1, 3, 4, 6]] * 2)
    assert_array_equal(y.weights, [0.5, 2, 0, 8])


def test_the_rest_has_its_own_replicates_only_if_all_its_levels_do():
    samples = from_frame(second=[1, 2], formula="a ~ g", noise_data=DATA)
    assert [block.ravel().tolist() for block in samples.y.replicates] == [[1, 4], [3, 6]]
    samples = from_frame(second=[1, 2], formula="a ~ g", noise_data=DATA[DATA.g != "r"])
    assert samples.noise_source == "pooled noise_data"
