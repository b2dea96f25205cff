import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from selinf_ot import InputError, wasserstein_2samp, wasserstein_test
from selinf_ot._io.formula import parse_formula
from tests.helpers import arrays, figures


@pytest.mark.parametrize(
    "call",
    [
        lambda df: wasserstein_test(df, group="g", features=["a", "b"]),
        lambda df: wasserstein_test(data=df, group="g", features=df.columns[1:]),
        lambda df: wasserstein_test(df, group="g"),
        lambda df: wasserstein_test("a + b ~ g", df),
        lambda df: wasserstein_test("a+b~g", data=df),
        lambda df: wasserstein_test("cbind(a, b) ~ g", df),
        lambda df: wasserstein_test("`a` +\n `b` ~ `g`", df),
        lambda df: wasserstein_test(". ~ g", df),
        lambda df: wasserstein_test(". - id - n ~ g", df.assign(id=range(16), n=3.5)),
        lambda df: df.pipe(wasserstein_test, "a + b ~ g"),
        lambda df: df.pipe(wasserstein_test, group="g", features=("a", "b")),
        lambda df: wasserstein_2samp(df[df.g == "p"][["a", "b"]], df[df.g == "q"][["b", "a"]]),
    ],
)
def test_every_form_equals_the_array_form_exactly(frame, call):
    assert figures(call(frame)) == figures(wasserstein_2samp(*arrays(frame)))


@pytest.mark.parametrize(
    ("text", "place", "problem"),
    [
        ("a + b", 5, 'Expected "~"'),
        ("a + ~ g", 4, "Expected a column's name"),
        ("~ g", 0, "Expected a column's name"),
        ("a ~", 3, "holds the groups"),
        ("exp(a) ~ g", 3, "only names.*log, log2"),
        ("log(a + 1) ~ g", 6, r'Expected "\)"'),
        ("a ~ log(g)", 7, "only names"),
        ("petal length ~ g", 6, "backticks"),
        ("a * b ~ g", 2, "only names"),
        ("a ~ g + h", 6, "Only one column"),
        ("a ~ g ~ h", 6, "Expected the end"),
        ("`a ~ g", 0, "not closed"),
        ("cbind(a, b ~ g", 11, r'Expected "," or "\)"'),
        ("a ~ g |", 7, "Expected a column's name"),
    ],
)
def test_a_mistake_is_pointed_at(frame, text, place, problem):
    with pytest.raises(InputError, match=problem) as error:
        wasserstein_test(text, frame)
    *_, line, pointer = str(error.value).splitlines()
    assert pointer.index("^") - line.index(text) == place


def test_nothing_is_evaluated(frame, tmp_path):
    marker = tmp_path / "ran"
    code = f"open({str(marker)!r}, 'w')"
    for text in (f"{code} ~ g", f"`{code}` ~ g", f"{{{code}}} ~ g"):
        with pytest.raises(InputError):
            wasserstein_test(text, frame)
    assert not marker.exists()


def test_keywords_and_dotted_names_are_only_names(frame):
    renamed = frame.set_axis(["class", "Petal.Length", "cbind"], axis=1)
    result = wasserstein_test("cbind + Petal.Length ~ class", renamed)
    assert result.features == ("cbind", "Petal.Length")


def test_the_dot_says_what_it_left_out(frame):
    wide = frame.assign(name="x", ok=True, when=pd.Timestamp("2020-01-01"))
    result = wasserstein_test(". ~ g", wide)
    assert result.features == ("a", "b")
    assert "'name', 'ok', 'when'" in result.notes[0]


def test_the_dot_does_not_skip_numbers_read_as_text(frame):
    with pytest.raises(InputError, match="'c' holds the text '1,5'"):
        wasserstein_test(". ~ g", frame.assign(c="1,5"))


names = st.text(st.characters(exclude_characters="`"), min_size=1, max_size=8)


@settings(derandomize=True, max_examples=60)
@given(st.lists(names, min_size=1, max_size=4), names, st.lists(names, max_size=2))
def test_backticks_carry_any_name(features, group, strata):
    left, right = ("+".join(f"`{name}`" for name in part) for part in (features, strata))
    text = f"{left} ~ `{group}`" + (f" | {right}" if strata else "")
    assert parse_formula(text) == (features, [], group, strata)


@pytest.fixture
def positive(frame):
    return frame.assign(a=np.exp(frame.a).mask(frame.index == 3))


@pytest.mark.parametrize("function", ["log", "log2", "log10", "log1p", "sqrt"])
@pytest.mark.parametrize("form", ["{}(a) + b", "np.{}(`a`) + b", "cbind({}(a), b)"])
def test_a_transform_equals_the_computed_column(positive, function, form):
    result = wasserstein_test(f"{form.format(function)} ~ g", positive)
    computed = positive.assign(a=getattr(np, function)(positive.a))
    assert figures(result) == figures(wasserstein_test("a + b ~ g", computed))
    assert result.features == (f"{function}(a)", "b")


def test_only_backticks_name_a_column_that_looks_like_a_transform(positive):
    data = positive.assign(**{"log(a)": positive.b, "log": np.log(positive.a)})
    for formula, plain in (("log(a)", "log"), ("`log(a)`", "b")):
        expected = figures(wasserstein_test(f"{plain} ~ g", data))
        assert figures(wasserstein_test(f"{formula} ~ g", data)) == expected
    with pytest.raises(InputError, match="Two features are named"):
        wasserstein_test("log(a) + `log(a)` ~ g", data)
    with pytest.raises(InputError, match="backticks"):
        wasserstein_test("log(a) ~ g", data.drop(columns="a"))


@pytest.mark.parametrize(
    "noise", [lambda df: df, lambda df: df[["a"]], lambda df: (df[:8][["a"]], df[8:][["a"]])]
)
def test_replicates_are_transformed_too(positive, noise):
    decoy, logs = positive.assign(**{"log(a)": 1.0}), positive.assign(a=np.log(positive.a))
    expected = wasserstein_test("a ~ g", logs, noise_data=noise(logs))
    assert figures(wasserstein_test("log(a) ~ g", decoy, noise_data=noise(decoy))) == figures(
        expected
    )
    known = wasserstein_test("log(a) ~ g", positive, sigma={"log(a)": 0.5})
    assert figures(known) == figures(wasserstein_test("a ~ g", logs, sigma=0.5))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("log(zero) ~ g", {}, "'zero' holds 0.0, but log.zero. needs values above 0"),
        ("sqrt(b) ~ g", {}, "of 0 or more"),
        ("log1p(minus) ~ g", {}, "above -1"),
        ("log(g) ~ g", {}, "labels the rows"),
        ("log(time) ~ g", {}, "needs plain numbers"),
        ("log(a) ~ g", {"sigma": 1}, "on the scale of log"),
        ("log(a) ~ g", {"sigma": "a"}, "on the scale of log"),
        ("log(a) ~ g", {"sigma": {"a": 1}}, "no entry for 'log"),
        ("log(a) ~ g", {"cov": 1}, "on the scale of log"),
        ("log(a) ~ g", {"resolution": 0.1}, "on the scale of log"),
        ("log(a) ~ g", {"noise_data": [1.0, 2, 4]}, "must be a data frame"),
    ],
)
def test_a_transform_that_could_mislead_is_refused(positive, formula, options, message):
    data = positive.assign(zero=range(16), minus=-1, time=pd.to_timedelta(range(1, 17), "s"))
    with pytest.raises(InputError, match=message):
        wasserstein_test(formula, data, **options)
