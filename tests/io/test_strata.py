"""Rows stay with their labels and their own values, however the strata are given."""

from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from selinf_ot import InputError, wasserstein_table, wasserstein_test
from selinf_ot._io.comparisons import Comparison
from selinf_ot._io.dataset import Dataset
from selinf_ot._io.formula import parse_formula
from selinf_ot._io.source import Source
from selinf_ot._model.options import Options
from tests.helpers import figures

WEEKLY = {
    "key": lambda df: df.groupby(pd.Grouper(key="day", freq="W")),
    "index": lambda df: df.set_index("day").groupby(pd.Grouper(freq="W")),
    "selection": lambda df: df.groupby(pd.Grouper(key="day", freq="W"))[["g", "a", "se"]],
    "list": lambda df: df.groupby([pd.Grouper(key="day", freq="W")]),
    "two keys": lambda df: df.assign(k=1).groupby([pd.Grouper(key="day", freq="W"), "k"]),
    "no frequency": lambda df: df.assign(k=df.day.dt.isocalendar().week).groupby(
        pd.Grouper(key="k")
    ),
}


@pytest.fixture
def dated():
    """Dates in no order, with an empty week between two full ones, and a repeated index."""
    rng = np.random.default_rng(3)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.choice([0, 2, 3, 14, 16], 24), "D")
    columns = {"g": ["p", "q"] * 12, "a": rng.normal(size=24), "se": rng.uniform(1, 9, 24)}
    return pd.DataFrame({"day": days, **columns}, index=np.arange(24) % 5)


@pytest.mark.parametrize("form", WEEKLY)
@pytest.mark.parametrize("undated", [0, 1])
def test_arrays_follow_the_callers_rows_under_a_grouper(dated, form, undated):
    dated["day"] = dated.day.mask(np.arange(24) < undated)
    se = dated.se.to_numpy()
    options = Options(sigma=se, weights=se, freq_weights=np.arange(24), cluster=se)
    dataset = Dataset(Source(WEEKLY[form](dated), parse_formula("a ~ g"), options))
    weeks = [dated.day < "2024-01-08", dated.day > "2024-01-08"]
    strata = sorted(dataset.strata.rows(), key=lambda rows: dated.day.iloc[rows[0]])
    for week, rows in zip(weeks, strata, strict=True):
        x = dataset.samples(rows, Comparison((0,), (1,))).x
        own = np.flatnonzero(week & (dated.g == "p"))
        assert x.values.ravel().tolist() == dated.a.iloc[own].tolist()
        assert x.noise.sd.ravel().tolist() == x.weights.tolist() == se[own].tolist()
        assert x.counts.tolist() == x.clusters.tolist() == own.tolist()


def test_an_array_a_series_and_a_name_give_one_table(dated):
    expected = wasserstein_table("a ~ g", WEEKLY["key"](dated), sigma="se")
    for sigma in (dated.se.to_numpy(), dated.se, {"a": dated.se.tolist()}):
        table = wasserstein_table("a ~ g", WEEKLY["key"](dated), sigma=sigma)
        pd.testing.assert_frame_equal(table, expected)


def test_an_array_is_refused_where_the_callers_order_is_lost(dated):
    grouped = dated.groupby(pd.Grouper(key="day", sort=True))[["g", "a"]]
    with pytest.raises(InputError, match=r"Grouper.*give that column's name"):
        wasserstein_table("a ~ g", grouped, sigma=dated.se.to_numpy())


@pytest.mark.parametrize("key", ["size", "count", "index", "level_0", 0])
def test_any_key_name_without_an_index(trial, key):
    data = trial.rename(columns={"site": key})
    table = wasserstein_table("a ~ arm", data.groupby(key, as_index=False))
    pd.testing.assert_frame_equal(table, wasserstein_table("a ~ arm", data, by=key))


@pytest.mark.filterwarnings("ignore::pandas.errors.PerformanceWarning")
def test_columns_on_two_levels_go_by_their_short_names(trial):
    names = [("site", ""), ("arm", ""), ("a", ""), ("b", "mean")]
    data = trial.set_axis(pd.MultiIndex.from_tuples(names), axis=1)
    expected = wasserstein_table("a ~ arm | site", trial)
    pd.testing.assert_frame_equal(wasserstein_table("a ~ arm | site", data), expected)
    expected = wasserstein_table(". ~ arm | site", trial).pvalue.tolist()
    assert wasserstein_table(". ~ arm", data.groupby("site")).pvalue.tolist() == expected
    assert wasserstein_table(data, group=names[1], by=names[0]).pvalue.tolist() == expected


@pytest.mark.parametrize(
    "categories",
    [
        pd.IntervalIndex.from_tuples([(1, 5), (0, 3)]),  # they overlap
        pd.to_datetime(["2021-01-01", "2020-01-01"], utc=True),
        pd.PeriodIndex(["2021", "2020"], freq="Y"),
        pd.Index([(2, 1), (1, 2)], tupleize_cols=False),
        pd.Index(["z", 1]),
    ],
)
def test_any_categories(frame, categories):
    labels = pd.Categorical.from_codes((frame.g == "q").astype(int), categories)
    result = wasserstein_test("a ~ g", frame.assign(g=labels))
    assert (result.levels, result.nobs) == (tuple(categories), (7, 9))
    assert figures(result) == figures(wasserstein_test("a ~ g", frame))


def test_a_table_checks_and_factors_its_covariance_once(trial, monkeypatch):
    spies = {name: Mock(wraps=getattr(np.linalg, name)) for name in ("cholesky", "eigh")}
    for name, spy in spies.items():
        monkeypatch.setattr(np.linalg, name, spy)
    options = {"method": "randomized", "n_draws": 1, "solver": "network"}
    assert len(wasserstein_table(". ~ arm | site", trial, cov=[[2, 1], [1, 3]], **options)) == 6
    assert [spy.call_count for spy in spies.values()] == [1, 1]


@pytest.mark.parametrize("others", [[], ["one"]])
@pytest.mark.parametrize("where", ["key", "level"])
def test_a_sorting_grouper_in_a_list_leaves_rows_in_their_strata(trial, where, others):
    sites = pd.Categorical(trial.site, ["west", "north", "south"])
    data = trial.assign(one=1, site=sites).set_index("site", drop=False).rename_axis("place")
    name = {"key": "site", "level": "place"}[where]
    grouped = data.groupby([pd.Grouper(**{where: name}, sort=True), *others], observed=True)[
        ["arm", "a"]
    ]
    options = {"sigma": np.linspace(1, 2, 48)}
    expected = wasserstein_table("a ~ arm", data, by=[name, *others], **options)
    pd.testing.assert_frame_equal(wasserstein_table(". ~ arm", grouped, **options), expected)
