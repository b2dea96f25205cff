import csv
import io
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from statsmodels.iolib.summary import Summary

from selinf_ot import datasets, wasserstein_2samp, wasserstein_test
from tests.helpers import arrays

AWKWARD = ["<script>", "a_b & 50% $x^2$", "x,y", "=1+1", 'say "hi";=2', "\\input{x}", "-5", "@a"]


def flat(summary):
    return " ".join(summary.as_text().split())


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        ({"sigma": 1}, ["Noise: known", "Exact at any sample size", "(H0: target <= 0)"]),
        ({"sigma": 1}, ["does not show that the two sets of noise-free points differ"]),
        ({}, ["H0: no difference in means", "Approximate: it", "responds only to means"]),
        ({}, ["distance between the two populations", "also sees spread and shape"]),
        (
            {"conditioning": "hybrid"},
            ["signed cost on the groups' true means", "matching's signs"],
        ),
        ({"conditioning": "direction"}, ["Approximate, because", "t calibration"]),
        ({"alternative": "two-sided", "null_value": 2}, ["(H0: distance = 2)"]),
        ({"metric": "sqeuclidean"}, ["The distance is in squared units"]),
        ({"scale": "noise"}, ["divided by its standard deviation within the groups"]),
        ({"method": "randomized", "sigma": 1}, ["Conservative at any", "need not contain"]),
        ({"method": "randomized", "sigma": 1, "n_draws": 1}, ["(1 draw)", "Exact at any"]),
        ({"method": "permutation", "n_resamples": 99}, ["one distribution", "below 0.01"]),
        ({"method": "permutation", "n_resamples": 11440}, ["Every split"]),
    ],
)
def test_it_states_its_terms(frame, options, phrases):
    summary = wasserstein_2samp(*arrays(frame, "a"), **options).summary()
    assert isinstance(summary, Summary)
    assert [phrase for phrase in phrases if phrase not in flat(summary)] == []


def test_dithering_is_not_called_exact():
    result = wasserstein_2samp([1, 2, 3, 5], [2, 4, 6, 7], sigma=1)
    assert "Approximate, because ties were dithered" in flat(result.summary())


@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (0, 1e-9), (0, 1e21), (1e5, 1)])
def test_the_numbers_are_the_results_to_a_fraction_of_a_standard_error(frame, offset, unit):
    x, y = arrays(frame, "a")
    result = wasserstein_2samp(x * unit, y * unit + offset)
    text = result.summary(0.1).tables[1].as_text()
    assert re.search(r"\[0\.05 +0\.95\]", text)
    statistic, _, pvalue, *ends = map(float, re.search(r"^conditional(.*)", text, re.M)[1].split())
    shown = re.search(r"Distance: (\S+), 90% interval (\S+) to (\S+)", flat(result.summary(0.1)))
    assert list(map(float, shown.groups())) == [statistic, *ends]
    expected = [result.statistic, *result.conf_int(0.1)]
    assert [statistic, *ends] == pytest.approx(expected, abs=result.stderr / 50)
    assert pvalue == pytest.approx(result.pvalue, rel=0.05, abs=0)


def test_only_a_long_interval_gets_advice():
    x, y = np.random.default_rng(0).normal(size=(2, 30, 3))
    assert 'beforehand on method="noise_free"' in flat(wasserstein_2samp(x, y, sigma=1).summary())
    assert "beforehand" not in flat(wasserstein_2samp(x, y + 20, sigma=1).summary())
    estimated = wasserstein_2samp(x, y, conditioning="direction")
    assert 'beforehand on conditioning="hybrid"' in flat(estimated.summary())


@pytest.mark.parametrize("options", [{}, {"method": "population", "n_resamples": 99}], ids=str)
def test_a_distance_that_is_mostly_sampling_variation_names_the_sliced_one(options):
    x, y = np.random.default_rng(0).normal(size=(2, 30, 5))

    def names_it(x, y, **options):
        return 'use method="sliced"' in flat(wasserstein_2samp(x, y, **options).summary())

    assert names_it(x, y + 0.5, **options)
    assert not names_it(x, y + 5, **options)
    assert not names_it(x[:, 0], y[:, 0], **options)
    assert not names_it(x, y, sigma=1, method="noise_free")


def test_a_sliced_summary_gives_both_figures_and_says_which_to_rank_by():
    wines = datasets.load_wine()
    result = wasserstein_test(wines, group="class", levels=[1, 2], method="sliced", n_resamples=99)
    text = flat(result.summary())
    assert f"Distance: {result.distance:.1f} Corrected: {result.statistic:.1f}, 95%" in text
    assert "rank by the corrected one" in text
    assert "proline has far larger units" in text
    assert "cityblock" not in result.summary().as_csv()


def test_the_hybrid_names_its_branch_in_eight_lines():
    x, y = np.random.default_rng(0).normal(size=(2, 30, 3))
    for shift, branch in ((0, "simultaneous bound"), (20, "conditional interval")):
        result = wasserstein_2samp(x, y + shift, conditioning="hybrid")
        notes = result.summary().as_text().split("-" * 78)[1]
        assert branch in " ".join(notes.split())
        assert len(notes.strip().splitlines()) <= 8


def test_it_fits_80_columns():
    rng = np.random.default_rng(0)
    data = {f"a rather long name {k} " * 5: rng.normal(size=12) * 1e-77 for k in range(30)}
    data["g"] = ["line\nbreak\x1b[31m", "x" * 200] * 6
    text = wasserstein_test(data, group="g", conditioning="coupling").summary(1e-9).as_text()
    assert max(map(len, text.splitlines())) <= 80
    assert r"line\nbreak\x1b[31m" in text


def labelled(frame, label):
    """A result with the label as a level, as a feature, and in a note."""
    data = frame.replace({"p": label}).rename(columns={"a": label}).round(0)
    return wasserstein_test(data, group="g", features=label, levels=[label, "q"]).summary()


@pytest.mark.parametrize("label", AWKWARD)
def test_labels_stay_text_in_html(frame, label):
    tags, text, parser = set(), [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.handle_data = text.append
    parser.feed(labelled(frame, label)._repr_html_())
    assert tags <= {"div", "table", "caption", "tr", "th", "td", "p", "span"}
    assert f"Groups:{label} (n = 7)" in "".join(text)
    assert f"Features:{label}\n" in "".join(text)


@pytest.mark.parametrize(
    ("label", "escaped"),
    [
        ("<script>", r"\textless{}script\textgreater{}"),
        ("a_b & 50% $x^2$", r"a\_b \& 50\% \$x\textasciicircum{}2\$"),
        ("\\input{x}", r"\textbackslash{}input\{x\}"),
    ],
)
def test_labels_stay_text_in_latex(frame, label, escaped):
    latex = labelled(frame, label).as_latex()
    assert rf"Features: & {escaped} \\" in latex
    assert label not in latex


@pytest.mark.parametrize("label", AWKWARD)
def test_labels_stay_text_in_csv(frame, label):
    rows = list(csv.reader(io.StringIO(labelled(frame, label).as_csv())))
    assert ["Features:", f"'{label}" if label[0] in "=-@" else label] in rows
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "@"))]


def test_labels_stay_text_in_the_summarys_own_tables(frame):
    facts, estimates = labelled(frame, "<script>").tables
    assert "&lt;script&gt;" in facts.as_html()
    assert "<script>" not in facts.as_html() + facts._repr_html_() + facts.as_latex_tabular()
    assert ["Features:", "<script>"] in facts.data
    rows = list(csv.reader(io.StringIO(labelled(frame, "=1,2").tables[0].as_csv())))
    assert ["Features:", "'=1,2"] in rows
    assert "conditional" in estimates.as_csv()


def snapshot_results():
    rng = np.random.default_rng(0)
    setosa = datasets.load_iris().query("species == 'setosa'").drop(columns="species")
    # Simulated ages of mineral grains: several modes, and a known error for each.
    ages = rng.choice([100, 160, 1400], 120) * rng.lognormal(0, 0.05, 120) + np.repeat([0, 30], 60)
    grains = {"age": ages.round(1), "se": ages / 50, "sample": np.repeat(["A", "B"], 60)}
    return {
        "wine": wasserstein_test(datasets.load_wine(), group="class", levels=[1, 2]),
        "halves": wasserstein_test(setosa.assign(half=np.arange(50) % 2), group="half"),
        "spread": wasserstein_2samp(rng.normal(0, 1, 200), rng.normal(0, 3, 200)),
        "known-noise": wasserstein_test("age ~ sample", grains, sigma="se", method="randomized"),
    }


def test_the_snapshots_hold_and_fit_a_screen():
    for name, result in snapshot_results().items():
        text = result.summary().as_text()
        assert text + "\n" == (Path(__file__).parent / "snapshots" / f"{name}.txt").read_text()
        assert len(text.splitlines()) <= 25


def test_a_difference_that_means_miss_is_said_first_in_every_format():
    summary = snapshot_results()["spread"].summary()
    for text in (flat(summary), summary.as_html(), summary.as_latex()):
        assert text.index("the groups differ in spread") < text.index("Groups:")
    assert "the groups differ in spread" in summary.as_csv()


def test_one_feature_of_many_is_said_first():
    x, y = np.random.default_rng(0).normal(size=(2, 30, 300))
    y[:, 7] += 1.5
    assert "finds a shift in feature 7" in flat(wasserstein_2samp(x, y).summary())


def test_mixed_units_are_remarked_until_they_are_scaled():
    wine = datasets.load_wine()
    for options, remarked in (({}, True), ({"scale": True}, False)):
        result = wasserstein_test(wine, group="class", levels=[1, 2], **options)
        assert ("consider scale=True" in flat(result.summary())) == remarked
    x, y = np.random.default_rng(0).normal(size=(2, 30, 3))
    assert "makes up" not in flat(wasserstein_2samp(x, y + np.array([9, 0, 0])).summary())


def test_a_significant_test_beside_an_interval_from_zero_is_explained():
    x, y = np.random.default_rng(0).normal(size=(2, 60))
    result = wasserstein_2samp(x, y + 0.3, method="population", n_resamples=999)
    assert result.conf_int(1.5 * result.pvalue).low == 0
    assert "one-sided" in flat(result.summary(1.5 * result.pvalue))
    assert "one-sided" not in flat(result.summary(result.pvalue / 2))


def test_the_tables_keep_their_rows(frame):
    facts, estimates = wasserstein_test("a ~ g", frame).summary().tables
    labels = "Groups: Features: Distance: Method: Noise: Guarantee: Solver:"
    assert [row[0] for row in facts.data] == labels.split()
    assert facts.data[4:6] == [
        ["Noise:", "estimated from the samples"],
        ["Guarantee:", "approximate"],
    ]
    assert [row[0] for row in estimates.data[1:]] == ["conditional", "naive"]
