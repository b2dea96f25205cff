"""Weights, counts, clusters and pairs stay with their rows."""

import string

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from selinf_ot import InputError
from selinf_ot._io.arrays import samples_from_arrays
from selinf_ot._io.comparisons import Comparison
from selinf_ot._io.dataset import Dataset
from selinf_ot._io.formula import parse_formula
from selinf_ot._io.source import Source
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
NESTED = pd.DataFrame(
    {"g": list("pppqqq"), "a": DATA.a, "site": [*"nnsns", None], "id": [1, 2, 1, 1, 2, 1]}
)


def from_frame(data=DATA, second=(1,), formula=". ~ g", **options):
    dataset = Dataset(Source(data, parse_formula(formula), Options(**options)))
    return dataset.samples(np.arange(6), Comparison((0,), second))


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
    y = from_frame(second=None, formula="a ~ g", sigma="n", weights="w").y
    assert y.level == "rest"
    assert_array_equal([y.values[:, 0], y.noise.sd[:, 0]], [[1, 3, 4, 6]] * 2)
    assert_array_equal(y.weights, [0.5, 2, 0, 8])


def test_the_rest_has_its_own_replicates_only_if_all_its_levels_do():
    samples = from_frame(second=None, formula="a ~ g", noise_data=DATA)
    assert [block.ravel().tolist() for block in samples.y.replicates] == [[1, 4], [3, 6]]
    samples = from_frame(second=None, formula="a ~ g", noise_data=DATA[DATA.g != "r"])
    assert samples.noise_source == "pooled noise_data"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("P0", "p0 "),
        ("P0", "p0"),
        ("P 0", "P\xa00"),
        ("P0", "\ufeffP0"),
        ("é", "e\u0301"),
        ("P0", b"P0"),
        ("P\x010", "P\x010 "),
        (1, "1"),
        (1.0, "1"),
        (7, "007"),
    ],
)
def test_one_id_typed_in_two_ways_is_refused(first, second):
    ids = [second, first, None, "u", "u", None]
    for call in (
        lambda: from_arrays(cluster=([first, "u", "v"], [second, "u", "v"])),
        lambda: from_frame(DATA.assign(id=ids), cluster="id"),
        lambda: from_frame(DATA.assign(id=pd.Categorical(ids)), cluster=["n", "id"]),
    ):
        with pytest.raises(InputError, match="`cluster` has the labels") as error:
            call()
        assert repr(first) in str(error.value)
        assert repr(second) in str(error.value)


def test_generated_keys_may_differ_by_case_alone():
    letters = np.random.default_rng(0).choice(list(string.ascii_letters), (300, 3))
    ids = list(dict.fromkeys(["abc", "aBc", *map("".join, letters)]))
    rows = np.arange(len(ids) - 1.0)
    x = from_arrays(rows, [1.0], cluster=(ids[1:], ids[:1])).x
    assert_array_equal(x.clusters, rows)


@pytest.mark.parametrize("form", [list, tuple, lambda names: NESTED[names]])
def test_ids_nested_in_sites(form):
    x, y, features, *_ = from_frame(NESTED, formula="a ~ g", cluster=form(["site", "id"]))
    assert_array_equal([x.clusters, y.clusters], [[0, 1, 2], [0, 3, np.nan]])
    assert from_frame(NESTED, cluster=["site", "id"]).features == features
    ids = NESTED[["site", "id"]]
    x, y, *_ = from_arrays(cluster=(ids[:3], ids[3:]))
    assert_array_equal([x.clusters, y.clusters], [[0, 1, 2], [0, 3, np.nan]])


def test_a_list_of_cluster_columns_is_checked():
    assert_array_equal(from_frame(NESTED, cluster=["g", "id"]).y.clusters, [2, 3, 2])
    assert_array_equal(from_frame(NESTED, cluster=["id"]).y.clusters, [0, 1, 0])
    with pytest.raises(InputError, match="Did you mean 'site'"):
        from_frame(NESTED, cluster=["sites", "id"])
    with pytest.raises(InputError, match="same columns"):
        from_arrays(cluster=(NESTED[["site", "id"]][:3], NESTED[["id", "site"]][3:]))


@pytest.mark.parametrize(
    "wrap",
    [lambda s: dd.from_pandas(s, 2, sort=False), lambda s: pa.Table.from_pandas(s.to_frame())],
)
def test_row_labels_count_in_any_container(wrap):
    a, backward = wrap(DATA.a), wrap(DATA.a[::-1])
    for options in ({"weights": (backward, None)}, {"sigma": backward}):
        with pytest.raises(InputError, match=r"labels.*are shared"):
            from_arrays(a, a, **options)
    with pytest.raises(InputError, match=r"labels.*are shared"):
        from_arrays(a, backward, paired=True)
    for name in ("weights", "sigma", "cluster"):
        with pytest.raises(InputError, match="different index"):
            from_frame(formula="a ~ g", **{name: backward})
    assert_array_equal(from_arrays(a, a, weights=(a, None)).x.weights, DATA.a)


TICKS, LONG = pl.Series([1, 2, 3, 1, 2, None]), [2**60 + i for i in (1, 2, 3, 1, 2)] + [None]
COLUMNS = {"g": list("pppqqq"), "a": [1.0, 2, 3, 4, 5, 6]}


@pytest.mark.parametrize(
    "data",
    [
        *(
            pl.DataFrame({**COLUMNS, "id": ids})
            for ids in (
                TICKS.cast(pl.Datetime("ns")),
                TICKS.cast(pl.Datetime("ns", "Europe/Paris")),
                TICKS.cast(pl.Time),
                (TICKS + 10**8).cast(pl.Date),
                pl.Series(LONG).cast(pl.Int128),
            )
        ),
        {**COLUMNS, "id": LONG},
        [{"g": g, "a": a, "id": i} for g, a, i in zip(*COLUMNS.values(), LONG, strict=True)],
    ],
)
def test_conversion_keeps_ids_apart(data):
    x, y, *_ = from_frame(data, cluster="id")
    assert_array_equal([x.clusters, y.clusters], [[0, 1, 2], [0, 1, np.nan]])


def test_replicates_must_spell_the_groups_as_the_data_do():
    with pytest.raises(InputError, match="label 'P ' where the data have 'p'"):
        from_frame(formula="a ~ g", noise_data=DATA.replace({"p": "P "}))
