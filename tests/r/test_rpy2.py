"""R's objects as input to the Python functions, and `to_r`."""

import re
import sys
from pathlib import Path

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
from selinf_ot._rdata.rpy import from_r


def figures(result):
    return result.nobs, result.distance, result.pvalue, result.conf_int()


def test_every_type_of_na_is_missing(robjects, need):
    need("bit64")
    frame = from_r(
        robjects.r(r"""data.frame(
          whole = c(-2147483647L, NA), flag = c(FALSE, NA), real = c(2^40, NA), text = c("NA", NA),
          level = factor(c("z", NA), c("z", "a")), explicit = addNA(factor(c("z", NA))),
          day = as.Date(c("2021-03-04", NA)), time = as.POSIXct(c("2021-03-04 05:06", NA), "UTC"),
          gap = as.difftime(c(1.5, NA), units = "hours"),
          latin = iconv(c("caf\u00e9", NA), "UTF-8", "latin1"),
          big = I(structure(c(5e-324, -0), class = "integer64")))""")
    )
    assert frame.iloc[1].isna().all()
    times = pd.Timestamp("2021-03-04"), pd.Timestamp("2021-03-04 05:06"), pd.Timedelta(minutes=90)
    assert frame.iloc[0].tolist() == [-2147483647, False, 2**40, "NA", "z", "z", *times, "café", 1]
    assert frame["level"].cat.categories.tolist() == ["z", "a"]


def test_r_decides_what_is_missing(robjects, need):
    need("haven")
    coded = robjects.r("""data.frame(supp = ToothGrowth$supp, len = I(structure(
      replace(ToothGrowth$len, c(1, 2, 40), 999), na_values = 999,
      class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double"))))""")
    result = wasserstein_test("len ~ supp", coded)
    assert (result.nobs, round(result.distance, 3)) == ((29, 28), 4.037)


def test_a_data_frame_gives_what_pandas_does(robjects):
    r = robjects.r("""data.frame(
      a = c(1L, NA, 4L, 2L, 9L, 12L, 10L, 7L),
      g = factor(c(1, 1, 1, 1, 2, 2, 2, NA), 2:1, c("z", "b")))
    """)
    frame = pd.DataFrame({"a": [1, None, 4, 2, 9, 12, 10, 7], "g": [*"bbbbzzz", None]})
    expected = wasserstein_test("a ~ g", frame, levels=["z", "b"])
    for result in (
        wasserstein_test("a ~ g", r),
        wasserstein_test("a ~ g", data=r),
        wasserstein_test(r, group="g"),
    ):
        assert (figures(result), result.notes) == (figures(expected), expected.notes)
    assert wasserstein_table("a ~ g", r)["pvalue"].tolist() == [expected.pvalue]


def test_vectors_and_matrices_are_samples_and_options(robjects):
    r = robjects.r
    result = wasserstein_2samp(r("c(u = 1L, v = NA, w = 3L)"), r("9"), sigma=r("0.5"))
    assert figures(result) == figures(wasserstein_2samp([1, 3], [9], sigma=0.5))
    x, noise = np.array([[1, 2.5], [3, 0.5], [2, 1.5]]), np.array([[0, 1], [2, 2], [1, 4]])
    r_x, r_noise = (
        r("cbind(c(1, 3, 2), c(2.5, 0.5, 1.5))"),
        r("cbind(c(0L, 2L, 1L), c(1L, 2L, 4L))"),
    )
    for given, plain in ((r_noise, noise), ((r_noise, r_x), (noise, x))):
        result = wasserstein_2samp(r_x, x + 6, noise_data=given)
        assert figures(result) == figures(wasserstein_2samp(x, x + 6, noise_data=plain))


def test_dense_and_sparse_matrices_are_screened(robjects, need):
    need("Matrix")
    dense = robjects.r("cbind(u = c(0, 0, 2, 0, 5, 7, 0, 6), v = c(1, NA, 0, 0, 0, 0, 3, 0))")
    sparse = robjects.r("function(x) Matrix::Matrix(x, sparse = TRUE)")(dense)
    assert from_r(sparse).X.nnz == 7
    frame = pd.DataFrame({"u": [0, 0, 2, 0, 5, 7, 0, 6], "v": [1, None, 0, 0, 0, 0, 3, 0]})
    expected = wasserstein_screen(frame, group=[*"zzzzbbbb"], levels=["z"])
    labels = robjects.r("factor(rep(c('z', 'b'), each = 4), c('z', 'b'))")
    for matrix in (dense, sparse):
        pd.testing.assert_frame_equal(wasserstein_screen(matrix, group=labels), expected)
    assert wasserstein_2samp(sparse, frame + 1).distance == 2


def test_a_grouped_tibble_gives_strata(robjects):
    grouped = robjects.r("""structure(
      ToothGrowth, class = c("grouped_df", "data.frame"), groups = list(dose = 0, .rows = 0))""")
    expected = wasserstein_table("len ~ supp | dose", robjects.r("ToothGrowth"))
    pd.testing.assert_frame_equal(wasserstein_table("len ~ supp", grouped), expected)


def test_other_objects_are_refused_unevaluated(robjects):
    with pytest.raises(InputError, match="cannot be an R formula"):
        wasserstein_test(robjects.Formula("len ~ supp"), robjects.r("ToothGrowth"))
    with pytest.raises(InputError, match="`x` cannot be an R call"):
        wasserstein_2samp(robjects.r("quote(stop('evaluated'))"), [1, 2])
    with pytest.raises(InputError, match="holds the text"):
        wasserstein_2samp(robjects.r("factor(c(10, 20))"), [1, 2])


def test_censored_times_are_refused_where_they_are_used(robjects):
    frame = robjects.r("""local({
      frame <- ToothGrowth[c("len", "supp")]
      frame$life <- structure(cbind(time = 1:60, status = 0:1), class = "Surv", type = "right")
      frame
    })""")
    for formula in ("life ~ supp", ". ~ supp"):
        for function in (wasserstein_test, wasserstein_table):
            with pytest.raises(InputError, match=r"life.* holds censored times"):
                function(formula, frame)
    with pytest.raises(InputError, match=r"`x`.* holds censored times"):
        wasserstein_2samp(frame.rx2("life"), frame.rx2("life"))
    assert wasserstein_test("len ~ supp", frame).nobs == (30, 30)


def test_the_active_converter_changes_nothing(robjects):
    from rpy2.robjects import pandas2ri

    frame = robjects.r("airquality")
    expected = wasserstein_test("Ozone ~ Month", frame, levels=[5, 8])
    with (robjects.default_converter + pandas2ri.converter).context():
        result = wasserstein_test("Ozone ~ Month", frame, levels=[5, 8])
        htest = result.to_r()
    assert (figures(result), result.nobs) == (figures(expected), (26, 26))
    assert htest.rx2("p.value")[0] == expected.pvalue


def test_to_r_is_what_the_r_package_returns(robjects, rscript, tmp_path):
    methods = ("conditional", "randomized", "permutation", "population")
    for method in methods:
        result = wasserstein_test("extra ~ group", robjects.r("sleep"), method=method)
        robjects.r["saveRDS"](result.to_r(alpha=0.1), str(tmp_path / method))
    printed = rscript(f"""for (method in c{methods}) {{
      saved <- readRDS(file.path("{tmp_path.as_posix()}", method))
      own <- wasserstein_test(extra ~ group, sleep, method = method, conf.level = 0.9)
      own$data.name <- "1 and 2"
      print(all.equal(saved, own, tolerance = 1e-9))
    }}""")
    assert printed.splitlines() == ["[1] TRUE"] * len(methods)


def test_to_r_prints_without_the_r_package(robjects):
    result = wasserstein_2samp([[0.2, 1], [1.1, 2]], [[7.3, 9], [8.4, 8]], sigma=0.5)
    assert "95 percent confidence interval" in str(result.to_r())
    assert list(result.to_r().rx2("features")) == ["0", "1"]
    with pytest.raises(InputError, match="`alpha`"):
        result.to_r(95)


def test_to_r_prints_the_groups_and_the_splits(robjects):
    htest = wasserstein_2samp([1, 2, 3], [3, 5, 6, 7], method="permutation").to_r()
    for part in ("x (n = 3) vs y (n = 4)", "35 splits", "from one distribution", "Exact"):
        assert part in str(htest)
    shown = robjects.r("function(x) capture.output(summary(x))")(htest)
    assert "permutation (35 splits)" in " ".join(shown)


def test_to_r_names_the_extra_that_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "rpy2.robjects", None)
    with pytest.raises(ImportError, match='"r" extra'):
        wasserstein_2samp([0.2, 1.1], [7.3, 8.4]).to_r()


def test_the_manuals_python_runs(robjects, capsys):
    page = (Path(__file__).parents[2] / "docs" / "r.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert "Wasserstein distance test" in capsys.readouterr().out
