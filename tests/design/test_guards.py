"""Each guard keeps an error rate within its claim, on data where the rate exceeds it without."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import special

from selinf_ot import wasserstein_screen, wasserstein_table
from selinf_ot._design import degrees, lopsided, unseen, variance
from selinf_ot._methods import means
from selinf_ot._methods import population as population_method
from selinf_ot._methods.population import bounds as population_bounds
from selinf_ot._univariate import bounds, sandwich
from tests.helpers import population
from tests.screen.common import labels, screen
from tests.studies.calibration import yes_or_no
from tests.studies.calibration.trials import consistent


def draws(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def rejects_at_most(pvalues, level, claim=None):
    return consistent(np.asarray(pvalues) < level, most=claim or level)


def covers(table, truth):
    table = table.dropna(subset="conf_low")
    return consistent((table.conf_low <= truth) & (truth <= table.conf_high), least=0.93)


def by_default(values, n):
    frame = pd.DataFrame(values).assign(group=np.arange(len(values)) >= n)
    return wasserstein_table(frame, group="group", each_feature=True, adjust=None)


def exact_coverage(method, n, m, first, second):
    return yes_or_no.Tables(method, n, m, [first], [second]).coverage(first, second) >= 0.93


def default_beside_a_long_tail():
    return rejects_at_most(by_default(np.exp(draws(215, 1500)), 15).pvalue, 0.05)


def default_with_a_tiny_group():
    return rejects_at_most(by_default(draws(32, 3000), 2).pvalue, 0.01)


def weights_beside_a_long_tail():
    values = np.exp(draws(215, 1500))
    return rejects_at_most(screen(values[:15], values[15:], weights=np.ones(215)).pvalue, 0.05)


def blocks_that_hide_a_long_tail():
    block = np.arange(15).repeat(21)
    values = np.exp(draws(315, 600)) + 10 * block[:, None]
    table = wasserstein_screen(values, group=np.arange(315) % 21 == 0, cluster=block)
    return rejects_at_most(table.pvalue, 0.05)


def a_category_that_is_rare_in_one_batch_and_common_in_another():
    batch = labels(210, 210)
    events = draws(420, 60) < special.ndtri([[0.1], [0.999]])[batch]
    frame = pd.DataFrame(events).astype("category")
    group = labels(10, 200, 10, 200) % 2
    table = wasserstein_screen(frame, group=group, within=batch, features=frame.columns)
    return rejects_at_most(table.pvalue, 0.05)


def few_skewed_clusters_against_many():
    cluster = np.arange(110).repeat(6)
    values = np.exp(draws(110, 800))[cluster] + 0.3 * draws(660, 800)
    table = wasserstein_screen(values, group=cluster < 10, cluster=cluster)
    return rejects_at_most(table.pvalue, 0.01)


def a_small_group_that_is_narrow_by_chance():
    values = draws(108, 20_000)
    return rejects_at_most(screen(values[:8], values[8:], weights=np.ones(108)).pvalue, 0.01)


def one_batch_that_varies_most():
    batch = np.arange(10).repeat(8)
    values = draws(80, 3000) * np.where(batch == 0, 10, 1)[:, None]
    table = wasserstein_screen(values, group=np.arange(80) % 2, within=batch)
    return rejects_at_most(table.pvalue, 0.01, claim=0.015)


def three_donors_against_twelve():
    donor = np.arange(15).repeat(2)
    values = draws(15, 10_000)[donor] + 0.2 * draws(30, 10_000)
    table = wasserstein_screen(values, group=donor < 3, cluster=donor)
    return rejects_at_most(table.pvalue, 0.001)


def three_donors_that_agree_by_chance():
    donor = labels(100, 101, 102, 100, 101, 102) % 3
    events = 1.0 * (draws(606, 1000) > special.ndtri(0.99))
    table = wasserstein_screen(events, group=labels(303, 303), cluster=donor)
    return rejects_at_most(table.pvalue.dropna(), 0.001)


def a_small_group_that_misses_a_tail():
    values = np.exp(draws(408, 2000))
    return covers(screen(values[:8], values[8:] + 3), 3)


def a_long_tail_in_the_higher_group():
    values = np.exp(draws(80, 3000))
    return covers(screen(5 * values[:40], values[40:]), 4 * np.exp(0.5))


def rare_events_in_both_groups():
    return exact_coverage(yes_or_no.screened, 20, 200, 0.042, 0.005)


def missed_events_below_in_a_screen():
    return exact_coverage(yes_or_no.screened, 100, 3000, 0.015, 0.045)


def missed_events_below_in_a_design():
    return exact_coverage(yes_or_no.weighted, 20, 200, 0.043, 0.3)


def missed_events_above_in_a_design():
    return exact_coverage(yes_or_no.weighted, 50, 500, 0.13, 0.005)


def missed_events_above_by_default():
    return exact_coverage(yes_or_no.by_default, 20, 200, 0.26, 0.01)


def population_with_few_skewed_clusters():
    cluster = np.arange(55).repeat(2)
    values = np.exp(draws(55, 100))[cluster] + 0.1 * draws(110, 100)
    design = {"cluster": (cluster[:10], cluster[10:]), "n_resamples": 99}
    pvalues = [population(each[:10], each[10:], **design).pvalue for each in values.T]
    return consistent(np.array(pvalues) <= 0.02, most=0.02)


@functools.cache
def fitted_pairs():
    x, y = draws(2, 200, 12) + 3 * draws(200, 12)
    results = (population(*pair, n_resamples=99, paired=True) for pair in zip(x, y, strict=True))
    return [result._record.findings.bounds for result in results]


def two_bounds_on_the_same_pairs():
    # At 5% the second bound adds a point to the rate, which would take thousands of trials to see.
    # At 30% it adds over ten.
    pvalues = [bounds.pvalue(0, "greater") for bounds in fitted_pairs()]
    return rejects_at_most(pvalues, 0.3)


def no_margin(events, *_):
    return events.unseen(-1)


def never(design, scores):
    return np.zeros(scores.features, dtype=bool)


def unwidened(plain, some, alpha):
    return plain([bound._replace(skewness=0.0) for bound in some], alpha)


def unshuffled(pools, scores, wanted):
    return np.zeros((2, len(wanted)))


# Each claim, and the setting that switches its guard off.
GUARDS = [
    (default_beside_a_long_tail, means, "STRICT_LIMIT", np.inf),
    (default_with_a_tiny_group, degrees, "_TINY_ROWS", 0),
    (weights_beside_a_long_tail, sandwich, "LAX_LIMIT", np.inf),
    (blocks_that_hide_a_long_tail, lopsided, "lopsided_in_blocks", never),
    (a_category_that_is_rare_in_one_batch_and_common_in_another, lopsided, "LAX_LIMIT", np.inf),
    (few_skewed_clusters_against_many, lopsided, "lopsided_among_clusters", never),
    (a_small_group_that_is_narrow_by_chance, sandwich, "shuffled_stderr", lambda *_: 0.0),
    (one_batch_that_varies_most, sandwich, "df_across_batches", lambda _: np.inf),
    (three_donors_against_twelve, variance, "cautious_df", degrees.welch_df),
    (three_donors_that_agree_by_chance, variance, "_shuffled", unshuffled),
    (a_small_group_that_misses_a_tail, lopsided, "_BORROWED_ROWS", 0),
    (
        a_long_tail_in_the_higher_group,
        bounds,
        "margins",
        functools.partial(unwidened, bounds.margins),
    ),
    (rare_events_in_both_groups, unseen, "_EVENTS_IN_RESERVE", 0),
    (missed_events_below_in_a_screen, unseen.Events, "below", no_margin),
    (missed_events_below_in_a_design, unseen.Events, "below", no_margin),
    (missed_events_above_in_a_design, unseen, "FEW", 1),
    (missed_events_above_by_default, unseen, "FEW", 1),
    (population_with_few_skewed_clusters, population_method, "needs_guard", lambda *_: False),
    (two_bounds_on_the_same_pairs, population_bounds, "_BESIDE_MEANS", 1.0),
]


@pytest.mark.parametrize(
    ("claim", "module", "name", "off"), GUARDS, ids=[guard[0].__name__ for guard in GUARDS]
)
def test_the_claim_holds_with_its_guard_and_not_without(claim, module, name, off, monkeypatch):
    assert claim()
    monkeypatch.setattr(module, name, off)
    assert not claim()
