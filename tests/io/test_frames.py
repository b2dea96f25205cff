"""Frames as people have them give the clean frame's result, or a clear error."""

import decimal
import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from selinf_ot import InputError, wasserstein_2samp, wasserstein_test
from tests.helpers import arrays, figures


def run(data, **options):
    return wasserstein_test(data, group="g", features=["a", "b"], solver="network", **options)


def with_empty_rows(df):
    return df.reindex([-1, *df.index[:5], -2, *df.index[5:], -3])


FORMS = {
    "nullable": lambda df: df.convert_dtypes(),
    "arrow": lambda df: df.convert_dtypes(dtype_backend="pyarrow"),
    "object": lambda df: df.astype(object),
    "categorical": lambda df: df.astype("category"),
    "sparse": lambda df: df.astype({"a": pd.SparseDtype(float)}),
    "decimal": lambda df: df.assign(a=df.a.map(decimal.Decimal)),
    "unused levels": lambda df: df.assign(g=pd.Categorical(df.g, ["o", "p", "P", "q"])),
    "repeated index": lambda df: df.set_axis([0] * len(df)),
    "multi-level index": lambda df: df.set_index([df.g, np.arange(len(df)) % 3]),
    "group in the index": lambda df: df.set_index("g"),
    "empty rows": with_empty_rows,
    "empty nullable rows": lambda df: with_empty_rows(df).convert_dtypes(),
    "empty arrow rows": lambda df: with_empty_rows(df).convert_dtypes(dtype_backend="pyarrow"),
    "blank labels": lambda df: with_empty_rows(df).fillna({"g": " "}),
    "other columns repeated": lambda df: pd.concat(
        [df, df.a.rename("z"), df.b.rename("z")], axis=1
    ),
    "polars": lambda df: pl.DataFrame(df.to_dict("list")),
    "polars nulls": lambda df: pl.from_pandas(with_empty_rows(df)),
    "polars categorical": lambda df: pl.from_pandas(df).cast({"g": pl.Categorical}),
    "arrow table": lambda df: pa.table(df),
    "dict": lambda df: df.to_dict("list"),
    "records": lambda df: df.to_records(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_gives_the_clean_result(frame, form):
    result = run(FORMS[form](frame))
    assert figures(result) == figures(wasserstein_2samp(*arrays(frame), solver="network"))
    assert (result.levels, result.nobs) == (("p", "q"), (7, 9))


@pytest.mark.parametrize(
    "names", [[0, 1, 2], ["espèce", "größe", "µ"], ["the group", "petal length", " b "]]
)
def test_any_column_names(frame, names):
    renamed = frame.set_axis(names, axis=1)
    by_name = wasserstein_test(renamed, group=names[0], features=names[1:])
    by_formula = wasserstein_test("`{1}` + `{2}` ~ `{0}`".format(*names), renamed)
    assert figures(by_name) == figures(by_formula) == figures(wasserstein_2samp(*arrays(frame)))
    assert by_formula.features == tuple(names[1:])


def test_multi_level_columns(frame):
    columns = pd.MultiIndex.from_tuples([("id", "g"), ("size", "a"), ("size", "b")])
    result = wasserstein_test(
        frame.set_axis(columns, axis=1), group=columns[0], features=columns[1]
    )
    assert figures(result) == figures(wasserstein_2samp(*arrays(frame, "a")))


def test_the_frame_is_left_alone(frame):
    messy = with_empty_rows(frame.round(0))
    before = messy.copy(deep=True)
    run(messy, scale="noise")
    pd.testing.assert_frame_equal(messy, before)


@pytest.mark.parametrize(
    ("relabel", "levels", "nobs"),
    [
        (lambda g: pd.Categorical(g.map({"p": "a", "q": "z"}), ["z", "unused", "a"]), "za", (9, 7)),
        (lambda g: g.map({"p": 10, "q": 2}), (2, 10), (9, 7)),
        (lambda g: g == "q", (False, True), (7, 9)),
        (lambda g: g.map({"p": "x", "q": 1}), (1, "x"), (9, 7)),
    ],
)
def test_labels_stay_with_their_data(frame, relabel, levels, nobs):
    result = run(frame.assign(g=relabel(frame.g)))
    assert (result.levels, result.nobs) == (tuple(levels), nobs)
    # The group of 9 lies higher, so its weights are positive.
    assert result.direction[nobs.index(9)].sum() > 0


def test_a_polars_enum_sets_the_order(frame):
    data = pl.from_pandas(frame).cast({"g": pl.Enum(["q", "unused", "p"])})
    assert run(data).levels == ("q", "p")


@pytest.mark.parametrize("gap", [np.nan, pd.NA, None])
def test_missing_values_are_dropped_and_counted(frame, gap):
    rows = frame.index[frame.g == "q"][:3]
    holed = frame.astype(object)
    holed.loc[rows[0], "a"] = holed.loc[rows[1], "b"] = holed.loc[rows[2], "g"] = gap
    result = run(holed)
    assert figures(result) == figures(run(frame.drop(rows)))
    assert result.notes == (
        "Dropped 1 row with a missing label in 'g'.",
        "Dropped 2 rows of group 'q' with a missing value.",
    )
    with pytest.raises(InputError, match="label in 'g' is missing for 1 row"):
        run(holed, missing="raise")
    with pytest.raises(InputError, match="group 'q', there are missing values in feature 'a'"):
        run(holed.drop(rows[1:]), missing="raise")


def test_masked_values_are_missing():
    x = np.ma.masked_equal([1.0, 2.5, -999, 3.1], -999)
    assert wasserstein_2samp(x, [7.0, 8.2]).nobs == (3, 2)


def test_a_constant_feature_is_left_out_with_a_note(frame):
    result = wasserstein_test("a + c + b ~ g", frame.assign(c=4), solver="network")
    assert figures(result) == figures(run(frame))
    assert result.features == ("a", "b")
    assert "constant over both groups: feature 'c'" in result.notes[0]


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("1,5", 'decimal=","'),
        ("1.200,5", 'decimal=","'),
        ("1,200", 'thousands=","'),
        ("1 200", 'thousands=" "'),
        ("1\u00a0200", "between thousands"),
        ("n/a", "na_values"),
        ("#DIV/0!", "na_values"),
        ("<0.1", "detection limit"),
        ("tall", "Convert it to numbers"),
    ],
)
def test_numbers_read_as_text(frame, text, remedy):
    column = frame.b.astype(str)
    column[9] = text
    with pytest.raises(InputError) as error:
        run(frame.assign(b=column))
    assert all(part in str(error.value) for part in ("'b'", repr(text), remedy))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda df: df.assign(b=df.b.astype(str)), "'b' holds the text.*pd.to_numeric"),
        (lambda df: df.assign(b=pd.Timestamp("2020-01-01")), "'b' holds dates"),
        (lambda df: df.assign(b=pd.Timestamp("2020-01-01").date()), "'b' holds datetime.date"),
        (lambda df: df.assign(b=1j), "'b' holds 1j"),
        (lambda df: df.assign(b=2**53 + 1), "'b' holds the integer 9007199254740993"),
        (lambda df: df.assign(b=np.nan), "every row has a missing value in feature 'b'"),
        (lambda df: df.assign(b=df.b.mask(df.index == 3, np.inf)), "feature 'b' holds inf"),
        (lambda df: df.rename(columns={"b": "B "}), "names 'b'.*Did you mean 'B '"),
        (lambda df: df.drop(columns="g"), "`group` names 'g'.*Its columns are 'a', 'b'"),
        (lambda df: pd.concat([df, df.a], axis=1), "2 columns are named 'a'. Rename"),
        (lambda df: df.assign(g="p"), "only the level 'p'"),
        (lambda df: df.iloc[:0], "has no labels"),
        (lambda df: df.assign(g=df.g.mask(df.index < 3, "r")), "'p', 'q', 'r'.*levels=.*_table"),
        (lambda df: df.assign(g=df.g.mask(df.index == 0, "P")), "'P', 'p', which differ.*lower"),
        (lambda df: df.assign(g=df.g.mask(df.index == 0, "q ")), "'q', 'q ', which differ.*strip"),
        (lambda df: df.to_numpy(), "must be a data frame.*wasserstein_2samp"),
        (lambda df: {"g": ["p"], "a": [1, 2]}, "all of one length"),
    ],
)
def test_errors_name_the_cause_and_the_remedy(frame, change, message):
    with pytest.raises(InputError, match=message):
        run(change(frame))


def test_levels_do_not_hide_a_look_alike(frame):
    with pytest.raises(InputError, match="differ only by case"):
        run(frame.assign(g=frame.g.mask(frame.index == 0, "P")), levels=["p", "q"])


def test_look_alikes_can_be_declared_different(frame):
    genotypes = frame.assign(g=frame.g.map({"p": "AA", "q": "Aa"}))
    assert figures(run(genotypes, levels=["AA", "Aa"])) == figures(run(frame))


@pytest.mark.parametrize("title", ["Results of 2020,,\n", "Results of 2020\n"])
def test_a_title_row_read_as_the_header(frame, title):
    data = pd.read_csv(io.StringIO(title + frame.to_csv(index=False)))
    with pytest.raises(InputError, match=r"'Results of 2020'.*header.*skiprows"):
        run(data)


def test_the_wrong_separator(frame):
    with pytest.raises(InputError, match="sep=';'"):
        run(pd.read_csv(io.StringIO(frame.to_csv(index=False, sep=";"))))


def test_row_numbers_do_not_become_a_feature(frame):
    with pytest.raises(InputError, match=r"'Unnamed: 0'.*index_col=0"):
        wasserstein_test(". ~ g", pd.read_csv(io.StringIO(frame.to_csv())))
