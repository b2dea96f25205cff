"""Names, masks and units survive every container, in every argument."""

import datetime

import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from selinf_ot import InputError, wasserstein_2samp, wasserstein_table, wasserstein_test
from selinf_ot._io.arrays import samples_from_arrays
from selinf_ot._model.options import Options
from tests.helpers import arrays, figures
from tests.io.containers import (
    BY_FEATURE,
    MATRICES,
    NUMERIC_TABLES,
    TABLES,
    VECTORS,
    AnnData,
    big_endian,
    labelled,
    records,
)

X = pd.DataFrame({"a": [1.1, 2.3, 3.2], "b": [101, 103.5, 102.2]})
Y = pd.DataFrame({"b": [104.1, 106.3, 105.4], "a": [5.2, 6.1, 7.7]})
UNITS = pint.UnitRegistry()
M, CM, S = UNITS.m, UNITS.cm, UNITS.s

# Small whole numbers, which every dtype holds exactly.
_rng = np.random.default_rng(0)
NAMES = ["a", "b", "c"]
FIRST, SECOND, SPARE = np.split(_rng.permutation(120)[:42].reshape(14, 3), [4, 9])
ERRORS = _rng.integers(1, 9, (9, 3))
COV = np.array([[9, 2, 1], [2, 16, 3], [1, 3, 25]])
DTYPES = ["f2", "f4", "f8", "i1", "i4", "i8", "u1", "u8"]
seeded = settings(derandomize=True, deadline=None, max_examples=25)


def run(x, y, **options):
    return figures(wasserstein_2samp(x, y, solver="network", **options))


def wrapped(draw, containers, values):
    return containers[draw(st.sampled_from(list(containers)))](values)


def typed(draw, values):
    return np.asarray(values).astype(draw(st.sampled_from(DTYPES)))


def table(draw, values, containers=NUMERIC_TABLES, **labels):
    """Each column gets a dtype, and the columns get an order."""
    columns = {name: typed(draw, column) for name, column in zip(NAMES, values.T, strict=True)}
    frame = pd.DataFrame({**columns, **labels})
    frame = frame[draw(st.permutations(list(frame)))]
    name = draw(st.sampled_from(list(containers)))
    if name in ("categorical", "arrow-backed", "nullable", "masked records"):  # no half floats
        frame = frame.astype({c: "f4" for c in frame if frame[c].dtype == "f2"})
    return containers[name](frame)


def by_feature(draw, values):
    entries = pd.Series(typed(draw, values), NAMES)
    return wrapped(draw, BY_FEATURE, entries[draw(st.permutations(NAMES))])


def covariance(draw, values):
    order = draw(st.permutations(NAMES))
    frame = pd.DataFrame(values, NAMES, NAMES).loc[order, order]
    return wrapped(draw, NUMERIC_TABLES, frame)


def matrix(draw, values):
    values = typed(draw, values)
    return wrapped(draw, MATRICES, values.astype("f4") if values.dtype == "f2" else values)


def two_tables(draw, pair):
    return tuple(table(draw, part) for part in pair)


# An option, its value as plain numbers, and a way to wrap it.
ARGUMENTS = [
    ("sigma", ERRORS[0], by_feature),
    ("sigma_y", ERRORS[4:], table),
    ("sigma_y", ERRORS[4:], matrix),
    ("scale", ERRORS[0], by_feature),
    ("resolution", ERRORS[0], by_feature),
    ("cov", COV, covariance),
    ("cov_y", COV, matrix),
    ("noise_data", SPARE, table),
    ("noise_data", SPARE, matrix),
    ("noise_data", (SPARE, ERRORS), two_tables),
]


@pytest.mark.parametrize(("name", "value", "wrap"), ARGUMENTS)
@seeded
@given(st.data())
def test_two_samples_give_one_result(name, value, wrap, data):
    others = {"sigma": 2} if name in ("sigma_y", "cov_y", "resolution") else {}
    x = pd.DataFrame(FIRST, columns=NAMES) if wrap is matrix else table(data.draw, FIRST)
    y = (matrix if wrap is matrix else table)(data.draw, SECOND)
    result = wasserstein_2samp(x, y, solver="network", **{name: wrap(data.draw, value)}, **others)
    order = [NAMES.index(feature) for feature in result.features]
    value = np.take(value, order, axis=-1) if wrap is not two_tables else value
    value = value[order] if name.startswith("cov") else value
    value = tuple(part[:, order] for part in value) if wrap is two_tables else value
    expected = run(FIRST[:, order], SECOND[:, order], **{name: value}, **others)
    assert figures(result) == pytest.approx(expected, rel=1e-12)


@settings(seeded, max_examples=60)
@given(st.data())
def test_a_frame_gives_one_result(data):
    labels = data.draw(st.sampled_from([["p", "q"], [3, 7], [0.5, 1.5], [False, True]]))
    frame = table(data.draw, np.r_[FIRST, SECOND], TABLES, g=np.repeat(labels, [4, 5]))
    sigma = data.draw(st.sampled_from([table, matrix]))(data.draw, ERRORS)
    result = wasserstein_test("a + b + c ~ g", frame, sigma=sigma, solver="network")
    assert result.levels == tuple(labels)
    expected = run(FIRST, SECOND, sigma=ERRORS[:4], sigma_y=ERRORS[4:])
    assert figures(result) == pytest.approx(expected, rel=1e-12)


@settings(seeded, max_examples=100)
@given(st.data())
def test_vectors_give_one_comparison(data):
    def both(x, y):
        return tuple(wrapped(data.draw, VECTORS, typed(data.draw, part)) for part in (x, y))

    values, amounts, ids = ([1, 5, 2], [7, 9]), ([2, 1, 4], [3, 8]), ([9, 4, 9], [4, 6])
    sigma, sigma_y = both(*amounts)
    design = {"weights": both(*amounts), "freq_weights": both(*amounts), "cluster": both(*ids)}
    samples = samples_from_arrays(*both(*values), Options(sigma=sigma, sigma_y=sigma_y, **design))
    for side, group in enumerate(samples[:2]):
        assert group.values.ravel().tolist() == values[side]
        assert group.weights.tolist() == group.counts.tolist() == amounts[side]
        assert group.noise.sd.ravel().tolist() == amounts[side]
        assert group.clusters.tolist() == [[0, 1, 0], [1, 2]][side]


@pytest.mark.parametrize("container", NUMERIC_TABLES)
def test_columns_are_matched_by_name(container):
    wrap = NUMERIC_TABLES[container]
    # The groups are apart in both features, so the distance is the sum of the mean gaps.
    assert run(wrap(X), wrap(Y))[0] == pytest.approx((Y.mean() - X.mean()).sum())


def test_a_dict_of_errors_holds_columns_even_if_they_make_a_square():
    errors = {"b": [3, 4], "a": [1, 2]}
    expected = run(X[:2], Y, sigma=[[1, 3], [2, 4]], sigma_y=1)
    assert run(X[:2], Y, sigma=errors, sigma_y=1) == expected


def test_whole_numbers_are_names_too():
    x, y, spare = (df.rename(columns={"a": 0, "b": 1}) for df in (X, Y, Y * [1, 3]))
    assert run(x, y, noise_data=spare) == run(X, Y, noise_data=Y * [1, 3])
    assert run(x, y, cov=spare.cov()) == run(X, Y, cov=(Y * [1, 3]).cov())
    assert run(y, x, sigma=x.std()) == run(Y, X, sigma=X.std())


MASKED = np.ma.masked_equal([[1, 2], [3, 2**62 + 1], [5, 7], [2, 9]], 2**62 + 1)


@pytest.mark.parametrize(
    "x",
    [
        MASKED,
        list(MASKED),
        [list(row) for row in MASKED],
        {"a": MASKED[:, 0], "b": MASKED[:, 1]},
        MASKED.view([("a", "i8"), ("b", "i8")]).ravel(),
        MASKED.astype(">f8"),
        pl.DataFrame(MASKED.tolist(), ["a", "b"], orient="row"),
        pa.table({"a": MASKED[:, 0].tolist(), "b": MASKED[:, 1].tolist()}),
    ],
)
def test_masked_values_are_dropped(x):
    assert run(x, Y.to_numpy()) == run([[1, 2], [5, 7], [2, 9]], Y.to_numpy())


def test_a_masked_label_is_missing(frame):
    data = np.ma.array(records(frame.assign(g=np.where(frame.g == "p", 1, 2))))
    data["g"][0] = np.ma.masked
    result = wasserstein_test("a ~ g", data)
    assert figures(result) == figures(wasserstein_test("a ~ g", frame[1:]))
    assert repr(result.levels) == "(1, 2)"


A, B = X.a.to_numpy(), Y.a.to_numpy()


def test_one_unit_throughout_is_dropped():
    expected = run(A, B, sigma=2)
    assert run(A * M, B * M, sigma=2) == run(A * M, list(B * M), sigma=2 * M) == expected
    assert run(A * M, B * M, cov=4 * M**2) == expected
    x, y = {"a": A * M, "b": X.b.to_numpy() * S}, {"b": Y.b.to_numpy() * S, "a": B * M}
    assert run(x, y, sigma={"b": 3 * S, "a": 2 * M}) == run(X, Y, sigma=[2, 3])


def quantities(frame, unit):
    return labelled(frame).copy(data=frame.to_numpy() * unit)


@pytest.mark.parametrize(
    "call",
    [
        lambda: run(A * M, B * CM),
        lambda: run(list(A * M), list(B * CM)),
        lambda: run([1 * M, 2 * CM], B * M),
        lambda: run([A * M, A * CM], [B * M]),
        lambda: run([[1 * M, 2 * M]], [[1 * M, 2 * CM]]),
        lambda: run({"a": A * M, "b": A * M}, {"b": B * CM, "a": B * M}),
        lambda: run(quantities(X, M), quantities(Y, CM)),
        lambda: run(quantities(X, M), quantities(Y, M), sigma=quantities(Y, CM)[0]),
        lambda: run(xr.DataArray(A * M), xr.DataArray(B * CM)),
        lambda: run(A * M, B * M, sigma=2 * CM),
        lambda: run(A * M, B * M, cov=4 * CM**2),
        lambda: run(A * M, B * M, resolution=1 * CM),
        lambda: run(A * M, B * M, noise_data=B * CM),
        lambda: wasserstein_test("a ~ g", {"g": [1, 1, 2], "a": A * M, "e": B * CM}, sigma="e"),
    ],
)
def test_units_that_differ_are_refused(call):
    with pytest.raises(InputError, match=r"centimeter.* meter| meter.*centimeter"):
        call()


HOURS = {
    "numpy": lambda h: np.array(h, "m8[h]"),
    "list": lambda h: [datetime.timedelta(hours=v) for v in h],
    "pandas": lambda h: pd.to_timedelta(h, "h").to_series(),
    "polars": lambda h: pl.Series(HOURS["list"](h)),
    "arrow-backed": lambda h: pd.array(HOURS["list"](h), pd.ArrowDtype(pa.duration("ms"))),
}


@pytest.mark.parametrize("kind", HOURS)
def test_durations_count_in_seconds(kind):
    x, y = HOURS[kind]([1, 2, 4]), np.array([600, "NaT", 690, 900], "m8[m]")
    result = wasserstein_2samp(x, y, sigma=pd.Timedelta(minutes=1))
    assert figures(result) == figures(
        wasserstein_2samp([3600, 7200, 14400], [36000, 41400, 54000], sigma=60)
    )
    assert "count in seconds" in result.notes[0]
    with pytest.raises(InputError, match="`y` is in plain numbers, but feature 0 is in seconds"):
        wasserstein_2samp(x, [10, 11.5])


def test_ordered_categories_count_by_rank():
    scale = ["low", "mid", "unused", "high"]
    answers = pd.Categorical(["low", "mid", "low", None, "high", "mid"], scale, ordered=True)
    data = pd.DataFrame({"g": list("pppqqq"), "a": answers})
    result = wasserstein_test("a ~ g", data)
    assert result.distance == pytest.approx(stats.wasserstein_distance([1, 2, 1], [4, 2]))
    assert result.notes[0] == "Ordered categories count by rank: 'a'."
    with pytest.raises(InputError, match="`y` is in ranks of 'low', 'mid', 'high'"):
        wasserstein_2samp(answers, answers.remove_unused_categories())
    with pytest.raises(InputError, match="only if they are ordered"):
        wasserstein_test("a ~ g", data.assign(a=answers.as_unordered()))


def test_ordered_numbers_keep_their_values():
    assert run(pd.Categorical(A, ordered=True), B) == run(A, B)


def test_anndata_has_its_labels_in_obs(frame):
    result = wasserstein_test(". ~ g", AnnData(frame[["a", "b"]], frame[["g"]]))
    assert figures(result) == figures(wasserstein_2samp(*arrays(frame)))


def test_labels_as_a_fits_file_has_them(frame):
    data = frame.assign(site=np.arange(16) % 2).to_records(index=False, column_dtypes={"g": "S2"})
    result = wasserstein_table("a ~ g | site", pd.DataFrame(big_endian(data)))
    expected = wasserstein_table("a ~ g | site", frame.assign(site=np.arange(16) % 2))
    assert result.pvalue.tolist() == expected.pvalue.tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run(sparse.coo_array((10**6, 20_000)), Y), "limit is 250,000,000"),
        (lambda: run(pl.LazyFrame({"a": A}), Y), "collected"),
        (lambda: run(*(xr.DataArray(np.eye(2), dims=list(d)) for d in ("rf", "fr"))), "Transpose"),
        (lambda: run(X, Y, sigma=X.rename(columns={"a": "c"})), "names 'a', but `sigma` has no"),
        (lambda: run(X.a, Y.a, sigma=X.b[::-1]), "labels of `sigma` and `x` are shared"),
        (lambda: run(A, B, sigma=1 * CM), "feature 0 is in plain numbers"),
    ],
)
def test_what_cannot_be_matched_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


FAR = 2**31 - 5  # days


@pytest.mark.parametrize(
    "odd",
    [
        pl.Series([2**100] * 16, dtype=pl.Int128),
        pl.Series([FAR] * 16).cast(pl.Date),
        pl.Series([2**62] * 16).cast(pl.Datetime("us", "UTC")),
        pl.Series([[FAR]] * 16).cast(pl.List(pl.Date)),
        pa.array([FAR] * 16, pa.date32()),
        pa.array([1] * 16, pa.time64("ns")),
    ],
)
def test_an_odd_column_matters_only_if_it_is_used(frame, odd):
    table = pl.DataFrame if isinstance(odd, pl.Series) else pa.table
    data = table({**frame.to_dict("list"), "odd": odd})
    assert figures(wasserstein_test("a ~ g", data)) == figures(wasserstein_test("a ~ g", frame))
    with pytest.raises(InputError, match="'odd'"):
        wasserstein_test("odd ~ g", data)


@pytest.mark.parametrize("wrap", [pa.array, lambda v: pa.chunked_array([v]), xr.DataArray])
def test_levels_and_features_in_any_container(frame, wrap):
    result = wasserstein_test(frame, group="g", features=wrap(["b", "a"]), levels=wrap(["q", "p"]))
    assert (result.levels, result.features) == (("q", "p"), ("b", "a"))


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_anndata_on_disk(frame, tmp_path, store):
    anndata = pytest.importorskip("anndata")
    obs = frame[["g"]].astype(object).set_axis(pd.Index(map(str, range(16)), dtype=object))
    anndata.AnnData(store(frame[["a", "b"]].to_numpy()), obs).write_h5ad(tmp_path / "cells.h5ad")
    backed = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    assert figures(wasserstein_test(backed, group="g")) == figures(wasserstein_test(". ~ g", frame))
    assert backed.file.is_open


def test_a_sparse_frame_is_refused_if_the_columns_in_use_are_too_large(frame, monkeypatch):
    monkeypatch.setattr("selinf_ot._io.containers.MOST_DENSE_VALUES", 20)
    data = frame.astype({"a": "Sparse[float]", "b": "Sparse[float]"})
    assert figures(wasserstein_test("a ~ g", data)) == figures(wasserstein_test("a ~ g", frame))
    with pytest.raises(InputError, match="32 values as a dense table"):
        wasserstein_test(". ~ g", data)
    with pytest.raises(InputError, match="of `x` would take 32 values"):
        wasserstein_2samp(data[["a", "b"]], frame[["a", "b"]])
