"""The studies. Each yields a table's rows: the cells by heading, and whether the claim held."""

import itertools
import zlib

import numpy as np

from selinf_ot import datasets, wasserstein_2samp, wasserstein_test
from tests.studies.calibration import designs
from tests.studies.calibration.trials import FALSE_ALARM, consistent, pivots, simulate, uniformity


def rate(events):
    """A share, and its binomial standard error."""
    share = np.mean(events)
    return f"{share:.3f} ± {np.sqrt(share * (1 - share) / len(events)):.3f}"


def seed(*labels):
    """A stream for each row, so that the rows' errors are independent."""
    return zlib.crc32(repr(labels).encode())


def length_ratio(outcomes):
    ratio = np.median(outcomes.length / outcomes.naive_length)
    return f"{ratio:.1f}" if ratio < 10 else f"{ratio:,.0f}"


def pivot():
    """Known noise and spread-out means, where the guarantee is exact."""
    methods = {
        "direction": {},
        "coupling": {"conditioning": "coupling"},
        "randomized, one draw": {"method": "randomized", "n_draws": 1},
    }
    cases = [("per value", 8, 6, 1, 2000), ("full cov", 4, 4, 2, 1000)]
    for name, metric, (kind, n, m, d, trials) in itertools.product(
        methods, ["cityblock", "sqeuclidean"], cases
    ):
        design = designs.spread_out(kind, n, m, d)
        values = pivots(design, trials, seed(name, metric, d), metric=metric, **methods[name])
        covered, fit = np.abs(values - 0.5) < 0.475, uniformity(values)
        cells = {
            "Method": name,
            "Cost": metric,
            "Noise": kind,
            "n, m, d": f"{n}, {m}, {d}",
            "Trials": trials,
            "Coverage": rate(covered),
            "KS p-value": f"{fit:.2f}",
        }
        yield cells, fit > FALSE_ALARM and consistent(covered, 0.95, 0.95)


def estimated():
    """Coverage when the noise is estimated, with y's noise as large as x's or 3 times it."""
    for n, m, d, sd_y, trials in [
        (5, 5, 1, 1, 2000),
        (20, 5, 1, 3, 2000),
        (50, 50, 1, 1, 2000),
        (5, 5, 3, 1, 600),
        (10, 10, 50, 1, 600),
    ]:
        cells, holds = {"n, m, d": f"{n}, {m}, {d}", "Noise of y": sd_y, "Trials": trials}, True
        for shift in (0, 2, 6):
            design = designs.shifted(n, m, d, shift, correlation=0.5, sd_y=sd_y)
            covered = simulate(design, trials, seed(n, m, d, shift)).covered
            cells[f"Shift {shift}"] = rate(covered)
            holds &= consistent(covered, least=0.93)
        yield cells, holds


def rounded():
    """Tied data at 30 v 30: the level with no shift, and coverage with and without one."""
    cases = {
        "Step 0.1 sd": (designs.rounded(0.1), {}),
        "Step 1 sd": (designs.rounded(1.0), {}),
        "Step 2 sd": (designs.rounded(2.0), {}),
        "Step 1 sd, known noise": (designs.rounded(1.0), {"noise": {"sigma": 1.0}}),
        "Rounded, then logged": (designs.rounded_then_logged, {}),
    }
    pairs = {
        name: [designs.recorded(record, 30, shift, **extra) for shift in (0, 1)]
        for name, (record, extra) in cases.items()
    }
    pairs["Poisson, mean 3 (shifted: 5)"] = [designs.counts(30, 3, mean) for mean in (3, 5)]
    for name, pair in pairs.items():
        null, shifted = (simulate(design, 2000, seed(name, k)) for k, design in enumerate(pair))
        cells = {
            "Data": name,
            "Trials": len(null.covered),
            "Rejected, no shift": rate(null.rejected),
            "Coverage, no shift": rate(null.covered),
            "Coverage, shift 1": rate(shifted.covered),
        }
        covers = all(consistent(run.covered, least=0.93) for run in (null, shifted))
        yield cells, covers and consistent(null.rejected, most=0.06)


def halves():
    """Real data with no difference between the groups."""
    for name, level, features, trials in [
        ("iris", "setosa", ["petal_width"], 2000),
        ("iris", "versicolor", ["petal_length"], 2000),
        ("iris", "virginica", None, 600),
        ("wine", 1, ["proline"], 2000),
        ("wine", 2, ["malic_acid"], 2000),
        ("wine", 3, None, 600),
    ]:
        outcomes = simulate(designs.halves(name, level, features), trials, seed(name, level))
        cells = {
            "Class": f"{name.title()} {level}",
            "Features": features[0] if features else "all",
            "Trials": trials,
            "Rejected": rate(outcomes.rejected),
            "Coverage": rate(outcomes.covered),
            "Naive coverage": rate(outcomes.naive_covered),
        }
        holds = consistent(outcomes.rejected, most=0.06)
        yield cells, holds and consistent(outcomes.covered, least=0.93)


def events():
    """The two events on the same draws, at 50 v 50 with known unit noise."""
    for d, shift, trials in [(1, 1, 2000), (2, 2, 150), (4, 1, 150), (2, 0, 150)]:
        design = designs.shifted(50, 50, d, shift, known=True)
        paper, default = (
            simulate(design, trials, seed(d, shift), conditioning=event)
            for event in ("coupling", "direction")
        )
        cells = {
            "d, shift": f"{d}, {shift}",
            "Trials": trials,
            "Length, coupling": length_ratio(paper),
            "Length, direction": length_ratio(default),
            "Power, coupling": rate(paper.rejected),
            "Power, direction": rate(default.rejected),
        }
        holds = all(consistent(run.covered, 0.95, 0.95) for run in (paper, default))
        if d == 1:
            holds &= np.median(paper.length) > 100 * np.median(default.length)
            holds &= consistent(default.rejected, least=0.8)
        yield cells, holds


def randomized():
    """The default of 32 draws, at 10 v 10."""
    cases = [("known, full cov", 2, "spread out", designs.spread_out("full cov", 10, 10, 2))]
    cases += [
        ("estimated", d, shift, designs.shifted(10, 10, d, shift, correlation=0.5))
        for d, shift in [(1, 0), (1, 3), (20, 0), (20, 1), (200, 0), (200, 1)]
    ]
    for noise, d, shift, design in cases:
        outcomes = simulate(design, 1000 if d == 1 else 400, seed(d, shift), method="randomized")
        cells = {
            "Noise": noise,
            "d": d,
            "Shift": shift,
            "Trials": len(outcomes.covered),
            "Coverage": rate(outcomes.covered),
            "Rejected": rate(outcomes.rejected),
            "Length": length_ratio(outcomes),
        }
        holds = consistent(outcomes.covered, least=0.94 if noise == "estimated" else 0.95)
        yield cells, holds and (shift != 0 or consistent(outcomes.rejected, most=0.06))


def seeds():
    """How far the ends of a randomized interval move over 20 seeds, relative to its length."""
    wine, cancer = datasets.load_wine().query("`class` != 3"), datasets.load_breast_cancer()
    for name, frame, scale, n_draws in [
        ("Wine 1 v 2", wine, None, 32),
        ("Wine 1 v 2", wine, "noise", 32),
        ("Breast Cancer", cancer, None, 32),
        ("Breast Cancer", cancer, "noise", 32),
        ("Breast Cancer", cancer, None, 512),
    ]:
        options = {"method": "randomized", "scale": scale, "n_draws": n_draws}
        results = [wasserstein_test(frame, group="class", rng=rng, **options) for rng in range(20)]
        ends, distance = np.array([result.conf_int() for result in results]), results[0].distance
        (low, high), lengths = ends.mean(axis=0), np.diff(ends)
        sd = ends.std(axis=0, ddof=1).max() / lengths.mean()
        cells = {
            "Data": name,
            "`scale`": f"`{scale!r}`",
            "Draws": n_draws,
            "Distance": f"{distance:.4g}",
            "Mean interval": f"({low:.4g}, {high:.4g})",
            "Standard deviation": f"{sd:.1%}",
            "Range": f"{np.ptp(ends, axis=0).max() / lengths.mean():.1%}",
        }
        yield cells, ends.min() > 0 and lengths.max() < distance and sd < 0.05


def bounded():
    """Data with a floor, which break the Gaussian model. Only "randomized" has a claim here."""
    for n in (50, 300):
        for name, design in {
            "Exponential, means 1 and 2": designs.exponential(n, 1, 2),
            "Poisson, means 0.5 and 1.5": designs.counts(n, 0.5, 1.5),
            "Normal clipped at 0, shift 1": designs.recorded(designs.clipped, n, 1),
        }.items():
            conditional = simulate(design, 1000, seed(name, n))
            averaged = simulate(design, 200, seed(name, n), method="randomized")
            cells = {
                "Data": name,
                "n = m": n,
                "Conditional": rate(conditional.covered),
                "Naive": rate(conditional.naive_covered),
                "Randomized": rate(averaged.covered),
            }
            yield cells, consistent(averaged.covered, least=0.94)


def sorting():
    """Sorting against the network simplex, at a size that is too slow for the usual tests."""
    rng, n, m = np.random.default_rng(0), 2400, 1800
    x, y = rng.normal(size=n), rng.normal(0.05, size=m)
    noise = {"sigma": rng.uniform(0.5, 1.5, n), "sigma_y": rng.uniform(0.5, 1.5, m)}
    for metric, event in itertools.product(["cityblock", "sqeuclidean"], ["direction", "coupling"]):
        ours, general = (
            wasserstein_2samp(x, y, metric=metric, conditioning=event, solver=solver, **noise)
            for solver in ("sort", "network")
        )
        gap = np.abs(np.subtract(ours.truncation, general.truncation)).max() / ours.stderr
        change = abs(general.pvalue / ours.pvalue - 1)
        cells = {
            "Cost": metric,
            "Event": event,
            "Ends differ by (standard errors)": f"{gap:.0e}",
            "P-values differ by (relative)": f"{change:.0e}",
        }
        yield cells, change < 1e-6  # as for the small problems of test_invariance.py


STUDIES = {
    study.__name__: study
    for study in (pivot, estimated, rounded, halves, events, randomized, seeds, bounded, sorting)
}
