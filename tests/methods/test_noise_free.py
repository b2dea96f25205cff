"""The bounds on the distance between the noise-free values."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import optimize, stats

from selinf_ot import InputError, wasserstein_table, wasserstein_test
from selinf_ot._methods.noise_free.excess import Excess, simulate_excess
from selinf_ot._methods.noise_free.scatter import Scatter
from selinf_ot._model.noise import Full, Independent, Shared, SharedMatrix, Widened
from selinf_ot._model.samples import KNOWN, Group, Samples
from tests import oracle
from tests.studies.calibration.designs import NOISE_KINDS, known_noise, random_covariance
from tests.studies.calibration.trials import consistent
from tests.studies.noise_free import layouts
from tests.studies.noise_free.layouts import covers, intervals, noise_free

KAPPAS = (0, 0.5, 1, 1.5, 2, 3)
CHOICES = [(sign, kappa) for sign in (1, -1) for kappa in KAPPAS]
seeded = settings(derandomize=True, deadline=None, max_examples=40)


# The reference works with signs and positive parts, where the package moves the values.


def plus(value):
    return np.maximum(value, 0)


def upper_cost(gap, sign, slack):
    return sign * gap + 2 * plus(slack - sign * gap)


def lower_cost(gap, sign, slack):
    return sign * gap + 2 * plus(-sign * gap - slack)


def noise_term(error, sign, slack):
    return -sign * error + 2 * plus(sign * error - slack)


def expected_term(kappa):
    return 2 * (stats.norm.pdf(kappa) - kappa * stats.norm.sf(kappa))


def dense_excess(of_x, of_y, sd_x, sd_y):
    terms = [
        (noise_term(of_x, sign, kappa * sd_x) - expected_term(kappa) * sd_x).mean(axis=0)
        + (noise_term(of_y, -sign, kappa * sd_y) - expected_term(kappa) * sd_y).mean(axis=0)
        for sign, kappa in CHOICES
    ]
    return np.max([*terms, np.abs(of_x.mean(axis=0) - of_y.mean(axis=0))], axis=0).sum()


def dense_ends(x, y, sd_x, sd_y):
    """Both ends before the margin, from n by m by d arrays and a plain linear program."""
    import ot

    gaps, sd = x[:, None] - y, sd_x[:, None] + sd_y
    guide = oracle.optimal_plan(x, y, "sqeuclidean")[..., None] / (len(x) * len(y))
    uppers = [upper_cost(gaps, s, k * sd) + expected_term(k) * sd for s, k in CHOICES]
    lowers = [lower_cost(gaps, s, k * sd) - expected_term(k) * sd for s, k in CHOICES]
    ends = []
    for costs, pick, better in (
        (np.array([*lowers, gaps, -gaps]), np.argmax, max),
        (np.array(uppers), np.argmin, min),
    ):
        best = pick((costs * guide).sum(axis=(1, 2)), axis=0)
        chosen = sum(costs[choice, :, :, feature] for feature, choice in enumerate(best))
        candidates = chosen, costs[0].sum(axis=2)
        ends.append(better(ot.emd2([], [], c - c.min()) + c.min() for c in candidates))
    return ends


def bounds_of(result):
    return result._record.findings.bounds


def spread_groups(n, m, d):
    rng = np.random.default_rng([n, m, d])
    return 3 * rng.normal(size=(n, d)), 5 * rng.normal(size=(m, d)) + np.resize([2, -9, 0], d)


@settings(seeded, max_examples=200)
@given(
    st.lists(st.integers(-12, 12), min_size=3, max_size=3),
    st.lists(st.integers(0, 12), min_size=2, max_size=2),
    st.sampled_from([1, -1]),
)
def test_the_two_inequalities_hold_for_any_numbers(numbers, slacks, sign):
    (gap, of_x, of_y), (slack_x, slack_y) = numbers, slacks
    above = noise_term(of_x, sign, slack_x) + noise_term(of_y, -sign, slack_y)
    below = noise_term(of_x, -sign, slack_x) + noise_term(of_y, sign, slack_y)
    assert abs(gap - (of_x - of_y)) <= upper_cost(gap, sign, slack_x + slack_y) + above
    assert abs(gap - (of_x - of_y)) >= lower_cost(gap, sign, slack_x + slack_y) - below


@seeded
@given(arrays(float, (3, 7, 2), elements=st.integers(-40, 40), fill=st.nothing()), st.booleans())
def test_the_excess_alone_decides_whether_the_ends_hold(numbers, one_feature):
    truth, errors, sd = numbers[..., : 2 - one_feature]
    errors, sd = errors / 8 + np.arange(7)[:, None] / 1000, (1 + np.abs(sd)) / 10
    x, y = np.split(truth + errors, [3])
    ends = bounds_of(noise_free(x, y, sigma=sd[:3], sigma_y=sd[3:], n_resamples=1)).ends
    excess = dense_excess(errors[:3], errors[3:], sd[:3], sd[3:]) + 1e-9
    distance = oracle.distance(truth[:3], truth[3:])
    assert max(ends.lower, ends.mean_gap) - excess <= distance <= ends.upper + excess


@pytest.mark.parametrize("kind", NOISE_KINDS)
@pytest.mark.parametrize("shape", [(1, 4, 1), (9, 6, 1), (8, 8, 2), (7, 10, 3)], ids=str)
def test_the_ends_equal_a_dense_implementation(shape, kind):
    (n, m, d), (x, y) = shape, spread_groups(*shape)
    noise, dense = known_noise(np.random.default_rng(0), kind, n, m, d)
    lower, upper = dense_ends(x, y, *np.split(np.sqrt(dense.diagonal()).reshape(-1, d), [n]))
    lower = max(lower, np.abs(x.mean(axis=0) - y.mean(axis=0)).sum())
    result = noise_free(x, y, n_resamples=199, **noise)
    bounds = bounds_of(result)
    margin = bounds.excess.draws[-9]  # 9 of 200 is nine tenths of 5%
    by_scatter = bounds.scatter.upper_end(0.005, 1, 1)
    assert bounds.ends.upper == pytest.approx(upper)
    assert result.conf_int() == pytest.approx(
        (max(lower - margin, 0), min(upper + margin, by_scatter))
    )
    assert result.distance == pytest.approx(oracle.distance(x, y))


def models(n, d):
    rng = np.random.default_rng(0)
    by_value = Independent(rng.uniform(0.3, 2, (n, d)))
    shared = SharedMatrix(random_covariance(rng, d))
    return {
        "by feature": Independent(by_value.sd[:1]),
        "by value": by_value,
        "factor": Shared(rng.normal(size=(2, d))),
        "matrix": shared,
        "full": Full(random_covariance(rng, n * d), d),
        "widened": Widened(shared, np.arange(1.0, d + 1)),
    }


@pytest.mark.parametrize("kind", models(4, 3))
def test_the_simulation_and_its_constants_follow_the_covariance(kind):
    n, d, count = 4, 3, 20
    model = models(n, d)[kind]
    dense = np.array([model.times(unit.reshape(n, d)).ravel() for unit in np.eye(n * d)])
    many = model.draw(np.random.default_rng(0), 20_000, n).reshape(-1, n * d)
    assert np.cov(many.T) == pytest.approx(dense, abs=0.05 * dense.max())

    x, y = spread_groups(n, 2, d)
    samples = Samples(
        Group(0, x, model), Group(1, y, Independent(np.ones((1, d)))), (0, 1, 2), KNOWN
    )
    excess = simulate_excess(samples, count, np.random.default_rng(1))
    rng, sd = np.random.default_rng(1), np.sqrt(dense.diagonal()).reshape(n, d)
    errors = zip(model.draw(rng, count, n), rng.normal(size=(count, 2, d)), strict=True)
    assert excess.draws == pytest.approx(sorted(dense_excess(a, b, sd, 1) for a, b in errors))
    assert excess.lipschitz**2 == pytest.approx(np.abs(dense).sum() / n**2 + d / 2)

    scatter = Scatter.of(samples)
    assert scatter.between + scatter.within == pytest.approx(((x[:, None] - y) ** 2).sum(2).mean())
    assert scatter.noise == pytest.approx(dense.trace() / n + d)
    assert scatter.eigenvalue == pytest.approx(np.abs(dense).sum(axis=1).max() / n + 1 / 2)


@pytest.mark.parametrize("count", [1, 9, 99])
@pytest.mark.parametrize("level", [0.3, 0.05, 0.004])
def test_the_bound_on_the_excess_keeps_its_level_with_few_draws(count, level):
    # A standard normal variable has the heaviest tail that a Lipschitz constant of 1 allows.
    draws = np.sort(np.random.default_rng(0).normal(size=(2000, count)))
    chances = stats.norm.sf([Excess(each, 1.0).bound(level) for each in draws])
    assert chances.mean() <= level + 3 * chances.std() / math.sqrt(len(chances))


@pytest.mark.parametrize("level", [0.1, 1e-3, 1e-12])
@pytest.mark.parametrize(("df", "observed"), [(1, 4.0), (10, 30.0), (200, 230.0)])
def test_the_scatter_bound_is_just_above_the_noncentral_chi_squared_one(df, observed, level):
    exact = optimize.brentq(lambda d: stats.ncx2.cdf(observed, df, d) - level, 1e-9, 1000)
    scatter = Scatter(between=0.0, within=observed, noise=df, eigenvalue=1.0, features=1)
    assert 0 < scatter.upper_end(level, 1, 1) - math.sqrt(exact) < 1.5


@pytest.mark.parametrize(
    "layout",
    [
        layouts.identical(np.random.default_rng(0), 10, 1, 3),
        layouts.one_against_two(20, 1, 1.0),
        layouts.one_mean(3, 1, 20)._replace(noise={"cov": layouts.serial(3, 0.9)}),
    ],
    ids=["identical", "one against two", "correlated"],
)
def test_the_interval_covers(layout):
    ends = intervals(layout, np.random.default_rng(0), 200, alpha=0.3)
    assert consistent(covers(ends, layout.distance()), least=0.7)


@pytest.mark.parametrize(
    ("d", "shift", "longest"), [(1, 1, 1.5), (1, 4, 1.05), (2, 0, 2.6), (4, 1, 3.4)]
)
def test_rows_that_share_a_mean_get_a_short_interval(d, shift, longest):
    # The moves alone give 2.3, 1.25, 4.5 and 8.1.
    low, high = intervals(layouts.one_mean(50, d, shift), np.random.default_rng(0), 10)
    assert np.mean(high - low) < longest


def test_rows_that_scatter_too_little_for_their_noise_get_no_shorter_an_interval():
    x = stats.zscore(np.random.default_rng(0).normal(size=20))
    full, tight = (noise_free(x * s, 1 - x * s, sigma=1).conf_int() for s in (1, 0.5))
    assert tight.high == pytest.approx(full.high)


def test_overstated_errors_are_noted_and_do_not_hide_a_difference():
    layout, rng = layouts.one_against_two(500, 1, 1.0), np.random.default_rng(0)
    result = noise_free(*layout._replace(noise={"sigma": 0.5}).measure(rng), sigma=1, n_resamples=9)
    assert "may be overstated" in result.notes[0]
    assert pickle.loads(pickle.dumps(result)).conf_int().high > layout.distance()
    # Rows that share most of their error do agree closely.
    shared = layouts.one_mean(100, 1, 0)._replace(noise={"cov": layouts.equicorrelated(100, 0.9)})
    assert noise_free(*shared.measure(rng), n_resamples=9, **shared.noise).notes == ()


def test_the_ends_do_not_cross_where_the_two_upper_bounds_disagree():
    bounds = bounds_of(noise_free([0, 1], [50, 52], sigma=1))
    low, high = bounds._replace(scatter=bounds.scatter._replace(between=0.0)).interval(0.05)
    assert low < high


@pytest.mark.parametrize(
    "noise", [{"sigma": 0.5}, {"noise_data": np.linspace(-1, 1, 30)}], ids=list
)
@pytest.mark.parametrize("spread", [0.5, 5.0])
@pytest.mark.parametrize("alpha", [0.3, 0.05, 1e-6])
def test_pvalues_agree_with_the_interval(alpha, spread, noise):
    x, y = spread * np.random.default_rng(0).normal(size=(2, 20))
    options = {"n_resamples": 99, **noise}
    low, high = noise_free(x, y + 20, **options).conf_int(alpha)

    def rejects(null_value):
        return [
            noise_free(x, y + 20, null_value=null_value, alternative=side, **options).pvalue
            <= alpha
            for side in ("greater", "less", "two-sided")
        ]

    assert rejects(low - 1e-6) == [True, False, True]
    assert rejects(low + 1e-6) == rejects(high - 1e-6) == [False] * 3
    assert rejects(high + 1e-6) == [False, True, True]


@pytest.mark.parametrize("gap", [3, 6, 12, 30])
def test_the_far_tail_is_no_smaller_than_that_of_the_best_test(gap):
    pvalue = noise_free([0], [gap], sigma=1).pvalue
    assert 2 * stats.norm.sf(gap / math.sqrt(2)) < pvalue < stats.norm.sf(gap / math.sqrt(2) - 2)
    # Two replicates with a standard deviation of 1 make it a t test with 1 degree of freedom.
    estimated = noise_free([0], [gap], noise_data=[0, math.sqrt(2)])
    assert estimated.pvalue > 2 * stats.t.sf(gap / math.sqrt(2), 1)
    assert estimated.guarantee == "approximate"


def test_a_low_estimate_of_the_noise_is_allowed_for_however_many_rows_there_are():
    # Five replicates fall this short of the true standard deviation, 1, about one time in ten.
    replicates = 0.5 * stats.zscore(np.arange(5.0), ddof=1)
    layout = layouts.Layout(*[np.zeros((4000, 1))] * 2, {"sigma": 1.0, "sigma_y": 0.01})
    x, y = layout.measure(np.random.default_rng(0))
    assert noise_free(x, y, noise_data=(replicates, replicates / 100)).conf_int().low == 0
    assert noise_free(x, y, sigma=0.5, sigma_y=0.005).conf_int().low > 0.3


def test_a_high_estimate_of_the_noise_does_not_hide_a_difference():
    # Five replicates exceed the true standard deviation by this much about one time in ten.
    replicates = 1.4 * stats.zscore(np.arange(5.0), ddof=1)
    layout = layouts.one_against_two(4000, 1, 1.4)
    x, y = layout.measure(np.random.default_rng(0))
    result = noise_free(x, y, noise_data=replicates, n_resamples=9)
    assert result.conf_int().high > layout.distance()


@pytest.mark.parametrize("tied", [False, True], ids=["continuous", "tied"])
@pytest.mark.parametrize("shape", [(9, 6, 1), (8, 8, 2), (7, 10, 3)], ids=str)
def test_order_units_and_solver_change_nothing(shape, tied):
    x, y = (np.rint(values / 3) * 3 if tied else values for values in spread_groups(*shape))
    sd_x, sd_y = (np.random.default_rng(0).choice([0.5, 1], each.shape) for each in (x, y))

    def figures(x, y, sd_x, sd_y, unit=1.0, **options):
        noise = {"sigma": sd_x * unit, "sigma_y": sd_y * unit, "n_resamples": 99}
        result = noise_free(x * unit, y * unit, **noise, **options)
        assert "dither" not in " ".join(result.notes)
        return pytest.approx([result.pvalue, *np.divide(result.conf_int(), unit)], rel=1e-6, abs=0)

    expected = figures(x, y, sd_x, sd_y).expected
    assert figures(*(each[::-1, ::-1] for each in (y, x, sd_y, sd_x))) == expected
    assert figures(x, y, sd_x, sd_y, solver="HIGHS", n_jobs=2) == expected
    assert figures(x + 1e6, y + 1e6, sd_x, sd_y, unit=1e-30) == expected
    assert figures(x, y, sd_x, sd_y, rng=1) != expected


def test_units_do_not_pick_among_the_plans_or_moves_of_tied_data():
    for x, y in np.random.default_rng(0).integers(0, 4, (60, 2, 8, 3)) * 3.0:
        expected = noise_free(x, y, sigma=1, n_resamples=1).conf_int()
        result = noise_free((x + 7) / 10, (y + 7) / 10, sigma=0.1, n_resamples=1)
        assert np.multiply(result.conf_int(), 10) == pytest.approx(expected)


def test_scale_and_counts_are_as_if_applied_beforehand():
    (x, y), sd = spread_groups(5, 4, 2), np.array([0.5, 4.0])
    counts = [1, 3, 2, 1, 1], [2, 2, 1, 4]
    result = noise_free(x, y, sigma=sd, scale=True, freq_weights=counts)
    expected = noise_free(x.repeat(counts[0], 0) / sd, y.repeat(counts[1], 0) / sd, sigma=1)
    assert result.conf_int() == pytest.approx(expected.conf_int())


def test_a_large_sample_gets_fewer_draws_unless_a_number_is_given():
    x, y = spread_groups(2000, 2000, 1)
    assert len(bounds_of(noise_free(x, y, sigma=1)).excess.draws) == 500
    assert len(bounds_of(noise_free(x, y, sigma=1, n_resamples=600)).excess.draws) == 600


def test_tables_summaries_and_stored_results_agree(trial):
    options = {"method": "noise_free", "sigma": 1.0, "n_resamples": 99}
    result = wasserstein_test("a + b ~ arm", trial, levels=["control", "high"], **options)
    table = wasserstein_table("a + b ~ arm", trial, levels=["control", "high"], **options)
    pd.testing.assert_series_equal(
        table.iloc[0].drop("pvalue_adj"), result.to_series(), check_names=False
    )
    stored = pickle.loads(pickle.dumps(result))
    assert stored.conf_int(1e-4) == result.conf_int(1e-4)
    assert stored.guarantee == "conservative"
    assert "(H0: noise-free distance <= 0)" in stored.summary().as_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, 'needs the measurement errors.*`method="population"`'),
        ({"sigma": 1, "metric": "sqeuclidean"}, "adds up absolute gaps"),
        ({"sigma": 1, "metric": "euclidean"}, "adds up absolute gaps"),
        ({"sigma": 1, "null_value": -1}, "cannot be below 0"),
        ({"sigma": 1, "n_resamples": 0}, "`n_resamples` must be"),
        ({"noise_data": [[1, 2], [1, 3]]}, "does not vary within `noise_data`"),
    ],
)
def test_what_it_cannot_do_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        noise_free(*spread_groups(4, 4, 2), **options)
