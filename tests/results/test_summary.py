import csv
import io
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from statsmodels.iolib.summary import Summary

from selinf_ot import wasserstein_2samp, wasserstein_test
from tests.helpers import arrays

AWKWARD = ["<script>", "a_b & 50% $x^2$", "x,y", "=1+1", 'say "hi";=2', "\\input{x}", "-5", "@a"]


def flat(summary):
    return " ".join(summary.as_text().split())


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        ({"sigma": 1}, ["Noise: known", "Guarantee: exact", "against target > 0 (one-sided"]),
        ({"sigma": 1}, ["does not show that the two sets of noise-free points differ"]),
        ({}, ["estimated from the samples", "Guarantee: approximate", "responds to means"]),
        ({}, ["distance between the two populations", 'method="population"']),
        ({"conditioning": "hybrid"}, ["signed cost on the groups' true means", "Rule:"]),
        ({"conditioning": "direction"}, ["Guarantee: approximate", "t calibration"]),
        ({"alternative": "two-sided", "null_value": 2}, ["distance != 2 (two-sided)"]),
        ({"metric": "sqeuclidean"}, ["The distance is in squared units"]),
        ({"scale": "noise"}, ["divided by its noise standard deviation"]),
        ({"method": "randomized", "sigma": 1}, ["Guarantee: conservative", "need not contain"]),
        ({"method": "randomized", "sigma": 1, "n_draws": 1}, ["(1 draw)", "Guarantee: exact"]),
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
    text = result.summary(0.1).as_text()
    assert re.search(r"\[0\.05 +0\.95\]", text)
    statistic, _, pvalue, *ends = map(float, re.search(r"^conditional(.*)", text, re.M)[1].split())
    expected = [result.statistic, *result.conf_int(0.1)]
    assert [statistic, *ends] == pytest.approx(expected, abs=result.stderr / 50)
    assert pvalue == pytest.approx(result.pvalue, rel=0.05, abs=0)


def test_only_a_long_interval_gets_advice():
    x, y = np.random.default_rng(0).normal(size=(2, 30, 3))
    assert 'beforehand on method="randomized"' in flat(wasserstein_2samp(x, y, sigma=1).summary())
    assert "randomized" not in flat(wasserstein_2samp(x, y + 20, sigma=1).summary())
    estimated = wasserstein_2samp(x, y, conditioning="direction")
    assert 'beforehand on conditioning="hybrid"' in flat(estimated.summary())


def test_the_hybrid_names_its_branch_in_eight_lines():
    x, y = np.random.default_rng(0).normal(size=(2, 30, 3))
    for shift, branch in ((0, "simultaneous bound"), (20, "conditional interval")):
        result = wasserstein_2samp(x, y + shift, conditioning="hybrid")
        notes = result.summary().as_text().rpartition("=" * 78)[2]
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
