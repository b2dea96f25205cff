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
        ("log(a) ~ g", 3, "only names"),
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
