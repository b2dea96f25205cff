"""An error names the real cause, and its remedy cannot lead to a wrong number."""

import io
import pathlib

import numpy as np
import pandas as pd
import pytest

from selinf_ot import InputError, wasserstein_2samp, wasserstein_test
from selinf_ot._rdata.spelling import in_r


def refusal(*args, call=wasserstein_test, **options):
    with pytest.raises(InputError) as error:
        call(*args, **options)
    return str(error.value)


def about(*texts, dtype=object):
    return refusal(pd.Series(texts, dtype=dtype), [1, 2], call=wasserstein_2samp)


def test_a_point_that_may_separate_thousands_is_not_converted():
    message = about("987", "1.504", "12.250")
    assert "'1.504'" in message
    assert 'thousands="."' in message
    assert "to_numeric" not in message
    assert "to_numeric" in about("1.504", "0.250")


def test_a_decimal_comma_is_not_taken_for_thousands():
    assert "thousands" not in about("1,5")
    assert "thousands" not in about("0,125")


@pytest.mark.parametrize("text", ["1\u00a0200", "1\u202f200,5", "1\u2019200"])
def test_a_mark_that_pandas_cannot_take_is_shown(text):
    assert f"remove each {text[1]!r}" in about(text)
    assert "thousands=" not in about(text)


@pytest.mark.parametrize(("labels", "lost"), [("None None None x x x", 3), ("p _ _ q _ _", 4)])
def test_lost_labels_are_counted(labels, lost):
    rows = [f"{label.strip('_')},{value}" for value, label in enumerate(labels.split())]
    data = pd.read_csv(io.StringIO("\n".join(["g,a", *rows])))
    assert f"missing for {lost} rows" in refusal("a ~ g", data)


@pytest.mark.parametrize("path", ["data.csv", "~/data.csv", pathlib.Path("data.csv")])
def test_a_path_is_to_be_read_first(path):
    assert "pd.read_csv" in refusal("a ~ g", path)
    assert "pd.read_csv" in refusal(path, group="g")
    assert "pd.read_csv" in refusal(path, path, call=wasserstein_2samp)


def test_an_id_is_not_sent_to_the_table(frame):
    message = refusal("a ~ id", frame.assign(id=range(16)))
    assert "looks like an id" in message
    assert "wasserstein_table" not in message
    many = pd.DataFrame({"g": np.arange(60) % 12, "a": np.arange(60)})
    assert "wasserstein_table" in refusal("a ~ g", many)


def test_a_mistake_in_a_long_formula_gets_a_short_message(frame):
    terms = " + ".join(f"gene{number}" for number in range(10_000))
    message = refusal(f"{terms} * {terms} ~ g", frame)
    *_, line, pointer = message.splitlines()
    assert len(message) < 500
    assert line[pointer.index("^")] == "*"


def test_wide_frames_with_other_names_get_a_short_message():
    x, y = (pd.DataFrame(np.ones((2, 20_000))).add_prefix(prefix) for prefix in "xy")
    assert "'x7' and 39,992 more" in refusal(x, y, call=wasserstein_2samp)


def test_a_misspelt_name_when_the_index_repeats_a_column(frame):
    assert "Did you mean 'a'" in refusal("aa ~ g", frame.set_index("g", drop=False))


def test_r_gets_its_own_words(frame):
    gappy = frame.assign(g=frame.g.mask(frame.index == 0))
    assert "`as.numeric`" in in_r(about("1.5"))
    assert "`as.numeric(as.character(x))`" in in_r(about("1.5", dtype="category"))
    assert "`as.numeric(as.character(x))`" in in_r(about("1.504", dtype="category"))
    assert '`dec = ","`' in in_r(about("1,5"))
    assert "`sigma` has length 3" in in_r(refusal("a ~ g", frame, sigma=[1, 2, 3]))
    assert "holds NA" in in_r(refusal("a ~ g", frame, sigma=np.nan))
    assert "must be 2 by 2" in in_r(refusal("a + b ~ g", frame, cov=np.eye(3)))
    assert "`na.action = na.omit`" in in_r(refusal("a ~ g", gappy, missing="raise"))
    assert "with `levels`," in in_r(refusal("a ~ g", gappy.fillna("r")))


@pytest.mark.parametrize("dtype", [None, object, "string[python]"])
def test_a_label_padded_with_nul_is_a_look_alike(frame, dtype):
    labels = pd.Series(["p\0", *frame.g[1:]], frame.index, dtype)
    assert "differ only by" in refusal("a ~ g", frame.assign(g=labels))
