"""The two conditioning events and the randomized method, which rest on a model of the noise."""

import itertools

import numpy as np

from selinf_ot import datasets, wasserstein_2samp, wasserstein_test
from tests.studies.calibration import designs
from tests.studies.calibration.claims import at_least, at_most, check, exactly, median
from tests.studies.calibration.populations import ONE_FEATURE
from tests.studies.calibration.trials import FALSE_ALARM, draws, fit, pivots, simulate, uniformity
from tests.studies.common import rate, seed

_RANDOMIZED_COVERAGE = 0.94  # with estimated noise


def _length(outcomes):
    return median(outcomes.length / outcomes.naive_length)


def pivot(size):
    """Known noise and spread-out means, where the guarantee is exact."""
    methods = {
        "direction": {"conditioning": "direction"},
        "coupling": {"conditioning": "coupling"},
        "randomized, one draw": {"method": "randomized", "n_draws": 1},
    }
    cases = [("per value", 8, 6, 1, 1000), ("full cov", 4, 4, 2, 500)]
    for name, metric, (kind, n, m, d, trials) in itertools.product(
        methods, ["cityblock", "sqeuclidean"], cases
    ):
        run = designs.spread_out(kind, n, m, d), size(trials), seed(name, metric, d)
        values = pivots(*run, metric=metric, **methods[name])
        uniform = uniformity(values)
        yield {
            "Setting": f"{name}, {metric}, {kind}, {n} vs {m}, d = {d}",
            "Trials": len(values),
            "Coverage": exactly(np.abs(values - 0.5) < 0.475, 0.95),
            "KS p-value": check(f"{uniform:.2f}", uniform > FALSE_ALARM),
        }


def events(size):
    """The two events on the same draws, at 50 vs 50 with known unit noise."""
    for d, shift, trials in [(1, 1, 2000), (2, 2, 150), (4, 1, 150), (2, 0, 150)]:
        run = designs.shifted(50, 50, d, shift, known=True), size(trials), seed(d, shift)
        narrow, wide = (simulate(*run, conditioning=event) for event in ("coupling", "direction"))
        shorter = np.median(narrow.length) > 100 * np.median(wide.length)
        yield {
            "Setting": f"d = {d}, shift {shift}",
            "Trials": len(wide.low),
            "Coverage, coupling": exactly(narrow.covered, 0.95),
            "Coverage, direction": exactly(wide.covered, 0.95),
            "Length, coupling": _length(narrow),
            "Length, direction": check(_length(wide), shorter) if d == 1 else _length(wide),
            "Power, coupling": rate(narrow.rejected),
            "Power, direction": at_least(wide.rejected, 0.8) if d == 1 else rate(wide.rejected),
        }


def estimated(size):
    """Coverage of `conditioning="direction"` when the noise is estimated."""
    for n, m, d, sd_y, trials in [
        (5, 5, 1, 1, 1000),
        (20, 5, 1, 3, 1000),
        (50, 50, 1, 1, 1000),
        (5, 5, 3, 1, 300),
        (10, 10, 50, 1, 300),
    ]:
        cells = {"Setting": f"{n} vs {m}, sd 1 vs {sd_y}, d = {d}", "Trials": size(trials)}
        for shift in (0, 2, 6):
            design = designs.shifted(n, m, d, shift, correlation=0.5, sd_y=sd_y)
            run = simulate(design, size(trials), seed(n, m, d, shift), conditioning="direction")
            cells[f"Shift {shift}"] = at_least(run.covered)
        yield cells


def rounded(size):
    """`conditioning="direction"` on tied data at 30 vs 30, which it dithers."""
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
        null, shifted = (
            simulate(design, size(1000), seed(name, k), conditioning="direction")
            for k, design in enumerate(pair)
        )
        yield {
            "Setting": name,
            "Trials": len(null.low),
            "Rejected, no shift": at_most(null.rejected),
            "Coverage, no shift": at_least(null.covered),
            "Coverage, shift 1": at_least(shifted.covered),
        }


def floor(size):
    """Coverage on data with a floor. They break the model of "direction", which has no claim."""
    cases = {
        "Exponential, means 1 vs 2": lambda n: designs.exponential(n, 1, 2),
        "Poisson, means 0.5 vs 1.5": lambda n: designs.counts(n, 0.5, 1.5),
        "Normal clipped at 0, shift 1": lambda n: designs.recorded(designs.clipped, n, 1),
    }
    for name, n in itertools.product(cases, (50, 300)):
        design, stream = cases[name](n), seed(name, n)
        direction = simulate(design, size(1000), stream, conditioning="direction")
        averaged = simulate(design, size(200), stream, method="randomized")
        yield {
            "Setting": f"{name}, n = {n}",
            "Direction": rate(direction.covered),
            "Default": at_least(simulate(design, size(1000), stream).covered),
            "Naive": rate(direction.naive_covered),
            "Randomized": at_least(averaged.covered, _RANDOMIZED_COVERAGE),
        }


def randomized(size):
    """The randomized method with its default of 32 draws. Lengths are relative to the naive one."""
    cases = [("Known full cov, n = 10, d = 2", designs.spread_out("full cov", 10, 10, 2), 150)]
    for n, d, shift in [
        *itertools.product([2, 3, 5], [1], [3]),
        *itertools.product([10], [1], [0, 3]),
        *itertools.product([10], [20, 200], [0, 1]),
    ]:
        design = designs.shifted(n, n, d, shift, correlation=0.5)
        cases.append((f"Normal, n = {n}, d = {d}, shift {shift}", design, 400 if d == 1 else 100))
    for name, n in itertools.product(["Student's t(3), shift 1", "Lognormal, doubled"], (10, 100)):
        cases.append((f"{name}, n = {n}", ONE_FEATURE[name].sampled(n), 400))
    for name, design, trials in cases:
        run = simulate(design, size(trials), seed("randomized", name), method="randomized")
        yield {
            "Setting": name,
            "Trials": len(run.low),
            "Coverage": at_least(run.covered, 0.95 if "Known" in name else _RANDOMIZED_COVERAGE),
            "Rejected": rate(run.rejected) if run.target.any() else at_most(run.rejected),
            "Length": _length(run),
        }


def randomized_seeds(size):
    """How far the ends of a randomized interval move over 20 seeds, relative to its length."""
    wine, cancer = datasets.load_wine().query("`class` != 3"), datasets.load_breast_cancer()
    for name, frame, scale, n_draws in [
        ("Wine 1 vs 2", wine, None, 32),
        ("Wine 1 vs 2", wine, "noise", 32),
        ("Wine 1 vs 2", wine, "noise", 256),
        ("Breast Cancer", cancer, None, 32),
    ]:
        options = {"method": "randomized", "scale": scale, "n_draws": n_draws, "group": "class"}
        results = [wasserstein_test(frame, rng=rng, **options) for rng in range(size(20))]
        ends, distance = np.array([result.conf_int() for result in results]), results[0].distance
        (low, high), lengths = ends.mean(axis=0), np.diff(ends)
        sd = ends.std(axis=0, ddof=1).max() / lengths.mean()
        useful = ends.min() > 0 and lengths.max() < distance
        yield {
            "Setting": f"{name}, scale={scale!r}, {n_draws} draws",
            "Distance": f"{distance:.4g}",
            "Mean interval": check(f"({low:.4g}, {high:.4g})", useful),
            "Standard deviation": check(f"{sd:.1%}", sd < 0.05),
            "Range": f"{np.ptp(ends, axis=0).max() / lengths.mean():.1%}",
        }


def identical_points(size):
    """How often each test rejects when both groups measure the same 20 points in four dimensions.

    The known-noise target is then positive, so its tests have no claim. Nor has any test if the
    groups' noise differs.
    """
    for spread, sd_y in [(0.5, 1), (2, 1), (2, 3)]:
        design = designs.identical(20, 4, spread, sd_y)
        run = size(200), seed("identical", spread, sd_y)
        direction = simulate(design, *run, conditioning="direction")
        averaged = simulate(design, *run, method="randomized")
        plain = designs.ignoring(design)
        shuffled = [fit(d, method="permutation", n_resamples=99).pvalue for d in draws(plain, *run)]
        population = simulate(plain, *run, method="population")
        level = at_most if sd_y == 1 else rate
        yield {
            "Setting": f"Spread {spread}, noise 1 vs {sd_y}",
            "Direction": rate(direction.rejected),
            "Randomized": rate(averaged.rejected),
            "Direction covers": exactly(direction.covered, 0.95),
            "Randomized covers": at_least(averaged.covered, 0.95),
            "Permutation": level(np.array(shuffled) <= 0.05),
            "Population": level(population.rejected),
            "Population's lower end above 0": level(population.low > 0),
        }


def sorting(size):
    """Sorting against the network simplex, at a size that is too slow for the usual tests."""
    rng, n, m = np.random.default_rng(0), size(2400), size(1800)
    x, y = rng.normal(size=n), rng.normal(0.05, size=m)
    noise = {"sigma": rng.uniform(0.5, 1.5, n), "sigma_y": rng.uniform(0.5, 1.5, m)}
    for metric, event in itertools.product(["cityblock", "sqeuclidean"], ["direction", "coupling"]):
        ours, general = (
            wasserstein_2samp(x, y, metric=metric, conditioning=event, solver=solver, **noise)
            for solver in ("sort", "network")
        )
        ends = zip(ours.truncation, general.truncation, strict=True)
        gap = max(abs(a - b) if a != b else 0.0 for a, b in ends) / ours.stderr
        change = abs(general.pvalue / ours.pvalue - 1)
        yield {
            "Setting": f"{metric}, {event}",
            "Ends differ by (standard errors)": f"{gap:.0e}",
            # The bound is that of the small problems in test_invariance.py.
            "P-values differ by (relative)": check(f"{change:.0e}", change < 1e-6),
        }


STUDIES = (
    pivot,
    events,
    estimated,
    rounded,
    floor,
    randomized,
    randomized_seeds,
    identical_points,
    sorting,
)
