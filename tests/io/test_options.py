import inspect

import numpy as np
import pandas as pd
import pytest

from selinf_ot import (
    InputError,
    wasserstein_2samp,
    wasserstein_screen,
    wasserstein_table,
    wasserstein_test,
)
from selinf_ot._methods import DEFAULTS, OPTION_NAMES
from tests.helpers import arrays, figures


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "randomised"}, "Did you mean 'randomized'"),
        ({"alternative": "two.sided"}, "Did you mean 'two-sided'"),
        ({"metric": "cosine"}, "one of 'cityblock', 'sqeuclidean'"),
        ({"metric": "euclidean"}, 'use `method="permutation"` or `method="population"`'),
        ({"method": "randomized", "n_draws": 10**9}, "from 1 to 100,000"),
        ({"null_value": np.nan}, "`null_value` must be a finite number"),
        ({"solver": "simplex"}, "`solver` must be one of 'auto'"),
        ({"solver": "sort"}, "needs one feature"),
        ({"rng": -1}, "`rng` must be"),
        ({"rng": "1"}, "`rng` must be"),
        ({"n_jobs": 0}, "`n_jobs` must be"),
        ({"progress": "yes"}, "`progress` must be"),
        ({"method": "randomized", "n_draws": 2.5}, "`n_draws` must be a whole number"),
        ({"method": "randomized", "n_draws": True}, "`n_draws` must be a whole number"),
        ({"method": "randomized", "noise_scale": 0}, "`noise_scale` must be"),
        ({"n_draws": 16}, '`n_draws` does not apply to `method="conditional"`'),
        ({"n_resamples": 99}, 'use .*`method="permutation"`'),
        ({"method": "randomized", "conditioning": "direction"}, "`conditioning` does not apply"),
        ({"method": "randomized", "resolution": 1}, "`resolution` does not apply"),
        ({"method": "permutation", "sigma": 1}, "`sigma` does not apply"),
        ({"method": "permutation", "alternative": "less"}, "Leave `alternative` out"),
        ({"sigma": 1, "cov": np.eye(2)}, "`sigma` and `cov` each describe the noise"),
        ({"sigma": 1, "noise_data": np.eye(2)}, "Give only one"),
        ({"sigma_y": 1}, "Give the first group's too"),
        ({"sigma": 0}, "`sigma` must be positive"),
        ({"sigma": [1, np.nan]}, "`sigma` must be positive.*nan"),
        ({"sigma": [1, 2, 3]}, r"`sigma` has shape \(3,\)"),
        ({"sigma": {"a": 1, "bb": 2}}, "no entry for 'b'.*misspelt as 'bb'"),
        ({"sigma": pd.Series({"x": 1, "y": 2})}, "no entry for 'a', 'b'"),
        ({"sigma": {"a": [1, 2], "b": 1}}, "a number for each of the 16 rows"),
        ({"sigma": "se"}, "`sigma` names 'se'"),
        ({"cov": np.eye(3)}, r"must be \(2, 2\), shared by the rows, or \(14, 14\)"),
        ({"cov": np.eye(14)}, "`cov_y` takes the second group's"),
        ({"cov": [[1, 2], [2, 1]]}, "not positive semi-definite"),
        ({"cov": [[1e-12, 2], [2, 1e12]]}, "not positive semi-definite"),
        ({"cov": [[1, 0.5], [0, 1]]}, "not symmetric"),
        ({"cov": [[1, 0], [0, np.nan]]}, "missing or infinite"),
        ({"cov": np.zeros((2, 2))}, "all zero"),
        ({"noise_data": np.ones((4, 3))}, "needs one for each of the 2 features"),
        ({"noise_data": [[1, 2]]}, "single row of `noise_data`"),
        ({"scale": "sd"}, "`scale` must be one of 'noise'"),
        ({"scale": [1, -1]}, "`scale` must be positive"),
        ({"resolution": {"A": 0.1}}, "no entry for 'a', 'b'"),
        ({"levels": ["p", "Q"]}, "Its levels are 'p', 'q'. Did you mean 'q'"),
        ({"levels": ["p", "p"]}, "each of them once"),
        ({"levels": "pq"}, "must be a list"),
        ({"features": ["a", "a"]}, "names 'a' twice"),
        ({"features": ["a", "g"]}, "cannot also be a feature"),
        ({"features": []}, "no numeric column"),
    ],
)
def test_a_bad_option_is_explained(frame, options, message):
    with pytest.raises(InputError, match=message):
        wasserstein_test(frame, group="g", **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda df: wasserstein_test(df), "Say which column holds the groups"),
        (lambda df: wasserstein_test("a ~ g"), "Give one data frame"),
        (lambda df: wasserstein_test(df.a, df.b), "wasserstein_2samp"),
        (lambda df: wasserstein_test("a ~ g", df, group="g"), "Give either a formula"),
        (lambda df: wasserstein_test("a ~ g | b", df), "wasserstein_table"),
        (lambda df: wasserstein_test(df, group="g", features=[["a"]]), "takes a column's name"),
        (lambda df: wasserstein_2samp([], [1, 2]), "at least one observation"),
        (lambda df: wasserstein_2samp(np.ones((2, 2, 2)), [1, 2]), r"shape \(2, 2, 2\)"),
        (lambda df: wasserstein_2samp([[1, 2], [3]], [1, 2]), "differ in length"),
        (lambda df: wasserstein_2samp([[1, 2]], [1, 2]), "`x` has 2 features and `y` has 1"),
        (lambda df: wasserstein_2samp([1, "n/a"], [1, 2]), "`x` holds the text 'n/a'"),
        (lambda df: wasserstein_2samp(df[["a", "b"]], df[["a"]]), "has the columns 'b'"),
    ],
)
def test_a_bad_call_is_explained(frame, call, message):
    with pytest.raises(InputError, match=message):
        call(frame)


def test_an_unknown_option_gets_the_nearest_name(frame):
    with pytest.raises(TypeError, match=r"no option 'feature'\. Did you mean 'features'"):
        wasserstein_test(frame, group="g", feature="a")
    with pytest.raises(TypeError, match=r"conf_int\(alpha\)"):
        wasserstein_test(frame, group="g", alpha=0.1)


@pytest.mark.parametrize("function", [wasserstein_test, wasserstein_2samp, wasserstein_table])
def test_signatures_list_every_option_as_a_keyword(function):
    parameters = inspect.signature(function).parameters
    assert {parameters[name].kind for name in OPTION_NAMES} == {inspect.Parameter.KEYWORD_ONLY}


def test_every_option_is_documented():
    headings = [line.split(" : ")[0] for line in wasserstein_test.__doc__.splitlines()]
    assert set(OPTION_NAMES) <= {name.strip() for line in headings for name in line.split(",")}


def test_columns_of_standard_errors_follow_their_rows(frame):
    data = frame.assign(se=np.linspace(0.5, 2, 16), two=2.0)
    sigma, sigma_y = arrays(data, ["se", "two"])
    expected = figures(wasserstein_2samp(*arrays(frame), sigma=sigma, sigma_y=sigma_y))
    data = data.drop(columns="two")
    array = np.column_stack([data.se, [2] * 16])
    for given in ({"b": 2, "a": "se"}, ["se", 2], {"a": data.se, "b": 2}, array):
        assert figures(wasserstein_test("a + b ~ g", data, sigma=given)) == expected
    assert figures(wasserstein_test(". ~ g", data, sigma={"a": "se", "b": 2})) == expected


def test_a_row_without_its_standard_error_is_dropped_and_counted(frame):
    data = frame.assign(se=[np.nan, *[1.0] * 15])
    result = wasserstein_test("a ~ g", data, sigma="se")
    assert figures(result) == pytest.approx(figures(wasserstein_test("a ~ g", frame[1:], sigma=1)))
    assert "missing value or standard error" in result.notes[0]


def test_a_series_of_errors_must_line_up_with_the_frame(frame):
    with pytest.raises(InputError, match="different index"):
        wasserstein_test("a ~ g", frame, sigma=pd.Series(1.0, index=frame.index[::-1]))


def test_row_numbers_are_not_taken_for_feature_numbers():
    x, y, errors = [1.0, 2.2, 3.1], [6.0, 8.5], [0.5, 1.0, 2.0]
    labelled = wasserstein_2samp(x, y, sigma=pd.Series(errors, index=[0, 2, 5]), sigma_y=1)
    assert figures(labelled) == figures(wasserstein_2samp(x, y, sigma=errors, sigma_y=1))


def test_labelled_options_are_matched_by_name(frame):
    def run(**options):
        return figures(wasserstein_test("a + b ~ g", frame, solver="network", **options))

    backwards = pd.Series({"b": 3.0, "a": 1.0})
    assert run(sigma=backwards) == run(sigma=[1, 3])
    assert run(scale=backwards) == run(scale=[1, 3])
    cov = pd.DataFrame([[4, 1], [1, 2]], index=["b", "a"], columns=["b", "a"])
    assert run(cov=cov) == run(cov=[[2, 1], [1, 4]])
    errors = pd.DataFrame({"b": 3.0, "a": 1.0}, index=frame.index)
    assert run(sigma=errors) == pytest.approx(run(sigma=[1, 3]))


def test_noise_data_with_labels_gives_each_group_its_own(frame):
    spare = frame.assign(a=frame.a[::-1].to_numpy(), b=frame.b**2)
    result = wasserstein_test("a + b ~ g", frame, noise_data=spare[["b", "g", "a"]])
    expected = wasserstein_2samp(*arrays(frame), noise_data=tuple(arrays(spare)))
    assert figures(result) == figures(expected)


def test_noise_data_from_other_levels_is_pooled_within_them(frame):
    spare = pd.DataFrame({"g": list("rrrss"), "a": [0, 1, 2, 100, 102]})
    result = wasserstein_test(
        "a ~ g", frame.assign(a=frame.a + 50 * (frame.g == "q")), noise_data=spare
    )
    assert result.df == 3
    assert result.stderr == pytest.approx(np.sqrt(4 / 3 * (1 / 7 + 1 / 9)))


@pytest.mark.parametrize("function", [wasserstein_test, wasserstein_table, wasserstein_screen])
@pytest.mark.parametrize("method", ["conditional", "randomized", "permutation", "population"])
def test_every_default_that_help_shows_is_accepted(frame, function, method):
    given = {name: p.default for name, p in inspect.signature(function).parameters.items()}
    chosen = {"method": method} if "method" in given else {}
    by_name = function(**given | chosen | {"formula": "a ~ g", "data": frame})
    assert repr(by_name) == repr(function("a ~ g", frame, **chosen))


@pytest.mark.parametrize("function", [wasserstein_test, wasserstein_2samp, wasserstein_table])
def test_the_signatures_show_the_defaults_that_are_used(function):
    parameters = inspect.signature(function).parameters
    assert {name: parameters[name].default for name in DEFAULTS} == DEFAULTS


@pytest.mark.parametrize(
    ("function", "theirs", "ours"),
    [
        (wasserstein_test, "random_state", "'rng'"),
        (wasserstein_screen, "seed", "'rng'"),
        (wasserstein_table, "nan_policy", "'missing'"),
        (wasserstein_test, "standardize", "'scale'"),
        (wasserstein_table, "strata", "'by'"),
        (wasserstein_test, "strata", "`wasserstein_table` with `by`"),
        (wasserstein_screen, "nan_policy", "its own feature only"),
    ],
)
def test_other_libraries_keywords_are_met_with_ours(frame, function, theirs, ours):
    with pytest.raises(TypeError, match=f"no option '{theirs}'.*{ours}"):
        function("a ~ g", frame, **{theirs: 1})
