import numpy as np
import pandas as pd
import pytest

from selinf_ot import (
    InputError,
    SelinfWarning,
    wasserstein_screen,
    wasserstein_table,
    wasserstein_test,
)
from tests.helpers import peak_bytes

COLUMNS = (
    "group1 group2 features n1 n2 distance statistic stderr pvalue pvalue_adj conf_low conf_high "
    "method note mean_diff"
)
NUMBERS = ["distance", "statistic", "stderr", "pvalue", "conf_low", "conf_high", "mean_diff"]


@pytest.mark.parametrize("each_feature", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sigma": {"a": "se", "b": 1.5}, "rng": 3, "scale": {"a": 2, "b": 3}},
        {"method": "randomized", "n_draws": 4},
        {"method": "permutation", "n_resamples": 49},
        {"method": "population", "n_resamples": 399, "weights": "se"},
    ],
)
@pytest.mark.filterwarnings("ignore:Resampling gives no p-value below 0.02,")
def test_each_row_equals_the_single_call(trial, options, each_feature):
    data = trial.round(1).assign(se=np.linspace(1, 2, 48))
    data.loc[0, "a"] = np.nan
    table = wasserstein_table("a + b ~ arm | site", data, each_feature=each_feature, **options)
    assert list(table.columns) == ["site", *COLUMNS.split()]
    assert len(table) == (12 if each_feature else 6)
    for _, row in table.iterrows():
        part, levels = data[data.site == row.site], [row.group1, row.group2]
        single = wasserstein_test(f"{row.features} ~ arm", part, levels=levels, **options)
        expected = single.to_series()
        assert row[NUMBERS].tolist() == pytest.approx(
            expected[NUMBERS].tolist(), rel=1e-9, abs=0, nan_ok=True
        )
        labels = expected.index.difference(NUMBERS)
        assert row[labels].tolist() == expected[labels].tolist()


def test_the_ways_to_name_strata_agree(trial):
    expected = wasserstein_table("a ~ arm | site", trial)
    assert expected.site.tolist() == ["north"] * 3 + ["south"] * 3
    for table in (
        wasserstein_table(trial, group="arm", features="a", by="site"),
        wasserstein_table("a ~ arm", trial.set_index("site"), by=["site"]),
        wasserstein_table("a ~ arm", trial.groupby("site")),
        wasserstein_table("a ~ arm", trial.groupby("site", as_index=False)),
        wasserstein_table(". ~ arm", trial.groupby("site")[["arm", "a"]]),
        trial.groupby("site").pipe(wasserstein_table, group="arm", features="a"),
    ):
        pd.testing.assert_frame_equal(table, expected)


@pytest.mark.parametrize("observed", [True, False])
@pytest.mark.parametrize("sort", [True, False])
@pytest.mark.parametrize("dropna", [True, False])
def test_strata_come_in_the_order_of_groupby(trial, observed, sort, dropna):
    sites = pd.Categorical(trial.site, ["west", "south", "north"])
    data = trial.assign(site=sites, year=np.tile(np.repeat([2.0, np.nan], 12), 2)).iloc[::-1]
    grouped = data.groupby(["site", "year"], observed=observed, sort=sort, dropna=dropna)
    table = wasserstein_table("a ~ arm", grouped, levels=["control", "high"])
    parts = [part for _, part in grouped if len(part)]
    assert len(table) == len(parts) == (2 if dropna else 4)
    for row, part in zip(table.itertuples(), parts, strict=True):
        single = wasserstein_test("a ~ arm", part, levels=["control", "high"])
        assert (row.site, row.distance) == (part.site.iloc[0], single.distance)


def test_levels_and_reference_choose_the_pairs(trial):
    def pairs(**options):
        table = wasserstein_table("a ~ arm", trial, **options)
        return [f"{row.group1} {row.group2}" for row in table.itertuples()]

    assert pairs() == ["control high", "control low", "high low"]
    assert pairs(reference="low") == ["low control", "low high"]
    assert pairs(reference=["low", "low"], levels=["high"]) == ["low high"]
    assert pairs(levels=["low", "control"]) == ["low control"]


def test_adjustment_counts_only_the_comparisons_that_were_made(trial):
    def table(adjust):
        with pytest.warns(SelinfWarning):
            rows = wasserstein_table(
                "a + c ~ arm", trial.assign(c=1), each_feature=True, adjust=adjust
            )
        assert rows.pvalue_adj.isna().tolist() == [False, True] * 3
        return rows.dropna().sort_values("pvalue")

    raw = table(None)
    p = raw.pvalue.to_numpy()
    np.testing.assert_array_equal(raw.pvalue_adj, p)
    np.testing.assert_allclose(table("bonferroni").pvalue_adj, 3 * p)
    np.testing.assert_allclose(table("holm").pvalue_adj, np.maximum.accumulate([3, 2, 1] * p))
    by_rank = np.minimum.accumulate((3 * p / [1, 2, 3])[::-1])[::-1]
    np.testing.assert_allclose(table("fdr_bh").pvalue_adj, by_rank)


def test_alpha_sets_the_intervals(trial):
    row = wasserstein_table("a ~ arm", trial, alpha=0.2).iloc[0]
    single = wasserstein_test("a ~ arm", trial, levels=["control", "high"])
    assert (row.conf_low, row.conf_high) == single.conf_int(0.2)


def test_a_failure_costs_only_its_own_row(trial):
    data = trial[(trial.site != "north") | (trial.arm != "low")].copy()
    data.loc[0, "b"] = np.inf
    with pytest.warns(SelinfWarning, match="6 of 12 comparisons") as caught:
        table = wasserstein_table("a + b ~ arm | site", data, each_feature=True)
    assert [warning.filename for warning in caught] == [__file__]
    failed = table[table.pvalue.isna()]
    assert failed[NUMBERS].isna().all(axis=None)
    assert failed.note.str.contains("no rows of group 'low'|feature 'b' holds inf").all()
    assert np.isfinite(table.drop(failed.index)[NUMBERS]).all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjust": "fdr"}, "`adjust` must be one of.*'holm'.*'fdr_bh'"),
        ({"alpha": 95}, "`alpha` must be"),
        ({"reference": "placebo"}, "`reference` names 'placebo'"),
        ({"reference": ["low", "placebo"]}, "`reference` names 'placebo'"),
        ({"reference": []}, "at least one level"),
        ({"reference": ["low", "high", "control"]}, "leaves no level"),
        ({"levels": ["low"]}, "at least two levels"),
        ({"by": "arm"}, "cannot hold both"),
        ({"by": "method"}, "has a column 'method' of its own"),
        ({"by": "typed"}, "'A', 'a', which differ"),
        ({"by": "empty"}, "Every row lacks"),
        ({"each_feature": "a"}, "`each_feature` must be"),
        ({"sigma": -1}, "`sigma` must be positive"),
    ],
)
def test_a_mistake_in_the_call_is_an_error(trial, options, message):
    data = trial.assign(method=1, typed=["a", "A"] * 24, empty=np.nan)
    with pytest.raises(InputError, match=message):
        wasserstein_table("a ~ arm", data, **options)


@pytest.mark.parametrize("as_index", [True, False])
def test_groupby_apply(trial, as_index):
    data = trial[trial.arm != "low"]
    table = wasserstein_table("a ~ arm | site", data)
    grouped = data.groupby("site", as_index=as_index)

    results = grouped.apply(wasserstein_test, group="arm", features="a", include_groups=False)
    results = results if as_index else results.iloc[:, -1]
    assert [result.pvalue for result in results] == table.pvalue.tolist()

    rows = grouped.apply(
        lambda part: wasserstein_test("a ~ arm", part).to_series(), include_groups=False
    )
    pd.testing.assert_frame_equal(
        rows.reset_index(drop=not as_index), table.drop(columns="pvalue_adj")
    )


@pytest.mark.parametrize("levels", [3000, 20_000])
def test_too_many_levels_are_refused_before_any_pair_is_listed(levels):
    data = pd.DataFrame({"g": np.arange(2 * levels) // 2, "a": np.arange(2.0 * levels)})

    def refuse():
        with pytest.raises(InputError, match=r"limit is 500,000.*an id"):
            wasserstein_table("a ~ g", data)

    assert peak_bytes(refuse) < 1000 * levels


def test_a_table_of_many_levels_does_not_copy_every_pair_at_once():
    values = np.random.default_rng(0).normal(size=(40 * 2500, 4))
    data = pd.DataFrame(values).assign(g=np.arange(len(values)) % 40)
    wasserstein_table("0 ~ g", data[:400])  # imports
    assert peak_bytes(lambda: wasserstein_table("0 ~ g", data)) < 3 * values.nbytes


def test_each_level_against_the_rest(trial):
    table = wasserstein_table("a + b ~ arm", trial, versus="rest", each_feature=True)
    assert list(table["group2"]) == ["rest"] * 6
    for _, row in table.iterrows():
        own = trial["arm"] == row["group1"]
        single = wasserstein_test(trial.assign(arm=~own), group="arm", features=row["features"])
        assert list(row[NUMBERS]) == list(single.to_series()[NUMBERS])
    with pytest.raises(InputError, match="`versus` must be"):
        wasserstein_table("a ~ arm", trial, versus="all")


@pytest.mark.parametrize(
    ("labels", "hint"),
    [
        (range(20), "looks like an id"),
        (["p", *[None] * 9, "q", *[None] * 9], "missing for 18 rows"),
    ],
)
def test_failed_rows_name_the_likely_mistake(labels, hint):
    data = pd.DataFrame({"g": labels, "a": np.arange(20.0)})
    with pytest.warns(SelinfWarning, match=hint):
        wasserstein_table("a ~ g", data)


@pytest.mark.parametrize(
    "options",
    [
        {"levels": ["low", "high"]},
        {"levels": ["low"]},
        {"levels": ["high", "low"], "reference": "low"},
    ],
)
def test_the_rest_is_all_the_rest(trial, options):
    whole = wasserstein_table("a ~ arm", trial, versus="rest").set_index("group1")
    table = wasserstein_table("a ~ arm", trial, versus="rest", **options).set_index("group1")
    assert (table.index[0], table.n2.iloc[0]) == ("low", 32)
    pd.testing.assert_frame_equal(table[NUMBERS], whole.loc[table.index, NUMBERS])


@pytest.mark.parametrize("options", [{}, {"levels": ["high"]}, {"versus": "rest"}])
def test_a_pooled_reference(trial, options):
    table = wasserstein_table("a ~ arm", trial, reference=["low", "control"], **options)
    single = wasserstein_test("a ~ arm", trial.assign(arm=trial.arm == "high")).to_series()
    assert table[["group1", "n1", "n2"]].to_numpy().tolist() == [["control + low", 32, 16]]
    assert table.loc[0, NUMBERS].tolist() == pytest.approx(
        single[NUMBERS].tolist(), rel=1e-9, abs=0
    )


def test_a_doubt_about_every_row_is_warned_once_and_stays_in_the_notes(trial):
    options = {"method": "population", "n_resamples": 399}
    with pytest.warns(SelinfWarning, match="In all 6 comparisons: A group has only 8") as caught:
        table = wasserstein_table("a ~ arm | site", trial, **options)
    assert [warning.filename for warning in caught] == [__file__]
    assert table.note.str.contains("only 8 rows").all()
    # One row, a doubt about some rows, and a routine note give no warning, which would fail here.
    wasserstein_table("a ~ arm", trial[:24], levels=["low", "high"], **options)
    wasserstein_table("a ~ arm | site", pd.concat([trial, *[trial[:24]] * 4]), **options)
    assert wasserstein_table(". ~ arm", trial, scale="noise").note.str.contains("divided").all()


@pytest.mark.parametrize("options", [{}, {"conditioning": "hybrid"}, {"sigma": 1}], ids=str)
@pytest.mark.filterwarnings("ignore:.*another seed")
def test_no_zero_has_a_sign(options):
    data = pd.DataFrame({"g": ["p", "q"] * 6, "a": np.repeat([1.0, 2, 4, 1, 0, 0], 2)})
    numbers = wasserstein_table("a ~ g", data, **options).select_dtypes(float).to_numpy()
    assert set(np.signbit(numbers[numbers == 0])) == {False}


@pytest.mark.parametrize(
    ("function", "name"), [(wasserstein_table, "mean_diff"), (wasserstein_screen, "mean1")]
)
def test_a_stratum_may_be_named_like_a_column_after_the_note(trial, function, name):
    plain = function("a ~ arm | site", trial)
    named = function(f"a ~ arm | {name}", trial.rename(columns={"site": name}))
    expected = plain.rename(columns={"site": name, name: f"{name}_"})
    pd.testing.assert_frame_equal(named, expected)
