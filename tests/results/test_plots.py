import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import integrate, stats

from selinf_ot import (
    InputError,
    NotApplicableError,
    datasets,
    plot_table,
    wasserstein_2samp,
    wasserstein_screen,
    wasserstein_table,
    wasserstein_test,
)
from tests.helpers import arrays


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_interval_is_drawn_beside_the_naive_one(frame):
    result, (_, ax) = wasserstein_2samp(*arrays(frame, "a")), plt.subplots()
    assert result.plot(ax=ax, alpha=0.2) is ax
    drawn = [tuple(line.get_xdata()) for line in ax.lines]
    assert result.conf_int(0.2) in drawn
    assert result.naive.conf_int(0.2) in drawn


def test_a_huge_interval_does_not_flatten_the_picture():
    x, y = np.random.default_rng(0).normal(size=(2, 30, 3))
    result = wasserstein_2samp(x, y, conditioning="coupling")
    ax = result.plot()
    assert np.ptp(result.conf_int()) > 1000 * result.stderr > 20 * np.ptp(ax.get_xlim())
    written = [float(end) for text in ax.texts for end in text.get_text().split(" to ")]
    assert written == pytest.approx(list(result.conf_int()), rel=1e-3)


def test_a_forest_copes_with_infinite_and_missing_rows(trial):
    table = wasserstein_table("a ~ arm | site", trial)
    table.loc[0, ["conf_low", "conf_high"]] = -np.inf, np.inf
    table.loc[1, ["statistic", "stderr", "conf_low", "conf_high"]] = np.nan
    ax = plot_table(table)
    assert np.ptp(ax.get_xlim()) < 50
    assert {"-inf", "inf", "no result"} <= {text.get_text() for text in ax.texts}
    assert ax.get_yticklabels()[0].get_text() == "north, control vs high"


def test_the_coupling_joins_the_matched_rows(frame):
    x, y = arrays(frame)
    result = wasserstein_2samp(y, x)
    drawn = {tuple(line.ravel()) for line in result.plot("coupling").collections[0].get_segments()}
    assert drawn == {(*y[i], *x[j]) for i, j in zip(*result.plan.nonzero(), strict=True)}


def test_a_thinned_coupling_says_so():
    x, y = np.random.default_rng(0).normal(size=(2, 6000))
    assert "2,000 of its 6,000 lines" in wasserstein_2samp(x, y).plot("coupling").get_title()


def test_the_density_is_the_truncated_normal(frame):
    result = wasserstein_2samp(*arrays(frame), sigma=2, conditioning="coupling")
    values, heights = result.plot("density").lines[0].get_data()
    assert (values[0], values[-1]) == pytest.approx(result.truncation)
    expected = stats.norm.pdf(values, scale=result.stderr)
    np.testing.assert_allclose(heights, expected / expected.max())


@pytest.mark.parametrize("label", ["a_b & 50% $x^2$", r"$\nosuchcommand$", "_hidden"])
def test_labels_stay_text(frame, label):
    data = frame.replace({"p": label}).rename(columns={"a": label})
    both, one = (wasserstein_test(data, group="g", features=f) for f in ([label, "b"], label))
    axes = [
        both.plot(kind) for kind in ("interval", "coupling", "density", "ecdf", "shift", "features")
    ]
    axes += [
        one.plot("coupling"),
        plot_table(wasserstein_table(data, group="g", each_feature=True)),
    ]
    for ax in axes:
        ax.figure.canvas.draw()
        texts = [text for text in ax.figure.findobj(plt.Text) if label in text.get_text()]
        assert texts
        assert not any(text.get_parse_math() for text in texts)
    assert axes[1].get_legend().get_texts()[0].get_text() == label


def test_what_cannot_be_drawn_is_explained(frame):
    result = wasserstein_test("a ~ g", frame, method="permutation")
    assert result.plot().collections
    for kind in ("interval", "density"):
        with pytest.raises(NotApplicableError, match='kind="coupling"'):
            result.plot(kind)
    with pytest.raises(InputError, match="Did you mean 'density'"):
        result.plot("densty")
    with pytest.raises(InputError, match="from `wasserstein_table`"):
        plot_table(frame)
    with pytest.raises(InputError, match="nsmallest"):
        plot_table(wasserstein_table("a ~ g", frame).iloc[[0] * 101])


def test_a_missing_extra_is_named(frame, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        wasserstein_test("a ~ g", frame).plot()


@pytest.mark.parametrize("weights", [None, ([1, 2, 3, 4, 5, 6, 7], None)])
def test_the_shaded_area_is_the_distance(frame, weights):
    x, y = arrays(frame, "a")
    result = wasserstein_2samp(x, y, method="population", weights=weights, n_resamples=99)
    (outline,) = result.plot("ecdf").collections[0].get_paths()
    u, v = outline.vertices.T
    area = abs(u[:-1] @ v[1:] - u[1:] @ v[:-1]) / 2  # these curves do not cross
    assert area == pytest.approx(stats.wasserstein_distance(x[:, 0], y[:, 0], *(weights or ())))


def test_the_ecdf_shows_the_costliest_feature_or_the_one_named(frame):
    result = wasserstein_test("a + b ~ g", frame.assign(b=frame.b * 10))
    assert result.plot("ecdf").get_xlabel() == "b"
    assert result.plot("ecdf", feature="a").get_xlabel() == "a"
    with pytest.raises(InputError, match="those that were used: 'a', 'b'"):
        result.plot("ecdf", feature="c")
    with pytest.raises(InputError, match="applies only"):
        result.plot("interval", feature="a")


def test_the_null_plot_marks_the_observed_distance(frame):
    result = wasserstein_test("a ~ g", frame, method="permutation", n_resamples=199)
    ax = result.plot("null")
    shares, edges, _ = ax.patches[0].get_data()
    assert shares * 199 == pytest.approx(np.histogram(result.null_distribution, edges)[0])
    assert ax.lines[0].get_xdata()[0] == result.distance
    with pytest.raises(NotApplicableError, match='method="permutation"'):
        wasserstein_test("a ~ g", frame).plot("null")


def test_the_densitys_words_fit_a_small_axes(frame):
    data = frame.replace({"p": "versicolor 2019", "q": "virginica 2019"})
    _, ax = plt.subplots(figsize=(3, 2.5), layout="constrained")
    wasserstein_test("a ~ g", data, conditioning="coupling").plot("density", ax)
    ax.figure.canvas.draw()
    box = ax.get_window_extent()
    for part in (ax.get_legend(), ax.title, ax.xaxis.label):
        assert box.x0 <= part.get_window_extent().x0 < part.get_window_extent().x1 <= box.x1


def test_a_narrow_truncation_puts_no_offset_over_the_label():
    x, y = np.random.default_rng(0).normal(size=(2, 200, 3))
    result = wasserstein_2samp(x, y, conditioning="coupling")
    ax = result.plot("density")
    ax.figure.canvas.draw()
    assert ax.xaxis.get_offset_text().get_text() == ""
    assert ax.get_xticks() == pytest.approx([result.statistic])


@pytest.mark.parametrize(
    "options", [{}, {"null_value": 0.2}, {"alternative": "less", "null_value": 2}]
)
@pytest.mark.parametrize("d", [1, 3])
def test_the_defaults_shaded_tail_is_its_pvalue(d, options):
    x, y = np.random.default_rng(1).normal(size=(2, 30, d))
    result = wasserstein_2samp(x, y + 0.25, **options)
    ax = result.plot("density")
    values, heights = ax.lines[0].get_data()
    u, v = ax.collections[0].get_paths()[0].vertices.T
    shaded = abs(u[:-1] @ v[1:] - u[1:] @ v[:-1]) / 2
    assert shaded / integrate.trapezoid(heights, values) == pytest.approx(result.pvalue, abs=0.005)


def test_control_characters_are_shown_escaped(frame):
    data = frame.replace({"p": "p\0\x1b"}).rename(columns={"a": "a\n\x7f"})
    result = wasserstein_test(data, group="g", features=["a\n\x7f", "b"])
    for kind in ("interval", "features", "shift", "ecdf", "coupling", "density"):
        figure = result.plot(kind).figure
        figure.canvas.draw()
        assert any(r"p\x00\x1b" in text.get_text() for text in figure.findobj(plt.Text))


def test_the_shift_is_the_difference_of_quantiles():
    x, y = np.random.default_rng(0).normal(size=(2, 50, 2))
    ax = wasserstein_2samp(x, y[:40]).plot("shift", feature=1)
    curve, levels, _ = ax.patches[0].get_data()
    first, second = (
        np.quantile(each[:, 1], (levels[1:] + levels[:-1]) / 2, method="inverted_cdf")
        for each in (x, y[:40])
    )
    np.testing.assert_allclose(curve, first - second)
    assert len(ax.patches) == 2
    paired = wasserstein_2samp(x, y, method="permutation", paired=True, n_resamples=9).plot("shift")
    assert len(paired.patches) == 1
    assert "No band" in paired.get_title()


def test_a_screen_is_drawn_in_standard_deviations():
    wine = datasets.load_wine().query("`class` < 3")
    screen = wasserstein_screen(wine, group="class")
    ax = plot_table(screen, top=3)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == screen.nlargest(3, "effect_size")["feature"].tolist()
    assert "largest 3 of 13" in ax.get_title()
    squares = wine.groupby("class")["proline"].apply(lambda each: each.var() * (len(each) - 1))
    ends = screen.set_index("feature").loc["proline", ["conf_low", "conf_high"]].to_numpy(float)
    assert ax.lines[0].get_xdata() == pytest.approx(ends / np.sqrt(squares.sum() / 128))


def test_a_volcano_has_every_feature_and_names_the_leading_ones():
    screen = wasserstein_screen(datasets.load_wine(), group="class", levels=[2])
    ax = plot_table(screen, kind="volcano", top=2)
    drawn = np.vstack([line.get_xydata() for line in ax.lines[:3]])
    signed = screen["effect_size"] * np.sign(screen["mean_diff"])
    assert sorted(drawn.tolist()) == sorted(
        map(list, zip(signed, -np.log10(screen["pvalue_adj"]), strict=True))
    )
    assert {t.get_text() for t in ax.texts} == set(screen.nlargest(2, "effect_size")["feature"])


def test_odd_rows_of_a_screen_are_drawn():
    data = {
        "g": [0] * 6 + [1] * 6,
        "flat": [1] * 12,
        "split": [0] * 6 + [1] * 6,
        "kind": list("aabbccaaaaab"),
    }
    screen = wasserstein_screen("flat + split + kind ~ g", data)
    assert "no spread within the groups" in [t.get_text() for t in plot_table(screen).texts]
    assert plot_table(screen, kind="volcano").has_data()
    with pytest.raises(InputError, match="no row"):
        plot_table(screen.iloc[:0])
    with pytest.raises(InputError, match="for a screen"):
        plot_table(wasserstein_table("alcohol ~ class", datasets.load_wine()), kind="volcano")


def test_features_in_mixed_units_get_their_own_scales():
    table = wasserstein_table("proline + hue ~ class", datasets.load_wine(), each_feature=True)
    ax = plot_table(table)
    lengths = [np.ptp(line.get_xdata()) for line in ax.lines[:-1:2]]
    assert min(lengths) > np.ptp(ax.get_xlim()) / 20
    written = [float(t.get_text().split()[0]) for t in ax.child_axes[0].get_yticklabels()]
    assert written == pytest.approx(table["statistic"].tolist(), rel=1e-3)
    assert not plot_table(table[table["features"] == "hue"]).child_axes


def test_categories_are_not_called_spread_or_standard_deviations():
    data = {"g": [0] * 30 + [1] * 30, "kind": list("a" * 25 + "b" * 35)}
    ax = plot_table(wasserstein_screen("kind ~ g", data))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["categories differ"]
    assert "share of rows" in ax.get_xlabel()


@pytest.mark.parametrize("signs", [[1], [-1], [1, -1]])
def test_mostly_zero_values_leave_room_for_the_part_that_differs(signs):
    x, y = np.zeros((2, 3000))
    x[:30] = np.arange(1, 31) * np.resize(signs, 30)
    y[:24] = np.arange(5, 29) ** 2 * np.resize(signs, 24)
    result = wasserstein_2samp(x, y)

    ax = result.plot("shift")
    curve, levels, _ = ax.patches[0].get_data()
    middles = (levels[1:] + levels[:-1]) / 2
    first, second = (np.quantile(each, middles, method="inverted_cdf") for each in (x, y))
    np.testing.assert_allclose(curve, first - second)
    across = (ax.transData + ax.transAxes.inverted()).transform(np.c_[levels, levels])[:, 0]
    assert np.diff(across)[curve != 0].sum() == pytest.approx(0.85, abs=0.01)

    ax = result.plot("ecdf")
    up = [(ax.transData + ax.transAxes.inverted()).transform(s.get_xydata()) for s in ax.lines]
    assert np.abs(up[0] - up[1]).max() > 0.25
    assert [text.get_text() for text in ax.texts] == ["both are 0 (not to scale)"]

    lines = np.array(result.plot("coupling").collections[0].get_segments())
    assert (lines[:, 0, 0] != lines[:, 1, 0]).sum() == 30


@pytest.mark.parametrize(
    ("options", "refused"),
    [
        ({"method": "sliced", "n_projections": 8}, {"coupling": "no single plan"}),
        ({"method": "noise_free", "sigma": 0.5, "n_resamples": 99}, {}),
    ],
)
def test_each_plot_of_the_sliced_and_noise_free_methods_is_drawn_or_refused(
    frame, options, refused
):
    result = wasserstein_test("a + b ~ g", frame, **options)
    refused = refused | {"density": 'kind="interval"', "null": 'method="permutation"'}
    for kind, reason in refused.items():
        with pytest.raises(NotApplicableError, match=reason):
            result.plot(kind)
    assert not plt.get_fignums()
    for kind in {"features", "shift", "ecdf", "coupling"} - set(refused):
        assert result.plot(kind).has_data()
    interval, point = result.plot().lines[:2]
    assert tuple(interval.get_xdata()) == result.conf_int()
    assert point.get_xdata() == [result.statistic]
