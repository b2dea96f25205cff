"""The plots of many groups and of periods."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import dates
from scipy import optimize, stats
from scipy.spatial.distance import pdist

from selinf_ot import InputError, plot_table, wasserstein_screen, wasserstein_table
from selinf_ot._results.pair_data import group_map


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def pairs_table(distances, names, **columns):
    """A table of all pairs, with its distances in the order of SciPy's `pdist`."""
    table = pd.DataFrame(itertools.combinations(names, 2), columns=["group1", "group2"])
    numbers = dict.fromkeys(["distance", "statistic", "conf_low", "conf_high"], distances)
    table = table.assign(features="v", stderr=1.0, pvalue_adj=1.0, method="population", **numbers)
    return table.assign(**columns)


def tick_texts(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


@pytest.fixture(scope="module")
def shifted():
    """Five copies of one sample, so that each distance is a difference of the shifts."""
    shifts = {"a": 0.0, "b": 6.0, "c": 0.1, "d": 3.0, "e": 6.3}
    values = stats.norm.ppf(np.linspace(0.02, 0.98, 25))
    data = pd.concat(pd.DataFrame({"g": g, "v": values + shift}) for g, shift in shifts.items())
    return shifts, wasserstein_table("v ~ g", data)


def test_the_matrix_holds_each_distance_in_order_of_similarity(shifted):
    shifts, table = shifted
    ax = plot_table(table.sample(frac=1, random_state=0), kind="matrix")
    names = tick_texts(ax)
    assert "".join(names) in ("acdbe", "ebdca")
    places = np.array([shifts[name] for name in names])
    expected = np.abs(places - places[:, None])
    np.testing.assert_allclose(ax.images[0].get_array().filled(0), expected)
    dotted = {(round(x), round(y)) for x, y in ax.collections[0].get_offsets()}
    assert dotted == set(zip(*np.nonzero(expected > 1), strict=True))
    assert {"0.1", "6.3"} <= {text.get_text() for text in ax.texts}


def test_the_map_of_shifted_samples_is_their_shifts(shifted):
    shifts, table = shifted
    ax = plot_table(table, kind="map")
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose(x - x[0], list(shifts.values()), atol=1e-6)
    np.testing.assert_allclose(y, 0, atol=1e-6)
    assert "Stress 0.000" in ax.get_title()
    assert ax.get_aspect() == 1


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(2, 30), st.integers(0, 2**31), st.sampled_from([1e-200, 1.0, 1e200]))
def test_the_map_recovers_the_distances_of_points_in_a_plane(count, seed, unit):
    known = pdist(np.random.default_rng(seed).normal(size=(count, 2)))
    places = group_map(pairs_table(known * unit, range(count)))
    np.testing.assert_allclose(pdist(np.c_[places.x, places.y] / unit), known, atol=1e-6)
    assert places.stress < 1e-6


def test_the_stress_is_the_maps_error_and_no_nearby_map_has_less():
    known = pdist(np.random.default_rng(0).normal(size=(9, 4)))
    places = group_map(pairs_table(known, range(9)))

    def stress(points):
        return np.linalg.norm(pdist(points.reshape(9, 2)) - known) / np.linalg.norm(known)

    drawn = np.c_[places.x, places.y].ravel()
    assert places.stress == pytest.approx(stress(drawn))
    assert 0.05 < places.stress < optimize.minimize(stress, drawn).fun + 1e-4


def test_the_sliced_distance_is_drawn_at_its_corrected_estimate():
    table = pairs_table([3.0, 4.0, 5.0], "abc", distance=9.0)
    assert plot_table(table, kind="matrix").images[0].get_array().min() == 9
    sliced = table.assign(method="sliced")
    assert plot_table(sliced, kind="matrix").images[0].get_array().max() == 5
    assert pdist(plot_table(sliced, kind="map").lines[0].get_xydata()) == pytest.approx([3, 4, 5])


def test_a_group_without_results_is_blank_in_the_matrix_and_named_above_the_map():
    table = pairs_table([np.nan, 3, 4, np.nan, np.nan, 5], ["a", "lone", "b", "c"])
    ax = plot_table(table, kind="matrix")
    assert ax.images[0].get_array().mask[tick_texts(ax).index("lone")].all()
    assert "No pair" in ax.get_title()
    ax = plot_table(table, kind="map")
    assert "for lack of results: 'lone'" in ax.get_title()
    assert pdist(ax.lines[0].get_xydata()) == pytest.approx([3, 4, 5])


def test_a_map_counts_the_names_that_have_no_room():
    ax = plot_table(pairs_table(0.0, [f"group {i}" for i in range(9)]), kind="map")
    assert f"no room for {9 - len(ax.texts)} of" in ax.get_xlabel()


@pytest.mark.parametrize("kind", ["matrix", "map"])
def test_only_all_pairs_of_one_family_make_a_matrix_or_a_map(kind, drift):
    table = pairs_table(1.0, "abcd")
    refusals = {
        "4 groups make 6 pairs, but the table has 3 rows": table.head(3),
        "has 6 rows for 5 of them": table.iloc[[0, 0, 2, 3, 4, 5]],
        "differ in 'site'": pd.concat([table, table], keys=[1, 2], names=["site"]).reset_index(0),
        "differ in 'features'": pd.concat([table, table.assign(features="w")]),
        "No comparison": table.assign(distance=np.nan),
        "differ in 'feature'": drift,
        "a row for every pair": table.head(0),
        "lacks 'pvalue_adj'": table.drop(columns="pvalue_adj"),
    }
    for words, wrong in refusals.items():
        with pytest.raises(InputError, match=words):
            plot_table(wrong, kind=kind)
    with pytest.raises(InputError, match="Leave `top` out"):
        plot_table(table, kind=kind, top=3)
    with pytest.raises(InputError, match="`sort` is for"):
        plot_table(table, kind=kind, sort=True)


def test_a_screen_of_all_pairs_has_the_tables_matrix(monthly):
    screen = wasserstein_screen("f5 ~ month", monthly, versus="pairs")
    table = wasserstein_table("f5 ~ month", monthly)
    first, second = (plot_table(each, kind="matrix").images[0] for each in (screen, table))
    np.testing.assert_allclose(first.get_array().filled(0), second.get_array().filled(0))


def test_a_matrix_too_large_to_read_is_refused():
    with pytest.raises(InputError, match='kind="map"'):
        plot_table(pairs_table(1.0, range(201)), kind="matrix")


def test_a_forest_can_be_sorted_and_cut():
    table = pairs_table([2.0, np.nan, 5.0], "abc")
    assert tick_texts(plot_table(table)) == ["a vs b", "a vs c", "b vs c"]
    assert tick_texts(plot_table(table, sort=True)) == ["b vs c", "a vs b", "a vs c"]
    ax = plot_table(pairs_table(np.arange(190.0), range(20)), top=2)
    assert tick_texts(ax) == ["18 vs 19", "17 vs 19"]
    assert "the largest 2 of 190" in ax.get_title()


def test_a_shared_reference_is_named_once():
    table = pairs_table(1.0, "abc")
    for rows, labels, title in ([0, 1], "bc", "a vs each, v"), ([1, 2], "ab", "each vs c, v"):
        ax = plot_table(table.iloc[rows])
        assert (tick_texts(ax), ax.get_title()) == (list(labels), title)


def test_many_features_are_counted_and_days_have_no_midnight():
    many, others = (" + ".join(f"{stem}{i}" for i in range(30)) for stem in ("PC", "gene"))
    table = pairs_table(1.0, pd.date_range("2024-03-01", periods=3), features=many)
    ax = plot_table(table)
    assert (ax.get_title(), tick_texts(ax)[0]) == ("30 features", "2024-03-01 vs 2024-03-02")
    assert plot_table(table.assign(features="a + b + c")).get_title() == "a + b + c"
    both = plot_table(table.iloc[[0, 0]].assign(features=[many, others]))
    assert len(set(tick_texts(both))) == 2


DAYS = pd.to_datetime(["2024-01-01", "2024-02-01", "2024-03-01", "2024-06-01"])


@pytest.fixture(scope="module")
def monthly():
    """Eight features, of which f5 jumps by 3 in the third period, and f2 by 1.5 in the last."""
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(160, 8))).add_prefix("f")
    data.loc[80:, "f5"] += 3
    data.loc[120:, "f2"] += 1.5
    return data.assign(month=DAYS.repeat(40))


@pytest.fixture(scope="module")
def drift(monthly):
    return wasserstein_screen(monthly, group="month", versus="previous", min_effect=0.2)


def legend_texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_trend_draws_the_features_that_moved_most_over_time(drift, monthly):
    ax = plot_table(drift.sort_values("pvalue"), kind="trend", top=2)
    assert legend_texts(ax)[:2] == ["f5", "f2"]
    assert ax.get_title() == "each against the one before\nthe 2 of 8 features that moved most"
    rows = drift[drift["feature"] == "f5"]
    x, y = ax.lines[0].get_data()
    assert np.diff(x) == pytest.approx([29, 92])
    assert [tick.get_text() for tick in ax.get_xticklabels()] == DAYS[1:].astype(str).tolist()
    assert abs(x[0] - dates.date2num(DAYS[1])) < 5
    assert y == pytest.approx(rows["effect_size"].to_numpy())
    assert ax.lines[0].get_markevery() == [False, True, False]
    variances = monthly.groupby("month")["f5"].var().to_numpy()
    ends = rows[["conf_low", "conf_high"]].T / np.sqrt((variances[1:] + variances[:-1]) / 2)
    np.testing.assert_allclose(np.array(ax.collections[0].get_segments())[..., 1], ends.T)
    assert list(ax.lines[-1].get_ydata()) == [0.2, 0.2]


def test_a_wide_interval_does_not_count_as_a_move(drift):
    noisy = drift.copy()
    noisy.loc[0, ["effect_size", "conf_low"]] = 9.0, 0.0
    assert legend_texts(plot_table(noisy, kind="trend", top=1))[0] == "f5"


@pytest.mark.parametrize(
    ("periods", "ticks"),
    [
        (pd.Categorical.from_codes(range(4), ["Jan", "Feb", "Mar", "Jun"]), ["Feb", "Mar", "Jun"]),
        (DAYS.to_period("M"), ["2024-02", "2024-03", "2024-06"]),
        (pd.Index([8, 9, 10, 13]), None),
        (pd.Index(DAYS.date), None),
        (DAYS.tz_localize("Asia/Tokyo"), None),
    ],
)
@pytest.mark.parametrize("previous", [True, False])
def test_a_trend_follows_the_periods_order(monthly, periods, ticks, previous):
    data = monthly.assign(month=periods.repeat(40))
    against = {"versus": "previous"} if previous else {"reference": periods[0]}
    table = wasserstein_table("f5 ~ month", data, **against)
    ax = plot_table(table.sort_values("statistic"), kind="trend")
    x, y = ax.lines[0].get_data()
    assert y == pytest.approx(table["statistic"].to_numpy())
    if ticks:
        assert [label.get_text() for label in ax.get_xticklabels()] == ticks
    else:
        assert (x[2] - x[1]) / (x[1] - x[0]) == pytest.approx(3, abs=0.2)


def test_periods_may_be_the_strata(monthly):
    data = monthly.assign(arm=["a", "b", "c", "a"] * 40)
    table = wasserstein_table("f5 ~ arm | month", data, reference="a")
    ax = plot_table(table, kind="trend")
    assert sorted(legend_texts(ax)[:2]) == ["b", "c"]
    assert ax.get_title() == "a vs each, f5"
    assert len(ax.lines[0].get_xdata()) == 4


def test_a_trend_has_a_gap_for_a_missing_row_and_an_arrow_for_an_infinite_one(drift):
    rows = drift[drift["feature"].isin(["f0", "f5"])].drop(index=8)
    rows.loc[0, "effect_size"] = np.inf
    ax = plot_table(rows, kind="trend")
    assert legend_texts(ax)[0] == "f0"
    assert np.isnan(ax.lines[0].get_ydata()).tolist() == [False, True, False]
    assert list(ax.lines[2].get_ydata()) == [ax.get_ylim()[1]]


def test_what_is_no_trend_is_refused(drift):
    with pytest.raises(InputError, match='versus="previous"'):
        plot_table(pairs_table(1.0, range(4)), kind="trend")
    with pytest.raises(InputError, match="no row with a result"):
        plot_table(drift.iloc[:0], kind="trend")
    with pytest.raises(InputError, match="from 1 to 18"):
        plot_table(drift, kind="trend", top=19)


def test_a_volcano_draws_an_infinite_effect_at_its_edge(drift):
    screen = drift.head(3).assign(effect_size=[np.inf, np.inf, 1], mean_diff=[-1, 1, 1])
    for rows in (screen, screen.head(2)):
        ax = plot_table(rows.assign(pvalue_adj=1e-6), kind="volcano")
        drawn = np.vstack([each.get_offsets() for each in ax.collections])
        np.testing.assert_allclose(drawn, [[edge, 6] for edge in ax.get_xlim()])
        assert {"f0", "f1"} <= {text.get_text() for text in ax.texts}


@pytest.mark.parametrize("kind", ["matrix", "map", "trend"])
def test_labels_stay_text(kind):
    names = [r"$\nosuchcommand$", "_hidden", "a\x1b$x^2$"]
    table = pairs_table([3.0, 4.0, 5.0], names, features="_$f$")
    figure = plot_table(table.head(2) if kind == "trend" else table, kind=kind).figure
    figure.canvas.draw()
    for label in (r"$\nosuchcommand$", "_hidden", r"a\x1b$x^2$", "_$f$"):
        texts = [text for text in figure.findobj(plt.Text) if label in text.get_text()]
        assert texts
        assert not any(text.get_parse_math() for text in texts)
