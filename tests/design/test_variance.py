"""The layer's compiled sums, against the same quantities written out with dense matrices."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

from selinf_ot import InputError
from selinf_ot._design.degrees import welch_df
from selinf_ot._design.layout import lay_out
from selinf_ot._design.residuals import cluster_moments
from selinf_ot._design.sampling import Sampling
from selinf_ot._design.scores import Scores
from selinf_ot._design.unseen import count_events
from selinf_ot._design.variance import sandwich_parts, unit_terms


def test_rows_get_the_hc2_errors_of_a_regression():
    rng, second = np.random.default_rng(0), np.arange(30) >= 8
    values = rng.lognormal(size=30)
    fit = sm.OLS(values, sm.add_constant(second / 1.0)).fit(cov_type="HC2")
    terms = unit_terms(lay_out(Sampling(second)), values[:, None])
    assert np.linalg.norm(terms) == pytest.approx(fit.bse[1])


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.sampled_from([None, 7, 30]), st.sampled_from([None, 2, 15]))
def test_the_running_sums_give_the_squares_of_the_units_terms(seed, clusters, batches):
    rng = np.random.default_rng(seed)
    codes = (
        None if count is None else rng.integers(count, size=60) for count in (clusters, batches)
    )
    try:
        design = lay_out(Sampling(rng.random(60) < 0.4, None, rng.uniform(1, 3, 60), *codes))
    except InputError:
        assume(False)
    values = rng.poisson(1, (60, 3)) / 1.0
    parts, _ = sandwich_parts(design, Scores.of_dense(values), np.ones(3, dtype=bool))
    np.testing.assert_allclose(parts.sum(axis=0), (unit_terms(design, values) ** 2).sum(axis=0))


def test_the_clusters_moments_are_those_of_their_means():
    cluster = np.arange(13).repeat(4)
    values = np.random.default_rng(0).poisson(0.5, (52, 2)) / 1.0
    design = lay_out(Sampling(cluster >= 3, clusters=cluster))
    means = np.split(values.reshape(13, 4, 2).mean(axis=1), [3])
    residuals = np.vstack([each - each.mean(axis=0) for each in means])
    expected = [(residuals**power).mean(axis=0) for power in (2, 3)]
    np.testing.assert_allclose(cluster_moments(design, Scores.of_dense(values)), expected)


def test_welchs_degrees_of_freedom_are_scipys():
    x, y = np.random.default_rng(0).normal(size=(2, 12)) * [[1], [3]]
    parts = stats.sem(x[:5]) ** 2, stats.sem(y) ** 2
    assert welch_df(parts, (4, 11)) == pytest.approx(stats.ttest_ind(x[:5], y, equal_var=False).df)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([5, 5, 5, 5, 1, 9]), min_size=5, max_size=40), st.integers(1, 10))
def test_events_are_the_rows_off_a_value_that_most_share(values, most):
    off = len(values) - max(map(values.count, values))
    expected = off if off <= most and 2 * off < len(values) else np.inf
    assert count_events(np.array([values], dtype=float), most)[0] == expected
