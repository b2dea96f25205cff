"""Tables and screens plan the same comparisons, over periods too, and doubt rows in time order."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import signal, sparse, stats

from selinf_ot import (
    InputError,
    SelinfWarning,
    wasserstein_screen,
    wasserstein_table,
    wasserstein_test,
)

MONTHLY = pd.Grouper(key="day", freq="MS")
NUMBERS = ["n1", "n2", "distance", "pvalue", "conf_low", "conf_high", "mean_diff"]
ALIKE = "Neighbouring rows are alike"
both = pytest.mark.parametrize("function", [wasserstein_table, wasserstein_screen])


@pytest.fixture
def log():
    """January to June but for March, at two sites, in no order."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2024-01-01", "2024-06-30")
    days = pd.Series(rng.permutation(days[days.month != 3]))
    frame = pd.DataFrame({"day": days, "month": days.dt.month, "site": np.arange(len(days)) % 2})
    return frame.assign(a=rng.normal(frame.month)).set_axis(np.arange(len(days)) % 7)


def pairs(table):
    names = ["group", "versus"] if "versus" in table else ["group1", "group2"]
    return list(zip(table[names[0]], table[names[1]], strict=True))


@both
def test_previous_equals_a_loop_over_consecutive_pairs(log, function):
    table = function("a ~ month | site", log, versus="previous")
    assert pairs(table) == [(2, 1), (4, 2), (5, 4), (6, 5)] * 2
    for place, (later, earlier) in enumerate(pairs(table)):
        part = log[(log.site == table.site[place]) & log.month.isin([later, earlier])]
        alone = function("a ~ month", part, levels=[later, earlier])
        assert table.loc[place, NUMBERS].tolist() == pytest.approx(alone.loc[0, NUMBERS].tolist())
        x, y = (part.a[part.month == month] for month in (later, earlier))
        assert table.distance[place] == pytest.approx(stats.wasserstein_distance(x, y))
        assert table.mean_diff[place] == pytest.approx(x.mean() - y.mean())


@both
def test_a_period_that_one_stratum_lacks_hides_no_change_there(log, function):
    log = log[(log.site == 0) | (log.month != 4)]
    with pytest.warns(SelinfWarning, match="1 of 8 comparisons"):
        table = function("a ~ month | site", log, versus="previous")
    assert pairs(table)[4:] == [(2, 1), (4, 2), (5, 2), (6, 5)]
    assert table.distance.isna().tolist() == [False] * 5 + [True, False, False]


@both
@pytest.mark.parametrize(
    "form",
    [
        lambda log: (log, MONTHLY),
        lambda log: (log.set_index("day"), pd.Grouper(freq="MS")),
        lambda log: (log.set_index(["site", "day"]), pd.Grouper(level="day", freq="MS")),
        lambda log: (log.assign(day=log.day.dt.date), MONTHLY),
    ],
)
def test_a_grouper_makes_the_periods(log, function, form):
    data, grouper = form(log)
    table = function(data, group=grouper, features="a", versus="previous")
    pd.testing.assert_frame_equal(
        table[NUMBERS], function("a ~ month", log, versus="previous")[NUMBERS]
    )
    assert pairs(table)[1] == (pd.Timestamp("2024-04-01"), pd.Timestamp("2024-02-01"))
    assert MONTHLY.key == "day"


@pytest.mark.parametrize("options", [{"freq": "QE"}, {"freq": "20D", "closed": "right"}])
def test_the_periods_are_those_of_pandas(log, options):
    log = log.assign(day=log.day.dt.tz_localize("Asia/Tokyo").mask(np.arange(len(log)) == 3))
    screen = wasserstein_screen(
        log, group=pd.Grouper(key="day", **options), features="a", versus="rest"
    )
    sizes = log.dropna().groupby(pd.Grouper(key="day", **options)).size()
    assert dict(zip(screen.group, screen.n1, strict=True)) == sizes[sizes > 0].to_dict()
    assert "Dropped 1 row with a missing label" in screen.note[0]


@both
def test_a_grouper_makes_strata_too(log, function):
    table = function("a ~ site", log, by=MONTHLY)
    assert table.day.dt.month.tolist() == [1, 2, 4, 5, 6]
    pd.testing.assert_frame_equal(table[NUMBERS], function("a ~ site | month", log)[NUMBERS])


def test_the_days_of_a_period_can_be_its_clusters(log):
    log = pd.concat([log, log.assign(a=log.a + 1)])
    options = {"features": "a", "cluster": "day", "versus": "previous"}
    expected = wasserstein_screen(log, group="month", **options)
    pd.testing.assert_frame_equal(
        wasserstein_screen(log, group=MONTHLY, **options)[NUMBERS], expected[NUMBERS]
    )


@both
@pytest.mark.parametrize(
    "labels",
    [
        lambda day: day.dt.to_period("M"),
        lambda day: day.dt.to_period("M").dt.start_time,
        lambda day: day.dt.to_period("M").dt.end_time.dt.date,
        lambda day: day.dt.to_period("M").dt.start_time.dt.tz_localize("America/Lima"),
    ],
)
def test_text_names_the_times_that_it_spells(log, function, labels):
    dated = log.assign(month=labels(log.day))
    for spelt, months in [
        ({"reference": "2024-02"}, {"reference": 2}),
        ({"reference": "2024Q1"}, {"reference": [1, 2]}),
        ({"levels": ["2024Q2", pd.Period("2024-01")]}, {"levels": [4, 5, 6, 1]}),
    ]:
        pd.testing.assert_frame_equal(
            function("a ~ month", dated, **spelt)[NUMBERS],
            function("a ~ month", log, **months)[NUMBERS],
        )
    for text in ("2024-03", "01/02/2024", "2024-13"):
        with pytest.raises(InputError, match="has no such rows"):
            function("a ~ month", dated, reference=text)


def test_a_single_test_takes_periods_too(log):
    levels = ["2024-04-01", datetime.date(2024, 2, 1)]
    result = wasserstein_test(log, group=MONTHLY, features="a", levels=levels)
    assert result.pvalue == wasserstein_test("a ~ month", log, levels=[4, 2]).pvalue
    fiscal = log.assign(quarter=log.day.dt.to_period("Q-MAR"))
    assert wasserstein_test("a ~ quarter", fiscal, levels=["2025Q1", "2024Q4"]).nobs == (91, 60)


@both
def test_text_has_no_order_until_it_is_given_one(log, function):
    order = ["Jan", "Feb", "Apr", "May", "Jun"]
    log = log.assign(month=log.day.dt.strftime("%b"))
    with pytest.raises(InputError, match=r"plain text.*`levels` in order.*categorical"):
        function("a ~ month", log, versus="previous")
    categorical = log.assign(month=pd.Categorical(log.month, [*order[:2], "Mar", *order[2:]]))
    for table in (
        function("a ~ month", log, versus="previous", levels=order),
        function("a ~ month", categorical, versus="previous"),
    ):
        shuffled = table[::-1].sort_values("group" if "group" in table else "group1")
        assert pairs(shuffled) == list(zip(order[1:], order, strict=False))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"versus": "pairs", "levels": [5, 1, 2]}, [(5, 1), (5, 2), (1, 2)]),
        ({"versus": "rest", "levels": [5, 1]}, [(5, "rest"), (1, "rest")]),
        ({"versus": "rest", "reference": [2, 1]}, [("1 + 2", "rest")]),
        ({"versus": "previous", "levels": [6, 1, 4]}, [(6, 5), (4, 2)]),
        ({"reference": [2, 1], "levels": [6, 4]}, [(6, "1 + 2"), (4, "1 + 2")]),
    ],
)
def test_tables_and_screens_make_the_same_comparisons(log, options, expected):
    screen = wasserstein_screen("a ~ month", log, **options)
    table = wasserstein_table("a ~ month", log, **options)
    step = 1 if "versus" in options else -1  # a table puts the reference first
    assert pairs(screen) == [pair[::step] for pair in pairs(table)] == expected
    np.testing.assert_allclose(screen.distance, table.distance)
    np.testing.assert_allclose(screen.mean_diff, step * table.mean_diff)


@both
@pytest.mark.parametrize("name", ["previous", "rest"])
def test_a_level_may_have_the_name_of_a_choice(log, function, name):
    log = log.assign(g=log.month.map({1: name, 2: "b"}).fillna("c"))
    assert [set(pair) for pair in pairs(function("a ~ g", log, reference=name))] == [
        {name, "b"},
        {name, "c"},
    ]


@both
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group": "month", "versus": "previous", "reference": 1}, "Give only one"),
        ({"group": "month", "versus": "previous", "levels": [1]}, "is the first period"),
        ({"group": "month", "versus": "previus"}, "Did you mean 'previous'"),
        ({"group": pd.Grouper(key="month", freq="MS")}, "pd.to_datetime"),
        ({"group": pd.Grouper(freq="MS")}, "`key` must name a column of times"),
        ({"group": pd.Grouper(key="days", freq="MS")}, "Did you mean 'day'"),
        ({"group": pd.Grouper(level="day", freq="MS")}, "use its `key`"),
    ],
)
def test_bad_plans_are_explained(log, function, options, message):
    with pytest.raises(InputError, match=message):
        function(log, features="a", **options)


def test_the_mean_difference_follows_the_weights_and_the_scale(log):
    log = log[log.month < 3].assign(w=lambda log: log.day.dt.day)
    x, y = (np.average(part.a, weights=part.w) for _, part in log.groupby("month"))
    weighted = {"method": "population", "n_resamples": 399, "weights": "w"}
    for options in ({"freq_weights": "w"}, weighted):
        table = wasserstein_table("a ~ month", log, scale=4, **options)
        assert table.mean_diff[0] == pytest.approx((x - y) / 4)
    assert np.isnan(wasserstein_table("a + w ~ month", log).mean_diff[0])


def series(correlation, rows, features):
    shocks = np.random.default_rng(0).normal(size=(100 + rows, features))
    return signal.lfilter([1], [1, -correlation], shocks, axis=0)[100:]


def noted(values, **options):
    """For each feature, over two periods."""
    period = 2 * np.arange(values.shape[0]) // values.shape[0]
    screen = wasserstein_screen(values, group=period, versus="previous", **options)
    return screen.note.str.contains(ALIKE).to_numpy()


def test_alike_neighbours_are_noted_however_they_are_stored():
    values = series(0.5, 400, 40)
    values[:, :10] = np.exp(3 * values[:, :10])
    values[:, 10:20] *= values[:, 10:20] > 0.3
    values[::9, 20:30] = np.nan
    values[:, 30:] = np.random.default_rng(0).permutation(values[:, 30:])
    assert noted(values).tolist() == noted(sparse.csr_array(values)).tolist()
    assert noted(values).tolist() == [True] * 30 + [False] * 10
    assert not noted(values, cluster=np.arange(400) // 25).any()


def test_independent_rows_are_seldom_noted_whatever_else_goes_on():
    rng = np.random.default_rng(0)
    rows = np.arange(400)[:, None]
    batch = rows // 50
    values = np.hstack(
        [
            rng.standard_cauchy((400, 100)),
            rng.random((400, 100)) < 0.01,
            rng.normal(5 * (rows >= 200), size=(400, 100)),  # the periods differ
            np.where(batch == 2, np.nan, rng.normal(size=(400, 100))),  # an outage
        ]
    )
    assert noted(values).sum() <= stats.binom.ppf(0.95, 400, 0.01)
    batched = rng.normal(batch % 4, size=(400, 20))
    assert noted(batched).all()
    assert not noted(batched, within=batch[:, 0] % 4).any()


def test_a_slight_correlation_in_a_long_series_is_not_noted():
    assert not noted(series(0.04, 40_000, 1)).any()


def test_the_remedy_holds_the_level():
    values = series(0.9, 2000, 200)
    screen = wasserstein_screen(
        values, group=np.arange(2000) // 1000, cluster=np.arange(2000) // 125
    )
    assert (screen.pvalue < 0.05).sum() <= stats.binom.ppf(0.99, 200, 0.05)


@pytest.mark.filterwarnings("ignore:.*only 8 clusters")
def test_tests_and_tables_have_the_note_where_the_groups_are_times():
    day = pd.date_range("2024-01-01", periods=480, freq="3h")
    log = pd.DataFrame({"day": day, "month": day.month, "a": series(0.7, 480, 1)[:, 0]})
    log = log.assign(b=np.random.default_rng(1).normal(size=480))
    shuffled = log.sample(frac=1, random_state=0)  # a Grouper knows their order
    options = {"group": MONTHLY, "features": ["b", "a"]}

    table = wasserstein_table(shuffled, each_feature=True, **options)
    assert table.note.str.contains(ALIKE).tolist() == [False, True]
    note = wasserstein_test(shuffled, **options).notes[-1]
    assert note == wasserstein_table(shuffled, **options).note[0]
    assert note.endswith('as `cluster`, with `method="population"`.')

    rows = log.groupby("month").day
    log["block"] = 8 * rows.cumcount() // rows.transform("size")
    remedy = {"cluster": ["month", "block"], "method": "population", "n_resamples": 399}
    assert ALIKE not in " ".join(wasserstein_test(log, group=MONTHLY, features="a", **remedy).notes)
    assert ALIKE not in wasserstein_table("a ~ month", log).note[0]
    assert ALIKE in wasserstein_table("a ~ month", log, versus="previous").note[0]
    assert ALIKE not in " ".join(wasserstein_test(log, sigma=2, **options).notes)
