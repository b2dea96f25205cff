"""The R package, run through Rscript, against the Python functions."""

import inspect
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import selinf_ot
from selinf_ot import wasserstein_2samp, wasserstein_screen, wasserstein_table, wasserstein_test
from selinf_ot._methods import OPTION_NAMES
from selinf_ot._rdata.spelling import ADJUSTMENTS, ARGUMENTS, COLUMNS

FUNCTIONS = [wasserstein_test, wasserstein_2samp, wasserstein_table, wasserstein_screen]

_rng = np.random.default_rng(3)
SMOOTH = pd.DataFrame(_rng.normal(size=(15, 2)), columns=["a", "b"])
SMOOTH[7:] += 1.5
SMOOTH["g"] = ["p"] * 7 + ["q"] * 8
SMOOTH["se"] = _rng.uniform(0.5, 1.5, 15)
SMOOTH["count"], SMOOTH["unit"] = np.arange(15) % 3 + 1, np.arange(15) % 9
FRAMES = {
    "smooth": SMOOTH,
    "tied": SMOOTH.round({"a": 0, "b": 0}),
    "pilot": SMOOTH.assign(a=_rng.normal(size=15), b=_rng.normal(size=15)),
}
PILOT = FRAMES["pilot"][["a", "b"]].to_numpy()


def decaying(size):
    return 0.5 ** np.abs(np.subtract.outer(range(size), range(size)))


NOISES = {
    "": {},
    "sigma = 0.8": {"sigma": 0.8},
    "sigma = c(0.8, 1.2), sigma_y = 2": {"sigma": [0.8, 1.2], "sigma_y": 2},
    "sigma = c(b = 0.8, a = 1.2)": {"sigma": {"b": 0.8, "a": 1.2}},
    "sigma = list(a = 'se', b = 2)": {"sigma": {"a": "se", "b": 2}},
    "sigma = cbind(smooth$se, 1)": {"sigma": np.column_stack([SMOOTH["se"], np.ones(15)])},
    "cov = toeplitz(0.5^(0:1))": {"cov": decaying(2)},
    "cov = toeplitz(0.5^(0:13)), cov_y = toeplitz(0.5^(0:15))": {
        "cov": decaying(14),
        "cov_y": decaying(16),
    },
    "noise_data = pilot": {"noise_data": FRAMES["pilot"]},
    "noise_data = cbind(pilot$a, pilot$b)": {"noise_data": PILOT},
    "noise_data = list(pilot[1:4, 2:1], pilot[5:15, 1:2])": {"noise_data": (PILOT[:4], PILOT[4:])},
}
METHODS = {
    "": {},
    "conditioning = 'coupling'": {"conditioning": "coupling"},
    "method = 'randomized', n_draws = 4": {"method": "randomized", "n_draws": 4},
}
DESIGNS = {
    "": {},
    ", metric = 'euclidean'": {"metric": "euclidean"},
    ", cluster = unit": {"cluster": "unit"},
    ", freq_weights = count": {"freq_weights": "count"},
}
OPTIONS = {
    **{
        ", ".join(filter(None, [method, noise])): METHODS[method] | NOISES[noise]
        for method in METHODS
        for noise in NOISES
    },
    "method = 'noise_free', sigma = list(a = 'se', b = 2), n_resamples = 99": {
        "method": "noise_free",
        "sigma": {"a": "se", "b": 2},
        "n_resamples": 99,
    },
    "method = 'sliced', n_projections = 6": {"method": "sliced", "n_projections": 6},
    "method = 'permutation', n_resamples = 40": {"method": "permutation", "n_resamples": 40},
    "conditioning = 'direction'": {"conditioning": "direction"},
    "conditioning = 'hybrid', freq_weights = count": {
        "conditioning": "hybrid",
        "freq_weights": "count",
    },
    **{
        f"method = '{method}', n_resamples = 99{design}": {"method": method, "n_resamples": 99}
        | DESIGNS[design]
        for method in ("population", "permutation")
        for design in DESIGNS
    },
    "method = 'population', weights = se, alternative = 'less', null.value = 5": {
        "method": "population",
        "weights": "se",
        "alternative": "less",
        "null_value": 5,
    },
    "method = 'randomized', noise_scale = 2": {"method": "randomized", "noise_scale": 2},
    "method = 'randomized', seed = 2^40, n_jobs = 2": {
        "method": "randomized",
        "rng": 2**40,
        "n_jobs": 1,
    },
    "metric = 'sqeuclidean', scale = 'noise'": {"metric": "sqeuclidean", "scale": "noise"},
    "scale = c(2, 3), resolution = c(b = 2)": {"scale": [2, 3], "resolution": {"b": 2}},
    "alternative = 'two.sided', null.value = 1": {"alternative": "two-sided", "null_value": 1},
    "alternative = 'less', solver = 'network'": {"alternative": "less", "solver": "network"},
    "ties = 'dither', na.action = na.fail, progress = FALSE": {
        "ties": "dither",
        "missing": "raise",
        "progress": False,
    },
}
TESTS = [(frame, options) for frame in ("smooth", "tied") for options in OPTIONS]
X, Y = (FRAMES["tied"]["a"].to_numpy()[rows] for rows in (slice(7), slice(7, 14)))
VECTORS = {
    "": {},
    "method = 'population', paired = TRUE": {"method": "population", "paired": True},
    "method = 'permutation', paired = TRUE": {"method": "permutation", "paired": True},
    "method = 'population', weights = list(1:7, NULL), cluster = list(1:7, 4:10)": {
        "method": "population",
        "weights": (range(1, 8), None),
        "cluster": (range(1, 8), range(4, 11)),
    },
}
TABLES = {
    "versus = 'rest', method = 'population', n_resamples = 999": {
        "versus": "rest",
        "method": "population",
        "n_resamples": 999,
    },
    "": {},
    "each_feature = TRUE, adjust = 'BY', conf.level = 0.8": {
        "each_feature": True,
        "adjust": "fdr_by",
        "alpha": 0.2,
    },
    "reference = 'versicolor', adjust = 'sidak'": {"reference": "versicolor", "adjust": "sidak"},
    "versus = 'previous', levels = c('setosa', 'versicolor', 'virginica'), method = 'sliced'": {
        "versus": "previous",
        "levels": ["setosa", "versicolor", "virginica"],
        "method": "sliced",
    },
    "reference = c('setosa', 'virginica')": {"reference": ["setosa", "virginica"]},
    "levels = c('virginica', 'setosa')": {"levels": ["virginica", "setosa"]},
}
_cells = pd.DataFrame(_rng.poisson(1.0, (48, 2)) * _rng.uniform(size=(48, 2)), columns=["a", "b"])
FRAMES["cells"] = _cells.assign(
    kind=_rng.choice([*"uvw"], 48),
    g=[*"pqr"] * 16,
    site=np.arange(48) // 24,
    unit=np.arange(48) // 4,
    w=_rng.uniform(1, 2, 48),
)
SCREENS = {
    "": {},
    "levels = 'r', adjust = 'holm', conf.level = 0.8, seed = 7, n_jobs = 2, progress = FALSE": {
        "levels": ["r"],
        "adjust": "holm",
        "alpha": 0.2,
        "rng": 7,
    },
    "reference = c('p', 'q'), by = 'site', min_effect = 0.1": {
        "reference": ["p", "q"],
        "by": "site",
        "min_effect": 0.1,
    },
    "versus = 'previous', levels = c('r', 'p', 'q')": {"versus": "previous", "levels": [*"rpq"]},
    "cluster = unit, weights = w, within = site": {
        "cluster": "unit",
        "weights": "w",
        "within": "site",
    },
}


def r_frame(frame):
    """Numbers are written in hexadecimal, since the seed is a hash of their exact bits."""
    columns = (
        f"{name} = c({', '.join(v.hex() if isinstance(v, float) else repr(v) for v in column)})"
        for name, column in frame.items()
    )
    return f"data.frame({', '.join(columns)})"


def r_call(function, *arguments):
    return f"{function}({', '.join(filter(None, arguments))})"


def r_list(calls):
    return "list(" + ",\n".join(calls) + ")"


@pytest.fixture(scope="module")
def from_r(rscript):
    """Everything that is compared, from one R process, since starting one takes seconds."""
    formula = "cbind(a, b) ~ g"
    tests = (r_call("wasserstein_test", formula, *case, "conf.level = 0.9") for case in TESTS)
    petals = "cbind(Petal.Length, Petal.Width) ~ Species"
    tables = (r_call("wasserstein_table", petals, "iris", options) for options in TABLES)
    screens = (r_call("wasserstein_screen", "cbind(a, b, kind) ~ g, cells", o) for o in SCREENS)
    samples = "tied$a[1:7], tied$a[8:14], conf.level = 0.9"
    vectors = (r_call("wasserstein_test", samples, options) for options in VECTORS)
    frames = "\n".join(f"{name} <- {r_frame(frame)}" for name, frame in FRAMES.items())
    code = f"""{frames}
    exact <- function(x) rapply(x, function(v) sprintf("%.17g", v), "numeric", how = "replace")
    shown <- function(result) exact(lapply(result[names(result) != "internal"], function(member) {{
      if (is.list(member)) lapply(member, as.vector) else as.vector(member)
    }}))
    functions <- mget(ls("package:selinfot", pattern = "^wasserstein"), inherits = TRUE)
    # The generic's arguments are those of its methods.
    methods <- lapply(c("formula", "default"), getS3method, f = "wasserstein_test")
    both <- do.call(c, lapply(methods, formals))
    formals(functions$wasserstein_test) <- both[setdiff(names(both), c("x", "y"))]
    default <- function(value) if (is.language(value)) deparse(value) else value
    cat(jsonlite::toJSON(null = "null", digits = NA, list(
      formals = lapply(functions, function(f) lapply(formals(f), default)),
      tests = lapply({r_list(tests)}, shown),
      tables = lapply({r_list(tables)}, function(table) exact(c(table))),
      screens = lapply({r_list(screens)}, function(table) exact(c(table))),
      features = exact(c(by_feature(wasserstein_test(
        cbind(a, b) ~ g, smooth, method = "population", weights = se, cluster = unit
      ), 0.8, "BY"))),
      vectors = lapply({r_list(vectors)}, shown)
    )))"""
    return json.loads(rscript(code))


def assert_same(texts, expected):
    # Python gives the same bits, unless R's process has loaded another BLAS.
    numbers = [np.nan if text == "NA" else float(text) for text in texts]
    assert_allclose(numbers, np.ravel(expected, order="F"), rtol=1e-9)


def assert_same_result(r, result):
    assert_same(r["estimate"], result.distance)
    assert_same(r["statistic"], result.statistic)
    assert_same(r["p.value"], result.pvalue)
    assert (r["guarantee"], r["solver"]) == ([result.guarantee], [result.solver])
    assert (tuple(r["nobs"]), len(r["notes"])) == (result.nobs, len(result.notes))
    assert ("truncation" in r) == (result.method == "conditional")
    if result.method == "conditional":
        assert_same(r["truncation"], result.truncation)
    if result.method == "permutation":
        assert_same(r["null.distribution"], result.null_distribution)
    else:
        assert_same(r["conf.int"], result.conf_int(0.1))
    if result.method == "sliced":
        assert "plan" not in r
    else:
        assert_same(r["plan"]["mass"], result.plan.data)
    if result.method in ("conditional", "randomized"):
        assert_same(r["stderr"] + r["parameter"], [result.stderr, result.df])
        assert_same(r["naive"]["conf.int"], result.naive.conf_int(0.1))
        assert_same(r["naive"]["p.value"], result.naive.pvalue)
        assert_same(r["direction"]["x"], result.direction[0])
        assert_same(r["contributions"], result.contributions)


@pytest.mark.parametrize(("frame", "options"), TESTS)
def test_a_test_gives_the_same_numbers(from_r, frame, options):
    result = wasserstein_test("a + b ~ g", FRAMES[frame], **OPTIONS[options])
    assert_same_result(from_r["tests"][TESTS.index((frame, options))], result)
    conditioning = result._record.findings.member("conditioning")
    if frame == "tied" and conditioning in ("direction", "coupling"):
        assert "dithered" in " ".join(result.notes)


@pytest.mark.parametrize("options", VECTORS)
def test_two_vectors_give_the_same_numbers(from_r, options):
    r = from_r["vectors"][list(VECTORS).index(options)]
    assert_same_result(r, wasserstein_2samp(X, Y, **VECTORS[options]))


@pytest.mark.parametrize("options", TABLES)
def test_a_table_gives_the_same_rows(from_r, options):
    iris = selinf_ot.datasets.load_iris()
    iris = iris.rename(columns={"petal_length": "Petal.Length", "petal_width": "Petal.Width"})
    table = wasserstein_table("Petal.Length + Petal.Width ~ species", iris, **TABLES[options])
    assert_same_table(from_r["tables"][list(TABLES).index(options)], table)


@pytest.mark.parametrize("options", SCREENS)
def test_a_screen_gives_the_same_rows(from_r, options):
    table = wasserstein_screen("a + b + kind ~ g", FRAMES["cells"], **SCREENS[options])
    assert table["pvalue"].notna().all()
    assert_same_table(from_r["screens"][list(SCREENS).index(options)], table)


def test_a_result_gives_the_same_features(from_r):
    result = wasserstein_test(
        "a + b ~ g", SMOOTH, method="population", weights="se", cluster="unit"
    )
    assert_same_table(from_r["features"], result.by_feature(0.2, "fdr_by"))


def assert_same_table(r, table):
    assert list(r) == [COLUMNS.get(name, name) for name in table]
    for values, (_, column) in zip(r.values(), table.items(), strict=True):
        if column.dtype.kind == "f" or column.name == "site":  # R read the site as a double
            assert_same(values, column)
        else:
            assert values == column.tolist()


def test_every_option_is_compared():
    compared = {name for options in [*OPTIONS.values(), *VECTORS.values()] for name in options}
    assert compared == set(OPTION_NAMES)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_both_sides_have_the_same_arguments_and_defaults(from_r, function):
    r = from_r["formals"][function.__name__]
    parameters = inspect.signature(function).parameters.values()
    python = {ARGUMENTS.get(p.name, p.name): p.default for p in parameters}
    for name in ("data_or_formula", "second", "layer", "obsm"):  # places in a call; an AnnData's
        python.pop(name, None)
    if function is wasserstein_screen:
        r = r | {"adjust": [ADJUSTMENTS[r["adjust"][0]]]}
    # Python filters with pandas, and asks a result for its level.
    only_r = {"..."} if function is wasserstein_2samp else {"...", "subset"}
    if function is wasserstein_table:
        del python["paired"]  # which is for two samples; both refuse it with a remedy
    assert set(r) == set(python) | only_r | {"conf.level"}
    assert r["conf.level"] == [1 - python.get("conf.level", 0.05)]
    for name in set(python) - {"x", "y", "conf.level", "na.action"}:
        assert r[name] == (None if python[name] is None else [python[name]]), name


def test_both_halves_have_one_version():
    description = (Path(__file__).parents[2] / "R" / "DESCRIPTION").read_text()
    assert re.findall(r"^Version: (.*)$", description, re.MULTILINE) == [selinf_ot.__version__]
