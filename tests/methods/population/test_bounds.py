"""The population method's intervals and p-values."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from selinf_ot import (
    InputError,
    NotApplicableError,
    SelinfWarning,
    plot_table,
    wasserstein_2samp,
    wasserstein_table,
    wasserstein_test,
)
from selinf_ot._design.resampling import Units, single_rows
from selinf_ot._methods.population import marginal
from tests.helpers import population
from tests.studies.calibration.trials import consistent


def numbers(result):
    return [result.distance, result.pvalue, *result.conf_int()]


def survey(d, tied, seed=0):
    """Clusters in one group, in the other and in both, with weights."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(60, d)) + np.arange(60)[:, None] // 30)
    frame = frame.round() if tied else frame
    cluster = np.r_[rng.integers(0, 12, 30), rng.integers(6, 20, 30)]
    return frame.assign(g=np.repeat(["p", "q"], 30), psu=cluster, wt=rng.integers(1, 4, 60))


@pytest.mark.parametrize(
    "design", [{}, {"cluster": "psu"}, {"cluster": "psu", "weights": "wt"}], ids=str
)
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(("d", "metric"), [(1, "cityblock"), (3, "cityblock"), (3, "euclidean")])
def test_no_result_depends_on_order_names_or_units(d, metric, tied, design):
    frame, options = survey(d, tied), {"method": "population", "n_resamples": 199, "metric": metric}
    expected = wasserstein_test(frame, group="g", features=range(d), **options, **design)
    other = frame.sample(frac=1, random_state=0).assign(
        psu=lambda f: 7 * f.psu % 23, wt=lambda f: f.wt / 7
    )
    other[list(range(d))] = other[list(range(d))] * 2.54e-9 + 1e-8
    result = wasserstein_test(
        other, group="g", features=range(d)[::-1], levels=["q", "p"], **options, **design
    )
    assert np.divide(numbers(result), [2.54e-9, 1, 2.54e-9, 2.54e-9]) == pytest.approx(
        numbers(expected), rel=1e-7
    )


def test_pairs_with_equal_margins_do_not_depend_on_the_order_of_groups():
    x = np.array([0, 0, 0, 1, 1, 2, 2, 3, 3, 3])
    y = np.roll(x, 3)
    assert numbers(population(x, y, paired=True)) == numbers(
        population(y[::-1], x[::-1], paired=True)
    )


def test_resampled_standard_errors_are_those_of_the_resamples():
    rng, kind = np.random.default_rng(0), np.repeat([1, 2, 3], [3, 4, 5])
    unit = np.array([0, 0, 1, 2, 7, 8, 8, 9, 10, 11, 3, 4, 5, 6, 6, 7, 8, 9, 10, 11, 11])
    values, weights = rng.normal(size=(21, 2)), rng.uniform(1, 3, 21)
    units = Units(
        values, 10, single_rows(values, 10, weights, np.ones(21)).mass, unit, kind, np.ones(12)
    )
    bootstrap = marginal._prepared(units, [np.unique(column) for column in values.T], 1.0)
    for times in (np.ones(12, dtype=int), np.array([2, 0, 1, 1, 1, 2, 0, 0, 3, 1, 1, 0])):
        mass, terms = weights * times[unit], np.zeros((12, 2))
        for sign, side in ((1, slice(10)), (-1, slice(10, None))):
            residuals = values[side] - np.average(values[side], 0, mass[side])
            np.add.at(terms, unit[side], sign * residuals * weights[side, None] / mass[side].sum())
        drawn = [terms[kind == k].repeat(times[kind == k], axis=0) for k in (1, 2, 3)]
        expected = np.sqrt(sum(len(part) * part.var(axis=0, ddof=1).sum() for part in drawn))
        sums = (moments @ times[:, None] for moments in bootstrap.moments)
        assert marginal._standard_errors(bootstrap, times[:, None] / 1, *sums) == pytest.approx(
            expected
        )
        assert times.max() > 1 or units.standard_error(values) == pytest.approx(expected)


# Shrinking the gap in the tails costs the lower end a term in 1 / n. Closely linked pairs have so
# short an interval that it takes thousands of them to hide that.
@pytest.mark.parametrize(("n", "paired"), [(200, False), (5000, False), (5000, True)])
def test_far_apart_it_is_close_to_the_t_interval(n, paired):
    rng = np.random.default_rng(n)
    x = rng.normal(9, size=n)
    y = x - rng.normal(9, 0.3, size=n)
    test = stats.ttest_rel(x, y) if paired else stats.ttest_ind(x, y, equal_var=False)
    low, high = test.confidence_interval()
    result = population(x, y, paired=paired, n_resamples=4999)
    assert result.conf_int() == pytest.approx((low, high), abs=0.05 * (high - low))


@pytest.mark.parametrize(("d", "metric"), [(1, "cityblock"), (2, "cityblock"), (2, "euclidean")])
def test_pvalues_invert_the_bounds(d, metric):
    x, y = np.random.default_rng(d).normal(size=(2, 30, d)) + np.array([0, 2])[:, None, None]
    result = population(x, y, metric=metric)
    for alpha in (0.02, 0.1, 0.5):
        for end, side, outward in zip(
            result.conf_int(alpha), ("greater", "less"), (-1e-7, 1e-7), strict=True
        ):
            for alternative, level in ((side, alpha / 2), ("two-sided", alpha)):
                outside, inside = (
                    population(
                        x, y, metric=metric, alternative=alternative, null_value=end + step
                    ).pvalue
                    for step in (outward, -outward)
                )
                assert outside <= level * (1 + 1e-9) < inside


def _spread(rng):
    return rng.normal(size=50), rng.normal(0, 2, 50), {}


def _dependence(rng):
    x, y = (rng.multivariate_normal([0, 0], [[1, r], [r, 1]], 50) for r in (0.9, -0.9))
    return x, y, {}


def _pairs(rng):
    own = rng.normal(0, 3, 30)
    return own + rng.normal(size=30), own + rng.normal(1, size=30), {"paired": True}


def _clusters(rng):
    x, y = (rng.normal(shift, size=(25, 1)) + rng.normal(size=(25, 8)) for shift in (0, 1))
    return x.ravel(), y.ravel(), {"cluster": np.arange(50).repeat(8).reshape(2, -1).tolist()}


def _weighted(rng):
    """Positive values of x are sampled four times as often."""
    positive = rng.random(80) < 0.8
    x = np.abs(rng.normal(size=80)) * np.where(positive, 1, -1)
    return x, rng.normal(1, size=80), {"weights": (np.where(positive, 1, 4), None)}


COVERAGE = {
    "equal": (lambda rng: (*rng.normal(size=(2, 20)), {}), 0.0),
    "equal, three features": (lambda rng: (*rng.normal(size=(2, 20, 3)), {}), 0.0),
    "spread": (_spread, np.sqrt(2 / np.pi)),
    "counts": (lambda rng: (rng.poisson(0.5, 30), rng.poisson(1.5, 30), {}), 1.0),
    "skewed": (lambda rng: (rng.exponential(1, 50), rng.exponential(2, 50), {}), 1.0),
    "pairs": (_pairs, 1.0),
    "clusters": (_clusters, 1.0),
    "weights": (_weighted, 1.0),
}


def repeated(draw, trials, **options):
    rng = np.random.default_rng(0)
    draws = (draw(rng) for _ in range(trials))
    return [population(x, y, n_resamples=199, **design, **options) for x, y, design in draws]


@pytest.mark.parametrize("name", COVERAGE)
def test_it_covers(name):
    draw, truth = COVERAGE[name]
    results = repeated(draw, 200)
    assert consistent([r.conf_int().low <= truth <= r.conf_int().high for r in results], least=0.93)
    assert truth or consistent([r.pvalue <= 0.05 for r in results], most=0.06)


@pytest.mark.parametrize(("draw", "power"), [(_spread, 0.75), (_dependence, 0.9)])
def test_it_sees_what_means_do_not(draw, power):
    assert consistent([r.pvalue <= 0.05 for r in repeated(draw, 100)], least=power)


def test_equivalence_holds_its_level_at_the_margin_and_has_power_inside():
    for shift, bounds in ((0.5, {"most": 0.06}), (0.0, {"least": 0.7})):
        results = repeated(
            lambda rng, shift=shift: (rng.normal(size=150), rng.normal(shift, size=150), {}),
            200,
            alternative="less",
            null_value=0.5,
        )
        assert consistent([r.pvalue <= 0.05 for r in results], **bounds)


def test_pairs_with_one_difference():
    x = np.random.default_rng(0).normal(size=40)
    low, high = population(x, x + 3, paired=True).conf_int()
    assert 2.5 < low <= 3 <= high < 3.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "sqeuclidean"}, 'metric="sqeuclidean"` does not apply.*method="permutation"'),
        ({"sigma": 1}, "`sigma` does not apply"),
        (
            {"method": "conditional", "paired": True},
            'use `method="permutation"` or `method="population"`',
        ),
        ({"method": "permutation", "weights": (None, None)}, 'use `method="population"`'),
        ({"null_value": -1}, "cannot be below 0"),
        ({"n_resamples": 10**12}, "from 1 to 10,000,000"),
        ({"cluster": [np.arange(12) // 3] * 2}, "only 4 clusters"),
        ({"weights": (np.zeros(12), None)}, "0 or missing for every row"),
        ({"weights": ([np.nan, *range(1, 12)], None), "missing": "raise"}, "`weights` has missing"),
        ({"weights": (np.arange(1, 13), None), "solver": "cvxpy"}, "only the network simplex"),
        ({"method": "conditional", "freq_weights": ([10**9] * 12, None)}, "can write out only"),
    ],
)
def test_what_cannot_be_done_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        wasserstein_2samp(np.arange(12), np.arange(12) * 2, **{"method": "population", **options})


def test_notes_say_how_far_to_trust_it():
    def text(*samples, **options):
        return " ".join(population(*samples, **options).summary().as_text().split())

    x, y = np.random.default_rng(0).normal(size=(2, 40, 20))
    assert "only 9 rows" in text(x[:9, 0], y[:, 0])
    assert "the least that 999 resamples can give" in text(x[:, 0], y[:, 0] + 5)
    assert "With 20 features the upper end may be loose" in text(x, y)
    assert "carry most of a group's weight" in text(
        x[:, 0], y[:, 0], weights=([20] + [1] * 39, None)
    )
    assert "Dropped 1 row of group 'x' where `weights` is 0" in text(
        x[:, 0], y[:, 0], weights=(range(40), None)
    )
    plain = text(x[:, 0], y[:, 0], paired=True)
    assert "Note." not in plain
    assert all(part in plain for part in ("40 pairs", "Approximate: it", "two populations"))


def test_a_result_is_saved_whole_and_has_no_noise_model():
    result = wasserstein_test("0 + 1 ~ g", survey(2, False), method="population", weights="wt")
    saved = pickle.loads(pickle.dumps(result))
    assert (saved.conf_int(0.2), str(saved.summary())) == (
        result.conf_int(0.2),
        str(result.summary()),
    )
    assert list(saved.summary_frame().index) == ["population"]
    for member in (
        "stderr",
        "df",
        "naive",
        "direction",
        "contributions",
        "truncation",
        "null_distribution",
    ):
        with pytest.raises(NotApplicableError, match=member):
            getattr(saved, member)
    left, right = saved.plot().get_xlim()
    assert left < saved.conf_int().low < saved.conf_int().high < right
    plt.close("all")


def test_a_table_takes_the_design_and_pools_the_rest():
    frame = pd.concat([survey(1, False), survey(1, False, seed=1).assign(g="r")])
    options = {"method": "population", "weights": "wt", "cluster": "psu", "n_resamples": 199}
    table = wasserstein_table(frame, group="g", versus="rest", **options)
    assert table[["group1", "group2", "n2"]].to_numpy().tolist() == [
        ["p", "rest", 90],
        ["q", "rest", 90],
        ["r", "rest", 60],
    ]
    single = wasserstein_test(frame.assign(g=frame.g == "q"), group="g", **options)
    assert table.loc[1, ["distance", "pvalue", "conf_low", "conf_high"]].tolist() == numbers(single)
    assert plot_table(table).get_xlabel() == "Distance between the populations"
    plt.close("all")


def test_a_table_warns_when_significance_is_out_of_reach():
    frame = survey(8, False).drop(columns=["psu", "wt"])
    with pytest.warns(SelinfWarning, match="out of reach. Raise `n_resamples` to 400"):
        wasserstein_table(frame, group="g", each_feature=True, method="population", n_resamples=99)
    table = wasserstein_table(
        frame, group="g", each_feature=True, method="population", n_resamples=400
    )
    assert table["pvalue_adj"].min() <= 0.05
