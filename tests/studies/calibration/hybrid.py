"""The default when the noise is estimated: its level, its switch and its steadiness."""

import itertools

import numpy as np
from scipy import optimize

from selinf_ot._methods.conditional.simultaneous import all_features
from selinf_ot._methods.means import mean_difference
from tests.studies.calibration import baselines, designs, populations
from tests.studies.calibration.claims import at_least, at_most, check
from tests.studies.calibration.trials import distance, draws, fit, simulate
from tests.studies.common import generator, rate, seed


def _level(setting, design, trials):
    run = design, trials, seed("null", setting)
    return {
        "Setting": setting,
        "Trials": trials,
        "Rejected": at_most(simulate(*run).rejected),
        "Rejected by t-tests": rate(baselines.welch(*run).rejected),
    }


def gaussian_nulls(size):
    """The default on Gaussian groups with one mean."""
    for n, m, d, correlation, sd_y, trials in [
        (3, 3, 1, 0, 1, 2000),
        (3, 3, 1, 0, 4, 2000),
        (30, 3, 1, 0, 1, 2000),
        (30, 3, 1, 0, 3, 2000),
        (20, 5, 1, 0, 3, 2000),
        (50, 50, 1, 0, 1, 2000),
        (3, 3, 3, 0, 1, 600),
        (3, 3, 3, 0.9, 4, 600),
        (30, 3, 3, 0.9, 1, 600),
        (20, 5, 10, 0.5, 3, 600),
        (50, 50, 2, 0.9, 1, 600),
        (50, 50, 30, 0.5, 1, 600),
        (3, 3, 2000, 0.9, 1, 200),
        (10, 10, 2000, 0, 1, 200),
        (20, 5, 2000, 0.9, 3, 200),
    ]:
        setting = f"{n} vs {m}, sd 1 vs {sd_y}, d = {d:,}"
        setting += f", correlation {correlation}" if d > 1 else ""
        design = designs.shifted(n, m, d, 0.0, correlation=correlation, sd_y=sd_y)
        yield _level(setting, design, size(trials))


def far_tail(size):
    """The default's far tail, at 50 vs 50 with ten features, some of which are correlated at 0.9.

    Against no difference its p-value is the ellipsoid's, which is found here without a plan.
    """
    for correlated in (0, 5, 10):
        rng, pvalues = generator("far tail", correlated), np.empty(size(100_000))
        for trial in range(len(pvalues)):
            values = rng.normal(size=(10, 100))
            values[:correlated] = 0.1**0.5 * values[:correlated] + 0.9**0.5 * rng.normal(size=100)
            means = mean_difference(values[:, :50], values[:, 50:])
            pvalues[trial] = all_features(means, None).level(0.0)[0]
        yield {
            "Setting": f"{correlated} correlated",
            "Rejected": at_most(pvalues <= 0.05),
            **{f"At {level:g}": f"{np.mean(pvalues <= level):.5f}" for level in (0.01, 1e-3, 1e-4)},
        }


def skewed_nulls(size):
    """The default on two samples of one skewed population."""
    for name, values in populations.SKEWED.items():
        for n, m in [(10, 10), (10, 50), (15, 2000), (50, 250)]:
            design = populations.Finite(values, values).sampled(n, m)
            yield _level(f"{name}, {n} vs {m:,}", design, size(2000))


def halves(size):
    """Random halves of one real class, under the default and under `conditioning="direction"`."""
    for name, level, features, trials in [
        ("iris", "setosa", ["petal_width"], 2000),
        ("iris", "versicolor", ["petal_length"], 2000),
        ("iris", "virginica", None, 300),
        ("wine", 1, ["proline"], 2000),
        ("wine", 2, ["malic_acid"], 2000),
        ("wine", 3, None, 300),
    ]:
        run = designs.halves(name, level, features), size(trials), seed(name, level)
        default, direction = simulate(*run), simulate(*run, conditioning="direction")
        yield {
            "Setting": f"{name.title()} {level}, {features[0] if features else 'all features'}",
            "Trials": len(default.low),
            "Rejected": at_most(default.rejected),
            "Coverage": at_least(default.covered),
            "Rejected, direction": at_most(direction.rejected),
            "Coverage, direction": at_least(direction.covered),
            "Naive coverage": rate(default.naive_covered),
        }


def _reach(result):
    """Standard errors from the statistic to the nearer end of the truncation, up to 10."""
    return min(*np.abs(np.subtract(result.truncation, result.statistic)) / result.stderr, 10)


def switch(size):
    """Shifts at which the truncation's median reach is 3, 4 or 5; the rule switches at 4."""
    shapes = [(5, 5, 1, 1), (20, 5, 1, 3), (50, 50, 1, 1), (5, 5, 3, 1), (20, 20, 3, 1)]
    for (n, m, d, sd_y), reach in itertools.product(shapes, (3, 4, 5)):

        def design(shift, n=n, m=m, d=d, sd_y=sd_y):
            return designs.shifted(n, m, d, shift, correlation=0.5, sd_y=sd_y)

        def excess(shift, reach=reach, design=design):
            pilot = draws(design(shift), size(40), seed("pilot"))
            return np.median([_reach(fit(draw)) for draw in pilot]) - reach

        shift, rows = round(optimize.brentq(excess, 0, 40, xtol=0.05), 1), []
        for draw in draws(design(shift), size(1000 if d == 1 else 400), seed(n, m, d, reach)):
            result = fit(draw)
            low, high = result.conf_int()
            rows.append((low <= distance(draw) <= high, _reach(result)))
        covered, reaches = map(np.array, zip(*rows, strict=True))
        near = np.abs(reaches - 4) <= 1
        yield {
            "Setting": f"{n} vs {m}, sd 1 vs {sd_y}, d = {d}, reach {reach}",
            "Shift": shift,
            "Trials": len(covered),
            "Share that is conditional": f"{np.mean(reaches >= 4):.2f}",
            "Coverage": at_least(covered),
            "Coverage if the reach is 3 to 5": rate(covered[near]) if near.any() else "",
        }


def steadiness(size):
    """How far the default's ends move over 8 seeds and orders of rows, groups and features."""
    real = populations.real()
    for name, n in itertools.product(
        ["Marriage rating", "Voters", "Marriages", "Tumours"], (20, 50)
    ):
        rng, moves = generator("orders", name, n), []
        for draw in draws(real[name].sampled(n), size(25), seed("steadiness", name, n)):
            ends = []
            for k in range(8):
                order = rng.permutation(real[name].d)
                x, y = (rng.permutation(rows)[:, order] for rows in rng.permutation(draw[:2]))
                ends.append(fit(draw._replace(x=x, y=y), rng=k).conf_int())
            moves.append(np.ptp(ends, axis=0).max() / np.diff(ends).mean())
        yield {
            "Setting": f"{name}, n = {n}",
            "Samples": len(moves),
            "Median range, of the length": f"{np.median(moves):.1%}",
            "Largest range": check(f"{max(moves):.1%}", max(moves) < 0.03),
        }


STUDIES = (gaussian_nulls, far_tail, skewed_nulls, halves, switch, steadiness)
