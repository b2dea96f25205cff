"""Tests, tables and screens read the same AnnData, embeddings and matrices, and read them right."""

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse, stats

from selinf_ot import (
    InputError,
    SelinfWarning,
    wasserstein_2samp,
    wasserstein_screen,
    wasserstein_table,
    wasserstein_test,
)
from selinf_ot._io import matrix as reader
from selinf_ot._model.missingness import shares_differ
from tests.helpers import figures, peak_bytes

RNG = np.random.default_rng(0)
GROUP = np.array(["p", "q"] * 20)
VALUES = RNG.poisson(1 + (GROUP == "q")[:, None], (40, 4)) / 4  # which half floats hold exactly
DONOR = np.arange(40) // 4
NAMES = list("abcd")
FRAME = pd.DataFrame(VALUES, columns=NAMES).assign(g=GROUP)
OBS = pd.DataFrame({"g": GROUP, "donor": DONOR}, index=[f"cell{row}" for row in range(40)])
FUNCTIONS = [wasserstein_test, wasserstein_table, wasserstein_screen]


def numbers(result):
    if not isinstance(result, pd.DataFrame):
        return figures(result)
    return result[["distance", "pvalue", "conf_low", "conf_high"]].to_numpy().tolist()


def annotated(matrix, **others):
    anndata = pytest.importorskip("anndata")
    return anndata.AnnData(matrix, OBS.copy(), pd.DataFrame(index=NAMES), **others)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, pd.DataFrame, da.from_array])
def test_a_matrix_with_its_groups_as_an_array(function, form):
    expected = function("d + b ~ g", FRAME)
    assert numbers(function(form(VALUES), group=GROUP, features=[3, 1])) == numbers(expected)


def test_the_design_and_the_strata_as_arrays():
    counts = np.arange(40) % 3 + 1
    options = {"method": "population", "n_resamples": 399}
    frame = FRAME.assign(donor=DONOR, n=counts)
    expected = wasserstein_test("a ~ g", frame, cluster="donor", **options)
    found = wasserstein_test(VALUES[:, 0], group=GROUP, cluster=DONOR, **options)
    assert found.pvalue == expected.pvalue

    half = pd.Series(DONOR // 5, name="half")
    expected = wasserstein_table("a ~ g | half", frame.assign(half=half), freq_weights="n")
    found = wasserstein_table(VALUES[:, 0], group=GROUP, by=half, freq_weights=counts)
    pd.testing.assert_frame_equal(found.assign(features="a"), expected)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_layers_embeddings_and_raw(function):
    expected = numbers(function(". ~ g", FRAME))
    embeddings = {
        "X_pca": VALUES,
        "sparse": sparse.csr_matrix(VALUES),
        "frame": FRAME[NAMES].set_axis(OBS.index),
    }
    cells = annotated(VALUES * 0, layers={"kept": sparse.csc_matrix(VALUES)}, obsm=embeddings)
    cells.raw = annotated(VALUES)
    for where in [{"layer": "kept"}, {"layer": "raw"}, *({"obsm": key} for key in embeddings)]:
        assert numbers(function(cells, group="g", **where)) == expected
    assert numbers(function(cells.raw, group=cells.obs.g)) == expected

    for where, message in [
        ({"obsm": "X_PCA"}, "Did you mean 'X_pca'"),
        ({"obsm": "X_pca", "layer": "kept"}, "Give only one"),
    ]:
        with pytest.raises(InputError, match=message):
            function(cells, group="g", **where)
    with pytest.raises(InputError, match='with `layer="raw"`'):
        function(cells.raw, group="g")
    with pytest.raises(InputError, match="`obsm` is for an AnnData"):
        function(FRAME, group="g", obsm="X_pca")


def test_an_anndatas_own_columns_can_be_transformed_or_hold_the_errors():
    cells = annotated(sparse.csr_matrix(VALUES + 1))
    frame = FRAME.assign(**{name: FRAME[name] + 1 for name in NAMES})
    for formula, options in [("log(a) + b ~ g", {}), (". - c ~ g", {"sigma": "d"})]:
        found, expected = (wasserstein_test(formula, data, **options) for data in (cells, frame))
        assert (found.features, figures(found)) == (expected.features, figures(expected))


def test_only_the_features_in_use_are_made_dense():
    wide = sparse.hstack([VALUES, sparse.csr_array((40, 5000))], format="csr")
    tall = sparse.vstack([wide] * 1500, format="csr")
    group = np.tile(GROUP, 1500)
    assert peak_bytes(lambda: wasserstein_test(tall, group=group, features=[0])) < 1e8
    with pytest.raises(InputError, match="300,240,000 values as a dense table"):
        wasserstein_test(tall, group=group)


def test_the_groups_own_column_is_not_taken_for_a_feature():
    frame = FRAME.assign(g=np.arange(40) % 2)
    with pytest.raises(InputError, match="'g' holds the same values as `group`"):
        wasserstein_test(frame, group=frame.g)
    assert wasserstein_test(frame, group=frame.g, features="a").features == ("a",)


@pytest.mark.parametrize(
    ("function", "argument"),
    [
        (wasserstein_screen, "cluster"),
        (wasserstein_screen, "within"),
        (wasserstein_screen, "weights"),
        (wasserstein_table, "by"),
        (wasserstein_table, "sigma"),
        (wasserstein_test, "freq_weights"),
    ],
)
def test_series_in_different_orders_are_refused_beside_a_bare_matrix(function, argument):
    with pytest.raises(InputError, match=r"do not match row by row|different index"):
        function(VALUES[:, :1], group=OBS.g, **{argument: (OBS.donor + 1)[::-1]})


def test_series_whose_labels_say_nothing_of_each_other_go_by_position():
    expected = wasserstein_screen(VALUES, group=GROUP, cluster=DONOR)
    found = wasserstein_screen(VALUES, group=OBS.g, cluster=pd.Series(DONOR))
    assert numbers(found) == numbers(expected)


@pytest.mark.parametrize("chunks", [(40, 4), (15, 3)])
def test_a_masked_dask_array_is_missing_where_it_is_masked(chunks):
    mask = np.arange(160).reshape(40, 4) % 13 == 0
    cells = annotated(da.from_array(np.ma.array(np.where(mask, 99, VALUES), mask=mask), chunks))
    gaps = np.where(mask, np.nan, VALUES)
    for function in FUNCTIONS:
        assert numbers(function(cells, group="g")) == numbers(function(gaps, group=GROUP))
    assert figures(wasserstein_2samp(cells, VALUES)) == figures(wasserstein_2samp(gaps, VALUES))


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array])
def test_true_stored_twice_is_true(form):
    once = form(VALUES > 0)
    twice = form((once.data.repeat(2), once.indices.repeat(2), 2 * once.indptr), once.shape)
    for function in FUNCTIONS:
        assert numbers(function(twice, group=GROUP)) == numbers(function(VALUES > 0, group=GROUP))
    assert twice.nnz == 2 * once.nnz


@pytest.mark.parametrize("dtype", ["f2", ">f8"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix, da.from_array])
def test_half_floats_and_big_endian_files(form, dtype, tmp_path):
    anndata = pytest.importorskip("anndata")
    h5py = pytest.importorskip("h5py")
    if form is da.from_array:
        cells = annotated(da.from_array(VALUES.astype(dtype), (15, 4)))
    else:
        annotated(form(VALUES)).write_h5ad(tmp_path / "cells.h5ad")
        with h5py.File(tmp_path / "cells.h5ad", "r+") as file:
            name = "X" if form is np.asarray else "X/data"
            values, attrs = file[name][:].astype(dtype), dict(file[name].attrs)
            del file[name]
            file.create_dataset(name, data=values).attrs.update(attrs)
        cells = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    for function in FUNCTIONS:
        assert numbers(function("d + a + b ~ g", cells)) == numbers(
            function("d + a + b ~ g", FRAME)
        )


@pytest.mark.parametrize("chunks", [(40, 4), (20, 4), (40, 2), (10, 2)])
def test_each_dask_chunk_is_computed_at_most_twice(chunks, monkeypatch):
    monkeypatch.setattr(reader, "_READ_VALUES", 8)
    computed = []

    def counted(chunk, block_id=None):
        computed.append(block_id)
        return chunk

    lazy = da.from_array(VALUES, chunks).map_blocks(counted, meta=np.empty((0, 0)))
    with dask.config.set(scheduler="synchronous"):
        screen = wasserstein_screen(annotated(lazy), group="g")
    assert numbers(screen) == numbers(wasserstein_screen(FRAME, group="g"))
    assert pd.Series(computed).value_counts().max() <= 2


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, pd.DataFrame])
def test_an_infinite_value_costs_a_screen_only_its_feature(form):
    values = VALUES.copy()
    values[3, 1] = -np.inf
    data = form(values)
    with pytest.warns(SelinfWarning, match="1 of 4 comparisons"):
        screen = wasserstein_screen(data, group=GROUP)
    assert screen.note[1].startswith("Feature 1 holds -inf.")
    assert screen.select_dtypes(float).loc[1].isna().all()
    others = wasserstein_screen(VALUES, group=GROUP, features=[0, 2, 3])
    pd.testing.assert_frame_equal(screen.drop(1).reset_index(drop=True), others)
    assert data.min(axis=None) == -np.inf


@pytest.mark.parametrize("function", FUNCTIONS)
def test_calls_that_cannot_work_say_why(function):
    with pytest.raises(InputError, match="'g' has no labels"):
        function(FRAME[:0], group="g")
    with pytest.raises(InputError, match="If 'g' is the column of groups, give it as `group=`"):
        function(FRAME, "g")


@pytest.mark.parametrize("method", ["population", "permutation", "sliced"])
def test_a_method_about_populations_needs_no_sigma(method):
    with pytest.raises(InputError, match="already in the spread of the rows") as caught:
        wasserstein_test(FRAME, group="g", sigma=1, method=method)
    assert "conditional" not in str(caught.value)


def test_a_group_of_one_row_is_named():
    with pytest.raises(InputError, match=r"single row of group 'q'.*permutation"):
        wasserstein_test(FRAME[:3], group="g")


@pytest.mark.parametrize("function", FUNCTIONS)
def test_sparse_columns_whose_gaps_are_na(function):
    gaps = FRAME.assign(a=FRAME.a.mask(np.arange(40) < 3))
    stored = gaps.astype(dict.fromkeys(NAMES, pd.SparseDtype(float, pd.NA)))
    assert numbers(function(stored, group="g")) == numbers(function(gaps, group="g"))


@pytest.mark.parametrize("labels", [["a", 123, "a"], ["1", "2", "4+"], ["01234", "10115", "90210"]])
def test_categories_that_look_like_numbers_name_a_remedy_that_works(labels):
    frame = FRAME.assign(a=pd.Series(labels * 14, dtype=object))
    with pytest.raises(InputError, match=r'astype\("category"\)'):
        wasserstein_screen("a ~ g", frame)
    shares = pd.crosstab(frame.a.astype(str), frame.g, normalize="columns")
    screen = wasserstein_screen("a ~ g", frame.astype({"a": "category"}))
    assert screen.distance[0] == pytest.approx((shares.p - shares.q).abs().sum() / 2)


@pytest.mark.parametrize("ordered", [False, True])
def test_arrows_dictionary_is_a_categorical(ordered):
    categories = pd.Categorical(["mid", "low", None, "high", "low"] * 8, ["low", "mid", "high"])
    categories = categories.as_ordered() if ordered else categories
    arrow = pd.arrays.ArrowExtensionArray(pa.array(categories))
    found, expected = (wasserstein_screen("a ~ g", FRAME.assign(a=a)) for a in (arrow, categories))
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize(
    ("options", "notes"),
    [
        ({}, ["0% of group 'p' and in 47.5%", "95% of group 'q' and in 0%", "0% of group 'r'"]),
        ({"reference": "r"}, [None, "95% of group 'q' and in 0% of group 'r'"]),
        ({"by": np.arange(300) // 60 > 2, "levels": ["q"]}, ["95% of group 'q'"] * 2),
    ],
)
def test_a_screen_notes_a_change_in_what_is_missing(form, options, notes):
    group = np.array(list("pqr") * 100)
    values = np.random.default_rng(0).normal(size=(300, 2))
    values[(group == "q") & (np.arange(300) // 3 % 20 > 0), 1] = np.nan
    values[::10, 0] = np.nan
    screen = wasserstein_screen(form(values), group=group, **options)
    assert not screen.note[screen.feature == 0].str.contains("missing").any()
    for found, expected in zip(screen.note[screen.feature == 1], notes, strict=True):
        assert f"missing in {expected}" in found if expected else "missing" not in found


def test_tests_and_tables_note_it_too():
    frame = pd.DataFrame({"g": ["p", "q"] * 100, "a": np.random.default_rng(0).normal(size=200)})
    frame["b"] = frame.a.mask(frame.index % 5 == 0)
    frame["a"] = frame.a.mask((frame.g == "q") & (frame.index > 10))
    note = "missing in 0% of group 'p' and in 95% of group 'q'"
    assert note in wasserstein_test("a ~ g", frame).notes[-1]
    table = wasserstein_table(". ~ g", frame, each_feature=True)
    assert note in table.note[0]
    assert "missing in" not in table.note[1]


@pytest.mark.parametrize("sizes", [(10, 10), (20, 2000), (500, 500)])
@pytest.mark.parametrize("rate", [0.01, 0.3, 0.9])
def test_values_missing_at_random_are_seldom_noted(sizes, rate):
    missing = np.array(np.meshgrid(*(np.arange(size + 1.0) for size in sizes)))
    rows = np.reshape(sizes, (2, 1, 1))
    chances = stats.binom.pmf(missing, rows, rate).prod(axis=0)
    assert chances[shares_differ(missing, rows)].sum() < 1e-4
