import copy
import inspect
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from selinf_ot import (
    InputError,
    NotApplicableError,
    SelinfWarning,
    WassersteinResult,
    wasserstein_2samp,
    wasserstein_test,
)
from tests.helpers import arrays, figures


@pytest.fixture
def result(frame):
    return wasserstein_2samp(*arrays(frame))


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("features", ["a", "ab"])
def test_arrays_are_in_the_callers_order(frame, swap, features):
    x, y = arrays(frame, features)[:: -1 if swap else 1]
    result = wasserstein_2samp(x, y)
    (n, m), plan, costs = result.nobs, result.plan.toarray(), cdist(x, y, "cityblock")
    margins = np.vstack([np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))])
    masses = [1 / n] * n + [1 / m] * m
    np.testing.assert_allclose(margins @ plan.ravel(), masses)
    assert result.distance == pytest.approx(linprog(costs.ravel(), A_eq=margins, b_eq=masses).fun)
    assert result.distance == pytest.approx((plan * costs).sum())

    basic = np.ravel_multi_index(result.basis.T, (n, m))
    assert np.linalg.matrix_rank(margins[:, basic]) == len(basic) == n + m - 1
    assert plan.ravel()[basic].sum() == pytest.approx(1)

    signed = plan[:, :, None] * np.sign(x[:, None] - y)
    np.testing.assert_allclose(result.direction[0], signed.sum(axis=1), atol=1e-15)
    np.testing.assert_allclose(result.direction[1], -signed.sum(axis=0), atol=1e-15)
    np.testing.assert_allclose(result.contributions, (signed * (x[:, None] - y)).sum(axis=(0, 1)))


def test_it_cannot_be_changed(frame):
    x, y = arrays(frame, "a")
    x = x.copy()
    result = wasserstein_2samp(x, y)
    before = pickle.dumps(result)
    with pytest.raises(AttributeError):
        result.pvalue = 0.0
    with pytest.raises(ValueError, match="read-only"):
        result.direction[0][0] = 0
    contributions = result.contributions
    x[:] = result.basis[:] = result.plan.data[:] = contributions.iloc[0] = 0
    assert pickle.dumps(result) == before


def test_it_survives_pickling_and_copying(result):
    for again in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert figures(again) == figures(result)
        assert str(again.summary()) == str(result.summary())
    assert b"selinf_ot._" not in pickle.dumps([result, result.conf_int(), result.naive])


def test_its_source_can_be_read():
    assert "def conf_int" in inspect.getsource(WassersteinResult)


def test_a_newer_format_is_refused(result):
    with pytest.raises(InputError, match="newer selinf_ot"):
        WassersteinResult.__new__(WassersteinResult).__setstate__(
            result.__getstate__() | {"format": 10**6}
        )


def test_the_repr_is_one_line(result):
    assert repr(result).startswith(
        f"WassersteinResult(method='conditional', distance={result.distance:.4g}"
    )
    assert "\n" not in repr(result)


@pytest.mark.parametrize("alpha", [95, 0, 1, -0.1, np.nan, "0.05", None, True])
def test_a_bad_alpha_is_an_error_everywhere(result, alpha):
    takers = result.conf_int, result.naive.conf_int, result.summary, result.summary_frame
    for member in (*takers, result.to_series):
        with pytest.raises(InputError, match=r"For a 95% interval use `alpha=0\.05`"):
            member(alpha)


def test_the_frame_and_the_series_hold_the_results_numbers(result):
    table, naive, interval = result.summary_frame(0.1), result.naive, result.conf_int(0.1)
    own = [result.statistic, result.stderr, result.pvalue, interval.low, interval.high]
    assert table.loc["conditional"].tolist() == result.to_series(0.1)[table.columns].tolist() == own
    assert table.loc["naive"].tolist()[2:] == [naive.pvalue, *naive.conf_int(0.1)]


@pytest.mark.parametrize(
    ("method", "member"),
    [
        ("randomized", "truncation"),
        *(("permutation", m) for m in ("truncation", "stderr", "df", "naive", "direction")),
        ("permutation", "contributions"),
        ("permutation", "conf_int"),
    ],
)
def test_a_member_without_meaning_says_so(frame, method, member):
    result = wasserstein_2samp(*arrays(frame, "a"), method=method)
    with pytest.raises(NotApplicableError, match=f'no `{member}`.*method="conditional"'):
        getattr(result, member)()


def test_the_repr_shows_that_there_are_notes(result):
    assert "notes" not in repr(result)
    assert "notes=<1:" in repr(wasserstein_2samp([1, 2, 4, np.nan], [3, 5, 8]))


def test_it_unpacks_and_is_still_one_value_to_pandas(result, trial):
    statistic, pvalue = result
    assert (statistic, pvalue) == (result.statistic, result.pvalue)
    for as_index in (True, False):
        grouped = trial[trial.arm != "low"].groupby("site", as_index=as_index)
        applied = grouped.apply(wasserstein_test, group="arm", include_groups=False)
        results = applied if as_index else applied.iloc[:, -1]
        assert [type(each) for each in results] == [WassersteinResult] * 2
        assert "WassersteinResult" in repr(applied)


def test_a_confidence_level_given_as_alpha_is_warned_of(result):
    for member in (result.conf_int, result.naive.conf_int, result.summary, result.by_feature):
        with pytest.warns(SelinfWarning, match=r"a 5% interval.*`alpha=0\.05`") as caught:
            member(0.95)
        assert [each.filename for each in caught] == [__file__]


def test_it_keeps_its_settings(frame):
    given = {"metric": "sqeuclidean", "alternative": "less", "null_value": 2.5}
    result = pickle.loads(pickle.dumps(wasserstein_2samp(*arrays(frame), **given)))
    assert {name: getattr(result, name) for name in given} == given
