"""The permutation test of categories, against enumeration and SciPy's exact laws."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from selinf_ot import wasserstein_screen
from selinf_ot._univariate import contingency


def rows_of(first, second):
    """The codes and the groups of a table of counts."""
    codes = np.concatenate([np.repeat(np.arange(len(each)), each) for each in (first, second)])
    return codes, np.repeat([0, 1], [sum(first), sum(second)])


def as_category(first, second, **options):
    codes, group = rows_of(first, second)
    frame = pd.DataFrame({"kind": [f"k{code}" for code in codes]})
    return wasserstein_screen(frame, group=group, features="kind", **options).iloc[0]


def exact_pvalue(first, second):
    """By listing every table that has these margins."""
    sizes, n = np.add(first, second), sum(first)
    tables = np.array(list(itertools.product(*(range(min(s, n) + 1) for s in sizes[:-1]))))
    tables = np.column_stack([tables, n - tables.sum(axis=1)])
    tables = tables[(tables[:, -1] >= 0) & (tables[:, -1] <= sizes[-1])]
    ways = special.comb(sizes, tables).prod(axis=1)
    expected = sizes * n / sizes.sum()
    beyond = np.abs(tables - expected).sum(axis=1) >= np.abs(first - expected).sum() - 1e-9
    return ways[beyond].sum() / ways.sum()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([4, 1], [1, 5]),
        ([3, 2, 0], [1, 2, 4]),
        ([2, 1, 1, 0, 0], [0, 1, 2, 2, 3]),
        ([10, 10], [46, 954]),
        ([30, 15, 5], [100, 200, 200]),
    ],
)
def test_small_tables_and_far_tails_are_exact(first, second):
    pvalues = contingency.table_pvalues(np.array([first, second]), seed=0)
    assert pvalues.overall == pytest.approx(exact_pvalue(first, second))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([30, 15, 5], [100, 200, 200]),
        ([4, 3, 3, 2, 8], [15, 15, 10, 10, 950]),
        ([9, 8, 2, 1, 0, 0], [20, 20, 40, 40, 40, 40]),
    ],
)
def test_the_approximate_tail_is_near_the_exact_one(first, second, monkeypatch):
    counts = np.array([first, second])
    monkeypatch.setattr(contingency, "_MOST_PARTIAL_TABLES", 10**7)
    exact = contingency.table_pvalues(counts, seed=0).overall
    monkeypatch.setattr(contingency, "_MOST_PARTIAL_TABLES", 0)
    assert exact < 1e-5
    assert 0.5 < contingency.table_pvalues(counts, seed=0).overall / exact < 5


@pytest.mark.parametrize("design", [None, "weights", "within", "cluster"])
@pytest.mark.parametrize(
    ("first", "second"),
    [([10, 10], [46, 954]), ([45, 55], [12, 88]), ([0, 300], [150, 2850]), ([20, 20], [6, 54])],
)
def test_a_yes_or_no_column_is_the_same_as_a_category(first, second, design):
    codes, group = rows_of(first, second)
    place = np.arange(len(codes))
    ids = {"weights": 1.0 + place % 2, "within": place % 2, "cluster": place % 10}
    options = {design: ids[design]} if design else {}
    as_numbers = wasserstein_screen(codes, group=group, **options).pvalue[0]
    assert 1 / 3 < as_category(first, second, **options).pvalue / as_numbers < 3


def test_one_new_category_among_many_is_found_and_named():
    first, second = [500] * 10 + [0], [490] * 10 + [100]
    row = as_category(first, second)
    assert row.pvalue < stats.chi2_contingency([first, second]).pvalue < 1e-15
    # Bonferroni's correction of the exact test of that category, at a twentieth of the level.
    assert row.pvalue == pytest.approx(stats.fisher_exact([[0, 5000], [100, 4900]])[1] * 11 * 20)
    assert 0.01 < row.conf_low < row.distance == pytest.approx(0.02)
    assert "moved most is 'k10': 0% against 2%" in row.note
    assert "'k10'" in as_category(first, second, weights=np.ones(10_000)).note
    assert not as_category([50, 50, 50], [48, 50, 52]).note


def test_a_category_allows_for_events_that_a_group_missed():
    newcombe = 0.007
    assert as_category([0, 100], [135, 2865]).conf_low < 1.5 * newcombe
