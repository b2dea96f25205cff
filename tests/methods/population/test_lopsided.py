"""A small group beside a long tail."""

import itertools

import numpy as np
import pytest
from scipy import stats

from selinf_ot._methods.population import lopsided
from tests.helpers import population
from tests.studies.calibration.trials import consistent


def missed_tail(d):
    """Fifteen rows at the middle ranks of a long-tailed group, which are no evidence against it."""
    rows = np.exp(1.5 * stats.norm.ppf((np.arange(600) + 0.5) / 600))
    rng = np.random.default_rng(0)
    y = np.column_stack([rows, *(rng.normal(0, 0.01, 600) for _ in range(d - 1))])
    return y[20:530:34] * 1.001, y


@pytest.mark.parametrize(
    ("d", "options"),
    [
        (1, {}),
        (1, {"weights": (np.linspace(1, 1.2, 15), None)}),
        (2, {}),
        (2, {"metric": "euclidean"}),
    ],
)
def test_a_missed_tail_is_no_evidence(d, options):
    x, y = missed_tail(d)
    assert stats.ttest_ind(x[:, 0], y[:, 0], equal_var=False).pvalue < 1e-4
    result = population(x, y, **options)
    assert result.pvalue > 0.05
    assert result.conf_int(0.1).low == 0


def test_a_histogram_gets_the_guard_of_its_rows():
    x, y = (np.ceil(values[:, 0]) for values in missed_tail(1))
    (a, of_a), (b, of_b) = (np.unique(values, return_counts=True) for values in (x, y))
    assert population(a, b, freq_weights=(of_a, of_b)).pvalue == population(x, y).pvalue > 0.05


@pytest.mark.parametrize(("factor", "claim"), [(1, {"most": 0.05}), (0.4, {"least": 0.7})])
def test_it_holds_its_level_and_finds_a_group_below_the_tail(factor, claim):
    rng = np.random.default_rng(0)
    draws = ((factor * rng.lognormal(size=15), rng.lognormal(size=400)) for _ in range(200))
    results = [population(x, y, n_resamples=199) for x, y in draws]
    rejected = [result.pvalue <= 0.05 for result in results]
    assert consistent(rejected, **claim)
    assert rejected == [result.conf_int(0.1).low > 0 for result in results]


@pytest.mark.parametrize("n", [3, 7])
@pytest.mark.parametrize("tied", [False, True])
def test_shuffled_sums_agree_with_full_enumeration(n, tied):
    values = np.random.default_rng(n).lognormal(size=(10, 3))
    values[:n] *= 3
    values = np.ceil(values) if tied else values
    sums = np.array(
        [
            sum(stats.wasserstein_distance(v[rows], np.delete(v, rows)) for v in values.T)
            for rows in map(list, itertools.combinations(range(10), n))
        ]
    )
    exact = np.mean(sums >= sums[0] - 1e-9)
    found = [lopsided._summed_pvalue(values, n, 9999, np.random.default_rng(s)) for s in range(9)]
    # Each estimate rests on about 100 hits.
    assert np.mean(found) == pytest.approx(exact, rel=4 / np.sqrt(900))
